//! Serial lines: the host prints and answers just what a plain reading of the protocol asks for,
//! and ends in time. Neither bytes from before the reset nor the size of the reads change a run.

#![no_main]

#[path = "../../crates/avr/tests/host/scripted.rs"]
mod scripted;

use std::collections::HashMap;

use scripted::{GREETING, PROGRAM, Step, TIMEOUT, serve};

/// Bytes from 0xf0 up stand for these, so that mutations soon make whole conversations.
const PHRASES: [&str; 15] = [
    GREETING,
    "GET ",
    "SET 1 ",
    "INPUT\r\n",
    "OUTPUT ",
    "HALT\r\n",
    "ERROR ",
    "INFO ",
    "INFO intcodec_program any\r\n",
    "INFO intcodec_patch\r\n",
    "INFO intcodec_cell ",
    "INFO instruct_count_final ",
    "2147483647",
    "\u{a0}",
    "\r\n",
];

fn expand(bytes: &[u8]) -> Vec<u8> {
    let phrase = |byte: u8| PHRASES.get(usize::from(byte.checked_sub(0xf0)?));
    bytes.iter().flat_map(|&byte| phrase(byte).map_or(vec![byte], |&text| text.into())).collect()
}

/// Adds the outputs and answers that `run` asks for. Returns `Some` if it halts.
fn read_plainly(run: &[u8], outputs: &mut Vec<i64>, answers: &mut String) -> Option<()> {
    let number = |word: &[u8]| str::from_utf8(word).ok()?.parse::<i64>().ok();
    let address = |word: &[u8]| number(word).filter(|cell| (0..1 << 31).contains(cell));
    let (mut cells, mut has_done_io) = (HashMap::new(), false);
    for line in run.split_inclusive(|&byte| byte == b'\n') {
        let line = line.strip_suffix(b"\n")?.trim_ascii();
        let words: Vec<_> =
            line.split(|byte| b" \t".contains(byte)).filter(|w| !w.is_empty()).collect();
        let is_greeting = line.ends_with(GREETING.trim_end().as_bytes());
        if is_greeting || words == [&b"INFO"[..], b"intcodec_program", b"any"] {
            cells.clear();
            (!has_done_io).then_some(())?;
            continue;
        }
        match words[..] {
            _ if String::from_utf8_lossy(&words.join(&b' ')).contains(char::is_control) => {
                return None;
            }
            [b"GET", cell] => {
                let cell = address(cell)?;
                let value = cells.get(&cell).or(PROGRAM.get(cell as usize));
                *answers += &format!("{}\n", value.unwrap_or(&0));
            }
            [b"SET", cell, value] => _ = cells.insert(address(cell)?, number(value)?),
            [b"INPUT"] => *answers += "42\n",
            [b"OUTPUT", value] => outputs.push(number(value)?),
            [b"HALT"] => return Some(()),
            [b"INFO", b"intcodec_program", _] => return None,
            [b"INFO", b"intcodec_cell", value] => _ = number(value)?,
            [] | [b"INFO", ..] => {}
            _ => return None,
        }
        has_done_io |= matches!(words[..], [b"INPUT" | b"OUTPUT", ..]);
    }
    None
}

libfuzzer_sys::fuzz_target!(|input: (u8, bool, &[u8], &[u8])| {
    let (read_size, has_dtr, stale, run) = input;
    let (stale, run) = (expand(stale), [GREETING.into(), expand(run)].concat());
    let reads = |bytes: &[u8]| -> Vec<Step> {
        bytes.chunks(usize::from(read_size) + 1).map(|read| Step::Send(read.into())).collect()
    };
    let reset = if has_dtr { Step::AwaitReset } else { Step::Await("") };

    for (patches, peeks) in [(&[][..], &[][..]), (&[(1, 7)], &[1, 9])] {
        let clean =
            serve(vec![Step::Pause(1500), Step::Send(run.clone())], has_dtr, patches, peeks);
        let script = [reads(&stale), vec![reset.clone(), Step::Pause(1500)], reads(&run)].concat();
        let rough = serve(script, has_dtr, patches, peeks);
        assert_eq!((&rough.outputs, &rough.answers), (&clean.outputs, &clean.answers));
        assert_eq!(format!("{:?}", rough.outcome), format!("{:?}", clean.outcome));
        assert!(rough.elapsed < 2 * TIMEOUT);
        if let Err(error) = &rough.outcome {
            assert!(!error.to_string().contains(char::is_control), "{error:?}");
        }

        // The host takes far longer lines for noise.
        if patches.is_empty() && run.len() < 4096 {
            let (mut outputs, mut answers) = (Vec::new(), String::new());
            let halts = read_plainly(&run, &mut outputs, &mut answers).is_some();
            assert_eq!(
                (clean.outputs, clean.answers, clean.outcome.is_ok()),
                (outputs, answers, halts)
            );
        }
    }
});
