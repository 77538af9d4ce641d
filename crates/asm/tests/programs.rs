//! The examples and the benchmark programs do what their comments say.

use std::fs;
use std::path::Path;

use intcodec_asm::{assemble, disassemble};
use intcodec_isa::{CellMode, Image, Int, Opcode, Word};
use intcodec_runtime::{Config, Stop};
use intcodec_tests::oracle;

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)).unwrap()
}

/// Assembles a source that must raise no warning, and must survive disassembly.
fn build(name: &str, source: &str) -> Image {
    let assembly = assemble(name, source.as_bytes(), CellMode::Checked).unwrap();
    assert!(assembly.warnings.is_empty(), "{}", assembly.warnings);
    let listing = disassemble(&assembly.image, None);
    assert_eq!(assemble(name, listing.as_bytes(), CellMode::Exact).unwrap().image, assembly.image);
    assembly.image
}

fn load(path: &str) -> Image {
    build(path, &read(path))
}

fn run(image: &Image, cells: CellMode, inputs: &[i64]) -> Vec<Int> {
    let config = Config { cells, strict: true, max_steps: Some(10_000_000), ..Config::default() };
    let run = oracle::reference(image, config, inputs);
    assert_eq!(run.end, Ok(Stop::Halted));
    run.outputs
}

#[track_caller]
fn check(image: &Image, inputs: &[i64], outputs: &[i64]) {
    let outputs: Vec<Int> = outputs.iter().map(|&output| output.into()).collect();
    assert_eq!(run(image, CellMode::Checked, inputs), outputs, "on {inputs:?}");
}

fn check_benchmark(name: &str, sizes: &[i64], model: impl Fn(i64) -> i64) {
    let image = load(&format!("benches/programs/{name}.ints"));
    sizes.iter().for_each(|&size| check(&image, &[size], &[model(size)]));
}

#[test]
fn day9_is_in_step_with_its_source() {
    let remedy = "run `intcodec asm examples/day9.ints -o examples/day9.ic`";
    assert_eq!(read("examples/day9.ic").trim(), load("examples/day9.ints").to_string(), "{remedy}");
}

#[test]
fn day9_passes_with_all_cells() {
    let image = load("examples/day9.ints");
    for cells in CellMode::ALL {
        assert_eq!(run(&image, cells, &[1]), [3_148_594_407u32.into()]);
        assert_eq!(run(&image, cells, &[2]), [12_870.into()]);
    }
}

#[test]
fn day9_names_an_instruction_that_misbehaves() {
    let assembly = assemble("", read("examples/day9.ints").as_bytes(), CellMode::Exact).unwrap();
    let mut cells = assembly.image.cells().to_vec();
    let is_product = |address| assembly.source_map.locate(address).unwrap().contains("MUL #30");
    let address = (0..).find(|&address| is_product(address)).unwrap() as usize;
    cells[address] = Word { opcode: Opcode::Add, ..Word::decode(cells[address]).unwrap() }.encode();
    check(&cells.clone().into(), &[1], &[address as i64, cells[address]]);
}

#[test]
fn teaching_examples() {
    check(&load("examples/hello.ints"), &[], &b"Hello, world!\n".map(i64::from));
    check(&load("examples/factorial.ints"), &[20], &[(1..=20).product()]);
    check(&load("examples/pointers.ints"), &[4, -5, 6, 0], &[6, -5, 4]);
    check(&load("examples/calls.ints"), &[20], &[6765]);
}

fn bytes(text: &str) -> Vec<i64> {
    text.bytes().map(i64::from).collect()
}

#[test]
fn the_solver_finds_the_house_with_the_least_walking() {
    let image = load("examples/meeting.ints");
    for count in [1, 2, 3, 8, 101] {
        let houses: Vec<i64> = (1..=count).map(|n| n * n * 7919 % 1009 - 300).collect();
        let walks = |to: i64| houses.iter().map(|from| (from - to).abs()).sum::<i64>();
        let best = houses.iter().copied().min_by_key(|&house| (walks(house), -house)).unwrap();
        let (total, each) = (walks(best), walks(best) / count);
        let question = houses.iter().map(|house| format!(" at {house}")).collect::<String>() + "\n";
        let answer = format!("Meet at {best}. The walks come to {total}, or about {each} each.\n");
        check(&image, &bytes(&question), &bytes(&answer));
    }
}

#[test]
fn the_programs_in_the_manual() {
    let page = read("docs/assembly.md");
    let blocks = page.split("```asm\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let images: Vec<Image> = blocks.map(|source| build("docs/assembly.md", source)).collect();
    let [countdown, pointers, calls, macros, library] = &images[..] else {
        panic!("a program has no test")
    };
    check(macros, &[-4, 9], &[4, 9]);
    check(library, &bytes("17 / 5\n"), &bytes("3"));
    check(countdown, &[3], &[3, 2, 1]);
    check(pointers, &[2], &[5]);
    check(calls, &[7], &[49]);
}

#[test]
fn sieve() {
    let is_prime = |n: &i64| (2..*n).all(|divisor| n % divisor != 0);
    check_benchmark("sieve", &[0, 3, 49, 50, 2000], |n| (2..n).filter(is_prime).sum());
}

#[test]
fn recursion() {
    check_benchmark("recursion", &[0, 1, 18], |n| (0..n).fold((0, 1), |(a, b), _| (b, a + b)).0);
}

#[test]
fn sort() {
    const M: i64 = 1_000_000_007;
    check_benchmark("sort", &[0, 1, 2, 3, 64, 1001], |n| {
        let pairs = std::iter::successors(Some((123_456_789, 987_654_321)), |&(a, b)| {
            Some((b, (a + b) % M))
        });
        let mut numbers: Vec<i64> = pairs.skip(1).take(n as usize).map(|(_, b)| b).collect();
        numbers.sort();
        numbers.iter().fold(0, |hash, number| (2 * hash + number) % M)
    });
}

#[test]
fn bytecode() {
    let gcd = |x: i64| (1..=840).rfind(|d| x % d == 0 && 840 % d == 0).unwrap();
    check_benchmark("bytecode", &[0, 1, 100], |n| {
        (0..n).map(|i| gcd((1 + 389 * i) % 1009 + 1)).sum()
    });
}

#[test]
fn interpreter() {
    check_benchmark("interpreter", &[0, 1, 5, 65], |n| {
        (1..n).flat_map(|x| (1..n).filter(move |y| x * x + y * y < n * n)).count() as i64
    });
}

#[test]
fn rewrite() {
    check_benchmark("rewrite", &[0, 1, 5000], |n| {
        let (mut x, mut sum, mut lower_half) = (1, 0, true);
        for step in 0..n {
            x = if step % 2 == 0 { x + 3 } else { x * 3 } % 1_000_003;
            sum += if (x < 500_000) == lower_half { x } else { 0 };
            lower_half ^= x < 50_000;
        }
        sum
    });
}

#[test]
fn bignum() {
    let pi = "31415926535897932384626433832795028841971693993751";
    let sum: i64 = pi.bytes().zip(1..).map(|(digit, place)| i64::from(digit - b'0') * place).sum();
    let image = load("benches/programs/bignum.ints");
    assert_eq!(run(&image, CellMode::Exact, &[pi.len() as i64]), [sum.into()]);
}
