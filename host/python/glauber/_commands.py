"""The commands, as functions."""

import os
from collections.abc import Mapping
from typing import Any, Unpack

from . import _native
from ._errors import warn
from ._flags import arguments, check_keywords, in_keywords, spelled
from ._model import Model, read
from ._options import (
    AnnealOptions,
    QuenchOptions,
    ReadOptions,
    SimulateOptions,
    SolveOptions,
    TemperOptions,
    TheoryOptions,
)
from ._progress import shown
from ._result import Result
from ._sources import is_a, real
from ._states import Sites, spin_values

# Stands for the name of a file whose content is in memory.
GIVEN = "given"
SCHEDULE_COLUMNS = ["time", "temperature", "field"]


def simulate(couplings: Any = None, **options: Unpack[SimulateOptions]) -> Result:
    """Measures the spin correlation C(t) in equilibrium, with error bars.

    Keywords are the flags of `glauber simulate`, and None gives a default. The usual ones:

    Args:
        couplings: Anything that `read` takes. Without it, each sample is a new SK model.
        spins, temperature: 1,024 and 1 by default. Lists are scanned, and give `runs`;
            three or more sizes also give `extrapolated`, the limit at each temperature.
        lattice, degree: A lattice's sides, such as "8x8x8", or the degree of a random regular
            graph, in place of SK. Two replicas then give `link_overlap`, and on a periodic lattice
            `correlation_length`.
        reciprocity: The correlation of J_ij with J_ji in a generated model. Below 1 it is directed.
        directed: Read `couplings` as a directed network, as `read` does.
        order: "random", "sequential", or "synchronous" to set all the spins at once.
        samples, replicas: Independent samples (8), and the chains in each (1).
        independent_sites: Give each replica its own order of sites. They otherwise share one, so
            a transient that is averaged over them is that of one order.
        equilibrate, sweeps: The sweeps before measuring (1,000), and those measured (4,000).
        seed: It fixes every bit of the result.
        start: "random", "up", "planted", "tempered", "pattern:K", a path, or a state.
        clamp: A path, a dict or a Series of spins by label, or an array with 0 for each free spin.
        moments: Also measure `mean_spin`, `mean_product` and `delayed_product`.
        save_spins: Keep this many evenly spaced states of each chain. They come back as `spins`,
            an array of the shape (chains, states, spins).
        progress: True for a bar, or a function that is given the fraction done.

    Returns:
        `lag`, `correlation` and its `stderr`, `energy_per_spin`, `trajectory_hash` and more.
    """
    return _run("simulate", SimulateOptions, couplings, options)


def quench(couplings: Any = None, **options: Unpack[QuenchOptions]) -> Result:
    """Follows the energy, the magnetisation and the two-time correlation out of equilibrium.

    Keywords are the flags of `glauber quench`. Models and chains are as in `simulate`.

    Args:
        temperature: That after the quench (0.5).
        sweeps: The length of the run (1,000).
        waiting_times: The t_w of C(t_w + t, t_w).
        schedule: In place of `temperature`, a path, or rows of a time, a temperature and perhaps
            a uniform field. A DataFrame's columns are taken by those three names.
        response: Also measure the integrated `response`, in each entry of `two_time`.
        moments: Also measure `mean_spin`, which has a row for each time.
    """
    return _run("quench", QuenchOptions, couplings, options)


def temper(couplings: Any = None, **options: Unpack[TemperOptions]) -> Result:
    """Reaches equilibrium in a glass by parallel tempering, and measures at every temperature.

    Keywords are the flags of `glauber temper`. Models are as in `simulate`.

    Args:
        temperature: The ladder, or its two ends. It has no default.
        rungs: With two ends, the number of rungs. By default a warm-up chooses it.
        free_energy: Also measure `free_energy_per_spin` and `entropy_per_spin`.

    Returns:
        `temperature`, `energy_per_spin`, `square_overlap`, `binder_ratio` and more, by rung.
    """
    return _run("temper", TemperOptions, couplings, options)


def solve(couplings: Any, **options: Unpack[SolveOptions]) -> Result:
    """Finds the lowest energy, or the largest cut, with nothing to tune.

    Keywords are the flags of `glauber solve`.

    Args:
        couplings: Anything that `read` takes.
        convention: "maxcut" for a graph, "qubo" or "matrix" for a QUBO, and so on.
        target: Stop at this energy, or cut.
        time_limit: Search for this many seconds. The default is a fixed amount of work.
        best: List this many of the lowest distinct states. With no fields or clamps, a state and
            its mirror image count as one.
        start: A path or a state to build on. The result is never worse.
        clamp: A path, a dict or a Series of spins by label, or an array with 0 for each free spin.

    Returns:
        `energy`, `spins` and `seconds_to_best`; and `cut`, `variables` and `labels` where the
        model has them. With `best`, each of `solutions` has its own.
    """
    return _run("solve", SolveOptions, couplings, options)


