//! Assembly, IntScript, and sources of any language.

use intcodec::{CellMode, ErrorKind, Event, IntScript, Language, Program, Source, Value};

const ECHO: &str = "start: IN x\n  OUT x ; again\nHLT\nx: DB 0";

#[test]
fn assembly_keeps_its_labels_lines_and_warnings() {
    let program = Program::assemble(ECHO).unwrap();
    assert_eq!(program.run([7]).unwrap(), [7]);
    assert_eq!(program.labels().collect::<Vec<_>>(), [("start", 0), ("x", 5)]);
    let line = program.line_of(3).unwrap();
    assert_eq!((line.number, line.text), (2, "OUT x ; again"));
    assert_eq!((program.line_of(6), program.line_of(-1), program.label("y")), (None, None, None));
    let [warning] = program.warnings().list() else { panic!("{}", program.warnings()) };
    assert_eq!((warning.is_error, warning.line, warning.columns.clone()), (false, 1, 1..6));
    assert_eq!(warning.message, "the label `start` is never used");
}

#[test]
fn a_failed_assembly_has_every_error_in_place() {
    let error = Program::assemble("DB \"é\", nowhere\nOUT 1/0").unwrap_err();
    assert_eq!((error.kind(), error.position()), (ErrorKind::Syntax, Some((1, 9))));
    let diagnostics = error.diagnostics().unwrap();
    let places = diagnostics.list().iter().map(|found| (found.line, found.columns.clone()));
    assert_eq!(places.collect::<Vec<_>>(), [(1, 9..16), (2, 5..8)]);
    assert!(error.to_string().contains("<assembly>:1:9") && !error.to_string().contains('\x1b'));
    assert!(diagnostics.render(true).contains('\x1b'));
}

#[test]
fn a_diagnostic_has_its_advice() {
    let error = Program::assemble("again: JZ #0, #agian\nJZ #0, #again").unwrap_err();
    assert_eq!(error.diagnostics().unwrap().list()[0].help, ["did you mean `again`?"]);
}

#[test]
fn a_disassembly_assembles_to_the_same_cells() {
    // Jumps to the address that it reads, where only a run finds code.
    let program = Program::parse("3,4, 1105,1,0, 0, 1101,2,3,5, 4,5, 99").unwrap();
    let (blind, guided) = (program.disassemble(), program.disassemble_with_run([6], 100));
    assert!(guided.contains("At step 5 it halted") && !blind.contains("At step"), "{guided}");
    for text in [blind, guided] {
        assert!(Program::assemble(text).unwrap().cells().eq(program.cells()));
    }
}

#[test]
fn a_file_is_loaded_by_its_name_but_cells_under_any() {
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        Program::load(folder.path().join(name)).map(|program| program.to_string())
    };
    assert_eq!(load("a.INTS", ECHO).unwrap(), "3,5,4,5,99,0");
    assert_eq!(load("b.ints", "104,7,99").unwrap(), "104,7,99");
    assert_eq!(load("c.is", "99").unwrap(), "99");
    assert_eq!(load("d.ic", ECHO).unwrap_err().position(), Some((1, 1)));
}

