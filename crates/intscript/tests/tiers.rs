//! Every tier against a tree-walking model of the language, and against each other under limits.

mod common;

use std::collections::BTreeMap;

use common::{Node, command, listing, parse};
use intcodec_codegen::Backend;
use intcodec_intscript::{Cause, Limits, MAX_DEPTH, Machine, Program, Transcript, compile};
use intcodec_isa::Int;
use intcodec_isa::big::ops::DivEuclid;
use intcodec_runtime::{FaultKind, Flow, Ports, Stop};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

type Tape = (i64, Vec<(i64, Int)>);

/// Runs a program in every tier, which must agree. Also gives the commands that ran natively.
fn run(program: &Program, inputs: &[Int], limits: Limits) -> (Transcript, Tape, u64) {
    let mut interpreter = Machine::new(program, limits);
    let expected = (interpreter.run_on(inputs), interpreter.tape());
    let mut native_commands = 0;
    for &backend in Backend::ALL.iter().rev() {
        let jit = |hot| compile::jit(program, hot, Some(backend));
        for (name, native) in
            [("helped code", jit(2).always_helped()), ("--hot 3", jit(3)), ("--hot 0", jit(0))]
        {
            let mut machine = Machine::with_native(native, limits);
            assert_eq!(
                (machine.run_on(inputs), machine.tape()),
                expected,
                "{backend:?} with {name}"
            );
            native_commands = machine.native_commands();
        }
    }
    (expected.0, expected.1, native_commands)
}

fn quotient(dividend: Int, divisor: Int) -> Int {
    if divisor < Int::ZERO {
        (-dividend).div_euclid(-divisor)
    } else {
        dividend.div_euclid(divisor)
    }
}

/// Shares no code with the tiers. It stops, with `None`, when out of steps or dividing by 0.
#[derive(Default)]
struct Model {
    cells: BTreeMap<i64, Int>,
    pointer: i64,
    inputs: std::vec::IntoIter<Int>,
    outputs: Vec<Int>,
    steps: u64,
    max_steps: u64,
}

impl Model {
    fn cell(&mut self, offset: i64) -> &mut Int {
        self.cells.entry(self.pointer + offset).or_default()
    }

    fn count(&mut self) -> Option<()> {
        (self.steps < self.max_steps).then(|| self.steps += 1)
    }

    fn run(&mut self, nodes: &[Node]) -> Option<()> {
        for node in nodes {
            self.count()?;
            let here = self.cell(0).clone();
            match node {
                Node::Plain("IN") => *self.cell(0) = self.inputs.next().unwrap_or_default(),
                Node::Plain(_) => self.outputs.push(here),
                Node::Block("IFZ", body) if here.is_zero() => self.run(body)?,
                Node::Block("IFZ", _) => {}
                Node::Block(_, body) => {
                    while !self.cell(0).is_zero() {
                        self.run(body)?;
                        self.count()?;
                    }
                }
                Node::With(name, k) => self.apply(name, here, k)?,
            }
        }
        Some(())
    }

    fn apply(&mut self, name: &str, here: Int, k: &Int) -> Option<()> {
        let offset = || i64::try_from(k).unwrap();
        let is_constant = matches!(name, "SET" | "CADD" | "CMUL" | "CDIV");
        let operand = if is_constant { k.clone() } else { self.cell(offset()).clone() };
        match name {
            "MOVE" => self.pointer += offset(),
            "COPY" => *self.cell(offset()) = here,
            "SWAP" => (*self.cell(offset()), *self.cell(0)) = (here, operand),
            "SET" => *self.cell(0) = operand,
            "ADD" | "CADD" => *self.cell(0) = here + operand,
            "SUB" => *self.cell(0) = here - operand,
            "MUL" | "CMUL" => *self.cell(0) = here * operand,
            _ if operand.is_zero() => {
                self.steps -= 1;
                return None;
            }
            _ => *self.cell(0) = quotient(here, operand),
        }
        Some(())
    }
}

