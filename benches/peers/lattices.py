"""Sparse storage on cubic lattices: its speed beside a plain C loop, and its growth with the size."""

import ctypes
import os
import subprocess
from statistics import fmean, median
from time import perf_counter
from typing import NamedTuple, TypedDict

import numpy as np
from common import WORK, Failure, figure, glauber, note, table
from matplotlib.figure import Figure
from ratios import plot_speeds

SIDE, TEMPERATURE = 16, 1.5
# Over a thousand sweeps, two programs' mean energies per spin differ by about a fifth of this.
ENERGY_TOLERANCE = 0.005


class Case(NamedTuple):
    distribution: str
    replicas: int
    order: str = "random"

    def name(self) -> str:
        chains = "one chain" if self.replicas == 1 else f"{self.replicas} replicas"
        return f"{self.distribution}, {chains}, {self.order}"


CASES = [
    Case(distribution, replicas, order)
    for distribution in ["pm1", "gaussian"]
    for replicas in [1, 64]
    for order in ["random", "sequential"]
]
# Whether each model is read from a file, and its side. Each smaller one has a tenth of the spins.
SIZES = [(False, 46), (False, 100), (True, 28), (True, 60)]


class Speed(TypedDict):
    name: str
    plain_nanoseconds: float
    nanoseconds: float
    speed: float
    speed_by_round: list[float]


class Growth(TypedDict):
    name: str
    spins: int
    seconds: float
    megabytes: float


class Results(TypedDict):
    speed: list[Speed]
    growth: list[Growth]


class Lattice:
    """A periodic cubic lattice, as a file for glauber and as lists for the plain loop."""

    def __init__(self, side: int, distribution: str, random: np.random.Generator) -> None:
        sites = np.arange(side**3, dtype=np.int32).reshape(side, side, side)
        first = np.tile(sites.ravel(), 3)
        second = np.concatenate([np.roll(sites, 1, axis).ravel() for axis in range(3)])
        weights = random.normal(size=len(first)).astype(np.float32)
        weights = np.sign(weights) if distribution == "pm1" else weights
        self.path = WORK / f"cubic-{side}-{distribution}.txt"
        np.savetxt(self.path, np.column_stack([first, second, weights]), "%d %d %.9g")

        by_site = np.argsort(np.concatenate([first, second]), kind="stable")
        self.starts = 6 * np.arange(sites.size + 1, dtype=np.int32)
        self.neighbours = np.concatenate([second, first])[by_site]
        self.weights = np.tile(weights, 2)[by_site]
        self.spins = random.choice(np.array([-1, 1], np.float32), sites.size)
        self.random = random

    def run_plain(self, order: str, sweeps: int) -> tuple[float, float]:
        """The plain loop's nanoseconds for an attempt, and the energy per spin at which it ends."""
        fields = (self.weights * self.spins[self.neighbours]).reshape(-1, 6).sum(axis=1)
        arrays = self.starts, self.neighbours, self.weights, self.spins, fields
        run, start = ctypes.CDLL(str(WORK / "plain_lists.so")).run_sweeps, perf_counter()
        run(
            ctypes.c_size_t(len(fields)),
            *(ctypes.c_void_p(array.ctypes.data) for array in arrays),
            ctypes.c_float(TEMPERATURE),
            ctypes.c_size_t(sweeps),
            ctypes.c_int(order == "sequential"),
            ctypes.c_uint64(int(self.random.integers(2**63))),
        )
        nanoseconds = (perf_counter() - start) * 1e9 / (sweeps * len(fields))
        return nanoseconds, -float(np.mean(self.spins * fields)) / 2


def race(case: Case, lattice: Lattice, rounds: int) -> Speed:
    """Times each run between two of the plain loop, so that drift cancels."""
    note(f"lattices: {case.name()}")
    lattice.run_plain(case.order, 1000)
    energy = fmean(lattice.run_plain(case.order, 10)[1] for _ in range(500))
    baseline, times = [lattice.run_plain(case.order, 4000)[0]], []
    for seed in range(rounds):
        sweeps = 8000 if case.replicas == 1 else 1000
        result = glauber(
            "simulate",
            couplings=lattice.path,
            temperature=TEMPERATURE,
            order=case.order,
            replicas=case.replicas,
            samples=1,
            equilibrate=500,
            sweeps=sweeps,
            max_lag=1,
            threads=1,
            seed=seed,
        )
        if abs(result["energy_per_spin"] - energy) > ENERGY_TOLERANCE:
            raise Failure(f"the energies disagree at {case.name()}")
        times.append(result["dynamics_seconds"] * 1e9 / result["attempts"])
        baseline.append(lattice.run_plain(case.order, 4000)[0])
    ratios = [fmean(baseline[k : k + 2]) / time for k, time in enumerate(times)]
    return {
        "name": case.name(),
        "plain_nanoseconds": median(baseline),
        "nanoseconds": median(times),
        "speed": median(ratios),
        "speed_by_round": ratios,
    }


def whole_command(model: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of ten sweeps of one sample, from start to end."""
    flags = f"--temperature={TEMPERATURE} --samples=1 --equilibrate=0 --sweeps=10 --threads=1"
    # A process that Python starts inherits Python's peak of memory, so `time` starts this one.
    report = WORK / "time.txt"
    command = ["time", "-f%e %M", f"-o{report}", os.environ["GLAUBER"], "simulate", model]
    done = subprocess.run([*command, *flags.split()], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise Failure(f"simulate {model} failed:\n{done.stderr}")
    seconds, kibibytes = map(float, report.read_text().split())
    return seconds, kibibytes * 1.024e-3


def growth(is_read: bool, side: int, rounds: int, random: np.random.Generator) -> Growth:
    note(f"lattices: ten sweeps of {side**3:,} spins")
    model = f"--lattice={side}x{side}x{side}"
    if is_read:
        model = f"--couplings={Lattice(side, 'gaussian', random).path}"
    seconds, megabytes = map(median, zip(*(whole_command(model) for _ in range(rounds))))
    name = "read from a file" if is_read else "generated"
    return {"name": name, "spins": side**3, "seconds": seconds, "megabytes": megabytes}


def measure(rounds: int, random: np.random.Generator) -> Results:
    lattices = {name: Lattice(SIDE, name, random) for name in ["pm1", "gaussian"]}
    return {
        "speed": [race(case, lattices[case.distribution], rounds) for case in CASES],
        "growth": [growth(*size, rounds, random) for size in SIZES],
    }


def markdown(results: Results) -> str:
    speeds = (
        [it["name"], figure(it["plain_nanoseconds"]), figure(it["nanoseconds"])]
        + [f"{figure(it['speed'])}×"]
        for it in results["speed"]
    )
    sizes = (
        [it["name"], f"{it['spins']:,}", figure(it["seconds"]), figure(it["megabytes"])]
        for it in results["growth"]
    )
    return (
        f"## Lattices\n\nAn attempt on a cubic lattice of side {SIDE}, at T = {TEMPERATURE}.\n\n"
        f"{table(['', 'plain loop, ns', 'glauber, ns', 'speed'], speeds)}\n"
        "Ten sweeps of a Gaussian cubic lattice, as a whole command.\n\n"
        f"{table(['', 'spins', 'seconds', 'MB'], sizes)}\n"
    )


def plot(results: Results, canvas: Figure) -> None:
    plot_speeds(results["speed"], canvas, "the plain loop on neighbour lists")
