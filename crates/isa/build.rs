//! Tells the library's build script where this crate's source is.

fn main() {
    let source = std::env::var("CARGO_MANIFEST_DIR").expect("Cargo sets it");
    println!("cargo::metadata=source={source}");
    // The whole path, so that a moved checkout does not keep the old one.
    println!("cargo::rerun-if-changed={source}/build.rs");
}
