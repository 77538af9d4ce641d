//! What sources assemble to.

use intcodec_asm::assemble;
use intcodec_isa::{CellMode, Int};

#[track_caller]
fn check(source: &str, cells: &str) {
    let assembly = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap();
    assert_eq!(assembly.image.to_string(), cells, "{source}");
}

#[test]
fn every_mnemonic_of_every_dialect_in_any_case() {
    check(
        "ADD 1,2,3\nmul 1,2,3\nIn 1\nOUT 1\nJNZ 1,2\nJZ 1,2",
        "1,1,2,3,2,1,2,3,3,1,4,1,5,1,2,6,1,2",
    );
    check("LT 1,2,3\nEQ 1,2,3\nARB 1\nHLT\nDB 5", "7,1,2,3,8,1,2,3,9,1,99,5");
    check("SLT 1 2 3\nseq 1 2 3\nINCB 1\nHalt\nDATA 5", "7,1,2,3,8,1,2,3,9,1,99,5");
    check("RBO #1\nrbo @2\nASCII \"a\"\nascii 5", "109,1,209,2,97,5");
}

#[test]
fn trailing_commas_and_empty_data() {
    check("ADD 1, 2, 3,\nOUT #4 , ; last\nDATA 5, 6,", "1,1,2,3,104,4,5,6");
    check("HLT\nx: DATA\nDB ; none\nASCII\nDB x", "99,1");
    check("x: DB x -1, 5,", "-1,5");
}

#[test]
fn an_operand_label_needs_no_brackets() {
    check(
        "OUT #a: -1\nIN @b: c: _\nOUT d: 7\nIN rb+e: 2\nDB a, b, c, d, e",
        "104,-1,203,0,4,7,203,2,1,3,3,5,7",
    );
    check("JZ a: 1 b: -2\nDB 0 c: \"x\" a b c", "6,1,-2,0,120,1,2,4");
}

#[test]
fn characters() {
    check(
        r#"DB 'A', 'z'-'a', ';', '"', ',', ' ', '\'', '\\', 'é' ; it's"#,
        "65,25,59,34,44,32,39,92,233",
    );
    check(r"ADD #'\n', #-'\xfF', @'\033'", "21101,10,-255,27");
}

