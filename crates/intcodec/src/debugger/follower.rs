//! The profile of a run so far. Compiled code counts nothing, so a copy of the machine is interpreted behind it.

use super::history::History;
use super::moment::{Moment, Observer};
use crate::error::Result;
use crate::host::Host;
use crate::profile::Profile;

/// So many steps can be undone before the run has to be counted from its beginning again.
const LAG: u64 = 1 << 16;

/// It has no copies until it is asked for a profile. From then on they only have to catch up.
#[derive(Default)]
pub struct Follower {
    lagging: Option<Box<Counted>>,
    leading: Option<Box<Counted>>,
}

/// A moment, with the profile of all that led to it.
#[derive(Clone)]
struct Counted {
    moment: Moment,
    profile: Profile,
}

impl Follower {
    /// The profile at the step `goal`, unless the host interrupts.
    pub fn catch_up(
        &mut self,
        history: &History,
        goal: u64,
        host: &mut dyn Host,
    ) -> Result<Option<&Profile>> {
        let lagging = self.lagging.get_or_insert_with(|| {
            Box::new(Counted { moment: history.beginning().clone(), profile: Profile::new() })
        });
        if goal - lagging.moment.steps() > 2 * LAG {
            self.leading = None;
            if !lagging.advance(history, goal - LAG, host)? {
                return Ok(None);
            }
        }
        let leading = self.leading.get_or_insert_with(|| lagging.clone());
        Ok(leading.advance(history, goal, host)?.then_some(&leading.profile))
    }

    /// Drops the copies that have gone past a step.
    pub fn forget_after(&mut self, step: u64) {
        for copy in [&mut self.lagging, &mut self.leading] {
            copy.take_if(|copy| copy.moment.steps() > step);
        }
    }
}

impl Counted {
    /// Runs to the step `goal`, and says whether it has got there.
    fn advance(&mut self, history: &History, goal: u64, host: &mut dyn Host) -> Result<bool> {
        let Counted { moment, profile } = self;
        let observer = &mut Observer { host, wants_outputs: false };
        while moment.steps() < goal {
            if observer.host.is_interrupted() {
                return Ok(false);
            }
            let steps = history.catch_up(moment)?.min(goal) - moment.steps();
            moment.drive(steps, &history.inputs, observer, |core, ports| {
                profile.run_batch(core, ports)
            })?;
        }
        Ok(true)
    }
}
