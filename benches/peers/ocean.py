"""glauber.ocean's annealer against dwave-samplers', from the call to the SampleSet."""

from statistics import fmean, median
from time import perf_counter
from typing import Any, NamedTuple, TypedDict

import dimod  # type: ignore[import-not-found]
import numpy as np
from common import Failure, figure, note, plain_ticks, table
from dwave.samplers import SimulatedAnnealingSampler  # type: ignore[import-not-found]
from matplotlib.figure import Figure

# A quick call is repeated for this long. A slow one of theirs is made once.
TURN_SECONDS = 0.3


class Case(NamedTuple):
    spins: int
    reads: int
    # The mean number of neighbours of a sparse graph.
    degree: int | None = None
    # Without the default range of beta, which takes them long to find.
    has_range: bool = False
    # With weights of ±1, and not Gaussian ones.
    has_signs: bool = False

    def name(self) -> str:
        graph = f"degree {self.degree}" if self.degree else "dense"
        graph += ", ±1" if self.has_signs else ""
        return f"{self.spins:,} spins, {graph}{', beta given' if self.has_range else ''}"


CASES = [
    *(Case(spins, reads) for spins in [2, 4, 10] for reads in [1, 100]),
    *(Case(spins, reads) for spins in [20, 1000, 2000] for reads in [1, 100]),
    *(Case(spins, reads, has_range=True) for spins in [20, 1000, 2000] for reads in [1, 100]),
    *(
        Case(spins, reads, degree=6, has_signs=has_signs)
        for has_signs in [False, True]
        for spins in [1000, 20_000]
        for reads in [1, 100]
    ),
]


class Row(TypedDict):
    name: str
    reads: int
    their_seconds: float
    seconds: float
    speed: float
    speed_by_round: list[float]


def model(case: Case, random: np.random.Generator) -> Any:
    """Gaussian weights, scaled so that the spins freeze near beta = 1."""
    neighbours = case.degree or case.spins
    if case.degree:
        first = random.integers(case.spins, size=case.spins * case.degree // 2)
        second = (first + random.integers(1, case.spins, len(first))) % case.spins
    else:
        first, second = np.triu_indices(case.spins, 1)
    weights = random.normal(0, neighbours**-0.5, len(first))
    weights = np.sign(weights) if case.has_signs else weights
    return dimod.BQM.from_numpy_vectors(np.zeros(case.spins), (first, second, weights), 0, "SPIN")


def timed(sampler: Any, bqm: Any, options: dict[str, Any]) -> tuple[float, Any]:
    """The seconds of a call, and its energies."""
    calls, start = 0, perf_counter()
    while calls == 0 or perf_counter() - start < TURN_SECONDS:
        reads, calls = sampler.sample(bqm, **options), calls + 1
    return (perf_counter() - start) / calls, reads.record.energy


def measure_case(case: Case, rounds: int, random: np.random.Generator) -> Row:
    # Only this part needs the package.
    from glauber import ocean  # type: ignore[import-not-found]

    note(f"ocean: {case.name()}, {case.reads} reads")
    bqm, theirs, ours = model(case, random), [], []
    for _ in range(rounds):
        options = {"num_reads": case.reads, "num_sweeps": 1000, "seed": int(random.integers(2**31))}
        given = options | ({"beta_range": (0.5, 10)} if case.has_range else {})
        before, energies = timed(ocean.SimulatedAnnealingSampler(), bqm, given)
        seconds, expected = timed(SimulatedAnnealingSampler(), bqm, given)
        theirs.append(seconds)
        ours.append(fmean([before, timed(ocean.SimulatedAnnealingSampler(), bqm, given)[0]]))
        error = ((energies.var() + expected.var()) / case.reads) ** 0.5
        if case.reads > 1 and abs(energies.mean() - expected.mean()) > 5 * error + 1e-9:
            raise Failure(f"the annealers' mean energies disagree at {case.name()}")
        if seconds > 10:
            break
    ratios = [their / own for their, own in zip(theirs, ours)]
    return {
        "name": case.name(),
        "reads": case.reads,
        "their_seconds": median(theirs),
        "seconds": median(ours),
        "speed": median(ratios),
        "speed_by_round": ratios,
    }


def measure(rounds: int, random: np.random.Generator) -> list[Row]:
    return [measure_case(case, rounds, random) for case in CASES]


def markdown(results: list[Row]) -> str:
    def cells(row: Row) -> list[object]:
        times = (figure(1000 * seconds) for seconds in (row["their_seconds"], row["seconds"]))
        return [row["name"], row["reads"], *times, f"{figure(row['speed'])}×"]

    heading = ["model", "reads", "dwave-samplers, ms", "glauber, ms", "speed"]
    return f"## Ocean\n\nOne call of 1,000 sweeps, on one thread.\n\n{table(heading, map(cells, results))}\n"


def plot(results: list[Row], canvas: Figure) -> None:
    axes = canvas.subplots()
    names = [f"{row['name']}, {row['reads']} read{'s' * (row['reads'] > 1)}" for row in results]
    axes.plot([row["speed"] for row in results], names, "o")
    axes.axvline(1, color="grey")
    axes.set_xscale("log")
    axes.invert_yaxis()
    plain_ticks(axes.xaxis)
    axes.set_xlabel("speed, relative to dwave-samplers")
    axes.grid(alpha=0.3)
