//! The lines that a board sends.

/// A line from the board.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Get(i64),
    Set(i64, i64),
    Input,
    Output(i64),
    Halt,
    Error(String),
    /// The first line after a reset.
    Greeting,
    /// How many instructions the run took.
    Count(u64),
    /// The checksum of the program in flash, if there is one. Only our firmware sends this and
    /// the next two.
    Program(Option<u32>),
    /// A request for the next number of the patches.
    Patch,
    /// The value of the cell that the host asked for after the halt.
    Cell(i64),
    /// Any other `INFO`.
    Remark,
}

impl Message {
    /// Reads a line, or returns `None` if it is not of the protocol.
    pub fn parse(line: &[u8]) -> Option<Message> {
        let line = String::from_utf8_lossy(line.trim_ascii());
        // A reset may leave a few stray bytes, or half a line, before the greeting.
        if line.ends_with("INFO connection_established") {
            return Some(Message::Greeting);
        }
        // A lost line end would otherwise hide a message inside an `INFO`.
        if line.contains(|c: char| c.is_control() && c != '\t') {
            return None;
        }
        let words: Vec<&str> = line.split_ascii_whitespace().collect();
        Some(match words[..] {
            ["GET", address] => Message::Get(address.parse().ok()?),
            ["SET", address, value] => Message::Set(address.parse().ok()?, value.parse().ok()?),
            ["INPUT"] => Message::Input,
            ["OUTPUT", value] => Message::Output(value.parse().ok()?),
            ["HALT"] => Message::Halt,
            ["ERROR", ref cause @ ..] => Message::Error(cause.join(" ")),
            ["INFO", "instruct_count_final", count] => {
                count.parse().map_or(Message::Remark, Message::Count)
            }
            ["INFO", "intcodec_program", "any"] => Message::Program(None),
            ["INFO", "intcodec_program", sum] => Message::Program(Some(sum.parse().ok()?)),
            ["INFO", "intcodec_patch"] => Message::Patch,
            ["INFO", "intcodec_cell", value] => Message::Cell(value.parse().ok()?),
            ["INFO", ..] => Message::Remark,
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_may_be_padded_with_zeros() {
        assert_eq!(Message::parse(b"SET 000000000007 -000000000013"), Some(Message::Set(7, -13)));
    }

    #[test]
    fn only_ascii_blanks_are_blanks() {
        for line in ["\u{a0}HALT", "OUTPUT\u{a0}1", "HALT\u{85}", "HALT\u{b}"] {
            assert_eq!(Message::parse(line.as_bytes()), None, "{line:?}");
        }
    }

    #[test]
    fn damaged_lines_are_no_messages() {
        for line in ["GET", "GET 1 2", "OUTPUT 1x", "SET 1", "HALTED", "INFO a\rOUTPUT 1", "12"] {
            assert_eq!(Message::parse(line.as_bytes()), None, "{line}");
        }
    }
}
