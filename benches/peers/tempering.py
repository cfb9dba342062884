"""Whole runs of `glauber temper` against a plain f32 loop, in round trips per second."""

import ctypes
from statistics import fmean, median
from time import perf_counter
from typing import TypedDict

import numpy as np
from common import WORK, Failure, figure, glauber, note, plain_ticks, table
from contenders import aligned
from matplotlib.figure import Figure

# For each size, the sweeps of each half of a run. They give a hundred round trips or more.
SWEEPS = {64: 20_000, 256: 10_000, 1024: 4000}
ENDS = {64: "0.4,1.4", 256: "0.4,1.4", 1024: "0.7,1.4"}
CONTENDERS = {
    "glauber": {},
    "glauber, Metropolis in order": {"rule": "metropolis", "order": "sequential"},
}


class Timing(TypedDict):
    trips_per_second: float
    speed: float
    speed_by_round: list[float]


class Row(TypedDict):
    spins: int
    temperatures: list[float]
    plain_trips_per_second: float
    contenders: dict[str, Timing]


class Race:
    """One Gaussian sample on an 8-bit grid, and the ladder that glauber chooses for its size."""

    def __init__(self, spins: int, ladder: list[float], random: np.random.Generator) -> None:
        upper = np.triu(np.rint(32 * random.standard_normal((spins, spins))).clip(-127, 127), 1)
        self.spins, self.levels, self.random = spins, upper + upper.T, random
        # In the units of the grid.
        self.temperatures = np.array(ladder) * 32 * spins**0.5
        self.path = WORK / "couplings.npy"
        np.save(self.path, self.levels.astype(np.int8))

    def seed(self) -> int:
        return int(self.random.integers(2**63))

    def plain(self) -> tuple[float, float]:
        """Round trips per second, and the energy per spin on the hottest rung."""
        floats, size = np.ctypeslib.ndpointer(np.float32, flags="C"), ctypes.c_size_t
        temper = ctypes.CDLL(str(WORK / "tempering.so")).temper
        doubles = np.ctypeslib.ndpointer(np.float64, flags="C")
        temper.argtypes = [size, floats, size, floats, size, ctypes.c_uint64, doubles]
        temper.restype = size
        couplings, rungs = aligned(self.levels), aligned(self.temperatures)
        means, sweeps, start = np.zeros((len(rungs), 2)), SWEEPS[self.spins], perf_counter()
        trips = temper(self.spins, couplings, len(rungs), rungs, sweeps, self.seed(), means)
        return trips / (perf_counter() - start), means[-1, 0]

    def command(self, plain_energy: float, dynamics: dict[str, str]) -> float:
        """Round trips per second, from the start of the process to its end."""
        sweeps, start = SWEEPS[self.spins], perf_counter()
        result = glauber(
            "temper",
            couplings=self.path,
            temperature=",".join(map(str, self.temperatures)),
            samples=1,
            equilibrate=sweeps,
            sweeps=sweeps,
            threads=1,
            seed=self.seed(),
            **dynamics,
        )
        seconds = perf_counter() - start
        # The plain loop's error is about the command's, or twice that of one with faster dynamics.
        error = 5**0.5 * result["energy_per_spin_stderr"][-1]
        if abs(result["energy_per_spin"][-1] - plain_energy) > 5 * error:
            raise Failure(f"the energy of the plain tempering at N = {self.spins} disagrees")
        return result["total_round_trips"] / seconds


def measure(rounds: int, random: np.random.Generator) -> list[Row]:
    return [measure_size(spins, rounds, random) for spins in SWEEPS]


def measure_size(spins: int, rounds: int, random: np.random.Generator) -> Row:
    """Each round has a new sample, on which the commands run between two of the plain loop."""
    note(f"tempering: N = {spins}")
    probe = glauber("temper", spins=spins, temperature=ENDS[spins], equilibrate=0, sweeps=1)
    plain: list[float] = []
    rates: dict[str, list[float]] = {name: [] for name in CONTENDERS}
    for _ in range(rounds):
        race = Race(spins, probe["temperature"], random)
        before, energy = race.plain()
        for name, dynamics in CONTENDERS.items():
            rates[name].append(race.command(energy, dynamics))
        plain.append(fmean([before, race.plain()[0]]))

    def timing(own: list[float]) -> Timing:
        ratios = [rate / baseline for rate, baseline in zip(own, plain)]
        return {"trips_per_second": median(own), "speed": median(ratios), "speed_by_round": ratios}

    return {
        "spins": spins,
        "temperatures": probe["temperature"],
        "plain_trips_per_second": median(plain),
        "contenders": {name: timing(own) for name, own in rates.items()},
    }


def markdown(results: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ladder, timings = row["temperatures"], row["contenders"].values()
        return [
            f"N = {row['spins']:,}, {len(ladder)} rungs from {ladder[0]} to {ladder[-1]}",
            figure(row["plain_trips_per_second"]),
            *(f"{figure(it['speed'])}× ({figure(it['trips_per_second'])})" for it in timings),
        ]

    return (
        "## Tempering\n\nRound trips per second on one core, and relative to the plain loop.\n\n"
        f"{table(['', 'plain loop', *CONTENDERS], map(cells, results))}\n"
    )


def plot(results: list[Row], canvas: Figure) -> None:
    axes, sizes = canvas.subplots(), [row["spins"] for row in results]
    for name in CONTENDERS:
        axes.loglog(sizes, [row["contenders"][name]["speed"] for row in results], "o-", label=name)
    axes.axhline(1, color="grey")
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    axes.set_xlabel("spins")
    axes.set_ylabel("round trips per second, relative to the plain f32 loop")
    axes.grid(alpha=0.3)
    axes.legend()
