//! The tables through which Windows walks a stack: `.pdata` lists the functions, and `.xdata` their prologues.

use std::ops::Range;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_module::FuncId;
use cranelift_object::ObjectProduct;
use cranelift_object::object::write::Relocation;
use cranelift_object::object::{RelocationFlags, SectionKind, pe};
use intcodec_x64::{MachineCode, Prologue};

use crate::error::Error;

const VERSION: u8 = 1;
const PUSH_NONVOL: u8 = 0;
const SET_FPREG: u8 = 3;
const RBP: u8 = 5;
const WORD_BYTES: usize = 4;

/// A stretch of a function, and its `UNWIND_INFO`.
struct Entry {
    function: FuncId,
    code: Range<usize>,
    info: Vec<u8>,
}

#[derive(Default)]
pub struct UnwindTables(Vec<Entry>);

impl UnwindTables {
    pub fn add_cranelift(
        &mut self,
        function: FuncId,
        code: &CompiledCode,
        len: usize,
        isa: &dyn TargetIsa,
    ) -> Result<(), Error> {
        if let Some(UnwindInfo::WindowsX64(found)) =
            code.create_unwind_info(isa).map_err(Error::new)?
        {
            let mut info = vec![0; found.emit_size()];
            found.emit(&mut info);
            self.0.push(Entry { function, code: 0..len, info });
        }
        Ok(())
    }

    /// Code past the last prologue's routine has no frame. It still gets an entry, since it makes calls.
    pub fn add_direct(&mut self, function: FuncId, code: &MachineCode) {
        let framed = code.prologues().last().map_or(0, |last| last.code.end);
        let rest = Prologue {
            code: framed..code.instructions().len(),
            pushes: Vec::new(),
            frame_set: None,
        };
        for prologue in code.prologues().iter().chain([&rest]).filter(|part| !part.code.is_empty())
        {
            self.0.push(Entry { function, code: prologue.code.clone(), info: describe(prologue) });
        }
    }

    pub fn write(self, product: &mut ObjectProduct) -> Result<(), Error> {
        let [functions, prologues] = [".pdata", ".xdata"].map(|name| {
            product.object.add_section(Vec::new(), name.into(), SectionKind::ReadOnlyData)
        });
        for Entry { function, code, info } in self.0 {
            let (function, object) = (product.function_symbol(function), &mut product.object);
            let info_at = object.append_section_data(prologues, &info, WORD_BYTES as u64) as usize;
            let fields = [
                (function, code.start),
                (function, code.end),
                (object.section_symbol(prologues), info_at),
            ];
            for (symbol, addend) in fields {
                let offset =
                    object.append_section_data(functions, &[0; WORD_BYTES], WORD_BYTES as u64);
                let flags = RelocationFlags::Coff { typ: pe::IMAGE_REL_AMD64_ADDR32NB };
                let relocation = Relocation { offset, symbol, addend: addend as i64, flags };
                object.add_relocation(functions, relocation).map_err(Error::new)?;
            }
        }
        Ok(())
    }
}

fn describe(Prologue { pushes, frame_set, .. }: &Prologue) -> Vec<u8> {
    let pushes = pushes.iter().map(|&(register, end)| [end as u8, PUSH_NONVOL | register << 4]);
    let codes: Vec<[u8; 2]> =
        pushes.chain(frame_set.map(|end| [end as u8, SET_FPREG])).rev().collect();
    let len = codes.first().map_or(0, |last| last[0]);
    let header = [VERSION, len, codes.len() as u8, frame_set.map_or(0, |_| RBP)];
    let mut info = [&header, codes.as_flattened()].concat();
    info.resize(info.len().next_multiple_of(WORD_BYTES), 0);
    info
}
