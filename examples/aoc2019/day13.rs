//! An arcade game, played by keeping the paddle under the ball.

use intcodec::Program;

use crate::grid::{Grid, Point};
use crate::{Result, Solution};

/// Empty, wall, block, paddle and ball.
const TILES: [char; 5] = ['.', '#', '▒', '▔', '●'];
const BLOCK: usize = 2;
const PADDLE: i64 = 3;
const BALL: i64 = 4;

pub fn solve(program: &Program) -> Result<Solution> {
    let mut screen = Grid::default();
    for &[x, y, tile] in program.run([])?.as_chunks().0 {
        screen.0.insert(Point { x, y }, *TILES.get(tile as usize).ok_or("unknown tile")?);
    }
    let blocks = screen.0.values().filter(|&&tile| tile == TILES[BLOCK]).count();
    Ok(Solution::new(blocks, play(program)?).with_picture(screen))
}

fn play(program: &Program) -> Result<i64> {
    let mut game = program.start();
    game.set(0, 2)?;
    let (mut score, mut paddle, mut ball) = (0, 0, 0);
    while !game.is_halted() {
        for &update in game.outputs()?.as_chunks().0 {
            match update {
                [-1, 0, points] => score = points,
                [x, _, PADDLE] => paddle = x,
                [x, _, BALL] => ball = x,
                _ => {}
            }
        }
        game.push(i64::signum(ball - paddle));
    }
    Ok(score)
}
