//! The debugger's interface. Its property tests lie beside it, as they need short runs to compile.

use intcodec::{Debugger, ErrorKind, Host, Machine, Program, Role, Stop, Value};

const FIBONACCI: &str = include_str!("../../../examples/calls.ints");

fn debug(source: &str, inputs: &[i64]) -> Debugger {
    let program = Program::assemble(source).unwrap();
    let mut machine = program.start();
    machine.extend(inputs);
    Debugger::new(machine).with_source(&program)
}

fn value(debugger: &Debugger, operand: &str) -> i64 {
    debugger.evaluate(operand).unwrap().to_i64().unwrap()
}

/// Runs to the `nth` arrival at a label, and leaves no breakpoint.
fn run_to(debugger: &mut Debugger, label: &str, nth: usize) {
    let address = debugger.address_of(label).unwrap();
    debugger.break_at(address).unwrap();
    (0..nth).for_each(|_| assert_eq!(debugger.resume(&mut vec![]), Ok(Stop::Breakpoint)));
    assert!(debugger.delete(address) && !debugger.delete(address));
}

/// Each adds 1 to `total` on its way back from each of `n` levels, and calls itself at `inner`.
#[test]
fn stepping_over_a_recursive_call_ends_in_the_same_frame() {
    let stack_grows_up = "ARB #stack\nADD #end, #0, rb\nJZ #0, #f\nend: HLT
        f: ARB #1\nADD n, #-1, n\nJZ n, #back\nADD #back, #0, rb\ninner: JZ #0, #f
        back: ADD total, #1, total\nARB #-1\nJZ #0, rb\nn: DB 6\ntotal: DB 0\nstack:";
    let callee_pops_downwards = "ARB #900\nARB #-1\nADD #end, #0, rb-1\nJZ #0, #f\nend: HLT
        f: ARB #-1\nADD n, #-1, n\nJZ n, #back\nARB #-1\nADD #back, #0, rb-1\ninner: JZ #0, #f
        back: ADD total, #1, total\nARB #2\nJZ #0, rb-2\nn: DB 6\ntotal: DB 0";
    let address_comes_from_a_cell =
        stack_grows_up.replace("#back, #0", "site, #0").replace("stack:", "site: DB back\nstack:");
    for source in [stack_grows_up, callee_pops_downwards, &address_comes_from_a_cell] {
        for level in 1..=5 {
            let mut debugger = debug(source, &[]);
            run_to(&mut debugger, "inner", level);
            assert_eq!(debugger.step_over(&mut vec![]), Ok(Stop::Stepped));
            let expected = (value(&debugger, "#back"), 6 - level as i64);
            assert_eq!((debugger.ip(), value(&debugger, "total")), expected, "{source}");
        }
    }
}

#[test]
fn stepping_over_anything_else_is_one_step_and_a_breakpoint_ends_a_call() {
    let mut debugger = debug(FIBONACCI, &[20]);
    for steps in 1..=3 {
        assert_eq!((debugger.step_over(&mut vec![]), debugger.steps()), (Ok(Stop::Stepped), steps));
    }
    debugger.break_at(debugger.address_of("fib.done").unwrap()).unwrap();
    assert_eq!(debugger.step_over(&mut vec![]), Ok(Stop::Breakpoint));
    debugger.delete(debugger.ip());
    debugger.back(debugger.steps() - 3, &mut vec![]).unwrap();
    debugger.step_over(&mut vec![]).unwrap();
    assert_eq!(value(&debugger, "rb+1"), 6765);

    let mut debugger = debug("top: ADD n, #-1, n\nJNZ n, #top\nHLT\nn: DB 9", &[]);
    (0..2).for_each(|_| _ = debugger.step_over(&mut vec![]));
    assert_eq!((debugger.steps(), debugger.ip()), (2, 0));
}

