//! `build --runtime`, and how each target's linker is found and called. `scripts/check-platforms` runs the real ones.

#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::fs::PermissionsExt;

use intcodec::Target;
use intcodec::c_library::{ARCHIVE, SYSTEM_LIBRARIES, VERSION};
use intcodec_tests::{Ended, Folder};

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ic", "104,7,99")
}

/// The carried library with another label.
fn relabelled(mark: &str, target: &str, needs: &str) -> Vec<u8> {
    let old = format!("{VERSION}\n{}\n{SYSTEM_LIBRARIES}\n", Target::host());
    let at = ARCHIVE.windows(old.len()).position(|bytes| bytes == old.as_bytes()).unwrap();
    let (mut library, new) = (ARCHIVE.to_vec(), format!("{mark}\n{target}\n{needs}\n"));
    library[at..][..new.len()].copy_from_slice(new.as_bytes());
    library
}

#[test]
fn the_library_may_be_named_or_its_folder() {
    let folder = folder();
    folder.run("intcodec runtime lib").success();
    for library in ["lib", "lib/libintcode.a"] {
        folder.run(&format!("intcodec build a.ic --runtime {library}")).success();
        assert_eq!(folder.run("./a").success(), "7\n");
    }
}

#[test]
fn a_library_that_does_not_suit_is_refused_by_what_it_is() {
    const RISCV: &str = "riscv64gc-unknown-linux-gnu";
    let folder = folder()
        .with("here.a", ARCHIVE)
        .with("old.a", relabelled("intcodec 0.0.9 (format 0)", RISCV, "-lc"))
        .with("bossy.a", relabelled(VERSION, RISCV, "-lc -fplugin=x"))
        .with("unlabelled.a", "!<arch>\n");
    for (options, words) in [
        ("", "--features libintcode --target riscv64gc-unknown-linux-gnu".into()),
        (
            "--runtime here.a",
            format!("here.a is for {}, and the target is {RISCV}", Target::host()),
        ),
        (
            "--runtime old.a",
            format!("old.a is from intcodec 0.0.9 (format 0), and this is {VERSION}"),
        ),
        ("--runtime bossy.a", "`-fplugin=x` names no library".into()),
        ("--runtime unlabelled.a", "is from an earlier version".into()),
        ("--runtime a.ic", "a.ic is no libintcode.a".into()),
        ("--runtime none.a", "cannot read none.a".into()),
        ("--runtime here.a --emit obj", "--runtime applies only to an executable".into()),
    ] {
        let Ended { status, stderr, .. } =
            folder.run(&format!("intcodec build a.ic --target {RISCV} {options}"));
        assert!(status == 2 && stderr.contains(&words), "{options}: {stderr}");
    }
}

#[test]
fn each_target_gets_its_own_linker_and_the_libraries_of_its_label() {
    // Writes its arguments as the executable, less the folders.
    const LINKER: &str = r#"#!/bin/sh
        for word; do case $word in */program.exe) out=${word#/OUT:};; esac; all="$all ${word##/*/}"; done
        echo "$all" > "$out""#;
    const FILES: &str = "program.exe program.o libintcode.a";
    const GNU: &str = "-Wl,--gc-sections -Wl,--as-needed -s -static-libgcc";
    for (target, linker, needs, name, expected) in [
        (
            "riscv64-linux-gnu",
            "riscv64-linux-gnu-gcc",
            "-lgcc_s -lm",
            "a",
            format!("-o {FILES} {GNU} -lm"),
        ),
        (
            "x86_64-pc-windows-gnu",
            "x86_64-w64-mingw32-gcc",
            "-lntdll",
            "a.exe",
            format!("-o {FILES} {GNU} -lntdll"),
        ),
        (
            "x86_64-pc-windows-msvc",
            "lld-link",
            "ntdll.lib /defaultlib:msvcrt",
            "a.exe",
            format!("/NOLOGO /OPT:REF /SUBSYSTEM:CONSOLE {FILES} ntdll.lib /defaultlib:msvcrt"),
        ),
        (
            "aarch64-apple-darwin",
            "clang",
            "-lSystem",
            "a",
            format!("--target=aarch64-apple-darwin -o {FILES} -Wl,-dead_strip -lSystem"),
        ),
    ] {
        let labelled = target.replace("riscv64-", "riscv64gc-unknown-");
        let folder = folder().with("lib.a", relabelled(VERSION, &labelled, needs));
        let build = || {
            let mut command =
                folder.command(&format!("intcodec build a.ic --target {target} --runtime lib.a"));
            Ended::of(command.env("PATH", folder.path("")).env_remove("CC"), "")
        };
        assert!(build().stderr.contains(&format!("`{linker}`")), "{target}");
        // A file that this process has written could still be open in another test's child.
        folder.write("script", LINKER);
        fs::set_permissions(folder.path("script"), fs::Permissions::from_mode(0o755)).unwrap();
        folder.run(&format!("cp script {linker}")).success();
        build().success();
        assert_eq!(folder.read(name).trim(), expected);
    }
}
