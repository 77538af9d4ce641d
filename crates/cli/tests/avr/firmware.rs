//! Images in the simulator, compared with the interpreter.

use intcodec_avr::{Mcu, Overflow};
use intcodec_runtime::{Fault, FaultKind};
use intcodec_tests::generate::{self, Case};
use intcodec_tests::seeded;
use proptest::prelude::*;

use crate::board::{Board, Transcript, interpret};
use crate::support::{cells, example, shuffle};

const UNO: Mcu = Mcu::ATMEGA328P;
const MEGA: Mcu = Mcu::ATMEGA2560;

/// Checks a run against the interpreter, and its stack against the bound. Also returns its cycles.
#[track_caller]
fn measure(program: &[i64], mcu: &Mcu, overflow: Overflow, inputs: &[i64]) -> (Transcript, u64) {
    measure_on(Board::with_program(program, mcu, overflow), program, mcu, overflow, inputs)
}

#[track_caller]
fn measure_on(
    mut board: Board,
    program: &[i64],
    mcu: &Mcu,
    overflow: Overflow,
    inputs: &[i64],
) -> (Transcript, u64) {
    let seen = board.check(program, overflow, inputs);
    if seen.last_line == "INPUT" {
        return (seen, 0);
    }
    let (cycles, stack) = board.measurements();
    assert!((1..=mcu.ram.stack).contains(&stack), "{stack} bytes of stack");
    (seen, cycles)
}

