"""An annealer on a microcontroller, against the integer loop that one would write by hand."""

import math
import random
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from c_interface import SOURCE, TOOLCHAINS, as_words, flash, for_board
from emulator import Outcome, emulate
from firmware import BOARDS, M0, M4F, RISCV, Board, build, write
from shell import WORK, detail, require, run

import host

SWEEPS = 200
# At 64 spins on a Cortex-M: instructions as multiples of the plain loop's, and bytes.
MOST_FOR_ATTEMPT, MOST_TO_START, MOST_FLASH = 1.3, 4, 9500
# At 30 spins: a sweep by single attempts, as a multiple of a whole one.
MOST_FOR_SLICES = 2.5

COMPILERS = {
    M0: "arm-none-eabi-gcc -mthumb -mcpu=cortex-m0",
    M4F: "arm-none-eabi-gcc -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    RISCV: "riscv64-linux-gnu-gcc -march=rv32imac -mabi=ilp32 -ffreestanding -fno-pic",
}
ACCESSOR_BYTES = 12
# Pieces of the names of functions, and the only programs that may link each.
PARTS = {
    "Matrix": {"image", "metropolis"},
    "thumb4rows": {"image", "metropolis"},
    "add_entries": {"computed"},
    "Sparse": {"sparse"},
    "couplings6sparse": {"sparse"},
    "glauber_chain_sweep_0_": {"image", "computed", "sparse"},
    "glauber_chain_sweep_1_": {"metropolis"},
    "network": set(),
    "Directed": set(),
}


@dataclass(frozen=True)
class Problem:
    """A model, whose folder has the `model.h` of the programs in `kernel/c/tests/costs`."""

    spins: int
    folder: Path
    image: bytes


def initialiser(values: list[int]) -> str:
    return "{" + ", ".join(map(str, values)) + "}"


@cache
def problem(spins: int) -> Problem:
    """Gaussian couplings of 8 bits and fields, cooled from their T_c to a tenth of it. Writes them
    as an image, and as the arrays of the plain loop."""
    generator, folder = random.Random(spins), WORK / f"baseline-{spins}"
    couplings = [[0] * spins for _ in range(spins)]
    for i in range(spins):
        for j in range(i):
            couplings[i][j] = couplings[j][i] = max(-127, min(127, round(generator.gauss(0, 32))))
    fields = [round(generator.gauss(0, 64)) for _ in range(spins)]
    terms = [f"{j} {i} {couplings[i][j]}\n" for i in range(spins) for j in range(i)]
    terms += [f"{i} {i} {field}\n" for i, field in enumerate(fields)]
    write(folder / "model.txt", "".join(terms))
    image = host.export(host.Case(file=str(folder / "model.txt")))
    hot, cold = (round(32 * math.sqrt(spins) * share) for share in [1.0, 0.1])
    uphill = [int(65536 / (1 + math.exp((k + 0.5) / 32))) for k in range(256)]
    header = f"""enum {{ SPINS = {spins}, HOT = {hot}, COLD = {cold}, SWEEPS = {SWEEPS} }};
        static const int8_t COUPLINGS[][SPINS] = {{{", ".join(map(initialiser, couplings))}}};
        static const int16_t FIELDS[] = {initialiser(fields)};
        static const uint16_t UPHILL[] = {initialiser(uphill)};
        static const uint32_t MODEL[] = {{{as_words(image)}}};"""
    write(folder / "model.h", header + "\n")
    return Problem(spins, folder, image)


@dataclass(frozen=True)
class Costs:
    """Instructions to start and for each attempt, and the number that the run printed last."""

    start: int
    attempt: float
    result: str

    @staticmethod
    def of(outcome: Outcome, spins: int, first: int = 0) -> "Costs":
        require(outcome.status == 0, f"exit status {outcome.status}")
        begin, started, done = outcome.instructions[first : first + 3]
        return Costs(started - begin, (done - started) / (SWEEPS * spins), outcome.lines[first + 3])

    def __str__(self) -> str:
        return f"{self.attempt:.0f} for an attempt and {self.start} to start"


