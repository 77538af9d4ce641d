//! Constants, reserved cells, local labels, macros and included files: their cells, lines and listing.

use std::fs;
use std::path::Path;

use insta::assert_snapshot;
use intcodec_asm::{Assembly, Includes, Options, assemble, assemble_with};
use intcodec_isa::CellMode;

#[track_caller]
fn assembled(source: &str) -> Assembly {
    assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap()
}

#[track_caller]
fn check(source: &str, cells: &str) {
    assert_eq!(assembled(source).image.to_string(), cells, "{source}");
}

#[test]
fn constants() {
    check("DB B, A\nA = 6\nB equ A * A", "36,6");
    check("text: DB \"abc\"\nLEN = ip - text\nDB LEN", "97,98,99,3");
    check("slot = -2\nADD rb+slot, #slot, @-slot", "21201,-2,-2,2");
    check("HUGE = 0x1_0000_0000 * 0x1_0000_0000\nDB HUGE / 0x100_0000_0000", "16777216");
}

#[test]
fn a_remainder_has_the_sign_of_its_dividend() {
    check("DB 7 % 3, -7 % 3, 7 % -3, 2 + 3 * 5 % 4 * 2", "1,-1,1,8");
}

#[test]
fn a_chain_of_constants_may_have_any_length() {
    let chain: String = (0..100_000).map(|n| format!("c{n} = c{} + 1\n", n + 1)).collect();
    check(&format!("DB c0\n{chain}c100000 = 0"), "100000");
}

#[test]
fn reserved_cells() {
    check("DB a, b\na: DS N\nb: DB 9\nN = 2", "2,4,0,0,9");
    check("DB 1\nhere: DS 4 - here\nDB ip", "1,0,0,0,5");
    check("a: DS 2\nb: DS b - a\nDB ip", "0,0,0,0,5");
    check("DB end\nDS 1_000_000_000_000\nDS 0\nDB\nend:", "1000000000001");
    check("HLT\nDS 2\nDB 0", "99,0,0,0");
}

#[test]
fn local_labels() {
    check(".x: DB .x\nf: DB .x\n.x: DB g.x\ng: DB .x\n.x: DB f.x", "0,2,4,4,2");
    check("f: .n = 1\nDB .n\ng: .n = 2\nDB .n, f.n", "1,2,1");
    // Only a label at the start of a line owns the next ones.
    check("f: .x: OUT [p: .x]\nN = 1\nDB .x, p", "4,0,0,1");
}

#[test]
fn conveniences() {
    check("MOV #1, @2\njmp #3\nRET", "21101,1,0,2,1106,0,3,2106,0,0");
    check("HLT\nCALL @5", "99,21101,8,0,0,2106,0,5");
    check("HLT\nLOAD @5, 6", "99,1201,5,0,6,1001,0,0,6");
    check("HLT\nSTORE #5, 6", "99,1001,6,0,8,1101,5,0,0");
    check("STORE [a: ip], [p: 1]\nDB a, p", "1001,1,0,7,1001,8,0,0,5,1");
}

#[test]
fn no_new_word_is_reserved() {
    check("OUT EQU\nDB EQU 5\nEQU: JMP EQU+1", "4,4,4,5,106,0,5");
    check("load EQU 5\nmacro = 6\nendm: include: DB load, macro, endm, include", "5,6,0,0");
    let error = assemble("test.ints", b"equ: MOV equ 5", CellMode::Exact).unwrap_err();
    assert!(error.to_string().contains("could be an operand, or define a constant"), "{error}");
}

#[test]
fn an_argument_is_a_whole_operand_or_one_value() {
    let with = |body: &str, uses: &str| format!("{uses}\nMACRO m x\n{body}\nENDM");
    check(&with("DB x * 2, -x", "m 1 + 2"), "6,-3");
    check(&with("OUT x", "m 1\nM #2\nm rb-3"), "4,1,104,2,204,-3");
    check(&with("OUT #x\nOUT rb+x", "m 1 - 2"), "104,-1,204,-1");
    check(&with("OUT x+1", "m #2\nm @2"), "104,3,204,3");
    check(&with("OUT x + 2 * -3 - 1", "m @9"), "204,2");
    check(&with("DB x, 0\nOUT ip", "m \"hi\""), "104,105,0,4,5");
    check(&with("HLT\nOUT x", "m #[p: 7]\nDB p"), "99,104,7,2");
    check(&with("DB x, ip\nDB 9", "m ip"), "3,2,9");
    check(&with(".n = x * 2\nDS .n\nDB .n", "m 1\nm N\nN = 2"), "0,0,2,0,0,0,0,4");
}

#[test]
fn a_macro_captures_no_name() {
    let inner = "MACRO inner x\n.a: DB x, .a\nENDM\n";
    check(&format!("{inner}f: DB 9\n.a: DB 9\ninner .a\nDB .a"), "9,9,1,2,1");
    check(
        &format!("{inner}MACRO outer y\n.a: DB 9\ninner .a + x + y\nENDM\nx = 50\nouter 7"),
        "9,57,1",
    );
    check("MACRO skip\nJMP #.end\n.end: ENDM\nskip\nskip", "1106,0,3,1106,0,6");
}

#[test]
fn an_argument_can_name_a_label() {
    check(
        "MACRO begin name\nname: DB name.x\nENDM\nbegin f\n.x: DB f\nbegin g\n.x: DB g",
        "1,0,3,2",
    );
}

