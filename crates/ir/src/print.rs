//! The form as text.

use std::fmt::{self, Display, Formatter};

use crate::function::{Edge, Function, Inst, Terminator};
use crate::op::{Access, BoundsCheck, Exit, Op};
use crate::operand::{Condition, Operand, Operator, Relation, Sum};

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn name(names: &[&str], number: u8) -> String {
    names.get(usize::from(number)).map_or_else(|| format!("#{number}"), |&name| name.into())
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Operand::Value(value) => write!(f, "v{}", value.0),
            Operand::Constant(i64::MAX) => write!(f, "max"),
            Operand::Constant(i64::MIN) => write!(f, "min"),
            Operand::Constant(constant) => write!(f, "{constant}"),
            Operand::Global(global) => write!(f, "{global:?}"),
        }
    }
}

impl Display for Sum {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.offset {
            0 => write!(f, "{}", self.base),
            offset => write!(f, "{}{offset:+}", self.base),
        }
    }
}

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Operator::Add => "+",
            Operator::Sub => "-",
            Operator::Mul => "*",
            Operator::MulHigh => "*high",
            Operator::And => "&",
            Operator::Or => "|",
            Operator::Xor => "^",
            Operator::ShiftRight => ">>u",
            Operator::ShiftRightSigned => ">>",
            Operator::Divide => "/u",
            Operator::FloorDivide => "/",
        })
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Condition { relation, is_negated, a, b } = *self;
        let pick = |plain, negated| if is_negated { negated } else { plain };
        match relation {
            Relation::Less => write!(f, "{a} {} {b}", pick("<", ">=")),
            Relation::Equal => write!(f, "{a} {} {b}", pick("==", "!=")),
            Relation::Below => write!(f, "{a} {} {b}", pick("<u", ">=u")),
            Relation::Disjoint => write!(f, "{a} & {b} {} 0", pick("==", "!=")),
            Relation::Fits(operator) => {
                write!(f, "{a} {operator} {b} {}", pick("fits", "overflows"))
            }
        }
    }
}

impl Display for Access {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", if self.is_pointer { "*" } else { "" }, self.index)
    }
}

impl Display for Edge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "b{}", self.block)?;
        if self.args.is_empty() { Ok(()) } else { write!(f, "({})", list(&self.args)) }
    }
}

impl Function {
    fn exit_text(&self, exit: Exit) -> String {
        let snapshot = &self.snapshots[exit.snapshot as usize];
        let fuel = snapshot.fuel.map(|fuel| format!("fuel={fuel}"));
        let stores = snapshot.stores.iter().map(|(index, value)| format!("[{index}]={value}"));
        let state = [format!("bp={}", snapshot.bp)].into_iter().chain(fuel).chain(stores);
        format!("{}@{} {{{}}}", name(self.names.reasons, exit.reason), snapshot.ip, list(state))
    }

    fn inst_text(&self, Inst { result, op }: &Inst) -> String {
        let result = Operand::Value(*result);
        let or = |exit: &Exit| format!(" else {}", self.exit_text(*exit));
        match op {
            Op::Binary(operator, a, b, exit) => {
                format!(
                    "{result} = {a} {operator} {b}{}",
                    exit.as_ref().map(or).unwrap_or_default()
                )
            }
            Op::Compare(condition) => format!("{result} = {condition}"),
            Op::Select(condition, then, otherwise) => {
                format!("{result} = {condition} ? {then} : {otherwise}")
            }
            Op::Load(access) => format!("{result} = {access}"),
            Op::Store(access, value) => format!("{access} = {value}"),
            Op::LoadField(field) => format!("{result} = {field:?}"),
            Op::StoreField(field, value) => format!("{field:?} = {value}"),
            Op::Guard(condition, exit) => format!("guard {condition}{}", or(exit)),
            Op::CountDown(work, exit) => format!("count {work}{}", or(exit)),
            Op::LoadHost { table, offset, bytes } => {
                format!("{result} = u{} at {table} + {offset}", 8 * bytes)
            }
            Op::BoundsCheck(BoundsCheck { first, span, forbidden, zone, outside, .. }) => {
                let index = if op.has_result() { format!("{result} = ") } else { String::new() };
                let check = format!("check {zone:?} {first} x{span} forbid {forbidden:#x}");
                format!("{index}{check}{}", or(outside))
            }
            Op::CallHelper(helper, arguments, exit) | Op::Wide(_, helper, arguments, exit) => {
                let helper = name(self.names.helpers, *helper);
                format!("{result} = {helper}({}){}", list(arguments), or(exit))
            }
        }
    }

    fn terminator_text(&self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Unreachable => "unreachable".into(),
            Terminator::Jump(edge) => format!("goto {edge}"),
            Terminator::Branch(condition, [then, otherwise], _) => {
                format!("if {condition} goto {then} else {otherwise}")
            }
            Terminator::JumpTable(index, edges) => format!("table {index}: {}", list(edges)),
            Terminator::Exit(exit) => format!("exit {}", self.exit_text(*exit)),
            Terminator::TailCall(target, bp) => format!("tail call {target}, bp={bp}"),
            Terminator::Return(target, bp) => format!("return to {target}, bp={bp}"),
            Terminator::Call { target, bp, resume_at, resume, .. } => {
                format!("call {target}, bp={bp}, back at {resume_at} in {resume}")
            }
        }
    }
}

impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, block) in self.blocks.iter().enumerate() {
            let args = block.params.iter().map(|&param| param.into()).collect();
            write!(f, "{}:", Edge { block: id, args })?;
            for (address, _) in self.entries.iter().filter(|entry| entry.1 == id) {
                write!(f, " entry {address}")?;
            }
            let note = |is: bool, text| if is { text } else { "" };
            writeln!(f, "{}{}", note(block.is_loop_header, " loop"), note(block.is_cold, " cold"))?;
            block.insts.iter().try_for_each(|inst| writeln!(f, "    {}", self.inst_text(inst)))?;
            writeln!(f, "    {}", self.terminator_text(&block.terminator))?;
        }
        Ok(())
    }
}
