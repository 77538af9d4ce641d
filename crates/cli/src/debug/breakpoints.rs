//! The commands `break` and `delete`.

use intcodec::Debugger;
use intcodec_console::excerpt;

use super::view;
use crate::error::Error;

/// Sets the breakpoints of `[A] [if X < Y]`, and returns what to say.
pub fn set(debugger: &mut Debugger, argument: &str) -> Result<String, Error> {
    let padded = format!(" {argument}");
    let (place, condition) = match padded.split_once(" if ") {
        Some((place, condition)) => (place.trim(), Some(condition)),
        None => (argument, None),
    };
    let addresses =
        if place.is_empty() { vec![debugger.ip()] } else { addresses(debugger, place)? };
    for &address in &addresses {
        match condition {
            Some(condition) => debugger.break_if(address, condition)?,
            None => debugger.break_at(address)?,
        }
    }
    Ok(view::new_breakpoints(debugger, &addresses))
}

/// Removes the breakpoints and the watches at a place, or all of them.
pub fn delete(debugger: &mut Debugger, place: &str) -> Result<(), Error> {
    let targets = match place {
        "" => debugger.breakpoints().chain(debugger.watched()).collect(),
        _ => addresses(debugger, place)?,
    };
    let deleted = targets.iter().filter(|&&target| debugger.delete(target)).count();
    match targets.first().filter(|_| deleted == 0) {
        Some(&target) => {
            let place = view::place(debugger, target);
            Err(Error::new(format_args!("there is no breakpoint or watch at {place}")))
        }
        None => Ok(()),
    }
}

/// The address of an operand, or those of `:LINE` or `FILE:LINE`.
pub fn addresses(debugger: &Debugger, place: &str) -> Result<Vec<i64>, Error> {
    let line = place
        .rsplit_once(':')
        .and_then(|(file, number)| Some((file.trim(), number.trim().parse().ok()?)));
    let Some((typed, number)) = line else { return Ok(vec![debugger.address_of(place)?]) };
    let program = debugger.source();
    if program.files().next().is_none() {
        return Err(Error::new("only a program in assembly has lines"));
    }
    let file = program.files().find(|file| std::path::Path::new(file).ends_with(typed));
    let file = file
        .ok_or_else(|| Error::new(format_args!("the program has no file `{}`", excerpt(typed))))?;
    match program.addresses_of_line(file, number) {
        none if none.is_empty() => {
            Err(Error::new(format_args!("{file} has no cells from line {number} on")))
        }
        addresses => Ok(addresses),
    }
}
