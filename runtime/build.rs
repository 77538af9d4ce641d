//! Tells the command line's build script where this crate's source is, and the interpreter whether
//! it is fully optimised.

fn main() {
    let source = std::env::var("CARGO_MANIFEST_DIR").expect("Cargo sets it");
    println!("cargo::metadata=source={source}");
    // The whole path, so that a moved checkout does not keep the old one.
    println!("cargo::rerun-if-changed={source}/build.rs");

    println!("cargo::rustc-check-cfg=cfg(optimised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "2" || level == "3") {
        println!("cargo::rustc-cfg=optimised");
    }
}
