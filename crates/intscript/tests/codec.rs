//! Integers and listings: each reads back as what was written, and bad ones name their fault.

mod common;

use common::{Node, command, listing, parse};
use intcodec_intscript::codec::{Form, MAX_PARAMETER, decode, encode, encode_as};
use intcodec_intscript::{MAX_DEPTH, Program};
use intcodec_isa::Int;
use intcodec_isa::big::UBig;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

fn programs() -> impl Strategy<Value = Program> {
    let argument = || prop_oneof![4 => -4..=4_i64, 1 => -300..=300_i64];
    let node =
        command(argument(), argument().prop_map(Int::from)).prop_recursive(4, 24, 4, |node| {
            (select(&["LOOP", "IFZ"][..]), vec(node, 0..4))
                .prop_map(|(name, body)| Node::Block(name, body))
        });
    vec(node, 0..8).prop_map(|nodes| parse(&listing(&nodes)))
}

fn choices() -> impl Iterator<Item = (Form, u64)> {
    Form::ALL.into_iter().flat_map(|form| (1..=MAX_PARAMETER).map(move |m| (form, m)))
}

proptest! {
    #![proptest_config(intcodec_tests::seeded(300))]

    #[test]
    fn decode_inverts_encode_in_every_form(program in programs()) {
        for (form, m) in choices() {
            let integer = encode_as(&program, form, m).unwrap();
            prop_assert_eq!(&decode(&integer).unwrap(), &program, "{:?} with m = {}", form, m);
        }
    }

    #[test]
    fn encode_gives_the_least_integer(program in programs()) {
        let least = choices().map(|(form, m)| encode_as(&program, form, m).unwrap()).min();
        prop_assert_eq!(encode(&program).ok(), least);
    }

    #[test]
    fn a_listing_reads_back(program in programs()) {
        prop_assert_eq!(parse(&program.to_string()), program);
    }

    #[test]
    fn any_integer_is_a_program_or_names_a_bit(bytes in vec(any::<u8>(), 0..12)) {
        let integer = UBig::from_be_bytes(&bytes);
        match decode(&integer) {
            Ok(program) => prop_assert!(encode(&program).unwrap() <= integer || is_next_code_end(&program, &integer)),
            Err(error) => prop_assert!(error.to_string().starts_with("bit ")),
        }
    }
}

/// The encoder never writes the short form's other end mark, which may be the smaller number.
fn is_next_code_end(program: &Program, integer: &UBig) -> bool {
    let (ours, theirs) = (format!("{:b}", encode(program).unwrap()), format!("{integer:b}"));
    ours.len() == theirs.len() && theirs.starts_with("11") && program.to_string().contains("])")
}

fn from_bits(bits: &str) -> Result<Program, String> {
    let integer = UBig::from_str_radix(&bits.replace(' ', ""), 2).unwrap();
    decode(&integer).map_err(|error| error.to_string())
}

#[test]
fn the_short_form_writes_all_ones_and_reads_both_end_marks() {
    let program = parse("LOOP([OUT()])");
    let header = "11 0000 000000000011000";
    let written = format!("{:b}", encode_as(&program, Form::Short, 1).unwrap());
    assert_eq!(written, format!("{header} 01 00 11").replace(' ', ""));
    assert_eq!(from_bits(&format!("{header} 01 00 10")), Ok(program));
}

#[test]
fn arguments_are_golomb_coded() {
    // With m = 3: 0 is 1 0, -1 is 1 10, 1 is 1 11, and 4 is 001 11.
    let decoded = from_bits("101 0010  0110 1 0  0110 1 10  0110 1 11  0110 001 11");
    assert_eq!(decoded, Ok(parse("SET(0), SET(-1), SET(1), SET(4)")));
}

#[test]
fn bad_integers_name_the_bit() {
    let ends = "the integer ends in the middle of";
    for (bits, message) in [
        ("0", format!("bit 1: {ends} its header")),
        ("11 0000 000", format!("bit 9: {ends} its header")),
        ("101 0000 00", format!("bit 9: {ends} the command that starts at bit 8")),
        ("101 0000 0110 000", format!("bit 14: {ends} the SET that starts at bit 8")),
        (
            "101 0000 0100 0011",
            format!("bit 15: {ends} the block of the LOOP that starts at bit 8"),
        ),
        ("101 0000 0011 1111", "bit 12: stray end mark: no block is open".into()),
        (
            "11 0000 000000000001000 0 1",
            "bit 23: unassigned code 1: the header gives it no command".into(),
        ),
    ] {
        assert_eq!(from_bits(bits), Err(message));
    }
}

