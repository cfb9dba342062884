"""Each target against the host, and within its memory."""

import math
import random
import struct
from dataclasses import replace
from pathlib import Path

import host
from firmware import M0, M4F, RISCV, build, write
from host import COMMON, DYNAMICS, WIDTHS, Case
from shell import BUILD, FROM_SOURCE, ROOT, WORK, Failure, cargo, detail, require, run

HOSTED = Path(__file__).parent / "hosted"
# The firmware prints six decimals.
PRINTED = 1.001e-6
# What `CompactZerothOrder` promises.
MICROMATH_ERROR = 4e-4
# What the memory maps keep free.
STACK_BYTES = 2048
# This test of the kernel runs every sweep of sparse couplings, at every width and on every back end.
SPARSE_TEST = "sweeps_of_neighbour_lists_agree_with_the_reference_on_the_dense_matrix"
# These compare a network's steps and sweeps with their reference, on every back end.
NETWORK_TESTS = [
    "steps_have_the_bits_the_fields_and_the_heat_of_the_reference",
    "sweeps_have_the_bits_of_the_reference",
]
# The template's features that run an image, and the storage of each.
IMAGES = {"image": "dense", "sparse-image": "sparse"}


def same_hash(found, case):
    expected = host.simulate(case)["trajectory_hash"]
    require(found == expected, f"hash {found}, but the host has {expected}: {case}")
    return found


def compare(name, found, expected, tolerance):
    close = all(abs(a - b) <= tolerance for a, b in zip(found, expected))
    require(close and len(found) == len(expected) > 0, f"{name} is {found}, not {expected}")


def run_template(board, case, features=""):
    """Checks all that the template prints. Returns its hash and the bytes of flash it takes."""
    image = host.export(case, IMAGES[features]) if features in IMAGES else b""
    program = build(board, features=features, settings=case.settings(), image=image)
    outcome = program.run(measure_stack=True)
    _, hash_line, _, *table = outcome.lines
    found = same_hash(hash_line.split()[1], case)

    expected = host.simulate(case)
    lags, measured, *theory = zip(*(map(float, line.split()) for line in table))
    compare("the list of lags", lags, expected["lag"], 0)
    compare("C(t)", measured, expected["correlation"], PRINTED)
    if not (image or case.metropolis or case.sequential):
        tolerance = MICROMATH_ERROR if features == "micromath" else PRINTED
        compare("the theory", *theory, host.zeroth_order(case.temperature, lags), tolerance)

    require(0 < outcome.stack <= STACK_BYTES, f"{outcome.stack} bytes of stack: {case}")
    used = program.static_ram + outcome.stack
    require(used < 1024 * board.ram_kb, f"the stack reached the static data: {case}")
    kind = "file with fields" if case.file else f"{case.bits}-bit"
    detail(
        f"{board.name}, {case.spins} spins, {kind}, {features or 'stored'}: flash {program.flash}, "
        f"static RAM {program.static_ram} + stack {outcome.stack} of {1024 * board.ram_kb}"
    )
    return found, program.flash


def model_with_fields():
    """An edge list whose diagonal holds external fields."""
    spins, generator = 100, random.Random(1)
    pairs = [(i, j) for i in range(spins) for j in range(i, spins)]
    path = WORK / "model.txt"
    write(path, "".join(f"{i} {j} {generator.randint(-50, 50) / 256}\n" for i, j in pairs))
    case = Case(spins=spins, temperature=1.5, file=str(path))
    (fields,) = struct.unpack_from("<I", host.export(case), 32)
    require(fields == spins, "the exported model has no external fields")
    return case


def grid_model(name, signs, is_periodic):
    """A square grid with couplings of 10 and fields of 13 times these signs, at T = 12."""
    side, lines = math.isqrt(len(signs)), []
    for site, sign in enumerate(signs):
        row, column = divmod(site, side)
        lines += [f"{site} {site} {13 * sign}\n"] if sign else []
        for y, x in [(row, column + 1), (row + 1, column)]:
            if is_periodic or max(y, x) < side:
                lines.append(f"{site} {y % side * side + x % side} 10\n")
    path = WORK / f"{name}.txt"
    write(path, "".join(lines))
    return Case(spins=len(signs), temperature=12.0, file=str(path))


def random_grid(is_periodic):
    """Random fields flip more spins than those of a picture do."""
    signs = random.Random(1).choices([-1, 1], k=32 * 32)
    return grid_model("periodic-grid" if is_periodic else "open-grid", signs, is_periodic)