#[test]
fn only_ascii_reads_octal_escapes() {
    check(r#"ASCII "\0\12\101\3777\400\08""#, "0,10,65,255,55,32,48,0,56");
    check(r#"DB "\012""#, "0,49,50");
}

#[test]
fn modes() {
    check("ADD 4, #-5, @6", "21001,4,-5,6");
    check("MUL rb, rb+2*3, rb-2+1", "22202,0,6,-1");
    check("ADD rb 5 rb", "20201,0,5,0");
    check("EQ rb - 1, rb + -1, @-1", "22208,-1,-1,-1");
}

#[test]
fn numbers_and_arithmetic() {
    check("DB 0b1_01, 0o17, 0xfF, 1_000, 007, \u{2212}3", "5,15,255,1000,7,-3");
    check("DB 1+2*3, (1+2)*3, 8-3-2, 24/4/2, --4, -+4, 2*-3", "7,9,3,3,4,-4,-6");
    check("DB 7/2, -7/2, 7/-2", "3,-3,-3");
    check(
        "DB 0x1_0000_0000*0x1_0000_0000, -9223372036854775808/-1",
        "18446744073709551616,9223372036854775808",
    );
}

#[test]
fn labels() {
    check("a: b:\n_c: DB a, b, end\nend:", "0,0,3");
    check("OUT #[a: 7]\nIN @[b: _]\nIN rb+[c: 1]\nDB [d: a], b, c, d", "104,7,203,0,203,1,1,3,5,6");
    check("DB 0\ndata: OUT data\nadd: OUT add\nAdd: OUT Add", "0,4,1,4,3,4,5");
    check("DB 1\ngröße: e\u{301}: ที่: DB größe, e\u{301}, ที่", "1,1,1,1");
}

#[test]
fn ip_is_the_address_after_the_line() {
    check("JZ #_, #ip\nDB ip, \"ab\", ip-1", "1106,0,3,7,97,98,6");
}

#[test]
fn strings_are_utf8_bytes() {
    check(r#"DB "é;\n\r\t\0\\\"", "" "a" ; "no string"#, "195,169,59,10,13,9,0,92,34,97");
    check(r#"DB "\e\x411\xff\''""#, "27,65,49,255,39,39");
}

#[test]
fn a_sign_is_read_the_one_way_that_fits() {
    check("DB 1-2, 1 - 2, 1- 2, (1 -2)", "-1,-1,-1,-1");
    check("x: ADD x +1, rb -2, x", "2001,1,-2,0");
    check("ADD #1 -2 3", "101,1,-2,3");
    check("x: DB x -1, 5", "-1,5");
}

#[test]
fn encodings_and_line_ends() {
    let source = "\u{FEFF}x: OUT\u{A0}x ; é\r\nDB \"é\"\r\u{FEFF}HLT\u{200B}\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| source.encode_utf16().flat_map(unit).collect();
    let latin1 = b"x: OUT x ; \xE9\nDB \"\xC3\xA9\"\nHLT".to_vec();
    for bytes in [source.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1] {
        let assembly = assemble("test.ints", &bytes, CellMode::Exact).unwrap();
        assert_eq!(assembly.image.cells(), [4, 0, 195, 169, 99]);
        assert_eq!(assembly.source_map.locate(3).unwrap(), "test.ints:2: DB \"é\"");
    }
}

#[test]
fn long_expressions_need_no_deep_stack() {
    check(&format!("DB 0{}", "+1".repeat(200_000)), "200000");
    check(&format!("DB {}1", "-".repeat(200_001)), "-1");
    check(&format!("DB {}1{}", "(".repeat(256), ")".repeat(256)), "1");
}

#[test]
fn a_cell_takes_a_few_bytes_however_the_lines_are_cut() {
    const CELLS: usize = 1 << 16;
    for cells_a_line in [1, 2, 16, CELLS] {
        let line = format!("DB {}\n", "x+1234, ".repeat(cells_a_line));
        let source = format!("x: unused: {}", line.repeat(CELLS / cells_a_line));
        let heap = allocation_counter::measure(|| {
            let assembly = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap();
            assert!(assembly.image.cells() == [1234; CELLS]);
        });
        assert!(heap.bytes_max < 32 * CELLS as u64, "{cells_a_line} a line: {heap:?}");
    }
}

#[test]
fn a_line_far_into_a_source_is_named_by_its_number() {
    let source = format!("OUT 1\n;{}\nOUT 2", " ".repeat(4 << 20));
    let map = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap().source_map;
    assert_eq!([1, 2].map(|cell| map.locate(cell).unwrap()), ["test.ints:1: OUT 1", "test.ints:3"]);
}

#[test]
fn long_chains_over_huge_values_are_exact() {
    const LEN: usize = 200_000;
    let power = |base: u8, exponent| Int::from(base).pow(exponent);
    let huge = format!("0x1{}", "0".repeat(LEN));
    for (expression, expected) in [
        (format!("1{}", "*7".repeat(LEN)), power(7, LEN)),
        (format!("-{huge}{}", "/3".repeat(LEN)), -power(16, LEN) / power(3, LEN)),
        (format!("{huge}{}", "-1+1".repeat(LEN)), power(16, LEN)),
        (format!("{huge}{}", "/3*3".repeat(LEN)), power(16, LEN) - 1),
        (format!("{huge}*0{}", format!("*{huge}").repeat(30)), Int::ZERO),
    ] {
        let source = format!("DB {expression}");
        let image = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap().image;
        assert!(image.get(0) == expected, "{}", &source[source.len() - 8..]);
    }
}
