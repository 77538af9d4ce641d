//! The signals that a failed write raises.

/// Makes a closed pipe and a limit on file sizes into errors of the write. By default each is a
/// signal, which kills the process with no message.
#[allow(unsafe_code)]
pub fn ignore_write_signals() {
    #[cfg(unix)]
    for signal in [libc::SIGPIPE, libc::SIGXFSZ] {
        // SAFETY: ignoring a signal installs no handler.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}