def anneal(couplings: Any, **options: Unpack[AnnealOptions]) -> Result:
    """Like `solve`, with a schedule that you can set and that no release changes.

    Keywords are the flags of `glauber anneal`.

    Args:
        sweeps, restarts: The length of each run from a random state, and their number.
        start_temperature, end_temperature: By default they follow from the couplings.
    """
    return _run("anneal", AnnealOptions, couplings, options)


def theory(**options: Unpack[TheoryOptions]) -> Result:
    """Evaluates a theory of C(t) for the infinite SK model.

    Keywords are the flags of `glauber theory`.

    Args:
        order: "ks", "zeroth" (the default), "first" or "exact".
        temperature: 1 by default, which is also the least unless `reciprocity` is 0.
        reciprocity: 0 gives the exact curve of the fully asymmetric model.
        times: In sweeps.

    Returns:
        `time` and `correlation`, and for the exact order `stderr`.
    """
    return _run("theory", TheoryOptions, None, options)


def _run(command: str, keywords: type, couplings: Any, given: Mapping[str, Any]) -> Result:
    check_keywords(command, given, keywords.__annotations__)
    options = dict(given)
    progress, model = options.pop("progress", None), None
    words = [command, *arguments(command, without_arrays(options))]
    if couplings is not None or command in ("solve", "anneal"):
        model = read(
            couplings, **{k: v for k, v in options.items() if k in ReadOptions.__annotations__}
        )
        words.append(GIVEN if command in ("solve", "anneal") else f"--couplings={GIVEN}")
    patterns = pattern_rows(options.get("patterns"))
    schedule = _schedule_rows(options.get("schedule"))
    start, clamp = (
        options[name] if _is_array(options.get(name)) else None for name in ["start", "clamp"]
    )
    doubts = []
    if start is not None or clamp is not None:
        sites = _sites(model, options, patterns)
        start = None if start is None else sites.state(start).tolist()
        clamp = None if clamp is None else sites.clamps(clamp).tolist()
        doubts = sites.warnings
    with in_keywords(), shown(progress) as show:
        native = model._native if model else None
        report, warnings = _native.run(words, show, native, patterns, (start, clamp), schedule)
    # Those from reading have just been given. A scan repeats them for each run.
    known = tuple(model.warnings) if model and model is not couplings else ()
    for warning in dict.fromkeys(map(spelled, warnings)):
        if not warning.endswith(known):
            warn(warning)
    return Result(report, model, doubts)


def _is_array(value: object) -> bool:
    return value is not None and not isinstance(value, str | os.PathLike)


def without_arrays(options: Mapping[str, Any]) -> dict[str, Any]:
    files = ("patterns", "start", "clamp", "schedule")
    return {k: GIVEN if k in files and _is_array(v) else v for k, v in options.items()}


def pattern_rows(patterns: Any) -> list[list[int]] | None:
    if not _is_array(patterns):
        return None
    rows = spin_values(patterns, "the patterns")
    if rows.ndim not in (1, 2) or rows.size == 0:
        raise ValueError(f"patterns are the rows of a matrix, but the shape is {rows.shape}")
    return list(rows.reshape(-1, rows.shape[-1]).tolist())


def _schedule_rows(table: Any) -> list[tuple[float, float, float]] | None:
    if not _is_array(table):
        return None
    if is_a(table, "pandas", "DataFrame") and any(isinstance(it, str) for it in table.columns):
        names = SCHEDULE_COLUMNS[: len(table.columns)]
        if set(table.columns) != set(names):
            raise ValueError(f"a schedule's columns are {SCHEDULE_COLUMNS}, not {list(table)}")
        table = table[names]
    rows = real(table, "the schedule")
    if rows.shape[1:] not in [(2,), (3,)]:
        raise ValueError(
            "each row of a schedule has a time, a temperature and perhaps a field, but the shape "
            f"is {rows.shape}"
        )
    return [(time, temperature, sum(field)) for time, temperature, *field in rows.tolist()]


def _sites(
    model: Model | None, options: Mapping[str, Any], patterns: list[list[int]] | None
) -> Sites:
    if model:
        return Sites(model._native, model.labels)
    # Making a generated model takes no time: its samples come later.
    names = ["spins", "patterns", "computed", "lattice", "open_boundaries", "degree"]
    size = {name: options.get(name) for name in names}
    words = arguments("simulate", without_arrays(size))
    if any("," in word for word in words if word.startswith(("--spins", "--lattice"))):
        raise ValueError("an array or a dict of spins needs one size, not a list")
    with in_keywords():
        return Sites(_native.Model.generated(patterns, words))
