//! The levels of speculation at which `build` compiles a program. An executable cannot compile, so it
//! carries code to fall back on for each assumption that its usual code makes.

use intcodec_discover::{Graph, Instruction, NodeEnd, Region};
use intcodec_isa::{CellMode, Image, Mode, Opcode, SourceMap};
use intcodec_runtime::memory::NEAR_LIMIT;
use intcodec_runtime::native::{Arithmetic, ExitReason, Variant};
use intcodec_translate::{Options, Site, Sites};
use rustc_hash::FxHashSet;

/// A smaller constant is more likely a count or a field's offset than an address.
const MIN_ADDRESS: i64 = 16;
/// How many copies an address is followed through, on its way to a pointer.
const MAX_COPIES: usize = 3;

/// A program with more instructions than this gets only the levels that it cannot do without.
const MAX_SMALL: usize = 2500;

/// One way to compile every region.
pub struct LevelPlan {
    pub name: &'static str,
    pub options: Options,
    /// The exits of the usual code that it does not take.
    pub avoids: Vec<ExitReason>,
    /// If it expects patches: the cells that it loads each time, besides all immediate operands.
    pub likely_patched: Option<FxHashSet<u64>>,
}

/// The levels, fastest first, for a program whose first `bound` cells are sure to be there.
pub fn plan_levels(
    graph: &Graph,
    image: &Image,
    source_map: &SourceMap,
    cells: CellMode,
    bound: u64,
    stack_start: u64,
) -> Vec<LevelPlan> {
    let arithmetic = Arithmetic::of(cells, !image.big_cells().is_empty());
    let top = graph
        .instructions()
        .map(Instruction::end)
        .chain(graph.stored.range(..bound).copied())
        .max();
    let top = top.unwrap_or(0);
    let mut usual = Options {
        variant: Variant { arithmetic, counted: false, strict: false },
        low_limit: bound,
        min_bound: bound,
        stack: stack_zone(stack_start, top),
        sites: low_pointers(graph, image, top),
        ..Options::default()
    };
    usual.name_cells_past(top, stack_start);
    let general = Variant {
        arithmetic: Arithmetic::of(cells, cells == CellMode::Exact),
        counted: true,
        strict: true,
    };
    let cautious = |name, variant| {
        let everywhere = Site::FAR | Site::ALIASED | Site::BRANCHY | Site::LARGE;
        let options = Options { variant, stack: Site::FAR, everywhere, ..usual.clone() };
        let avoids =
            vec![ExitReason::Range, ExitReason::Marked, ExitReason::Large, ExitReason::Speculation];
        LevelPlan { name, options, avoids, likely_patched: None }
    };
    let patchable = |name, variant: Variant| {
        let mut level = cautious(name, variant);
        level.options.everywhere |= Site::FRAMELESS | Site::WIDE;
        level.avoids.extend([
            ExitReason::Edge,
            ExitReason::Frame,
            ExitReason::Overflow,
            ExitReason::Big,
        ]);
        LevelPlan { likely_patched: Some(likely_patched(graph, image, source_map)), ..level }
    };
    let speculative = |name, variant| LevelPlan {
        name,
        options: Options { variant, is_thorough: true, ..usual.clone() },
        avoids: Vec::new(),
        likely_patched: None,
    };
    let mut plans = vec![speculative("region", usual.variant)];
    if graph.instructions().count() <= MAX_SMALL {
        plans.extend([cautious("cautious", usual.variant), patchable("patchable", usual.variant)]);
        if arithmetic != general.arithmetic {
            let variant = Variant { arithmetic: general.arithmetic, ..usual.variant };
            plans.push(speculative("tagged", variant));
        }
    }
    plans.extend([cautious("checked", general), patchable("checked_patchable", general)]);
    plans
}

impl LevelPlan {
    /// A region, with each operand live that this level expects to be patched.
    pub fn with_live_operands(&self, region: &Region) -> Region {
        let mut region = region.clone();
        let Some(likely_patched) = &self.likely_patched else { return region };
        for instruction in region.nodes.iter_mut().flat_map(|node| &mut node.body) {
            let (opcode, modes) = (instruction.word.opcode, instruction.word.modes);
            if opcode.is_jump() {
                continue;
            }
            for (index, &mode) in modes.iter().enumerate().take(opcode.arity()) {
                let is_number = mode == Mode::Immediate && opcode != Opcode::Arb;
                if is_number || likely_patched.contains(&instruction.slot(index)) {
                    instruction.operands[index] = None;
                }
            }
        }
        // The cell that a jump tests; where it goes is part of the plan.
        for node in &mut region.nodes {
            if let NodeEnd::Jump { jump, otherwise: Some(_), .. } = &mut node.end
                && likely_patched.contains(&jump.slot(0))
            {
                jump.operands[0] = None;
            }
        }
        region
    }
}

/// The cells that a pointer or `--set` is likeliest to patch: those with a label, and those whose
/// address stands in the program as a number.
fn likely_patched(graph: &Graph, image: &Image, source_map: &SourceMap) -> FxHashSet<u64> {
    let mut is_number = vec![true; image.len()];
    for instruction in graph.instructions() {
        for (index, cell) in (instruction.address..instruction.end()).enumerate() {
            let is_immediate = index > 0 && instruction.word.modes[index - 1] == Mode::Immediate;
            if let Some(is_number) = is_number.get_mut(cell as usize) {
                *is_number &= is_immediate;
            }
        }
    }
    let numbers =
        image.cells().iter().zip(is_number).filter(|&(&value, is)| is && value >= MIN_ADDRESS);
    numbers.map(|(&value, _)| value as u64).chain(source_map.labels.values().copied()).collect()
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
