"""Programs and machines, used well and badly."""

import copy
import doctest
import errno
import itertools
import os
import pickle
from pathlib import Path

import pytest

import intcodec
from intcodec import Fault, Halted, Machine, NeedsInput, Program

ROOT = Path(__file__).parents[3]
DOUBLER = "3,9,1002,9,2,9,4,9,99"
ECHO = Program([3, 7, 4, 7, 1105, 1, 0])
ADDER = "top: IN n\nADD total, n, total\nOUT total\nJNZ n, #top\nHLT\nn: DB 0\ntotal: DB 0"


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_is_right(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    assert doctest.DocTestRunner().run(examples) == (0, len(examples.examples))
    assert examples.examples


def test_everything_public_has_a_docstring():
    assert doctest.testmod(intcodec) == (0, 3)
    for kind in (Program, Machine):
        public = [kind] + [getattr(kind, name) for name in vars(kind) if name[0] != "_"]
        assert all(item.__doc__ for item in public)


def test_a_program_comes_from_text_ints_or_a_file(tmp_path):
    cells = [int(cell) for cell in DOUBLER.split(",")]
    (tmp_path / "a.txt").write_text(DOUBLER + "\n")
    sources = [DOUBLER, DOUBLER.encode(), cells, iter(cells), Program(cells)]
    for program in [*map(Program, sources), Program.load(tmp_path / "a.txt")]:
        assert (program.run([21]), list(program), len(program)) == ([42], cells, 9)
        assert str(program) == DOUBLER
    assert Program.load(str(ROOT / "examples/factorial.ints")).run([20]) == [2432902008176640000]


def test_a_text_includes_files_only_from_an_allowed_folder(tmp_path):
    (tmp_path / "a.ints").write_text("OUT #7\nIN #0")
    (tmp_path / "main.ints").write_text(text := 'INCLUDE "a.ints"')
    for program in [
        Program.assemble(text, include_dir=tmp_path),
        Program.load(tmp_path / "main.ints"),
    ]:
        assert list(program) == [104, 7, 103, 0]
        assert program.warnings == [f"{tmp_path / 'a.ints'}:2:4: `IN` writes in immediate mode"]
    with pytest.raises(ValueError, match="allows it no files"):
        Program.assemble(f'INCLUDE "{tmp_path / "a.ints"}"')


def test_assembly_has_labels_and_warnings_and_comes_back():
    program = Program.assemble("unused: " + ADDER)
    assert program.labels == {"n": 12, "top": 0, "total": 13, "unused": 0}
    assert program.warnings == ["1:1: the label `unused` is never used"]
    assert list(Program.assemble(program.disassemble())) == list(program)
    machine = program.start([1, 0])
    machine["total"] = 41
    assert (list(machine), machine["total"], machine.halted) == ([42, 42], 42, True)


@pytest.mark.parametrize("bits", [0, 7, 62, 63, 64, 127, 128, 100_000])
def test_values_of_any_size_pass_both_ways(bits):
    values = [sign * (2**bits + nudge) for sign in (1, -1) for nudge in (-1, 0, 1)]
    machine = ECHO.start().push(*values)
    machine[2**62] = values[-1]
    assert (machine.outputs(), machine[2**62]) == (values, values[-1])
    assert list(Program(values)) == values


def test_the_rules_are_keywords():
    assert Program(DOUBLER, cells="wrap", jit=False).run([2**62]) == [-(2**63)]
    assert Program("11101,5,8,42,4,3,99").run() == [13]
    with pytest.raises(Fault, match="immediate mode"):
        Program("11101,5,8,42,4,3,99", strict=True).run()


def test_text_goes_in_and_comes_out():
    machine = ECHO.start("né").push(b"!", "\n", 1000)
    assert machine.text() == "né!\n"
    with pytest.raises(ValueError, match="not text"):
        machine.text()
    assert (machine.output(), machine.text(), machine.halted) == (1000, "", False)


def test_a_machine_can_be_stepped_and_looked_at():
    machine = Program("109,5, 3,0, 4,0, 99").start()
    assert (machine.step(), machine.ip, machine.rb, machine.instruction) == (None, 2, 5, "IN 0")
    with pytest.raises(NeedsInput):
        machine.step()
    assert repr(machine) == "<intcodec.Machine at 2: `IN 0`, rb=5, steps=1>"
    assert [machine.push(7).step(), machine.step(), machine.step()] == [None, 7, None]
    assert (machine.halted, machine.steps) == (True, 4)
    assert (machine.outputs(), machine.text(), list(machine)) == ([], "", [])
    with pytest.raises(Halted):
        machine.output()
    assert repr(Program(DOUBLER)) == "<intcodec.Program of 9 exact cells: 3,9,1002,9,2,9,4,9,...>"


@pytest.mark.parametrize(
    ("text", "rules", "limits", "kind"),
    [
        ("77", {}, {}, "opcode"),
        ("304,0", {}, {}, "mode"),
        ("4,-1", {}, {}, "address"),
        ("109,9223372036854775808", {}, {}, "relative base"),
        ("1102,4294967296,4294967296,0", {"cells": "checked"}, {}, "overflow"),
        ("1105,1,2", {}, {"max_steps": 5_000_000}, "step limit"),
        ("1101,1,1,1000000000", {}, {"max_memory": 100}, "memory limit"),
        ("2,9,9,9,1105,1,2,2", {}, {}, "number limit"),
        ("3,0", {}, {}, "input"),
    ],
)
def test_a_fault_has_its_kind_its_address_and_the_outputs_before_it(text, rules, limits, kind):
    with pytest.raises(Fault, match="at address 2") as raised:
        Program("104,7," + text, **rules).run(**limits)
    for fault in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (fault.kind, fault.address, fault.outputs) == (kind, 2, [7])


def test_a_fault_loses_nothing():
    machine = Program("104,7, 4,-1, 104,8, 99").start(max_steps=2)
    with pytest.raises(Fault, match="address -1"):
        machine.outputs()
    machine[3] = 1
    assert [machine.output(), machine.output()] == [7, 7]
    with pytest.raises(Fault, match="step limit of 2 "):
        machine.output()
    machine.limit_steps(None)
    assert machine.outputs() == [8]


def test_endless_output_meets_the_memory_limit():
    with pytest.raises(Fault, match="unread outputs") as raised:
        Program("104,1, 1105,1,0").run(max_memory=10_000)
    assert 0 < len(raised.value.outputs) < 1000


@pytest.mark.parametrize("value", [0, 10**3000], ids=["small", "big"])
def test_endless_input_meets_the_memory_limit(value):
    with pytest.raises(Fault, match="100000000 bytes reached by the queued inputs") as raised:
        ECHO.run(itertools.repeat(value), max_memory=10**8)
    assert raised.value.kind == "memory limit"


def test_a_tight_memory_limit_leaves_room_for_inputs():
    for inputs in (range(21, 100_000), [21] * 3_000_000):
        assert Program(DOUBLER).run(inputs, max_memory=100_000) == [42]


@pytest.mark.parametrize("use", [Program.load, Machine.restore, ECHO.start().save])
@pytest.mark.parametrize("name", ["no/such", "file/below", "folder"])
def test_an_os_error_is_the_one_that_open_raises(use, name, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    errors = []
    for attempt in (use, open):
        with pytest.raises(OSError, match="Err") as raised:
            attempt(tmp_path / name)
        errors.append((raised.type, raised.value.errno, raised.value.filename))
    assert errors[0] == errors[1]


def test_a_file_past_the_size_limit_has_an_errno(tmp_path):
    path = tmp_path / "a.ints"
    path.touch()
    os.truncate(path, 2**28 + 1)
    with pytest.raises(OSError, match="256 MiB") as raised:
        Program.load(path)
    assert (raised.value.errno, raised.value.filename) == (errno.EFBIG, str(path))


@pytest.mark.parametrize(
    ("misuse", "error", "words"),
    [
        (lambda: Program("1,x"), ValueError, "1:3"),
        (lambda: Program.assemble("OUT nowhere"), ValueError, "undefined label"),
        (lambda: Program([2**64], cells="wrap"), ValueError, "does not fit"),
        (lambda: Program("99", cells="big"), ValueError, "exact, wrap or checked"),
        (lambda: Program([1.5]), TypeError, "not float"),
        (lambda: Program(99), TypeError, "not iterable"),
        (lambda: Program(Path("a.ic")), TypeError, "Program.load"),
        (lambda: Program.load("no/such.ic"), FileNotFoundError, "no/such.ic"),
        (lambda: Program.load(ROOT / "examples/hello.is"), ValueError, "IntScript"),
        (lambda: Machine.restore(ROOT / "README.md"), ValueError, "not a saved machine"),
        (lambda: Machine(), TypeError, "Machine"),
        (lambda: ECHO.start(max_steps=-1), OverflowError, "negative"),
        (lambda: ECHO.start().push(1 << 2**24), OverflowError, "size limit"),
        (lambda: ECHO.start().push("\ud800"), UnicodeError, "surrogate"),
        (lambda: ECHO.start()[-1], IndexError, "from 0"),
        (lambda: ECHO.start()[2**63], IndexError, "from 0"),
        (lambda: ECHO.start()["total"], KeyError, "total"),
    ],
)
def test_misuse_is_an_exception(misuse, error, words):
    with pytest.raises(error, match=words):
        misuse()


@pytest.mark.parametrize("bad", [None, "\ud800", [2, None]])
def test_a_bad_push_queues_nothing(bad):
    machine = ECHO.start()
    with pytest.raises((TypeError, UnicodeError)):
        machine.push(1, bad)
    assert machine.outputs() == []


def repickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("fork", [Machine.copy, copy.copy, copy.deepcopy, repickled])
def test_a_fork_has_its_own_cells_queue_and_limits(fork):
    machine = Program.assemble(ADDER).start([2**70, 1], max_steps=11)
    machine.output()
    other = fork(machine)
    assert (other.steps, other.push(10).output(), other.output()) == (3, 2**70 + 1, 2**70 + 11)
    with pytest.raises(Fault, match="step limit"):
        other.outputs()
    assert machine.outputs() == [2**70 + 1]


@pytest.mark.parametrize("fork", [copy.copy, copy.deepcopy, repickled])
def test_a_copy_of_a_program_keeps_its_rules(fork):
    assert fork(Program(DOUBLER, cells="wrap")).run([2**62]) == [-(2**63)]


def test_files_and_pickles_are_saved_machines(tmp_path):
    machine = Machine.restore(ROOT / "crates/intcodec/tests/version-1.icsave")
    machine.save(tmp_path / "a.icsave")
    saved = (tmp_path / "a.icsave").read_bytes()
    assert saved in pickle.dumps(machine)
    assert [machine.output() for _ in range(4)] == [2**70, 8, -3, 2**64]
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(pickle.dumps(machine).replace(b"ICSAVE\n\1\0\0\0\0", b"ICSAVE\n\1\0\0\0\2"))


def test_a_pickle_of_the_first_release_opens():
    machine = pickle.loads((Path(__file__).parent / "version-1.pickle").read_bytes())
    assert (machine.steps, machine.output()) == (3, 42)
