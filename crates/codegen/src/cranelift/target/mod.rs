//! Which processor to compile for, and with which of Cranelift's settings.

mod triple;

use std::fmt::Display;

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{OperatingSystem, Triple};

use crate::error::Error;

/// A processor and an operating system.
#[derive(Clone)]
pub struct Target(pub(crate) OwnedTargetIsa);

impl Target {
    /// This very processor, with all its features, for code that runs in this process.
    pub fn this_process() -> Result<Target, Error> {
        Target::finish(cranelift_native::builder().map_err(Error::new)?, false)
    }

    /// Every processor of `triple`, for position-independent objects.
    pub fn portable(triple: &Triple) -> Result<Target, Error> {
        let refuse =
            |why: &dyn Display| Error::new(format_args!("cannot compile for {triple}: {why}"));
        let suited = triple::for_cranelift(triple).map_err(|why| refuse(&why))?;
        let builder = isa::lookup(suited).map_err(|why| refuse(&why))?;
        Target::finish(builder, true)
    }

    fn finish(builder: isa::Builder, position_independent: bool) -> Result<Target, Error> {
        let switch = |on: bool| if on { "true" } else { "false" };
        let is_windows = builder.triple().operating_system == OperatingSystem::Windows;
        let mut flags = settings::builder();
        for (name, value) in [
            // Our own passes have forwarded stores and folded constants.
            ("opt_level", "none"),
            ("enable_verifier", switch(cfg!(debug_assertions))),
            ("is_pic", switch(position_independent)),
            // Tail calls need it.
            ("preserve_frame_pointers", "true"),
            // Nothing unwinds through native code, but Windows expects it of every object.
            ("unwind_info", switch(is_windows && position_independent)),
            // There the stack grows only when its pages are touched in order.
            ("enable_probestack", switch(is_windows)),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(Error::new)?;
        }
        builder.finish(settings::Flags::new(flags)).map(Target).map_err(Error::new)
    }

    /// Cranelift's view of it.
    pub fn isa(&self) -> &dyn isa::TargetIsa {
        &*self.0
    }
}
