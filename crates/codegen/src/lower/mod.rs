//! From a region to a Cranelift function.
//!
//! The invariant behind every guard: *memory is always up to date*. Each store goes through to its
//! cell, and registers only hold copies. So leaving native code takes nothing but `ip` and `rb`, a
//! guard always leaves before its instruction has changed anything, and a load through a pointer
//! needs no alias check. Only `tight_loops` postpones stores, where nothing can tell.
//!
//! `places` says what each operand names. `frames` and `liveness` look ahead, to choose what to
//! check and what to keep in registers; they only advise. Then one pass in reverse postorder emits
//! the code, carrying a `State` of what is known to be true.

mod arithmetic;
mod edges;
mod emitter;
mod footprint;
mod frames;
mod instructions;
mod jumps;
mod liveness;
mod memory;
mod places;
mod range;
mod selects;
mod state;
mod switch;
mod tight_loops;
mod trampoline;

pub(crate) use trampoline::trampoline;

use cranelift_codegen::ir::{Function, UserFuncName};
use cranelift_module::Module;
use intcodec_discover::Region;
use intcodec_runtime::native::{Footprint, Variant};

use crate::Error;
use edges::Arrivals;
use emitter::Emitter;
use frames::Frames;
use liveness::Liveness;
use state::State;
use tight_loops::TightLoops;

/// How to compile a region.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The checks that the machine needs.
    pub variant: Variant,
    /// Fixed addresses below this are used without a bounds check, and their cells kept in registers.
    pub fixed_limit: u32,
    /// Every machine that runs the code has this much dense memory, so lower addresses need no check.
    pub sure_len: u32,
    /// Whether relative accesses share one guard for their frame. If not, each is a pointer access,
    /// which is slower but lets the frame lie over code and globals.
    pub frames: bool,
    /// Whether a loop that stores through pointers may hold cells in registers. Such code leaves
    /// whenever a pointer hits one of them.
    pub stores_miss_loops: bool,
}

/// The emitting pass.
struct Lowering<'a> {
    emit: Emitter<'a>,
    region: &'a Region,
    options: Options,
    frames: Frames,
    liveness: Liveness,
    tight_loops: TightLoops,
    arrivals: Vec<Arrivals>,
    /// What is true at the point where code is being emitted.
    state: State,
    at: Point,
    /// The arm of a select that is being computed.
    speculated: Option<selects::Arm>,
}

/// The point before an instruction, where a guard would leave.
#[derive(Clone, Copy, Default)]
struct Point {
    node: usize,
    /// The instruction's index in its node.
    index: usize,
    ip: u32,
    /// The node's instructions from this one on, which have been counted but have not run.
    refund: u32,
}

/// Lowers a region, declaring its imports in `module`.
pub(crate) fn region(
    module: &mut dyn Module,
    region: &Region,
    options: Options,
) -> Result<(Function, Footprint), Error> {
    let mut function =
        Function::with_name_signature(UserFuncName::default(), emitter::region_signature());
    let ports = emitter::import_ports(module, &mut function)?;
    let emit = Emitter::new(&mut function, module.isa(), ports, places::makes_calls(region));
    let state = State::unknown(emit.entry_rb());
    let (frames, liveness) = (Frames::of(region, options), Liveness::of(region, options));
    let (tight_loops, arrivals) = (TightLoops::of(region, options), Arrivals::for_nodes(region));
    Lowering {
        emit,
        region,
        options,
        frames,
        liveness,
        tight_loops,
        arrivals,
        state,
        at: Point::default(),
        speculated: None,
    }
    .run();
    Ok((function, footprint::of(region, options)))
}

impl Lowering<'_> {
    fn run(mut self) {
        let start = self.suspend();
        for (id, node) in self.region.nodes.iter().enumerate() {
            if self.begin(id) {
                self.node(id, node);
            }
        }
        // Entries come last, so that they adapt to the loops that they enter and not the reverse.
        self.resume(start);
        self.entries();
        self.emit.finish();
    }
}
