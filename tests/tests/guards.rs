//! Guards that only one value trips, which generated programs are unlikely to hit. Each program runs
//! long enough to be compiled, and meets that value at the end.

use intcodec_isa::{CellMode, Int};
use intcodec_jit::{Backend, Jit, Settings};
use intcodec_runtime::{Config, FaultKind, Machine};
use intcodec_tests::oracle;

/// Makes the machine one that has big values.
const BIG: &str = "MUL #0x4000000000000000, #4, big";

/// The outputs or the fault, on which all tiers must agree.
fn outcome(source: &str) -> Result<Vec<Int>, FaultKind> {
    outcome_with(CellMode::Exact, source)
}

fn outcome_with(cells: CellMode, source: &str) -> Result<Vec<Int>, FaultKind> {
    let source = format!("{source}\n HLT\n n: DB 0\n sum: DB 0\n flag: DB 0\n big: DB 0");
    let assembled = intcodec_asm::assemble("test.ints", source.as_bytes(), cells);
    let machine = Machine::new(&assembled.unwrap().image, Config { cells, ..Config::default() });
    let expected = oracle::run(&mut machine.clone(), &[]);
    for &backend in Backend::ALL {
        let backend = Some(backend).filter(|&backend| backend == Backend::Cranelift);
        for (threshold, promotion) in [(0, None), (10, None), (10, Some(50)), (0, Some(2000))] {
            let settings = Settings { threshold: Some(threshold), backend, promotion };
            let mut native = machine.clone().with_compiler(Jit::new(settings));
            assert!(oracle::run(&mut native, &[]) == expected, "{settings:?}");
            assert!(native.stats().native_runs() > 0);
        }
    }
    expected.end.map(|_| expected.outputs).map_err(|fault| fault.kind)
}

/// Reads `@offset`, with the relative base near its minimum. The last offset is `last`.
fn relative_pointer(before: &str, last: &str) -> String {
    format!(
        "{before}
              ARB #-0x7FFFFFFFFFFFFF00
        loop: ADD @[offset: 0x7FFFFFFFFFFFFFFE], sum, sum
              ADD n, #1, n
              JNZ flag, #end
              EQ n, #3000, flag
              JZ flag, #loop
              ADD {last}, #0, offset
              JZ #0, #loop
        end:"
    )
}

#[test]
fn a_relative_address_does_not_wrap_into_memory() {
    let address = Int::from(-0x7FFF_FFFF_FFFF_FF00i64) * 2;
    let source = relative_pointer("", "#-0x7FFFFFFFFFFFFF00");
    assert_eq!(outcome(&source), Err(FaultKind::Address(address)));
}

#[test]
fn a_marker_is_no_offset() {
    let address = (Int::ONE << 64) - 0x7FFF_FFFF_FFFF_FF00i64;
    assert_eq!(outcome(&relative_pointer(BIG, "big")), Err(FaultKind::Address(address)));
}

#[test]
fn a_marker_is_no_amount_for_the_relative_base() {
    let source = format!(
        "{BIG}
              ARB #-5
        loop: ARB sum
              JNZ flag, #end
              ADD n, #1, n
              EQ n, #3000, flag
              JZ flag, #loop
              ADD big, #0, sum
              JZ #0, #loop
        end:"
    );
    assert_eq!(outcome(&source), Err(FaultKind::RelativeBase((Int::ONE << 64) - 5)));
}

#[test]
fn a_result_that_looks_like_a_marker_does_not_revive_a_big_value() {
    let source = format!(
        "{BIG}
        loop: EQ n, #4095, flag
              ADD #flag, flag, cell             ; `big` follows `flag`
              ADD n, #0x7FFFFFFFFFFFF000, [cell: _]
              ADD n, #1, n
              LT n, #4096, flag
              JNZ flag, #loop
              OUT big"
    );
    assert_eq!(outcome(&source), Ok(vec![i64::MAX.into()]));
}

#[test]
fn two_big_values_are_not_compared_by_their_markers() {
    // An `ARB` by a cell keeps the loop from running in registers.
    for in_the_loop in ["", "ARB zero"] {
        let source = format!(
            "{BIG}
                  ARB #500
            loop: LT @1, @2, flag
                  ADD sum, flag, sum
                  {in_the_loop}
                  ADD n, #1, n
                  LT n, #3000, flag
                  JNZ flag, #loop
                  JNZ @1, #end
                  ADD big, #1, @1
                  ADD big, #2, @2
                  ADD #0, #0, n
                  JZ #0, #loop
            zero: DB 0
            end:  OUT sum"
        );
        assert_eq!(outcome(&source), Ok(vec![3000.into()]));
    }
}

#[test]
fn a_value_that_outgrows_its_first_rounds_still_overflows() {
    // Only an inlined loop is no entry, and so starts from known values.
    let source = "
              ARB #500
        again: ADD #back, #0, @0
              JZ #0, #power
        back: ADD n, #1, n
              LT n, #70, flag
              JNZ flag, #again
              OUT sum
              HLT
        power: ADD #1, #0, sum
              ADD #0, #0, big
        loop: MUL sum, #2, sum
              ADD big, #1, big
              LT big, n, flag
              JNZ flag, #loop
              JZ #0, @0";
    assert_eq!(outcome(source), Ok(vec![Int::ONE << 69]));
}

