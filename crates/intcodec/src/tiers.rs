//! The compiler, where there is one.

use std::env::consts::ARCH;
use std::sync::Arc;

use intcodec_runtime::native::Compiler;

use crate::backend::Backend;
use crate::error::{Error, ErrorKind, Result};

/// Whether and when a machine's code is compiled. Results never depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiering {
    pub(crate) compiles: bool,
    pub(crate) threshold: Option<u64>,
    pub(crate) backend: Backend,
    /// The work after which code is promoted, which only tests set.
    pub(crate) promotion: Option<u64>,
}

impl Tiering {
    /// Compiles what gets hot, as machines usually do. Without the feature `jit` it interprets.
    pub fn jit() -> Tiering {
        Tiering { compiles: true, threshold: None, backend: Backend::Auto, promotion: None }
    }

    /// Compiles nothing.
    pub fn interpreter() -> Tiering {
        Tiering { compiles: false, ..Tiering::jit() }
    }

    /// The same, with code hot once it has been reached this often. With 0, all is compiled before it runs.
    #[must_use]
    pub fn with_threshold(self, threshold: u64) -> Tiering {
        Tiering { threshold: Some(threshold), ..self }
    }

    /// The same, with code made by this back end.
    ///
    /// ```
    /// use intcodec::{Backend, Program, Tiering};
    ///
    /// let tiering = Tiering::jit().with_backend(Backend::Cranelift)?;
    /// assert_eq!(Program::parse("104,7, 99")?.with_tiering(tiering).start().output()?, 7);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] for [`Backend::Direct`] on another processor than x86-64.
    pub fn with_backend(self, backend: Backend) -> Result<Tiering> {
        if backend == Backend::Direct && cfg!(not(target_arch = "x86_64")) {
            let message = format_args!(
                "the direct back end makes only x86-64 code, and none for {ARCH}; use auto or cranelift"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(Tiering { backend, ..self })
    }

    /// A compiler for one program, if it compiles.
    pub(crate) fn new_compiler(self) -> Option<Arc<dyn Compiler>> {
        cfg_select! {
            feature = "jit" => {
                use intcodec_jit::{Jit, Settings};
                let Tiering { compiles, threshold, backend, promotion } = self;
                let settings = Settings { threshold, backend: backend.only(), promotion };
                compiles.then(|| Jit::new(settings) as _)
            }
            _ => None,
        }
    }
}

/// Returns once no thread is compiling in the background.
///
/// Call it before a `fork`, while no machine runs: the child would inherit that thread's locks.
pub fn wait_for_compilers() {
    #[cfg(feature = "jit")]
    intcodec_jit::wait_for_background();
}
