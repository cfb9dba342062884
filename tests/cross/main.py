"""Runs the checks, with the tools that cross.sh provides. Prints one line for each."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import associative
import baseline
import c_interface
import costs
import examples
import grid
import host
import ladder
import linking
import manual
import network
import slices
import trajectories
from firmware import BOARDS, COPY, M0, PROBES, TEMPLATE, prepare
from shell import WORK, Failure, cargo, run


def style():
    sources = [TEMPLATE / "build.rs", TEMPLATE / "src/main.rs"]
    sources += [*PROBES.glob("*.rs"), *trajectories.HOSTED.glob("*.rs")]
    run("rustfmt", "--edition", "2024", "--check", *sources)
    if not shutil.which("cargo-clippy"):
        return "rustfmt is clean; there is no clippy"
    strict = ["--release", "--", "-D", "warnings"]
    for board in BOARDS:
        cargo("clippy", "--locked", "--target", board.target, *strict, cwd=TEMPLATE)
        # The kernel has code that only these cores compile.
        cargo("clippy", "--locked", "--target", board.target, *strict, cwd=TEMPLATE.parent)
    # The probes and the image exist only in the copy.
    prepare(M0, {}, b"")
    for features in ["micromath", "micromath,computed", "micromath,image", "micromath,sparse-image"]:
        cargo("clippy", "--target", M0.target, "--features", features, *strict, cwd=COPY)
    return "rustfmt and clippy are clean"


# It runs beside the others, and reports last.
LONGEST = "aarch64-unknown-linux-gnu"

CHECKS = {
    "host": lambda: host.simulate(host.COMMON)["trajectory_hash"] + "  glauber simulate",
    **{board.target: partial(trajectories.microcontroller, board) for board in BOARDS},
    LONGEST: trajectories.aarch64,
    "wasm32-unknown-unknown": trajectories.wasm,
    "ladder": ladder.check,
    "network": network.pinned,
    "memory": trajectories.large_systems,
    "refusals": trajectories.refusals,
    "flip-loop": costs.flip_loop,
    "instructions": costs.instructions,
    "assembly": costs.assembly,
    "slices": slices.check,
    "micromath": costs.micromath,
    "c-library": c_interface.library,
    "c-firmware": c_interface.firmware,
    "c-memory": associative.check,
    "c-examples": examples.check,
    "c-linking": linking.check,
    "c-baseline": baseline.check,
    "c-grid": grid.check,
    "c-network": network.check,
    "c-manual": manual.check,
    "style": style,
}


def main(names):
    if not set(names) <= CHECKS.keys():
        print("cross.sh: the checks are", *CHECKS, file=sys.stderr)
        return 2
    figures = WORK / "figures.txt"
    figures.write_text(run("rustc", "--version"))
    failed = False
    checks = {name: CHECKS[name] for name in names or CHECKS}
    with ThreadPoolExecutor() as pool:
        if LONGEST in checks:
            checks[LONGEST] = pool.submit(checks.pop(LONGEST)).result
        for name, check in checks.items():
            try:
                result = check()
            except (Failure, OSError, subprocess.TimeoutExpired) as failure:
                result, failed = f"FAILED: {failure}", True
            print(f"{name:30}{result}", flush=True)
    print(f"{'FAILED' if failed else 'ok'}; sizes and counts are in {figures}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