/// Numbers at which some check in native code changes its answer.
fn edges() -> Vec<Int> {
    let near = |centre: Int| [-1, 0, 1].map(|nudge| &centre + Int::from(nudge));
    let powers = [1, 31, 32, 62, 63, 64, 127, 128, 131, 260].map(|bit| Int::ONE << bit);
    let others = [6, 3_037_000_500, i64::MAX / 3].map(Int::from);
    let positive = powers.into_iter().chain(others).flat_map(near);
    positive.flat_map(|edge| [-edge.clone(), edge]).chain([Int::ZERO]).collect()
}

fn numbers() -> impl Strategy<Value = Int> {
    let usual = select(&[-7, -3, -2, -1, -1, 1, 1, 2, 3, 5, 10][..]).prop_map(Int::from);
    prop_oneof![12 => usual, 2 => select(edges()), 1 => any::<i64>().prop_map(Int::from)]
}

fn with(name: &'static str, k: i64) -> Node {
    Node::With(name, k.into())
}

/// Moves back to where `body` began, as far as its own commands tell.
fn balanced(mut body: Vec<Node>) -> Vec<Node> {
    let moves = body.iter().filter_map(|node| match node {
        Node::With("MOVE", k) => Some(k),
        _ => None,
    });
    body.push(Node::With("MOVE", -moves.sum::<Int>()));
    body
}

fn programs() -> impl Strategy<Value = Vec<Node>> {
    let far = select(&[-511, 510, -700, 3000, 65_537, -70_000, 1 << 29, -(1 << 40), 1 << 50][..]);
    let simple = command(prop_oneof![40 => -2..=2_i64, 1 => far], numbers()).prop_map(|n| vec![n]);
    let nodes = simple.prop_recursive(4, 60, 3, |inner| {
        let body = vec(inner, 0..7).prop_map(|parts| parts.concat());
        (0..8, body, 1..12_i64).prop_map(|(shape, body, rounds)| match shape {
            0 => vec![Node::Block("LOOP", body)],
            1 => vec![Node::Block("IFZ", body)],
            2 => vec![Node::Block("LOOP", balanced(body))],
            3 | 4 => vec![Node::Block("IFZ", balanced(body))],
            _ => {
                let work = balanced([vec![with("MOVE", 3)], body].concat());
                let counted = Node::Block("LOOP", [work, vec![with("CADD", -1)]].concat());
                vec![with("MOVE", -3), with("SET", rounds), counted, with("MOVE", 3)]
            }
        })
    });
    // Cells that are not 0 keep most divisions from ending the run.
    let fill = (0..9).flat_map(|_| [Node::Plain("IN"), with("MOVE", 1)]);
    let prologue: Vec<Node> = fill.chain([with("MOVE", -5)]).collect();
    vec(nodes, 1..6).prop_map(move |parts| [prologue.clone(), parts.concat()].concat())
}

proptest! {
    #![proptest_config(intcodec_tests::seeded(600))]

    #[test]
    fn every_tier_agrees_with_the_model(
        nodes in programs(),
        inputs in prop_oneof![vec(numbers(), 9..30), vec(prop_oneof![numbers(), select(edges())], 9..30)],
        max_steps in prop_oneof![1 => 0..300_u64, 3 => 3000..5000_u64],
        max_memory in prop_oneof![1 => 0..2000_u64, 4 => 16_000..40_000_u64],
    ) {
        let limits = Limits { max_steps: Some(max_steps), max_memory };
        let (transcript, tape, _) = run(&parse(&listing(&nodes)), &inputs, limits);
        let cause = transcript.fault.map(|fault| fault.cause);
        let lacked_memory = cause == Some(FaultKind::MemoryLimit(max_memory).into());
        let max_steps = if lacked_memory { transcript.commands } else { max_steps };
        let mut model = Model { inputs: inputs.into_iter(), max_steps, ..Model::default() };
        prop_assert_eq!(model.run(&nodes).is_none(), cause.is_some());
        prop_assert_eq!((model.outputs, model.steps), (transcript.outputs, transcript.commands));
        if !lacked_memory {
            prop_assert_eq!(cause == Some(Cause::DivisionByZero), cause.is_some() && model.steps < max_steps);
            model.cells.retain(|_, value| !value.is_zero());
            prop_assert_eq!((model.pointer, model.cells.into_iter().collect()), tape);
        }
    }
}

