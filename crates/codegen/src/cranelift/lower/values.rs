//! Cranelift's values for our operands, and the addresses of cells.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use intcodec_ir::{Function, Global, Operand, Sum};

use super::writer::{TRUSTED, WORD_BYTES, Writer, field};

pub struct Values {
    cells: Value,
    /// Cranelift folds no load into a branch's comparison, so this most used global is loaded only once.
    bound: Value,
    lowered: Vec<Option<Value>>,
}

impl Values {
    pub fn new(out: &mut Writer<'_>, function: &Function) -> Values {
        let (cells, bound) = (out.get(field!(cells)), out.get(Global::Bound.offset()));
        Values { cells, bound, lowered: vec![None; function.value_count] }
    }

    pub fn define(&mut self, value: intcodec_ir::Value, lowered: Option<Value>) {
        self.lowered[value.index()] = lowered;
    }

    pub fn operand(&self, out: &mut Writer<'_>, operand: Operand) -> Value {
        match operand {
            Operand::Value(value) => {
                self.lowered[value.index()].expect("a value comes before its uses")
            }
            Operand::Constant(constant) => out.constant(constant),
            Operand::Global(Global::Bound) => self.bound,
            Operand::Global(global) => out.get(global.offset()),
        }
    }

    pub fn sum(&self, out: &mut Writer<'_>, sum: Sum) -> Value {
        let base = self.operand(out, sum.constant().map_or(sum.base, Operand::Constant));
        if sum.constant().is_some() { base } else { out.add(base, sum.offset) }
    }

    fn cell(&self, out: &mut Writer<'_>, index: Sum) -> (Value, i32) {
        let near =
            index.constant().and_then(|index| i32::try_from(index).ok()?.checked_mul(WORD_BYTES));
        near.map(|offset| (self.cells, offset)).unwrap_or_else(|| {
            let base = self.operand(out, index.base);
            (out.element(self.cells, base), index.offset * WORD_BYTES)
        })
    }

    pub fn load(&self, out: &mut Writer<'_>, index: Sum) -> Value {
        let (address, offset) = self.cell(out, index);
        out.ins().load(I64, TRUSTED, address, offset)
    }

    pub fn store(&self, out: &mut Writer<'_>, index: Sum, value: Value) {
        let (address, offset) = self.cell(out, index);
        out.ins().store(TRUSTED, value, address, offset);
    }
}
