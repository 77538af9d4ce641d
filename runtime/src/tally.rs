//! A count of each instruction by its address, and a log of the jumps that were taken.

use std::collections::BTreeMap;

/// The most instructions in one batch, which bounds the log.
pub(crate) const BATCH_STEPS: usize = 1024;
/// The addresses below this are kept in an array, which is all that the threaded interpreter counts in.
const NEAR_LIMIT: u64 = 1 << 21;

/// A value for each address of code, which starts as the default.
#[derive(Clone, Debug, Default)]
pub struct AddressMap<T> {
    near: Vec<T>,
    far: BTreeMap<u64, T>,
}

impl<T: Default> AddressMap<T> {
    /// The value of an address.
    #[inline]
    pub fn entry(&mut self, address: u64) -> &mut T {
        if address < self.near.len() as u64 {
            &mut self.near[address as usize]
        } else {
            self.add(address)
        }
    }

    #[cold]
    fn add(&mut self, address: u64) -> &mut T {
        if address >= NEAR_LIMIT {
            return self.far.entry(address).or_default();
        }
        self.near.resize_with((address as usize + 1).next_power_of_two(), T::default);
        &mut self.near[address as usize]
    }

    /// Its values in order, some of which are still the default.
    pub fn iter(&self) -> impl Iterator<Item = (u64, &T)> {
        (0..).zip(&self.near).chain(self.far.iter().map(|(&address, value)| (address, value)))
    }
}

/// A jump that was taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct TakenJump {
    /// Its address.
    pub from: u64,
    /// Its target.
    pub to: u64,
    /// The [steps](Tally::steps) up to and with it.
    pub steps: u64,
    /// The relative base.
    pub rb: i64,
    /// Whether it read its target from another cell.
    pub is_computed: bool,
    /// Whether it is unconditional, and the cell at `rb` holds the address after it.
    pub has_stacked_site: bool,
}

/// What the counted runs of a machine have come to.
#[derive(Clone, Debug)]
pub struct Tally {
    counts: AddressMap<u64>,
    steps: u64,
    /// The steps at which the threaded interpreter's fuel will be 0.
    horizon: u64,
    jumps: Box<[TakenJump; BATCH_STEPS]>,
    jump_count: usize,
}

impl Default for Tally {
    fn default() -> Tally {
        let jumps = Box::new([TakenJump::default(); _]);
        Tally { counts: AddressMap::default(), steps: 0, horizon: 0, jumps, jump_count: 0 }
    }
}

impl Tally {
    /// The instructions that have run.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Each address that has run, in order, with how often.
    pub fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        self.counts.iter().map(|(address, &count)| (address, count)).filter(|entry| entry.1 > 0)
    }

    /// The jumps of the last batch.
    pub fn jumps(&self) -> &[TakenJump] {
        &self.jumps[..self.jump_count]
    }

    /// The count of an address, unless the reference interpreter must make room for it.
    #[inline(always)]
    pub(crate) fn counter(&mut self, address: u64) -> Option<&mut u64> {
        self.counts.near.get_mut(usize::try_from(address).ok()?)
    }

    /// Notes that the threaded interpreter has done some steps of this batch, and goes on with this much fuel.
    #[inline]
    pub(crate) fn refuel(&mut self, done: u64, fuel: u64) {
        self.horizon = self.steps + done + fuel;
    }

    /// Logs a jump of the threaded interpreter, which leaves it `fuel`.
    #[inline(always)]
    pub(crate) fn log_at(&mut self, fuel: u64, jump: TakenJump) {
        self.log(TakenJump { steps: self.horizon - fuel, ..jump });
    }

    /// Starts a batch.
    pub(crate) fn clear_jumps(&mut self) {
        self.jump_count = 0;
    }

    /// Notes the steps of the threaded interpreter, which has counted their addresses.
    pub(crate) fn add_steps(&mut self, steps: u64) {
        self.steps += steps;
    }

    /// Notes a step of the reference interpreter.
    pub(crate) fn count(&mut self, address: u64) {
        *self.counts.entry(address) += 1;
        self.steps += 1;
    }

    #[inline(always)]
    pub(crate) fn log(&mut self, jump: TakenJump) {
        self.jumps[self.jump_count % BATCH_STEPS] = jump;
        self.jump_count += 1;
    }
}
