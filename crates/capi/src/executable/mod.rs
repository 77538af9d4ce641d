//! The entry points of built executables.

#![allow(unsafe_code)]

mod entry;
mod intcode;
mod intscript;
