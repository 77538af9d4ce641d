//! What only Windows needs.

#![cfg(windows)]

use intcodec::c_library::SYSTEM_LIBRARIES;
use intcodec_tests::Folder;

/// Calls itself 40 deep, by too many sites to inline. It never ends.
const DEEP: &str = "
           ARB #stack
    again: ADD #40, #0, rb+1
           ADD #ip+3, #0, rb
           JZ #0, #f
           OUT calls
           JZ #0, #again
    f:     ARB #2
           ADD calls, #1, calls
           JZ rb-1, #done
           CALLS
    done:  ARB #-2
           JZ #0, rb
    calls: DB 0
    stack:";

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
}

#[test]
fn a_stack_can_be_walked_through_compiled_code() {
    let source =
        DEEP.replace("CALLS", &"ADD rb-1, #-1, rb+1\nADD #ip+3, #0, rb\nJZ #0, #f\n".repeat(6));
    let folder = folder().with("deep.ints", source).with("host.c", include_str!("c/unwind.c"));
    folder.run("intcodec build deep.ints --emit obj").success();
    folder.run("intcodec runtime").success();
    folder.run(&format!("cc -O1 -o host host.c deep.o libintcode.a {SYSTEM_LIBRARIES}")).success();
    assert_eq!(folder.run("./host").success().trim(), "walked");
}

#[test]
fn an_executable_gets_its_extension_its_arguments_and_every_byte() {
    let folder = folder().with("echo.ic", "3,9,4,9,1005,9,0,99");
    folder.run("intcodec build echo.ic -o cat").success();
    assert!(folder.path("cat.exe").is_file());
    let bytes = "a\r\n\n\x1A\r\0";
    assert_eq!(folder.feed("./cat --bytes", bytes).success(), bytes);
    assert_eq!(folder.run("./cat --utf8 --line ☃ --eof 0").success(), "\u{E2}\u{98}\u{83}\n\0");
}
