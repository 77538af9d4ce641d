//! A walk over all of a scaffold, squeezed into three routines.
//!
//! A path is a string of `L`, `R` and `F`, one `F` for each step forward.

use std::collections::HashSet;

use intcodec::Program;

use crate::grid::{Grid, Point};
use crate::{Result, Solution};

const MAX_LINE: usize = 20;
const MAX_CALLS: usize = MAX_LINE.div_ceil(2);
const NAMES: [&str; 3] = ["A", "B", "C"];
/// The paths to try. Their number grows exponentially with the crossings.
const MAX_PATHS: usize = 5000;

pub fn solve(program: &Program) -> Result<Solution> {
    let scaffold = Grid::parse(&program.start().text()?);
    let mut robot = program.start();
    robot.set(0, 2)?;
    robot.push_text(&plan(&scaffold)?).push_text("n\n").text()?;
    Ok(Solution::new(alignment(&scaffold), robot.output()?))
}

fn alignment(scaffold: &Grid) -> i64 {
    let is_crossing =
        |at: &&Point| Point::DIRECTIONS.iter().all(|&to| scaffold.get(**at + to) != '.');
    scaffold.0.keys().filter(is_crossing).map(|at| at.x * at.y).sum()
}

/// The main routine and the three others, a line each.
fn plan(scaffold: &Grid) -> Result<String> {
    let robot = scaffold.0.iter().find_map(|(&at, &tile)| {
        "^v<>".find(tile).map(|direction| (at, Point::DIRECTIONS[direction]))
    });
    let (at, facing) = robot.ok_or("the camera shows no robot")?;
    let mut walk = Walk { scaffold, path: String::new(), used: HashSet::new(), paths: 0 };
    Ok(walk.extend(at, facing).ok_or("found no path that fits in three routines")?)
}

/// A depth-first search over paths that use no stretch twice, straight ahead first.
struct Walk<'a> {
    scaffold: &'a Grid,
    path: String,
    /// The steps taken, each as the sum of its ends, which is the same in both directions.
    used: HashSet<Point>,
    paths: usize,
}

impl Walk<'_> {
    fn extend(&mut self, at: Point, facing: Point) -> Option<String> {
        let (left, right) = (facing.turned_left(), facing.turned_right());
        let len = self.path.len();
        let mut is_stuck = true;
        for (moves, to) in
            [("F", facing), ("LF", left), ("RF", right), ("RRF", right.turned_right())]
        {
            let next = at + to;
            if self.paths < MAX_PATHS
                && self.scaffold.get(next) != '.'
                && self.used.insert(at + next)
            {
                is_stuck = false;
                self.path += moves;
                if let Some(plan) = self.extend(next, to) {
                    return Some(plan);
                }
                self.path.truncate(len);
                self.used.remove(&(at + next));
            }
        }
        self.paths += usize::from(is_stuck);
        (is_stuck && self.covers_all()).then(|| compress(&self.path))?
    }

    fn covers_all(&self) -> bool {
        let is_visited =
            |&at: &Point| Point::DIRECTIONS.iter().any(|&to| self.used.contains(&(at + at + to)));
        self.scaffold.0.keys().all(is_visited)
    }
}

fn compress(path: &str) -> Option<String> {
    // Routines that end just before a turn are few, and nearly always enough.
    let (routines, calls) = [false, true].into_iter().find_map(|cut_anywhere| {
        let mut split = Split { cut_anywhere, routines: Vec::new(), calls: Vec::new() };
        split.cover(path).then_some((split.routines, split.calls))
    })?;
    // The robot wants all three, called or not.
    let routines = (0..NAMES.len()).map(|index| spell(routines.get(index).unwrap_or(&"L")) + "\n");
    Some(calls.join(",") + "\n" + &routines.collect::<String>())
}

/// A depth-first search for routines whose calls make up a path.
struct Split<'a> {
    cut_anywhere: bool,
    routines: Vec<&'a str>,
    calls: Vec<&'static str>,
}

impl<'a> Split<'a> {
    fn cover(&mut self, path: &'a str) -> bool {
        if path.is_empty() || self.calls.len() == MAX_CALLS {
            return path.is_empty();
        }
        let known = self.routines.len();
        if (0..known).any(|routine| self.call(routine, path)) {
            return true;
        }
        if known == NAMES.len() {
            return false;
        }
        for end in 1..=path.len() {
            let (routine, rest) = path.split_at(end);
            if !self.cut_anywhere && (rest.starts_with('F') || !routine.ends_with('F')) {
                continue;
            }
            if spell(routine).len() > MAX_LINE {
                break;
            }
            self.routines.push(routine);
            if self.call(known, path) {
                return true;
            }
            self.routines.pop();
        }
        false
    }

    fn call(&mut self, routine: usize, path: &'a str) -> bool {
        let Some(rest) = path.strip_prefix(self.routines[routine]) else { return false };
        self.calls.push(NAMES[routine]);
        let covered = self.cover(rest);
        if !covered {
            self.calls.pop();
        }
        covered
    }
}

/// `LFFFR` as `L,3,R`.
fn spell(path: &str) -> String {
    let words = path.as_bytes().chunk_by(|&a, &b| a == b'F' && b == b'F').map(|run| match run[0] {
        b'F' => run.len().to_string(),
        turn => char::from(turn).to_string(),
    });
    words.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unspell(line: &str) -> String {
        line.split(',').map(|word| word.parse().map_or(word.into(), |n| "F".repeat(n))).collect()
    }

    /// The path that a plan makes, if it keeps the robot's rules.
    fn expand(plan: &str) -> String {
        let lines: Vec<&str> = plan.lines().collect();
        assert!(
            lines.len() == 4 && lines.iter().all(|line| (1..=20).contains(&line.len())),
            "{plan}"
        );
        lines[0].split(',').map(|name| unspell(lines[1 + "ABC".find(name).unwrap()])).collect()
    }

    #[test]
    fn routines_are_found_between_turns_and_inside_straight_runs() {
        for routines in [
            ["L,12,R,8,L,6,R,10", "L,12,R,8,R,4", "R,10,L,4,L,12,L,12"],
            ["3,L,10,R,11,L,12,R,1", "5,R,13,R,14,L,15,L,2", "9,L,16,L,17,R,18,R,7"],
        ] {
            let path =
                unspell(&[0, 1, 0, 2, 1, 1, 2, 2, 0, 0].map(|call| routines[call]).join(","));
            assert_eq!(expand(&compress(&path).unwrap()), path);
        }
    }

    #[test]
    fn a_path_without_repeats_does_not_fit() {
        let path: String = (1..30).map(|steps| format!("L{}", "F".repeat(steps))).collect();
        assert_eq!(compress(&path), None);
    }

    #[test]
    fn the_robot_may_start_facing_any_way() {
        for (robot, first_turn) in [('>', ""), ('^', "R"), ('v', "L"), ('<', "RR")] {
            let scaffold = Grid::parse(&format!("..###\n..#.#\n{robot}####\n..#.."));
            assert_eq!(alignment(&scaffold), 4);
            assert_eq!(expand(&plan(&scaffold).unwrap()), format!("{first_turn}FFFFLFFLFFLFFF"));
        }
    }

    #[test]
    fn the_robot_turns_where_straight_ahead_would_miss_a_loop() {
        let scaffold = Grid::parse("..#..\n#####\n#.#.#\n#####\n..^..");
        assert_eq!(expand(&plan(&scaffold).unwrap()), "FFFLFFLFFLFFFFLFFLFFRF");
    }
}
