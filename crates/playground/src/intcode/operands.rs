//! What a user types for a cell and its value. It is read as in assembly, but `ip` is the register.

use intcodec::{Debugger, Value};

use crate::protocol::Result;

/// The address that a text names. An empty one names cell 0.
pub fn address(debugger: &Debugger, text: &str) -> Result<i64> {
    if text.trim().is_empty() {
        return Ok(0);
    }
    Ok(debugger.address_of(&with_register(text, debugger.ip()))?)
}

pub fn value(debugger: &Debugger, text: &str) -> Result<Value> {
    let values = debugger.values(&with_register(text, debugger.ip()))?;
    let [value] = <[Value; 1]>::try_from(values).map_err(|_| "a cell holds one value")?;
    Ok(value)
}

/// The text with the register's value for each name `ip`, which in assembly is the address after the instruction.
fn with_register(text: &str, ip: i64) -> String {
    let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '"');
    let replace = |piece: &str| match piece.strip_prefix("ip") {
        Some(rest) if !rest.starts_with(is_in_name) => format!("{ip}{rest}"),
        _ => piece.into(),
    };
    text.split_inclusive(|c| !is_in_name(c)).map(replace).collect()
}
