"""A synchronous step of the fully asymmetric model, beside a matrix product in NumPy."""

from itertools import pairwise
from statistics import fmean, median
from time import perf_counter
from typing import NamedTuple, TypedDict

import numpy as np
from common import Failure, figure, glauber, note, table
from matplotlib.figure import Figure
from ratios import plot_speeds

SPINS, TEMPERATURE = 4096, 1.0
# The entropy production of 30 steps of one chain scatters by about 0.004.
ENTROPY_TOLERANCE = 0.02


class Case(NamedTuple):
    bits: int
    replicas: int
    steps: int
    """Enough for glauber to take about half a second."""

    def name(self) -> str:
        chains = "one chain" if self.replicas == 1 else f"{self.replicas} replicas"
        return f"{self.bits}-bit, {chains}"


CASES = [Case(8, 1, 500), Case(8, 64, 30), Case(1, 1, 4000), Case(1, 64, 60)]


class Speed(TypedDict):
    name: str
    numpy_milliseconds: float
    milliseconds: float
    speed: float
    speed_by_round: list[float]


def run_numpy(
    couplings: np.ndarray, replicas: int, random: np.random.Generator
) -> tuple[float, float]:
    """The milliseconds of a step in `f32`, and the entropy production."""
    shape, steps = (SPINS,) if replicas == 1 else (SPINS, replicas), 100 if replicas == 1 else 12
    spins, history = random.choice(np.array([-1, 1], np.float32), shape), []
    start = perf_counter()
    for _ in range(steps):
        fields = couplings @ spins
        history.append((spins, fields))
        noise = 2 * random.random(shape, np.float32) - 1
        spins = np.copysign(np.float32(1), np.tanh(fields / TEMPERATURE) - noise)
    milliseconds = (perf_counter() - start) * 1e3 / steps
    heat = fmean(
        float(np.mean(after * fields_before - before * fields_after))
        for (before, fields_before), (after, fields_after) in pairwise(history)
    )
    return milliseconds, heat / TEMPERATURE


def race(case: Case, couplings: np.ndarray, rounds: int, random: np.random.Generator) -> Speed:
    """Times each run between two of NumPy's, so that drift cancels."""
    note(f"networks: {case.name()}")
    milliseconds, entropy = run_numpy(couplings, case.replicas, random)
    baseline, times = [milliseconds], []
    for seed in range(rounds):
        result = glauber(
            "simulate",
            spins=SPINS,
            reciprocity=0,
            distribution="pm1" if case.bits == 1 else "gaussian",
            bits=case.bits,
            order="synchronous",
            temperature=TEMPERATURE,
            replicas=case.replicas,
            samples=1,
            equilibrate=2,
            sweeps=case.steps,
            max_lag=1,
            threads=1,
            seed=seed,
        )
        if abs(result["entropy_production"] - entropy) > ENTROPY_TOLERANCE:
            raise Failure(f"the entropy productions disagree at {case.name()}")
        times.append(result["dynamics_seconds"] * 1e3 / (2 + case.steps))
        baseline.append(run_numpy(couplings, case.replicas, random)[0])
    ratios = [fmean(baseline[k : k + 2]) / time for k, time in enumerate(times)]
    return {
        "name": case.name(),
        "numpy_milliseconds": median(baseline),
        "milliseconds": median(times),
        "speed": median(ratios),
        "speed_by_round": ratios,
    }


def measure(rounds: int, random: np.random.Generator) -> list[Speed]:
    couplings = random.standard_normal((SPINS, SPINS), np.float32) / SPINS**0.5
    np.fill_diagonal(couplings, 0)
    return [race(case, couplings, rounds, random) for case in CASES]


def markdown(results: list[Speed]) -> str:
    rows = (
        [it["name"], figure(it["numpy_milliseconds"]), figure(it["milliseconds"])]
        + [f"{figure(it['speed'])}×"]
        for it in results
    )
    return (
        f"## Networks\n\nA synchronous step of {SPINS:,} spins with directed couplings.\n\n"
        f"{table(['', 'NumPy, ms', 'glauber, ms', 'speed'], rows)}\n"
    )


def plot(results: list[Speed], canvas: Figure) -> None:
    plot_speeds(results, canvas, "NumPy in f32")
