"""Learns the exclusive or, which pair couplings can express only through hidden spins.

Each step moves the couplings by the moments with the data clamped, less those of the free machine.
"""

import numpy as np

import glauber

DATA = np.array([[-1, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])
VISIBLE, HIDDEN, COPIES = 3, 4, 16
SPINS, REPLICAS = VISIBLE + HIDDEN, COPIES * len(DATA)
STEPS, RATE = 600, 0.2


def moments(weights: np.ndarray, seed: int, clamps: np.ndarray | None = None) -> np.ndarray:
    """<s_i s_j>, with <s_i> on the diagonal, where a matrix of couplings has its fields."""
    chains = glauber.Chains(weights, replicas=REPLICAS, seed=seed)
    if clamps is not None:
        chains.clamp(clamps)
    chains.sweep(100)
    chains.sweep(50, measure=True)
    mean_spin, mean_product, _ = chains.moments()
    np.fill_diagonal(mean_product, mean_spin)
    return mean_product


# Each replica holds one example on its visible spins. A 0 leaves a spin free.
examples = np.pad(np.tile(DATA, (COPIES, 1)), [(0, 0), (0, HIDDEN)])
noise = np.random.default_rng(0).normal(0, 0.3, (SPINS, SPINS))
weights = noise + noise.T
for step in range(STEPS):
    weights += RATE * (moments(weights, 2 * step, examples) - moments(weights, 2 * step + 1))

machine = glauber.Chains(weights, replicas=1000)
for a, b, answer in DATA:
    machine.clamp({0: a, 1: b})
    machine.sweep(500)
    right = np.mean(machine.spins[:, 2] == answer)
    print(f"{a:+d} xor {b:+d} is {answer:+d} in {right:.0%} of the replicas")
    assert right > 0.8
