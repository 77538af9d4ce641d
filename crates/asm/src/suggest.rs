//! Guesses at what a misspelt word was meant to be.

/// Longer words get no suggestion, since comparing two takes quadratic time.
const MAX_WORD_LEN: usize = 64;

/// The first of the candidates nearest to `word`, if it is near enough to be a slip of the hand.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let tolerance = (word.len() <= MAX_WORD_LEN).then_some((word.len() + 1) / 3)?;
    let word = word.to_lowercase();
    let (distance, candidate) = candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .min_by_key(|&(distance, _)| distance)?;
    (distance <= tolerance).then_some(candidate)
}

/// How to write an instruction that other machines have and Intcode lacks.
pub fn idiom(mnemonic: &str) -> Option<&'static str> {
    Some(match mnemonic.to_ascii_uppercase().as_str() {
        "JMP" | "JUMP" | "GOTO" => "to jump always, write `JZ #0, #target`",
        "MOV" | "MOVE" | "COPY" => "to copy a cell, write `ADD from, #0, to`",
        "SUB" | "NEG" => "negate with `MUL x, #-1, y`, and subtract by adding the result",
        "INC" | "DEC" => "to count up or down, write `ADD x, #1, x` or `ADD x, #-1, x`",
        "GT" | "SGT" => "swap the first two operands, and write `LT`",
        "CALL" => "to call, write `ADD #ip+3, #0, rb` and then `JZ #0, #function`",
        "RET" => "to return, jump through the cell that holds the address, as in `JZ #0, rb`",
        _ => return None,
    })
}
