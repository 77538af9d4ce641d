//! Run a self-test on two systems.

use intcodec::Program;

use crate::{Result, Solution};

pub fn solve(program: &Program) -> Result<Solution> {
    Ok(Solution::new(diagnose(program, 1)?, diagnose(program, 5)?))
}

fn diagnose(program: &Program, system: i64) -> Result<i64> {
    match program.run([system])?.as_slice() {
        [checks @ .., code] if checks.iter().all(|&check| check == 0) => Ok(*code),
        outputs => Err(format!("the self-test failed: {outputs:?}").into()),
    }
}