#[test]
fn going_back_leaves_a_fault_or_the_halt_and_gives_the_input_back() {
    let (mut debugger, mut heard) = (debug("IN 3\nOUT _\nHLT", &[]), Vec::new());
    assert_eq!(debugger.resume(&mut heard), Ok(Stop::NeedsInput));
    assert_eq!(debugger.push(-1).resume(&mut heard).unwrap_err().kind(), ErrorKind::Address);
    debugger.set(3, 4).unwrap();
    assert_eq!((debugger.resume(&mut heard), debugger.steps()), (Ok(Stop::Halted), 3));
    assert_eq!((debugger.resume(&mut heard), debugger.is_halted()), (Ok(Stop::Halted), true));
    assert_eq!(debugger.back(2, &mut heard), Ok(Stop::Stepped));
    assert_eq!(debugger.resume(&mut heard), Ok(Stop::Halted));
    assert_eq!(heard, [99.into(), 99.into()]);

    assert_eq!((debugger.back(4, &mut heard), debugger.queued()), (Ok(Stop::Beginning), 1));
    let mut saved = Vec::new();
    debugger.machine().save_to(&mut saved).unwrap();
    let error = Machine::restore_from(&saved[..], 1 << 20).unwrap().run().unwrap_err();
    assert_eq!(error.to_string(), "address -1 out of range at address 2: OUT -1");
}

/// Interrupts once it has been asked this often.
struct Impatient(u32);

impl Host for Impatient {
    fn output(&mut self, _: Value) {}

    fn is_interrupted(&mut self) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 == 0
    }
}

#[test]
fn an_endless_run_and_a_long_search_can_be_interrupted() {
    let mut debugger = debug("top: ADD n, #1, n\nJZ #0, #top\nn: DB 0\nnever: DB 0", &[]);
    while debugger.steps() < 1 << 25 {
        assert_eq!(debugger.resume(&mut Impatient(3)), Ok(Stop::Interrupted));
    }
    let steps = debugger.steps();
    assert_eq!(value(&debugger, "n") as u64, steps.div_ceil(2));
    debugger.watch(debugger.address_of("never").unwrap()).unwrap();
    assert_eq!(
        (debugger.reverse(&mut Impatient(9)), debugger.steps()),
        (Ok(Stop::Interrupted), steps)
    );
    assert!(debugger.history_bytes() > 0 && debugger.limit_history(0).history_bytes() == 0);
}

