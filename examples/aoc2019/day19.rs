//! A beam that widens from the origin, probed by a new machine for each point.

use intcodec::Program;

use crate::{Result, Solution};

const SCAN: i64 = 50;
const SHIP: i64 = 100;
/// How far out to look for the beam, and then for a place where the ship fits.
const MAX_SIGHTING: i64 = 2000;
const MAX_DISTANCE: i64 = 1_000_000;

pub fn solve(program: &Program) -> Result<Solution> {
    let pulls = |x: i64, y: i64| Ok(program.start().push(x).push(y).output()? == 1);
    let mut affected = 0;
    for point in 0..SCAN * SCAN {
        affected += i64::from(pulls(point % SCAN, point / SCAN)?);
    }
    let (x, y) = nearest_fit(pulls, SHIP)?;
    Ok(Solution::new(affected, x * 10_000 + y))
}

/// The top left corner of the nearest square inside the beam.
///
/// The square moves down only while its top right corner is above the beam, and right only while
/// its bottom left corner is below it, so it never passes a place where it fits. Its strides
/// shorten as it closes in.
fn nearest_fit(pulls: impl Fn(i64, i64) -> Result<bool>, size: i64) -> Result<(i64, i64)> {
    // The ray through any point of the beam tells on which side a miss lies.
    let (ray_x, ray_y) = sight(&pulls)?;
    let is_above = |x: i64, y: i64| Result::Ok(x * ray_y > y * ray_x && !pulls(x, y)?);
    let is_below = |x: i64, y: i64| Result::Ok(x * ray_y < y * ray_x && !pulls(x, y)?);
    let (mut x, mut y, mut stride) = (0, 0, size);
    while x.max(y) < MAX_DISTANCE {
        let before = (x, y);
        y += stride * i64::from(is_above(x + size - 1, y + stride - 1)?);
        x += stride * i64::from(is_below(x + stride - 1, y + size - 1)?);
        if (x, y) == before {
            stride /= 2;
        }
        if stride == 0 {
            return Ok(before);
        }
    }
    Err("the beam never gets wide enough for the ship".into())
}

/// A point of the beam other than the origin. Near the origin it may slip between the points.
fn sight(pulls: impl Fn(i64, i64) -> Result<bool>) -> Result<(i64, i64)> {
    for far in SCAN..MAX_SIGHTING {
        for (x, y) in (0..=far).flat_map(|near| [(near, far), (far, near)]) {
            if pulls(x, y)? {
                return Ok((x, y));
            }
        }
    }
    Err("found no beam".into())
}

#[test]
fn the_nearest_square_is_found_at_any_slope() {
    // The beam's edges, as x for each 1000 of y.
    for (low, high) in [(610, 790), (1300, 1710), (0, 90), (35, 52), (9000, 14_000), (1003, 1016)] {
        let inside = |x: i64, y: i64| (low * y..=high * y).contains(&(1000 * x));
        let fits = |&(x, y): &(i64, i64)| inside(x + 4, y) && inside(x, y + 4);
        let expected = (0..1000).flat_map(|y| (0..1000).map(move |x| (x, y))).find(fits);
        assert_eq!(nearest_fit(|x, y| Ok(inside(x, y)), 5).ok(), expected, "{low} to {high}");
    }
}

#[test]
fn a_beam_that_never_widens_is_an_error() {
    assert!(nearest_fit(|x, y| Ok(x == y), 2).is_err());
}
