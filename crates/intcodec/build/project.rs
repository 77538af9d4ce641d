//! The generated crate, and the Cargo that builds it.
//!
//! That Cargo never uses the network: the outer one has downloaded all that the library needs.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

use toml::{Table, Value, toml};

use crate::tool::{Result, run};

/// The crates that take little of a run. Optimising them for size also makes the build shorter.
const SELDOM_RUN: [&str; 7] = [
    "clap_builder",
    "intcodec-codegen",
    "intcodec-discover",
    "intcodec-ir",
    "intcodec-jit",
    "intcodec-translate",
    "intcodec-x64",
];

/// A crate that goes into the library.
pub struct Dependency {
    pub name: &'static str,
    pub path: String,
    pub features: &'static [&'static str],
}

/// The generated crate, which no other build can use while this lives.
pub struct Project<'a> {
    folder: PathBuf,
    package: &'a Path,
    target: &'a str,
    _lock: File,
}

impl<'a> Project<'a> {
    /// Writes the crate, with `source` of its own, into `folder`. Cargo will take the settings that
    /// hold in `package`, such as those for vendored sources.
    pub fn create(
        folder: &Path,
        package: &'a Path,
        target: &'a str,
        dependencies: &[Dependency],
        source: &str,
    ) -> io::Result<Project<'a>> {
        fs::create_dir_all(folder)?;
        let lock = File::create(folder.join("in-use"))?;
        // As Cargo does, go on where the file system has no locks.
        let _ = lock.lock();

        let mut library = source.to_string();
        for dependency in dependencies {
            library += &format!("extern crate {};\n", dependency.name.replace('-', "_"));
        }
        write_if_changed(&folder.join("Cargo.toml"), &manifest(dependencies).to_string())?;
        write_if_changed(&folder.join("lib.rs"), &library)?;
        Ok(Project { folder: folder.into(), package, target, _lock: lock })
    }

    /// Takes the versions in `lock`, the text of a lock file, and returns true.
    ///
    /// If those were never downloaded, the outer build has ignored the lock, as `cargo install` does
    /// without `--locked`. Then it takes the newest that were, and returns false.
    pub fn resolve(&self, lock: &str) -> Result<bool> {
        let path = self.folder.join("Cargo.lock");
        // `tree` needs the very packages that `build` does, and compiles nothing.
        let resolve_from = |lock| {
            fs::write(&path, lock)?;
            run(&mut self.cargo("tree"))
        };
        if lock.is_empty() || resolve_from(lock).is_err() {
            return resolve_from("").map(|_| false);
        }
        // `--locked` cannot check this, since the crate itself is new to the lock.
        let locked = downloads(lock)?;
        match downloads(&fs::read_to_string(&path)?)?.iter().find(|used| !locked.contains(used)) {
            Some(used) => Err(format!("it would use {used}, which is not in Cargo.lock").into()),
            None => Ok(true),
        }
    }

    /// Builds a library that runs the objects with this version mark, and says where it is and
    /// which of the system's libraries it needs.
    pub fn build(&self, mark: &str) -> Result<(PathBuf, String)> {
        let products = self.folder.join("target");
        let release = products.join(self.target).join("release");
        let needs = release.join("native-static-libs.txt");
        run(self
            .cargo("rustc")
            .args(["--locked", "--release", "--target-dir"])
            .arg(&products)
            .args(["--", "--print"])
            .arg(OsString::from_iter(["native-static-libs=".as_ref(), needs.as_os_str()]))
            .env("CARGO_BUILD_BUILD_DIR", &products)
            .env("INTCODEC_VERSION_MARK", mark))?;
        let name = if self.target.ends_with("msvc") { "intcode.lib" } else { "libintcode.a" };
        Ok((release.join(name), fs::read_to_string(needs)?))
    }

    fn cargo(&self, subcommand: &str) -> Command {
        let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        command
            .current_dir(self.package)
            .args([subcommand, "--offline", "--target", self.target, "--manifest-path"])
            .arg(self.folder.join("Cargo.toml"))
            // Flags such as `target-cpu=native` would tie built executables to this processor.
            .env("CARGO_ENCODED_RUSTFLAGS", "")
            .env_remove("RUSTC_WORKSPACE_WRAPPER");
        command
    }
}

fn manifest(dependencies: &[Dependency]) -> Table {
    let (mut used, mut patches) = (Table::new(), Table::new());
    for Dependency { name, path, features } in dependencies {
        let (path, features) = (path.as_str(), features.to_vec());
        used.insert(name.to_string(), toml! { path = path features = features }.into());
        // Published crates name each other by version.
        patches.insert(name.to_string(), toml! { path = path }.into());
    }
    let is_used = |name: &&str| *name == "clap_builder" || used.contains_key(*name);
    let for_size = |name: &str| (name.to_string(), toml! { opt-level = "s" }.into());
    let small: Table = SELDOM_RUN.into_iter().filter(is_used).map(for_size).collect();
    toml! {
        dependencies = used
        patch.crates-io = patches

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
        package = small
    }
}

/// The packages in a lock file that are not local, each as its name and version.
fn downloads(lock: &str) -> Result<Vec<String>> {
    let describe = |package: &Value| {
        package.get("source")?;
        Some(format!("{} {}", package.get("name")?.as_str()?, package.get("version")?.as_str()?))
    };
    Ok(match lock.parse::<Table>()?.get("package") {
        Some(Value::Array(packages)) => packages.iter().filter_map(describe).collect(),
        _ => Vec::new(),
    })
}

fn write_if_changed(path: &Path, text: &str) -> io::Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == text) {
        Ok(())
    } else {
        fs::write(path, text)
    }
}
