"""The energy that `solve` reaches in a given time, beside dwave-samplers' annealer and tabu search."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypedDict

import dimod  # type: ignore[import-not-found]
import numpy as np
from common import WORK, Failure, glauber, note, table
from dwave.samplers import (  # type: ignore[import-not-found]
    SimulatedAnnealingSampler,
    TabuSampler,
)
from dwave.samplers.sa.sampler import default_beta_range  # type: ignore[import-not-found]
from families import FAMILIES
from matplotlib.figure import Figure

# The tabu search holds a dense matrix, and makes several copies of it.
MOST_TABU_VARIABLES = 5000
PROGRAMS = ["solve", "annealer", "tabu search"]


class Case(NamedTuple):
    name: str
    model: Any
    # The file and the options with which `solve` reads the same model.
    path: Path
    options: dict[str, str]
    # For a graph to be cut, the energy of the empty cut. Its results are then cuts.
    uncut: float | None = None


class Row(TypedDict):
    name: str
    variables: int
    seconds: float
    is_cut: bool
    # The energy or the cut of each program, for each seed.
    results: dict[str, list[float]]


def generated(random: np.random.Generator) -> Iterator[Case]:
    for name, family in FAMILIES.items():
        problem, path = family(random), WORK / "search.coo"
        problem.write(path)
        size = 1 + max(map(max, problem.terms))
        model = dimod.BQM(size, "SPIN" if problem.is_graph else "BINARY")
        model.offset = problem.offset
        for (i, j), value in problem.terms.items():
            if i == j:
                model.add_linear(i, value)
            else:
                model.add_quadratic(i, j, value)
        yield Case(name, model, path, {})


def solver(case: Case, seconds: float) -> Callable[[int], float]:
    def run(seed: int) -> float:
        found = glauber(
            "solve", case.path, time_limit=seconds, threads=1, seed=seed, **case.options
        )
        energy = case.model.energy(dict(enumerate(found.get("variables", found["spins"]))))
        if not np.isclose(energy, found["energy"], rtol=1e-11, atol=1e-9):
            raise Failure(f"{case.name}: the state has the energy {energy}, not {found['energy']}")
        return float(energy)

    return run


def annealer(case: Case, seconds: float) -> Callable[[int], float]:
    """One read, with as many sweeps as fill the time. Its set-up is not counted."""
    betas = default_beta_range(case.model)

    def read(sweeps: int, seed: int) -> Any:
        sampler = SimulatedAnnealingSampler()
        return sampler.sample(case.model, num_sweeps=sweeps, beta_range=betas, seed=seed)

    trial = max(100, 20_000_000 // case.model.num_variables)
    sweeps = round(trial * seconds * 1e9 / read(trial, 0).info["timing"]["sampling_ns"])
    return lambda seed: float(read(sweeps, seed).first.energy)


def tabu_search(case: Case, seconds: float) -> Callable[[int], float]:
    options = {"timeout": round(1000 * seconds), "num_reads": 1}
    return lambda seed: float(TabuSampler().sample(case.model, seed=seed, **options).first.energy)


def compare(case: Case, seconds: float, rounds: int) -> Row:
    note(f"search: {case.name}")
    variables = case.model.num_variables
    makers = [solver, annealer, tabu_search][: 2 + (variables <= MOST_TABU_VARIABLES)]
    runs = {name: make(case, seconds) for name, make in zip(PROGRAMS, makers)}
    results: dict[str, list[float]] = {name: [] for name in runs}
    for seed in range(rounds):
        for name, run in runs.items():
            energy = run(seed)
            results[name].append(energy if case.uncut is None else (case.uncut - energy) / 2)
    return {
        "name": case.name,
        "variables": variables,
        "seconds": seconds,
        "is_cut": case.uncut is not None,
        "results": results,
    }


def measure(cases: Iterable[Case], seconds: float, rounds: int) -> list[Row]:
    return [compare(case, seconds, rounds) for case in cases]


def markdown(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        found = (row["results"].get(name) for name in PROGRAMS)
        name = row["name"] + " (cut)" * row["is_cut"]
        return [
            name,
            f"{row['variables']:,}",
            *(f"{median(it):,.7g}" if it else "–" for it in found),
        ]

    return (
        f"## Search at equal time\n\nThe median energy after {rows[0]['seconds']:g} s on one core. "
        "Lower is better, unless it is a cut.\n\n"
        f"{table(['problem', 'variables', *PROGRAMS], map(cells, rows))}\n"
    )


def plot(rows: list[Row], canvas: Figure) -> None:
    axes = canvas.subplots()
    for name, marker in zip(PROGRAMS, "o+x"):
        gaps = []
        for row in rows:
            medians = {program: median(found) for program, found in row["results"].items()}
            best = (max if row["is_cut"] else min)(medians.values())
            gaps.append(100 * abs(medians.get(name, np.nan) - best) / max(abs(best), 1))
        axes.plot(gaps, range(len(rows)), marker, label=name)
    axes.set_yticks(range(len(rows)), [row["name"] for row in rows], parse_math=False)
    axes.set_xscale("symlog", linthresh=0.01)
    axes.set_xlim(-0.002, 2 * axes.get_xlim()[1])
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.set_xlabel("distance from the best of the three (%)")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend()
