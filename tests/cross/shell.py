"""Running commands, and failing."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = Path(os.environ["CROSS_WORK"])
# Whether the targets' libraries are built here, as they are with Debian's compiler.
FROM_SOURCE = "CARGO_UNSTABLE_BUILD_STD" in os.environ
BUILD = WORK / ("debian" if FROM_SOURCE else "rustup")


class Failure(Exception):
    """A check did not hold, or could not be made."""


def require(condition, message):
    if not condition:
        raise Failure(message)


def run(*command, cwd=ROOT, **variables):
    """Returns the standard output of a command, which must succeed."""
    command = [str(word) for word in command]
    done = subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in variables.items()},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=2400,
    )
    require(done.returncode == 0, f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def cargo(*arguments, cwd, build=BUILD, **variables):
    """Runs cargo in a shared build folder."""
    return run("cargo", *arguments, cwd=cwd, CARGO_TARGET_DIR=build, **variables)


def detail(line):
    """Keeps a measured figure out of the summary."""
    with open(WORK / "figures.txt", "a") as figures:
        print(line, file=figures)
