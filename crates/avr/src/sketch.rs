//! Self-contained Arduino sketches.

use crate::pack::pack;
use crate::{Build, Mcu, Overflow};

/// The firmware's source, in the order in which `atmega.c` includes it.
const PARTS: [&str; 8] = [
    include_str!("../firmware/sketch.h"),
    include_str!("../firmware/value.h"),
    include_str!("../firmware/program.h"),
    include_str!("../firmware/link.h"),
    include_str!("../firmware/memory.h"),
    include_str!("../firmware/step.h"),
    include_str!("../firmware/fast.h"),
    include_str!("../firmware/run.h"),
];

/// The flash left for the Arduino core, and for another compiler's idea of the firmware.
const CORE_BYTES: usize = 1536;

/// avr-gcc allows no larger array.
const MAX_ARRAY_BYTES: usize = i16::MAX as usize;

/// A sketch that runs `program`, or else its host's, on any board with at least the flash of `mcu`.
pub fn sketch(program: Option<&[i64]>, mcu: &Mcu, overflow: Overflow) -> Build {
    let room = (mcu.flash - mcu.firmware.len() - CORE_BYTES).min(MAX_ARRAY_BYTES);
    let packed = pack(program, overflow, room);
    let row = |bytes: &[u8]| bytes.iter().map(|byte| format!(" {byte},")).collect::<String>();
    let array: String =
        packed.bytes.chunks(24).map(|bytes| format!("   {}\n", row(bytes))).collect();
    let interpreter = PARTS.join("\n");
    let purpose =
        if program.is_some() { "with its program" } else { "for the program of its host" };
    let text = format!(
        "\
// An Intcode interpreter {purpose}, made by intcodec.
// It talks on Serial at 115200 baud.

#include <Arduino.h>
#include <setjmp.h>
#include <stdint.h>
#include <string.h>

// The Arduino IDE adds no prototypes for what is in a namespace.
namespace intcode {{

static const uint8_t packed_program[] PROGMEM = {{
{array}}};

{interpreter}
}} // namespace intcode

void setup() {{
    Serial.begin(115200);
    while (!Serial) {{}}
}}

void loop() {{ intcode::serve(); }}
"
    );
    Build { text, program_bytes: packed.bytes.len(), cells_in_flash: packed.cells_in_flash }
}