#[test]
fn arithmetic_is_exact_at_every_edge() {
    type Operation = fn(Int, Int) -> Int;
    let operations: [(&str, Operation); 4] =
        [("ADD", |a, b| a + b), ("SUB", |a, b| a - b), ("MUL", |a, b| a * b), ("DIV", quotient)];
    let edges = edges();
    for (name, operation) in operations {
        for k in edges.iter().filter(|k| name != "DIV" || !k.is_zero()) {
            let expected: Vec<Int> =
                edges.iter().map(|x| operation(x.clone(), k.clone())).collect();
            let inputs = [vec![k.clone(), edges.len().into()], edges.clone()].concat();
            // The operand as a variable, and then as a constant that the translator can see.
            for operand in [String::new(), format!("MOVE(-2) SET({k}) MOVE(2)")] {
                let program = parse(&format!(
                    "IN() MOVE(1) IN() LOOP([MOVE(1) {operand} IN() {name}(-2) OUT() MOVE(-1) CADD(-1)])"
                ));
                let (transcript, ..) = run(&program, &inputs, Limits::default());
                assert_eq!(transcript.outputs, expected, "{name} {k} {operand}");
            }
        }
    }
}

#[test]
fn the_step_limit_is_exact_at_every_count() {
    let program =
        parse("SET(9) LOOP([COPY(1) MOVE(1) LOOP([CADD(-1) IFZ([OUT()])]) MOVE(-1) CADD(-1)])");
    let total = run(&program, &[], Limits::default()).0.commands;
    assert_eq!(total, 2 + 9 * 7 + 45 * 3);
    for max_steps in 0..=total {
        let limits = Limits { max_steps: Some(max_steps), ..Limits::default() };
        let (transcript, ..) = run(&program, &[], limits);
        assert_eq!(
            (transcript.commands, transcript.fault.is_none()),
            (max_steps, max_steps == total)
        );
    }
}

#[test]
fn a_runaway_meets_the_memory_limit_at_the_same_command() {
    for stride in [1, -1, 7, -300, 100_000, -(1_i64 << 45)] {
        let program = parse(&format!("SET(1) LOOP([COPY({stride}) MOVE({stride})])"));
        let (transcript, ..) = run(&program, &[], Limits { max_steps: None, max_memory: 1 << 20 });
        assert_eq!(transcript.fault.unwrap().cause, FaultKind::MemoryLimit(1 << 20).into());
    }
}

#[test]
fn the_ends_of_the_positions_and_of_the_numbers_are_faults() {
    let cause = |listing| run(&parse(listing), &[], Limits::default()).0.fault.unwrap().cause;
    assert_eq!(
        cause("MOVE(9223372036854775807) SET(1) COPY(1)"),
        FaultKind::Address(Int::ONE << 63).into()
    );
    assert_eq!(cause("SET(2) LOOP([MUL(0)])"), FaultKind::NumberLimit.into());
}

