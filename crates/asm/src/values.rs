//! The values of labels, constants and arguments, once the first pass has found them all.

use std::rc::Rc;

use intcodec_isa::text::excerpt;
use intcodec_isa::{Int, bit_length};

use crate::diagnostic::Diagnostic;
use crate::expression::evaluate;
use crate::layout::{Layout, Reservation};
use crate::limits::{MAX_RESERVED_CELLS, MAX_REUSED_BITS};
use crate::report::Report;
use crate::symbols::{Meaning, Place, Symbols};
use crate::syntax::{Formula, IP, Name, PLACEHOLDER, Reference, Span, Step};

pub struct Values<'a> {
    pub symbols: Symbols<'a>,
    /// For no `DS`, and after each whose size is known, all the cells that are reserved so far.
    reserved: Vec<u64>,
    /// The size of the `DS` that is being worked out.
    sizing: Span,
    /// After an error the addresses may be off, and arithmetic on them would fail falsely.
    trusts_addresses: bool,
    reused_bits: usize,
    /// The cells of the program, without those that are reserved at its end.
    pub len: u64,
}

impl<'a> Values<'a> {
    /// Works out the size of each `DS` in turn, and then every constant.
    pub fn resolve(layout: Layout<'a>, report: &mut Report) -> Values<'a> {
        let Layout { symbols, reservations, end } = layout;
        let mut values = Values {
            symbols,
            reserved: vec![0],
            sizing: 0..0,
            trusts_addresses: !report.has_errors(),
            reused_bits: 0,
            len: 0,
        };
        let mut total = 0;
        for reservation in &reservations {
            let size = values.size(reservation, total, end, report);
            values.trusts_addresses &= size.is_some();
            total += size.unwrap_or(0);
            values.reserved.push(total);
        }
        // A program that is refused anyway needs no room.
        if !values.trusts_addresses {
            values.reserved.fill(0);
        }
        for index in 0..values.symbols.constants.len() {
            values.settle(values.symbols.constants[index].clone(), report);
        }
        values.len = values.address(end).unwrap_or(0);
        values
    }

    /// The size of a `DS` after those that have reserved `taken` cells.
    fn size(
        &mut self,
        Reservation { place, size }: &Reservation<'a>,
        taken: u64,
        end: Place,
        report: &mut Report,
    ) -> Option<u64> {
        let span = &size.span;
        self.sizing = span.clone();
        self.settle(size.clone(), report);
        let value = size.value.get()?.as_ref()?;
        let is_at_end = place.cells == end.cells;
        let room =
            if is_at_end { i64::MAX as u64 - u64::from(end.cells) } else { MAX_RESERVED_CELLS }
                - taken;
        let error = |what: &str| Diagnostic::error(span.clone(), format!("this `DS` {what}"));
        let error = match u64::try_from(value) {
            Ok(size) if size <= room => return Some(size),
            _ if *value < Int::ZERO => error("has a negative size"),
            _ if is_at_end => error("reaches past the limit of addresses, which is 2^63 - 1"),
            _ => error(&format!(
                "is past the limit of {MAX_RESERVED_CELLS} reserved cells inside a program"
            ))
            .help("a `DS` at the end of the program takes no room, and may be far larger"),
        };
        let outer = report.set_macro_use(size.within.clone());
        report.push(error);
        report.set_macro_use(outer);
        None
    }

    /// The address of a place, unless a `DS` before it has no size yet.
    pub fn address(&self, place: Place) -> Option<u64> {
        Some(self.reserved.get(place.reservations as usize)? + u64::from(place.cells))
    }

    /// The value of a label or a constant, unless it had an error.
    pub fn of(&self, meaning: Meaning) -> Option<Int> {
        match meaning {
            Meaning::Label(place) => self.address(place).map(Int::from),
            Meaning::Constant(index) => self.symbols.constants[index as usize].value.get()?.clone(),
        }
    }

    /// The value of an expression on the line that ends at the address `ip`.
    pub fn evaluate(
        &mut self,
        steps: &[Step<'a>],
        mut ip: impl FnMut() -> u64,
        report: &mut Report,
    ) -> Option<Int> {
        let look_up = |reference: &Reference<'a>, report: &mut Report| match reference {
            Reference::Name(Name { text: IP, .. }) => self.trusts_addresses.then(|| ip().into()),
            Reference::Argument(formula) => {
                self.settle(formula.clone(), report);
                self.look_up(reference, report)
            }
            _ => self.look_up(reference, report),
        };
        evaluate(steps, look_up, report)
    }

    /// Evaluates a formula, after those that it needs. It keeps its own stack, since constants can form a chain of any length.
    pub fn settle(&mut self, formula: Rc<Formula<'a>>, report: &mut Report) {
        if formula.is_started.replace(true) {
            return;
        }
        let mut stack = vec![(formula, 0)];
        while let Some((formula, next)) = stack.last_mut() {
            if let Some(step) = formula.steps.get(*next) {
                *next += 1;
                let needed = self.needed_by(step).filter(|it| !it.is_started.replace(true));
                stack.extend(needed.map(|needed| (needed, 0)));
                continue;
            }
            let outer = report.set_macro_use(formula.within.clone());
            let look_up = |reference: &_, report: &mut _| self.look_up(reference, report);
            let _ = formula.value.set(evaluate(&formula.steps, look_up, report));
            report.set_macro_use(outer);
            stack.pop();
        }
    }

    fn needed_by(&self, step: &Step<'a>) -> Option<Rc<Formula<'a>>> {
        match step {
            Step::Reference(Reference::Argument(formula)) => Some(formula.clone()),
            Step::Reference(reference) => match self.symbols.meaning(&reference.symbol()?)? {
                Meaning::Constant(index) => Some(self.symbols.constants[index as usize].clone()),
                Meaning::Label(_) => None,
            },
            _ => None,
        }
    }

    /// The value of a reference, whose formula has been started if it has one.
    fn look_up(&mut self, reference: &Reference<'a>, report: &mut Report) -> Option<Int> {
        let symbol = match reference {
            Reference::Name(Name { text: PLACEHOLDER, .. }) => return Some(Int::ZERO),
            Reference::Argument(formula) => return self.reuse(formula, report),
            _ => reference.symbol()?,
        };
        let Name { text, span } = &symbol.name;
        let error = |message| Diagnostic::error(span.clone(), message);
        match self.symbols.look_up(&symbol, report)? {
            Meaning::Constant(index) => {
                self.reuse(&self.symbols.constants[index as usize].clone(), report)
            }
            Meaning::Label(place) => {
                let Some(address) = self.address(place) else {
                    let name = excerpt(text);
                    let later = error(format!("the size of a `DS` depends on `{name}`"))
                        .label("this address comes after the `DS`")
                        .help("a label on the `DS` itself has the address at which it starts");
                    report.push(match self.sizing.contains(&span.start) {
                        true => later,
                        false => later.note("this is the size", self.sizing.clone()),
                    });
                    return None;
                };
                self.trusts_addresses.then(|| address.into())
            }
        }
    }

    /// The value of a formula that has been started. One that has not ended needs itself.
    fn reuse(&mut self, formula: &Formula<'a>, report: &mut Report) -> Option<Int> {
        let error = |message: &str| Diagnostic::error(formula.span.clone(), message);
        let Some(value) = formula.value.get() else {
            report.push(error("this value depends on itself"));
            return None;
        };
        let value = value.as_ref()?;
        if i64::try_from(value).is_ok() {
            return Some(value.clone());
        }
        let was_within_limit = self.reused_bits <= MAX_REUSED_BITS;
        self.reused_bits = self.reused_bits.saturating_add(bit_length(value));
        if was_within_limit && self.reused_bits > MAX_REUSED_BITS {
            let limit = MAX_REUSED_BITS.ilog2();
            report.push(error("this big value is used past the size limit").help(format!(
                "the uses of constants and arguments beyond 64 bits may come to 2^{limit} bits in all"
            )));
        }
        (self.reused_bits <= MAX_REUSED_BITS).then(|| value.clone())
    }

    /// The cells that the `DS` with this index reserves.
    pub fn reserved_by(&self, index: usize) -> u64 {
        self.reserved[index + 1] - self.reserved[index]
    }
}
