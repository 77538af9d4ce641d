//! Does nothing unless the feature `libintcode` is on.

#[cfg(feature = "libintcode")]
mod fingerprint;
#[cfg(feature = "libintcode")]
mod hide;
#[cfg(feature = "libintcode")]
mod label;
#[cfg(feature = "libintcode")]
mod library;
#[cfg(feature = "libintcode")]
mod project;
#[cfg(feature = "libintcode")]
mod tool;

fn main() {
    println!("cargo::rerun-if-changed=build");
    #[cfg(feature = "libintcode")]
    if let Err(error) = library::build() {
        eprintln!("cannot build libintcode.a: {error}");
        std::process::exit(1);
    }
}
