"""Parallel tempering on each microcontroller, against `glauber temper`."""

import itertools
import json

from costs import FLOAT
from firmware import BOARDS, build, write
from shell import WORK, require

from host import glauber

OPTIONS = "--temperature 9,14,25 --seed 7 --samples 1 --equilibrate 0 --sweeps 200 --json"


def check() -> str:
    path, pairs = WORK / "ladder.txt", itertools.combinations(range(24), 2)
    write(path, "".join(f"{i} {j} {(7 * i + j * j) % 15 - 7}\n" for i, j in pairs))
    result = glauber("temper", "--couplings", path, "--convention=physics", *OPTIONS.split())
    expected = json.loads(result)["trajectory_hash"]
    for board in BOARDS:
        program = build(board, "ladder")
        floats = [name for name in program.symbols if FLOAT.search(name)]
        require(not floats, f"a ladder on the {board.name} links {floats}")
        (found,) = program.run().lines
        require(found == expected, f"hash {found} on the {board.name}, but the host has {expected}")
    return f"{expected}  on all three cores, with no floats"
