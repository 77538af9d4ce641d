//! The microcontrollers, and the firmware built for each.

use std::fmt::{self, Display};
use std::str::FromStr;

/// A microcontroller for which the firmware ships built.
#[derive(Clone, Copy, Debug)]
pub struct Mcu {
    /// Its name for `--mcu`, avr-gcc and avrdude.
    pub name: &'static str,
    /// The bytes of flash below the boot loader.
    pub flash: usize,
    /// The interpreter, as it lies in flash from address 0.
    pub firmware: &'static [u8],
    /// How the firmware divides the RAM.
    pub ram: Ram,
    /// avrdude's name for the protocol of its Arduino boot loader.
    programmer: &'static str,
}

/// Bytes of RAM, as `scripts/firmware` measured them.
#[derive(Clone, Copy, Debug)]
pub struct Ram {
    /// All that there is.
    pub size: usize,
    /// The arena for written cells.
    pub cells: usize,
    /// The other variables.
    pub variables: usize,
    /// A bound on the stack.
    pub stack: usize,
}

impl Mcu {
    /// The Uno's. Its boot loader takes 512 bytes, but that of older Nanos takes 2 KB.
    pub const ATMEGA328P: Mcu = Mcu {
        name: "atmega328p",
        flash: (32 - 2) << 10,
        firmware: include_bytes!("../firmware/built/atmega328p.bin"),
        ram: include!("../firmware/built/atmega328p.ram"),
        programmer: "arduino",
    };

    /// The Mega's.
    pub const ATMEGA2560: Mcu = Mcu {
        name: "atmega2560",
        flash: (256 - 8) << 10,
        firmware: include_bytes!("../firmware/built/atmega2560.bin"),
        ram: include!("../firmware/built/atmega2560.ram"),
        programmer: "wiring",
    };

    /// Every microcontroller.
    pub const ALL: [Mcu; 2] = [Mcu::ATMEGA328P, Mcu::ATMEGA2560];

    /// The command that uploads `file` through the boot loader on `port`.
    pub fn upload_command(&self, file: &str, port: &str) -> String {
        let Mcu { name, programmer, .. } = self;
        let is_plain = |c: char| c.is_alphanumeric() || "_-+.,/:".contains(c);
        let mut write = format!("flash:w:{file}:i");
        if !write.chars().all(is_plain) {
            write = format!("'{}'", write.replace('\'', r"'\''"));
        }
        format!("avrdude -p {name} -c {programmer} -P {port} -b 115200 -D -U {write}")
    }
}

impl Display for Mcu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl FromStr for Mcu {
    type Err = String;

    fn from_str(name: &str) -> Result<Mcu, String> {
        Mcu::ALL.into_iter().find(|mcu| mcu.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = Mcu::ALL.map(|mcu| mcu.name).join(" or ");
            format!("unknown microcontroller `{name}`; expected {known}")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_upload_command_quotes_for_the_shell() {
        assert_eq!(
            Mcu::ATMEGA2560.upload_command("it's here.hex", "COM3"),
            r"avrdude -p atmega2560 -c wiring -P COM3 -b 115200 -D -U 'flash:w:it'\''s here.hex:i'"
        );
    }
}
