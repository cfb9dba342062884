"""Whole commands against those of an earlier commit, in turns, to find a case that has slowed."""

import json
import os
import subprocess
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import TypedDict

from common import WORK, Failure, figure, note, table
from matplotlib.figure import Figure

# A case that is slower than this has regressed.
FLOOR = 0.9

ONE = "simulate --samples 1 --equilibrate 0"
PM1 = "--distribution pm1"
# Each takes a few tenths of a second. A case that the earlier commit refuses is left out.
CASES = [
    "simulate --spins 16 --samples 256",
    "simulate --spins 64 --samples 64",
    "simulate --spins 256 --samples 32",
    "simulate --spins 256 --samples 32 --bits 16",
    "simulate --spins 256 --samples 9 --temperature 0.2 --order sequential --sweeps 16000",
    "simulate --spins 1024 --samples 4",
    "simulate --spins 128 --samples 16 --replicas 4",
    f"{ONE} --spins 64 --sweeps 300000",
    f"{ONE} --spins 256 --sweeps 100000",
    f"{ONE} --spins 1024 --sweeps 8000 --bits 16",
    f"{ONE} --spins 4096 --sweeps 1000",
    f"{ONE} --spins 256 --sweeps 100000 {PM1}",
    f"{ONE} --spins 1024 --sweeps 25000 {PM1}",
    f"{ONE} --spins 4096 --sweeps 4000 {PM1}",
    f"{ONE} --spins 10000 --sweeps 1000 {PM1}",
    f"{ONE} --spins 2000 --sweeps 20000 {PM1} --temperature 0.2 --order sequential",
    f"{ONE} --spins 64 --sweeps 15000 --replicas 64",
    f"{ONE} --spins 256 --sweeps 15000 --replicas 16 {PM1}",
    f"{ONE} --spins 1024 --sweeps 1000 --replicas 64",
    f"{ONE} --spins 1024 --sweeps 1000 --replicas 64 {PM1}",
    f"{ONE} --spins 10000 --sweeps 60 --replicas 64 {PM1}",
    "quench --spins 128 --samples 256 --sweeps 1000",
    "temper --spins 64 --samples 8 --temperature 0.4,1.4",
]


class Row(TypedDict):
    name: str
    earlier_seconds: float
    seconds: float
    speed: float
    speed_by_round: list[float]


def built(commit: str) -> str:
    """The path of a commit's command. It is built the first time, under target/peers/commits."""
    git = ["git", "-C", str(Path(__file__).parents[2])]
    find = [*git, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{commit}^{{commit}}"]
    name = subprocess.run(find, capture_output=True, text=True, check=False).stdout.strip()
    if not name:
        raise Failure(f"there is no commit {commit!r}")
    folder = WORK / "commits" / name
    program = folder / "target/release/glauber"
    if not program.exists():
        note(f"building {commit} in {folder}")
        folder.mkdir(parents=True, exist_ok=True)
        for step in [
            [*git, "archive", f"--output={folder / 'source.tar'}", name],
            ["tar", "-xf", "source.tar"],
            ["cargo", "build", "--release", "--locked", "--target-dir=target", "-p", "glauber"],
        ]:
            if subprocess.run(step, cwd=folder, check=False).returncode != 0:
                raise Failure(f"`{' '.join(step)}` failed for {commit}")
    return str(program)


def timed(program: str, case: str) -> tuple[float, str] | None:
    """The seconds that a command takes and its hash, or None if its usage is refused."""
    start = perf_counter()
    command = [program, *case.split(), "--threads=1", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = perf_counter() - start
    if done.returncode not in (0, 2):
        raise Failure(f"{' '.join(command)} failed:\n{done.stderr}")
    return None if done.returncode else (seconds, json.loads(done.stdout)["trajectory_hash"])


def race(case: str, earlier: str, rounds: int) -> Row | None:
    note(f"earlier: {case}")
    theirs, ours = [], []
    for index in range(rounds):
        # The two take turns to go first, so that a drift of the machine favours neither.
        step = 1 if index % 2 else -1
        old, new = [timed(it, case) for it in [earlier, os.environ["GLAUBER"]][::step]][::step]
        if new is None:
            raise Failure(f"`glauber {case}` is refused")
        if old is None:
            note("  left out, since the earlier commit refuses it")
            return None
        if old[1] != new[1]:
            raise Failure(f"the trajectory of `glauber {case}` has changed")
        theirs.append(old[0])
        ours.append(new[0])
    ratios = [their / own for their, own in zip(theirs, ours)]
    return {
        "name": case,
        "earlier_seconds": median(theirs),
        "seconds": median(ours),
        "speed": median(ratios),
        "speed_by_round": ratios,
    }


def measure(earlier: str, rounds: int) -> list[Row]:
    rows = [row for case in CASES if (row := race(case, earlier, rounds))]
    if not rows:
        raise Failure("the earlier commit refuses every case")
    return rows


def check(results: list[Row]) -> None:
    if slow := [row["name"] for row in results if row["speed"] < FLOOR]:
        raise Failure(f"these run at less than {FLOOR} of their earlier speed: {'; '.join(slow)}")


def markdown(results: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        times = (figure(seconds) for seconds in (row["earlier_seconds"], row["seconds"]))
        return [f"`{row['name']}`", *times, f"{figure(row['speed'])}×"]

    heading = ["command", "earlier, s", "now, s", "speed"]
    return f"## Against an earlier commit\n\n{table(heading, map(cells, results))}\n"


def plot(results: list[Row], canvas: Figure) -> None:
    axes = canvas.subplots()
    axes.plot([row["speed"] for row in results], [row["name"] for row in results], "o")
    axes.axvline(1, color="grey")
    axes.axvline(FLOOR, color="red", linestyle=":")
    axes.invert_yaxis()
    axes.tick_params(axis="y", labelsize=7)
    axes.set_xlabel("speed, relative to the earlier commit")
    axes.grid(alpha=0.3)
