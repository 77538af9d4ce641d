//! Listings, and their way back to the same cells. `INSTA_UPDATE=always` refreshes the snapshots.

use insta::assert_snapshot;
use intcodec_asm::{Trace, assemble, disassemble};
use intcodec_isa::{CellMode, Image, Int, Opcode};
use intcodec_runtime::{Config, Machine, Queues};
use intcodec_tests::generate::programs;
use proptest::prelude::*;
use proptest::sample::select;

fn image(source: &str) -> Image {
    assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap().image
}

/// The listing, after a check that it assembles to the image and uses all its labels.
fn listing(image: &Image, inputs: Option<&[i64]>) -> String {
    let trace = inputs.map(|inputs| {
        let mut machine = Machine::new(image, Config { max_steps: Some(300), ..Config::default() });
        let inputs = inputs.iter().map(|&input| input.into()).collect();
        Trace::record(image, &mut machine, &mut Queues { inputs, output: None })
    });
    let source = disassemble(image, trace.as_ref());
    let assembly = assemble("listing.ints", source.as_bytes(), CellMode::Exact)
        .unwrap_or_else(|errors| panic!("{source}\n{errors}"));
    assert_eq!(&assembly.image, image, "{source}");
    assert!(
        !assembly.warnings.to_string().contains("never used"),
        "{source}\n{}",
        assembly.warnings
    );
    source
}

#[test]
fn calls() {
    assert_snapshot!(listing(&image(include_str!("../../../examples/calls.ints")), None));
}

#[test]
fn pointers() {
    assert_snapshot!(listing(&image(include_str!("../../../examples/pointers.ints")), None));
}

#[test]
fn tables_and_text() {
    let source = r#"
        ARB #stack
        IN entry
        ADD entry, #table, entry
        JZ #0, [entry: _]
        table: DB one, two, three
        one: OUT #33
        HLT
        two: ADD #counted, #0, rb+1
        ADD #ip+3, #0, rb
        JZ #0, #first
        HLT
        three: OUT plain
        HLT
        first: ARB #2
        ADD rb-1, #1, ip+1
        OUT _
        ARB #-2
        JZ #0, rb
        counted: DB 9, "say \"hi\"\n"
        plain: DB "schöne Grüße", 0
        DB 72, 55, 91, 40, 66, 100000000000000000000, 105, 110, 108
        stack:"#;
    assert_snapshot!(listing(&image(source), None));
}

#[test]
fn odd_mode_digits_and_overlaps() {
    let cells = vec![77_104, 5, 1005, 12, 6, 1101, 104, 7, 99, 99, 0, 0, 1];
    assert_snapshot!(listing(&cells.into(), None));
}

#[test]
fn a_run_reveals_a_written_opcode() {
    let image = image("IN x\nADD x, op, op\nop: DB 100, 7\nHLT\nx: DB 0");
    assert_snapshot!(listing(&image, None) + "\n" + &listing(&image, Some(&[4])));
}

#[test]
fn an_instruction_runs_only_as_what_its_cell_is_known_to_hold() {
    for source in [
        "top: JNZ #1, #next\nnext: IN top\nOUT top\nHLT",
        "top: ADD x, x, top\nHLT\nx: DB 21",
        "top: LT #1, #2, rb\nIN top\nHLT",
        // Only a `JZ` would go on into the data.
        "top: JNZ #1, #next\nDB 77104\nnext: IN top\nHLT",
    ] {
        for inputs in [None, Some(&[1106][..])] {
            let listing = listing(&image(source), inputs);
            assert!(!listing.contains("runs as"), "{listing}");
        }
    }
    let listing = listing(&image("IN op\nop: ADD #6, #7, rb\nHLT"), Some(&[21102]));
    assert_eq!(listing.matches("runs as").count(), 1, "{listing}");
    assert!(listing.contains("runs as MUL #6, #7"), "{listing}");
}

#[test]
fn an_endless_run_stops_at_the_step_limit() {
    assert!(listing(&vec![1106, 0, 0].into(), Some(&[])).contains("step limit of 300"));
}

#[test]
fn a_long_run_of_unreached_instructions_is_code() {
    let source = format!("HLT\n{}HLT\nDB {}", "MUL #2, #3, rb\n".repeat(8), "0, 1, 2 ".repeat(20));
    let listing = listing(&image(&source), None);
    assert_eq!(listing.matches("MUL #2, #3, rb").count(), 8);
    assert_eq!(listing.matches("MUL").count() + listing.matches("ADD").count(), 8);
}

#[test]
fn data_after_a_jump_is_not_taken_for_the_return_from_a_call() {
    let source = "JZ #0, entry\nentry: DB task\ntask: ADD #data, #0, entry\nJZ #0, #stop
        data: DB 1, 2, 3, 4, 55\nstop: HLT";
    assert!(listing(&image(source), None).contains("DB 1, 2, 3, 4, 55"));
}

#[test]
fn an_argument_that_a_callee_dereferences_is_an_address() {
    let source = "ADD #data, #0, rb+1\nADD #ip+3, #0, rb\nJZ #0, #outer\nHLT\ndata: DB 55
        outer: ARB #2\nADD rb-1, #0, rb+1\nADD #ip+3, #0, rb\nJZ #0, #inner\nARB #-2\nJZ #0, rb
        inner: ADD rb+1, #0, ip+1\nOUT _\nJZ #0, rb";
    assert!(listing(&image(source), None).contains("ADD #table_12, #0, rb+1"));
}

/// Any integers, but mostly those that make instructions, addresses and text.
fn cells() -> impl Strategy<Value = Vec<Int>> {
    let word =
        |modes| (select(Opcode::ALL), modes).prop_map(|(op, m): (_, i64)| op as i64 + 100 * m);
    let small = prop_oneof![
        6 => word(select(&[0, 1, 2, 10, 11, 11, 11, 12, 21, 111, 201, 211, 222][..]).boxed()),
        1 => word((0..100_000i64).boxed()),
        8 => -2..60i64,
        1 => 0..300i64,
        1 => any::<i64>(),
        1 => select(&[i64::MIN, i64::MAX, 1 << 31, 1 << 32][..]),
    ];
    let piece = prop_oneof![
        40 => small.prop_map(|cell| vec![Int::from(cell)]),
        1 => any::<i128>().prop_map(|cell| vec![Int::from(cell)]),
        1 => select(&["\x05a cat", "say \"é\\\"; no\r\n\0"][..])
            .prop_map(|text| text.bytes().map(Int::from).collect()),
    ];
    prop::collection::vec(piece, 1..150).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(intcodec_tests::seeded(1000))]

    #[test]
    fn any_cells_come_back(cells in cells(), inputs in prop::collection::vec(0..60i64, 0..4)) {
        let image = cells.into_iter().collect();
        listing(&image, None);
        listing(&image, Some(&inputs));
    }
}

proptest! {
    #![proptest_config(intcodec_tests::seeded(100))]

    #[test]
    fn self_modifying_programs_come_back(case in programs()) {
        let image = case.cells.into();
        listing(&image, None);
        listing(&image, Some(&case.inputs));
    }
}
