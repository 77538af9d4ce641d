//! The entry points of built executables, which only `libintcode.a` has.

#![allow(unsafe_code)]

mod entry;
mod intcode;
mod intscript;
