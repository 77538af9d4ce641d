"""Solves three puzzles of Advent of Code 2019, from a folder of your inputs such as day07.ic.

python aoc2019.py FOLDER
"""

import re
import sys
from collections import deque
from collections.abc import Callable, Iterator
from itertools import combinations, cycle, permutations
from pathlib import Path

from intcodec import Fault, Machine, Program


def amplifiers(program: Program) -> tuple[int, int]:
    """Day 7, a ring of machines: each gets a phase, and passes a signal on until they halt."""

    def thrust(phases: tuple[int, ...]) -> int:
        signal = 0
        for machine in cycle([program.start([phase]) for phase in phases]):
            if machine.halted:
                break
            [signal] = machine.push(signal).outputs()
        return signal

    return max(map(thrust, permutations(range(5)))), max(map(thrust, permutations(range(5, 10))))


def flood(droid: Machine) -> Iterator[tuple[int, int, Machine]]:
    """Each place that the droid can reach, nearest first: its distance, its kind, and a droid."""
    seen, queue = {0j}, deque([(0j, 0, droid)])
    while queue:
        here, distance, droid = queue.popleft()
        for command, move in enumerate([1j, -1j, -1, 1], start=1):
            if here + move not in seen:
                seen.add(here + move)
                fork = droid.copy()
                if kind := fork.push(command).output():
                    queue.append((here + move, distance + 1, fork))
                    yield distance + 1, kind, fork


def oxygen(program: Program) -> tuple[int, int]:
    """Day 15, a search by forking: no droid ever has to walk back."""
    distance, _, droid = next(found for found in flood(program.start()) if found[1] == 2)
    return distance, max(distance for distance, _, _ in flood(droid))


BACK = {"north": "south", "south": "north", "east": "west", "west": "east"}


def say(game: Machine, command: str) -> str:
    return game.push(command + "\n").text()


def listed(text: str, heading: str) -> list[str]:
    section = text.partition(heading)[2].partition("\n\n")[0]
    return re.findall(r"^- (.+)$", section, re.MULTILINE)


def is_safe(game: Machine, item: str, door: str) -> bool:
    """Tries an item in a fork: some end the game, some trap the droid, and one never returns."""
    fork = game.copy()
    fork.limit_steps(1_000_000)
    try:
        say(fork, f"take {item}")
        return not fork.halted and "==" in say(fork, door)
    except Fault:
        return False


def explore(game: Machine, room: str, path: list[str], items: list[str]) -> list[str]:
    """Takes all that is safe beyond a room, and returns the way to the scales if they are there."""
    doors, to_scales = listed(room, "Doors here lead:"), []
    for item in listed(room, "Items here:"):
        if is_safe(game, item, doors[0]):
            say(game, f"take {item}")
            items.append(item)
    for door in doors:
        if path and door == BACK[path[-1]]:
            continue
        beyond = say(game, door)
        if "Alert!" in beyond:
            to_scales = [*path, door]
        else:
            to_scales = explore(game, beyond, [*path, door], items) or to_scales
            say(game, BACK[door])
    return to_scales


def adventure(program: Program) -> tuple[int]:
    """Day 25, a text game: gathers the items, and tries each set of them on the scales."""
    game = program.start()
    items: list[str] = []
    *way, scales = explore(game, game.text(), [], items)
    for door in way:
        say(game, door)
    for count in range(len(items) + 1):
        for dropped in combinations(items, count):
            fork = game.copy()
            text = say(fork, "".join(f"drop {item}\n" for item in dropped) + scales)
            if fork.halted and (password := re.search(r"typing (\d+)", text)):
                return (int(password[1]),)
    raise ValueError("no set of items has the right weight")


DAYS: dict[str, Callable[[Program], tuple[int, ...]]] = {
    "day07": amplifiers,
    "day15": oxygen,
    "day25": adventure,
}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for day, solve in DAYS.items():
        path = Path(sys.argv[1], f"{day}.ic")
        if path.exists():
            print(day, *solve(Program.load(path)))
        else:
            print(f"note: there is no {path}", file=sys.stderr)


if __name__ == "__main__":
    main()
