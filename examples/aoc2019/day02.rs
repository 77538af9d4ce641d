//! Patch two cells, run, and read a third.

use intcodec::Program;

use crate::{Result, Solution};

const TARGET: i64 = 19_690_720;

pub fn solve(program: &Program) -> Result<Solution> {
    let first = compute(program, 12, 2)?;
    // A wrong pair may make the program fault, which only rules that pair out.
    let second = (0..10_000).find(|pair| compute(program, pair / 100, pair % 100) == Ok(TARGET));
    Ok(Solution::new(first, second.ok_or("no noun and verb give the target")?))
}

fn compute(program: &Program, noun: i64, verb: i64) -> intcodec::Result<i64> {
    let mut machine = program.start();
    machine.set(1, noun)?;
    machine.set(2, verb)?;
    machine.limit_steps(Some(100_000)).run()?;
    machine.get(0)
}
