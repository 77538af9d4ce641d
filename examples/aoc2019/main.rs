//! Solves the Intcode puzzles of Advent of Code 2019.

fn main() {}
