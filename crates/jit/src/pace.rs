//! When to watch and when to compile. Time is counted in interpreted instructions, of all machines.

/// Nothing is watched before this, about the millisecond that a first compilation takes.
const WARM_UP: u64 = 400_000;
/// The shortest and the longest stretch whose jumps are logged before a plan.
const WINDOW: (u64, u64) = (16_000, 256_000);
/// The stretch grows by this for each instruction of the last batch: a large program takes long to
/// show all its hot code.
const WINDOW_PER_INSTRUCTION: u64 = 64;
/// After a plan that found nothing, the rest before the next stretch doubles, up to this.
const MAX_REST: u64 = 2_000_000;
/// The wait for each unit of a plan's effort, which keeps planning a fraction of interpreting.
const STEPS_PER_EFFORT: u64 = 32;
/// The most instructions between reports while jumps are logged; the log holds about their jumps.
const REPORT_INTERVAL: u64 = 4096;
/// The same while nothing is logged or compiled.
const IDLE_INTERVAL: u64 = 65_536;
/// How often a target must be logged before it is compiled, unless the user says.
const DEFAULT_THRESHOLD: u64 = 2;
/// How often a guard may fail between two plans before its code is compiled in another way.
const PATIENCE: u32 = 32;

pub struct Pace {
    threshold: Option<u64>,
    now: u64,
    watch_from: u64,
    plan_at: u64,
    window: u64,
    rest: u64,
    compiling: bool,
}

impl Pace {
    pub fn new(threshold: Option<u64>) -> Pace {
        let mut pace = Pace {
            threshold,
            now: 0,
            watch_from: 0,
            plan_at: 0,
            window: WINDOW.0,
            rest: 0,
            compiling: false,
        };
        if pace.in_background() {
            pace.watch_after(WARM_UP);
        }
        pace
    }

    pub fn in_background(&self) -> bool {
        self.threshold.is_none()
    }

    pub fn is_eager(&self) -> bool {
        self.threshold == Some(0)
    }

    pub fn threshold(&self) -> u64 {
        self.threshold.unwrap_or(DEFAULT_THRESHOLD)
    }

    pub fn patience(&self) -> u32 {
        self.threshold.map_or(PATIENCE, |threshold| threshold.clamp(2, PATIENCE.into()) as u32)
    }

    pub fn interpreted(&mut self, steps: u64) {
        self.now += steps;
    }

    pub fn is_due(&self) -> bool {
        !self.compiling && self.now >= self.plan_at
    }

    /// Whether to log jumps, and how long to go before the next report.
    pub fn watch(&self) -> (bool, u64) {
        match self.threshold {
            Some(threshold) => (true, threshold.saturating_mul(16).clamp(16, REPORT_INTERVAL)),
            None if self.compiling => (false, REPORT_INTERVAL),
            None if self.now < self.watch_from => {
                (false, IDLE_INTERVAL.min(self.watch_from - self.now))
            }
            None => (true, REPORT_INTERVAL),
        }
    }

    /// Notes a plan for `size` instructions, which had to look at `effort` things.
    pub fn planned(&mut self, size: usize, effort: usize) {
        self.compiling = size > 0;
        if !self.in_background() {
            self.plan_at = self.now + effort as u64;
        } else if size > 0 {
            self.window = (size as u64 * WINDOW_PER_INSTRUCTION)
                .max(effort as u64 * STEPS_PER_EFFORT)
                .clamp(WINDOW.0, WINDOW.1);
            self.rest = 0;
        } else {
            self.rest = (self.rest * 2).clamp(WINDOW.0, MAX_REST);
            self.watch_after(self.rest.max(effort as u64 * STEPS_PER_EFFORT));
        }
    }

    pub fn compiled(&mut self) {
        self.compiling = false;
        if self.in_background() {
            self.watch_after(0);
        }
    }

    /// Hot code is being interpreted again, so there is no more reason to rest.
    pub fn code_was_dropped(&mut self) {
        if self.now < self.watch_from {
            self.watch_after(0);
        }
    }

    fn watch_after(&mut self, steps: u64) {
        self.watch_from = self.now + steps;
        self.plan_at = self.watch_from + self.window;
    }
}
