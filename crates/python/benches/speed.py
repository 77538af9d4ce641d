"""Times the package beside a plain interpreter in Python, on part 2 of day 9 and on short calls.

python speed.py [DAY9]
"""

import sys
from collections.abc import Callable, Generator, Iterator
from itertools import islice
from pathlib import Path
from timeit import timeit

from intcodec import Program

ROUNDS = 7
ECHO = [3, 7, 4, 7, 1105, 1, 0]
ECHOES = 100_000


def interpret(program: list[int], inputs: Iterator[int]) -> Generator[int, None, None]:
    """An interpreter as puzzle hosts have them, with a list for its cells."""
    cells, ip, rb = program + [0] * 4096, 0, 0

    def address(index: int) -> int:
        mode = cells[ip] // (10, 100, 1000, 10000)[index] % 10
        return ip + index if mode == 1 else cells[ip + index] + (rb if mode else 0)

    while (opcode := cells[ip] % 100) != 99:
        if opcode == 1:
            cells[address(3)] = cells[address(1)] + cells[address(2)]
            ip += 4
        elif opcode == 2:
            cells[address(3)] = cells[address(1)] * cells[address(2)]
            ip += 4
        elif opcode == 5 or opcode == 6:
            ip = cells[address(2)] if (cells[address(1)] != 0) == (opcode == 5) else ip + 3
        elif opcode == 7:
            cells[address(3)] = int(cells[address(1)] < cells[address(2)])
            ip += 4
        elif opcode == 8:
            cells[address(3)] = int(cells[address(1)] == cells[address(2)])
            ip += 4
        elif opcode == 9:
            rb += cells[address(1)]
            ip += 2
        elif opcode == 3:
            cells[address(1)] = next(inputs)
            ip += 2
        else:
            yield cells[address(1)]
            ip += 2


def race(name: str, plain: Callable[[], object], ours: Callable[[], object], per: int = 1) -> None:
    """The two take turns, and the fastest run of each counts."""
    if plain() != ours():
        sys.exit(f"{name}: the results differ")
    rounds = [(timeit(plain, number=1), timeit(ours, number=1)) for _ in range(ROUNDS)]
    slow, fast = (min(times) / per * 1e6 for times in zip(*rounds, strict=True))
    print(f"| {name} | {slow:,.2f} µs | {fast:,.2f} µs | {slow / fast:.1f} |")


def main() -> None:
    default = Path(__file__).parents[3] / "examples" / "day9.ic"
    warm = Program.load(sys.argv[1] if len(sys.argv) > 1 else default)
    cells, echo = list(warm), Program(ECHO).start()

    def plain_day9() -> list[int]:
        return list(interpret(cells, iter([2])))

    print("| What | Plain | intcodec | Times faster |\n|---|--:|--:|--:|")
    race("Day 9, part 2, with its compiling", plain_day9, lambda: Program(cells).run([2]))
    race("The same, compiled already", plain_day9, lambda: warm.run([2]))
    race(
        "One input and one output",
        lambda: list(islice(interpret(ECHO, iter(range(ECHOES))), ECHOES)),
        lambda: [echo.push(value).output() for value in range(ECHOES)],
        per=ECHOES,
    )


if __name__ == "__main__":
    main()
