//! `intcodec build --target avr` and `intcodec serial`.

use clap::Args;

use crate::build::BuildArgs;
use crate::error::{Error, Outcome};

#[derive(Args)]
pub struct SerialArgs {}

pub fn build(_: &BuildArgs) -> Outcome {
    Err(Error::new("not built yet"))
}

pub fn serial(_: &SerialArgs) -> Outcome {
    Err(Error::new("not built yet"))
}
