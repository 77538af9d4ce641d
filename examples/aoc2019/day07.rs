//! Five machines in a ring, in every order.

use intcodec::{Event, Machine, Program};

use crate::{Result, Solution};

pub fn solve(program: &Program) -> Result<Solution> {
    let first = strongest(program, &mut [0, 1, 2, 3, 4], 0)?;
    Ok(Solution::new(first, strongest(program, &mut [5, 6, 7, 8, 9], 0)?))
}

/// The best signal over the orders of `phases` that keep the first `fixed` in place.
fn strongest(program: &Program, phases: &mut [i64], fixed: usize) -> Result<i64> {
    if fixed == phases.len() {
        return amplify(program, phases);
    }
    let mut best = i64::MIN;
    for next in fixed..phases.len() {
        phases.swap(fixed, next);
        best = best.max(strongest(program, phases, fixed + 1)?);
        phases.swap(fixed, next);
    }
    Ok(best)
}

/// Passes the signal round until an amplifier halts. A plain chain does so after one lap.
fn amplify(program: &Program, phases: &[i64]) -> Result<i64> {
    let mut ring: Vec<Machine> = phases.iter().map(|_| program.start()).collect();
    for (amplifier, phase) in ring.iter_mut().zip(phases) {
        amplifier.push(phase);
    }
    let mut signal = 0;
    loop {
        for amplifier in &mut ring {
            match amplifier.push(signal).run()? {
                Event::Output(amplified) => signal = amplified,
                Event::Halted => return Ok(signal),
                Event::NeedsInput => return Err("an amplifier swallowed the signal".into()),
            }
        }
    }
}

#[test]
fn the_best_order_puts_the_largest_digit_first() {
    // Writes 10 * signal + phase.
    let program = Program::parse("3,20, 3,21, 1002,21,10,21, 1,20,21,21, 4,21, 99").unwrap();
    assert_eq!(solve(&program).unwrap().answers, "43210 98765");
}
