//! A droid that jumps holes as a script tells it.
//!
//! The first script is a good guess. Each time the droid falls it shows the hull, and the script is
//! mutated until it crosses every hull shown so far.

use intcodec::Program;

use crate::{Result, Solution};

use Op::{And, Not, Or};

const MAX_SCRIPT: usize = 15;
const JUMP: u32 = 4;
const MAX_MUTATIONS: usize = 20_000_000;

#[derive(Clone, Copy)]
enum Op {
    And,
    Or,
    Not,
}

/// An operation, the register that it reads, and the one that it writes.
type Instruction = (Op, char, char);

/// Jump if a hole is near and there is ground to land on.
const WALK: &[Instruction] =
    &[(Or, 'A', 'J'), (And, 'B', 'J'), (And, 'C', 'J'), (Not, 'J', 'J'), (And, 'D', 'J')];
/// And only if the droid can then step or jump again.
const LOOK_AHEAD: &[Instruction] = &[(Or, 'E', 'T'), (Or, 'H', 'T'), (And, 'T', 'J')];

pub fn solve(program: &Program) -> Result<Solution> {
    let walked = cross(WALK.to_vec(), "ABCD", |script| attempt(program, script, "WALK"))?;
    let guess = [WALK, LOOK_AHEAD].concat();
    let ran = cross(guess, "ABCDEFGHI", |script| attempt(program, script, "RUN"))?;
    Ok(Solution::new(walked, ran))
}

enum Attempt {
    Crossed { damage: i64 },
    Fell(Hull),
}

fn attempt(program: &Program, script: &[Instruction], command: &str) -> Result<Attempt> {
    let mut droid = program.start();
    for &(op, from, to) in script {
        droid.push_text(&format!("{} {from} {to}\n", ["AND", "OR", "NOT"][op as usize]));
    }
    let report = droid.push_text(command).push_text("\n").text()?;
    match report.lines().find(|line| line.starts_with('#')) {
        Some(ground) => Ok(Attempt::Fell(Hull::parse(ground))),
        None => Ok(Attempt::Crossed { damage: droid.output()? }),
    }
}

fn cross(
    mut script: Vec<Instruction>,
    sensors: &str,
    attempt: impl Fn(&[Instruction]) -> Result<Attempt>,
) -> Result<i64> {
    let mut hulls = Vec::new();
    loop {
        match attempt(&script)? {
            Attempt::Crossed { damage } => return Ok(damage),
            Attempt::Fell(hull) if hull.is_crossed_by(&script) => {
                return Err("the droid fell where its script should have saved it".into());
            }
            Attempt::Fell(hull) => hulls.push(hull),
        }
        script = repair(script, sensors, &hulls).ok_or("found no script that crosses the hull")?;
    }
}

/// A bit for each tile from the droid's start, set where there is a hole.
#[derive(Clone, Copy)]
struct Hull(u64);

impl Hull {
    fn parse(ground: &str) -> Hull {
        Hull(ground.bytes().rev().fold(0, |holes, tile| holes << 1 | u64::from(tile != b'#')))
    }

    fn is_crossed_by(self, script: &[Instruction]) -> bool {
        // Each register has a bit for each tile, so one pass decides them all.
        let (mut temporary, mut jump) = (0, 0);
        for &(op, from, to) in script {
            let value = match from {
                'T' => temporary,
                'J' => jump,
                sensor => !(self.0 >> (sensor as u8 - b'A' + 1)),
            };
            let target = if to == 'T' { &mut temporary } else { &mut jump };
            *target = match op {
                And => *target & value,
                Or => *target | value,
                Not => !value,
            };
        }
        let mut holes = self.0;
        while holes != 0 && holes & 1 == 0 {
            let stride = if jump & 1 == 1 { JUMP } else { 1 };
            (holes, jump) = (holes >> stride, jump >> stride);
        }
        holes == 0
    }
}

/// A random walk over scripts, which seldom takes a turn for the worse.
fn repair(mut script: Vec<Instruction>, sensors: &str, hulls: &[Hull]) -> Option<Vec<Instruction>> {
    let falls =
        |script: &[Instruction]| hulls.iter().filter(|hull| !hull.is_crossed_by(script)).count();
    let registers: Vec<char> = sensors.chars().chain(['T', 'J']).collect();
    let mut state = 1_u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let mut current = falls(&script);
    for _ in 0..MAX_MUTATIONS {
        let mut mutant = script.clone();
        for _ in 0..=below(3) {
            if mutant.len() == MAX_SCRIPT || !mutant.is_empty() && below(2) == 0 {
                mutant.remove(below(mutant.len()));
            }
            if below(4) != 0 {
                let from = registers[below(registers.len())];
                let instruction = ([And, Or, Not][below(3)], from, ['T', 'J'][below(2)]);
                mutant.insert(below(mutant.len() + 1), instruction);
            }
        }
        match falls(&mutant) {
            0 => return Some(mutant),
            count if (current..count).all(|_| below(200) == 0) => {
                (script, current) = (mutant, count)
            }
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_lands_four_tiles_on() {
        let last_moment = [(Not, 'A', 'J')];
        assert!(Hull::parse("#####...####").is_crossed_by(&last_moment));
        assert!(!Hull::parse("#####..#.###").is_crossed_by(&last_moment));
        assert!(Hull::parse("#####..#.###").is_crossed_by(WALK));
    }

    #[test]
    fn a_script_that_falls_is_repaired() {
        let guess = [WALK, LOOK_AHEAD].concat();
        let hulls = [
            "#####.###########",
            "#####...#########",
            "#####..#.########",
            "#####.#.##..#.###",
            "#####.##.##...###",
            "#####.#.#...#.###",
            "#####.####..#.###",
            "#####.#.###...###",
            "#####.##.#.#..###",
            "#####.#.##..#..##",
            "#####.#.###.#..##.#",
        ]
        .map(Hull::parse);
        let survey = |script: &[Instruction]| {
            assert!(script.len() <= MAX_SCRIPT);
            let fatal = hulls.iter().find(|hull| !hull.is_crossed_by(script));
            Ok(fatal.map_or(Attempt::Crossed { damage: 7 }, |&hull| Attempt::Fell(hull)))
        };
        assert!(matches!(survey(&guess), Ok(Attempt::Fell(_))));
        assert_eq!(cross(guess, "ABCDEFGHI", survey).unwrap(), 7);
    }
}
