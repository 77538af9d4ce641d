//! `--target avr` and `intcodec serial`. The ignored tests run real images in simavr.

#![cfg(unix)]

mod board;
mod build_command;
mod firmware;
mod mock_board;
mod simulated_board;
mod sketch;
mod support;
