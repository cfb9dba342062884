"""Flash, instructions and accuracy on the microcontrollers."""

import re

from firmware import BOARDS, M0, build
from host import COMMON
from shell import ROOT, detail, require
from trajectories import MICROMATH_ERROR, run_template

FLIP_LOOP_BYTES = 4096
# Another build of the compiler may differ from the manual's figures by this much.
TOLERANCE = 1.1

# The M0 has no floating-point instructions, so any use of floats links one of these.
FLOAT = re.compile(r"__aeabi_([fd]|c[fd]|u?[il]2[fd])|__\w+[sd]f\d?$|float|libm|micromath")
ALLOCATOR = re.compile(r"alloc")
NETWORK = re.compile(r"network|Directed")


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
        banned += [name for name in program.symbols if NETWORK.search(name)]
        require(not banned, f"the update loop links {banned}")
        require(program.flash <= FLIP_LOOP_BYTES, f"the flip loop takes {program.flash} bytes")
        sizes.append(program.flash)
    return "no floats, allocator or network; {} bytes of flash stored, {} computed".format(*sizes)


def count(board):
    """The instructions per attempt for each number of spins and kind of couplings."""
    outcome = build(board.with_ram(512), "attempts").run()
    counts = {}
    for end in range(1, len(outcome.lines), 2):
        kind, spins, attempts = outcome.lines[end].split()
        executed = outcome.instructions[end] - outcome.instructions[end - 1]
        counts.setdefault(int(spins), {})[kind] = executed / int(attempts)
    for spins, row in counts.items():
        cells = ", ".join(f"{kind}: {value:.0f}" for kind, value in row.items())
        detail(f"{board.name}, {spins} spins, instructions per attempt: {cells}")
    return counts


def instructions():
    text = (ROOT / "docs/embedded.md").read_text().split("| 1 bit | 8 bits |")[1]
    for board in BOARDS:
        cells = re.search(rf"^\| {board.name} \|(.*)\|$", text, re.MULTILINE)[1].split("|")
        for (kind, found), cell in zip(count(board)[256].items(), cells, strict=True):
            ratio = found / int(cell.replace(",", ""))
            require(1 / TOLERANCE < ratio < TOLERANCE, f"{board.name}, {kind}: {found:.0f}, not{cell}")
    return "each kind of couplings takes what the manual says, on all three cores"


def assembly():
    (cases,) = {build(board.with_ram(512), "assembly").run().lines[0] for board in BOARDS}
    return f"long slices, single attempts, neighbour lists and checks of images agree in {cases} cases on each core"


def micromath():
    savings = []
    for board in BOARDS:
        (_, full), (_, compact) = (run_template(board, COMMON, kind) for kind in ["", "micromath"])
        require(compact < full, f"micromath saves no flash on the {board.name}")
        savings.append(f"{full - compact} ({board.name})")
    error = 1e-9 * int(build(M0, "curve_error", "micromath").run().lines[0])
    require(0 < error < MICROMATH_ERROR, f"micromath is off by {error}")
    return f"error {error:.1e} on the M0; bytes of flash saved: {', '.join(savings)}"
