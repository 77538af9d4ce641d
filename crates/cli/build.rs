//! Builds `libintcode.a`, which the binary carries and links into the executables that it makes.
//!
//! Cargo has no stable way to depend on a static library, so this runs Cargo again, on a generated
//! crate. The `links` keys say where the sources are, whether in a checkout or in a registry.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SOURCES: [(&str, &str, &str); 3] = [
    ("intcodec-isa", "DEP_INTCODEC_ISA_SOURCE", "[]"),
    ("intcodec-runtime", "DEP_INTCODEC_RUNTIME_SOURCE", r#"["capi"]"#),
    ("intcodec-intscript", "DEP_INTCODEC_INTSCRIPT_SOURCE", "[]"),
];

const MANIFEST: &str = r#"
[package]
name = "intcode"
version = "0.0.0"
edition = "2024"

[workspace]

[lib]
path = "lib.rs"
crate-type = ["staticlib"]

[profile.release]
lto = true
codegen-units = 1
strip = "debuginfo"

[profile.release.package.clap_builder]
opt-level = "s"
"#;

const LIBRARY: &str = "extern crate intcodec_intscript;\nextern crate intcodec_runtime;\n";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rerun-if-env-changed=INTCODEC_RUNTIME_BUILD_DIR");
    let dir =
        env::var_os("INTCODEC_RUNTIME_BUILD_DIR").map_or(out.join("libintcode"), PathBuf::from);
    fs::create_dir_all(&dir)?;
    write_if_changed(&dir.join("Cargo.toml"), &manifest()?)?;
    write_if_changed(&dir.join("lib.rs"), LIBRARY)?;

    let target = env::var("TARGET")?;
    build(&dir, &target)?;
    let name = if target.ends_with("msvc") { "intcode.lib" } else { "libintcode.a" };
    fs::copy(
        dir.join("target").join(&target).join("release").join(name),
        out.join("libintcode.a"),
    )?;
    println!("cargo::rustc-env=INTCODEC_HOST_TRIPLE={target}");
    Ok(())
}

fn manifest() -> Result<String, Box<dyn Error>> {
    let (mut dependencies, mut patches) = (String::new(), String::new());
    for (name, variable, features) in SOURCES {
        let path = env::var(variable)?;
        println!("cargo::rerun-if-changed={path}/src");
        dependencies += &format!("{name} = {{ path = {path:?}, features = {features} }}\n");
        // Published crates name each other by version.
        patches += &format!("{name} = {{ path = {path:?} }}\n");
    }
    Ok(format!("{MANIFEST}\n[dependencies]\n{dependencies}\n[patch.crates-io]\n{patches}"))
}

fn write_if_changed(path: &Path, text: &str) -> std::io::Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == text) {
        Ok(())
    } else {
        fs::write(path, text)
    }
}

/// Tries the locked versions, then whichever the outer build has downloaded, then the network.
fn build(dir: &Path, target: &str) -> Result<(), Box<dyn Error>> {
    let mut locks =
        Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().map(|dir| dir.join("Cargo.lock"));
    let lock = locks.find_map(|path| fs::read(path).ok()).unwrap_or_default();
    let mut errors = Vec::new();
    for (lock, offline) in [(&lock[..], true), (&[], true), (&lock, false)] {
        fs::write(dir.join("Cargo.lock"), lock)?;
        let output = Command::new(env::var("CARGO")?)
            .current_dir(dir)
            .args(["build", "--release", "--target", target, "--target-dir", "target"])
            .args(offline.then_some("--offline"))
            .env("CARGO_BUILD_BUILD_DIR", dir.join("target"))
            // Flags such as `target-cpu=native` would tie built executables to this processor.
            .env("CARGO_ENCODED_RUSTFLAGS", "")
            .env_remove("RUSTC_WORKSPACE_WRAPPER")
            .output()?;
        if output.status.success() {
            return Ok(());
        }
        errors = output.stderr;
    }
    eprintln!("{}", String::from_utf8_lossy(&errors));
    Err("cannot build libintcode.a".into())
}
