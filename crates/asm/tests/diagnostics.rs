//! What is said about bad sources. `INSTA_UPDATE=always` refreshes the snapshots.

use insta::assert_snapshot;
use intcodec_asm::{MAX_SOURCE_BYTES, assemble};
use intcodec_isa::CellMode;
use proptest::prelude::*;
use proptest::sample::{Index, select};

fn errors(source: impl AsRef<[u8]>) -> String {
    assemble("test.ints", source.as_ref(), CellMode::Exact).unwrap_err().to_string()
}

#[test]
fn misspellings() {
    assert_snapshot!(errors(
        "again ADD count, #1, cuont\nJZN count, #again\nJNE again\nFROB 1\nOUT RB\ncount: DB 0"
    ));
}

/// The word that the report on a source offers in place of an unknown one.
fn suggestion(source: &str) -> Option<String> {
    let report = errors(source);
    Some(report.split_once("did you mean `")?.1.split_once('`')?.0.into())
}

#[test]
fn a_mnemonic_is_suggested_only_for_a_word_that_means_the_same() {
    let others = "DS DC DUP DIV SUB SBB ADC AND MOD MULH JNE JNC JE JC JP JN JLZ JGZ JR GT LE LD ST \
                  SET SGT SHL NE NEQ EQU INC INT NOT PUT OR ORB ASCIZ ASCIIZ HALF";
    for word in others.split(' ') {
        assert_eq!(suggestion(&format!("{word} 1000")), None, "{word}");
    }
    for (line, meant) in [
        ("ad 1, 2, 3", "ADD"),
        ("MLU 1, 2, 3", "MUL"),
        ("OUTT 1", "OUT"),
        ("input 1", "IN"),
        ("JT 1, 2", "JNZ"),
        ("JF 1, 2", "JZ"),
        ("HTL", "HLT"),
    ] {
        assert_eq!(suggestion(line).as_deref(), Some(meant), "{line}");
    }
    assert_eq!(suggestion("output\nOUT 1"), None);
}

#[test]
fn a_label_is_suggested_only_for_a_slip_of_the_hand() {
    let labels = "row1: xmin: pos_x: count_max: dx: cart: card: Total: DB";
    for word in ["row2", "row", "ymin", "pos_y", "count_min", "dy", "car", "sp", "r1", "rbp"] {
        assert_eq!(suggestion(&format!("{labels} {word}")), None, "{word}");
    }
    for (word, meant) in
        [("rwo1", "row1"), ("xmni", "xmin"), ("posx", "pos_x"), ("tatal", "Total"), ("DX", "dx")]
    {
        assert_eq!(suggestion(&format!("{labels} {word}")).as_deref(), Some(meant), "{word}");
    }
}

#[test]
fn a_possible_instruction_is_not_rewritten_as_a_label() {
    for line in ["FINISH", "PUSH data", "done HLT"] {
        let report = errors(line);
        assert!(
            report.contains("if this is a label") && !report.contains("help: a label"),
            "{report}"
        );
    }
    assert!(errors("output OUT 1").contains("output: OUT 1"));
}

#[test]
fn labels() {
    assert_snapshot!(errors("a: HLT\nOUT [a: 1]\nip: _: DB [rb: 1]\nOUT [a]\nOUT #rb+1"));
}

#[test]
fn operands() {
    assert_snapshot!(errors(
        "ADD 1, 2\nHLT 1 2\nOUT \"a\"\nDB #1\nOUT a: #1\nDB 1,,\nDB (1\nDB 2(3)\nDB 1 -2\n# note\n1, 2"
    ));
}

#[test]
fn numbers_and_strings() {
    assert_snapshot!(errors(
        b"DB 0b12, 0x, 1/(2-2)\nDB 1.5\nDB 'a\nDB 'ab', '', \"\\x4\"\nDB \"\\q\", \"\xE9\xE9\"\nDB \"open"
    ));
}

#[test]
fn warnings() {
    let source = b"idle: _quiet: IN #0\nx: DB x -1\nADD #1 -2 x\nDB \"\\033\"";
    assert_snapshot!(assemble("test.ints", source, CellMode::Exact).unwrap().warnings);
}

