//! What translation and each pass make of small programs. `INSTA_UPDATE=always` refreshes the listings.

use intcodec_discover::{Graph, plan_program};
use intcodec_ir::Pass;
use intcodec_isa::CellMode;
use intcodec_runtime::native::{Arithmetic, Variant};
use intcodec_translate::{Options, Site, translate_with};

fn options(arithmetic: Arithmetic) -> Options {
    let variant = Variant { arithmetic, ..Variant::default() };
    Options { variant, low_limit: 500, min_bound: 500, ..Options::default() }
}

/// The first region of a program, after these passes.
fn listing(source: &str, options: &Options, passes: &[Pass]) -> String {
    let assembly = intcodec_asm::assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap();
    let cells = assembly.image.cells();
    let regions = plan_program(&Graph::of_program(cells), cells);
    translate_with(&regions[0], options, passes).0.to_string()
}

/// The blocks of the loop that runs in registers, up to its way back.
fn loop_body(listing: &str) -> Vec<&str> {
    let mut lines = listing.lines().skip_while(|line| !line.ends_with(" loop"));
    let head = lines.next().unwrap().split(['(', ':']).next().unwrap();
    let lines: Vec<&str> = lines.collect();
    lines[..=lines.iter().position(|line| line.contains(&format!("{head}("))).unwrap()].to_vec()
}

fn count(lines: &[&str], text: &str) -> usize {
    lines.iter().filter(|line| line.contains(text)).count()
}

const SUM: &str = "
    loop: ADD i, #100, cell
          ADD [cell: _], sum, sum
          ADD i, #1, i
          LT i, 91, 90
          JNZ 90, #loop
          HLT
    i:    DB 0
    sum:  DB 0";

const DIVISION: &str = "
    loop: LT 90, 91, 92
          JNZ 92, #done
          MUL 91, #-1, 92
          ADD 90, 92, 90
          ADD 93, #1, 93
          JZ #0, #loop
    done: HLT";

#[test]
fn a_loop_keeps_its_cells_in_values_and_stores_them_on_the_way_out() {
    let listing = listing(SUM, &options(Arithmetic::Wrapping), &[]);
    assert_eq!(count(&loop_body(&listing), "] = "), 0);
    insta::assert_snapshot!(listing);
}

#[test]
fn a_pointer_that_is_known_to_alias_gets_a_loop_that_stores_at_once() {
    let options = Options { everywhere: Site::ALIASED, ..options(Arithmetic::Wrapping) };
    let listing = listing(SUM, &options, Pass::ALL);
    assert!(!listing.contains(" loop") && listing.contains("forbid 0x0"), "{listing}");
}

#[test]
fn an_inlined_call_shares_its_callers_frame_guard_and_returns_for_free() {
    let source = "
              ADD #5, 90, @1
              ADD #back, #0, @0
              JZ #0, #twice
        back: OUT @1
              HLT
        twice: ARB #2
              ADD @-1, @-1, @-1
              ARB #-2
              JZ #0, @0";
    let listing = listing(source, &options(Arithmetic::Wrapping), Pass::ALL);
    assert_eq!((listing.matches("check").count(), listing.matches("goto").count()), (1, 0));
    insta::assert_snapshot!(listing);
}

#[test]
fn numbering_takes_what_a_loop_does_not_change_out_of_it() {
    let negations = |passes| {
        count(&loop_body(&listing(DIVISION, &options(Arithmetic::Checked), passes)), "* -1")
    };
    assert_eq!((negations(&[]), negations(&[Pass::ValueNumbering])), (1, 0));
}

#[test]
fn ranges_drop_the_check_on_a_counter_below_a_bound() {
    let checks = |passes| {
        let listing = listing(SUM, &options(Arithmetic::Checked), passes);
        count(&loop_body(&listing), "+ 1 else Overflow")
    };
    assert_eq!((checks(&[]), checks(&[Pass::Ranges])), (1, 0));
}

