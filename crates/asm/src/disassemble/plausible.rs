//! Second opinions on guessed code.
//!
//! A false guess costs the compiler little, so the discoverer guesses boldly, but only where a
//! computed jump might lead. A reader is misled by data that is shown as code, and also wants to
//! see the code that nothing seems to lead to.

use std::collections::BTreeSet;
use std::ops::Range;

use intcodec_discover::{Graph, Instruction, Taken};
use intcodec_isa::{Mode, Word};

/// How many instructions are looked at to judge a run that no jump is known to reach.
const CONVINCING_RUN: usize = 8;

/// The instructions of `graph`, less those that lead straight to nonsense.
pub fn believable(graph: &Graph, image_len: usize) -> impl Iterator<Item = Instruction> {
    let mut all: Vec<Instruction> = graph.instructions().copied().collect();
    all.sort_by_key(|instruction| instruction.address);
    let mut believed = BTreeSet::new();
    for instruction in all.iter().rev() {
        let next = instruction.end();
        let leads_on = !instruction.falls_through()
            || instruction.target().is_some()
            || believed.contains(&next)
            || graph.stored.contains(&next);
        if leads_on && !is_absurd(instruction, image_len) {
            believed.insert(instruction.address);
        }
    }
    all.into_iter().filter(move |instruction| believed.contains(&instruction.address))
}

fn is_absurd(instruction: &Instruction, image_len: usize) -> bool {
    let Instruction { word, operands, .. } = *instruction;
    let is_odd_jump = instruction.taken() == Taken::Always
        && word.modes[1] == Mode::Position
        && instruction.constant(0).is_some_and(|tested| !matches!(tested, 0 | 1));
    // Data is full of small numbers, so an instruction without mode digits must name nearby cells.
    let limit = if word.encode() < 100 { 2 * image_len as i64 } else { i64::MAX };
    let is_odd_address = |(operand, mode): (Option<i64>, Mode)| {
        mode == Mode::Position && operand.is_some_and(|address| !(0..=limit).contains(&address))
    };
    is_odd_jump || operands.into_iter().zip(word.modes).any(is_odd_address)
}

/// Where long runs of instructions start, in the stretches of `data`.
pub fn stray_runs(cells: &[i64], data: impl Iterator<Item = Range<usize>>) -> Vec<u64> {
    let mut starts = Vec::new();
    for stretch in data {
        let cells = &cells[..stretch.end];
        let mut address = stretch.start;
        while address < cells.len() {
            let run = || words(&cells[address..]);
            if is_convincing(&run().take(CONVINCING_RUN).collect::<Vec<Word>>()) {
                starts.push(address as u64);
                address += run().map(|word| word.opcode.size()).sum::<usize>();
            } else {
                address += 1;
            }
        }
    }
    starts
}

fn is_convincing(run: &[Word]) -> bool {
    // Text and tables of small numbers decode too, but never to words of four digits.
    let long_words = run.iter().filter(|word| word.encode() >= 1000).count();
    let needed = if run.len() == CONVINCING_RUN { CONVINCING_RUN / 4 } else { CONVINCING_RUN / 2 };
    // A small number just before the code would swallow its first instruction.
    long_words >= needed && run[0].encode() >= 100
}

/// The well-formed instructions that `cells` start with.
fn words(mut cells: &[i64]) -> impl Iterator<Item = Word> {
    std::iter::from_fn(move || {
        let first = *cells.first()?;
        let word = Word::decode(first).ok().filter(|word| word.encode() == first)?;
        cells = cells.get(word.opcode.size()..)?;
        (!word.writes_immediate()).then_some(word)
    })
}
