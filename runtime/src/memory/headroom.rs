//! Finding out that the system is running out of memory, while there is still some left.
//!
//! Big integers allocate with no way to fail but an abort. So whatever makes a machine grow is claimed
//! here first. Every so often a claim tries a larger allocation, and frees it at once: if that
//! succeeds, the next claims will fit too, and leave room to compile, to report a fault and to exit.

use std::cell::Cell;
use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use intcodec_isa::Int;

#[cfg(any(unix, windows))]
use super::mapping::Mapping;
use crate::FaultKind;

/// What no claim may take. It holds a sum or a copy of the largest values, which need no claim.
const RESERVE_BYTES: usize = 8 << 20;
/// What may be claimed between two trials.
const CREDIT_BYTES: usize = 1 << 20;
/// An allocator that is short of addresses may take a whole page for the smallest block.
const PAGE_BYTES: usize = 4096;
/// Multiplying, dividing and printing take at most this many times the size of their operands.
const SCRATCH_FACTOR: usize = 32;
/// The addresses that the C library may reserve for a new thread's stack and heap.
const THREAD_BYTES: usize = 136 << 20;
/// What Cranelift takes at most, for each instruction of a region.
const BYTES_PER_INSTRUCTION: usize = 16 << 10;

thread_local!(static CREDIT: Cell<usize> = const { Cell::new(CREDIT_BYTES) });

/// The bytes that threads which compile may still need.
static SET_ASIDE: AtomicUsize = AtomicUsize::new(0);

/// Keeps claims off the memory of a thread that compiles, while it lives.
pub struct CompilerRoom(usize);

impl CompilerRoom {
    /// The room to compile this many instructions, if the system has it.
    pub fn for_instructions(count: usize) -> Option<CompilerRoom> {
        let room = CompilerRoom(THREAD_BYTES + count * BYTES_PER_INSTRUCTION);
        let all = SET_ASIDE.fetch_add(room.0, Ordering::Relaxed) + room.0;
        has_room(all + RESERVE_BYTES).then_some(room)
    }
}

impl Drop for CompilerRoom {
    fn drop(&mut self) {
        SET_ASIDE.fetch_sub(self.0, Ordering::Relaxed);
    }
}

/// Makes sure that the system can spare `bytes`, which are about to be allocated or just have been.
#[inline]
pub fn claim(bytes: usize) -> Result<(), FaultKind> {
    match CREDIT.get().checked_sub(bytes) {
        Some(left) => CREDIT.set(left),
        None => try_allocating(bytes)?,
    }
    Ok(())
}

#[cold]
fn try_allocating(bytes: usize) -> Result<(), FaultKind> {
    let has_room = loop {
        let set_aside = SET_ASIDE.load(Ordering::Relaxed);
        let has_room = has_room(bytes.saturating_add(CREDIT_BYTES + RESERVE_BYTES + set_aside));
        if has_room || set_aside == 0 {
            break has_room;
        }
        // The compiler will give its room back, and a run must not fail for its sake.
        std::thread::sleep(Duration::from_millis(1));
    };
    CREDIT.set(if has_room { CREDIT_BYTES } else { 0 });
    if has_room { Ok(()) } else { Err(FaultKind::OutOfMemory) }
}

/// Asks the system first, which does not disturb the allocator. That may have freed memory to give, too.
fn has_room(bytes: usize) -> bool {
    #[cfg(any(unix, windows))]
    if Mapping::new(bytes / size_of::<i64>(), false).is_some() {
        return true;
    }
    let mut trial = Vec::<u8>::new();
    let has_room = trial.try_reserve_exact(bytes).is_ok();
    // The optimiser would remove an allocation that nothing uses.
    black_box(trial);
    has_room
}

/// The bytes that a value has on the heap.
#[inline]
fn heap_bytes(value: &Int) -> usize {
    let words = value.as_sign_words().1;
    // Two words are held in place.
    if words.len() > 2 { size_of_val(words) } else { 0 }
}

/// Claims the memory of a value that is to be kept.
#[inline]
pub fn claim_value(value: &Int) -> Result<(), FaultKind> {
    match heap_bytes(value) {
        0 => Ok(()),
        bytes => claim(bytes.max(PAGE_BYTES)),
    }
}

/// Claims the memory for multiplying, dividing or printing these values.
#[inline]
pub fn claim_scratch<const N: usize>(values: [&Int; N]) -> Result<(), FaultKind> {
    let bytes = SCRATCH_FACTOR * values.into_iter().map(heap_bytes).sum::<usize>();
    // It is given back at once, so a little can come out of the reserve.
    if bytes <= RESERVE_BYTES / 2 { Ok(()) } else { claim(bytes) }
}

/// Makes room for one more entry.
#[inline]
pub fn reserve_entry<K: Eq + Hash, V, S: BuildHasher>(
    table: &mut HashMap<K, V, S>,
) -> Result<(), FaultKind> {
    if table.len() < table.capacity() {
        return Ok(());
    }
    // The table doubles, and keeps an eighth of its buckets free.
    claim(table.len().saturating_mul(3 * size_of::<(K, V)>()))?;
    table.try_reserve(1).map_err(|_| FaultKind::OutOfMemory)
}

/// Makes room for one more element.
#[inline]
pub fn reserve_element<T>(queue: &mut VecDeque<T>) -> Result<(), FaultKind> {
    if queue.len() < queue.capacity() {
        return Ok(());
    }
    claim(queue.len().saturating_mul(2 * size_of::<T>()))?;
    queue.try_reserve(1).map_err(|_| FaultKind::OutOfMemory)
}

#[cfg(test)]
mod tests {
    use intcodec_isa::MAX_BITS;
    use intcodec_isa::big::ops::DivRem;

    use super::*;

    #[test]
    fn what_no_system_has_is_refused_and_little_is_granted_after_that() {
        assert_eq!(claim(usize::MAX), Err(FaultKind::OutOfMemory));
        assert_eq!(claim(100), Ok(()));
    }

    #[test]
    fn the_scratch_covers_what_the_big_integer_crate_takes() {
        let number = |bits: usize| (Int::ONE << bits) / 3;
        for bits in [1 << 14, 1 << 19, MAX_BITS / 4 + 64] {
            let (long, short) = (number(bits), number(bits / 2));
            let both = heap_bytes(&long) + heap_bytes(&short);
            let jobs: [(&str, usize, &dyn Fn()); 3] = [
                ("product", both, &|| drop(black_box(&long * &short))),
                ("quotient", both, &|| drop(black_box((&long).div_rem(&short)))),
                ("digits", heap_bytes(&long), &|| drop(black_box(long.to_string()))),
            ];
            for (name, bytes, job) in jobs {
                let peak = allocation_counter::measure(job).bytes_max as usize;
                assert!(peak <= SCRATCH_FACTOR * bytes, "{name}, {bits} bits: {}", peak / bytes);
            }
        }
    }
}
