//! Guesses at what an unknown word was meant to be.
//!
//! A suggestion that is taken up assembles, so a wrong one is worse than none.

use crate::operation::Operation;

/// Longer words get no suggestion, since comparing two takes quadratic time.
const MAX_WORD_LEN: usize = 64;
/// In a shorter label, another letter makes another name.
const MIN_MISSPELT_LEN: usize = 3;

/// The one label that `word` is a slip of the hand for.
pub fn label<'a>(word: &str, labels: impl Iterator<Item = &'a str> + Clone) -> Option<&'a str> {
    let word = (word.len() <= MAX_WORD_LEN).then(|| word.to_lowercase())?;
    let near = labels.filter(|label| label.len().abs_diff(word.len()) <= char::MAX.len_utf8());
    let only = |is_meant: &dyn Fn(&str) -> bool| {
        let mut meant = near.clone().filter(|label| is_meant(&label.to_lowercase()));
        meant.next().filter(|_| meant.next().is_none())
    };
    only(&|label| label == word).or_else(|| only(&|label| is_slip(&word, label)))
}

/// Whether one edit parts the names, and not the kind that parts `row1` from `row2` or `xmin` from `ymin`.
fn is_slip(word: &str, label: &str) -> bool {
    let digits = |name: &str| name.matches(char::is_numeric).collect::<String>();
    let (typed, meant): (Vec<char>, Vec<char>) = (word.chars().collect(), label.chars().collect());
    let changes_an_end = typed.len() == meant.len()
        && (typed.first(), typed.last()) != (meant.first(), meant.last());
    typed.len().min(meant.len()) >= MIN_MISSPELT_LEN
        && strsim::osa_distance(word, label) == 1
        && digits(word) == digits(label)
        && (!changes_an_end || is_transposition(&typed, &meant))
}

/// The mnemonic that `word` stands for: by another name, with two letters swapped, or with a letter
/// doubled or not. Any other change of a letter makes another instruction, as from `GT` to `LT`.
pub fn mnemonic(word: &str) -> Option<&'static str> {
    let word = (word.len() <= MAX_WORD_LEN).then(|| word.to_ascii_uppercase())?;
    let typed: Vec<char> = word.chars().collect();
    let is_meant = |mnemonic: &&str| {
        let meant: Vec<char> = mnemonic.chars().collect();
        is_transposition(&typed, &meant) || without_doubles(&typed) == without_doubles(&meant)
    };
    synonym(&word).or_else(|| Operation::mnemonics().map(|(mnemonic, _)| mnemonic).find(is_meant))
}

fn is_transposition(typed: &[char], meant: &[char]) -> bool {
    let common = typed.iter().zip(meant).take_while(|(a, b)| a == b).count();
    match (&typed[common..], &meant[common..]) {
        ([a, b, rest @ ..], [c, d, other_rest @ ..]) => (a, b, rest) == (d, c, other_rest),
        _ => false,
    }
}

fn without_doubles(letters: &[char]) -> Vec<char> {
    let mut letters = letters.to_vec();
    letters.dedup();
    letters
}

/// Our name for what other assemblers call `mnemonic`.
fn synonym(mnemonic: &str) -> Option<&'static str> {
    Some(match mnemonic {
        "MULT" | "MULTIPLY" => "MUL",
        "INP" | "INPUT" => "IN",
        "OUTP" | "OUTPUT" => "OUT",
        "JT" | "JIT" | "JNEZ" | "BNZ" | "BNEZ" => "JNZ",
        "JF" | "JIF" | "JEZ" | "JEQZ" | "BZ" | "BEQZ" => "JZ",
        "LESS" => "LT",
        "EQL" | "EQUAL" | "EQUALS" => "EQ",
        "JUMP" | "GOTO" => "JMP",
        "RETURN" => "RET",
        "RESB" | "RESW" | "RESD" | "RESQ" => "DS",
        "ENDMACRO" | "MEND" => "ENDM",
        "DAT" | "DW" | "DD" | "DQ" => "DB",
        _ => return None,
    })
}

/// How to write what other assemblers have and this one lacks.
pub fn idiom(mnemonic: &str) -> Option<&'static str> {
    Some(match mnemonic.to_ascii_uppercase().as_str() {
        "JE" | "JEQ" | "BEQ" => "to jump if a = b, write `EQ a, b, t` and then `JNZ t, #target`",
        "JNE" | "BNE" => "to jump unless a = b, write `EQ a, b, t` and then `JZ t, #target`",
        "JL" | "JLT" | "BLT" => "to jump if a < b, write `LT a, b, t` and then `JNZ t, #target`",
        "JG" | "JGT" | "BGT" => "to jump if a > b, write `LT b, a, t` and then `JNZ t, #target`",
        "JLE" | "BLE" => "to jump if a <= b, write `LT b, a, t` and then `JZ t, #target`",
        "JGE" | "BGE" => "to jump if a >= b, write `LT a, b, t` and then `JZ t, #target`",
        "MOVE" | "COPY" => "to copy a cell, write `MOV from, to`",
        "DIV" | "MOD" | "REM" => "to divide, add `INCLUDE <divide>` and call that routine",
        "SUB" | "NEG" => "negate with `MUL x, #-1, y`, and subtract by adding the result",
        "INC" | "DEC" => "to count up or down, write `ADD x, #1, x` or `ADD x, #-1, x`",
        "GT" | "SGT" => "swap the first two operands, and write `LT`",
        "NE" | "NEQ" | "SNE" => "for a != b, write `EQ a, b, c` and then `EQ c, #0, c`",
        "LE" | "LEQ" | "LTE" | "SLE" => "for a <= b, write `LT b, a, c` and then `EQ c, #0, c`",
        "GE" | "GEQ" | "GTE" | "SGE" => "for a >= b, write `LT a, b, c` and then `EQ c, #0, c`",
        "NOP" => "to do nothing, write `ARB #0`",
        _ => return None,
    })
}
