"""The figure of Szamel's 1997 paper: C(t) of the SK model at T_c, simulated and in three theories.

python paper_figure.py [FIGURE.png]
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np

import glauber

THEORIES = {
    "ks": "Kirkpatrick and Sherrington",
    "zeroth": "zeroth order",
    "first": "first order",
}

# At T_c these lags are too few for the integrated time, which the figure does not use.
warnings.filterwarnings("ignore", "the integrated time")
# The paper has 10,000 spins, which takes minutes.
run = glauber.simulate(
    spins=2000, temperature=1, samples=16, equilibrate=1000, sweeps=4000, max_lag=20, progress=True
)
figure, axes = plt.subplots(layout="constrained")
label = f"simulation, N = {run.parameters.spins:,}"
axes.errorbar(run.lag, run.correlation, run.stderr, fmt="ko", markersize=3, label=label)
for order, name in THEORIES.items():
    curve = glauber.theory(order=order, temperature=1, times=np.linspace(0, 20, 101))
    axes.plot(curve.time, curve.correlation, label=name)
    print(f"C(20) = {curve.correlation[-1]:.3f}  {name}")
print(f"C(20) = {run.correlation[20]:.3f}  {label}, with an error of {run.stderr[20]:.3f}")
axes.set(xlabel="t (sweeps)", ylabel="C(t)", xlim=(0, 20), ylim=(0, 1))
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "correlation.png")
