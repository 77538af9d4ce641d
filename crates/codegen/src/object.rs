//! Object files, and the text forms of what goes into them.

use std::fmt::Write;

use cranelift_codegen::Context;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, UserFuncName, types};
use cranelift_codegen::isa::CallConv;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use intcodec_ir::legalize;
use intcodec_x64::{Batch, Convention, MachineCode, Placement};
use target_lexicon::{Architecture, BinaryFormat};

use crate::cranelift::Target;
use crate::cranelift::compile::{Bytes, compile, placement};
use crate::cranelift::lower::{self, Calls};
use crate::cranelift::overflow_branches::shorten_listing;
use crate::error::Error;
use crate::in_process::Backend;
use crate::listing;
use crate::unwind::UnwindTables;

const POINTER_BYTES: usize = 8;
const TRAMPOLINE: &str = "intcode.enter";

/// What to make of the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    /// A relocatable object.
    Object,
    /// The optimised SSA form, as text.
    Ir,
    /// Cranelift IR, as text.
    Clif,
    /// Machine code, as text.
    Assembly,
}

/// An object file in the making.
pub struct ObjectFile {
    module: ObjectModule,
    context: Context,
    backend: Backend,
    emit: Emit,
    text: String,
    mark: &'static str,
    /// What the program's table of functions is to hold.
    table: Vec<FuncId>,
    /// Only Windows needs them.
    unwind: Option<UnwindTables>,
}

impl ObjectFile {
    /// An object with only the trampoline, for the `libintcode.a` that has this version mark.
    pub fn new(
        target: &Target,
        backend: Backend,
        emit: Emit,
        mark: &'static str,
    ) -> Result<ObjectFile, Error> {
        let triple = target.isa().triple();
        if backend == Backend::Direct && triple.architecture != Architecture::X86_64 {
            return Err(Error::lacks_direct_emitter(triple.architecture));
        }
        if backend == Backend::Direct && emit == Emit::Clif {
            return Err(Error::new(
                "the direct back end makes no Cranelift IR; use auto or cranelift",
            ));
        }
        let builder = ObjectBuilder::new(target.0.clone(), "intcode", default_libcall_names());
        let unsupported =
            |error| Error::new(format_args!("cannot write objects for {triple}: {error}"));
        let module = ObjectModule::new(builder.map_err(unsupported)?);
        let unwind = target.isa().flags().unwind_info().then(UnwindTables::default);
        let (context, text, table) = (Context::new(), String::new(), Vec::new());
        let mut object = ObjectFile { module, context, backend, emit, text, mark, table, unwind };
        let trampoline = match object.direct_convention() {
            Some(convention) => {
                let code = intcodec_x64::trampoline(convention);
                object.define_x64(TRAMPOLINE, &code, &[(TRAMPOLINE.into(), 0)])?
            }
            None => object.define(TRAMPOLINE, Linkage::Local, lower::trampoline(target.isa()))?.0,
        };
        object.table.push(trampoline);
        Ok(object)
    }

    /// Compiles optimised functions, each of which is called `group` and its number, and adds a row to the
    /// table for each. Returns where their entries lie, from those rows on. One that is too much for the
    /// back end has none.
    pub fn add_functions(
        &mut self,
        group: &str,
        functions: impl Iterator<Item = (u64, intcodec_ir::Function)>,
    ) -> Result<Vec<Placement>, Error> {
        let mut batch = self.direct_convention().map(|_| Batch::default());
        let (mut placements, mut labels) = (Vec::new(), Vec::new());
        let name = |number: u64| format!("{group}.{number}");
        for (number, mut function) in functions {
            if self.emit == Emit::Ir {
                let _ = writeln!(self.text, "; {}\n{function}", name(number));
            }
            legalize(&mut function);
            let placement = match &mut batch {
                Some(batch) => batch.add(&function).unwrap_or_default(),
                None => {
                    let lowered = lower::function(self.module.isa(), &function, Calls::Native);
                    let (id, bytes) = self.define(&name(number), Linkage::Local, lowered)?;
                    self.table.push(id);
                    placement(&function, &self.context, &bytes)
                }
            };
            let names = function.entries.iter().map(|&(address, _)| name(address));
            labels.extend(names.zip(placement.entries.iter().copied()));
            placements.push(placement);
        }
        if let Some(batch) = batch {
            let all = self.define_x64(group, &batch.finish(), &labels)?;
            self.table.extend(placements.iter().map(|_| all));
        }
        Ok(placements)
    }

    /// Whether an executable for its target can usually make more code while it runs.
    pub fn target_can_compile(&self) -> bool {
        let triple = self.module.isa().triple();
        triple.architecture == Architecture::X86_64 && triple.binary_format != BinaryFormat::Macho
    }

    /// The back end that makes its code.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The target's convention, if our own emitter is to make its code.
    fn direct_convention(&self) -> Option<Convention> {
        let isa = self.module.isa();
        let is_windows = isa.default_call_conv() == CallConv::WindowsFastcall;
        (self.backend == Backend::Direct).then_some(if is_windows {
            Convention::Windows
        } else {
            Convention::SystemV
        })
    }

