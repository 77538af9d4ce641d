//! Points, and pictures without edges.

use std::fmt::{self, Display};
use std::ops::Add;

use rustc_hash::FxHashMap;

/// A place or a direction; `y` grows downwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Point {
    pub x: i64,
    pub y: i64,
}

impl Point {
    pub const UP: Point = Point { x: 0, y: -1 };
    pub const DOWN: Point = Point { x: 0, y: 1 };
    pub const LEFT: Point = Point { x: -1, y: 0 };
    pub const RIGHT: Point = Point { x: 1, y: 0 };
    pub const DIRECTIONS: [Point; 4] = [Point::UP, Point::DOWN, Point::LEFT, Point::RIGHT];

    pub fn turned_left(self) -> Point {
        Point { x: self.y, y: -self.x }
    }

    pub fn turned_right(self) -> Point {
        Point { x: -self.y, y: self.x }
    }
}

impl Add for Point {
    type Output = Point;

    fn add(self, other: Point) -> Point {
        Point { x: self.x + other.x, y: self.y + other.y }
    }
}

/// Characters at points. `#` is solid and `.` is empty.
#[derive(Clone, Default)]
pub struct Grid(pub FxHashMap<Point, char>);

impl Grid {
    pub fn parse(text: &str) -> Grid {
        let tiles = text
            .lines()
            .zip(0..)
            .flat_map(|(row, y)| row.chars().zip(0..).map(move |(tile, x)| (Point { x, y }, tile)));
        Grid(tiles.filter(|&(_, tile)| tile != '.').collect())
    }

    pub fn get(&self, at: Point) -> char {
        self.0.get(&at).copied().unwrap_or('.')
    }

    /// The rows of the smallest box round everything that is not empty.
    pub fn rows(&self) -> Vec<String> {
        let span = |coordinate: fn(&Point) -> i64| {
            let used =
                self.0.iter().filter(|&(_, &tile)| tile != '.').map(|(at, _)| coordinate(at));
            used.clone().min().unwrap_or(0)..=used.max().unwrap_or(-1)
        };
        let (columns, rows) = (span(|at| at.x), span(|at| at.y));
        rows.map(|y| columns.clone().map(|x| self.get(Point { x, y })).collect()).collect()
    }
}

impl Display for Grid {
    /// Draws each tile two columns wide, which is about square.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rows().iter().try_for_each(|row| {
            let wide: String = row.chars().flat_map(|tile| [tile, tile]).collect();
            writeln!(f, "{}", wide.replace('#', "█").replace('.', " ").trim_end())
        })
    }
}
