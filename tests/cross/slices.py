"""The worst case of a sampler's slice, against the bounds in docs/embedded.md."""

import re

from c_interface import is_float
from firmware import BOARDS, Board, build
from shell import ROOT, detail, require


def documented(board: Board) -> dict[str, int]:
    """The board's row of the table of bounds."""
    text = (ROOT / "docs/embedded.md").read_text().split("### The worst case")[1]
    row = re.search(rf"^\| {board.name} \|(.*)\|$", text, re.MULTILINE)
    require(row, f"no bound is documented for the {board.name}")
    cells = [int(cell.replace(",", "")) for cell in (row[1] if row else "").split("|")]
    names = ["call", "site", "attempt", "1", "8", "16", "computed", "sweep"]
    return dict(zip(names, cells, strict=True))


def bound(costs: dict[str, int], kind: str, spins: int, attempts: int, ends: int) -> int:
    padded = -(-spins // 64) * 64
    return (
        (1 + ends) * (costs["call"] + costs["site"] * padded)
        + attempts * (costs["attempt"] + costs[kind] * padded)
        + ends * costs["sweep"]
    )


def check() -> str:
    shares = []
    for board in BOARDS:
        program = build(board.with_ram(512), "slices")
        floats = list(filter(is_float, program.symbols))
        require(not floats, f"a sampler on the {board.name} links {floats}")
        outcome = program.run()
        lines, counts = outcome.lines, outcome.instructions
        printing, threshold = counts[1] - counts[0], counts[3] - counts[2]
        costs = documented(board)
        for index in (index for index, line in enumerate(lines) if line == "slice"):
            kind, *numbers = lines[index + 1].split()
            spins, attempts, flips, ends = map(int, numbers)
            require(flips == attempts, f"not every attempt flipped: {lines[index + 1]}")
            # At worst, every attempt also needs its exact threshold, for the dearest draw.
            worst = counts[index] - counts[index - 1] - printing + attempts * (threshold - printing)
            shares.append(worst / bound(costs, kind, spins, attempts, ends))
            require(
                shares[-1] <= 1, f"{worst} instructions on the {board.name}: {lines[index + 1]}"
            )
        pinned = (ROOT / "kernel/tests/kernel/sampler.rs").read_text().replace("_", "")
        require(f"0x{lines[-1]}" in pinned, f"hash {lines[-1]} on the {board.name}")
    detail(f"slices take {min(shares):.0%} to {max(shares):.0%} of their documented bound")
    return f"{lines[-1]}  on all three cores, with no floats, and within the documented bounds"