#[test]
fn constants_and_reserved_cells() {
    assert_snapshot!(errors(
        "A = B + 1\nB = A\nC = rb+1\nip = 1\nDS end\nN = end\nDS N\nDS ip\nDS -1\nend: DB A"
    ));
}

#[test]
fn macro_definitions() {
    assert_snapshot!(errors(
        "MACRO add\nENDM\nMACRO m a, a\nENDM\nENDM\nMACRO n\nINCLUDE <fill>\nENDM\nMACRO N\nENDM\nMACRO open"
    ));
}

#[test]
fn macro_uses() {
    assert_snapshot!(errors(
        "MACRO show x\nOUT #x\nseen: JMP #.out\nENDM\nMACRO twice x\nshow x\nshow x\nENDM\n\
         twice @1\nshow 1, 2\nshwo 1\n.out: twice [p: 1]"
    ));
}

#[test]
fn the_built_in_library() {
    assert_snapshot!(errors("copy: CALL #divide\nINCLUDE <copy>"));
}

#[test]
fn a_jump_through_an_instruction_gets_a_warning() {
    let warned = |source: &str| {
        let source = format!("{source}\ncode: OUT [slot: 0]\ndata: DB code, slot, data");
        let assembly = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap();
        assembly.warnings.to_string().contains("this jumps through the cell `code`, not to it")
    };
    for source in ["JMP code", "CALL code", "JNZ 1, code", "MACRO go t\nJZ 1, t\nENDM\ngo code"] {
        assert!(warned(source), "{source}");
    }
    for source in ["JMP #code", "JMP data", "JMP slot", "JMP code+1", "JZ code, #0", "OUT code"] {
        assert!(!warned(source), "{source}");
    }
}

#[test]
fn a_call_through_the_cell_that_it_overwrites_gets_a_warning() {
    for (source, is_warned) in [("CALL rb", true), ("CALL @1-1", true), ("CALL @1\nJMP rb", false)]
    {
        let warnings = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap().warnings;
        assert_eq!(warnings.to_string().contains("over this target"), is_warned, "{source}");
    }
}

#[test]
fn an_argument_is_checked_and_its_mode_never_spreads() {
    for (body, argument, message) in [
        ("OUT 9 + x", "#1", "cannot apply to this whole operand"),
        ("OUT x * 2 + 1", "rb+3", "cannot apply to this whole operand"),
        ("OUT -x", "@3", "cannot apply to this whole operand"),
        ("HLT", "nowhere", "undefined label `nowhere`"),
        ("HLT", "1/0", "division by zero"),
        ("HLT", &"n".repeat(256), "this argument is past the limit of 255 bytes"),
    ] {
        let report = errors(format!("MACRO m x\n{body}\nENDM\nm {argument}"));
        assert!(report.contains(message) && report.ends_with("1 error"), "{report}");
    }
}

#[test]
fn a_local_name_needs_a_short_owner_that_has_it() {
    let report = errors(format!("{}:\n.x: HLT", "n".repeat(256)));
    assert!(report.contains("owns this local name is past the limit"), "{report}");
    let report = errors("f: JMP #.x\nv: DB 0\n.x: HLT");
    assert!(report.contains("`f.x`") && report.contains("there is a `v.x`"), "{report}");
    let owner = assemble("test.ints", b"main: .x: JMP #.x", CellMode::Exact).unwrap();
    assert!(owner.warnings.is_empty(), "{}", owner.warnings);
}

#[test]
fn a_label_is_unused_once_however_often_its_macro_is_used() {
    let source = b"MACRO m\n.idle: ._quiet: HLT\nENDM\nm\nm\nINCLUDE <fill>";
    let warnings = assemble("test.ints", source, CellMode::Exact).unwrap().warnings;
    let found: Vec<_> = warnings.findings().map(|found| found.message).collect();
    assert_eq!(found, ["the label `.idle` is never used"]);
}

/// Macros from `m1` to `m{levels}`, each of which uses the one before as `uses` says.
fn tower(first: &str, uses: &str, levels: usize) -> String {
    let level =
        |n: usize| format!("MACRO m{n} x\n{}\nENDM\n", uses.replace('m', &format!("m{}", n - 1)));
    format!("MACRO m0 x\n{first}\nENDM\n{}", (1..=levels).map(level).collect::<String>())
}

