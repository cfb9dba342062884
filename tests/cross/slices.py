"""The worst case of a sampler's slice, against the bounds in docs/embedded.md."""

import re
from typing import NamedTuple

from c_interface import is_float
from firmware import BOARDS, Board, build
from shell import ROOT, detail, require


class Slice(NamedTuple):
    """One call of `attempt`, and the most instructions that it could have taken."""

    kind: str
    spins: int
    attempts: int
    flips: int
    ends: int
    worst: int


def documented(board: Board) -> dict[str, int]:
    """The board's row of the table of bounds."""
    text = (ROOT / "docs/embedded.md").read_text().split("### The worst case")[1]
    row = re.search(rf"^\| {board.name} \|(.*)\|$", text, re.MULTILINE)
    require(row, f"no bound is documented for the {board.name}")
    cells = [int(cell.replace(",", "")) for cell in (row[1] if row else "").split("|")]
    names = ["call", "site", "attempt", "1", "8", "16", "computed", "neighbour", "sweep"]
    return dict(zip(names, cells, strict=True))


def bound(costs: dict[str, int], case: Slice) -> int:
    padded = -(-case.spins // 64) * 64
    kind, _, neighbours = case.kind.partition("-")
    flip = costs["neighbour"] * int(neighbours) if kind == "sparse" else costs[kind] * padded
    return (
        (1 + case.ends) * (costs["call"] + costs["site"] * padded)
        + case.attempts * costs["attempt"]
        + case.flips * flip
        + case.ends * costs["sweep"]
    )


def measure(board: Board) -> tuple[list[Slice], str]:
    """Returns the slices, and the hash of the run that makes every kind of call."""
    program = build(board.with_ram(512), "slices")
    floats = list(filter(is_float, program.symbols))
    require(not floats, f"a sampler on the {board.name} links {floats}")
    outcome = program.run()
    lines, counts = outcome.lines, outcome.instructions
    printing = counts[1] - counts[0]
    threshold, bath = (counts[index] - counts[index - 1] - printing for index in [3, 5])
    slices = []
    for index in (index for index, line in enumerate(lines) if line == "slice"):
        kind, *numbers = lines[index + 1].split()
        spins, attempts, flips, ends = map(int, numbers)
        require(2 * flips >= attempts - 1, f"too few attempts flipped: {lines[index + 1]}")
        # At worst every attempt also needs its exact threshold, and every sweep its exact bath.
        worst = counts[index] - counts[index - 1] - printing + attempts * threshold + ends * bath
        slices.append(Slice(kind, spins, attempts, flips, ends, worst))
    return slices, lines[-1]


def check() -> str:
    shares = []
    pinned = (ROOT / "kernel/tests/kernel/sampler.rs").read_text().replace("_", "")
    for board in BOARDS:
        costs, (slices, found) = documented(board), measure(board)
        for case in slices:
            shares.append(case.worst / bound(costs, case))
            require(shares[-1] <= 1, f"beyond the bound on the {board.name}: {case}")
        require(f"0x{found}" in pinned, f"hash {found} on the {board.name}")
    detail(f"slices take {min(shares):.0%} to {max(shares):.0%} of their documented bound")
    return f"{found}  on all three cores, with no floats, and within the documented bounds"