    /// Adds that emitter's code as one private function. `labels` name offsets in its text form.
    fn define_x64(
        &mut self,
        name: &str,
        code: &MachineCode,
        labels: &[(String, usize)],
    ) -> Result<FuncId, Error> {
        let signature = self.module.make_signature();
        let id = self.module.declare_function(name, Linkage::Local, &signature)?;
        self.module.define_function_bytes(id, MachineCode::ALIGNMENT as u64, &code.bytes, &[])?;
        if let Some(tables) = &mut self.unwind {
            tables.add_direct(id, code);
        }
        if self.emit == Emit::Assembly {
            self.text += &listing::of(code, labels);
        }
        Ok(id)
    }

    fn define(
        &mut self,
        name: &str,
        linkage: Linkage,
        function: Function,
    ) -> Result<(FuncId, Bytes), Error> {
        let id = self.module.declare_function(name, linkage, &function.signature)?;
        if self.emit == Emit::Clif {
            let _ = writeln!(self.text, "; {name}\n{function}");
        }
        if matches!(self.emit, Emit::Ir | Emit::Clif) {
            return Ok((id, Bytes::default()));
        }
        self.context.clear();
        self.context.func = function;
        self.context.set_disasm(self.emit == Emit::Assembly);
        let mut bytes = Bytes::default();
        if linkage == Linkage::Export {
            self.module.define_function(id, &mut self.context)?;
        } else {
            bytes = compile(&mut self.context, self.module.isa())?;
            self.module.define_function_bytes(id, bytes.alignment, &bytes.code, &[])?;
        }
        if let (Some(tables), Some(code)) = (&mut self.unwind, self.context.compiled_code()) {
            let len =
                if linkage == Linkage::Export { code.code_buffer() } else { &bytes.code }.len();
            tables.add_cranelift(id, code, len, self.module.isa())?;
        }
        if let Some(assembly) = self.context.compiled_code().and_then(|code| code.vcode.as_ref()) {
            let _ = writeln!(self.text, "{name}:\n{}", shorten_listing(assembly));
        }
        Ok((id, bytes))
    }

    /// Exports `symbol` as the runtime's `Compiled`: a pointer to the mark, a zero and `contents`, the
    /// length of those, and a pointer to the table of functions. With a `runtime_main`, it also exports
    /// a `main` that passes the program to that.
    pub fn export_program(
        &mut self,
        symbol: &str,
        contents: &[u8],
        runtime_main: Option<&str>,
    ) -> Result<(), Error> {
        let bytes = [self.mark.as_bytes(), b"\0", contents].concat();
        let len = bytes.len() as u64;
        let bytes = self.define_data(None, describe(bytes))?;

        let mut table = describe(vec![0; self.table.len() * POINTER_BYTES]);
        for (index, &id) in self.table.iter().enumerate() {
            let function = self.module.declare_func_in_data(id, &mut table);
            table.write_function_addr((index * POINTER_BYTES) as u32, function);
        }
        let table = self.define_data(None, table)?;

        let mut program = describe([0, len, 0].map(u64::to_le_bytes).concat());
        for (field, id) in [(0, bytes), (2, table)] {
            let data = self.module.declare_data_in_data(id, &mut program);
            program.write_data_addr((field * POINTER_BYTES) as u32, data, 0);
        }
        let program = self.define_data(Some(symbol), program)?;
        runtime_main.map_or(Ok(()), |name| self.export_main(name, program))
    }

    fn define_data(
        &mut self,
        symbol: Option<&str>,
        data: DataDescription,
    ) -> Result<DataId, Error> {
        let id = match symbol {
            Some(symbol) => self.module.declare_data(symbol, Linkage::Export, false, false)?,
            None => self.module.declare_anonymous_data(false, false)?,
        };
        self.module.define_data(id, &data)?;
        Ok(id)
    }

    /// Exports `int main(int argc, char **argv) { return runtime_main(&program, argc, argv); }`.
    fn export_main(&mut self, runtime_main: &str, program: DataId) -> Result<(), Error> {
        let mut signature = self.module.make_signature();
        signature.params = vec![AbiParam::new(types::I32).sext(), AbiParam::new(types::I64)];
        signature.returns = vec![AbiParam::new(types::I32).sext()];
        let mut function =
            Function::with_name_signature(UserFuncName::default(), signature.clone());
        signature.params.insert(0, AbiParam::new(types::I64));
        let callee = self.module.declare_function(runtime_main, Linkage::Import, &signature)?;
        let callee = self.module.declare_func_in_func(callee, &mut function);
        let program = self.module.declare_data_in_func(program, &mut function);

        let block = function.dfg.make_block();
        let [count, words] =
            [types::I32, types::I64].map(|kind| function.dfg.append_block_param(block, kind));
        let mut cursor = FuncCursor::new(&mut function);
        cursor.insert_block(block);
        let program = cursor.ins().symbol_value(types::I64, program);
        let call = cursor.ins().call(callee, &[program, count, words]);
        let status = cursor.func.dfg.first_result(call);
        cursor.ins().return_(&[status]);
        self.define("main", Linkage::Export, function).map(drop)
    }

    /// The object, or the text.
    pub fn finish(self) -> Result<Vec<u8>, Error> {
        match self.emit {
            Emit::Object => {
                let mut product = self.module.finish();
                self.unwind.map_or(Ok(()), |tables| tables.write(&mut product))?;
                product.emit().map_err(Error::new)
            }
            Emit::Ir | Emit::Clif | Emit::Assembly => Ok(self.text.into_bytes()),
        }
    }
}

fn describe(bytes: Vec<u8>) -> DataDescription {
    let mut data = DataDescription::new();
    data.define(bytes.into());
    data.set_align(POINTER_BYTES as u64);
    data
}
