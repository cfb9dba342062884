"""What the C library does to the program that links it, which should be nothing."""

import re
import subprocess
from itertools import product
from pathlib import Path

from c_interface import SOURCE, TOOLCHAINS, emulated, for_board
from firmware import Board, write
from shell import BUILD, WORK, cargo, require, run

OWN_FUNCTIONS = ["sinf", "sqrt", "memcpy", "__aeabi_uldivmod"]
# sin(1/2), the root of half the zeroth order's C(1) at T = 1, and 2^40 / 1000.
PRINTED = "ok 479 589 1099511627"

OTHER_MANIFEST = """[package]
name = "other"
edition = "2024"
[workspace]
[lib]
path = "lib.rs"
crate-type = ["staticlib"]
[profile.release]
panic = "abort"
"""
OTHER_SOURCE = """#![no_std]
#[unsafe(no_mangle)]
extern "C" fn other_rust(divisor: u32) -> u32 { 100 / divisor }
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }
"""


def other_rust_library(board: Board) -> Path:
    folder = WORK / "c/other"
    write(folder / "Cargo.toml", OTHER_MANIFEST)
    write(folder / "lib.rs", OTHER_SOURCE)
    cargo("build", "--release", "--target", board.target, cwd=folder)
    return Path(BUILD / board.target / "release/libother.a")


def check_board(board: Board) -> None:
    other = f"-DOTHER_RUST={other_rust_library(board)}"
    folder = for_board(board, SOURCE / "tests/neighbour", other)
    listed = run("arm-none-eabi-nm", "-gj", "--defined-only", folder / "glauber/libglauber.a")
    foreign = [name for name in listed.split() if not name.startswith("glauber")]
    require("glauber_chain_sweep" in listed and not foreign, f"the archive exports {foreign}")
    # In the map's table of cross references, the file that defines a symbol comes first.
    references = (folder / "alone.map").read_text().split("Cross Reference Table")[1]
    definers = dict(re.findall(r"^(\S+)\s+(\S+)$", references, re.MULTILINE))
    for name in OWN_FUNCTIONS:
        require("libglauber" not in definers[name], f"{name} comes from {definers[name]}")
    for program in ["alone", "with_rust"]:
        printed = emulated(board, folder / program).strip()
        require(printed == PRINTED, f"{program} printed {printed}")


def warns_of(temperature: str, optimisation: str) -> bool:
    """Whether a program that sets this temperature compiles with a warning. It must compile."""
    call = f"glauber_chain_set_temperature(chain, {temperature}, 1)"
    program = (
        f"#include <glauber.h>\nint set(glauber_chain *chain, int *t) {{ return *t + {call}; }}"
    )
    flags = [
        optimisation,
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Wpedantic",
        "-Werror",
        "-xc",
        "-c",
        "-",
    ]
    command = ["arm-none-eabi-gcc", f"-I{SOURCE / 'include'}", *flags, "-o", f"{WORK}/c/set.o"]
    done = subprocess.run(command, input=program, capture_output=True, text=True, check=False)
    require(done.returncode == 0, done.stderr)
    return "the fraction is dropped" in done.stderr


def check_spellings() -> None:
    """The header's macros must accept whatever the plain functions do."""
    common = f"-I{SOURCE / 'include'} -Wall -Wextra -Wdouble-promotion -Wredundant-decls -Werror -c -o {WORK}/c/spell.o"
    languages = ["gcc -std=c99 -Wpedantic -Wbad-function-cast", "g++ -xc++ -Wold-style-cast"]
    for language, variant in product(languages, ["-O0", "-Os", "-DGLAUBER_NO_MACROS"]):
        run(*f"arm-none-eabi-{language} {common} {variant}".split(), SOURCE / "tests/spellings.c")


def check() -> str:
    for board in TOOLCHAINS:
        check_board(board)
    check_spellings()
    for optimisation in ["-O0", "-Os"]:
        found = [warns_of(it, optimisation) for it in ["0.5", "3 / 2.0f", "2", "2.0", "t[1]++"]]
        require(found == [True, True, False, False, False], f"the warnings of fractions: {found}")
    return "the archive exports only glauber_*, links beside other Rust, and warns of fractions"
