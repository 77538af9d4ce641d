//! The parsers that built executables use too, in this library's types.

use clap::builder::TypedValueParser;
use intcodec_runtime::console;

use crate::cell_mode::CellMode;
use crate::value::Value;

/// The parser of `--cells`.
pub fn cell_mode_parser() -> impl TypedValueParser<Value = CellMode> {
    console::cell_mode_parser().map(CellMode::of)
}

/// The parser of a `VALUE`.
pub fn integer(text: &str) -> Result<Value, String> {
    console::integer(text).map(Value)
}
