//! The built-in routines, against Rust's own arithmetic and text.

use intcodec_asm::assemble;
use intcodec_isa::{CellMode, Int};
use intcodec_runtime::{Config, Stop};
use intcodec_tests::oracle;
use proptest::prelude::*;
use proptest::sample::select;

/// Runs `code` with a stack and a routine, and sees that `rb` and the cell below it are as they were.
fn run(routine: &str, code: &str, cells: CellMode, inputs: &[i64], max_steps: u64) -> Vec<Int> {
    let source = format!(
        "ARB #stack\nMOV #77, rb-1\n{code}\nOUT rb-1\nHLT\nINCLUDE <{routine}>\n\
         _row: DB 1, 2, 3, 4, 5, 6, 7, 8\nDS 1\nstack:"
    );
    let assembly = assemble("test.ints", source.as_bytes(), cells).unwrap();
    assert!(assembly.warnings.is_empty(), "{}", assembly.warnings);
    let config = Config { cells, strict: true, max_steps: Some(max_steps), ..Config::default() };
    let mut run = oracle::reference(&assembly.image, config, inputs);
    assert_eq!((run.end, run.outputs.pop()), (Ok(Stop::Halted), Some(77.into())));
    run.outputs
}

/// The same with cells that fault at any overflow.
fn checked(routine: &str, code: &str, inputs: &[i64]) -> Vec<i64> {
    let outputs = run(routine, code, CellMode::Checked, inputs, 2000);
    outputs.iter().map(|output| output.try_into().unwrap()).collect()
}

fn bytes(text: &str) -> Vec<i64> {
    text.bytes().map(i64::from).collect()
}

const SHOW_ROW: &str =
    "OUT _row\nOUT _row+1\nOUT _row+2\nOUT _row+3\nOUT _row+4\nOUT _row+5\nOUT _row+6\nOUT _row+7";

fn numbers() -> impl Strategy<Value = i64> {
    let edges = [i64::MIN, i64::MIN + 1, -(1 << 62), 1 << 62, i64::MAX, 10_i64.pow(18), 99, 100];
    let scaled = (any::<i64>(), 0..64).prop_map(|(bits, shift)| bits >> shift);
    prop_oneof![select(edges.to_vec()), -11..11i64, scaled]
}

proptest! {
    #![proptest_config(intcodec_tests::seeded(500))]

    #[test]
    fn divide(a in numbers(), b in numbers()) {
        prop_assume!(a.checked_div(b).is_some());
        let code = "IN rb+1\nIN rb+2\nCALL #divide\nOUT rb+1\nOUT rb+2\n".repeat(2);
        prop_assert_eq!(checked("divide", &code, &[0, 7, a, b]), [0, 0, a / b, a % b]);
    }

    #[test]
    fn print_number(n in numbers()) {
        let printed = checked("print_number", "IN rb+1\nCALL #print_number", &[n]);
        prop_assert_eq!(printed, bytes(&n.to_string()));
    }

    #[test]
    fn read_number(n in numbers(), before in select(&["", "x = ", "- ", "a-b:\n"][..])) {
        let code = "CALL #read_number\nOUT rb+1\nOUT rb+2\nOUT rb+3\n".repeat(2);
        let read = checked("read_number", &code, &bytes(&format!("{before}{n}, -\0")));
        prop_assert_eq!(read, [n, b','.into(), 1, 0, 0, 0]);
    }

    #[test]
    fn copy(from in 0..4usize, to in 0..4usize, count in 0..=5usize) {
        let code = format!("MOV #_row+{from}, rb+1\nMOV #_row+{to}, rb+2\nMOV #{count}, rb+3\nCALL #copy");
        let mut row = [1, 2, 3, 4, 5, 6, 7, 8];
        row.copy_within(from..from + count, to);
        prop_assert_eq!(checked("copy", &format!("{code}\n{SHOW_ROW}"), &[]), row);
    }
}

#[test]
fn big_numbers_take_steps_in_proportion_to_their_digits() {
    let (a, b) = (-Int::from(7).pow(300), Int::from(10).pow(40) + 1);
    let code = format!("MOV #{a}, rb+1\nMOV #{b}, rb+2\nCALL #divide\nOUT rb+1\nOUT rb+2");
    assert_eq!(run("divide", &code, CellMode::Exact, &[], 20 * 850), [&a / &b, &a % &b]);
    let code = format!("MOV #{a}, rb+1\nCALL #print_number");
    let text: Vec<Int> = a.to_string().bytes().map(Int::from).collect();
    assert_eq!(run("print_number", &code, CellMode::Exact, &[], 60 * 255), text);
}

#[test]
fn dividing_by_zero_is_a_fault_on_a_line_that_says_so() {
    let assembly =
        assemble("", b"ARB #1000\nCALL #divide\nINCLUDE <divide>", CellMode::Exact).unwrap();
    let config = Config { max_steps: Some(99), ..Config::default() };
    let fault = oracle::reference(&assembly.image, config, &[]).end.unwrap_err();
    let line = assembly.source_map.locate(fault.address).unwrap();
    assert!(line.starts_with("<divide>:") && line.ends_with("division by zero"), "{line}");
}

#[test]
fn fill() {
    let code = format!("MOV #-9, rb+1\nMOV #_row+2, rb+2\nIN rb+3\nCALL #fill\n{SHOW_ROW}");
    assert_eq!(checked("fill", &code, &[3]), [1, 2, -9, -9, -9, 6, 7, 8]);
    assert_eq!(checked("fill", &code, &[-1]), [1, 2, 3, 4, 5, 6, 7, 8]);
}

#[test]
fn read_line() {
    let code = format!("MOV #_row, rb+1\nIN rb+2\nCALL #read_line\nOUT rb+1\n{SHOW_ROW}");
    let read = |size, text| checked("read_line", &code, &[vec![size], bytes(text)].concat());
    assert_eq!(read(4, "ab\nc")[..5], [2, 97, 98, 0, 4]);
    assert_eq!(read(3, "abcde\n")[..5], [5, 97, 98, 0, 4]);
    assert_eq!(read(0, "a\n")[..2], [1, 1]);
    assert_eq!(read(4, "\n")[..3], [0, 0, 2]);
    assert_eq!(read(4, "a\0")[..3], [1, 97, 0]);
    assert_eq!(read(4, "\0")[..3], [-1, 0, 2]);
}

#[test]
fn print_string_and_print_line() {
    let code = "MOV #0, _row+3\nMOV #_row+1, rb+1\nCALL #print_line\nMOV #_row+3, rb+1\nCALL #print_string";
    assert_eq!(checked("print_line", code, &[]), [2, 3, 10]);
}