#[test]
fn a_pointers_guard_bounds_its_index() {
    let source = SUM.replace("LT i, 91, 90", "EQ i, 91, 90");
    let listing = listing(&source, &options(Arithmetic::Checked), &[Pass::Ranges]);
    let checks = ["+ 100 else", "+ 1 else"].map(|sum| count(&loop_body(&listing), sum));
    assert_eq!(checks, [0, 0], "{listing}");
}

#[test]
fn loop_predication_leaves_a_column_walk_with_no_check_on_its_address() {
    let source = "
        loop: MUL 90, 91, 93
              ADD 93, 92, cell
              ADD [cell: _], #0, 94
              ADD 90, #1, 90
              LT 90, 91, 95
              JNZ 95, #loop
              HLT";
    let checks = |everywhere, passes| {
        let options = Options { everywhere, ..options(Arithmetic::Checked) };
        count(&loop_body(&listing(source, &options, passes)), "else Overflow")
    };
    assert_eq!(checks(Site::default(), &[Pass::Ranges]), 2);
    assert_eq!(checks(Site::default(), &[Pass::LoopPredication, Pass::Ranges]), 0);
    assert_eq!(checks(Site::LARGE, &[Pass::LoopPredication, Pass::Ranges]), 2);
}

#[test]
fn ranges_test_a_value_for_a_marker_only_once() {
    let source = "ADD 90, #1, 91\n ADD 91, 90, 92\n HLT";
    insta::assert_snapshot!(listing(source, &options(Arithmetic::Tagged), &[Pass::Ranges]));
}

#[test]
fn a_short_branch_becomes_a_select_unless_it_has_lost_that_bet() {
    let source = "LT 90, #10, 91\n JNZ 91, #small\n ADD 90, #-10, 90\n small: OUT 90\n HLT";
    let branchy = Options { everywhere: Site::BRANCHY, ..options(Arithmetic::Checked) };
    assert!(listing(source, &branchy, &[Pass::IfConversion]).contains("if "));
    insta::assert_snapshot!(listing(source, &options(Arithmetic::Checked), &[Pass::IfConversion]));
}

#[test]
fn dividing_by_subtraction_gets_a_division() {
    insta::assert_snapshot!(listing(DIVISION, &options(Arithmetic::Checked), Pass::ALL));
}

#[test]
fn only_a_linear_loop_gets_a_closed_form() {
    let is_closed = |source: &str| {
        listing(source, &options(Arithmetic::Checked), &[Pass::ClosedForms]).contains(" /u ")
    };
    assert!(is_closed(DIVISION));
    for change in ["ADD 93, 90, 93", "MUL 93, #2, 93", "OUT 93", "MUL 90, 90, 94"] {
        assert!(!is_closed(&DIVISION.replace("ADD 93, #1, 93", change)), "{change}");
    }
    assert!(!is_closed(SUM));
}

#[test]
fn a_counted_walk_is_checked_before_its_loop() {
    let checks = |source: &str, passes| {
        let listing = listing(source, &options(Arithmetic::Checked), passes);
        count(&loop_body(&listing), "check")
    };
    let hoisting = &[Pass::ValueNumbering, Pass::LoopVersioning];
    assert_eq!((checks(SUM, &[]), checks(SUM, hoisting)), (1, 0));
    assert_eq!(checks(&SUM.replace("LT i, 91", "LT sum, 91"), hoisting), 1);
}

#[test]
fn a_store_that_is_overwritten_at_once_is_left_to_the_exits() {
    let source = "ADD 92, #7, 90\n JZ #0, #next\n next: ADD 93, #8, 90\n HLT";
    let stores = |passes| {
        let listing = listing(source, &options(Arithmetic::Checked), passes);
        listing.lines().filter(|line| line.trim_start().starts_with("[90] = ")).count()
    };
    assert_eq!((stores(&[]), stores(&[Pass::DeadStores])), (2, 1));
}

#[test]
fn a_rotated_loop_ends_in_its_test() {
    let source = DIVISION.replace("ADD 93, #1, 93", "OUT 90");
    let tests =
        |passes| listing(&source, &options(Arithmetic::Checked), passes).matches("if ").count();
    assert_eq!(tests(&[Pass::LoopRotation]), tests(&[]) + 1);
}
