//! Whether reading standard input would wait.

use std::io::{self, IsTerminal};

/// How long a pipe's writer is given to send more.
#[cfg(any(unix, windows))]
const MILLISECONDS: i32 = 50;

/// Whether standard input is a file, whose end comes with no wait.
pub fn is_stdin_a_file() -> bool {
    let owned: io::Result<std::fs::File> = cfg_select! {
        unix => std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().map(Into::into),
        windows => std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned().map(Into::into),
        _ => Err(io::ErrorKind::Unsupported.into()),
    };
    owned.and_then(|file| file.metadata()).is_ok_and(|about| about.is_file())
}

/// Whether a pipe has more data, or its end, within a moment. A terminal never has: what is typed
/// ahead there is left for the shell.
pub fn is_pipe_ready() -> bool {
    !io::stdin().is_terminal() && poll_stdin()
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn poll_stdin() -> bool {
    let mut stdin = libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 };
    loop {
        // SAFETY: the list has the one entry that is claimed.
        match unsafe { libc::poll(&mut stdin, 1, MILLISECONDS) } {
            -1 if io::Error::last_os_error().kind() == io::ErrorKind::Interrupted => {}
            ready => return ready > 0,
        }
    }
}

#[cfg(windows)]
#[allow(unsafe_code)]
fn poll_stdin() -> bool {
    use std::os::windows::io::AsRawHandle;
    use std::ptr::null_mut;
    use std::thread;
    use std::time::Duration;

    use windows_sys::Win32::System::Pipes::PeekNamedPipe;

    let pipe = io::stdin().as_raw_handle();
    for _ in 0..MILLISECONDS {
        let mut bytes = 0;
        // SAFETY: it is given no buffer, and writes only the count.
        if unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut bytes, null_mut()) } == 0 {
            return io::Error::last_os_error().kind() == io::ErrorKind::BrokenPipe;
        }
        if bytes > 0 {
            return true;
        }
        thread::sleep(Duration::from_millis(1));
    }
    false
}

#[cfg(not(any(unix, windows)))]
fn poll_stdin() -> bool {
    false
}
