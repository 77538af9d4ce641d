//! Whether reading standard input would wait.

use std::io::{self, IsTerminal};

/// Whether standard input is a file, whose end comes with no wait.
pub fn is_stdin_a_file() -> bool {
    let owned: io::Result<std::fs::File> = cfg_select! {
        unix => std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().map(Into::into),
        windows => std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned().map(Into::into),
        _ => Err(io::ErrorKind::Unsupported.into()),
    };
    owned.and_then(|file| file.metadata()).is_ok_and(|about| about.is_file())
}

/// Whether a pipe has more, or its end, for a reader who waits a moment. What has been typed ahead at
/// a terminal is for the shell.
pub fn is_pipe_ready() -> bool {
    !io::stdin().is_terminal() && poll_stdin()
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn poll_stdin() -> bool {
    const MILLISECONDS: i32 = 50;
    let mut stdin = libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 };
    // SAFETY: the list has the one entry that is claimed.
    unsafe { libc::poll(&mut stdin, 1, MILLISECONDS) > 0 }
}

#[cfg(not(unix))]
fn poll_stdin() -> bool {
    false
}
