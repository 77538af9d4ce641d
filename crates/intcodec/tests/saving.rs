//! Saved machines: what they keep, and which files are refused.

use intcodec::{CellMode, ErrorKind, Event, Machine, Program, Value};

/// Written by the first release of the format. It must open whole in every later one.
const VERSION_1: &[u8] = include_bytes!("version-1.icsave");
const LIMIT: u64 = 1 << 20;

fn bytes_of(machine: &Machine) -> Vec<u8> {
    let mut bytes = Vec::new();
    machine.save_to(&mut bytes).unwrap();
    bytes
}

fn refusal(bytes: &[u8]) -> (ErrorKind, String) {
    let error = Machine::restore_from(bytes, LIMIT).unwrap_err();
    (error.kind(), error.to_string().replace("cannot restore the machine: ", ""))
}

/// A file of version 1 with these numbers and the right checksum, made from the format's description.
fn forged(numbers: &[i128]) -> Vec<u8> {
    let mut bytes = b"\x89ICSAVE\n\x01\0\0\0".to_vec();
    for number in numbers {
        let mut rest = (number << 1 ^ number >> 127) as u128;
        while rest > 127 {
            bytes.push(rest as u8 | 128);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
    let checksum = crc32fast::hash(&bytes).to_le_bytes();
    [bytes, checksum.into()].concat()
}

#[test]
fn the_first_version_opens_whole() {
    let mut machine = Machine::restore_from(VERSION_1, LIMIT).unwrap();
    assert_eq!((machine.ip(), machine.rb(), machine.cell_mode()), (6, -5, CellMode::Exact));
    let cells =
        [100, 101, 1 << 40, (1 << 40) + 299, i64::MAX].map(|at| machine.get_big(at).unwrap());
    assert_eq!(
        cells,
        [-1 << 100, i64::MIN.into(), 1, 300, 77].map(|value: i128| Value::from(value))
    );
    let outputs = [1 << 70, 8, -3, 1 << 64].map(|value: i128| Event::Output(Value::from(value)));
    assert_eq!([(); 4].map(|()| machine.run_big().unwrap()), outputs);
    assert_eq!(machine.run().unwrap_err().kind(), ErrorKind::ImmediateWrite);
}

#[test]
fn a_machine_is_written_as_the_format_says() {
    let program = Program::parse("109,-2,0,0,7").unwrap().with_cells(CellMode::Checked).unwrap();
    let mut machine = program.strict().start();
    machine.push(-1_i128 << 90).step().unwrap();
    machine.set(1 << 62, 5).unwrap();
    let (rules, arrays) = ([2, 1, 0, 2, -2], [1024, 1, 0, 1024]);
    let runs = [2, 0, 109, -2, 1, 2, 7, 1, (1 << 62) - 5, 5, 0];
    assert_eq!(
        bytes_of(&machine),
        forged(&[&rules[..], &arrays, &runs, &[1, -1 << 90, 0]].concat())
    );
}

#[test]
fn values_of_every_size_and_the_halt_survive() {
    let mut machine = Program::parse("99").unwrap().start();
    let small = (55..127).flat_map(|bits| [-1, 0, 1].map(|nudge| (1_i128 << bits) + nudge));
    let mut values: Vec<Value> = small.flat_map(|value| [value.into(), (-value).into()]).collect();
    values.extend((38..90).map(|digits| "9".repeat(digits).parse::<Value>().unwrap()));
    (1..).zip(&values).for_each(|(address, value)| machine.set(address, value.clone()).unwrap());
    machine.run().unwrap();
    let restored = Machine::restore_from(&bytes_of(&machine)[..], LIMIT).unwrap();
    assert!((1..).zip(values).all(|(address, value)| restored.get_big(address) == Ok(value)));
    assert!(restored.is_halted());
}

#[test]
fn the_largest_number_survives_and_a_larger_is_refused() {
    // Squares 2 twenty-three times, and then makes 2^(2^24) - 1 of that, as (x - 1)(x + 1), and negates it.
    let text = "2,40,40,40, 1001,41,-1,41, 1005,41,0, 1001,40,-1,42, 1001,40,1,40, 2,40,42,40, 1002,40,-1,42, 99";
    let mut machine = Program::parse(text).unwrap().start();
    [(40, 2), (41, 23)].into_iter().for_each(|(cell, value)| machine.set(cell, value).unwrap());
    machine.run().unwrap();
    let restored = Machine::restore_from(&bytes_of(&machine)[..], 16 << 20).unwrap();
    assert!([40, 42].into_iter().all(|cell| restored.get_big(cell) == machine.get_big(cell)));

    let endless = [&VERSION_1[..12], &vec![0xFF; 3 << 20]].concat();
    assert!(refusal(&endless).1.starts_with("it is damaged: a number is past the size limit"));
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    for len in 0..VERSION_1.len() {
        assert_eq!(
            refusal(&VERSION_1[..len]),
            (ErrorKind::BadSave, "it is cut short, or damaged".into())
        );
    }
    for bit in 0..8 * VERSION_1.len() {
        let mut damaged = VERSION_1.to_vec();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(refusal(&damaged).0, ErrorKind::BadSave, "bit {bit}");
    }
    assert_eq!(refusal(b"104,7,99").1, "it is not a saved machine");
    assert!(refusal(&[VERSION_1, b"\n"].concat()).1.contains("something follows its end"));
    let newer = "its format version 2 is newer than this intcodec's, which is 1";
    assert_eq!(refusal(b"\x89ICSAVE\n\x02\0\0\0").1, newer);
}

#[test]
fn a_hostile_file_with_the_right_checksum_is_refused_by_cause() {
    const TOP: i128 = 1 << 63;
    for (numbers, cause) in [
        (&[3][..], "an unknown cell mode"),
        (&[0, 2], "a flag is neither"),
        (&[0, 0, 0, -1], "the instruction pointer"),
        (&[0, 0, 0, TOP + 1], "the instruction pointer"),
        (&[0, 0, 0, 0, TOP], "the relative base"),
        (&[0, 0, 0, 0, 0, 0, 1, 5, TOP], "an array is out of range"),
        (&[0, 0, 0, 0, 0, 0, 0, 1, TOP, 1], "a cell is out of range"),
        (&[0, 0, 0, 0, 0, 0, 0, 1, -1, 1], "a cell is out of range"),
        (&[0, 0, 0, 0, 0, 0, 0, 1, TOP - 1, 1, 1, 0, 1], "a cell is out of range"),
        (&[1, 0, 0, 0, 0, 0, 0, 1, 0, TOP, 0, 0, 0], "a value does not fit"),
        (&[0, 0, 0, 0, 0, 0, 0, 0, -1], "a count is out of range"),
        (&[0, 0, 0, 0, 0, 0, 0, 0, TOP - 1], "cut short"),
    ] {
        let (kind, message) = refusal(&forged(numbers));
        assert!(kind == ErrorKind::BadSave && message.contains(cause), "{numbers:?}: {message}");
    }
}

#[test]
fn no_file_takes_much_more_than_the_memory_limit() {
    let scattered = [[0; 7].to_vec(), [1, 1 << 30, 1].repeat(100_000), vec![0; 3]].concat();
    let long_queue = [[0; 8].to_vec(), vec![1_000_000], vec![0; 1_000_001]].concat();
    for file in [scattered, long_queue].map(|numbers| forged(&numbers)) {
        let expected = (ErrorKind::MemoryLimit, "memory limit of 1048576 bytes reached".into());
        let used = allocation_counter::measure(|| assert_eq!(refusal(&file), expected));
        assert!(used.bytes_max < 3 * LIMIT, "{} bytes", used.bytes_max);
    }
}

#[test]
fn arrays_that_no_machine_has_are_only_hints() {
    let far = 1 << 40;
    let odd = [
        [0, 1 << 50],
        [0, 1000],
        [64, 64],
        [far + 1, 64],
        [far, 0],
        [far, 1 << 30],
        [far, 64],
        [far, 128],
        [0, 2048],
    ];
    let cells = [3, 0, 4, far + 70, 99, 1, far + 67, 7, 0, 0, 0];
    let file = forged(&[&[0, 0, 0, 0, 0, 1 << 60, 9][..], odd.as_flattened(), &cells].concat());
    assert_eq!(Machine::restore_from(&file[..], LIMIT).unwrap().outputs().unwrap(), [7]);
}

#[test]
fn a_file_is_replaced_whole_and_nothing_is_left_beside_it() {
    let (folder, mut machine) =
        (tempfile::tempdir().unwrap(), Program::parse("3,0,4,0,99").unwrap().start());
    let path = folder.path().join("a.icsave");
    machine.save(&path).unwrap();
    machine.push(6).save(&path).unwrap();
    assert_eq!(Machine::restore(&path).unwrap().outputs().unwrap(), [6]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);

    let (missing, not_found) =
        (folder.path().join("no/a.icsave"), ErrorKind::Io(std::io::ErrorKind::NotFound));
    assert_eq!(machine.save(&missing).unwrap_err().kind(), not_found);
    assert_eq!(Machine::restore(&missing).unwrap_err().kind(), not_found);
}
