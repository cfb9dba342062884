"""The keywords of each function, for type checkers and editors. `None` gives the default."""

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

Path = str | os.PathLike[str]
Rule = Literal["glauber", "metropolis"]
Order = Literal["random", "sequential"]
Convention = Literal["physics", "plus", "maxcut", "qubo", "quadratic", "matrix"]
# One value for each spin, or values by label or by position.
State = ArrayLike | Mapping[Any, int]
Label = Hashable
# The sides of one lattice, as "8x8" or as the shape of an array.
Sides = str | int | Sequence[int]


class FileOptions(TypedDict, total=False):
    convention: Convention | None
    format: str | None
    index_base: int | None
    symmetrise: bool
    directed: Literal["to-from", "from-to"] | None
    maximise: bool
    maximize: bool
    problem: int | None
    header: bool | None
    renumber: bool
    add_repeats: bool
    storage: Literal["auto", "dense", "sparse"] | None
    memory_limit: int | str | None


class ReadOptions(FileOptions, total=False):
    bits: int | None


class ModelOptions(ReadOptions, total=False):
    spins: ArrayLike | None
    lattice: Sides | Sequence[Sides] | None
    open_boundaries: bool
    degree: int | None
    distribution: Literal["gaussian", "pm1"] | None
    computed: bool
    spread: float | None
    mean: float | None
    field: float | None
    reciprocity: float | None
    hopfield: int | None
    patterns: Path | ArrayLike | None


class RunOptions(TypedDict, total=False):
    seed: int | None
    threads: int | None
    out: Path | None
    force: bool
    progress: bool | Callable[[float], object] | None


class BackendOptions(RunOptions, total=False):
    backend: str | None


class DynamicsOptions(BackendOptions, total=False):
    rule: Rule | None
    order: Order | Literal["synchronous"] | None
    sweeps: int | None
    checkpoint: Path | None
    checkpoint_every: float | None


class SampleOptions(ModelOptions, DynamicsOptions, total=False):
    temperature: ArrayLike | None
    samples: int | None
    generator: Literal["xorshift", "chacha"] | None


class ChainOptions(SampleOptions, total=False):
    replicas: int | None
    independent_sites: bool
    start: Path | State | None
    noise: float | None


class JobOptions(TypedDict, total=False):
    equilibrate: int | None
    shard: str | None
    dry_run: bool


class SimulateOptions(ChainOptions, JobOptions, total=False):
    max_lag: int | None
    connected: bool
    local_fields: bool
    moments: bool
    clamp: Path | State | None
    zeroth_order: bool | Literal["auto", "couplings", "measured"] | None
    save_spins: int | None


class QuenchOptions(ChainOptions, total=False):
    waiting_times: ArrayLike | None
    schedule: Path | ArrayLike | None
    response: bool
    moments: bool


class TemperOptions(SampleOptions, JobOptions, total=False):
    rungs: int | None
    free_energy: bool


class SearchOptions(FileOptions, BackendOptions, total=False):
    target: float | None
    time_limit: float | None


class SolveOptions(SearchOptions, total=False):
    best: int | None
    start: Path | State | None
    clamp: Path | State | None


class AnnealOptions(SearchOptions, ReadOptions, DynamicsOptions, total=False):
    restarts: int | None
    start_temperature: float | None
    end_temperature: float | None


class TheoryOptions(RunOptions, total=False):
    order: Literal["ks", "zeroth", "first", "exact"] | None
    reciprocity: float | None
    temperature: float | None
    times: ArrayLike | None
    effort: float | None
    local_fields: bool
