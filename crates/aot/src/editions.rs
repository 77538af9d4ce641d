//! The editions in which `build` compiles a program.
//!
//! The *usual* one speculates all it can. The others are for where an executable cannot compile what that
//! turns out to lack.

use intcodec_discover::{Graph, Instruction};
use intcodec_isa::{CellMode, Image, Mode, Opcode};
use intcodec_runtime::memory::NEAR_LIMIT;
use intcodec_runtime::native::{Arithmetic, Variant};
use intcodec_translate::{Options, Site, Sites};
use rustc_hash::FxHashSet;

/// A smaller constant is more likely a count or a field's offset than an address.
const MIN_ADDRESS: i64 = 16;
/// How many copies an address is followed through, on its way to a pointer.
const MAX_COPIES: usize = 3;

/// The options of the usual edition, for a program whose first `bound` cells are sure to be there.
pub fn usual(
    graph: &Graph,
    image: &Image,
    cells: CellMode,
    bound: u64,
    stack_start: u64,
) -> Options {
    let arithmetic = Arithmetic::of(cells, !image.big_cells().is_empty());
    let ends = graph.instructions().map(Instruction::end);
    let top = ends.chain(graph.stored.range(..bound).copied()).max().unwrap_or(0);
    let mut options = Options {
        variant: Variant { arithmetic, counted: false, strict: false },
        low_limit: bound,
        min_bound: bound,
        stack: stack_zone(stack_start, top),
        sites: low_pointers(graph, image, top),
        ..Options::default()
    };
    options.name_cells_past(top, stack_start);
    options
}

/// Those of an edition that counts its steps, and allows for far memory and for any pointer.
pub fn general(usual: &Options, arithmetic: Arithmetic) -> Options {
    Options {
        variant: Variant { arithmetic, counted: true, strict: true },
        stack: Site::FAR,
        everywhere: Site::FAR | Site::ALIASED | Site::BRANCHY | Site::LARGE,
        ..usual.clone()
    }
}

/// Where the stack starts, by the amounts that `ARB` starts with.
pub fn stack_start(graph: &Graph, image: &Image) -> u64 {
    let first_value = |cell: u64| image.cells().get(usize::try_from(cell).ok()?).copied();
    let amounts =
        graph.instructions().filter(|arb| arb.word.opcode == Opcode::Arb).filter_map(|arb| {
            let operand = first_value(arb.slot(0))?;
            if arb.word.modes[0] == Mode::Position {
                first_value(operand as u64)
            } else {
                Some(operand)
            }
        });
    amounts.max().unwrap_or(0).max(0) as u64
}

/// `top` is the end of code and globals.
fn stack_zone(start: u64, top: u64) -> Site {
    match start {
        _ if start >= NEAR_LIMIT => Site::FAR,
        _ if start < top => Site::LOW,
        _ => Site::default(),
    }
}

/// The instructions whose pointers seem to lead below `top`: an address there flows into them.
fn low_pointers(graph: &Graph, image: &Image, top: u64) -> Sites {
    let is_low = |value: i64| (MIN_ADDRESS..top as i64).contains(&value);
    let starts_low =
        |cell: &&u64| image.cells().get(**cell as usize).is_some_and(|&value| is_low(value));
    let mut holders: FxHashSet<u64> = graph.stored.iter().filter(starts_low).copied().collect();
    for _ in 0..MAX_COPIES {
        for sum in graph.instructions().filter(|sum| sum.word.opcode == Opcode::Add) {
            let brings_address = |index: usize| match (sum.word.modes[index], sum.operands[index]) {
                (Mode::Immediate, Some(value)) => is_low(value),
                (Mode::Position, Some(cell)) => holders.contains(&(cell as u64)),
                _ => false,
            };
            if brings_address(0) || brings_address(1) {
                holders.extend(sum.stored_cell());
            }
        }
    }
    let has_low_pointer = |instruction: &&Instruction| {
        let pointers = (0..instruction.word.opcode.arity())
            .filter(|&index| instruction.word.modes[index] == Mode::Position);
        pointers.into_iter().any(|index| {
            instruction.operands[index].is_none() && holders.contains(&instruction.slot(index))
        })
    };
    graph
        .instructions()
        .filter(has_low_pointer)
        .map(|instruction| (instruction.address, Site::LOW))
        .collect()
}
