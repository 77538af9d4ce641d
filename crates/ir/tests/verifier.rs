//! The verifier finds each kind of broken function, and the passes refuse an unsound order.

use intcodec_ir::{
    Access, BoundsCheck, Builder, Condition, Edge, Exit, Function, Op, Operand, Operator, Pass,
    Relation, Snapshot, Stage, Sum, Terminator, Value, Zone, legalize, optimize, verify,
};

/// Halves the cell at the base pointer unless it is 0, and exits. The blocks are the entry, the arm
/// and the join.
fn halving() -> Function {
    let mut build = Builder::new(Function::default());
    let bp = Sum::of(build.entry(0));
    let snapshot =
        build.function.new_snapshot(Snapshot { ip: 0, bp, fuel: None, stores: vec![], ordered: 0 });
    let exit = Exit { reason: 1, snapshot };
    let check = BoundsCheck {
        first: bp,
        span: 1,
        forbidden: 1,
        zone: Zone::High,
        outside: exit,
        marked: exit,
    };
    build.push(Op::BoundsCheck(check));
    let cell = Access { index: bp, is_pointer: false };
    let old = build.push(Op::Load(cell));
    let (arm, join) = (build.new_block(false), build.new_block(false));
    let edges = [Edge { block: join, args: vec![old] }, Edge::to(arm)];
    build.terminate(Terminator::Branch(Condition::new(old, Relation::Equal, 0), edges, Some(exit)));
    build.block = arm;
    let half = build.wrapping(Operator::FloorDivide, old, 2);
    build.jump(join, vec![half]);
    build.block = join;
    let new = build.param(join);
    build.push(Op::Store(cell, new));
    build.terminate(Terminator::Exit(exit));
    build.function
}

#[test]
fn each_rule_is_checked() {
    type Breakage = fn(&mut Function);
    let breakages: [(Breakage, &str); 12] = [
        (|f| f.blocks[1].terminator = Terminator::Unreachable, "b1: it has no terminator"),
        (
            |f| f.blocks[1].terminator = Terminator::Jump(Edge::to(9)),
            "b1: an edge leads to no block",
        ),
        (
            |f| f.blocks[1].terminator = Terminator::Jump(Edge::to(2)),
            "b1: an edge has the wrong number",
        ),
        (
            |f| f.blocks[1].terminator = Terminator::Jump(Edge::to(0)),
            "b0: a root has another way in",
        ),
        (|f| f.snapshots.clear(), "b0: an exit has no snapshot"),
        (|f| f.blocks[2].params[0] = Value(0), "b2: v0 is defined twice"),
        (|f| f.blocks[0].insts.clear(), "b0: a value is not defined"),
        (
            |f| f.snapshots[0].fuel = Some(Sum::of(f.blocks[1].insts[0].result)),
            "b0: a value is not defined",
        ),
        (|f| set_arm(f, Operator::ShiftRight, 64, None), "b1: a shift is not by 0 to 63"),
        (
            |f| set_arm(f, Operator::Or, 1, Some(Exit { reason: 0, snapshot: 0 })),
            "b1: that operator cannot",
        ),
        (|f| f.stage = Stage::Narrowed, "b0: its branch can no longer become a select"),
        (
            |f| {
                optimize(f, &[]);
                f.stage = Stage::Legal;
            },
            "b0: a compound operation is left",
        ),
    ];
    assert_eq!(verify(&halving()), Ok(()));
    for (breakage, message) in breakages {
        let mut function = halving();
        breakage(&mut function);
        let found = verify(&function).unwrap_err();
        assert!(found.starts_with(message), "{found}, not {message}");
    }
}

fn set_arm(function: &mut Function, operator: Operator, b: i64, exit: Option<Exit>) {
    function.blocks[1].insts[0].op = Op::Binary(operator, Operand::Constant(1), b.into(), exit);
}

#[test]
#[should_panic(expected = "IfConversion cannot run at the stage Narrowed")]
fn no_select_is_made_once_ranges_have_relied_on_branches() {
    optimize(&mut halving(), &[Pass::Ranges, Pass::IfConversion]);
}

#[test]
#[should_panic(expected = "LoopPredication cannot run at the stage LoopsSkipped")]
fn no_preheader_gets_guards_once_trips_may_have_been_skipped() {
    optimize(&mut halving(), &[Pass::ClosedForms, Pass::LoopPredication]);
}

#[test]
fn legalisation_keeps_a_fast_path_in_line_and_puts_the_slow_one_last() {
    let mut function = halving();
    optimize(&mut function, Pass::ALL);
    legalize(&mut function);
    insta::assert_snapshot!(function.to_string());
}
