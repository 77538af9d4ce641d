//! The public interface, as a user meets it.

use std::thread;

use intcodec::{CellMode, Error, ErrorKind, Event, Machine, Program, Value};

const SQUARE: &str = "3,9, 2,9,9,9, 4,9, 99";
const ECHO: &str = "3,7, 4,7, 1105,1,0";
/// Reads n, and writes what adding the constant in cell 4 to 0, n times, comes to.
const REPEAT: &str = "3,20, 1001,21,3,21, 1001,20,-1,20, 1005,20,2, 4,21, 99";

fn program(text: &str) -> Program {
    text.parse().unwrap()
}

fn start(text: &str) -> Machine {
    program(text).start()
}

fn kind<T: std::fmt::Debug>(result: Result<T, Error>) -> ErrorKind {
    result.unwrap_err().kind()
}

#[test]
fn the_types_cross_threads() {
    fn shared<T: Clone + Send + Sync + 'static>() {}
    shared::<(Program, Machine, Error, Value)>();
}

#[test]
fn programs_come_from_text_and_from_cells() {
    let programs =
        [program("[104, -3, 99] # hi"), vec![104, -3, 99].into(), [104, -3, 99].iter().collect()];
    for program in programs {
        assert_eq!(program.to_string(), "104,-3,99");
        assert_eq!(program.run([]), Ok(vec![-3]));
    }
    assert_eq!(kind(Program::from(vec![]).run([])), ErrorKind::Opcode);
}

#[test]
fn bad_sources_name_the_place() {
    let error = Program::parse("1,2,\n3,x").unwrap_err();
    assert_eq!((error.kind(), error.position()), (ErrorKind::Syntax, Some((2, 3))));
    assert_eq!(error.to_string(), "2:3: `x` is not an integer");
    assert_eq!(kind("1.5".parse::<Value>()), ErrorKind::Syntax);

    let error = Program::load("Cargo.toml").unwrap_err();
    assert_eq!(error.to_string(), "Cargo.toml:1:2: `package` is not an integer");
    let error = Program::load("absent.ic").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io(std::io::ErrorKind::NotFound));
    assert!(error.to_string().starts_with("cannot read absent.ic: "), "{error}");
}

#[test]
fn a_machine_waits_resumes_and_halts_once() {
    let mut machine = start(SQUARE);
    assert_eq!(machine.run(), Ok(Event::NeedsInput));
    assert_eq!(kind(machine.output()), ErrorKind::NeedsInput);
    assert_eq!(machine.push(-7).run(), Ok(Event::Output(49)));
    assert!(!machine.is_halted());
    assert_eq!(machine.run(), Ok(Event::Halted));
    assert!(machine.is_halted());
    assert_eq!(kind(machine.run()), ErrorKind::Halted);
    assert_eq!(kind(machine.outputs()), ErrorKind::Halted);
    assert_eq!(kind(machine.text()), ErrorKind::Halted);
    assert_eq!(machine.get(9), Ok(49));
}

#[test]
fn each_fault_has_its_kind_and_its_address() {
    let max = i64::MAX;
    for (program, expected) in [
        (program("104,0, 42"), ErrorKind::Opcode),
        (program("104,0, 304,0"), ErrorKind::Mode),
        (program("104,0, 11101,1,1,0").strict(), ErrorKind::ImmediateWrite),
        (program("104,0, 1105,1,-1"), ErrorKind::Address),
        (program(&format!("109,1, 109,{max}")), ErrorKind::RelativeBase),
        (program("104,0, 3,0"), ErrorKind::NeedsInput),
        (
            program(&format!("104,0, 1101,1,{max},0")).with_cells(CellMode::Checked).unwrap(),
            ErrorKind::Overflow,
        ),
    ] {
        let error = program.run([]).unwrap_err();
        assert_eq!((error.kind(), error.address()), (expected, Some(2)), "{error}");
    }
}

#[test]
fn the_number_limit_suggests_wrapping() {
    let error = program("2,7,7,7, 1105,1,0, 2").run([]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NumberLimit);
    assert!(error.to_string().contains("CellMode::Wrap"), "{error}");
}

#[test]
fn outputs_survive_a_fault_and_a_patch_repairs_it() {
    let mut machine = start("104,1, 104,2, 0,3, 99");
    assert_eq!(kind(machine.outputs()), ErrorKind::Opcode);
    assert_eq!(machine.output(), Ok(1));
    machine.set(4, 104).unwrap();
    assert_eq!(machine.outputs(), Ok(vec![2, 3]));
    assert!(machine.is_halted());
}

