"""A system that runs out of memory. Only Linux both enforces RLIMIT_AS and tells what is in use."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")

PRELUDE = """
import itertools, pathlib, resource
from intcodec import Fault, Program

pages = int(pathlib.Path("/proc/self/statm").read_text().split()[0])
limit = pages * resource.getpagesize() + 300 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
"""


def printed_with_little_memory(script):
    command = [sys.executable, "-c", PRELUDE + script]
    # Only a failing test waits this long: an abort can hang while it prints a backtrace.
    child = subprocess.run(command, capture_output=True, text=True, check=False, timeout=60)
    assert child.returncode == 0, child.stderr
    return child.stdout.splitlines()


@pytest.mark.parametrize("value", ["2**64", "10**60", "10**3000"])
def test_big_cells_end_in_a_fault(value):
    script = f"""
machine = Program([104, 42, 109, 1, 21001, 11, 1, 100, 1105, 1, 2, {value}]).start()
print(machine.output())
try:
    machine.output()
except Fault as fault:
    print(fault.kind)
"""
    assert printed_with_little_memory(script) == ["42", "memory limit"]


@pytest.mark.parametrize("value", ["1000", "2**64", "10**3000", "2**16_000_000"])
def test_endless_outputs_end_in_a_fault_that_keeps_the_first(value):
    script = f"""
value = {value}
program = Program([104, value, 1105, 1, 0])
try:
    program.run()
except Fault as fault:
    print(fault.kind, fault.outputs[0] == value)
machine = program.start()
try:
    machine.outputs()
except Fault as fault:
    print(fault.kind, machine.output() == value)
"""
    assert printed_with_little_memory(script) == ["memory limit True"] * 2


@pytest.mark.parametrize(
    ("call", "error"),
    [
        ("Program('99').run(itertools.repeat(0))", "Fault"),
        ("Program('99').start(itertools.repeat(10**3000))", "Fault"),
        ("Program('99').start(range(10**18))", "Fault"),
        ("Program('99').start().push(bytes(10**8))", "Fault"),
        ("Program(itertools.count())", "MemoryError"),
        ("Program(itertools.repeat(2**64))", "MemoryError"),
    ],
)
def test_too_many_ints_end_in_an_exception(call, error):
    script = f"""
try:
    {call}
except {error} as error:
    print("out of memory" in str(error))
"""
    assert printed_with_little_memory(script) == ["True"]
