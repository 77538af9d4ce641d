//! Interpreting for a [`Tally`].

use intcodec_isa::{Mode, return_site};

use super::threaded::Pause;
use crate::tally::{BATCH_STEPS, TakenJump, Tally};
use crate::{Fault, Machine, Ports, Stop};

impl Machine {
    /// Interprets a batch of instructions for a tally, and says whether the run stops there. Whatever it
    /// returns, the tally then has that batch's jumps. The machine must have no compiler and no traps.
    pub fn run_batch(
        &mut self,
        ports: &mut dyn Ports,
        tally: &mut Tally,
    ) -> Result<Option<Stop>, Fault> {
        assert!(self.compiler().is_none() && self.tier.traps.is_none());
        tally.clear_jumps();
        let before = self.steps;
        let pause = self.interpret_counting(ports, tally, BATCH_STEPS as u64 - 1);
        tally.add_steps(self.steps - before);
        let stop = match pause {
            Pause::Output => Some(Stop::Paused),
            Pause::Input => Some(Stop::NeedsInput),
            Pause::Declined => self.step_counting(ports, tally)?,
            Pause::Spent | Pause::Entry => None,
        };
        Ok(stop.or_else(|| ports.wants_pause().then_some(Stop::Paused)))
    }

    fn step_counting(
        &mut self,
        ports: &mut dyn Ports,
        tally: &mut Tally,
    ) -> Result<Option<Stop>, Fault> {
        let (from, before) = (self.ip, self.steps);
        let modes = self.word_at(from).ok().filter(|_| self.will_jump()).map(|jump| jump.modes);
        let stop = self.step(ports)?;
        if self.steps > before {
            tally.count(from);
        }
        if let Some([tested, target, _]) = modes {
            let (to, steps, rb) = (self.ip, tally.steps(), self.rb);
            let holds_site = rb > 0 && self.memory.raw(rb as u64) as u64 == return_site(from);
            let is_computed = target != Mode::Immediate;
            let has_stacked_site = tested == Mode::Immediate && holds_site;
            tally.log(TakenJump { from, to, steps, rb, is_computed, has_stacked_site });
        }
        Ok(stop)
    }
}
