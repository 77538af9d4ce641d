//! What `build --target` makes of each kind of triple.

use std::fs;

use intcodec_tests::{Ended, Folder};

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
        .with("a.ic", "3,0,4,0,1005,0,0,99")
        .with("a.is", "IN() LOOP([OUT() CDIV(3)])")
}

/// The objects for an Intcode and an IntScript program.
fn objects(folder: &Folder, triple: &str) -> [Vec<u8>; 2] {
    ["a.ic", "a.is"].map(|file| {
        folder.run(&format!("intcodec build {file} --emit obj --target {triple}")).success();
        fs::read(folder.path("a.o")).unwrap()
    })
}

#[test]
fn an_object_has_the_format_and_the_processor_of_its_target() {
    let folder = folder();
    let (elf, mach_o) = (&b"\x7FELF"[..], &b"\xCF\xFA\xED\xFE"[..]);
    for (triple, magic, at, processor) in [
        ("x86_64-unknown-linux-gnu", elf, 18, 62),
        ("x86_64-unknown-illumos", elf, 18, 62),
        ("aarch64-unknown-linux-musl", elf, 18, 183),
        ("aarch64-unknown-none-elf", elf, 18, 183),
        ("riscv64gc-unknown-linux-gnu", elf, 18, 243),
        ("riscv64-linux-android", elf, 18, 243),
        ("x86_64-apple-darwin", mach_o, 4, 7),
        ("aarch64-apple-ios-sim", mach_o, 4, 12),
        ("x86_64-pc-windows-msvc", b"\x64", 1, 0x86),
    ] {
        for object in objects(&folder, triple) {
            assert!(object.starts_with(magic) && object[at] == processor, "{triple}");
        }
    }
}

/// Equal bytes mean the same calling convention, too.
#[test]
fn a_system_gets_the_objects_of_the_one_whose_abi_it_has() {
    let folder = folder();
    for (triple, model) in [
        ("x86_64-pc-cygwin", "x86_64-pc-windows-gnu"),
        ("x86_64-unknown-uefi", "x86_64-pc-windows-msvc"),
        ("x86_64-apple-ios", "x86_64-apple-ios-sim"),
        ("x86_64-apple-tvos", "x86_64-apple-tvos-sim"),
    ] {
        assert!(objects(&folder, triple) == objects(&folder, model), "{triple}");
    }
}

#[test]
fn a_triple_that_cannot_be_served_is_refused_with_the_reason() {
    let folder = folder();
    for (triple, reason) in [
        ("i686-unknown-linux-gnu", "64-bit"),
        ("s390x-unknown-linux-gnu", "the targets are"),
        ("aarch64_be-unknown-linux-gnu", "little-endian"),
        ("arm64_32-apple-watchos", "64-bit"),
        ("riscv64imac-unknown-none-elf", "double-float"),
        ("riscv64imac-unknown-linux-gnu", "double-float"),
        ("riscv64-unknown-none-elf", "double-float"),
        ("riscv64gc-apple-darwin", "ELF only"),
        ("aarch64-pc-windows-msvc", "x86_64 only"),
        ("aarch64-unknown-uefi", "x86_64 only"),
        ("x86_64-unknown-linux-gnux32", "ABI"),
        ("x86_64-unknown-linux-msvc", "ABI"),
        ("aarch64-unknown-none-softfloat-elf", "ABI"),
        ("x86_64-unknown-linux-gnu-coff", "object format"),
        ("x86_64-unknown-none", "-elf"),
        ("x86_64-fortanix-unknown-sgx", "operating system"),
        ("x86_64-ibm-zos-elf", "operating system"),
        ("x86_64-ibm-aix", "operating system"),
        ("x86_64-mingw32", "operating system"),
    ] {
        let Ended { status, stderr, .. } =
            folder.run(&format!("intcodec build a.ic --emit obj --target {triple}"));
        let why = stderr.split_once(triple).map_or("", |(_, why)| why);
        assert!(status == 2 && why.contains(reason), "{triple}: {stderr}");
    }
}
