//! What compiling some code is likely to cost, by its shape.

use intcodec_codegen::Backend;

/// What the cost of compiling depends on. A loop costs far more than its instructions, as it is
/// peeled, analysed and given an entry.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub instructions: u64,
    pub loops: u64,
}

impl Shape {
    /// The microseconds that it takes to compile.
    pub fn cost(self, backend: Backend) -> u64 {
        let (instruction, each_loop) = match backend {
            Backend::Direct => (3, 60),
            Backend::Cranelift => (12, 300),
        };
        instruction * self.instructions + each_loop * self.loops
    }

    /// How often it must run in the interpreter to lose the time that compiling it would take.
    pub fn break_even(self, backend: Backend) -> u64 {
        // Native code saves about a nanosecond on each instruction.
        1000 * self.cost(backend) / self.instructions.max(1)
    }
}

impl std::iter::Sum for Shape {
    fn sum<I: Iterator<Item = Shape>>(shapes: I) -> Shape {
        shapes.fold(Shape::default(), |all, one| Shape {
            instructions: all.instructions + one.instructions,
            loops: all.loops + one.loops,
        })
    }
}
