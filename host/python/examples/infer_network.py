"""Simulates a directed network, and infers its couplings from the spins by maximum likelihood.

python infer_network.py [FIGURE.png]

In a synchronous step at T = 1, spin i takes the value s with the chance exp(s h) / (2 cosh h), where
h is its local field in the state before. So each row of J is a logistic regression.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np

import glauber

SPINS, STEPS = 40, 20_000


def most_likely_row(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of `before` that best explain one spin's values `after`, and their errors."""
    weights = np.zeros(before.shape[1])
    # The log-likelihood is concave, and Newton's method finds its peak in a few steps.
    for _ in range(8):
        mean = np.tanh(before @ weights)
        information = (before.T * (1 - mean**2)) @ before
        weights += np.linalg.solve(information, before.T @ (after - mean))
    return weights, np.sqrt(np.diag(np.linalg.inv(information)))


# The entry (i, j) acts on spin i, and the diagonal holds the fields.
truth = np.random.default_rng(0).normal(0, SPINS**-0.5, (SPINS, SPINS))
# Only the spins are used, and not the run's own averages.
warnings.filterwarnings("ignore", category=glauber.GlauberWarning)
run = glauber.simulate(
    truth, directed="to-from", order="synchronous", samples=1, sweeps=STEPS, save_spins=STEPS
)
raster = run.spins[0].astype(float)

inferred, errors = np.empty((2, SPINS, SPINS))
for spin in range(SPINS):
    # No spin acts on itself, so a constant takes its place, and gets the field as its weight.
    inputs = np.where(np.arange(SPINS) == spin, 1, raster[:-1])
    inferred[spin], errors[spin] = most_likely_row(inputs, raster[1:, spin])
misfit = np.mean(((inferred - truth) / errors) ** 2)
print(
    f"the typical error is {errors.mean():.4f}, and the mean square miss is {misfit:.2f} of its square"
)
# For right error bars that is 1, give or take the root of 2 / N².
assert abs(misfit - 1) < 5 * np.sqrt(2) / SPINS

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.imshow(raster[:100].T, cmap="binary", aspect="auto")
left.set(xlabel="step", ylabel="spin", title="The first steps, with up in black")
right.axline((0, 0), slope=1, color="grey", linewidth=1)
right.plot(truth.ravel(), inferred.ravel(), ".", markersize=3)
right.set(xlabel="true J", ylabel="inferred J", title=f"From {STEPS:,} steps")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "inferred.png")
