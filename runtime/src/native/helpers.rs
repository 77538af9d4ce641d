//! The functions that native code calls, for what it cannot do in a few instructions.

use std::cmp::Ordering;

use intcodec_abi::{Context, FIND_HELPER};

use super::code::Code;
use super::entries::EntryTable;
use super::presence::away;
use super::wide::{Arguments, BigCells};
use crate::Flow;
use crate::ports::SmallPorts;

const WENT_ON: u64 = 0;
const STOPPED: u64 = 1;

/// A function of the runtime that native code calls. All but `Find` return 0 if they went on, and
/// otherwise have done nothing, except that `Output` has made its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Helper {
    /// Returns the code to enter at the address in its argument, or 0.
    Find = FIND_HELPER,
    /// Reads an input that is no marker.
    Input,
    /// Outputs its argument, and says whether the machine is to pause.
    Output,
    /// Adds two cells of any size. It takes their bits, their addresses and the result's address,
    /// and gives the bits to store there.
    Add,
    /// The same for a product.
    Mul,
    /// The same for `LT`.
    Less,
    /// The same for `EQ`.
    Equal,
}

impl Helper {
    /// Their names in numeric order, for listings.
    pub const NAMES: [&str; 7] = ["Find", "Input", "Output", "Add", "Mul", "Less", "Equal"];
}

/// A context, followed by the part that only the helpers see.
#[repr(C)]
pub(super) struct Activation<'a> {
    pub context: Context,
    pub host: SmallPorts<'a>,
    #[cfg_attr(not(feature = "interrupt"), allow(dead_code))]
    pub code: &'a Code,
    pub table: &'a EntryTable,
    /// None until the machine has held a big value: the interpreter must see the first.
    pub big: Option<BigCells<'a>>,
}

/// In the order of [`Helper`].
pub(super) static HELPERS: [extern "C" fn(&mut Activation<'_>) -> u64; 7] =
    [find, intcode_native_input, intcode_native_output, add, mul, less, equal];

impl Activation<'_> {
    #[inline(always)]
    fn give(&mut self, result: Option<i64>) -> u64 {
        result.map_or(STOPPED, |result| {
            self.context.arguments[0] = result;
            WENT_ON
        })
    }

    /// Code that expects big values also serves a machine that has had none, whose cells are what they seem.
    #[inline(always)]
    fn compute(
        &mut self,
        big: impl FnOnce(&mut BigCells<'_>, Arguments) -> Option<i64>,
        small: impl FnOnce(i64, i64) -> Option<i64>,
    ) -> u64 {
        let arguments = self.context.arguments;
        let result = match &mut self.big {
            // Without this poll, a loop of slow products could not be paused.
            Some(cells) => {
                away(|| (!self.host.ports.wants_pause()).then(|| big(cells, arguments))?)
            }
            None => small(arguments[0], arguments[1]),
        };
        self.give(result)
    }
}

// Objects of the first release import these two, and must link in order to be refused by name.
#[allow(unsafe_code)]
#[cfg_attr(feature = "capi", unsafe(no_mangle))]
extern "C" fn intcode_native_input(activation: &mut Activation<'_>) -> u64 {
    let small = away(|| activation.host.input());
    activation.give(small)
}

#[allow(unsafe_code)]
#[cfg_attr(feature = "capi", unsafe(no_mangle))]
extern "C" fn intcode_native_output(activation: &mut Activation<'_>) -> u64 {
    let flow = away(|| activation.host.ports.output_small(activation.context.arguments[0]));
    if flow == Flow::Pause { STOPPED } else { WENT_ON }
}

extern "C" fn find(activation: &mut Activation<'_>) -> u64 {
    activation.table.get(activation.context.arguments[0] as u64) as u64
}

extern "C" fn add(activation: &mut Activation<'_>) -> u64 {
    activation.compute(|cells, arguments| cells.add(arguments), i64::checked_add)
}

extern "C" fn mul(activation: &mut Activation<'_>) -> u64 {
    activation.compute(|cells, arguments| cells.mul(arguments), i64::checked_mul)
}

extern "C" fn less(activation: &mut Activation<'_>) -> u64 {
    activation.compute(
        |cells, arguments| cells.compare(arguments, Ordering::Less),
        |a, b| Some((a < b).into()),
    )
}

extern "C" fn equal(activation: &mut Activation<'_>) -> u64 {
    activation.compute(
        |cells, arguments| cells.compare(arguments, Ordering::Equal),
        |a, b| Some((a == b).into()),
    )
}
