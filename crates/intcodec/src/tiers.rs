//! The compiler, where there is one.

use std::sync::Arc;

use intcodec_runtime::native::Compiler;

/// Whether and when a machine's code is compiled. Results never depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiering {
    pub(crate) compiles: bool,
    pub(crate) threshold: Option<u64>,
}

impl Tiering {
    /// Compiles what gets hot, as machines usually do. Without the feature `jit` it interprets.
    pub fn jit() -> Tiering {
        Tiering { compiles: true, threshold: None }
    }

    /// Compiles nothing.
    pub fn interpreter() -> Tiering {
        Tiering { compiles: false, threshold: None }
    }

    /// The same, with code hot once it has been reached this often. With 0, all is compiled before it runs.
    #[must_use]
    pub fn with_threshold(self, threshold: u64) -> Tiering {
        Tiering { threshold: Some(threshold), ..self }
    }
}

/// A compiler for one program, with its own judgement of what is hot unless it gets a `threshold`.
pub(crate) fn new_compiler(threshold: Option<u64>) -> Option<Arc<dyn Compiler>> {
    cfg_select! {
        feature = "jit" => Some(intcodec_jit::Jit::new(threshold)),
        _ => threshold.and(None),
    }
}

/// Returns once no thread is compiling in the background, as one may on processors other than x86-64.
///
/// Call it before a `fork`, while no machine runs: the child would inherit that thread's locks.
pub fn wait_for_compilers() {
    #[cfg(feature = "jit")]
    intcodec_jit::wait_for_background();
}
