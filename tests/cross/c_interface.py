"""The C interface: on this machine under sanitisers, and on two cores against the host."""

import json
import os
import re
import struct
from dataclasses import replace
from pathlib import Path

from costs import FLOAT
from firmware import M0, M4F, Board, write
from shell import BUILD, FROM_SOURCE, ROOT, WORK, cargo, require, run
from trajectories import compare, model_with_fields, same_hash

import host

SOURCE = ROOT / "kernel/c"
TOOLCHAINS = {M0: "microbit.cmake", M4F: "mps2-an386.cmake"}
# The run of docs/embedded.md.
MANUAL_CASE = host.Case(seed=1, equilibrate=0)
# As in the device's program.
SPINS, SWEEPS = 40, 100
CLAMPED = f"""--spins {SPINS} --temperature 1.2 --seed 7 --samples 1 --equilibrate 20
    --sweeps {SWEEPS} --max-lag 16 --moments --json"""


def cmake(source: Path, folder: Path, *options: str) -> Path:
    """Configures and builds. All the folders share what cargo has built."""
    run("cmake", "-S", source, "-B", folder, f"-DGLAUBER_CARGO_DIR={BUILD / 'c'}", *options)
    run("cmake", "--build", folder)
    return folder


def for_board(board: Board, source: Path, *options: str) -> Path:
    toolchain = f"--toolchain={SOURCE / 'boards' / TOOLCHAINS[board]}"
    return cmake(source, WORK / "c" / f"{source.name}-{board.target}", toolchain, *options)


def as_words(image: bytes) -> str:
    """An image as the elements of an array in C."""
    return "".join(f"{word:#x},\n" for (word,) in struct.iter_unpack("<I", image))


def symbols(elf: Path) -> dict[str, int]:
    rows = (line.split() for line in run("nm", "--defined-only", elf).splitlines())
    return {row[2]: int(row[0], 16) for row in rows}


def flash(elf: Path) -> int:
    text, data = run("arm-none-eabi-size", elf).splitlines()[1].split()[:2]
    return int(text) + int(data)


def emulated(board: Board, elf: Path) -> str:
    options = "-display none -serial none -monitor none -semihosting -kernel"
    return str(run("timeout", 300, *board.machine.split(), *options.split(), elf))


def library() -> str:
    cargo("fmt", "--check", cwd=SOURCE)
    cargo("clippy", "--locked", "--target", M0.target, "--", "-D", "warnings", cwd=SOURCE)
    if FROM_SOURCE:
        # This is the only check that builds for this machine, which needs all of std.
        os.environ["CARGO_UNSTABLE_BUILD_STD"] = "std,panic_abort"
    try:
        cargo("clippy", "--locked", "--all-targets", "--", "-D", "warnings", cwd=SOURCE)
        cargo("test", "--locked", "--test", "header", cwd=SOURCE)
        options = ["-DGLAUBER_SANITISE=ON", "-DCMAKE_C_FLAGS=-Werror"]
        folder = cmake(SOURCE, WORK / "c/sanitised", *options)
    finally:
        if FROM_SOURCE:
            os.environ["CARGO_UNSTABLE_BUILD_STD"] = "core"
    run("c++", "-fsyntax-only", "-Wall", "-Werror", "-x", "c++", SOURCE / "include/glauber.h")
    run("ctest", "--test-dir", folder, "--output-on-failure", "--no-tests=error")
    found = same_hash(run(folder / "example").split()[-1], MANUAL_CASE)
    return f"{found}  the example; the header is current; the tests pass under sanitisers"


def check_device(printed: str, image: host.Case) -> None:
    lines: dict[str, list[list[str]]] = {}
    for name, *words in map(str.split, printed.splitlines()):
        lines.setdefault(name, []).append(words)

    def numbers(name: str, scale: float) -> list[float]:
        return [int(word) / scale for words in lines[name] for word in words]

    clamps = WORK / "clamps.txt"
    write(clamps, "".join(f"{site} {(-1) ** site}\n" for site in range(0, SPINS, 7)))
    expected = json.loads(host.glauber("simulate", "--clamp", clamps, *CLAMPED.split()))
    require(lines["clamped"] == [[expected["trajectory_hash"]]], "the clamped run differs")
    compare("<s>", numbers("spin", SWEEPS), expected["mean_spin"], 0)
    products = [value for row in expected["mean_product"] for value in row]
    compare("<s s>", numbers("products", SWEEPS), products, 0)
    correlation = [1 - 2 * int(negative) / int(total) for total, negative in lines["tally"]]
    compare("C(t)", correlation, expected["correlation"], 1e-12)
    compare("the theory", numbers("theory", 1e9), host.zeroth_order(1.2, range(17)), 1.001e-9)

    require(len(lines["image"]) == 4, "a rule is missing")
    for rule, (found,) in enumerate(lines["image"]):
        same_hash(found, replace(image, metropolis=rule % 2 == 1, sequential=rule >= 2))
    same_hash(lines["computed"][0][0], host.COMMON)


def firmware() -> str:
    image = model_with_fields()
    write(WORK / "c/model.inc", as_words(host.export(image)))
    for board in TOOLCHAINS:
        folder = for_board(board, SOURCE / "tests/device", f"-DMODEL_FOLDER={WORK / 'c'}")
        check_device(emulated(board, folder / "with_theory"), image)
        attributes = run("arm-none-eabi-readelf", "-A", folder / "with_theory")
        require(("VFP_args" in attributes) == (board == M4F), "the wrong float ABI was built")
        with_theory, without = (
            [name for name in symbols(folder / program) if is_float(name)]
            for program in ["with_theory", "without_theory"]
        )
        require(with_theory and not without, f"{without} were linked without the theory")
    return "clamps, moments, slices, saves, images and the theory match the host on M0 and M4F"


def is_float(symbol: str) -> bool:
    """Leaves out the kernel's own `float` module, which is integer code, and newlib's hooks."""
    return bool(FLOAT.search(symbol)) and not re.search("glauber_kernel|printf_float", symbol)
