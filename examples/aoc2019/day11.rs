//! A robot that paints the hull.

use intcodec::{Event, Program};

use crate::grid::{Grid, Point};
use crate::{Result, Solution};

pub fn solve(program: &Program) -> Result<Solution> {
    let painted = paint(program, Grid::default())?.0.len();
    let hull = paint(program, Grid::parse("#"))?;
    Ok(Solution::new(painted, hull.rows().join("/")).with_picture(hull))
}

fn paint(program: &Program, mut hull: Grid) -> Result<Grid> {
    let mut robot = program.start();
    let (mut at, mut facing) = (Point::default(), Point::UP);
    loop {
        match robot.run()? {
            Event::NeedsInput => _ = robot.push(hull.get(at) == '#'),
            Event::Output(colour) => {
                hull.0.insert(at, if colour == 1 { '#' } else { '.' });
                facing =
                    if robot.output()? == 0 { facing.turned_left() } else { facing.turned_right() };
                at = at + facing;
            }
            Event::Halted => return Ok(hull),
        }
    }
}

#[test]
fn the_robot_paints_then_turns() {
    // White and right, white and left, black and left.
    let program = Program::parse("104,1,104,1, 104,1,104,0, 104,0,104,0, 99").unwrap();
    assert_eq!(solve(&program).unwrap().answers, "3 ##");
}
