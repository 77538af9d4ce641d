//! Finding a target's linker, and making an executable with it.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::{env, fs, io};

use target_lexicon::{Architecture, BinaryFormat, Environment, OperatingSystem, Triple};

use super::runtime_library::RuntimeLibrary;
use super::target::Target;
use crate::error::{Error, ErrorKind, Result};

/// A command that may be able to link.
enum Linker {
    /// A C compiler that takes gcc's options.
    Compiler(Command),
    /// One that takes the options of Microsoft's.
    Microsoft(Command),
}

/// Links an object that has a `main`, and returns the executable.
pub fn link(object: &[u8], library: &RuntimeLibrary, target: &Target) -> Result<Vec<u8>> {
    let scratch_error = |error| Error::io("cannot write temporary files for the linker", &error);
    let scratch = tempfile::tempdir().map_err(scratch_error)?;
    let [object_path, library_path, executable] =
        ["program.o", "libintcode.a", "program.exe"].map(|name| scratch.path().join(name));
    fs::write(&object_path, object)
        .and_then(|()| fs::write(&library_path, &library.bytes))
        .map_err(scratch_error)?;

    let (mut tried, mut last_error) = (Vec::new(), io::Error::from(io::ErrorKind::NotFound));
    for linker in linkers(target) {
        let mut command =
            linker.command(&executable, [&object_path, &library_path], library, &target.0);
        let name = format!("`{}`", command.get_program().display());
        match command.stdin(Stdio::null()).output() {
            Ok(output) => return read_executable(&name, &output, &executable),
            Err(error) => last_error = error,
        }
        tried.push(name);
    }
    Err(Error::new(
        ErrorKind::Link,
        format_args!(
            "cannot run the linker {}: {last_error}; install a C compiler for {target}, or name one in CC",
            tried.join(" or ")
        ),
    ))
}

fn read_executable(
    linker: &str,
    Output { status, stdout, stderr }: &Output,
    path: &Path,
) -> Result<Vec<u8>> {
    if !status.success() {
        let said = String::from_utf8_lossy(stdout) + String::from_utf8_lossy(stderr);
        let message = format!("the linker {linker} failed ({status})\n{said}");
        return Err(Error::new(ErrorKind::Link, message.trim_end()));
    }
    fs::read(path).map_err(|_| {
        Error::new(ErrorKind::Link, format_args!("the linker {linker} made no executable"))
    })
}

impl Linker {
    /// The whole command. It drops the parts of the library that are not used.
    fn command(
        self,
        output: &Path,
        inputs: [&Path; 2],
        library: &RuntimeLibrary,
        triple: &Triple,
    ) -> Command {
        let needs = library.needs.split_whitespace();
        let mut command = match self {
            Linker::Compiler(command) => command,
            Linker::Microsoft(mut command) => {
                command.args(["/NOLOGO", "/OPT:REF", "/SUBSYSTEM:CONSOLE"]);
                command.arg(OsString::from_iter(["/OUT:".as_ref(), output.as_os_str()]));
                command.args(inputs).args(needs);
                return command;
            }
        };
        command.arg("-o").arg(output).args(inputs);
        match (triple.binary_format, triple.operating_system) {
            _ if triple.environment == Environment::Msvc => {
                command.args(needs.flat_map(|name| ["-Xlinker", name]))
            }
            (BinaryFormat::Macho, _) => command.arg("-Wl,-dead_strip").args(needs),
            // With the unwinder inside it, an executable needs only the system's own libraries.
            (_, OperatingSystem::Linux | OperatingSystem::Windows) => command
                .args(["-Wl,--gc-sections", "-Wl,--as-needed", "-s", "-static-libgcc"])
                .args(needs.filter(|&name| name != "-lgcc_s")),
            _ => command.args(needs),
        };
        command
    }
}

/// What to try, in order: the user's choice alone, or else the usual names.
fn linkers(target: &Target) -> Vec<Linker> {
    let Target(triple) = target;
    let variables = [format!("CC_{}", triple.to_string().replace('-', "_")), "CC".into()];
    if let Some(chosen) = variables.iter().find_map(|name| command_in(&env::var_os(name)?)) {
        return vec![Linker::Compiler(chosen)];
    }
    if triple.environment == Environment::Msvc {
        let commands = [installed_microsoft_linker(triple), Some(Command::new("lld-link"))];
        return commands.into_iter().flatten().map(Linker::Microsoft).collect();
    }
    let processor = match triple.architecture {
        Architecture::Riscv64(_) => "riscv64".into(),
        other => other.to_string(),
    };
    let prefixed = match triple.operating_system {
        OperatingSystem::Windows => format!("{processor}-w64-mingw32-gcc"),
        system => {
            format!("{processor}-{system}-{}-gcc", triple.environment).replace("-unknown", "")
        }
    };
    let mut clang = Command::new("clang");
    let names = match target.is_compatible(&Target::host()) {
        true if cfg!(windows) => vec![prefixed, "gcc".into()],
        true => vec!["cc".into(), "gcc".into()],
        false => vec![prefixed, format!("{triple}-gcc")],
    };
    clang.arg(format!(
        "--target={}",
        triple.to_string().replacen(&triple.architecture.to_string(), &processor, 1)
    ));
    names.into_iter().map(Command::new).chain([clang]).map(Linker::Compiler).collect()
}

/// A variable such as `CC`: the name of a file, or else a command and its arguments, as for make.
fn command_in(value: &OsString) -> Option<Command> {
    if Path::new(value).is_file() {
        return Some(Command::new(value));
    }
    let value = value.to_string_lossy();
    let mut words = value.split_whitespace();
    let mut command = Command::new(words.next()?);
    command.args(words);
    Some(command)
}

/// Visual Studio's is seldom on the `PATH`, where Git for Windows may have put another `link`.
fn installed_microsoft_linker(triple: &Triple) -> Option<Command> {
    cfg_select! {
        windows => find_msvc_tools::find(&triple.to_string(), "link.exe"),
        _ => {
            let _ = triple;
            None
        }
    }
}
