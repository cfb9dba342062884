"""A sparse model on a microcontroller: what a grid of 32 x 32 spins costs through C."""

from dataclasses import replace

from baseline import SWEEPS, Costs, Problem, in_c
from c_interface import TOOLCHAINS, as_words, flash
from emulator import emulate
from firmware import write
from shell import WORK, detail, require
from trajectories import random_grid, same_hash

import host

# The instructions for an attempt, and the bytes of the whole program with its image, stay below these.
ATTEMPT_LIMIT, FLASH_LIMIT = 130, 36_000


def problem(name: str, case: host.Case) -> Problem:
    """The program cools from the case's temperature to the same one."""
    folder, image, level = WORK / name, host.export(case, "sparse"), int(case.temperature)
    header = f"""enum {{ SPINS = {case.spins}, HOT = {level}, COLD = {level}, SWEEPS = {SWEEPS} }};
        static const uint32_t MODEL[] = {{{as_words(image)}}};"""
    write(folder / "model.h", header + "\n")
    return Problem(case.spins, folder, image)


def check() -> str:
    attempts, sizes = [], []
    for name in ["open", "periodic"]:
        case = replace(random_grid(name == "periodic"), seed=1, equilibrate=0, sweeps=SWEEPS)
        grid = problem(f"grid-{name}", case)
        for board in TOOLCHAINS:
            elf = in_c(board, grid, "sparse")
            costs, size = Costs.of(emulate(board.machine, elf), grid.spins), flash(elf)
            found = f"{board.name}, {name} grid: {costs}; flash {size}, image {len(grid.image)}"
            detail(found)
            same_hash(costs.result, case)
            require(costs.attempt < ATTEMPT_LIMIT and size < FLASH_LIMIT, found)
            attempts.append(costs.attempt)
            sizes.append(size)
    return f"matches the host in at most {max(attempts):.0f} for an attempt and {max(sizes)} bytes"
