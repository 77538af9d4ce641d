//! The terminal while a picture has it.

use std::io::{self, Write};

use crossterm::cursor::{Hide, MoveTo, Show};
use crossterm::style::Print;
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{execute, queue};

/// The size of a terminal that tells none.
const USUAL_SIZE: (u16, u16) = (80, 24);

/// Raw mode and the alternate screen, which end when it is dropped.
pub struct Terminal {
    shown: Vec<String>,
    size: (usize, usize),
}

/// The terminal's columns and rows.
pub fn size() -> (usize, usize) {
    let (columns, rows) = terminal::size().ok().filter(|size| size.0 > 0).unwrap_or(USUAL_SIZE);
    (columns.into(), rows.into())
}

impl Terminal {
    pub fn take() -> io::Result<Terminal> {
        terminal::enable_raw_mode()?;
        let terminal = Terminal { shown: Vec::new(), size: (0, 0) };
        execute!(io::stdout(), EnterAlternateScreen, Hide)?;
        Ok(terminal)
    }

    /// Writes the lines that have changed.
    pub fn show(&mut self, lines: Vec<String>) -> io::Result<()> {
        let mut out = Vec::new();
        if std::mem::replace(&mut self.size, size()) != self.size || lines.len() < self.shown.len()
        {
            self.shown.clear();
            queue!(out, Clear(ClearType::All))?;
        }
        for (row, line) in (0..).zip(&lines) {
            if self.shown.get(usize::from(row)) != Some(line) {
                queue!(out, MoveTo(0, row), Clear(ClearType::CurrentLine), Print(line))?;
            }
        }
        self.shown = lines;
        io::stdout().write_all(&out).and_then(|()| io::stdout().flush())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        // A terminal that has gone needs no restoring.
        let _ = execute!(io::stdout(), Show, LeaveAlternateScreen);
        let _ = terminal::disable_raw_mode();
    }
}
