//! What a compiled object carries beside its machine code.
//!
//! That is how many functions it has, where each one's entry lies, and the program's source. The plan
//! depends on the source alone, so an executable makes it again.

use intcodec_runtime::compiled::Compiled;

use super::enter::NativeRegion;
use super::plan;
use super::tier::{Job, Native, jobs};
use crate::Program;

type Word = [u8; 4];
/// Stands for the offset of a function that the back end has left out.
const MISSING: u32 = u32::MAX;

/// `offsets` are in the order of [`jobs`].
#[cfg(feature = "object")]
pub fn encode(offsets: &[Option<usize>], source: &[u8]) -> Vec<u8> {
    let offsets = offsets.iter().map(|offset| offset.map_or(MISSING, |offset| offset as u32));
    let words: Vec<Word> =
        [offsets.len() as u32].into_iter().chain(offsets).map(u32::to_le_bytes).collect();
    [words.as_flattened(), source].concat()
}

fn decode(contents: &[u8]) -> Option<(&[Word], Program)> {
    let (count, rest) = contents.split_first_chunk()?;
    let (offsets, source) =
        rest.split_at_checked(u32::from_le_bytes(*count) as usize * size_of::<Word>())?;
    Some((offsets.as_chunks().0, Program::parse(source).ok()?))
}

impl Native {
    /// The program and the code of an object, or why this library cannot run it.
    ///
    /// # Safety
    ///
    /// The object must be one of IntScript.
    #[allow(unsafe_code)]
    pub unsafe fn of_object(compiled: &Compiled) -> Result<Native, String> {
        let (offsets, program) = decode(compiled.contents()?).ok_or("the object is damaged")?;
        let (regions, table) =
            (plan::within_budget(plan::regions(program.commands())), compiled.table());
        let mut code = Vec::new();
        for (row, (job, offset)) in (1..).zip(jobs(&regions).into_iter().zip(offsets)) {
            let offset = u32::from_le_bytes(*offset);
            if offset != MISSING {
                // SAFETY: the version matches, so the table was made from this same plan.
                code.push((job, unsafe {
                    NativeRegion::new(table.code(0, 0), table.code(row, offset as usize))
                }));
            }
        }
        let mut native = Native::new(&program, regions, Box::new(|_: &[Job]| Ok(Vec::new())), 0);
        native.install(code);
        Ok(native)
    }
}
