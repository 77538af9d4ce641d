//! What a user can choose about the JIT.

use intcodec_codegen::Backend;

/// How a [`Jit`](crate::Jit) works. By default it follows its own judgement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// Code is compiled once it has been reached this many times, and for 0 before it runs.
    pub threshold: Option<u64>,
    /// The only back end to use. The direct emitter alone promotes nothing.
    pub backend: Option<Backend>,
    /// Code is promoted after about this many instructions, while the program waits.
    pub promotion: Option<u64>,
}

impl Settings {
    /// The back end of the first tier.
    pub(crate) fn first_backend(self) -> Backend {
        self.backend.unwrap_or(Backend::QUICKEST)
    }

    pub(crate) fn promotes(self) -> bool {
        cfg!(feature = "cranelift") && self.backend != Some(Backend::Direct)
    }
}
