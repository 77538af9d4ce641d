//! `--screen`: a program's outputs as a picture at a terminal, and the arrow keys as its inputs.

mod game;
mod keys;
mod picture;
mod terminal;

pub use game::OnScreen;
