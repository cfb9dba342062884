"""Directed couplings and synchronous steps on the microcontrollers, from Rust and from C."""

import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from c_interface import SOURCE, TOOLCHAINS, as_words, emulated, flash, for_board, is_float, symbols
from costs import NETWORK
from emulator import emulate
from firmware import BOARDS, Board, build, write
from shell import ROOT, WORK, detail, require

import host

VECTORS = ROOT / "kernel/tests/kernel/network-vectors.txt"
# The seed is that of `ADDRESS` in the C tests.
SEED, TEMPERATURE, MOVES = 7, Fraction(3, 4), 20
MOST_SPINS = 256
# The program of the images makes sweeps first, and then steps.
ORDERS = ["random", "synchronous"]
# As in the example.
PATTERNS, STEPS, WRONG_PIXELS = 4, 8, 10


def pinned() -> str:
    """The boards get more RAM than they have, so that the largest matrices fit."""
    expected = [line for line in VECTORS.read_text().splitlines() if not line.startswith("#")]
    require(expected, "there are no pinned trajectories")
    cases = "".join(line.rsplit(maxsplit=2)[0] + "\n" for line in expected).encode()
    for board in BOARDS:
        found = build(board.with_ram(512), "network", image=cases).run().lines
        require(found == expected, f"the {board.name} has {found}, and not {expected}")
    return f"all {len(expected)} pinned trajectories hold on all three cores"


@dataclass(frozen=True)
class Model:
    name: str
    options: tuple[str, ...]
    storage: str = "dense"

    def image(self) -> bytes:
        path = WORK / "exported.glb"
        seed = [] if "--couplings" in self.options else ["--seed", SEED]
        host.glauber(
            "export", *self.options, *seed, "--storage", self.storage, "--out", path, "--force"
        )
        return bytes(path.read_bytes())

    def hash(self, order: str) -> str:
        options = f"""--order {order} --samples 1 --seed {SEED} --temperature {float(TEMPERATURE)}
            --equilibrate 0 --sweeps {MOVES} --json"""
        result = json.loads(host.glauber("simulate", *self.options, *options.split()))
        return str(result["trajectory_hash"])


def models() -> list[Model]:
    symmetric = ("--spins", "64")
    directed = (*symmetric, "--reciprocity", "0")
    large, one_bit = ("--spins", str(MOST_SPINS), "--reciprocity", "0"), ("--distribution", "pm1")
    return [
        Model("directed, 1 bit", (*directed, *one_bit)),
        Model("directed, 8 bits", directed),
        Model("directed, 16 bits", (*directed, "--bits", "16")),
        Model("directed, sparse", directed, "sparse"),
        Model("symmetric, 8 bits", symmetric),
        Model("symmetric, sparse", symmetric, "sparse"),
        Model("large, 1 bit", (*large, *one_bit)),
        Model("large, 8 bits", large),
    ]


def write_images(cases: list[Model]) -> None:
    arrays, entries = "", ""
    for index, model in enumerate(cases):
        init = "sparse_image" if model.storage == "sparse" else "image"
        arrays += f"static const uint32_t WORDS_{index}[] = {{{as_words(model.image())}}};\n"
        entries += f"{{glauber_network_init_{init}, WORDS_{index}, sizeof WORDS_{index}}},\n"
    header = f"""enum {{ MOST_SPINS = {MOST_SPINS}, MOVES = {MOVES} }};
        enum {{ NUMERATOR = {TEMPERATURE.numerator}, DENOMINATOR = {TEMPERATURE.denominator} }};
        {arrays}static const image IMAGES[] = {{{entries}}};"""
    write(WORK / "c/networks.h", header + "\n")


def check_images(board: Board, elf: Path, expected: list[tuple[str, str]]) -> None:
    outcome = emulate(board.machine, elf)
    hashes, counts = outcome.lines[2::3], outcome.instructions
    require(outcome.status == 0 and len(hashes) == len(expected), f"it printed {outcome.lines}")
    for index, (name, wanted) in enumerate(expected):
        require(hashes[index] == wanted, f"{name}: hash {hashes[index]}, but the host has {wanted}")
        each = (counts[3 * index + 1] - counts[3 * index]) / MOVES
        detail(f"{board.name}, a network, {name}: {each:.0f} instructions for a sweep or step")


def check_sequence(board: Board, elf: Path) -> None:
    source = (SOURCE / "examples/sequence/main.c").read_text()
    drawn = source.split("PICTURES[", 1)[1].split(";")[0].split('"')[1::2]
    pictures = ["".join(drawn[index::PATTERNS]) for index in range(PATTERNS)]
    require(len(set(pictures)) == PATTERNS, f"the example's pictures are {pictures}")
    _, *rows = emulated(board, elf).splitlines()
    cue, *frames = map("".join, zip(*map(str.split, rows), strict=True))
    wrong = sum(a != b for a, b in zip(cue, pictures[0], strict=True))
    require(wrong == WRONG_PIXELS, f"the cue has {wrong} wrong pixels")
    cycle = [pictures[step % PATTERNS] for step in range(1, STEPS + 1)]
    require(frames == cycle, "the example plays another sequence:\n" + "\n".join(rows))
    # Other checks require that no name matches this pattern, which would be idle if none could.
    names = " ".join(symbols(elf))
    require(NETWORK.search(names), "the search for a network's code misses that of the example")
    require("NeighbourLists" not in names, "the example links the code of sparse couplings")
    detail(f"the sequence example on {board.target}: flash {flash(elf)}")


def check() -> str:
    cases = models()
    write_images(cases)
    expected = [(f"{it.name}, {order}", it.hash(order)) for it in cases for order in ORDERS]
    for board in TOOLCHAINS:
        folder = for_board(board, SOURCE / "tests/network", f"-DMODEL_FOLDER={WORK / 'c'}")
        sequence, images = folder / "sequence/sequence", folder / "images"
        check_sequence(board, sequence)
        check_images(board, images, expected)
        for elf in [sequence, images]:
            floats = list(filter(is_float, symbols(elf)))
            require(not floats, f"{elf.name} links {floats}")
    return "a sequence plays back, and dense and sparse images match the host, with no floats"
