"""Whole runs of `glauber simulate` at T = 1, with its default measurements."""

from dataclasses import dataclass
from statistics import fmean, median
from time import perf_counter
from typing import TypedDict

import numpy as np
from common import figure, glauber, note, plain_ticks, table
from contenders import TEMPERATURE, Plain, Sample
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Case:
    bits: int
    spins: int
    replicas: int
    # These two make a run last about a second, or stand for a disorder average.
    samples: int = 1
    sweeps: int = 4000

    @property
    def name(self) -> str:
        couplings = "pm1" if self.bits == 1 else f"{self.bits} bits"
        chains = "one chain" if self.replicas == 1 else f"{self.replicas} replicas"
        samples = f", {self.samples} samples" if self.samples > 1 else ""
        return f"{couplings}, {chains}, N = {self.spins:,}{samples}"

    def run(self, seed: int) -> tuple[float, float]:
        """The nanoseconds of an attempt: in the dynamics, and in the whole command."""
        couplings = {"distribution": "pm1"} if self.bits == 1 else {"bits": self.bits}
        start = perf_counter()
        result = glauber(
            "simulate",
            spins=self.spins,
            replicas=self.replicas,
            samples=self.samples,
            equilibrate=self.sweeps // 4,
            sweeps=self.sweeps,
            temperature=TEMPERATURE,
            threads=1,
            seed=seed,
            **couplings,
        )
        whole, scale = perf_counter() - start, 1e9 / result["attempts"]
        return scale * result["dynamics_seconds"], scale * whole


CASES = [
    Case(bits=1, spins=10_000, replicas=64, sweeps=128),
    Case(bits=1, spins=10_000, replicas=1),
    Case(bits=1, spins=1024, replicas=64),
    Case(bits=1, spins=1024, replicas=1, samples=16),
    Case(bits=16, spins=1024, replicas=1, samples=8),
    Case(bits=8, spins=256, replicas=64, samples=2),
    Case(bits=8, spins=64, replicas=64, samples=4),
    *(Case(bits=8, spins=spins, replicas=1, samples=64) for spins in [1024, 256, 64]),
]
PARTS = ["dynamics", "whole command"]


class Timing(TypedDict):
    nanoseconds: float
    speed: float
    speed_by_round: list[float]


class Row(TypedDict):
    name: str
    plain_nanoseconds: float
    parts: dict[str, Timing]


def measure(rounds: int, seconds: float, random: np.random.Generator) -> list[Row]:
    plains = {spins: Plain(Sample(spins, random)) for spins in {case.spins for case in CASES}}
    return [race(case, plains[case.spins], rounds, seconds) for case in CASES]


def race(case: Case, plain: Plain, rounds: int, seconds: float) -> Row:
    """Times each run between two of the plain loop, so that drift cancels."""
    note(f"commands: {case.name}")
    baseline, runs = [plain.time(seconds)], []
    for _ in range(rounds):
        runs.append(case.run(plain.sample.seed()))
        baseline.append(plain.time(seconds))

    def timing(times: tuple[float, ...]) -> Timing:
        ratios = [fmean(baseline[k : k + 2]) / time for k, time in enumerate(times)]
        return {"nanoseconds": median(times), "speed": median(ratios), "speed_by_round": ratios}

    parts = dict(zip(PARTS, map(timing, zip(*runs))))
    return {"name": case.name, "plain_nanoseconds": median(baseline), "parts": parts}


def markdown(results: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        parts = row["parts"].values()
        speeds = (f"{figure(it['speed'])}× ({figure(it['nanoseconds'])} ns)" for it in parts)
        return [row["name"], f"{figure(row['plain_nanoseconds'])} ns", *speeds]

    return (
        "## Whole commands\n\nSpeed on one core relative to the plain loop, and the time of an "
        "attempt. The whole command includes set-up, measurements and output.\n\n"
        f"{table(['', 'plain loop', *PARTS], map(cells, results))}\n"
    )


def plot(results: list[Row], canvas: Figure) -> None:
    axes, names = canvas.subplots(), [row["name"] for row in results]
    for part, marker in zip(PARTS, "ox"):
        axes.semilogx([row["parts"][part]["speed"] for row in results], names, marker, label=part)
    axes.axvline(1, color="grey")
    axes.invert_yaxis()
    plain_ticks(axes.xaxis)
    axes.set_xlabel("speed relative to the plain f32 loop")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
