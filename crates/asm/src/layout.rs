//! The first pass: it defines the labels and the constants, and notes where cells are reserved.
//!
//! The size of a `DS` may name a constant that comes later, so addresses are worked out only afterwards.

use std::rc::Rc;

use crate::context::Context;
use crate::files::Files;
use crate::report::Report;
use crate::symbols::{Place, Symbols};
use crate::syntax::{Formula, Item};
use crate::walk::{Line, Pass};

/// A `DS`.
pub struct Reservation<'a> {
    pub place: Place,
    pub size: Rc<Formula<'a>>,
}

pub struct Layout<'a> {
    pub symbols: Symbols<'a>,
    pub reservations: Vec<Reservation<'a>>,
    /// The place after the last cell that is not reserved.
    pub end: Place,
}

impl<'a> Layout<'a> {
    pub fn new(files: &'a Files<'a>) -> Layout<'a> {
        Layout { symbols: Symbols::new(files), reservations: Vec::new(), end: Place::default() }
    }
}

impl<'a> Pass<'a> for Layout<'a> {
    fn item(&mut self, item: Item<'a>, _: &Line<'a>, _: &Context<'a>, report: &mut Report) {
        let place = Place { reservations: self.reservations.len() as u32, ..self.end };
        match item {
            Item::Label(symbol) => {
                self.symbols.define_label(symbol, place).unwrap_or_else(|error| report.push(error));
            }
            Item::Constant { symbol, value, .. } => {
                let defined = self.symbols.define_constant(symbol, value);
                defined.unwrap_or_else(|error| report.push(error));
            }
            Item::DoubtfulLabel(symbol) => self.symbols.excuse(&symbol),
            Item::Reservation(size) => {
                self.symbols.add_cells(false);
                self.reservations.push(Reservation { place, size });
            }
            _ if item.size() == 0 => {}
            _ => {
                self.symbols.add_cells(matches!(item, Item::Word(_)));
                self.end = Place { cells: place.cells + item.size() as u32, ..place };
            }
        }
    }
}
