//! The two functions that the worker calls. Text passes both ways through one buffer.

// Only for the names of the exports and the import. No pointer is read here.
#![allow(unsafe_code)]

use std::cell::RefCell;

use crate::playground::Playground;

#[link(wasm_import_module = "worker")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
}

thread_local! {
    static PLAYGROUND: RefCell<Playground> = RefCell::new(Playground::new(|| milliseconds()));
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Gives the buffer a length, keeping what it holds, and returns its address.
#[unsafe(no_mangle)]
extern "C" fn buffer(len: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(len, 0);
        buffer.as_mut_ptr()
    })
}

/// Replaces the request in the buffer with its answer, and returns the length of that.
#[unsafe(no_mangle)]
extern "C" fn answer() -> usize {
    BUFFER.with_borrow_mut(|buffer| {
        *buffer = PLAYGROUND.with_borrow_mut(|playground| playground.answer(buffer)).into();
        buffer.len()
    })
}