#[test]
fn a_frame_that_was_far_slides_over_the_end_of_the_dense_array() {
    let source = "
              ARB #1000000000000
        loop: ADD @40, #1, @40
              ADD @0, sum, sum
              ADD n, #1, n
              EQ n, #3000, flag
              MUL flag, #-1000000002900, flag
              ADD flag, #1, flag
              ARB flag
              LT n, #50000, flag
              JNZ flag, #loop
              OUT sum";
    assert_eq!(outcome(source), Ok(vec![(50_000 - 2 * 40).into()]));
}

#[test]
fn far_code_stays_guarded_when_the_dense_array_grows_over_it() {
    let source = "
              ADD #routine, #0, from
        copy: ADD [from: _], #0, [to: 4500000]
              ADD from, #1, from
              ADD to, #1, to
              LT from, #after, flag
              JNZ flag, #copy
        call: ADD #3000, #0, n
              JZ #0, #4500000
        back: JNZ big, #end
        fill: ADD #5, #0, [cell: 1023]          ; one cell in every 16, which misses the routine
              JNZ big, #call
              ADD cell, #16, cell
              LT cell, #5000000, flag
              JNZ flag, #fill
              ADD #4500002, #0, cell
              ADD #1, #0, big
              JZ #0, #fill
        routine: ADD sum, #1, sum
              ADD n, #-1, n
              JNZ n, #4500000
              JZ #0, #back
        after:
        end:  OUT sum";
    assert_eq!(outcome(source), Ok(vec![(3000 + 3000 * 5).into()]));
}

#[test]
fn a_closed_form_does_not_skip_past_an_overflow() {
    // The product overflows at trip 2^13. The tiers must agree on `n` there.
    let source = "
        loop: ADD n, #1, n
              MUL n, #0x4000000000000, big
              LT n, #100000, flag
              JNZ flag, #loop";
    assert_eq!(outcome_with(CellMode::Checked, source), Err(FaultKind::Overflow));
}

#[test]
fn a_loop_takes_its_values_from_either_version_of_the_one_before() {
    let source = "
              ARB #900
              ADD #table, #0, base
        again: ADD #600, #0, cell
              ADD #0, #0, column
              ADD #back, #0, @0
              JZ #0, #both
        back: ADD rounds, #-1, rounds
              JNZ rounds, #again
              OUT sum
              HLT
        both: ADD #20, #0, n
        walk: ADD term, [cell: _], term
              ADD cell, #1, cell
              ADD n, #-1, n
              JNZ n, #walk
        scan: ADD sum, last, sum
              ADD term, #0, last
              ADD base, column, entry
              ADD [entry: _], #0, flag
              ADD column, #1, column
              JNZ flag, #scan
              JZ #0, @0
        rounds: DB 100
        base: DB 0
        column: DB 0
        term: DB 7
        last: DB 0
        table: DB 1, 1, 1, 0";
    assert_eq!(outcome(source), Ok(vec![(7 * (4 * 100 - 1)).into()]));
}

#[test]
fn a_frame_slides_over_a_cell_that_a_constant_pointer_names() {
    let source = "
              ARB #100000
        loop: ADD #big+20, #0, first
              ADD [first: _], #0, big
              ADD n, #0, @0
              ADD #big+20, #0, second
              ADD [second: _], #0, sum
              ADD n, #1, n
              EQ n, #3000, flag
              MUL flag, #big-99980, flag
              ARB flag
              LT n, #3001, flag
              JNZ flag, #loop
              OUT sum";
    assert_eq!(outcome(source), Ok(vec![3000.into()]));
}

/// Walks up from cell 600 in each of a hundred rounds, until `n` is `limit` or 5000. The address is the sum
/// of `n` and two terms that cancel. `last` runs before the last round.
fn walk(last: &str) -> String {
    format!(
        "again: ADD #0, #0, n
        loop: EQ n, limit, flag
              JNZ flag, #next
              ADD n, above, big
              ADD big, below, cell
              ADD n, #0, [cell: _]
              ADD n, #1, n
              EQ n, #5000, flag
              JZ flag, #loop
        next: ADD rounds, #-1, rounds
              JZ rounds, #end
              EQ rounds, #1, flag
              JZ flag, #again
              {last}
              JZ #0, #again
        limit: DB 30
        above: DB 0
        below: DB 600
        rounds: DB 100
        end:  OUT 5599"
    )
}

#[test]
fn a_walk_that_starts_past_its_limit_keeps_its_checks() {
    assert_eq!(outcome(&walk("ADD #-5, #0, limit")), Ok(vec![4999.into()]));
}

#[test]
fn a_walk_still_overflows_between_terms_that_cancel() {
    let last = "ADD #0x7FFFFFFFFFFFFFF0, #0, above\n ADD #-0x7FFFFFFFFFFFFFF0, below, below";
    assert_eq!(outcome_with(CellMode::Checked, &walk(last)), Err(FaultKind::Overflow));
}
