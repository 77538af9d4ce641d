//! One input and one output, twice.

use intcodec::Program;

use crate::{Result, Solution};

pub fn solve(program: &Program) -> Result<Solution> {
    let boost = |mode| match program.run([mode])?[..] {
        [answer] => Result::Ok(answer),
        ref opcodes => Err(format!("the self-test failed: {opcodes:?}").into()),
    };
    Ok(Solution::new(boost(1)?, boost(2)?))
}