#[test]
fn what_would_grow_without_bound_is_refused_in_little_memory() {
    let squares: String = (0..23).map(|n| format!("A{} = A{n} * A{n}\n", n + 1)).collect();
    for (source, message) in [
        (
            "MACRO a\nb\nb\nENDM\nMACRO b\na\nENDM\na".into(),
            "nest more than 64 deep in this use of `a`",
        ),
        (tower("DB x", "m x", 70) + "m30 1\nm70 1", "nest more than 64 deep in this use of `m70`"),
        (
            tower(".l: DB x", "m x\nm x", 22) + "m22 1",
            "`m22` expands past the size limit of 32 MiB",
        ),
        (tower("", "m x\nm x", 60) + "m60 1", "`m60` expands past the size limit of 32 MiB"),
        (
            tower("DB x", "m x\nm x", 16) + &format!("m16 \"{}\"", "a".repeat(1 << 14)),
            "`m0` expands past the size limit of 33 MiB",
        ),
        (tower("DB x", "m x*x", 40) + "m40 3", "this result is past the size limit"),
        ("DS 0x100_0000\nDS 1\nHLT".into(), "this `DS` is past the limit of 16777216"),
        ("HLT\nDS 0x7FFF_FFFF_FFFF_FFFF".into(), "this `DS` reaches past the limit of addresses"),
        (format!("A0 = 2\n{squares}DB {}", "A23-A23, ".repeat(99)), "this big value is used past"),
    ] {
        let heap = allocation_counter::measure(|| {
            let report = errors(&source);
            assert!(report.contains(message) && report.ends_with("1 error"), "{report}");
        });
        assert!(heap.bytes_max < 32 << 20, "{message}: {heap:?}");
    }
}

#[test]
fn one_mistake_is_one_error() {
    for source in [
        "a: ADD $, [b: 0], c: 1\nDB a, b, c",
        "ADD \"test",
        "ADD 'a, 1, 2",
        "OUT \"a\" \"b\"",
        "DB 1/(0b12-1)",
        "DB 1/('ab'-1)",
        "a: FROB 1\nb: DB 1/(b-a)",
        "this line is prose",
        "OUT 1 # so is this",
        "DB 1 # and # this",
        "# note: a comment\nnote: HLT",
        "again OUT 1\nagain: JZ #0, #again",
        "size := 5\nOUT #size",
        "size = #5\nOUT #size",
        "A = B + 1\nB = A\nOUT #A\nOUT #B",
        "DS 1/0\nx: DB 1/(x-2)",
        "MACRO m\nOUT 1, 2\nENDM\nm\nm\nm",
        "MACRO m\nOUT nowhere\nENDM\nm\nm",
        "MACRO m x\nDB x, x\nENDM\nm nowhere",
        "MACRO m\nOUT 1",
        "INCLUDE <nothing>\nCALL #nothing",
        "main OUT #.x\n.x: OUT #main.x",
        "OUT my.label",
        "DB \u{201C}it's quoted\u{201D}",
        "HLT x: DB 0\nOUT x",
        "H\0L\0T\0\n\0H\0L\0T\0\n\0",
    ] {
        let report = errors(source);
        assert!(report.ends_with("because of 1 error"), "{report}");
    }
}

#[test]
fn a_source_past_the_size_limit_is_refused() {
    let report = errors(vec![0; MAX_SOURCE_BYTES as usize + 1]);
    assert!(report.starts_with("error: the source is past the size limit of 256 MiB"), "{report}");
}

#[test]
fn extreme_sources_get_short_reports() {
    let largest = format!("0x{}", "f".repeat(1 << 22));
    for (source, message) in [
        (format!("count: DB {}cuont", "0, ".repeat(1000)), "undefined label `cuont`"),
        ("; nothing".into(), "the program is empty"),
        (format!("DB {}", "(".repeat(100_000)), "brackets nest past the limit of 256"),
        (format!("DB {largest}f"), "this number is past the size limit of 2^24 bits"),
        (format!("DB {largest}+1"), "this result is past the size limit of 2^24 bits"),
        (format!("DB {largest}*2*3"), "this result is past the size limit of 2^24 bits"),
        (format!("DB {largest}/2/0"), "division by zero"),
    ] {
        let report = errors(source);
        assert!(report.lines().next().unwrap().contains(&format!("error: {message}")), "{message}");
        assert!(report.len() < 1000, "{message}: the whole line is shown");
    }
}

