//! Builds `libintcode.a`, which the library carries and links into the executables that it makes.
//!
//! Cargo has no stable way to depend on a static library, so this runs Cargo again, on a generated
//! crate. The `links` keys say where the sources are, whether in a checkout or in a registry.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::project::{Dependency, Project};
use crate::tool::Result;
use crate::{fingerprint, hide, label};

/// The library's crates, each with its features.
const SOURCES: [(&str, &[&str]); 12] = [
    ("intcodec-abi", &[]),
    ("intcodec-capi", &["exports"]),
    ("intcodec-codegen", &[]),
    ("intcodec-console", &[]),
    ("intcodec-discover", &[]),
    ("intcodec-intscript", &[]),
    ("intcodec-ir", &[]),
    ("intcodec-isa", &[]),
    ("intcodec-jit", &[]),
    ("intcodec-runtime", &[]),
    ("intcodec-translate", &[]),
    ("intcodec-x64", &[]),
];

/// All that the library defines for others: `intcode.h`, and what compiled objects import.
const EXPORTS: &str = include_str!("exports.txt");

pub fn build() -> Result<()> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let package = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let target = env::var("TARGET")?;
    let mut dependencies = Vec::new();
    for (name, features) in SOURCES {
        let path = env::var(format!("DEP_{}_SOURCE", name.to_uppercase().replace('-', "_")))?;
        println!("cargo::rerun-if-changed={path}/src\ncargo::rerun-if-changed={path}/Cargo.toml");
        dependencies.push(Dependency { name, path, features });
    }
    let lock = package.ancestors().map(|dir| dir.join("Cargo.lock")).find(|path| path.is_file());
    if let Some(lock) = &lock {
        println!("cargo::rerun-if-changed={}", lock.display());
    }

    let sources = dependencies.iter().map(|dependency| Path::new(&dependency.path).join("src"));
    let format = fingerprint::of_sources(sources)?;
    let mark = format!("intcodec {} (format {format:016x})", env::var("CARGO_PKG_VERSION")?);

    let folder = shared_folder(&out);
    let project = Project::create(&folder, &package, &target, &dependencies, &label::source())?;
    if !project.resolve(&lock.map(fs::read_to_string).transpose()?.unwrap_or_default())? {
        println!(
            "cargo::warning=this build does not follow Cargo.lock, so neither does libintcode.a"
        );
    }
    let (whole, system_libraries) = project.build(&mark)?;

    let library = out.join("libintcode.a");
    let compiler = env::var_os("RUSTC_LINKER").unwrap_or("cc".into());
    let is_elf = env::var("CARGO_CFG_TARGET_VENDOR")? != "apple"
        && env::var_os("CARGO_CFG_WINDOWS").is_none();
    if !is_elf {
        fs::copy(whole, &library)?;
    } else if let Err(why) = hide::all_but(EXPORTS, &whole, &library, &compiler) {
        let why = why.to_string().replace('\n', " ");
        println!("cargo::warning=libintcode.a will export Rust's own symbols too: {why}");
        fs::copy(whole, &library)?;
    }
    let mut bytes = fs::read(&library)?;
    label::fill(&mut bytes, [&mark, &target, &system_libraries])?;
    for path in [library, folder.join("libintcode.a")] {
        fs::write(path, &bytes)?;
    }
    println!("cargo::rustc-env=INTCODEC_HOST_TRIPLE={target}");
    println!("cargo::rustc-env=INTCODEC_VERSION_MARK={mark}");
    println!("cargo::rustc-env=INTCODEC_SYSTEM_LIBRARIES={}", system_libraries.trim());
    Ok(())
}

/// A folder beside `debug` and `release`, so that all profiles and Clippy share one library. If
/// `out` does not lie as Cargo lays it, a folder inside it.
fn shared_folder(out: &Path) -> PathBuf {
    let scripts = out.ancestors().skip(2).take(2).find(|dir| dir.ends_with("build"));
    scripts.and_then(|dir| dir.ancestors().nth(2)).unwrap_or(out).join("libintcode")
}