def microcontroller(board):
    stored, _ = run_template(board, COMMON)
    run_template(board, COMMON, "computed")
    for case in WIDTHS:
        run_template(board, case)
        run_template(board, replace(case, sweeps=20), "computed")
    for case in DYNAMICS:
        run_template(board, case)
    run_template(board, DYNAMICS[-1], "computed")
    # These matrices are larger than any board's RAM, so they cannot have been copied.
    run_template(board, replace(COMMON, spins=600, bits=1), "image")
    run_template(board, replace(COMMON, spins=300), "image")
    run_template(board, model_with_fields(), "image")
    run_template(board, random_grid(is_periodic=True), "sparse-image")
    return f"{stored}  {board.name}: stored, computed, flash and sparse couplings"


def large_systems():
    """The correlator has room for 16 lags in each, though the largest runs stop sooner."""
    run_template(M0, Case(spins=2000, equilibrate=0, sweeps=16), "computed")
    for board in [M4F, RISCV]:
        run_template(board, Case(spins=10_000, equilibrate=0, sweeps=2), "computed")
    return "2,000 spins in 16 KB and 10,000 in 64 KB match the host"


def refusals():
    image = bytearray(host.export(COMMON))
    image[1000] ^= 1
    program = build(M0, features="image", settings=COMMON.settings(), image=bytes(image))
    printed = program.run(status=1).lines
    require("damaged" in printed[0], f"a damaged image gave {printed}")
    program = build(M0, features="image", settings={"spins": 10}, image=host.export(COMMON))
    printed = program.run(status=1).lines
    require("raise SPINS" in printed[0], f"an image with too many spins gave {printed}")
    # The static data fits in both, but leaves too little for the stack.
    for board, spins in [(M0, 2500), (RISCV, 10_400)]:
        try:
            build(board, features="computed", settings={"spins": spins})
        except Failure as failure:
            require("left for the stack" in str(failure), str(failure))
        else:
            raise Failure(f"{spins} spins linked on the {board.name}")
    return "a damaged image and models too large for the RAM are refused"


def hosted_hashes(*command):
    """Runs a program that takes a case as arguments. Returns what it prints for the common one."""
    listed = [(COMMON, 8), (WIDTHS[1], 16), (WIDTHS[1], 32)]
    for case, list_bits in listed + [(case, 0) for case in [*WIDTHS, COMMON]]:
        numbers = case.spins, case.bits, case.temperature, case.seed, case.equilibrate + case.sweeps
        printed = run(*command, *numbers, list_bits).split()
        same_hash(printed[-1], case)
    return printed


def aarch64():
    """Builds in a folder of its own, so that it can run beside the other checks."""
    build_folder = BUILD / "beside"
    target, runner = "aarch64-unknown-linux-gnu", "qemu-aarch64 -L /usr/aarch64-linux-gnu"
    variables = {
        "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER": "aarch64-linux-gnu-gcc",
        "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER": runner,
        **({"CARGO_UNSTABLE_BUILD_STD": "std"} if FROM_SOURCE else {}),
    }
    options = ["--locked", "--target", target]
    tests = ["--package", "glauber-kernel", "--all-features", "--lib", "--tests"]
    report = cargo("test", *options, *tests, cwd=ROOT, build=build_folder, **variables)
    require("neon_is_the_default_back_end ... ok" in report, "the tests ran without NEON")
    require(f"{SPARSE_TEST} ... ok" in report, "no test swept replicas on neighbour lists")
    for name in NETWORK_TESTS:
        require(f"network::tests::{name} ... ok" in report, f"the test {name} did not run")
    cargo("build", *options, cwd=HOSTED, build=build_folder, **variables)
    backend, found = hosted_hashes(*runner.split(), build_folder / target / "debug/trajectory")
    require(backend == "neon", f"the back end is {backend}")
    return f"{found}  NEON: {report.count('... ok')} of the kernel's tests passed"


def wasm():
    target = "wasm32-unknown-unknown"
    cargo("rustc", "--locked", "--lib", "--crate-type", "cdylib", "--target", target, cwd=HOSTED)
    module = BUILD / target / "debug/glauber_hosted.wasm"
    (found,) = hosted_hashes("node", HOSTED / "run.mjs", module)
    return f"{found}  dense and sparse, under Node.js"
