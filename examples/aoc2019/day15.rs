//! A maze, explored breadth first by forking the droid at every step.

use std::collections::{HashSet, VecDeque};

use intcodec::Program;

use crate::grid::{Grid, Point};
use crate::{Result, Solution};

const WALL: char = '#';
const OXYGEN: char = 'O';

pub fn solve(program: &Program) -> Result<Solution> {
    let start = Point::default();
    let mut maze = Grid::parse("S");
    let mut oxygen = None;
    let mut droids = VecDeque::from([(program.start(), start, 0)]);
    while let Some((droid, at, distance)) = droids.pop_front() {
        for (direction, command) in Point::DIRECTIONS.into_iter().zip(1..) {
            let next = at + direction;
            if maze.0.contains_key(&next) {
                continue;
            }
            let mut fork = droid.clone();
            let tile = match fork.push(command).output()? {
                0 => WALL,
                1 => '.',
                _ => OXYGEN,
            };
            maze.0.insert(next, tile);
            if tile == OXYGEN {
                oxygen = Some((next, distance + 1));
            }
            if tile != WALL {
                droids.push_back((fork, next, distance + 1));
            }
        }
    }
    let (oxygen, distance) = oxygen.ok_or("the maze has no oxygen system")?;
    Ok(Solution::new(distance, minutes_to_fill(&maze, oxygen)).with_picture(maze))
}

fn minutes_to_fill(maze: &Grid, source: Point) -> usize {
    let mut filled = HashSet::from([source]);
    let spread = |front: &Vec<Point>| {
        let around = front.iter().flat_map(|&at| Point::DIRECTIONS.map(|direction| at + direction));
        let next: Vec<Point> =
            around.filter(|&at| maze.get(at) != WALL && filled.insert(at)).collect();
        (!next.is_empty()).then_some(next)
    };
    std::iter::successors(Some(vec![source]), spread).count() - 1
}

#[test]
fn oxygen_goes_both_ways_round_a_loop() {
    let maze = Grid::parse("#####\n#...#\n#.#.#\n#...#\n#####");
    assert_eq!(minutes_to_fill(&maze, Point { x: 1, y: 1 }), 4);
}