#[test]
fn hot_loops_are_native_whatever_is_around_them() {
    let big = Int::ONE << 100;
    let count = "SET(20000) LOOP([CADD(-1)])";
    for listing in [
        format!("SET({big}) MOVE(1) {count}"),
        format!("SET(3) LOOP([MOVE(1) CADD({big}) MOVE(1) {count} MOVE(-2) CADD(-1)])"),
        format!("SET({big}) MOVE(1) SET(20000) LOOP([CADD(-1) IFZ([SWAP(-1) SWAP(-1)])])"),
        format!("SET({big}) MOVE(1) SET(20000) LOOP([COPY(-1) CADD(-1)])"),
        "SET(20000) LOOP([CADD(-1) IFZ([COPY(1000000000)])])".into(),
        format!("MOVE(-100000) {count}"),
        format!("SET(50) LOOP([MOVE(1) {} MOVE(-1) CADD(-1)])", "CADD(1)".repeat(2500)),
    ] {
        let (transcript, _, native) = run(&parse(&listing), &[], Limits::default());
        assert!(
            native > transcript.commands / 100 * 97,
            "{native} of {transcript:?}: {listing:.90}"
        );
    }
}

/// A loop of `rounds` that runs `body` on a cell of `value`, between two cells of 3.
fn loop_around(value: &Int, body: &str, rounds: u64) -> Program {
    parse(&format!(
        "MOVE 2 SET {value} MOVE 1 SET 3 COPY -2 MOVE -3 SET {rounds}
         LOOP {{ MOVE -1 CADD 7 CMUL 3 CDIV 4 MOVE 3 {body} MOVE -2 CADD -1 }}"
    ))
}

/// Loop bodies, each with how many of its commands meet the big cell or a far one.
const SLOW_BODIES: [(&str, u64); 13] = [
    ("CADD 5", 1),
    ("ADD 1 SUB -1", 2),
    ("CMUL -3 CDIV 3", 2),
    ("MUL 1 DIV -1", 2),
    ("COPY 5", 1),
    ("SWAP 1 SWAP 1", 2),
    ("COPY 5 MOVE 5 DIV -5 CADD 1 MOVE -5", 2),
    ("MOVE 5 SET -18446744073709551616 SET 1 CADD 1 MOVE -5", 1),
    ("MOVE 5 SET 9223372036854775807 CADD 1 SUB 0 CADD 1 MOVE -5", 2),
    ("MOVE 5 SET 2 LOOP { MOVE -5 CADD 1 MOVE 5 CADD -1 } MOVE -5", 2),
    ("MOVE 1 COPY 1000000000000 MOVE -1", 1),
    ("MOVE 1 SWAP -4000000000000000000 MOVE -1", 1),
    ("MOVE 1000000000000 CADD 1 MOVE -1000000000000", 1),
];

#[test]
fn a_slow_command_costs_only_itself() {
    for bits in [64, 127, 1000] {
        for (body, slow_commands) in SLOW_BODIES {
            let [few, more] = [100, 200].map(|rounds| {
                let program = loop_around(&(Int::ONE << bits), body, rounds);
                let (transcript, _, native) = run(&program, &[], Limits::default());
                assert_eq!(transcript.fault, None, "{body}");
                let mut machine =
                    Machine::with_native(compile::jit(&program, 0, None), Limits::default());
                machine.run_on(&[]);
                (transcript.commands - native, machine.helped_commands())
            });
            assert_eq!(more, (few.0, few.1 + 100 * slow_commands), "{bits} bits: {body}");
        }
    }
}

#[test]
fn a_loop_goes_back_to_its_faster_code_once_its_values_are_small() {
    let program = parse(&format!(
        "MOVE 1 SET {} MOVE -1 SET 1000000 LOOP {{ MOVE 1 CDIV 2 MOVE -1 CADD -1 IFZ {{ MOVE 2 SET {} CADD 1 MOVE -2 }} }}",
        Int::ONE << 163,
        i64::MAX
    ));
    let mut machine = Machine::with_native(compile::jit(&program, 0, None), Limits::default());
    machine.run_on(&[]);
    // Of the 101 big halvings, the first three teach it to call the helper. The last sum leaves.
    assert_eq!(machine.helped_commands(), 1 + 101 - 3);
    assert_eq!(machine.tape(), (0, vec![(2, Int::ONE << 63)]));
}

