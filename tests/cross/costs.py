"""Flash, instructions and accuracy on the microcontrollers."""

import math
import re

from firmware import BOARDS, M0, M4F, build
from host import COMMON
from shell import detail, require
from trajectories import MICROMATH_ERROR, run_template

FLIP_LOOP_BYTES = 4096
LEAST_GAIN = 10
# On the Cortex-M4F with 8 bits, for each number of spins.
LEAST_GAINS_OVER_FPU = {64: 1.0, 256: 1.3}

# The M0 has no floating-point instructions, so any use of floats links one of these.
FLOAT = re.compile(r"__aeabi_([fd]|c[fd]|u?[il]2[fd])|__\w+[sd]f\d?$|float|libm|micromath")
ALLOCATOR = re.compile(r"alloc")


def flip_loop():
    require(
        any(map(FLOAT.search, build(M0).symbols)),
        "the search for floating-point code misses that of the template's theory",
    )
    sizes = []
    for features in ["", "computed"]:
        program = build(M0, "flip_loop", features)
        require(any("glauber_kernel" in name for name in program.symbols), "no sweep was linked")
        banned = [name for name in program.symbols if FLOAT.search(name) or ALLOCATOR.search(name)]
        require(not banned, f"the update loop links {banned}")
        require(program.flash <= FLIP_LOOP_BYTES, f"the flip loop takes {program.flash} bytes")
        sizes.append(program.flash)
    return "no floats or allocator; {} bytes of flash stored, {} computed".format(*sizes)


def count(board):
    """The instructions per attempt for each number of spins and kind of couplings."""
    outcome = build(board.with_ram(512), "attempts").run()
    counts, flips = {}, {}
    for end in range(1, len(outcome.lines), 2):
        kind, *numbers = outcome.lines[end].split()
        spins, attempts, flips[kind] = map(int, numbers)
        executed = outcome.instructions[end] - outcome.instructions[end - 1]
        counts.setdefault(spins, {})[kind] = executed / attempts
        if kind == "f32":
            # Both must have done the same work. Flips cluster, so allow twice five Poisson errors.
            allowed = 10 * math.sqrt(flips["f32"] + flips["8"])
            require(abs(flips["f32"] - flips["8"]) < allowed, f"the flips differ: {flips}")
    for spins, row in counts.items():
        cells = ", ".join(f"{kind}: {value:.0f}" for kind, value in row.items())
        detail(f"{board.name}, {spins} spins, instructions per attempt: {cells}")
    return counts


def instructions():
    counts = {board: count(board) for board in BOARDS}
    gains = [row["f32"] / row[bits] for row in counts[M0].values() for bits in ["1", "8", "16"]]
    require(min(gains) >= LEAST_GAIN, f"only {min(gains):.1f} times fewer than the f32 loop")
    for spins, least in LEAST_GAINS_OVER_FPU.items():
        gain = counts[M4F][spins]["f32"] / counts[M4F][spins]["8"]
        require(gain > least, f"only {gain:.2f} times fewer on the M4F at {spins} spins")
    return f"{min(gains):.1f} to {max(gains):.1f} times fewer than an f32 loop on the M0"


def micromath():
    savings = []
    for board in BOARDS:
        (_, full), (_, compact) = (run_template(board, COMMON, kind) for kind in ["", "micromath"])
        require(compact < full, f"micromath saves no flash on the {board.name}")
        savings.append(f"{full - compact} ({board.name})")
    error = 1e-9 * int(build(M0, "curve_error", "micromath").run().lines[0])
    require(0 < error < MICROMATH_ERROR, f"micromath is off by {error}")
    return f"error {error:.1e} on the M0; bytes of flash saved: {', '.join(savings)}"
