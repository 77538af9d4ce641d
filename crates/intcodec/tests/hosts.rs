//! Runs with a host, and what a front end sets and reads around them.

use intcodec::{ErrorKind, Host, IntScript, Machine, Program, Result, Stop, Tiering, Value};

const ECHO: &str = "3,7, 4,7, 1105,1,0";

/// Gives the numbers from `next` down to 1, and interrupts once it has `enough` outputs.
struct Countdown {
    next: i64,
    enough: usize,
    outputs: Vec<i64>,
}

impl Host for Countdown {
    fn input(&mut self) -> Option<Value> {
        self.next -= 1;
        (self.next >= 0).then(|| (self.next + 1).into())
    }

    fn output(&mut self, value: Value) {
        self.outputs.push(value.to_i64().unwrap());
    }

    fn is_interrupted(&mut self) -> bool {
        self.outputs.len() >= self.enough
    }
}

fn countdown(next: i64, enough: usize) -> Countdown {
    Countdown { next, enough, outputs: Vec::new() }
}

#[test]
fn waiting_outputs_and_queued_inputs_come_before_the_hosts() -> Result<()> {
    for tiering in [Tiering::interpreter(), Tiering::jit().with_threshold(0)] {
        let (mut machine, mut host) = (Program::parse(ECHO)?.start(), countdown(3, 4));
        machine.push(9).push(8).run_ahead(1, || false)?;
        assert_eq!(machine.set_tiering(tiering).run_with(&mut host)?, Stop::Interrupted);
        assert_eq!(host.outputs, [9, 8, 3, 2]);
        host.enough = usize::MAX;
        assert_eq!(machine.run_with(&mut host)?, Stop::NeedsInput);
        assert_eq!(host.outputs, [9, 8, 3, 2, 1]);
        let compiles = cfg!(feature = "jit") && tiering != Tiering::interpreter();
        assert_eq!(machine.statistics().regions > 0, compiles);
    }
    Ok(())
}

#[test]
fn a_machine_that_polls_can_be_interrupted_in_a_compiled_loop() -> Result<()> {
    struct Polls(u32);

    impl Host for Polls {
        fn output(&mut self, _: Value) {}

        fn is_interrupted(&mut self) -> bool {
            self.0 += 1;
            self.0 > 100
        }
    }

    // A cell that flips between 0 and 1 has no closed form.
    let mut machine = Program::parse("1008,7,0,7, 1105,1,0")?.start();
    machine.set_tiering(Tiering::jit().with_threshold(0)).poll_every(1000);
    assert_eq!(machine.run_with(&mut Polls(0))?, Stop::Interrupted);
    Ok(())
}

#[test]
fn a_trace_shows_each_instruction_that_runs() -> Result<()> {
    let (mut machine, mut outputs) = (Program::parse("3,5, 4,5, 99")?.start(), Vec::new());
    assert_eq!(machine.trace_step(&mut outputs)?, (Stop::NeedsInput, String::new()));
    let (stop, line) = machine.push(7).trace_step(&mut outputs)?;
    assert!(
        stop == Stop::Stepped && line.contains("IN 5") && line.ends_with("[5] = 7\n"),
        "{line}"
    );
    assert_eq!(machine.run_with(&mut outputs)?, Stop::Halted);
    assert!(machine.is_halted() && outputs == [7.into()]);
    Ok(())
}

#[test]
fn intscript_runs_with_a_host_too() -> Result<()> {
    let script = IntScript::parse("IN(),\nLOOP([OUT(), IN()])")?;
    let mut machine = script.with_tiering(Tiering::interpreter()).start();
    let mut host = countdown(2, usize::MAX);
    assert!(machine.trace_step(&mut host)?.1.ends_with("cell 0 = 2\n"));
    assert_eq!(machine.run_with(&mut host)?, Stop::NeedsInput);
    assert_eq!(machine.location().as_deref(), Some("command 4 (line 2): IN()"));
    assert_eq!(machine.push(0).run_with(&mut host)?, Stop::Halted);
    assert_eq!((host.outputs, machine.location()), (vec![2, 1], None));
    assert_eq!(machine.statistics().interpreted, machine.steps());
    Ok(())
}

#[test]
fn a_machine_shows_its_limits_and_gives_back_its_inputs() -> Result<()> {
    let mut machine = Program::parse(ECHO)?.start();
    assert_eq!(
        (machine.steps_left(), machine.memory_limit()),
        (None, Machine::DEFAULT_MEMORY_LIMIT)
    );
    machine.limit_steps(Some(10)).limit_memory(1 << 20).push(1).push(2).output()?;
    assert_eq!((machine.steps_left(), machine.memory_limit()), (Some(8), 1 << 20));
    assert_eq!(machine.take_inputs(), [2.into()]);
    assert_eq!(machine.output().unwrap_err().kind(), ErrorKind::NeedsInput);

    let error = Program::parse("11101,1,1,0, 99")?.start().make_strict().run().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ImmediateWrite);
    Ok(())
}

#[test]
fn labels_lines_and_cells_are_given_for_messages() -> Result<()> {
    let program = Program::assemble("OUT n\nHLT\nn: DB 5")?;
    assert_eq!(program.address_of("n")?, 3);
    assert_eq!(program.address_of("m").unwrap_err().to_string(), "<assembly> has no label `m`");
    assert_eq!(program.locate(1).as_deref(), Some("<assembly>:1: OUT n"));

    let mut machine = program.start();
    machine.set(1 << 40, 1)?;
    let (cells, far) = machine.to_program();
    assert_eq!((cells.to_string(), far), (program.to_string(), 1));
    Ok(())
}
