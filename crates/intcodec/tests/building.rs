//! Building through the library. The command's tests cover targets, linkers and the C interface.

use std::process::Command;

use intcodec::{BuildOptions, Emit, ErrorKind, IntScript, Program, Result, Target, c_library};
use intcodec_isa::{FileKind, write_file};
use intcodec_tests::{Ended, Folder};

const SUM: &str = "3,11, 3,12, 1,11,12,11, 4,11, 99";

fn output_of(executable: &[u8], args: &[&str]) -> String {
    let folder = Folder::new("unused");
    let path = folder.path("built").with_extension(Target::host().executable_extension());
    write_file(&path, FileKind::Executable, |file| file.write_all(executable)).unwrap();
    Ended::of(Command::new(path).args(args), "").success()
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

// One test, since a fork in another thread could keep a new executable open for writing.
#[test]
fn programs_machines_and_intscript_become_executables() -> Result<()> {
    let (options, sum) = (BuildOptions::new(Emit::Executable), Program::parse(SUM)?);
    assert_eq!(output_of(&sum.build(&options)?, &["2", "3"]), "5\n");

    let mut machine = sum.start();
    machine.push(40).outputs()?;
    assert_eq!(output_of(&machine.build(&options)?, &["2"]), "42\n");

    let double = IntScript::parse("IN(), CMUL(2), OUT()")?;
    assert_eq!(output_of(&double.build(&options)?, &["--decimal", "21"]), "42\n");
    Ok(())
}

#[test]
fn an_object_has_its_symbol_and_the_librarys_version() -> Result<()> {
    let options = BuildOptions::new(Emit::Object).with_symbol("my_sum")?;
    let object = Program::parse(SUM)?.build(&options)?;
    assert!(contains(&object, "my_sum") && !contains(&object, "intcode_compiled"));
    assert!(contains(&object, c_library::VERSION));
    for name in ["", "1st", "a-b", "main", "intcode_run"] {
        assert_eq!(options.clone().with_symbol(name).unwrap_err().kind(), ErrorKind::Syntax);
    }
    Ok(())
}

#[test]
fn the_carried_librarys_label_agrees_with_the_constants() {
    let (version, needs) = (c_library::VERSION, c_library::SYSTEM_LIBRARIES);
    assert!(contains(c_library::ARCHIVE, &format!("{version}\n{}\n{needs}\n", Target::host())));
}

#[test]
fn each_refusal_has_its_kind() -> Result<()> {
    let (sum, executable) = (Program::parse(SUM)?, BuildOptions::new(Emit::Executable));
    let kind = |options: BuildOptions| sum.build(&options).unwrap_err().kind();
    let for_target = |triple: &str| executable.clone().with_target(triple.parse().unwrap());
    assert_eq!(kind(for_target("i686-unknown-linux-gnu")), ErrorKind::Unsupported);
    assert_eq!(kind(for_target("x86_64-unknown-freebsd")), ErrorKind::BadRuntime);
    assert_eq!(kind(executable.clone().with_runtime("Cargo.toml")), ErrorKind::BadRuntime);
    assert_eq!("z80".parse::<Target>().unwrap_err().kind(), ErrorKind::Syntax);

    let graph = BuildOptions::new(Emit::Graph);
    assert!(sum.start().build(&graph)?.starts_with(b"digraph"));
    assert_eq!(
        IntScript::parse("OUT()")?.build(&graph).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    Ok(())
}
