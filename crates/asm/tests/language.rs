//! What sources assemble to.

use intcodec_asm::assemble;
use intcodec_isa::CellMode;

#[track_caller]
fn check(source: &str, cells: &str) {
    let assembly = assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap();
    assert_eq!(assembly.image.to_string(), cells, "{source}");
}

#[test]
fn every_mnemonic_of_both_dialects_in_any_case() {
    check(
        "ADD 1,2,3\nmul 1,2,3\nIn 1\nOUT 1\nJNZ 1,2\nJZ 1,2",
        "1,1,2,3,2,1,2,3,3,1,4,1,5,1,2,6,1,2",
    );
    check("LT 1,2,3\nEQ 1,2,3\nARB 1\nHLT\nDB 5", "7,1,2,3,8,1,2,3,9,1,99,5");
    check("SLT 1 2 3\nseq 1 2 3\nINCB 1\nHalt\nDATA 5", "7,1,2,3,8,1,2,3,9,1,99,5");
}

#[test]
fn modes() {
    check("ADD 4, #-5, @6", "21001,4,-5,6");
    check("MUL rb, rb+2*3, rb-2+1", "22202,0,6,-1");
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
    check("DB 1\ngröße: DB größe", "1,1");
}

#[test]
fn ip_is_the_address_after_the_line() {
    check("JZ #_, #ip\nDB ip, \"ab\", ip-1", "1106,0,3,7,97,98,6");
}

#[test]
fn strings_are_utf8_bytes() {
    check(r#"DB "é;\n\r\t\0\\\"", "" "a" ; "no string"#, "195,169,59,10,13,9,0,92,34,97");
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
    let source = "\u{FEFF}x: OUT\u{A0}x ; é\r\nDB \"é\"\rHLT\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| source.encode_utf16().flat_map(unit).collect();
    let latin1 = b"x: OUT x ; \xE9\nDB 195, 169\nHLT".to_vec();
    for bytes in [source.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1] {
        let assembly = assemble("test.ints", &bytes, CellMode::Exact).unwrap();
        assert_eq!(assembly.image.cells(), [4, 0, 195, 169, 99]);
        assert_eq!(assembly.source_map.locate(4).unwrap(), "test.ints:3: HLT");
    }
}

#[test]
fn long_expressions_need_no_deep_stack() {
    check(&format!("DB 0{}", "+1".repeat(200_000)), "200000");
    check(&format!("DB {}1", "-".repeat(200_001)), "-1");
    check(&format!("DB {}1{}", "(".repeat(256), ")".repeat(256)), "1");
}
