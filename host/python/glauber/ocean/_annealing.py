"""The replacement for dwave-samplers' simulated annealing."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from time import perf_counter_ns
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._errors import warn
from .._options import Label
from .._sources import dimod_terms, in_order, is_a
from .._states import spin_values
from . import _schedule

Reads = tuple[NDArray[np.int8], NDArray[np.float64]]


class SimulatedAnnealingSampler(dimod.Sampler, dimod.Initialized):
    """Simulated annealing, with the arguments and the meaning of dwave-samplers' class of this name.

    A seed gives the same reads on any machine, but not those of dwave-samplers. The dynamics runs
    on biases of up to 16 bits. Where beta is so large that their rounding could be noticed, as it
    may be for a penalty QUBO, each read goes by the unrounded biases, and its flips are then no
    faster than dwave-samplers'. Energies are always of the unrounded model.

    Args:
        threads: The most threads that share the reads. It changes no result.
    """

    # A subclass need not call `__init__`, so every attribute has a default in the class.
    threads: int = 1

    def __init__(self, *, threads: int = 1) -> None:
        if not isinstance(threads, Integral) or not 1 <= threads <= 4096:
            raise ValueError(f"threads must be from 1 to 4096, not {threads!r}")
        self.threads = int(threads)

    @cached_property
    def properties(self) -> Any:
        """The kinds of schedule."""
        return {"beta_schedule_options": ("linear", "geometric", "custom")}

    @cached_property
    def parameters(self) -> Any:
        """The keywords of `sample`, each with the properties that bear on it."""
        names = """beta_range num_reads num_sweeps num_sweeps_per_beta beta_schedule_type
            beta_schedule seed interrupt_function initial_states initial_states_generator
            randomize_order proposal_acceptance_criteria"""
        return {name: [] for name in names.split()} | {
            "beta_schedule_type": ["beta_schedule_options"]
        }

    def sample(
        self,
        bqm: Any,
        beta_range: Sequence[float] | None = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: str = "geometric",
        seed: int | None = None,
        interrupt_function: Callable[[], object] | None = None,
        beta_schedule: Sequence[float] | NDArray[Any] | None = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        randomize_order: bool = False,
        proposal_acceptance_criteria: str = "Metropolis",
        **kwargs: Any,
    ) -> Any:
        """Anneals a binary quadratic model. Each read is the last state of its chain, unpolished.

        Args:
            bqm: The model, of either vartype and with any labels.
            beta_range: The first inverse temperature and the last. See `default_beta_range`. At an
                infinite one, only flips that lower the energy are made.
            num_reads: By default, one for each initial state, or else one.
            num_sweeps: In each read, 1,000 by default. With none, the initial states come back.
            num_sweeps_per_beta: It must divide `num_sweeps`.
            beta_schedule_type: "geometric" or "linear" in beta, or "custom".
            seed: From 0 to 2^31 - 1. By default it is drawn from NumPy's global generator.
            interrupt_function: It is called after each read. If it returns true or raises an
                exception, the reads so far are returned. Reads then go one by one, which is slower.
            beta_schedule: Each beta of a custom schedule.
            initial_states: Anything that `dimod.as_samples` takes, or a pandas Series or DataFrame.
            initial_states_generator: What to do if those are too few: "random", "tile" or "none".
            randomize_order: Draw the variable of each attempt, and do not go through them in order.
            proposal_acceptance_criteria: "Metropolis" or "Gibbs".

        Returns:
            A SampleSet, whose `info` has `beta_range`, `beta_schedule_type` and `timing`.
        """
        began = perf_counter_ns()
        if kwargs:
            self.remove_unknown_kwargs(**kwargs)
        seed = checked_seed(seed)
        variables, count, starts = self._starts(
            bqm, num_reads, initial_states, initial_states_generator, seed
        )
        if interrupt_function and not callable(interrupt_function):
            raise TypeError("'interrupt_function' should be a callable")
        _schedule.check_sweeps_per_beta(num_sweeps_per_beta)
        terms, is_binary = dimod_terms(bqm, variables), bqm.vartype is dimod.BINARY
        if not np.isfinite(terms[2]).all():
            raise ValueError("every bias must be a finite number")
        if beta_schedule_type == "custom":
            betas = _schedule.custom(beta_schedule, beta_range, num_sweeps, num_sweeps_per_beta)
        elif beta_schedule is not None:
            raise ValueError("'beta_schedule' must be None unless 'beta_schedule_type' is 'custom'")
        else:
            steps = _schedule.steps(num_sweeps, num_sweeps_per_beta)
            if beta_range is None:
                beta_range = (
                    _schedule.default_beta_range(bqm)
                    if is_binary
                    else _schedule.beta_range_of(terms, bqm.dtype)
                )
            betas = _schedule.interpolated(beta_schedule_type, beta_range, steps)
        criteria = proposal_acceptance_criteria.lower()
        if variables and criteria not in ("gibbs", "metropolis"):
            raise ValueError(
                f"Unknown proposal_acceptance_criteria: {proposal_acceptance_criteria}"
            )
        settings = {
            "spins": len(variables),
            "is_binary": is_binary,
            "sweeps_per_beta": int(num_sweeps_per_beta),
            "is_gibbs": criteria == "gibbs",
            "is_random": bool(randomize_order),
            "seed": seed,
            "threads": self.threads,
        }

        prepared = perf_counter_ns()
        spins, energies = np.empty(0, np.int8), np.zeros(count)
        if variables:
            spins, energies = _read(
                _native.Annealer(terms, betas, settings), count, starts, interrupt_function
            )
        sampled = perf_counter_ns()

        samples = spins.reshape(len(energies), len(variables))
        info: dict[str, Any] = {"beta_range": beta_range, "beta_schedule_type": beta_schedule_type}
        reads = dimod.SampleSet.from_samples(
            ((samples + 1) // 2 if is_binary else samples, variables),
            bqm.vartype,
            energy=energies + float(bqm.offset),
            info=info,
            sort_labels=False,
        )
        reads.info["timing"] = {
            "preprocessing_ns": prepared - began,
            "sampling_ns": sampled - prepared,
            "postprocessing_ns": perf_counter_ns() - sampled,
        }
        return reads

    def _starts(
        self, bqm: Any, num_reads: Any, states: Any, generator: str, seed: int
    ) -> tuple[list[Label], int, NDArray[np.int8] | None]:
        """The variables in the order of a sweep, the number of reads, and their spins if any are given."""
        count = 1 if num_reads is None else num_reads
        if isinstance(count, Integral):
            _native.check_memory(
                "the reads", min(max(int(count), 0) * (len(bqm.variables) + 8), 2**63)
            )
        if (
            states is None
            and generator == "random"
            and isinstance(count, Integral)
            and int(count) >= 1
        ):
            return in_order(bqm.variables), int(count), None
        # dimod would work out the energy of each state, so it gets the variables without their biases.
        bare = dimod.BinaryQuadraticModel(dict.fromkeys(bqm.variables, 0), {}, 0, dimod.SPIN)
        parsed = self.parse_initial_states(bare, _aligned(states), generator, num_reads, seed)
        starts = spin_values(parsed.initial_states.record.sample, "'initial_states'")
        return list(parsed.initial_states.variables), parsed.num_reads, starts


def _aligned(states: Any) -> Any:
    """Puts states that name their variables into one array, with one list of labels.

    dimod drops the names of pandas' objects, and mixes up dicts whose keys are in different orders.
    """
    if is_a(states, "pandas", "Series") or is_a(states, "pandas", "DataFrame"):
        return states.to_numpy(), list(states.keys())
    is_list = isinstance(states, Sequence) and not isinstance(states, tuple)
    if not (isinstance(states, Iterator) or is_list and any(hasattr(it, "keys") for it in states)):
        return states
    parts = [dimod.as_samples(_aligned(state)) for state in states]
    if not parts:
        return []
    variables, arrays = parts[0][1], []
    for array, labels in parts:
        column = {label: index for index, label in enumerate(labels)}
        if column.keys() != set(variables):
            raise ValueError("the states in 'initial_states' differ in their variables")
        arrays.append(array[:, [column[label] for label in variables]])
    return np.vstack(arrays), variables


def checked_seed(seed: Any) -> int:
    if seed is None:
        return int(np.random.randint(2**31))
    if not isinstance(seed, Integral):
        raise TypeError(f"'seed' should be None or an integer, not {seed!r}")
    if not 0 <= int(seed) < 2**31:
        raise ValueError(f"'seed' should be an integer from 0 to 2^31 - 1, not {seed}")
    return int(seed)


def _read(
    annealer: _native.Annealer,
    count: int,
    starts: NDArray[np.int8] | None,
    interrupt_function: Callable[[], object] | None,
) -> Reads:
    parts, batch = [], 1 if interrupt_function else count
    for first in range(0, count, batch):
        rows = None if starts is None else starts[first : first + batch].ravel()
        parts.append(annealer.read(first, first + batch, rows))
        if interrupt_function and _interrupts(interrupt_function):
            break
    spins, energies = zip(*parts, strict=True)
    return np.concatenate(spins), np.concatenate(energies)


def _interrupts(function: Callable[[], object]) -> bool:
    try:
        return bool(function())
    except Exception as error:  # noqa: BLE001
        warn(f"'interrupt_function' raised {error!r}, so sampling stops")
        return True
