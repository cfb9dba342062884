"""The QUBO, the full adder and the noisy bitmap in C, on two cores, and what a search costs."""

import itertools
import json
import math
import random
import subprocess
from dataclasses import replace
from pathlib import Path

from c_interface import SOURCE, TOOLCHAINS, as_words, flash, for_board, is_float, symbols
from emulator import emulate
from firmware import Board, write
from shell import WORK, detail, require
from trajectories import grid_model, same_hash

import host

Term = tuple[int, int, int]
State = tuple[int, ...]

# As in the adder's program, where the first three bits are the inputs.
VALUES, SWEEPS = (1, 1, 1, -1, -2), 10_000
# Chance gives a larger deviation in one of the 28 means about once in 5,000 seeds.
STANDARD_ERRORS = 4.5
# As in search_trace.c.
ATTEMPTS, SLICE = 400 * 30, 10
# As in the program that removes noise.
SIDE, SETTLE, RECORDED = 32, 10, 51
# Its result may keep this share of the input's wrong pixels.
MOST_LEFT = 1 / 4


def built(board: Board, name: str, *options: str) -> Path:
    elf = for_board(board, SOURCE / "examples" / name, *options) / name
    floats = list(filter(is_float, symbols(elf)))
    require(not floats, f"{name} links {floats}")
    detail(f"the {name} example on {board.target}: flash {flash(elf)}")
    return elf


def replies(board: Board, elf: Path, text: str = "", status: int = 0) -> list[str]:
    options = "-display none -serial none -monitor none -semihosting -kernel"
    command = [*board.machine.split(), *options.split(), str(elf)]
    done = subprocess.run(
        command, input=text, capture_output=True, text=True, timeout=300, check=False
    )
    require(done.returncode == status, f"{elf} gave {done.returncode}: {done.stdout}{done.stderr}")
    return done.stdout.splitlines()


def dense(generator: random.Random, size: int, largest: int) -> list[Term]:
    pairs = itertools.combinations_with_replacement(range(size), 2)
    return [(i, j, generator.randint(-largest, largest)) for i, j in pairs]


def assignment(generator: random.Random) -> list[Term]:
    """Ten tasks on three machines, with prices for sharing one and a stiff one-hot penalty."""
    penalty = 1000
    terms = [(i, i, generator.randint(0, 20) - penalty) for i in range(30)]
    for i, j in itertools.combinations(range(30), 2):
        if i // 3 == j // 3:
            terms.append((i, j, 2 * penalty))
        elif i % 3 == j % 3:
            terms.append((i, j, generator.randint(0, 20)))
    return terms


def as_text(terms: list[Term]) -> str:
    size = 1 + max(max(i, j) for i, j, _ in terms)
    return f"{size} {len(terms)}\n" + "".join(f"{i} {j} {weight}\n" for i, j, weight in terms)


def solved_by_host(terms: list[Term]) -> float:
    write(WORK / "qubo.txt", as_text(terms))
    options = "--convention qubo --format edges --index-base 0 --json"
    return float(json.loads(host.glauber("solve", WORK / "qubo.txt", *options.split()))["energy"])


def check_qubo() -> None:
    generator = random.Random(1)
    beyond_32_bits = [(i, i, -(10**9)) for i in range(5)] + [(0, 4, 7)]
    problems = [dense(generator, 30, 100), assignment(generator), dense(generator, 64, 30_000)]
    problems.append(beyond_32_bits)
    optima = list(map(solved_by_host, problems))
    for board in TOOLCHAINS:
        elf = built(board, "qubo")
        lines = replies(board, elf, "".join(map(as_text, problems)))
        require(len(lines) == len(problems), f"the replies are {lines}")
        for terms, optimum, line in zip(problems, optima, lines, strict=True):
            _, objective, _, bits = line.split()
            total = sum(weight for i, j, weight in terms if bits[i] == bits[j] == "1")
            require(int(objective) == total == optimum, f"{line}: its sum {total}, solve {optimum}")
        for text, cause in [
            ("65 0", "size is out of range"),
            ("2 1 0 2 5", "no such site"),
            ("2 1 0 1 40000", "would not fit"),
            ("2 1 0 1 0.5", "whole number"),
            ("2 1 0 0 4294967297", "whole number"),
            ("2 2 0 1 5", "cut short"),
        ]:
            lines = replies(board, elf, text, status=1)
            require(len(lines) == 1 and cause in lines[0], f"{text} gave {lines}")


