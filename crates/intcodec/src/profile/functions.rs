//! The steps of each function, and of each path of calls that leads to one.

use intcodec_runtime::AddressMap;

use crate::machine::signed;

/// Past this many paths, a new one counts with its caller's.
const MAX_PATHS: usize = 1 << 16;

/// What a function has come to in a [`Profile`](crate::Profile).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Function {
    /// The address that it is called at, or at which the run began.
    pub address: i64,
    /// How often it was called.
    pub calls: u64,
    /// The instructions that ran while it was the innermost.
    pub own_steps: u64,
    /// Those and its callees'. Recursion counts none twice.
    pub total_steps: u64,
}

#[derive(Clone, Debug, Default)]
struct Record {
    /// It lacks the total of the calls in progress.
    function: Function,
    /// How many of those there are, and the step at which the first began.
    active: u64,
    since: u64,
}

/// A chain of calls. One to a function that is in the chain leads back there, so recursion adds none.
#[derive(Clone, Debug)]
struct Path {
    record: usize,
    caller: Option<usize>,
    steps: u64,
    /// The address of each callee, in order, with its record and its path.
    callees: Vec<(u64, Frame)>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Frame {
    record: usize,
    path: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Functions {
    records: Vec<Record>,
    record_at: AddressMap<Option<usize>>,
    paths: Vec<Path>,
    /// The innermost function, and those that wait for it.
    current: Frame,
    callers: Vec<Frame>,
    /// The steps that have been given to a function.
    steps: u64,
}

impl Functions {
    /// Takes the code at an address for the outermost function, unless there is one.
    pub fn begin_at(&mut self, address: u64) {
        if self.paths.is_empty() {
            let record = self.record_of(address);
            self.records[record].active = 1;
            self.paths.push(Path { record, caller: None, steps: 0, callees: Vec::new() });
        }
    }

    /// Gives the innermost function the instructions up to this step.
    #[inline]
    pub fn advance_to(&mut self, steps: u64) {
        let more = steps - std::mem::replace(&mut self.steps, steps);
        self.records[self.current.record].function.own_steps += more;
        self.paths[self.current.path].steps += more;
    }

    #[inline]
    pub fn call(&mut self, address: u64) {
        let known = &self.paths[self.current.path].callees;
        let callee = match known.binary_search_by_key(&address, |callee| callee.0) {
            Ok(index) => known[index].1,
            Err(index) => self.add_callee(address, index),
        };
        self.callers.push(std::mem::replace(&mut self.current, callee));
        let record = &mut self.records[callee.record];
        record.since = if record.active == 0 { self.steps } else { record.since };
        record.active += 1;
        record.function.calls += 1;
    }

    #[inline]
    pub fn leave(&mut self) {
        let Some(caller) = self.callers.pop() else { return };
        let record = &mut self.records[std::mem::replace(&mut self.current, caller).record];
        record.active -= 1;
        record.function.total_steps +=
            if record.active == 0 { self.steps - record.since } else { 0 };
    }

    #[cold]
    fn add_callee(&mut self, address: u64, index: usize) -> Frame {
        let (record, caller) = (self.record_of(address), self.current.path);
        let earlier = self.chain(caller).find(|&path| self.paths[path].record == record);
        let path = match earlier {
            Some(path) => path,
            None if self.paths.len() == MAX_PATHS => caller,
            None => {
                self.paths.push(Path {
                    record,
                    caller: Some(caller),
                    steps: 0,
                    callees: Vec::new(),
                });
                self.paths.len() - 1
            }
        };
        self.paths[caller].callees.insert(index, (address, Frame { record, path }));
        Frame { record, path }
    }

    fn record_of(&mut self, address: u64) -> usize {
        *self.record_at.entry(address).get_or_insert_with(|| {
            let function = Function { address: signed(address), ..Function::default() };
            self.records.push(Record { function, ..Record::default() });
            self.records.len() - 1
        })
    }

    /// A path and those of its callers.
    fn chain(&self, path: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(path), |&path| self.paths[path].caller)
    }

    pub fn list(&self) -> impl Iterator<Item = Function> {
        self.records.iter().map(|&Record { function, active, since }| {
            let running = if active > 0 { self.steps - since } else { 0 };
            Function { total_steps: function.total_steps + running, ..function }
        })
    }

    pub fn stacks(&self) -> impl Iterator<Item = (Vec<i64>, u64)> {
        self.paths.iter().enumerate().filter(|(_, path)| path.steps > 0).map(|(index, path)| {
            let address = |path: usize| self.records[self.paths[path].record].function.address;
            let mut stack: Vec<i64> = self.chain(index).map(address).collect();
            stack.reverse();
            (stack, path.steps)
        })
    }
}
