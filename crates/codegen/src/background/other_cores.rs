//! Keeps a compiling thread off the core that runs the program.
//!
//! Linux may start a thread on its parent's core, above all in a virtual machine, and move it only
//! milliseconds later. That is as long as most compilations take. Either thread may run first, so both ask.

use std::thread::JoinHandle;

/// The cores that this thread may use, less the one that it is on. Only Linux is asked.
#[derive(Clone, Copy)]
pub struct OtherCores(#[cfg(target_os = "linux")] Option<libc::cpu_set_t>);

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
impl OtherCores {
    const BYTES: usize = size_of::<libc::cpu_set_t>();

    pub fn now() -> OtherCores {
        // SAFETY: zeros are an empty set, the call writes at most its size, and the core's number is in it.
        unsafe {
            let mut cores: libc::cpu_set_t = std::mem::zeroed();
            let own = usize::try_from(libc::sched_getcpu()).unwrap_or(usize::MAX);
            if own / 8 >= Self::BYTES || libc::sched_getaffinity(0, Self::BYTES, &mut cores) != 0 {
                return OtherCores(None);
            }
            libc::CPU_CLR(own, &mut cores);
            OtherCores((libc::CPU_COUNT(&cores) > 0).then_some(cores))
        }
    }

    pub fn take_this_thread(&self) {
        if let Some(cores) = &self.0 {
            // SAFETY: the call only reads the set. If it fails, the thread stays where it is.
            unsafe { libc::sched_setaffinity(0, Self::BYTES, cores) };
        }
    }

    /// The thread must not have ended, since the C library would then move the caller in its place.
    pub fn take(&self, thread: &JoinHandle<()>) {
        use std::os::unix::thread::JoinHandleExt;
        if let Some(cores) = &self.0 {
            // SAFETY: as above, and the handle keeps the thread's identity valid.
            unsafe { libc::pthread_setaffinity_np(thread.as_pthread_t() as _, Self::BYTES, cores) };
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl OtherCores {
    pub fn now() -> OtherCores {
        OtherCores()
    }

    pub fn take_this_thread(&self) {}

    pub fn take(&self, _: &JoinHandle<()>) {}
}
