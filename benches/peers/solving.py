"""The time that `glauber solve` takes to reach a target, over many seeds."""

import math

import numpy as np
from common import glauber
from instances import Instance


def seconds_to_target(
    instance: Instance, energy: float, runs: int, random: np.random.Generator
) -> list[float]:
    """The `seconds` of each run on one core, or infinity where it gave up."""

    def run(seed: int) -> float:
        options = {"target": instance.as_target(energy), "seed": seed, "threads": 1}
        result = glauber("solve", instance.path, convention=instance.convention, **options)
        return result["seconds"] if result["reached_target"] else math.inf

    return [run(seed) for seed in random.integers(2**63, size=runs)]


def percentile_99(times: list[float]) -> float:
    """The least of these times that 99% of them do not exceed."""
    return sorted(times)[math.ceil(0.99 * len(times)) - 1]