#[test]
fn operands_are_read_as_in_assembly() {
    let mut debugger = debug("ARB #table\nHLT\ntable: DB 10, 20, 30", &[]);
    debugger.step(1, &mut vec![]).unwrap();
    let values = ["table", "#table", "table + 2", "rb", "@1", "rb-1", "#ip", "#'A'*0x2"];
    assert_eq!(values.map(|operand| value(&debugger, operand)), [10, 3, 30, 10, 20, 99, 3, 130]);
    let inputs = debugger.values(r#"1 -2, "a\n" table"#).unwrap();
    assert_eq!(inputs, [1, -2, 97, 10, 3].map(Value::from));
    for (operand, message) in [
        ("tabel", "<assembly> has no label `tabel`; did you mean `table`?"),
        ("rb-4", "address -1 out of range"),
        ("1 2", "`1 2` is not one operand"),
        ("\"a\"", r#"`\"a\"` is not one operand"#),
        ("#1/0", "division by zero"),
        ("0x", "this hexadecimal number has no digits"),
        ("x: 1", "a label cannot be defined here"),
        ("", "expected an operand, such as `7`, `#7` or `rb+7`"),
    ] {
        assert_eq!(debugger.evaluate(operand).unwrap_err().to_string(), message);
    }
    assert_eq!(debugger.values(r#""\q""#).unwrap_err().to_string(), "unknown escape");
}

#[test]
fn a_listing_shows_the_cells_as_they_are_now() {
    let mut debugger = debug("IN 3\nOUT _\ntable: DB 104, 1, 99", &[5]);
    debugger.step(1, &mut vec![]).unwrap();
    let listed = debugger
        .list(0)
        .map(|line| (line.address, line.assembly, line.source.map(|line| line.number)));
    let expected = [
        (0, "IN 3", Some(1)),
        (2, "OUT 5", Some(2)),
        (4, "DB 104, 1, 99", Some(3)),
        (7, "DB 0", None),
    ];
    assert_eq!(
        listed.take(4).collect::<Vec<_>>(),
        expected.map(|(at, text, line)| (at, text.into(), line))
    );
    assert_eq!((debugger.list(i64::MAX).count(), debugger.list(-1).count()), (1, 0));
    assert_eq!((debugger.line_before(5), debugger.line_before(1)), (Some(2), None));
}

fn roles(debugger: &mut Debugger) -> String {
    let letter = |role| match role {
        Role::Baked => 'b',
        Role::Live => 'L',
        _ => '.',
    };
    debugger.map().roles.into_iter().map(letter).collect()
}

#[test]
fn a_baked_cell_turns_live_once_a_frame_changes_it_even_between_samples() {
    let source = "top: ADD n, #-1, n\nJNZ n, #top\nADD #5, #0, @x\nOUT #[x: 0]\nHLT\nn: DB 50000";
    let mut debugger = debug(source, &[]);
    assert_eq!(roles(&mut debugger), "bbbbbbbbbbbbbb.");
    assert_eq!(debugger.resume(&mut vec![]), Ok(Stop::Halted));
    assert_eq!(debugger.map().rewritten, [12]);
    assert_eq!(roles(&mut debugger), "bbbbbbbbbbbbLb.");
}

#[test]
fn a_write_to_code_counts_when_it_runs_even_if_it_changes_nothing() {
    let mut debugger = debug("IN x\nOUT #[x: 0]\nHLT", &[]);
    debugger.map();
    assert_eq!(debugger.resume(&mut vec![]), Ok(Stop::NeedsInput));
    assert_eq!(debugger.map().rewritten, [0; 0]);
    debugger.push(0).resume(&mut vec![]).unwrap();
    assert_eq!([debugger.map().rewritten, debugger.map().rewritten], [vec![3], vec![]]);
}

#[test]
fn a_write_that_is_undone_does_not_count() {
    let mut debugger = debug("MOV #5, x\nOUT #[x: 0]\nHLT", &[]);
    debugger.map();
    debugger.step(1, &mut vec![]).unwrap();
    assert_eq!(debugger.map().rewritten, [5]);
    debugger.back(1, &mut vec![]).unwrap();
    assert_eq!(debugger.map().rewritten, [0; 0]);
    debugger.step(1, &mut vec![]).unwrap();
    assert_eq!(debugger.map().rewritten, [5]);
}

#[test]
fn a_search_that_was_interrupted_heeds_a_new_stop() {
    let mut debugger = debug("top: ADD n, #1, n\nJZ #0, #top\nn: DB 0\nnever: DB 0", &[]);
    debugger.step(1 << 20, &mut vec![]).unwrap();
    debugger.watch(debugger.address_of("never").unwrap()).unwrap();
    assert_eq!(debugger.reverse(&mut Impatient(9)), Ok(Stop::Interrupted));
    debugger.break_at(0).unwrap();
    assert_eq!(debugger.reverse(&mut vec![]), Ok(Stop::Breakpoint));
    assert_eq!(debugger.steps(), (1 << 20) - 2);
}

#[test]
fn the_profile_of_a_long_run_follows_moves_both_ways() {
    let mut debugger = debug("top: ADD n, #1, n\nJZ #0, #top\nn: DB 0", &[]);
    for (forward, back) in [(500_000, 0), (0, 1), (300_001, 70_000), (0, 700_000), (3, 0)] {
        debugger.step(forward, &mut vec![]).unwrap();
        debugger.back(back, &mut vec![]).unwrap();
        let steps = debugger.steps();
        let mut tries = (0..1000).map(|_| {
            let profile = debugger.profile(&mut Impatient(20)).unwrap();
            profile.map(|profile| profile.counts().collect::<Vec<_>>())
        });
        let counts = tries.find_map(|counts| counts);
        assert_eq!(counts, Some(vec![(0, steps.div_ceil(2)), (4, steps / 2)]));
    }
}

#[test]
fn code_that_a_run_writes_is_on_the_map_once_it_runs() {
    let mut debugger = debug("ADD #104, #0, @new\nIN to\nJZ #0, #[to: _]\nnew: DB 0, 7, 99", &[9]);
    assert_eq!(roles(&mut debugger), "bbbbbbbbL...");
    assert_eq!(debugger.resume(&mut vec![]), Ok(Stop::Halted));
    assert_eq!(roles(&mut debugger), "bbbbbbbbLbbb");
}

#[test]
fn a_backtrace_follows_moves_both_ways_and_finish_leaves_one_frame() {
    let mut debugger = debug(FIBONACCI, &[6]);
    let fib = debugger.address_of("fib").unwrap();
    let functions = |debugger: &mut Debugger| -> Vec<i64> {
        let frames = debugger.backtrace(&mut vec![]).unwrap().unwrap();
        frames.iter().map(|frame| frame.function).collect()
    };
    assert_eq!(debugger.finish(&mut vec![]).unwrap_err().kind(), ErrorKind::Unsupported);
    run_to(&mut debugger, "fib", 3);
    assert_eq!(functions(&mut debugger), [fib, fib, fib, 0]);
    assert_eq!(debugger.finish(&mut vec![]), Ok(Stop::Stepped));
    assert_eq!((value(&debugger, "rb+1"), functions(&mut debugger)), (3, vec![fib, fib, 0]));
    debugger.back(1, &mut vec![]).unwrap();
    assert_eq!(functions(&mut debugger), [fib, fib, fib, 0]);
}

/// These calls have enough inner returns to be run ahead of.
#[test]
fn finishing_a_long_call_ends_at_the_step_that_single_steps_come_to() {
    let peeks_at_its_return_address = FIBONACCI
        .replace("        LT rb+.n", "LT rb-3, #0, t\nJZ t, #.on\nOUT #-1\n.on: LT rb+.n")
        .replace(".done:  ARB #-3", ".done: LT rb-3, #0, t\nJZ t, #.off\nOUT #-2\n.off: ARB #-3")
        .replace("stack:", "t: DB 0\nstack:");
    let prints_as_it_goes = FIBONACCI.replace(".done:  ARB", ".done: OUT rb+.n\nARB");
    for source in [FIBONACCI, &peeks_at_its_return_address, &prints_as_it_goes] {
        for depth in 1..=4 {
            let (mut finished, mut stepped) = (debug(source, &[16]), debug(source, &[16]));
            run_to(&mut finished, "fib", depth);
            run_to(&mut stepped, "fib", depth);
            let (mut outputs, mut expected) = (Vec::new(), Vec::new());
            let end = (value(&stepped, "rb"), stepped.rb());
            while (stepped.ip(), stepped.rb()) != end {
                stepped.step(1, &mut expected).unwrap();
            }
            assert_eq!(finished.finish(&mut outputs), Ok(Stop::Stepped));
            assert_eq!((finished.steps(), outputs), (stepped.steps(), expected), "{source}");
        }
    }
}

#[test]
fn a_condition_holds_back_a_breakpoint_in_both_directions() {
    let source = "top: ADD n, #-1, n\nJNZ n, #top\nHLT\nn: DB 100\nmark: DB 40";
    for (condition, first, last) in [
        ("n < 98", 97, 1),
        ("n<=98", 98, 1),
        ("n == mark", 40, 40),
        ("'<' = n", 60, 60),
        ("97 < n", 99, 98),
        ("n >= #mark", 99, 9),
        ("n != $rb", 99, 1),
    ] {
        let mut debugger = debug(source, &[]);
        debugger.break_if(0, condition).unwrap();
        assert_eq!(debugger.resume(&mut vec![]), Ok(Stop::Breakpoint));
        assert_eq!(value(&debugger, "n"), first, "{condition}");
        while debugger.resume(&mut vec![]) != Ok(Stop::Halted) {}
        assert_eq!(debugger.reverse(&mut vec![]), Ok(Stop::Breakpoint));
        assert_eq!(value(&debugger, "n"), last, "{condition}");
    }
    let error = debug(source, &[]).break_if(0, "n").unwrap_err();
    assert_eq!(error.to_string(), "expected a comparison such as `n < 98`, found `n`");
}
