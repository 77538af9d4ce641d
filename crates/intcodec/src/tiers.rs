//! The compiler, where there is one.

use std::sync::Arc;

use intcodec_runtime::native::Compiler;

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