def weight(state: State) -> float:
    """The Boltzmann factor at T = 1, where the energy is four times the objective."""
    return math.exp(-4 * sum(value * bit for value, bit in zip(VALUES, state, strict=True)) ** 2)


def after_attempt(values: dict[State, float], free: range) -> dict[State, float]:
    """What a function of the state is expected to be after one more attempt, from each state."""

    def expected(state: State, site: int) -> float:
        if site not in free:
            return values[state]
        both = [(*state[:site], bit, *state[site + 1 :]) for bit in (0, 1)]
        return sum(weight(it) * values[it] for it in both) / sum(map(weight, both))

    sites = range(len(VALUES))
    return {state: sum(expected(state, site) for site in sites) / len(sites) for state in values}


def exact_mean(states: list[State], free: range, site: int) -> tuple[float, float]:
    """A bit's mean, and the standard error of its average over the sweeps of a run."""
    total = sum(map(weight, states))
    mean = sum(weight(state) * state[site] for state in states) / total
    later = {state: state[site] - mean for state in states}
    variance = covariance = mean * (1 - mean)
    while covariance > 1e-4 * variance:
        for _ in VALUES:
            later = after_attempt(later, free)
        covariance = sum(weight(it) * (it[site] - mean) * later[it] for it in states) / total
        variance += 2 * covariance
    return mean, math.sqrt(variance / SWEEPS)


def check_adder() -> None:
    first, second = (replies(board, built(board, "adder")) for board in TOOLCHAINS)
    require(first == second, "the two cores' adders differ")
    cases = set()
    for name, *words in map(str.split, first[1:]):
        free = range(3, 5) if name == "forwards" else range(3)
        choices = [(0, 1) if i in free else (int(word) // 1000,) for i, word in enumerate(words)]
        cases.add(tuple(choices))
        for site, word in enumerate(words):
            mean, error = exact_mean(list(itertools.product(*choices)), free, site)
            # The program rounds down to a thousandth.
            deviation = abs((int(word) + 0.5) / 1000 - mean) - 0.000501
            require(deviation <= STANDARD_ERRORS * error, f"{name} {words}: {mean} +- {error}")
    require(len(cases) == 8 + 4, "the adder left out a case")


def check_denoise() -> None:
    blank = grid_model("blank-grid", [0] * SIDE**2, is_periodic=False)
    write(WORK / "c/grid.inc", as_words(host.export(blank, "sparse", "--unit", 1)))
    option = f"-DMODEL_FOLDER={WORK / 'c'}"
    first, second = (replies(board, built(board, "denoise", option)) for board in TOOLCHAINS)
    require(first == second, "the two cores restore different pictures")
    *rows, counts, hash_line = first
    drawn = (SOURCE / "examples/denoise/picture.h").read_text().split('"')[1::2]
    picture, (noisy, restored) = "".join(drawn), map("".join, zip(*map(str.split, rows)))
    before, after = (
        sum(a != b for a, b in zip(picture, it, strict=True)) for it in [noisy, restored]
    )
    require(counts == f"wrong pixels: {before} before, {after} after", f"it printed {counts}")
    require(0 < before and after <= MOST_LEFT * before, counts)
    detail(f"the denoise example: {counts}")
    case = grid_model("noisy-grid", [1 if it == "#" else -1 for it in noisy], is_periodic=False)
    same_hash(hash_line.split()[-1], replace(case, seed=1, equilibrate=SETTLE, sweeps=RECORDED))


def check_trace(board: Board) -> None:
    outcome = emulate(board.machine, for_board(board, SOURCE / "tests/trace") / "search_trace")
    require(outcome.status == 0, f"the search took another path: {outcome.lines[-1]}")
    counts: dict[str, list[int]] = {}
    spans = itertools.pairwise(outcome.instructions)
    for name, (before, after) in zip(outcome.lines[1:], spans, strict=True):
        counts.setdefault(name, []).append(after - before)
    start, whole, slices = (
        [count - counts["nothing"][0] for count in counts[name]]
        for name in ["start", "whole", "slice"]
    )
    detail(
        f"a search of 30 spins on {board.target}: {start[0]} instructions to start, and"
        f" {whole[0] / ATTEMPTS:.0f} an attempt; a slice of {SLICE} takes"
        f" {sum(slices) / len(slices):.0f}, and at most {max(slices)}"
    )


def check() -> str:
    check_qubo()
    check_adder()
    check_denoise()
    for board in TOOLCHAINS:
        check_trace(board)
    return "QUBOs match solve, the adder is Boltzmann's, noise is removed, and a search repeats"
