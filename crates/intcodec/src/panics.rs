//! Carries a host's panic past compiled code, which cannot be unwound.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

use intcodec_isa::Int;
use intcodec_runtime::{Flow, Ports};

/// Calls `run` with these ports. A panic in them stops the machine, and goes on once `run` has returned.
pub(crate) fn run_unwinding<T>(ports: &mut impl Ports, run: impl FnOnce(&mut dyn Ports) -> T) -> T {
    let mut catching = CatchingPorts { ports, panic: None };
    let result = run(&mut catching);
    match catching.panic {
        Some(payload) => panic::resume_unwind(payload),
        None => result,
    }
}

struct CatchingPorts<'a, P> {
    ports: &'a mut P,
    panic: Option<Box<dyn Any + Send>>,
}

impl<P> CatchingPorts<'_, P> {
    /// The result of a call, unless it or an earlier one has panicked.
    #[inline]
    fn call<T>(&mut self, call: impl FnOnce(&mut P) -> T) -> Option<T> {
        if self.panic.is_some() {
            return None;
        }
        let result = panic::catch_unwind(AssertUnwindSafe(|| call(self.ports)));
        result.map_err(|payload| self.panic = Some(payload)).ok()
    }
}

impl<P: Ports> Ports for CatchingPorts<'_, P> {
    fn input(&mut self) -> Option<Int> {
        self.call(P::input)?
    }

    fn output(&mut self, value: Int) -> Flow {
        self.call(|ports| ports.output(value)).unwrap_or(Flow::Pause)
    }

    fn wants_pause(&mut self) -> bool {
        self.call(P::wants_pause).unwrap_or(true)
    }
}
