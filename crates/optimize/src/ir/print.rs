//! The form as text.

use std::fmt::{self, Display, Formatter};

use super::function::{Access, Edge, End, Exit, Function, Inst, Op, Reach};
use super::operand::{Operand, Operator, Relation, Sum, Test};

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Operand::Value(value) => write!(f, "v{}", value.0),
            Operand::Constant(i64::MAX) => write!(f, "max"),
            Operand::Constant(i64::MIN) => write!(f, "min"),
            Operand::Constant(constant) => write!(f, "{constant}"),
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
            Operator::Or => "|",
            Operator::ShiftRight => ">>",
            Operator::Divide => "/",
        })
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Test { relation, is_negated, a, b } = *self;
        let pick = |plain, negated| if is_negated { negated } else { plain };
        match relation {
            Relation::Less => write!(f, "{a} {} {b}", pick("<", ">=")),
            Relation::Equal => write!(f, "{a} {} {b}", pick("==", "!=")),
            Relation::Below => write!(f, "{a} {} {b}", pick("<u", ">=u")),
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
        let state = [format!("rb={}", snapshot.rb)].into_iter().chain(fuel).chain(stores);
        format!("{:?}@{} {{{}}}", exit.reason, snapshot.ip, list(state))
    }

    fn inst_text(&self, Inst { result, op }: &Inst) -> String {
        let result = Operand::Value(*result);
        let or = |exit: &Exit| format!(" else {}", self.exit_text(*exit));
        match op {
            Op::Compute(operator, a, b, exit) => {
                format!(
                    "{result} = {a} {operator} {b}{}",
                    exit.as_ref().map(or).unwrap_or_default()
                )
            }
            Op::Truth(test) => format!("{result} = {test}"),
            Op::Select(test, then, otherwise) => {
                format!("{result} = {test} ? {then} : {otherwise}")
            }
            Op::Load(access) => format!("{result} = {access}"),
            Op::Store(access, value) => format!("{access} = {value}"),
            Op::LoadField(field) => format!("{result} = {field:?}"),
            Op::StoreField(field, value) => format!("{field:?} = {value}"),
            Op::Guard(test, exit) => format!("guard {test}{}", or(exit)),
            Op::Reach(Reach { first, span, shunned, zone, outside, .. }) => {
                format!(
                    "{result} = reach {zone:?} {first} x{span} shun {shunned:#x}{}",
                    or(outside)
                )
            }
            Op::Help(helper, arguments, exit) => {
                format!("{result} = {helper:?}({}){}", list(arguments), or(exit))
            }
        }
    }

    fn end_text(&self, end: &End) -> String {
        match end {
            End::Unreachable => "unreachable".into(),
            End::Jump(edge) => format!("goto {edge}"),
            End::Branch(test, [then, otherwise], _) => {
                format!("if {test} goto {then} else {otherwise}")
            }
            End::Table(index, edges) => format!("table {index}: {}", list(edges)),
            End::Exit(exit) => format!("exit {}", self.exit_text(*exit)),
            End::Leave(target, rb) => format!("leave to {target}, rb={rb}"),
            End::Return(target, rb) => format!("return to {target}, rb={rb}"),
            End::Call { target, rb, resume_at, resume, .. } => {
                format!("call {target}, rb={rb}, back at {resume_at} in {resume}")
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
            writeln!(f, "{}{}", note(block.is_steady, " loop"), note(block.is_cold, " cold"))?;
            block.insts.iter().try_for_each(|inst| writeln!(f, "    {}", self.inst_text(inst)))?;
            writeln!(f, "    {}", self.end_text(&block.end))?;
        }
        Ok(())
    }
}
