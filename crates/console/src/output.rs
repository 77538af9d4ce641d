//! Buffered standard output.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use intcodec_isa::Int;

use crate::options::Encoding;
use crate::twos_complement;

const BUFFER_BYTES: usize = 1 << 16;
const MAX_OPEN_LINE_BYTES: usize = 256;
const TERMINAL_FLUSH_INTERVAL: Duration = Duration::from_millis(25);

/// Whether an output's path stands for standard output.
pub fn names_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path)
}

/// Bytes on their way out, and the first error, after which nothing more is written.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    last_flushed: Option<u8>,
    /// The flushed text after the last line end, up to a limit.
    open_line: Vec<u8>,
    /// The start of an unfinished character, held back from a Windows console.
    held: Vec<u8>,
    error: Option<io::Error>,
}

impl Buffer {
    #[inline(never)]
    fn flush(&mut self) {
        if self.error.is_none() && !self.bytes.is_empty() {
            let mut stdout = io::stdout().lock();
            // A Windows console takes only text. Files and pipes take every byte as it is.
            let text = (cfg!(windows) && stdout.is_terminal())
                .then(|| as_text(&mut self.held, &self.bytes));
            let bytes = text.as_ref().map_or(&self.bytes[..], String::as_bytes);
            self.error = stdout.write_all(bytes).and_then(|()| stdout.flush()).err();
        }
        let tail = &self.bytes[self.bytes.len().saturating_sub(MAX_OPEN_LINE_BYTES)..];
        self.open_line.extend_from_slice(tail);
        let start = self.open_line.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        self.open_line.drain(..start.max(self.open_line.len().saturating_sub(MAX_OPEN_LINE_BYTES)));
        self.last_flushed = self.last_byte();
        self.bytes.clear();
    }

    fn last_byte(&self) -> Option<u8> {
        self.bytes.last().copied().or(self.last_flushed)
    }
}

/// What is held and then `bytes`, with U+FFFD for what is not UTF-8. An unfinished character is held back.
fn as_text(held: &mut Vec<u8>, bytes: &[u8]) -> String {
    held.extend_from_slice(bytes);
    let last = held.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
    let is_unfinished = str::from_utf8(last).is_err_and(|error| error.error_len().is_none());
    let whole = held.len() - if is_unfinished { last.len() } else { 0 };
    String::from_utf8_lossy(held.drain(..whole).as_slice()).into()
}

/// Appends a value that is not simply a byte.
#[inline(never)]
fn encode_small(value: i64, encoding: Encoding, bytes: &mut Vec<u8>) {
    match encoding {
        Encoding::ByteLines => twos_complement::encode(&value.into(), bytes),
        Encoding::Utf8 if let Some(character) = value.try_into().ok().and_then(char::from_u32) => {
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        _ => {
            bytes.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
            bytes.push(b'\n');
        }
    }
}

enum Sink {
    Private(Buffer),
    /// Native code may compute for ever without a call, so for a terminal a thread does the flushing.
    Timed(Arc<Mutex<Buffer>>),
}

fn lock(buffer: &Mutex<Buffer>) -> MutexGuard<'_, Buffer> {
    buffer.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Sink {
    fn timed() -> Option<Sink> {
        let buffer = Arc::<Mutex<Buffer>>::default();
        let watched = Arc::downgrade(&buffer);
        let flusher = move || {
            while let Some(buffer) = watched.upgrade() {
                lock(&buffer).flush();
                thread::sleep(TERMINAL_FLUSH_INTERVAL);
            }
        };
        thread::Builder::new().spawn(flusher).ok().map(|_| Sink::Timed(buffer))
    }
}

pub(crate) struct Output {
    sink: Sink,
    encoding: Encoding,
    broken: bool,
}

impl Output {
    pub fn new(encoding: Encoding) -> Output {
        let timed = io::stdout().is_terminal().then(Sink::timed).flatten();
        Output { sink: timed.unwrap_or(Sink::Private(Buffer::default())), encoding, broken: false }
    }

    #[inline(always)]
    fn with_buffer(&mut self, action: impl FnOnce(&mut Buffer)) {
        let mut guard;
        let buffer = match &mut self.sink {
            Sink::Private(buffer) => buffer,
            Sink::Timed(shared) => {
                guard = lock(shared);
                &mut *guard
            }
        };
        action(buffer);
        if buffer.bytes.len() >= BUFFER_BYTES {
            buffer.flush();
        }
        self.broken = buffer.error.is_some();
    }

    #[inline]
    pub fn small(&mut self, value: i64) {
        let encoding = self.encoding;
        self.with_buffer(|Buffer { bytes, .. }| match (value, encoding) {
            (0..=255, Encoding::Ascii | Encoding::Bytes) | (0..=127, Encoding::Utf8) => {
                bytes.push(value as u8);
            }
            _ => encode_small(value, encoding, bytes),
        });
    }

    pub fn value(&mut self, value: &Int) {
        match (i64::try_from(value), self.encoding) {
            (Ok(small), _) => self.small(small),
            (_, Encoding::ByteLines) => {
                self.with_buffer(|buffer| twos_complement::encode(value, &mut buffer.bytes));
            }
            _ => self.with_buffer(|buffer| _ = writeln!(buffer.bytes, "{value}")),
        }
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.with_buffer(|buffer| buffer.bytes.extend_from_slice(bytes));
    }

    /// Writes `text` on a line of its own, even after unfinished text.
    pub fn line(&mut self, text: &str) {
        let start = if self.is_mid_line() { "\n" } else { "" };
        self.bytes(format!("{start}{text}\n").as_bytes());
    }

    pub fn flush(&mut self) {
        self.with_buffer(Buffer::flush);
    }

    #[inline]
    pub fn is_broken(&self) -> bool {
        self.broken
    }

    /// Whether what was last written leaves its line unfinished.
    fn is_mid_line(&mut self) -> bool {
        let mut last = None;
        self.with_buffer(|buffer| last = buffer.last_byte());
        last.is_some_and(|last| last != b'\n')
    }

    /// Whether the flushed output leaves its line unfinished. The caller must then end that line.
    pub fn take_open_line(&mut self) -> bool {
        let is_open = self.is_mid_line();
        self.with_buffer(|buffer| buffer.last_flushed = None);
        is_open
    }

    /// The flushed text that a terminal shows before the cursor. The caller must then end that line.
    pub fn take_prompt(&mut self) -> String {
        let mut line = Vec::new();
        if io::stdout().is_terminal() {
            self.with_buffer(|buffer| {
                (line, buffer.last_flushed) = (std::mem::take(&mut buffer.open_line), None)
            });
        }
        String::from_utf8_lossy(&line).replace(|c: char| c.is_control() && c != '\x1B', " ")
    }

    pub fn close(mut self) -> io::Result<()> {
        self.flush();
        let mut error = None;
        self.with_buffer(|buffer| error = buffer.error.take());
        error.map_or(Ok(()), Err)
    }
}

#[test]
fn a_console_gets_whole_characters() {
    let mut held = Vec::new();
    let pieces = [&b"a\xE9b\xE2\x98"[..], b"\x83\xFF", b"\xC3", b"c"];
    assert_eq!(
        pieces.map(|piece| as_text(&mut held, piece)),
        ["a\u{FFFD}b", "☃\u{FFFD}", "", "\u{FFFD}c"]
    );
}
