//! The functions of `include/intcode.h`, which documents them and what their callers promise.
//! Only `intcode_main` is elsewhere.
//!
//! A nullable pointer to a machine arrives as an `Option` of a reference or a `Box`.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ffi::{CStr, CString, OsString, c_char, c_int};
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;
use std::{ptr, slice};

use intcodec_isa::{CellMode, FileKind, Int, parse_int, write_file};
use intcodec_jit::BuiltProgram;
use intcodec_runtime::compiled::{Compiled, FunctionTable};
use intcodec_runtime::native::Compiler;
use intcodec_runtime::package::Package;
use intcodec_runtime::save::{self, Refusal, Restored};
use intcodec_runtime::{Config, FaultKind, Machine, Queues, Stop};

const FAULT: c_int = -1;
const OK: c_int = 0;
const OUTPUT: c_int = 1;
const BIG: c_int = 2;
const NEEDS_INPUT: c_int = 3;
const HALTED: c_int = 4;

fn unpack(program: Option<&Compiled>) -> Result<(Package, FunctionTable), String> {
    let program = program.ok_or("the program is NULL")?;
    let package = Package::decode(program.contents()?).ok_or("the object is damaged")?;
    Ok((package, program.table()))
}

/// An object's program and its native code, or why this library cannot run it.
pub fn load(program: Option<&Compiled>) -> Result<(Package, Arc<dyn Compiler>), String> {
    let (mut package, table) = unpack(program)?;
    // Apple's hardened runtime does not refuse executable memory, but kills the process that uses it.
    if cfg!(target_vendor = "apple") {
        intcode_forbid_compiling();
    }
    // SAFETY: the version matches, so the table has the entries that the package lists.
    let function = move |row, offset| unsafe { table.code(row, offset) };
    let code = BuiltProgram::new(&mut package, Box::new(function), None);
    Ok((package, Arc::new(code)))
}

/// `intcode_machine`.
#[derive(Clone)]
struct Handle {
    machine: Machine,
    queues: Queues,
    /// The outputs that a saved machine's host had not taken.
    unread: VecDeque<Int>,
    fault: Option<CString>,
    big: Option<CString>,
}

impl Handle {
    fn new(machine: Machine) -> Handle {
        let (queues, unread) = Default::default();
        Handle { machine, queues, unread, fault: None, big: None }
    }

    /// Becomes a saved machine, and keeps its compiled code and its limits.
    fn restore(&mut self, from: &mut dyn io::Read) -> Result<(), Refusal> {
        let Config { max_steps, max_memory, .. } = self.machine.config();
        let Restored { mut machine, inputs, outputs } = save::read(from, max_memory)?;
        machine.reconfigure(self.machine.compiler().cloned(), None);
        machine.limit_steps(max_steps.map(|_| self.machine.steps_left()));
        (self.machine, self.queues.inputs, self.unread) = (machine, inputs, outputs);
        Ok(())
    }

    fn deliver(&mut self, value: &Int, to: *mut i64, small: c_int) -> c_int {
        let Ok(value) = i64::try_from(value) else {
            self.big = CString::new(value.to_string()).ok();
            return BIG;
        };
        if !to.is_null() {
            // SAFETY: the header asks for NULL or a place for the value.
            unsafe { to.write(value) };
        }
        small
    }
}

fn create(handle: impl FnOnce() -> Option<Handle>) -> Option<Box<Handle>> {
    panic::catch_unwind(AssertUnwindSafe(handle)).ok()?.map(Box::new)
}

/// Runs `action`, and turns a NULL machine, an error or a panic into `INTCODE_FAULT`.
fn attempt<E: Display>(
    handle: Option<&mut Handle>,
    action: impl FnOnce(&mut Handle) -> Result<c_int, E>,
) -> c_int {
    let Some(handle) = handle else { return FAULT };
    let message = match panic::catch_unwind(AssertUnwindSafe(|| action(handle))) {
        Ok(Ok(status)) => return status,
        Ok(Err(error)) => error.to_string(),
        Err(_) => "internal error in the Intcode runtime".into(),
    };
    handle.fault = CString::new(message).ok();
    FAULT
}

fn change(handle: Option<&mut Handle>, action: impl FnOnce(&mut Handle)) -> c_int {
    attempt(handle, |handle| {
        action(handle);
        Ok::<_, FaultKind>(OK)
    })
}

