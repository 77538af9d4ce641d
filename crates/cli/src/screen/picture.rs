//! A screen as lines of coloured characters.

use crossterm::style::{Color, Stylize, style};
use intcodec::Screen;

/// The playground's colours, from the terminal's 256. The first five are day 13's: nothing, a wall, a block,
/// the paddle and the ball.
const COLOURS: [u8; 16] =
    [233, 60, 69, 71, 203, 221, 141, 80, 215, 211, 149, 137, 25, 29, 146, 231];
/// What stands for each colour where there are none.
const SHAPES: [&str; 16] = [
    "  ", "##", "[]", "==", "()", "@@", "66", "77", "88", "99", "aa", "bb", "cc", "dd", "ee", "ff",
];

/// The rows of the picture, cut to a size. A tile is two characters wide, or if that is too much a half of one.
pub fn lines(screen: &Screen, (columns, rows): (usize, usize), has_colour: bool) -> Vec<String> {
    let (width, height) = (screen.width(), screen.height());
    let colour = |x, y| Color::AnsiValue(COLOURS[usize::from(screen.tile(x, y))]);
    if has_colour && (2 * width > columns || height > rows) {
        let halves = |x, y| style('▀').with(colour(x, y)).on(colour(x, y + 1)).to_string();
        let line = |y| (0..width.min(columns)).map(|x| halves(x, y)).collect();
        return (0..height).step_by(2).take(rows).map(line).collect();
    }
    let tile = |x, y| match has_colour {
        true => style("  ").on(colour(x, y)).to_string(),
        false => SHAPES[usize::from(screen.tile(x, y))].into(),
    };
    (0..height.min(rows))
        .map(|y| (0..width.min(columns / 2)).map(|x| tile(x, y)).collect())
        .collect()
}

/// The score, and what the picture lacks.
pub fn caption(screen: &Screen) -> Vec<String> {
    let score = screen.score().map(|score| match score.to_i128() {
        Some(score) => format!("Score {score}"),
        None => "Score beyond 128 bits".into(),
    });
    let strays =
        (screen.strays() > 0).then(|| format!("Tiles off the screen: {}", screen.strays()));
    score.into_iter().chain(strays).collect()
}
