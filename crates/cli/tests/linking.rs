//! `libintcode.a` among other libraries, and with the objects of other versions.

#![cfg(target_os = "linux")]

use std::collections::BTreeSet;
use std::fs;

use intcodec::c_library::{HEADER, VERSION as MARK};
use intcodec_tests::{Ended, Folder};

const EXPORTS: &str = include_str!("../../intcodec/build/exports.txt");

fn folder() -> Folder {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec"));
    folder.run("intcodec runtime").success();
    folder.with("a.ic", "3,0,4,0,99").with("a.is", "IN() LOOP([OUT() CDIV(3)])")
}

fn link_and_run(folder: &Folder, inputs: &str, args: &str) -> Ended {
    folder.run(&format!("cc -o host {inputs} -lpthread -ldl -lm")).success();
    folder.run(&format!("./host {args}"))
}

fn symbols(folder: &Folder, args: &str) -> BTreeSet<String> {
    let listing = folder.run(&format!("nm --portability --print-file-name {args}")).success();
    listing.lines().map(|line| line.split(' ').nth(1).unwrap().into()).collect()
}

fn exports() -> BTreeSet<String> {
    EXPORTS.lines().map(String::from).collect()
}

#[test]
fn the_library_defines_the_list_and_nothing_else() {
    assert_eq!(symbols(&folder(), "--extern-only --defined-only libintcode.a"), exports());
}

#[test]
fn the_list_is_the_header_and_what_objects_import() {
    let folder = folder();
    folder.run("intcodec build --emit obj a.ic -o intcode.o").success();
    folder.run("intcodec build --emit obj a.is -o intscript.o").success();
    let mut needed = symbols(&folder, "--undefined-only intcode.o intscript.o");
    let before_brackets = HEADER.split_inclusive('(').filter_map(|text| text.strip_suffix('('));
    let functions = before_brackets.filter_map(|text| text.rsplit([' ', '*']).next());
    needed.extend(functions.filter(|name| name.starts_with("intcode")).map(String::from));
    // Objects of the first release import these, and must link in order to be refused.
    needed.extend(["intcode_native_input", "intcode_native_output"].map(String::from));
    assert_eq!(needed, exports());
}

#[test]
fn a_symbol_that_would_clash_is_refused() {
    let folder = folder();
    let build = |name| folder.run(&format!("intcodec build a.ic --emit obj --symbol {name}"));
    for name in EXPORTS.lines().chain(["main"]) {
        let Ended { status, stderr, .. } = build(name);
        assert!(status == 2 && stderr.contains("has a function of that name"), "{name}: {stderr}");
    }
    for name in ["intcode_day9", "intcode_compiled", "run", "rust_eh_personality"] {
        build(name).success();
    }
}

#[test]
fn it_links_beside_another_rust_library_in_either_order() {
    let folder = folder()
        .with("host.c", include_str!("c/neighbour.c"))
        .with("neighbour.rs", include_str!("c/neighbour.rs"));
    folder.run("rustc --edition 2024 --crate-type staticlib neighbour.rs").success();
    for libraries in ["libintcode.a libneighbour.a", "libneighbour.a libintcode.a"] {
        link_and_run(&folder, &format!("host.c {libraries}"), "").success();
    }
}

#[test]
fn the_host_keeps_its_own_maths() {
    let folder = folder().with("host.c", include_str!("c/maths.c"));
    link_and_run(&folder, "host.c libintcode.a", "").success();
}

fn refusal(maker: &str) -> String {
    format!(
        "the object was compiled by {maker}, but this libintcode.a is from {MARK}; \
         make both with the same intcodec\n"
    )
}

#[test]
fn an_object_of_another_version_is_refused_by_name() {
    let folder = folder().with("host.c", include_str!("c/refusal.c"));
    let other_format = format!("{}g)", &MARK[..MARK.len() - 2]);
    let unmarked = "intcodec 0.1.0 (an unmarked format)";
    for (file, host, args, old_start) in
        [("a.ic", "host.c", "2", "\x02\x0Aexact"), ("a.is", "", "--decimal 2", "IntScript 0.1.0\0")]
    {
        folder.run(&format!("intcodec build --emit obj {file}")).success();
        let run = || link_and_run(&folder, &format!("{host} a.o libintcode.a"), args);
        assert_eq!(run().success(), "2\n");

        let mut object = fs::read(folder.path("a.o")).unwrap();
        let at = object.windows(MARK.len()).position(|text| text == MARK.as_bytes()).unwrap();
        for (start, maker) in [(&other_format[..], &other_format[..]), (old_start, unmarked)] {
            object[at..][..start.len()].copy_from_slice(start.as_bytes());
            folder.write("a.o", &object);
            let stdout = if host.is_empty() { String::new() } else { refusal(maker) };
            let stderr = format!("error: {}", refusal(maker));
            assert_eq!(run(), Ended { status: 2, stdout, stderr });
        }
    }
}
