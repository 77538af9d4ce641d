//! Object files, and the text forms of what goes into them.

use std::fmt::Write;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, UserFuncName, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use intcodec_runtime::compiled::with_mark;
use intcodec_x64::{Convention, MachineCode};
use target_lexicon::Architecture;

use crate::listing;
use crate::target::{Error, Target};
use crate::unwind::UnwindTables;

const POINTER_BYTES: usize = 8;

/// What to make of the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    /// A relocatable object.
    Object,
    /// Cranelift IR, as text.
    Clif,
    /// Machine code, as text.
    Assembly,
}

/// An object file in the making.
pub struct ObjectFile {
    module: ObjectModule,
    context: Context,
    emit: Emit,
    text: String,
    mark: &'static str,
    /// Only Windows needs them.
    unwind: Option<UnwindTables>,
}

impl ObjectFile {
    /// An empty object, for the `libintcode.a` that has this version mark.
    pub fn new(target: &Target, emit: Emit, mark: &'static str) -> Result<ObjectFile, Error> {
        let triple = target.isa().triple();
        let builder = ObjectBuilder::new(target.0.clone(), "intcode", default_libcall_names());
        let unsupported =
            |error| Error::new(format_args!("cannot write objects for {triple}: {error}"));
        let module = ObjectModule::new(builder.map_err(unsupported)?);
        let unwind = target.isa().flags().unwind_info().then(UnwindTables::default);
        Ok(ObjectFile { module, context: Context::new(), emit, text: String::new(), mark, unwind })
    }

    /// The module in which a function declares its imports.
    pub fn module(&mut self) -> &mut ObjectModule {
        &mut self.module
    }

    /// Compiles a function that is private to the object.
    pub fn define(&mut self, name: &str, function: Function) -> Result<FuncId, Error> {
        self.define_with(name, Linkage::Local, function)
    }

    /// The size of the function that was compiled last.
    pub(crate) fn last_len(&self) -> usize {
        self.context.compiled_code().map_or(0, |code| code.code_buffer().len())
    }

    /// The target's convention, if our own emitter is to make its code.
    pub(crate) fn direct_convention(&self) -> Option<Convention> {
        let isa = self.module.isa();
        let is_windows = isa.default_call_conv() == CallConv::WindowsFastcall;
        (isa.triple().architecture == Architecture::X86_64 && self.emit != Emit::Clif)
            .then_some(if is_windows { Convention::Windows } else { Convention::SystemV })
    }

    /// Adds that emitter's code as one private function. `labels` name offsets in its text form.
    pub(crate) fn define_x64(
        &mut self,
        name: &str,
        code: &MachineCode,
        labels: &[(String, usize)],
    ) -> Result<FuncId, Error> {
        let signature = self.module.make_signature();
        let id = self.module.declare_function(name, Linkage::Local, &signature)?;
        self.module.define_function_bytes(id, MachineCode::ALIGNMENT as u64, &code.bytes, &[])?;
        self.unwind.iter_mut().for_each(|tables| tables.add_direct(id, code));
        if self.emit == Emit::Assembly {
            self.text += &listing::of(code, labels);
        }
        Ok(id)
    }

    fn define_with(
        &mut self,
        name: &str,
        linkage: Linkage,
        function: Function,
    ) -> Result<FuncId, Error> {
        let id = self.module.declare_function(name, linkage, &function.signature)?;
        if self.emit == Emit::Clif {
            let _ = writeln!(self.text, "; {name}\n{function}");
            return Ok(id);
        }
        self.context.clear();
        self.context.func = function;
        self.context.set_disasm(self.emit == Emit::Assembly);
        self.module.define_function_with_control_plane(
            id,
            &mut self.context,
            &mut ControlPlane::default(),
        )?;
        if let (Some(tables), Some(code)) = (&mut self.unwind, self.context.compiled_code()) {
            tables.add_cranelift(id, code, self.module.isa())?;
        }
        if let Some(assembly) = self.context.compiled_code().and_then(|code| code.vcode.as_ref()) {
            let _ = writeln!(self.text, "{name}:\n{assembly}");
        }
        Ok(id)
    }

    /// Exports `symbol` as a [`Compiled`](intcodec_runtime::compiled::Compiled) with these contents.
    pub fn export_program(
        &mut self,
        symbol: &str,
        bytes: Vec<u8>,
        functions: &[FuncId],
    ) -> Result<DataId, Error> {
        let bytes = with_mark(self.mark, &bytes);
        let len = bytes.len() as u64;
        let bytes = self.define_data(None, describe(bytes))?;

        // A table with no bytes would have no address.
        let mut table = describe(vec![0; functions.len().max(1) * POINTER_BYTES]);
        for (index, &id) in functions.iter().enumerate() {
            let function = self.module.declare_func_in_data(id, &mut table);
            table.write_function_addr((index * POINTER_BYTES) as u32, function);
        }
        let table = self.define_data(None, table)?;

        let mut program = describe([0, len, 0].map(u64::to_le_bytes).concat());
        for (field, id) in [(0, bytes), (2, table)] {
            let data = self.module.declare_data_in_data(id, &mut program);
            program.write_data_addr((field * POINTER_BYTES) as u32, data, 0);
        }
        self.define_data(Some(symbol), program)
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
    pub fn export_main(&mut self, runtime_main: &str, program: DataId) -> Result<(), Error> {
        let mut signature = self.module.make_signature();
        signature.params = vec![AbiParam::new(types::I32).sext(), AbiParam::new(types::I64)];
        signature.returns = vec![AbiParam::new(types::I32).sext()];
        let mut function =
            Function::with_name_signature(UserFuncName::default(), signature.clone());
        signature.params.insert(0, AbiParam::new(types::I64));
        let callee = self.module.declare_function(runtime_main, Linkage::Import, &signature)?;
        let callee = self.module.declare_func_in_func(callee, &mut function);
        let program = self.module.declare_data_in_func(program, &mut function);

        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut function, &mut scratch);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        let mut arguments = builder.block_params(block).to_vec();
        arguments.insert(0, builder.ins().symbol_value(types::I64, program));
        let call = builder.ins().call(callee, &arguments);
        let status = builder.inst_results(call)[0];
        builder.ins().return_(&[status]);
        builder.seal_all_blocks();
        builder.finalize(self.module.target_config());
        self.define_with("main", Linkage::Export, function).map(drop)
    }

    /// The object, or the text.
    pub fn finish(self) -> Result<Vec<u8>, Error> {
        match self.emit {
            Emit::Object => {
                let mut product = self.module.finish();
                self.unwind.map_or(Ok(()), |tables| tables.write(&mut product))?;
                product.emit().map_err(Error::new)
            }
            Emit::Clif | Emit::Assembly => Ok(self.text.into_bytes()),
        }
    }
}

fn describe(bytes: Vec<u8>) -> DataDescription {
    let mut data = DataDescription::new();
    data.define(bytes.into());
    data.set_align(POINTER_BYTES as u64);
    data
}