#[test]
fn only_exact_cells_hold_big_values() {
    for cells in [CellMode::Wrap, CellMode::Checked] {
        let source = b"DB -0x8000_0000_0000_0000, 0x8000_0000_0000_0000";
        let report = assemble("test.ints", source, cells).unwrap_err().to_string();
        assert!(
            report.contains(&format!("64 bits of {cells} cells\n --> test.ints:1:28")),
            "{report}"
        );
        assert!(report.ends_with("1 error"), "{report}");
    }
}

#[test]
fn a_flood_of_errors_is_listed_and_then_counted() {
    let report = errors("DB é, ü\n".repeat(1000));
    assert_eq!(report.matches("undefined label").count(), 2000);
    assert!(report.contains("test.ints:1000:7: error: undefined label `ü`\n"));
    let report = errors("$\n".repeat(10_005));
    assert!(report.contains("test.ints:10000:1: error: ") && report.contains(": and 5 more\n"));
    assert!(report.ends_with("because of 10005 errors"));
}

#[test]
fn colour_is_optional() {
    let report = assemble("test.ints", b"OUT x", CellMode::Exact).unwrap_err();
    assert!(report.render(true).contains('\x1B') && !report.render(false).contains('\x1B'));
}

const SOURCES: &[&str] = &[
    include_str!("../../../examples/hello.ints"),
    include_str!("../../../examples/pointers.ints"),
    "a: DATA -(b-a)*0x1F/2 \"é\\n\" 1 -2\nb: ADD #[k: 5] @[r: -1] rb -1",
    include_str!("../../../examples/meeting.ints"),
    "N EQU 7 % 4\nMACRO m a, b\n.x: LOAD a, [.y: b]\nDS N\nENDM\nf: m #ip, .z\n.z: m @N, f.z\nRET",
];

const FRAGMENTS: &[&str] = &[
    "",
    " ",
    "\t",
    "\n",
    "\r",
    "\0",
    "\x1B",
    "\"",
    "\\",
    "'",
    "\\x",
    "ASCII ",
    ";",
    ":",
    ",",
    "#",
    "@",
    "(",
    ")",
    "[",
    "]",
    "+",
    " -",
    "*",
    "/0",
    "_",
    "rb",
    "ip",
    "0x",
    "99999999999999999999",
    "DB ",
    "x:",
    ".",
    "=",
    "%",
    "<",
    " EQU ",
    "\nDS ",
    "\nMACRO m ",
    "\nENDM\n",
    "\nm ",
    "\nINCLUDE ",
    "é",
    "漢",
    "\u{301}",
    "\u{A0}",
    "\u{2028}",
    "\u{202E}",
    "\u{2212}",
    "\u{FEFF}",
    "🎄",
];

/// A source with some stretches replaced. A cut may fall inside a character.
fn mutated_sources() -> impl Strategy<Value = Vec<u8>> {
    let repeats = prop_oneof![9 => Just(1), 1 => 2..300usize];
    let edit = (any::<Index>(), 0..4usize, select(FRAGMENTS), repeats);
    (select(SOURCES), prop::collection::vec(edit, 1..12)).prop_map(|(source, edits)| {
        let mut bytes = source.as_bytes().to_vec();
        for (place, removed, fragment, repeats) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + removed), fragment.repeat(repeats).bytes());
        }
        bytes
    })
}

proptest! {
    #![proptest_config(intcodec_tests::seeded(2000))]

    #[test]
    fn a_mutated_source_gives_cells_or_a_located_error(source in mutated_sources()) {
        match assemble("test.ints", &source, CellMode::Exact) {
            Ok(assembly) => {
                let last = assembly.source_map.groups.last().unwrap();
                prop_assert!(last.cells.end >= assembly.image.len() as u64);
                prop_assert!(!assembly.warnings.to_string().starts_with("error"));
            }
            Err(errors) => prop_assert!(errors.to_string().contains("test.ints:")),
        }
    }
}