#[test]
fn values_of_up_to_128_bits_need_no_allocation() {
    for (body, _) in SLOW_BODIES {
        let [few, many] = [100, 1000].map(|rounds| {
            let program = loop_around(&(Int::ONE << 125), body, rounds);
            let mut machine =
                Machine::with_native(compile::jit(&program, 0, None), Limits::default());
            allocation_counter::measure(|| assert_eq!(machine.run_on(&[]).fault, None)).count_total
        });
        assert_eq!(few, many, "{body}");
    }
}

#[test]
fn native_code_goes_on_after_the_helper_grows_the_tape() {
    for distance in [70_000, -70_000] {
        let program = parse(&format!(
            "SET 1000 LOOP {{ MOVE {distance} ADD {0} MOVE {0} CADD -1 }} MOVE {distance} OUT",
            -distance
        ));
        assert_eq!(run(&program, &[], Limits::default()).0.outputs, [500_500.into()]);
    }
}

/// Has an input only every other time, and asks for a pause after each output.
#[derive(Default)]
struct Halting {
    requests: u32,
    outputs: Vec<Int>,
}

impl Ports for Halting {
    fn input(&mut self) -> Option<Int> {
        self.requests += 1;
        self.requests.is_multiple_of(2).then(|| Int::from(self.requests) << 62)
    }

    fn output(&mut self, value: Int) -> Flow {
        self.outputs.push(value);
        Flow::Pause
    }
}

#[test]
fn native_code_waits_for_input_and_pauses_after_output() {
    let program = parse("SET 3 LOOP { MOVE 1 IN CDIV 4611686018427387904 OUT MOVE -1 CADD -1 }");
    let mut machine = Machine::with_native(compile::jit(&program, 0, None), Limits::default());
    let mut ports = Halting::default();
    for stop in [[Stop::NeedsInput, Stop::Paused].repeat(3), vec![Stop::Halted]].concat() {
        assert_eq!(machine.run(&mut ports), Ok(stop));
    }
    assert_eq!(ports.outputs, [2, 4, 6].map(Int::from));
    assert_eq!(machine.run_on(&[]).commands, 2 + 3 * 7);
}

#[test]
fn the_deepest_nest_and_a_huge_straight_line_run() {
    let nest =
        format!("SET(7) {} OUT() SET(0) {}", "LOOP([".repeat(MAX_DEPTH), "])".repeat(MAX_DEPTH));
    assert_eq!(run(&parse(&nest), &[], Limits::default()).0.outputs, [7.into()]);
    let line = "CADD(1) COPY(1) MOVE(1)".repeat(300_000) + "OUT()";
    assert_eq!(run(&parse(&line), &[], Limits::default()).0.outputs, [300_000.into()]);
}

#[test]
fn a_multiplication_by_addition_is_skipped_and_exact_to_the_step() {
    let program = parse("IN LOOP { MOVE 1 CADD 3 MOVE -1 CADD -1 } MOVE 1 OUT");
    // No interpreter would live to see these ends.
    let (count, cut) = (4 * 10i64.pow(18), 10i64.pow(17));
    for &backend in Backend::ALL {
        let run = |count: i64, max_steps| {
            let limits = Limits { max_steps, ..Limits::default() };
            let mut machine =
                Machine::with_native(compile::jit(&program, 0, Some(backend)), limits);
            (machine.run_on(&[count.into()]), machine.tape())
        };
        assert_eq!(run(count / 2, None).0.outputs, [Int::from(count / 2 * 3)]);
        let (transcript, tape) = run(count, Some(2 + 5 * cut as u64 + 2));
        assert_eq!(transcript.fault.unwrap().command, "command 5 (line 1): MOVE(-1)");
        assert_eq!(tape, (1, vec![(0, (count - cut).into()), (1, (3 * cut + 3).into())]));
    }
}