fn checked_address(address: i64) -> Result<u64, FaultKind> {
    address.try_into().map_err(|_| FaultKind::Address(address.into()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_new(
    cells: *const i64,
    count: usize,
    mode: c_int,
) -> Option<Box<Handle>> {
    create(|| {
        let mode = *CellMode::ALL.get(usize::try_from(mode).ok()?)?;
        // SAFETY: the header asks for `count` cells.
        let cells = (!cells.is_null()).then(|| unsafe { slice::from_raw_parts(cells, count) })?;
        let config = Config { cells: mode, ..Config::default() };
        Some(Handle::new(Machine::new(&cells.to_vec().into(), config)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn intcode_new_compiled(program: Option<&Compiled>) -> Option<Box<Handle>> {
    create(|| {
        let (package, code) = load(program).ok()?;
        let config = Config { cells: package.cells, ..Config::default() };
        let mut handle = Handle::new(Machine::new(&package.image, config).with_compiler(code));
        if !package.saved.is_empty() {
            handle.restore(&mut &package.saved[..]).ok()?;
        }
        Some(handle)
    })
}

#[unsafe(no_mangle)]
extern "C" fn intcode_refusal(program: Option<&Compiled>) -> *const c_char {
    thread_local!(static MESSAGE: RefCell<Option<CString>> = const { RefCell::new(None) });
    let refusal = || {
        MESSAGE.set(unpack(program).err().and_then(|why| CString::new(why).ok()));
        MESSAGE.with_borrow(|message| message.as_deref().map_or(ptr::null(), CStr::as_ptr))
    };
    panic::catch_unwind(refusal).unwrap_or(c"internal error in the Intcode runtime".as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn intcode_forbid_compiling() {
    intcodec_jit::forbid_executable_memory();
}

#[unsafe(no_mangle)]
extern "C" fn intcode_clone(handle: Option<&Handle>) -> Option<Box<Handle>> {
    create(|| handle.cloned())
}

#[unsafe(no_mangle)]
extern "C" fn intcode_free(handle: Option<Box<Handle>>) {
    drop(handle);
}

#[unsafe(no_mangle)]
extern "C" fn intcode_input(handle: Option<&mut Handle>, value: i64) -> c_int {
    change(handle, |handle| handle.queues.inputs.push_back(value.into()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_input_big(
    handle: Option<&mut Handle>,
    decimal: *const c_char,
) -> c_int {
    attempt(handle, |handle| {
        // SAFETY: the header asks for a C string.
        let text = if decimal.is_null() { c"" } else { unsafe { CStr::from_ptr(decimal) } };
        let value = parse_int(&text.to_string_lossy()).map_err(|why| format!("the input {why}"))?;
        handle.queues.inputs.push_back(value);
        Ok::<_, String>(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_run(handle: Option<&mut Handle>, output: *mut i64) -> c_int {
    attempt(handle, |handle| {
        if let Some(value) = handle.unread.pop_front() {
            return Ok(handle.deliver(&value, output, OUTPUT));
        }
        handle.machine.run(&mut handle.queues).map(|stop| match handle.queues.output.take() {
            Some(value) => handle.deliver(&value, output, OUTPUT),
            None if stop == Stop::Halted => HALTED,
            None => NEEDS_INPUT,
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_get(
    handle: Option<&mut Handle>,
    address: i64,
    value: *mut i64,
) -> c_int {
    attempt(handle, |handle| {
        checked_address(address)
            .map(|address| handle.deliver(&handle.machine.memory().get(address), value, OK))
    })
}

#[unsafe(no_mangle)]
extern "C" fn intcode_set(handle: Option<&mut Handle>, address: i64, value: i64) -> c_int {
    attempt(handle, |handle| {
        handle.machine.set(checked_address(address)?, value.into()).map(|()| OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn intcode_limit_steps(handle: Option<&mut Handle>, steps: u64) -> c_int {
    change(handle, |handle| handle.machine.limit_steps((steps != u64::MAX).then_some(steps)))
}

#[unsafe(no_mangle)]
extern "C" fn intcode_limit_memory(handle: Option<&mut Handle>, bytes: u64) -> c_int {
    change(handle, |handle| handle.machine.limit_memory(bytes))
}

/// A C string as the system's. It keeps bytes that are not UTF-8 where the system can.
pub fn os_string(text: &CStr) -> OsString {
    cfg_select! {
        unix => std::os::unix::ffi::OsStringExt::from_vec(text.to_bytes().into()),
        _ => text.to_string_lossy().into_owned().into(),
    }
}

/// # Safety
///
/// `path` must be NULL or a C string.
unsafe fn file_name(path: *const c_char) -> Result<PathBuf, String> {
    // SAFETY: the caller's promise.
    let path = (!path.is_null()).then(|| unsafe { CStr::from_ptr(path) });
    Ok(os_string(path.ok_or("the path is NULL")?).into())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_save(handle: Option<&mut Handle>, path: *const c_char) -> c_int {
    attempt(handle, |Handle { machine, queues, unread, .. }| {
        // SAFETY: the header asks for a C string.
        let path = unsafe { file_name(path) }?;
        let write = |file: &mut dyn Write| save::write(machine, &queues.inputs, &*unread, file);
        let written = write_file(&path, FileKind::Precious, write);
        written.map(|()| OK).map_err(|error| format!("cannot write {}: {error}", path.display()))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_restore(handle: Option<&mut Handle>, path: *const c_char) -> c_int {
    attempt(handle, |handle| {
        // SAFETY: the header asks for a C string.
        let path = unsafe { file_name(path) }?;
        let file = File::open(&path).map_err(Refusal::Unreadable);
        let restored = file.and_then(|mut file| handle.restore(&mut file));
        restored.map(|()| OK).map_err(|refusal| refusal.of(path.display()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn intcode_fault(handle: Option<&Handle>) -> *const c_char {
    handle.and_then(|handle| handle.fault.as_deref()).map_or(ptr::null(), CStr::as_ptr)
}

#[unsafe(no_mangle)]
extern "C" fn intcode_big(handle: Option<&Handle>) -> *const c_char {
    handle.and_then(|handle| handle.big.as_deref()).map_or(ptr::null(), CStr::as_ptr)
}
