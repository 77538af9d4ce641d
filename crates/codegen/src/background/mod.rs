//! The threads that compile in the background.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::Duration;

mod other_cores;

static UNFINISHED: AtomicUsize = AtomicUsize::new(0);

/// Counts as unfinished work while it lives.
struct JobGuard;

impl Drop for JobGuard {
    fn drop(&mut self) {
        UNFINISHED.fetch_sub(1, Ordering::Release);
    }
}

/// Whether a job can run without holding the program up.
pub fn has_spare_core() -> bool {
    static HAS_SPARE: OnceLock<bool> = OnceLock::new();
    *HAS_SPARE.get_or_init(|| thread::available_parallelism().is_ok_and(|cores| cores.get() > 1))
}

/// Starts a job on a thread of its own, and says whether it could.
pub fn spawn<T>(job: impl FnOnce() -> T + Send + 'static) -> bool {
    UNFINISHED.fetch_add(1, Ordering::Relaxed);
    let guard = JobGuard;
    let others = other_cores::OtherCores::now();
    let (_is_moved, until_moved) = mpsc::channel::<()>();
    let work = move || {
        let _ticket = guard;
        others.take_this_thread();
        job();
        let _ = until_moved.recv();
    };
    let thread = thread::Builder::new().name("intcodec-jit".into()).spawn(work);
    thread.inspect(|thread| others.take(thread)).is_ok()
}

/// Returns once every job has ended. It holds no lock, so that a `fork` may follow.
pub fn wait_for_background() {
    while UNFINISHED.load(Ordering::Acquire) > 0 {
        thread::sleep(Duration::from_micros(200));
    }
}

#[test]
fn a_job_has_ended_after_the_wait() {
    let (sender, receiver) = std::sync::mpsc::channel();
    assert!(spawn(move || {
        thread::sleep(Duration::from_millis(20));
        sender.send(7).unwrap();
    }));
    wait_for_background();
    assert_eq!(receiver.try_recv(), Ok(7));
}
