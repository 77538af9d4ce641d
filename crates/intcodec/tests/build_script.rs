//! The parts of the build script, on crates that take no time to compile.

#![cfg(target_os = "linux")]

#[path = "../build/fingerprint.rs"]
mod fingerprint;
#[path = "../build/hide.rs"]
mod hide;
#[path = "../build/project.rs"]
mod project;
#[path = "../build/tool.rs"]
mod tool;

use std::fs;

use intcodec_tests::Folder;
use project::{Dependency, Project};

/// Rust and TOML would each escape some of this.
const CHECKOUT: &str = "ดาวน์โหลด e\u{301}\u{200B}\t\u{7F}'\"\\n";

/// The value travels in a panic, since unwinding must survive the hiding of its symbols.
const PART: &str = r#"
#[unsafe(no_mangle)]
extern "C" fn minor() -> i32 {
    let throw = || std::panic::panic_any(clap_builder::MINOR);
    *std::panic::catch_unwind::<_, ()>(throw).unwrap_err().downcast().unwrap()
}"#;

fn folder_of(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new("unused");
    for (name, text) in files {
        add(&folder, name, text);
    }
    folder
}

fn add(folder: &Folder, name: &str, text: &str) {
    fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
    folder.write(name, text);
}

fn manifest(name: &str, version: &str) -> String {
    format!("[package]\nname = '{name}'\nversion = '{version}'\nedition = '2024'\n")
}

/// Makes a library of a crate that needs some `clap_builder` 1.x, when Cargo has only `at_hand`.
/// Returns whether the lock was followed, and the minor version that a host finds in the library.
fn build_with(locked: &str, at_hand: &[i32]) -> tool::Result<(bool, i32)> {
    let folder = folder_of(&[("host.c", "int minor(void);\nint main(void) { return minor(); }")]);
    let add = |name: &str, text: &str| add(&folder, &format!("{CHECKOUT}/{name}"), text);
    add(".cargo/config.toml", "source.crates-io.replace-with = 'v'\nsource.v.directory = 'vendor'");
    add("Cargo.toml", &(manifest("part", "1.0.0") + "[dependencies]\nclap_builder = '1'"));
    add("src/lib.rs", PART);
    for minor in at_hand {
        let version = format!("1.{minor}.0");
        add(&format!("vendor/{minor}/Cargo.toml"), &manifest("clap_builder", &version));
        add(&format!("vendor/{minor}/.cargo-checksum.json"), r#"{"files":{}}"#);
        add(&format!("vendor/{minor}/src/lib.rs"), &format!("pub const MINOR: i32 = {minor};"));
    }
    let lock = format!(
        r#"version = 4
[[package]]
name = "clap_builder"
version = "{locked}"
source = "registry+https://github.com/rust-lang/crates.io-index"
[[package]]
name = "part"
version = "1.0.0"
dependencies = ["clap_builder"]
"#
    );

    let checkout = folder.path(CHECKOUT);
    let part = Dependency { name: "part", path: checkout.to_str().unwrap().into(), features: &[] };
    let target = env!("INTCODEC_HOST_TRIPLE");
    let project = Project::create(&folder.path("elsewhere"), &checkout, target, &[part], "")?;
    let followed = project.resolve(&lock)?;
    hide::all_but("minor", &project.build("")?.0, &folder.path("lib.a"), "cc".as_ref())?;
    folder.run("cc -o host host.c lib.a -lpthread -ldl").success();
    Ok((followed, folder.run("./host").status))
}

#[test]
fn the_locked_version_is_used_though_a_newer_is_at_hand() {
    assert_eq!(build_with("1.2.0", &[1, 2, 3]).unwrap(), (true, 2));
}

#[test]
fn a_build_that_ignored_the_lock_makes_do_with_what_it_downloaded() {
    assert_eq!(build_with("1.2.0", &[3]).unwrap(), (false, 3));
}

#[test]
fn a_lock_that_does_not_fit_is_an_error() {
    assert_eq!(
        build_with("2.0.0", &[3]).unwrap_err().to_string(),
        "it would use clap_builder 1.3.0, which is not in Cargo.lock"
    );
}

#[test]
fn the_fingerprint_follows_the_source_and_nothing_else() {
    let of = |files| fingerprint::of_sources([folder_of(files).path("")]).unwrap();
    let plain = of(&[("a.rs", "a\n"), ("in/b.rs", "b\n")]);
    assert_ne!(plain, of(&[("a.rs", "a\n"), ("in/b.rs", "c\n")]));
    assert_eq!(
        plain,
        of(&[("in/b.rs", "b\r\n"), ("a.rs", "a\r\n"), ("a.rs~", "x"), (".a.rs", "x")])
    );
}