#[track_caller]
fn check(program: &[i64], mcu: &Mcu, inputs: &[i64]) -> Transcript {
    measure(program, mcu, Overflow::Fault, inputs).0
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn examples_run_without_paging() {
    let runs: [(&str, &[i64]); 5] = [
        ("day9.ints", &[1]),
        ("hello.ints", &[]),
        ("calls.ints", &[12]),
        ("factorial.ints", &[20]),
        ("pointers.ints", &[5, -70_000, 3, 0]),
    ];
    for ((name, inputs), mcu) in runs.iter().flat_map(|run| Mcu::ALL.map(|mcu| (run, mcu))) {
        let seen = check(&example(name), &mcu, inputs);
        assert_eq!((&*seen.last_line, seen.gets, seen.sets), ("HALT", 0, 0), "{name} on {mcu}");
    }
}

/// Simulated cycles repeat exactly, so this is no timed test.
#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn instructions_take_few_cycles() {
    let wide_sum = cells("1001,20,1,20,1,20,21,21,1007,20,105000,22,1005,22,0,99,0,0,0,0,100000");
    let far_stack = cells("109,100000,21201,0,1,0,21207,0,2000,1,1205,1,2,99");
    let runs = [
        ("day9.ic", example("day9.ints"), UNO, 200),
        ("day9.ic", example("day9.ints"), MEGA, 250),
        ("wide sum", wide_sum, UNO, 600),
        ("far stack", far_stack, UNO, 2400),
    ];
    for (name, program, mcu, most) in runs {
        let (seen, cycles) = measure(&program, &mcu, Overflow::Fault, &[2]);
        let each = cycles.div_ceil(seen.instructions);
        println!("{name} on {mcu}: {} instructions, {each} cycles each", seen.instructions);
        assert_eq!((&*seen.last_line, seen.gets, seen.sets), ("HALT", 0, 0));
        assert!(each <= most);
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn faults_name_the_cause_and_the_instruction() {
    let faults = [
        ("104,1,42", "unknown opcode at address 2: DB 42"),
        ("-99", "unknown opcode"),
        ("4294967296", "unknown opcode"),
        ("1301,0,0,0", "unknown mode 3 at address 0: DB 1301, 0, 0, 0"),
        ("91101,0,0,0", "unknown mode 9"),
        ("4,-1", "address -1 out"),
        ("1101,1,1,-30000", "address -30000 out"),
        ("1105,1,-7", "address -7 out"),
        ("109,5,204,-6", "address -1 out"),
        ("1101,1,1,2147483648", "address 2147483648 out of range (0 to 2147483647)"),
        ("1105,1,4294967296", "address 4294967296 out"),
        ("109,-9223372036854775808,204,-9223372036854775808", "address out"),
        ("109,9223372036854775807,109,1", "relative base out"),
        ("1102,4294967296,4294967296,0", "overflow"),
    ];
    for (source, cause) in faults {
        let line = check(&cells(source), &UNO, &[]).last_line;
        assert!(line.starts_with(&format!("ERROR {cause}")), "{source}: {line}");
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn unusual_programs_halt() {
    let programs = [
        "11101,5,8,42,4,3,99",
        "91104,7,9000000000001101,2,3,0,4,0,1199",
        "105,0,-5,1106,1,-5,99",
        "109,-10,204,10,109,9223372036854775807,204,-9223372036854775790,99",
        "1101,5,6,2147483647,4,2147483647,4,2147483646,4,65535,99",
        "109,24575,21101,1,2,8192,109,1,21101,3,4,8192,4,32767,4,32768,99",
        // Code on both sides of the end of the near addresses, and in the last cell.
        "1101,1101,0,32764,1101,4,0,32768,1101,99,0,32770,1105,1,32764",
        "1101,1101,0,32766,1101,4,0,32770,1101,99,0,32772,1105,1,32766",
        "1101,99,0,2147483647,1105,1,2147483647",
    ];
    for source in programs {
        assert_eq!(check(&cells(source), &UNO, &[]).last_line, "HALT", "{source}");
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn an_instruction_cannot_reach_past_the_last_address() {
    let program = cells("1101,104,0,2147483647,1105,1,2147483647");
    let seen = Board::with_program(&program, &UNO, Overflow::Fault).serve(&program, &[]);
    assert_eq!(
        seen.last_line,
        "ERROR address 2147483648 out of range (0 to 2147483647) at address 2147483647"
    );
}

/// The values at which a cell changes its representation, or a result overflows.
fn edges() -> Vec<i64> {
    let sizes = [0, 1, 181, 24_576, 1 << 15, 1 << 31, 3_037_000_499, 1 << 32, 1 << 62, i64::MAX];
    let mut edges: Vec<i64> = sizes.into_iter().flat_map(|size| [size, -size - 1]).collect();
    edges.extend([
        32_767,
        -24_576,
        -32_768,
        i32::MAX.into(),
        i32::MIN.into(),
        3_037_000_500,
        -(1 << 62),
    ]);
    edges
}

/// Prints the result of each operation on immediate operands.
fn calculations(operations: &[(i64, i64, i64)]) -> Vec<i64> {
    let each = |&(opcode, a, b): &(i64, i64, i64)| [1100 + opcode, a, b, 30_000, 4, 30_000];
    operations.iter().flat_map(each).chain([99]).collect()
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn arithmetic_is_right_at_the_edges() {
    let edges = edges();
    for opcode in [1, 2, 7, 8] {
        let all: Vec<_> =
            edges.iter().flat_map(|&a| edges.iter().map(move |&b| (opcode, a, b))).collect();
        let (fitting, overflowing): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|&(_, a, b)| match opcode {
                1 => a.checked_add(b).is_some(),
                2 => a.checked_mul(b).is_some(),
                _ => true,
            });
        assert_eq!(check(&calculations(&fitting), &UNO, &[]).outputs.len(), fitting.len());
        let (wrapped, _) = measure(&calculations(&overflowing), &UNO, Overflow::Wrap, &[]);
        assert_eq!(wrapped.outputs.len(), overflowing.len());
        for operation in overflowing {
            let line = check(&calculations(&[operation]), &UNO, &[]).last_line;
            assert!(line.starts_with("ERROR overflow"), "{operation:?}: {line}");
        }
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn inputs_keep_all_64_bits() {
    assert_eq!(check(&cells("3,7,4,7,1106,0,0,0"), &UNO, &edges()).outputs, edges());
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn answers_are_numbers_or_errors() {
    let answers = [
        ("-000000000000000000000013\n", "OUTPUT -13"),
        (" +7 \r\n", "OUTPUT 7"),
        (
            "9223372036854775808\n",
            "ERROR the host's answer would overflow 64-bit cells at address 0",
        ),
        (
            "-92233720368547758080\n",
            "ERROR the host's answer would overflow 64-bit cells at address 0",
        ),
        ("1\u{7f}2\n", "ERROR the host's answer is not a number at address 0"),
        ("\u{12}!?\n", "ERROR the host's answer is not a number at address 0"),
        ("-\n", "ERROR the host's answer is not a number at address 0"),
    ];
    for (answer, expected) in answers {
        let mut board = Board::with_program(&cells("3,0,4,0,99"), &UNO, Overflow::Wrap);
        assert_eq!(board.serve(&[], &[]).last_line, "INPUT");
        board.send(answer);
        let line =
            std::iter::repeat_with(|| board.receive()).find(|line| !line.starts_with("INFO"));
        assert_eq!(line.unwrap(), expected);
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn an_empty_answer_is_asked_again_once() {
    let mut board = Board::with_program(&cells("3,7,4,7,1106,0,0,0"), &UNO, Overflow::Fault);
    assert_eq!(board.serve(&[], &[]).last_line, "INPUT");
    let dialogue: [(&str, &[&str]); 6] = [
        ("\n", &["INPUT"]),
        ("  \n", &["INPUT"]),
        ("5\r\n", &["OUTPUT 5", "INPUT"]),
        ("\r\n", &["INPUT"]),
        ("\n", &["INPUT"]),
        ("6\n", &["OUTPUT 6", "INPUT"]),
    ];
    for (answer, lines) in dialogue {
        board.send(answer);
        lines.iter().for_each(|line| assert_eq!(board.receive(), *line, "after {answer:?}"));
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn an_image_without_a_program_fetches_few_cells_and_takes_few_cycles() {
    let program = example("day9.ints");
    for mcu in Mcu::ALL {
        let board = Board::without_program(&mcu, Overflow::Fault);
        let (seen, cycles) = measure_on(board, &program, &mcu, Overflow::Fault, &[2]);
        let each = cycles.div_ceil(seen.instructions);
        println!("day9.ic from the host on {mcu}: {each} cycles each, {} GET", seen.gets);
        assert_eq!((&*seen.last_line, seen.sets), ("HALT", 0));
        assert!(each <= 650 && seen.gets <= program.len() as u64);
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn a_busy_board_shows_that_it_is_alive() {
    for endless in ["1105,1,0", "109,-1,1105,1,0"] {
        let mut board = Board::with_program(&cells(endless), &UNO, Overflow::Fault);
        assert_eq!([(); 4].map(|()| board.receive())[2..], ["INFO running"; 2]);
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn cells_are_paged_only_once_they_outgrow_ram() {
    let runs = [
        (UNO, [400, 1000, 1, 1], false),
        (UNO, [150, 1000, 1, 1 << 20], false),
        (UNO, [700, 1000, 1, 1], true),
        (UNO, [400, 32_600, 1, -1 << 20], true),
        (UNO, [150, 200, 512, 1 << 20], true),
        (UNO, [100, 1 << 20, 20_000_003, 7], true),
        (MEGA, [2000, 1000, 1, 1], false),
        (MEGA, [400, 1000, 9, 1 << 20], true),
    ];
    for (mcu, inputs, pages) in runs {
        let seen = check(&shuffle(), &mcu, &inputs);
        assert_eq!(
            (&*seen.last_line, seen.gets > 0, seen.sets > 0),
            ("HALT", pages, pages),
            "{inputs:?}"
        );
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn a_large_program_is_in_flash_as_far_as_it_fits() {
    // Reads across a table, and ends in code at its far end.
    let mut program = cells("4,5000,4,30000,4,69990,1105,1,70000");
    program
        .extend((9..70_000).map(|address| address % 1000 + (address == 69_990) as i64 * (1 << 40)));
    program.extend(cells("1001,69999,1,69999,4,69999,99"));
    let gets = Mcu::ALL.map(|mcu| check(&program, &mcu, &[]).gets);
    assert_eq!(gets, [10, 0]);
}

/// The same microcontroller with flash for only about this many cells.
fn cramped(mut mcu: Mcu, cells: usize) -> Mcu {
    mcu.flash = mcu.firmware.len() + 13 + 3 * cells;
    mcu
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    #[ignore = "needs simavr; `scripts/test simulator` runs it"]
    fn generated_programs_match_the_interpreter(
        Case { cells, inputs } in generate::programs(),
        overflow in prop::sample::select(&[Overflow::Fault, Overflow::Wrap]),
        mcu in prop_oneof![4 => Just(UNO), 1 => Just(MEGA), 1 => (0..400_usize).prop_map(|cells| cramped(UNO, cells))],
        is_in_flash in prop::bool::weighted(0.75),
    ) {
        let end = interpret(&cells, overflow, &inputs, Some(5000)).end;
        prop_assume!(!matches!(end, Err(Fault { kind: FaultKind::StepLimit(_), .. })));
        let image = intcodec_avr::hex(is_in_flash.then_some(&cells[..]), &mcu, overflow);
        measure_on(Board::simulate(&image.text, &mcu), &cells, &mcu, overflow, &inputs);
    }
}
