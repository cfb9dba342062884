"""`glauber.solve` as a sampler."""

from functools import cached_property
from typing import Any

import dimod
import numpy as np

from .._commands import solve
from ._annealing import checked_seed


class SolveSampler(dimod.Sampler):
    """Looks for the lowest energy, with nothing to tune. It gives one sample: the best it found."""

    @cached_property
    def properties(self) -> Any:
        """There are none."""
        return {}

    @cached_property
    def parameters(self) -> Any:
        """The keywords of `sample`."""
        return {name: [] for name in ["time_limit", "target", "seed", "threads"]}

    def sample(
        self,
        bqm: Any,
        *,
        time_limit: float | None = None,
        target: float | None = None,
        seed: int | None = None,
        threads: int | None = None,
        **kwargs: Any,
    ) -> Any:
        """Solves a binary quadratic model.

        Args:
            bqm: The model, of either vartype and with any labels.
            time_limit: Search for this many seconds. The default is a fixed amount of work.
            target: Stop at this energy.
            seed: From 0 to 2^31 - 1. By default it is drawn from NumPy's global generator.
            threads: All the cores by default.

        Returns:
            A SampleSet, whose `info` has `seconds` and `reached_target`.
        """
        self.remove_unknown_kwargs(**kwargs)
        seed, variables = checked_seed(seed), list(bqm.variables)
        spins, energy = np.empty(0), float(bqm.offset)
        info = {"seconds": 0.0, "reached_target": None if target is None else energy <= target}
        if variables:
            found = solve(bqm, time_limit=time_limit, target=target, seed=seed, threads=threads)
            spins, energy, info = (
                found.spins,
                found.energy,
                {key: dict(found).get(key) for key in info},
            )
        values = (spins + 1) // 2 if bqm.vartype is dimod.BINARY else spins
        sample = values.astype(np.int8).reshape(1, len(variables))
        return dimod.SampleSet.from_samples(
            (sample, variables), bqm.vartype, energy=[energy], info=info
        )
