//! A host whose system runs out of memory gets an error, and carries on.
//!
//! Other systems do not enforce a limit on addresses.

#![cfg(target_os = "linux")]

use std::env;
use std::process::Command;

use intcodec::{Error, ErrorKind, IntScript, Program};

/// Set in the copy of this test that runs under the limit.
const IS_LIMITED: &str = "INTCODEC_TEST_IS_LIMITED";

#[track_caller]
fn assert_out_of_memory(error: &Error) {
    assert_eq!(error.kind(), ErrorKind::MemoryLimit);
    assert!(error.to_string().starts_with("the system is out of memory"), "{error}");
}

#[test]
fn cells_and_outputs_that_exhaust_the_memory_are_errors() {
    if env::var_os(IS_LIMITED).is_none() {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"ulimit -v 300000 && exec "$0""#]).arg(env::current_exe().unwrap());
        let output = shell.env(IS_LIMITED, "1").output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        return assert!(said.contains("ok. 1 passed"), "{said}\n{output:?}");
    }
    for value in [(1u128 << 64).to_string(), format!("1{:060}", 0), format!("1{:03000}", 0)] {
        let filler = Program::parse(format!("104,42,109,1,21001,11,1,100,1105,1,2,{value}"));
        let mut machine = filler.unwrap().start();
        assert_out_of_memory(&machine.outputs().unwrap_err());
        assert_eq!(machine.output(), Ok(42));
        drop(machine);

        let talker = Program::parse(format!("104,{value},1105,1,0")).unwrap();
        assert_out_of_memory(&talker.run([]).unwrap_err());
        for body in ["COPY(1), MOVE(1), CADD(1)", "OUT()"] {
            let script = IntScript::parse(format!("SET({value}), LOOP([{body}])")).unwrap();
            assert_out_of_memory(&script.run([0]).unwrap_err());
        }
    }
}
