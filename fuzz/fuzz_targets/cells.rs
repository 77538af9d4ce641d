//! Intcode files. The reader agrees with a plain one that works line by line, in every encoding
//! and cell mode; its errors point into the text; and what it reads prints as a file that reads
//! the same.

#![no_main]

use intcodec_isa::{CellMode, Image, Int, parse_program, parse_with_warning, text};

/// The lines without their `#` and `//` comments.
fn code_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n').map(|line| line.split('#').next().unwrap().split("//").next().unwrap())
}

/// Where a `;` starts the line, or follows a blank or a comma.
fn loose_semicolons(line: &str) -> impl Iterator<Item = usize> {
    let is_loose =
        |&at: &usize| at == 0 || line[..at].ends_with(|c: char| c == ',' || c.is_whitespace());
    line.match_indices(';').map(|(at, _)| at).filter(is_loose)
}

fn oracle(text: &str) -> Option<Image> {
    let has_comments = code_lines(text).any(|line| {
        let first_after = |at: usize| line[at..].chars().find(|c| c.is_alphanumeric());
        loose_semicolons(line).filter_map(first_after).any(char::is_alphabetic)
    });
    let code = code_lines(text).map(|line| match loose_semicolons(line).next() {
        Some(at) if has_comments => &line[..at],
        _ => line,
    });
    let code = code.collect::<Vec<_>>().join(" ");
    let list = match code.trim().strip_prefix('[') {
        Some(opened) => opened.strip_suffix(']')?.trim(),
        None => code.trim(),
    };
    let mut image = Image::default();
    for field in list.strip_suffix([',', ';']).unwrap_or(list).split([',', ';']) {
        field.split_whitespace().next()?;
        for word in field.split_whitespace() {
            image.push(intcodec_fuzz::integer(word)?);
        }
    }
    Some(image)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = text::decode(bytes);
    let parsed = parse_with_warning(bytes, CellMode::Exact);
    let image = parsed.as_ref().ok().map(|parsed| &parsed.image);
    assert_eq!(image, oracle(&text).as_ref());

    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(parse_with_warning(&utf16, CellMode::Exact), parsed);

    let character_at = |text::Position { line, column }| {
        text.split('\n').nth(line - 1).unwrap().chars().nth(column - 1)
    };
    match &parsed {
        Ok(parsed) => {
            let image = &parsed.image;
            let reread = parse_with_warning(image.to_string().as_bytes(), CellMode::Exact).unwrap();
            assert_eq!((&reread.image, reread.warning), (image, None));
            let fits = (0..image.len()).all(|at| image.get(at) == Int::from(image.cells()[at]));
            assert_eq!(parse_program(bytes, CellMode::Wrap).ok().as_ref(), fits.then_some(image));
            assert!(parsed.warning.iter().all(|doubt| character_at(doubt.position) == Some(';')));
        }
        Err(error) if error.message == "the program is empty" => {}
        Err(error) => assert!(!character_at(error.position).unwrap().is_whitespace()),
    }
});
