"""Input sources, slices and numpy."""

import copy
import gc
import itertools
import pickle
import weakref

import numpy
import pytest

from intcodec import NeedsInput, Program

ECHO = Program([3, 7, 4, 7, 1105, 1, 0])
SUM_OF_TWO = Program.assemble("IN a\nIN b\nADD a, b, a\nOUT a\nHLT\na: DB 0\nb: DB 0")


def test_a_source_is_asked_only_when_the_queue_is_empty():
    numbers = itertools.count(10)
    assert SUM_OF_TWO.run([1], input=numbers) == [11]
    assert SUM_OF_TWO.run([1, 2], input=numbers) == [3]
    assert next(numbers) == 11


def test_a_source_is_asked_only_after_the_earlier_outputs_were_taken():
    seen = [0]
    for value in itertools.islice(ECHO.start(input=lambda: seen[-1] + 1), 5):
        seen.append(value)
    assert seen == [0, 1, 2, 3, 4, 5]


def test_a_source_gives_what_push_takes_and_none_makes_the_program_wait():
    machine = ECHO.start(input=iter(["hi", [1, 2], None, 3]))
    assert machine.outputs() == [104, 105, 1, 2]
    assert [machine.step(), machine.step()] == [None, 3]
    with pytest.raises(NeedsInput):
        machine.output()


def test_a_source_may_read_its_machine_and_its_error_loses_nothing():
    machine = ECHO.start([4], input=lambda: 12 // machine[7] - 3)
    with pytest.raises(ZeroDivisionError):
        machine.outputs()
    assert [machine.output(), machine.output(), machine.push(9).output()] == [4, 0, 9]


def test_what_is_no_source_is_refused():
    with pytest.raises(TypeError, match="callable or an iterator, not int"):
        ECHO.start(input=5)


@pytest.mark.parametrize(
    "fork", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))]
)
def test_a_fork_has_no_source_unless_it_is_given_one(fork):
    machine = ECHO.start(input=iter([1, 2]))
    assert fork(machine).outputs() == []
    assert machine.copy(input=iter([7])).outputs() == [7]
    assert machine.outputs() == [1, 2]


def test_a_source_that_holds_its_machine_is_collected():
    class Robot:
        def __call__(self):
            return 0

    robot = Robot()
    robot.machine = ECHO.start(input=robot)
    reference = weakref.ref(robot)
    del robot
    gc.collect()
    assert reference() is None


def test_slices_read_as_those_of_a_list():
    cells = list(ECHO)
    for start, stop, step in itertools.product([None, 0, 2, 6], [None, 0, 3, 6], [None, 2, -1, -3]):
        assert ECHO[start:stop:step] == ECHO.start()[start:stop:step] == cells[start:stop:step]
    assert (ECHO[-2], ECHO[-3:], ECHO[5:99]) == (1, [1105, 1, 0], [1, 0])
    with pytest.raises(IndexError):
        ECHO[7]


def test_a_slice_of_a_machine_is_assignable_and_goes_past_the_program():
    machine = SUM_OF_TWO.start()
    machine["a":14] = [2**70, 5, 6]
    assert machine["a":15] == [2**70, 5, 6, 0]
    with pytest.raises(ValueError, match="3 values to 2 cells"):
        machine[0:2] = [1, 2, 3]
    assert machine[0:2] == [3, 11]


def test_numpy_reads_a_program_and_its_values_can_be_pushed():
    assert numpy.array(ECHO).tolist() == list(ECHO)
    machine = ECHO.start().push(numpy.True_, numpy.array([5, 6]), numpy.array([1, 9]) > 5, [7])
    assert machine.outputs() == [1, 5, 6, 0, 1, 7]
