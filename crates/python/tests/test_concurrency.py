"""Threads, signals and processes. No test here depends on how fast anything is."""

import _thread
import itertools
import multiprocessing
import operator
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from intcodec import Program

FIBONACCI = (Path(__file__).parents[3] / "examples/calls.ints").read_text()
# Writes 7, and then counts or multiplies until `stop` is set.
SPIN = "OUT #7\ntop: {}\nJZ stop, #top\nOUT #8\nHLT\nstop: DB 0\nn: DB 0\nbig: DB 0"


def wait_until_running(machine):
    """Only a thread that has the GIL can see that the machine is busy."""
    while True:
        try:
            machine.ip  # noqa: B018
        except RuntimeError:
            return
        # Python 3.10 would never take the GIL from this loop.
        time.sleep(0.001)


@pytest.mark.parametrize("jit", [True, False])
@pytest.mark.parametrize("work", ["ADD n, #1, n", "MUL big, big, n"])
def test_a_long_run_releases_the_gil_and_survives_ctrl_c(work, jit):
    machine = Program.assemble(SPIN.format(work), jit=jit).start()
    machine["big"] = 3**100_000

    def interrupt():
        wait_until_running(machine)
        signal.raise_signal(signal.SIGINT)

    # A test runner in the background passes on an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor() as pool:
        pool.submit(interrupt)
        with pytest.raises(KeyboardInterrupt):
            machine.outputs()
    machine["stop"] = 1
    assert (machine.outputs(), machine.halted) == ([7, 8], True)


@pytest.mark.parametrize("consume", [Program, Program("99").start, Program("99").run])
def test_ctrl_c_stops_the_reading_of_an_iterable(consume):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # None of this runs Python's own code, which would see the signal by itself.
    ctrl_c = filter(None, itertools.starmap(_thread.interrupt_main, [()]))
    rest = itertools.repeat(0, 10**6)
    with pytest.raises(KeyboardInterrupt):
        consume(itertools.chain(ctrl_c, rest))
    assert operator.length_hint(rest) > 0


def test_threads_share_a_program():
    program = Program.assemble(FIBONACCI)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(program.run, [[27], [28]] * 4)) == [[196418], [317811]] * 4


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_programs_and_machines_pass_to_other_processes(method):
    program = Program.assemble(FIBONACCI)
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map(program.run, [[25], [26]]) == [[75025], [121393]]
        assert pool.map(list, [program.start([10])]) == [[55]]


def many_loops(count):
    """Loops that get hot one after the other, so that a run spends much of its time compiling."""
    body = "ADD x, i, x\nLT x, #99, t\nMUL t, x, x\n" * 10
    loop = "ADD #700, #0, i\nl{0}: " + body + "ADD i, #-1, i\nJNZ i, #l{0}\n"
    return "".join(map(loop.format, range(count))) + "OUT #1\nHLT\ni: DB 0\nx: DB 0\nt: DB 0"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_during_a_compilation_leaves_the_child_a_working_program():
    cells = list(Program.assemble(many_loops(300)))
    for _ in range(30):
        program = Program(cells)
        machine = program.start()
        thread = threading.Thread(target=machine.outputs)
        thread.start()
        child = multiprocessing.get_context("fork").Process(
            target=lambda program=program: os._exit(program.run() != [1])
        )
        child.start()
        # Only a failing test waits this long.
        child.join(60)
        child.kill()
        thread.join()
        assert (child.exitcode, machine.halted) == (0, True)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_after_a_run_that_started_cranelift_leaves_the_child_a_working_program():
    body = "ADD x, i, x\nLT x, #99, t\nMUL t, x, x\n" * 300
    source = f"IN i\ntop: {body}ADD i, #-1, i\nJNZ i, #top\nOUT #1\nHLT\ni: DB 0\nx: DB 0\nt: DB 0"
    # Some of these runs end while another thread is still compiling their loop.
    for trips in range(20_000, 200_000, 20_000):
        program = Program.assemble(source)
        assert program.run([trips]) == [1]
        child = multiprocessing.get_context("fork").Process(
            target=lambda program=program: os._exit(program.run([300_000]) != [1])
        )
        child.start()
        child.join(60)
        child.kill()
        assert child.exitcode == 0