#[test]
fn bad_files_name_the_line() {
    for (text, message) in [
        ("# nothing\n", "2:1: the file is empty; expected an integer or a listing"),
        ("\n -64", "2:2: a program is never a negative integer"),
        ("+64", "1:1: a program's integer has no sign"),
        ("12\n3,4", "2:2: expected a digit, found `,`"),
        ("IN(),\nOUT(1)", "2:5: expected `)` as in `OUT()`, found `1`"),
        ("MOVE()", "1:6: expected the argument of MOVE, found `)`"),
        ("SET(1.5)", "1:5: `1.5` is not an integer"),
        ("LOOP(OUT())", "1:6: expected `[` as in `LOOP([...])`, found `O`"),
        ("IN(),,OUT()", "1:6: expected a command, found `,`"),
        ("IN(),\n  IFZ([OUT()", "2:3: the block of this IFZ is never closed with `])`"),
        ("LOOP OUT", "1:6: expected `{` as in `LOOP { ... }`, found `O`"),
        ("IN\nIFZ { OUT", "2:1: the block of this IFZ is never closed with `}`"),
        ("LOOP { OUT ])", "1:12: expected `}` to close the block of LOOP, found `]`"),
        ("IFZ([OUT }", "1:10: expected `])` to close the block of IFZ, found `}`"),
        ("LOOP { CADD }", "1:13: expected the argument of CADD, found `}`"),
        ("MOVE OUT", "1:6: `OUT` is not an integer"),
        ("OUT 1", "1:5: expected a command, found `1`"),
        ("IN }", "1:4: stray end mark: no block is open"),
        ("IN()\n])", "2:1: stray end mark: no block is open"),
        ("[IN()", "1:6: expected `]`, found the end of the file"),
        ("[IN()] 7", "1:8: expected the end of the file, found `7`"),
        ("MOVE(9223372036854775808)", "1:1: the distance of MOVE is past the limit of 2^63 - 1"),
    ] {
        assert_eq!(Program::parse(text.as_bytes()).unwrap_err().to_string(), message);
    }
    let unknown = Program::parse(b"IN(),\nJUMP(1)").unwrap_err().to_string();
    assert!(unknown.starts_with("2:1: unknown command `JUMP`; the commands are MOVE, "));
}

#[test]
fn files_are_read_as_people_save_them() {
    let program = parse("IN(), LOOP([CADD(-1)])");
    let digits = encode(&program).unwrap().to_string();
    let (head, tail) = digits.split_at(3);
    let utf16 = format!("\u{FEFF}{digits}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{FEFF} 00{head}\r\n\t\u{A0}{tail} # pasted\n").into_bytes(),
        utf16,
        b"# caf\xE9\r[in ( )\rloop([ cadd( -1 ), ]),\r]".to_vec(),
        "IN() LOOP([CADD(\u{2212}1)])".into(),
        "IN LOOP { CADD -1 }".into(),
        "in\nloop\n{cadd-1}".into(),
        "[IN, LOOP { CADD(-1), },]".into(),
        "IN LOOP([CADD -1\u{200B}])".into(),
    ] {
        assert_eq!(Program::parse(&bytes).as_ref(), Ok(&program));
    }
}

#[test]
fn a_hopeless_argument_is_refused_with_its_line() {
    for argument in ["1000000000000000000", "-9223372036854775808", &"9".repeat(30), "140000000"] {
        let error = encode(&parse(&format!("IN(),\nSET({argument})"))).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("2: SET({argument}) takes the integer past")),
            "{error}"
        );
    }
}

#[test]
fn nesting_works_up_to_its_limit() {
    let nest = |depth| "IFZ([".repeat(depth) + &"])".repeat(depth);
    let deepest = parse(&nest(MAX_DEPTH));
    assert!(decode(&encode_as(&deepest, Form::Short, 1).unwrap()).unwrap() == deepest);
    let error = Program::parse(nest(MAX_DEPTH + 1).as_bytes()).unwrap_err();
    assert_eq!(error.message, "blocks are past the nesting limit of 1000000");
    assert!(parse(&nest(10_000)).to_string().len() < 3_000_000);
}