#[test]
fn big_values_are_never_cut() {
    let big = Value::from(1_u128 << 100);
    let mut machine = start(ECHO);
    machine.push(i64::MIN).push(big.clone()).push(5);
    assert_eq!(kind(machine.outputs()), ErrorKind::TooBig);
    assert_eq!(machine.output(), Ok(i64::MIN));
    assert_eq!(kind(machine.run()), ErrorKind::TooBig);
    assert_eq!(machine.run_big(), Ok(Event::Output(big.clone())));
    assert_eq!(machine.outputs(), Ok(vec![5]));

    machine.set(i64::MAX, big.clone()).unwrap();
    assert_eq!(kind(machine.get(i64::MAX)), ErrorKind::TooBig);
    assert_eq!(machine.get_big(i64::MAX), Ok(big));
}

#[test]
fn narrow_cells_refuse_big_values() {
    let wrapping = |text| program(text).with_cells(CellMode::Wrap);
    assert_eq!(kind(wrapping("104,9223372036854775808,99")), ErrorKind::Overflow);
    let mut machine = wrapping(ECHO).unwrap().start();
    assert_eq!(kind(machine.set(9, u64::MAX)), ErrorKind::Overflow);
    assert_eq!(kind(machine.push(u64::MAX).run()), ErrorKind::Overflow);
}

#[test]
fn negative_addresses_are_errors() {
    let mut machine = start("99");
    assert_eq!(kind(machine.get(-1)), ErrorKind::Address);
    assert_eq!(kind(machine.get_big(i64::MIN)), ErrorKind::Address);
    assert_eq!(kind(machine.set(-1, 0)), ErrorKind::Address);
}

#[test]
fn text_ends_where_numbers_begin() {
    let mut machine = start(ECHO);
    assert_eq!(machine.text().unwrap(), "");
    assert_eq!(machine.push_text("café\n").push(200).push_text("!").text().unwrap(), "café\n");
    assert_eq!(kind(machine.text()), ErrorKind::NotText);
    assert_eq!(machine.output(), Ok(200));
    assert_eq!(machine.push(0xC3).text().unwrap(), "!");
    assert_eq!(machine.push(0xA9).text().unwrap(), "é");
}

#[test]
fn a_halt_comes_after_the_outputs_before_it() {
    let mut machine = start("104,65, 104,-1, 99");
    assert_eq!(machine.text().unwrap(), "A");
    assert!(!machine.is_halted());
    assert_eq!([machine.run(), machine.run()], [Ok(Event::Output(-1)), Ok(Event::Halted)]);
}

#[test]
fn the_step_limit_is_exact_and_can_be_renewed() {
    let mut machine = start(REPEAT);
    machine.push(5_000_000).limit_steps(Some(1));
    for laps in [0, 1_000_000, 2_000_000] {
        assert_eq!(kind(machine.run()), ErrorKind::StepLimit);
        assert_eq!(machine.get(21), Ok(3 * laps));
        machine.limit_steps(Some(3_000_000));
    }
    let error = machine.run().unwrap_err();
    assert!(error.to_string().starts_with("step limit of 3000000 reached at address 2"), "{error}");
    assert_eq!(machine.limit_steps(None).output(), Ok(15_000_000));
}

#[test]
fn the_memory_limit_holds_cells_and_unread_outputs() {
    let mut filler = start("109,9, 21101,1,1,0, 1105,1,0");
    assert_eq!(kind(filler.limit_memory(1 << 16).run()), ErrorKind::MemoryLimit);

    let mut babbler = start("104,33, 1105,1,0");
    assert_eq!(kind(babbler.limit_memory(1 << 16).text()), ErrorKind::MemoryLimit);
    assert_eq!(babbler.output(), Ok(33));
}

#[test]
fn machines_that_differ_in_hot_code_do_not_disturb_each_other() {
    let program = program(REPEAT);
    thread::scope(|scope| {
        for step in [3, 4, 3, -5] {
            let program = &program;
            scope.spawn(move || {
                for _ in 0..50 {
                    let mut machine = program.start();
                    machine.set(4, step).unwrap();
                    assert_eq!(machine.push(100_000).output(), Ok(step * 100_000));
                }
            });
        }
    });
    assert_eq!(program.run([1000]), Ok(vec![3000]));
    assert_eq!(program.interpreted().run([1000]), Ok(vec![3000]));
}