#[test]
fn arguments_that_double_take_linear_time() {
    let levels = (1..60).map(|n| format!("MACRO m{n} x\nm{} x + x\nENDM\n", n - 1));
    let source = format!("MACRO m0 x\nDB x\nENDM\n{}m59 1", levels.collect::<String>());
    check(&source, &(1u64 << 59).to_string());
}

#[test]
fn a_macro_replaces_a_convenience_everywhere_but_in_the_library() {
    let library = assembled("HLT\nINCLUDE <fill>").image;
    assert_eq!(assembled("ret\nINCLUDE <fill>\nMACRO RET\nHLT\nENDM").image, library);
}

#[test]
fn a_cell_leads_to_its_line_and_to_each_use_of_its_macro() {
    let source = "MACRO a\nHLT\nCALL #0\nENDM\nMACRO b\na\nENDM\nDB 1\nb\na\n; the end\nHLT";
    let map = assembled(source).source_map;
    let lines = |address| map.lines_of(address).map(|line| line.number).collect::<Vec<_>>();
    assert_eq!([0, 1, 8, 9, 17].map(lines), [&[8][..], &[2, 6, 9], &[3, 6, 9], &[2, 10], &[12]]);
    assert_eq!([2, 6].map(|cell| map.cells_of_line(cell)), [Some(2..6), Some(6..9)]);
    assert_eq!(
        map.locate(9).unwrap(),
        "test.ints:2: HLT\n      in the macro used at test.ints:10: a"
    );
    let addresses = |number| map.addresses_of_line("test.ints", number);
    assert_eq!([3, 6, 10, 11, 13].map(addresses), [&[2, 10][..], &[1], &[9], &[17], &[]]);
}

#[test]
fn a_huge_expansion_is_named_by_its_use_alone() {
    let source = format!("MACRO m\nDB 1 ;{}\nENDM\nm\nm\nHLT", " ".repeat(3 << 20));
    let map = assembled(&source).source_map;
    let lines = |address| map.lines_of(address).map(|line| line.number).collect::<Vec<_>>();
    assert_eq!([0, 1, 2].map(lines), [&[2, 4][..], &[5], &[6]]);
}

#[test]
fn listing() {
    let source = "; A greeting.\nTIMES = 2\nMACRO say text\n        ; one cell\n        OUT text\nENDM\n\n\
                  _main:  say .text\n        CALL #_main\n.text:  DB \"Hello, world\"\n_rest:  DS TIMES\n";
    let options = Options { lists: true, ..Options::default() };
    assert_snapshot!(assemble_with("test.ints", source.as_bytes(), &options).unwrap().listing);
}

/// A folder with `lib/a.ints`, which includes `lib/b.ints`, and with `outside.ints`.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("lib")).unwrap();
    for (name, text) in [
        ("lib/a.ints", "INCLUDE \"b.ints\"\r\n.x: DB B, .x\r\nINCLUDE \"../lib/a.ints\""),
        ("lib/b.ints", "\u{FEFF}B = 7\nunused: MACRO two\nDB 2\nENDM"),
        ("outside.ints", "DB 5"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn including(source: &str, includes: Includes) -> Result<Assembly, String> {
    let options = Options { includes, ..Options::default() };
    assemble_with("main.ints", source.as_bytes(), &options).map_err(|errors| errors.to_string())
}

#[test]
fn a_file_is_included_once_from_the_folder_of_its_includer() {
    let folder = folder();
    let source = "f: two\n.x: INCLUDE \"lib/a.ints\"\nINCLUDE \"lib/./b.ints\"\nDB f, .x";
    let assembly = including(source, Includes::Beside(folder.path().join("main.ints"))).unwrap();
    assert_eq!(assembly.image.to_string(), "2,7,1,0,1");
    assert!(assembly.warnings.is_empty(), "{}", assembly.warnings);
    let lines: Vec<_> = assembly.source_map.lines_of(0).collect();
    assert!(Path::new(lines[0].file).ends_with("lib/b.ints") && lines[0].number == 3, "{lines:?}");
    assert_eq!(lines[1].to_string(), "main.ints:1: f: two");
}

#[test]
fn a_text_includes_only_what_its_host_allows() {
    let folder = folder();
    let within = || Includes::Within(folder.path().join("lib"));
    let include = |path: &str, includes| including(&format!("INCLUDE \"{path}\""), includes);
    let outside = folder.path().join("outside.ints").display().to_string();
    assert!(include(&outside, Includes::Denied).unwrap_err().contains("allows it no files"));
    assert_eq!(include("./b.ints\"\ntwo;", within()).unwrap().image.to_string(), "2");
    #[cfg(unix)]
    std::os::unix::fs::symlink(&outside, folder.path().join("lib/link.ints")).unwrap();
    for path in [
        &outside,
        "../outside.ints",
        "../missing.ints",
        #[cfg(unix)]
        "link.ints",
    ] {
        assert!(include(path, within()).unwrap_err().contains("it lies outside"), "{path}");
    }
    assert!(include(".", within()).unwrap_err().contains("not a regular file"));
}

#[test]
fn files_nest_only_so_deep() {
    let folder = folder();
    for n in 0..70 {
        fs::write(folder.path().join(n.to_string()), format!("INCLUDE \"{}\"", n + 1)).unwrap();
    }
    let report = including("INCLUDE \"0\"", Includes::Within(folder.path().into())).unwrap_err();
    assert!(report.contains("included files nest more than 64 deep"), "{report}");
}