#[test]
fn a_source_gives_only_what_its_language_is() {
    let languages = ["a", "a.ic", "a.Ints", "a.is", "a.icsave", ".is"].map(Language::of);
    use Language::{Assembly, IntScript, Intcode, SavedMachine};
    assert_eq!(languages, [Intcode, Intcode, Assembly, IntScript, SavedMachine, Intcode]);

    let script = Source::new("a.is", IntScript, "OUT()");
    let error = script.program(CellMode::Exact).unwrap_err();
    assert_eq!(error.to_string(), "a.is is IntScript, and this works on Intcode only");
    assert_eq!(script.restore(1 << 20).unwrap_err().kind(), ErrorKind::BadSave);
    assert_eq!(script.intscript().unwrap().run([0; 0]).unwrap(), [Value::from(0)]);

    let mut saved = Vec::new();
    Program::parse("104,7,99").unwrap().start().save_to(&mut saved).unwrap();
    let source = Source::new("misnamed", Intcode, saved);
    assert_eq!(source.language(), SavedMachine);
    assert_eq!(source.intscript().unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(source.restore(1 << 20).unwrap().output().unwrap(), 7);
}

#[test]
fn an_intscript_machine_waits_for_input_and_keeps_its_limits() {
    let script =
        IntScript::parse("IN(), LOOP([CADD(-1), MOVE(1), CADD(3), MOVE(-1)]), MOVE(1), OUT()");
    for script in [script.clone().unwrap(), script.unwrap().interpreted()] {
        let mut machine = script.start();
        assert_eq!(machine.run(), Ok(Event::NeedsInput));
        let error = machine.push(100_000).limit_steps(Some(400_000)).run().unwrap_err();
        assert_eq!((error.kind(), machine.steps()), (ErrorKind::StepLimit, 400_000));
        assert_eq!(machine.limit_steps(None).run(), Ok(Event::Output(300_000.into())));
        assert_eq!((machine.run(), machine.steps()), (Ok(Event::Halted), 500_004));
    }
}

#[test]
fn intscript_is_stepped_by_commands_and_not_by_end_marks() {
    let script = IntScript::parse("SET(1),\nLOOP([\nSET(0), IFZ([\nOUT()])\n])").unwrap();
    let (mut machine, mut lines) = (script.start(), Vec::new());
    while let Some(line) = machine.line() {
        lines.push(line);
        assert_eq!(machine.step(), Ok((line == 4).then(|| Event::Output(0.into()))));
    }
    assert_eq!((&lines[..], machine.steps()), (&[1, 2, 3, 3, 4, 2][..], 6));
    assert_eq!((machine.command(), machine.step()), (None, Ok(Some(Event::Halted))));
}

#[test]
fn a_clone_of_an_intscript_machine_goes_its_own_way() {
    let text = "SET(100000), LOOP([CADD(-1), MOVE(1), CADD(3), MOVE(-1)]), IN(), ADD(1), OUT()";
    let mut machine = IntScript::parse(text).unwrap().start();
    assert!(machine.limit_steps(Some(250_000)).run().is_err());
    let mut fork = machine.limit_steps(None).clone();
    assert_eq!(machine.push(1).run(), Ok(Event::Output(300_001.into())));
    assert_eq!(fork.push(2).run(), Ok(Event::Output(300_002.into())));
}

#[test]
fn intscript_faults_and_mistakes_are_errors() {
    let kind = |text| {
        let script = IntScript::parse(text).unwrap().with_memory_limit(1 << 16);
        script.run([1]).unwrap_err().kind()
    };
    assert_eq!(kind("IN(), DIV(1)"), ErrorKind::DivisionByZero);
    assert_eq!(kind("IN(), LOOP([OUT()])"), ErrorKind::MemoryLimit);
    assert_eq!(kind("IN(), LOOP([MOVE(1), SET(1)])"), ErrorKind::MemoryLimit);
    assert_eq!(IntScript::parse("IN(),\n JUMP()").unwrap_err().position(), Some((2, 2)));
}

#[test]
fn a_cell_of_a_macro_has_the_lines_of_its_body_and_its_use() {
    let program = Program::assemble("MACRO stop\nHLT\nENDM\nstop\nstop\nINCLUDE <fill>").unwrap();
    assert_eq!(program.lines_of(1).map(|line| line.number).collect::<Vec<_>>(), [2, 5]);
    assert_eq!(program.addresses_of_line("<assembly>", 2), [0, 1]);
    assert_eq!(program.files().collect::<Vec<_>>(), ["<assembly>", "<fill>"]);
    assert_eq!(program.line_of(2).map(|line| line.file), Some("<fill>"));
}