#[test]
fn a_fork_in_a_hot_loop_is_patched_alone_and_outlives_its_program() {
    let mut machine = start(REPEAT);
    machine.push(8_000_000).limit_steps(Some(1 + 3 * 6_000_000));
    assert_eq!(kind(machine.run()), ErrorKind::StepLimit);
    let mut fork = machine.limit_steps(Some(u64::MAX)).clone();
    fork.set(4, 10).unwrap();
    assert_eq!(machine.output(), Ok(24_000_000));
    drop(machine);
    assert_eq!(fork.output(), Ok(38_000_000));
}

#[test]
fn cell_modes_of_one_program_keep_their_own_arithmetic() {
    let exact = program(&REPEAT.replace(",3,", &format!(",{},", 1_i64 << 41)));
    let [wrap, checked] =
        [CellMode::Wrap, CellMode::Checked].map(|mode| exact.clone().with_cells(mode).unwrap());
    let laps = (1 << 23) + 1;
    assert_eq!(wrap.run([laps]), Ok(vec![1 << 41]));
    assert_eq!(kind(checked.run([laps])), ErrorKind::Overflow);
    assert_eq!(kind(exact.run([(1 << 22) + 1])), ErrorKind::TooBig);
}

#[test]
fn steps_are_known_exactly_or_not_at_all() {
    let countdown = Program::parse("3,20, 1001,20,-1,20, 1005,20,2, 104,7, 99").unwrap();
    let steps = |program: &Program, limit| {
        let mut machine = program.start();
        assert_eq!((machine.step(), machine.steps()), (Ok(Some(Event::NeedsInput)), Some(0)));
        machine.limit_steps(limit).push(1_000_000).outputs().unwrap();
        assert_eq!(machine.step().unwrap_err().kind(), ErrorKind::Halted);
        machine.steps()
    };
    assert_eq!(steps(&countdown, None), None);
    assert_eq!(steps(&countdown, Some(1 << 40)), Some(2_000_003));
    assert_eq!(steps(&countdown.counted(), None), Some(2_000_003));
}

#[test]
fn running_ahead_keeps_the_limits_and_every_output() {
    // Counts down from its input, and writes every 1,000,000th value.
    let text = "3,30, 1001,30,-1,30, 1001,31,-1,31, 1005,31,2, 4,30, 1101,1000000,0,31, 1005,30,2, 99,0,0,0,0,0,0,0,0,1000000";
    let mut machine = Program::parse(text).unwrap().start();
    machine.push(3_000_000).limit_steps(Some(7_000_000));
    let interruptions = (0..).take_while(|_| !machine.run_ahead(1, || true).unwrap()).count();
    assert!(interruptions >= 2 && machine.steps() == Some(3_000_002), "{machine:?}");
    let error = machine.run_ahead(usize::MAX, || false).unwrap_err();
    assert!(
        error.to_string().starts_with("step limit of 7000000")
            && machine.steps() == Some(7_000_000)
    );
    assert_eq!(machine.limit_steps(None).run_ahead(usize::MAX, || false), Ok(true));
    assert_eq!(
        (machine.outputs().unwrap(), machine.is_halted()),
        (vec![2_000_000, 1_000_000, 0], true)
    );

    let mut flood = Program::parse("104,1, 1105,1,0").unwrap().start();
    let error = flood.limit_memory(1 << 16).run_ahead(usize::MAX, || false).unwrap_err();
    assert_eq!((error.kind(), flood.output()), (ErrorKind::MemoryLimit, Ok(1)));
}

#[cfg(feature = "jit")]
#[test]
fn a_run_that_may_be_interrupted_skips_loops_and_counts_their_steps() {
    let count_to = |end: i64| {
        let cells = vec![1001, 14, 1, 14, 1007, 14, end, 15, 1005, 15, 0, 4, 14, 99];
        let mut machine = Program::from(cells).start();
        assert_eq!(machine.run_ahead(1, || false), Ok(true));
        assert_eq!(machine.limit_steps(Some(1)).outputs(), Ok(vec![end]));
        machine.steps()
    };
    assert_eq!(count_to(10i64.pow(18)), Some(3 * 10u64.pow(18) + 2));
    assert_eq!(count_to(i64::MAX - 1), Some(u64::MAX));
}
