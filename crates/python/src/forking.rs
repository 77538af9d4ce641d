//! Keeping a `fork` out of the library, whose locks the child would inherit with nobody to release them.
//!
//! A thread that forks holds the GIL, so only those that have released it can be in there.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

static RELEASED: AtomicUsize = AtomicUsize::new(0);
static IS_WAITING: AtomicBool = AtomicBool::new(false);

/// Holds off a fork while it lives. It is made with the GIL, and dropped without.
pub struct ForkGuard(());

impl ForkGuard {
    pub fn new() -> ForkGuard {
        RELEASED.fetch_add(1, SeqCst);
        ForkGuard(())
    }

    /// Whether a fork waits for this to go.
    pub fn is_in_the_way(&self) -> bool {
        IS_WAITING.load(SeqCst)
    }
}

impl Drop for ForkGuard {
    fn drop(&mut self) {
        RELEASED.fetch_sub(1, SeqCst);
    }
}

/// Makes every fork of this process wait. Python's own hooks would not do: others run after them, and
/// may release the GIL.
pub fn prepare() {
    #[cfg(unix)]
    {
        extern "C" fn wait() {
            IS_WAITING.store(true, SeqCst);
            while RELEASED.load(SeqCst) > 0 {
                std::thread::sleep(std::time::Duration::from_micros(100));
            }
            intcodec::wait_for_compilers();
            IS_WAITING.store(false, SeqCst);
        }

        #[allow(unsafe_code)]
        // SAFETY: Python never unloads an extension, so the handler stays.
        unsafe {
            libc::pthread_atfork(Some(wait), None, None);
        }
    }
}
