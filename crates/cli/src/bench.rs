//! `intcodec bench`.

use clap::Args;

use crate::error::{Error, Outcome};

#[derive(Args)]
pub struct BenchArgs {}

pub fn bench(_: &BenchArgs) -> Outcome {
    Err(Error::new("not built yet"))
}
