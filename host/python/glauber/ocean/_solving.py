"""`glauber.solve` as a sampler."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from .._commands import solve
from ._annealing import checked_seed


class SolveSampler(dimod.Sampler):
    """Looks for the lowest energy, with nothing to tune. It gives the best samples that it found."""

    @cached_property
    def properties(self) -> Any:
        """There are none."""
        return {}

    @cached_property
    def parameters(self) -> Any:
        """The keywords of `sample`."""
        return {
            name: []
            for name in ["time_limit", "target", "best", "start", "clamp", "seed", "threads"]
        }

    def sample(
        self,
        bqm: Any,
        *,
        time_limit: float | None = None,
        target: float | None = None,
        best: int = 1,
        start: Mapping[Any, int] | None = None,
        clamp: Mapping[Any, int] | None = None,
        seed: int | None = None,
        threads: int | None = None,
        **kwargs: Any,
    ) -> Any:
        """Solves a binary quadratic model.

        Args:
            bqm: The model, of either vartype and with any labels.
            time_limit: Search for this many seconds. The default is a fixed amount of work.
            target: Stop at this energy.
            best: The most samples to give. They are distinct, but if the model in spins has no
                linear terms and no clamps, a sample and its mirror image count as one.
            start: A value for every variable, to build on. The result is never worse.
            clamp: The variables to hold fixed, with their values.
            seed: From 0 to 2^31 - 1. By default it is drawn from NumPy's global generator.
            threads: All the cores by default.

        Returns:
            A SampleSet, the best first, whose `info` has `seconds`, `seconds_to_best` and
            `reached_target`.
        """
        self.remove_unknown_kwargs(**kwargs)
        seed, variables = checked_seed(seed), list(bqm.variables)
        spins, energies = np.empty((1, 0)), [float(bqm.offset)]
        reached = None if target is None else energies[0] <= target
        info = {"seconds": 0.0, "seconds_to_best": 0.0, "reached_target": reached}
        if variables:
            found = solve(
                bqm,
                time_limit=time_limit,
                target=target,
                best=best,
                start=start,
                clamp=clamp,
                seed=seed,
                threads=threads,
            )
            spins = np.array([it.spins for it in found.solutions])
            energies = [it.energy for it in found.solutions]
            info = {key: found[key] for key in info}
        values = (spins + 1) // 2 if bqm.vartype is dimod.BINARY else spins
        return dimod.SampleSet.from_samples(
            (values.astype(np.int8), variables), bqm.vartype, energy=energies, info=info
        )