def in_c(board: Board, case: Problem, name: str) -> Path:
    options = f"-DMODEL_FOLDER={case.folder}", f"-DPROGRAM={name}"
    return for_board(board, SOURCE / "tests/costs", *options) / name


def run_in_c(board: Board, case: Problem, name: str) -> Costs:
    return Costs.of(emulate(board.machine, in_c(board, case, name)), case.spins)


def run_in_rust(board: Board, case: Problem) -> tuple[Costs, Costs]:
    """The costs of the plain loop, which the same program links, and of a sampler."""
    plain = case.folder / f"plain-{board.target}.o"
    source = SOURCE / "tests/costs/plain.c"
    run(*COMPILERS[board].split(), "-O2", f"-I{case.folder}", "-c", source, "-o", plain)
    outcome = build(board, "annealer", image=case.image, link=plain).run()
    # Both runs end near the ground state. Annealing leaves a few percent of scatter, and a loop
    # that did not anneal would end near zero.
    ours, theirs = (int(outcome.lines[line], 16) - 2**64 for line in [8, 3])
    require(0.8 < ours / theirs < 1.25, f"the last energies are {ours} and {theirs}")
    return Costs.of(outcome, case.spins), Costs.of(outcome, case.spins, first=4)


def compare(board: Board, spins: int) -> set[str]:
    """Returns the hashes of the trajectory."""
    case = problem(spins)
    plain, rust = run_in_rust(board, case)
    found = {"Rust": rust}
    if board in TOOLCHAINS:
        found["C"] = run_in_c(board, case, "image")
    for language, costs in found.items():
        detail(f"{board.name}, {spins} spins, from {language}: {costs}; plain: {plain}")
        if spins == 64 and board in TOOLCHAINS:
            fits = costs.attempt <= MOST_FOR_ATTEMPT * plain.attempt
            fits &= costs.start <= MOST_TO_START * plain.start
            require(fits, f"{costs} on the {board.name} from {language}; plain: {plain}")
    return {costs.result for costs in found.values()}


def check_slices(board: Board) -> None:
    whole, sliced = (run_in_c(board, problem(30), name) for name in ["image", "slices"])
    ratio = sliced.attempt / whole.attempt
    detail(f"{board.name}, 30 spins, single attempts: {sliced}, {ratio:.2f} times whole sweeps")
    require(sliced.result == whole.result, "single attempts give another trajectory")
    require(ratio < MOST_FOR_SLICES, f"single attempts take {ratio:.2f} times whole sweeps")


def own_functions(elf: Path) -> str:
    """Leaves out accessors, since the compiler merges those of two storages under either's name."""
    rows = map(str.split, run("nm", "--size-sort", elf).splitlines())
    return " ".join(name for size, _, name in rows if int(size, 16) > ACCESSOR_BYTES)


def check_flash(board: Board) -> int:
    case = problem(64)
    # The sparse program is only linked here, so it does not matter that its image is dense.
    names = ["image", "computed", "metropolis", "sparse"]
    programs = {name: in_c(board, case, name) for name in names}
    size = flash(programs["image"]) - len(case.image)
    plain = flash(in_c(board, case, "baseline")) - case.spins * (case.spins + 2)
    detail(f"{board.name}, flash without the model: {size}; plain: {plain}")
    require(size <= MOST_FLASH, f"the annealer takes {size} bytes of flash on the {board.name}")
    linked = {name: own_functions(elf) for name, elf in programs.items()}
    for part, users in PARTS.items():
        found = {name for name, names in linked.items() if part in names}
        require(found == users, f"{part} is linked by {found}, and not by {users}")
    return size


def check() -> str:
    for spins in [16, 64, 256]:
        hashes = set().union(*(compare(board, spins) for board in BOARDS))
        require(len(hashes) == 1, f"the cores and languages differ at {spins} spins: {hashes}")
    for board in TOOLCHAINS:
        check_slices(board)
    sizes = " and ".join(str(check_flash(board)) for board in TOOLCHAINS)
    return f"within {MOST_FOR_ATTEMPT} times the plain loop at 64 spins, in {sizes} bytes of flash"
