//! Does nothing unless the feature `command` is on.

#[cfg(feature = "command")]
mod fingerprint;
#[cfg(feature = "command")]
mod hide;
#[cfg(feature = "command")]
mod library;
#[cfg(feature = "command")]
mod project;
#[cfg(feature = "command")]
mod tool;

fn main() {
    println!("cargo::rerun-if-changed=build");
    #[cfg(feature = "command")]
    if let Err(error) = library::build() {
        eprintln!("cannot build libintcode.a: {error}");
        std::process::exit(1);
    }
}
