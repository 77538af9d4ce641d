//! What a compiled object exports, and the mark that says which `intcodec` made it.
//!
//! Native code and its data hold for one version of the library only. The mark names the version by
//! a fingerprint of the library's source, which the `intcodec` crate's build script takes. So that any
//! version can name any other's objects, the layout here must never change.

#![allow(unsafe_code)]

use std::{ptr, slice};

use intcodec_abi::CodePointer;

/// How every mark begins, and no object's bytes did before there were marks.
const MARK_START: &str = "intcodec ";

/// The mark of the objects that this library runs. Only the build of `libintcode.a` sets it.
const LIBRARY_MARK: &str = match option_env!("INTCODEC_VERSION_MARK") {
    Some(mark) => mark,
    None => "no release of intcodec",
};

/// `intcode_program`, or its like for IntScript. Only an object file can make one.
#[repr(C)]
pub struct Compiled {
    /// The mark, a zero, and the contents.
    bytes: *const u8,
    len: usize,
    functions: *const *const u8,
}

impl Compiled {
    /// What follows the mark, or a message that names both versions if it is not this library's.
    pub fn contents(&self) -> Result<&[u8], String> {
        // SAFETY: an object of any version holds `len` constant bytes there.
        let bytes = unsafe { slice::from_raw_parts(self.bytes, self.len) };
        let mut parts = bytes.splitn(2, |&byte| byte == 0);
        let maker = match (parts.next().and_then(|mark| str::from_utf8(mark).ok()), parts.next()) {
            (Some(LIBRARY_MARK), Some(contents)) => return Ok(contents),
            (Some(mark), _) if mark.starts_with(MARK_START) => mark,
            _ => "intcodec 0.1.0 (an unmarked format)",
        };
        Err(format!(
            "the object was compiled by {maker}, but this libintcode.a is from {LIBRARY_MARK}; \
             make both with the same intcodec"
        ))
    }

    /// Its table of functions, which starts with the trampoline. The contents describe the rest.
    pub fn table(&self) -> FunctionTable {
        FunctionTable(self.functions.expose_provenance())
    }
}

/// The addresses of an object's functions.
#[derive(Clone, Copy)]
pub struct FunctionTable(usize);

impl FunctionTable {
    /// The code at an offset into the function in a row.
    ///
    /// # Safety
    ///
    /// The object's [contents](Compiled::contents) must say that an entry is there.
    pub unsafe fn code(self, row: usize, offset: usize) -> CodePointer {
        let table = ptr::with_exposed_provenance::<*const u8>(self.0);
        // SAFETY: the caller's promise, and an object's code is linked into this process for good.
        unsafe { CodePointer::new((*table.add(row)).add(offset), None) }
    }
}
