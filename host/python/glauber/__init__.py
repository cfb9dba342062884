"""Glauber dynamics of Ising models, with the Sherrington-Kirkpatrick spin glass first.

    >>> import glauber
    >>> result = glauber.simulate(spins=300, temperature=1.2, samples=2, sweeps=200, seed=4)
    >>> result.lag[:3]
    array([0, 1, 2])

Each function is the command of that name. Its keywords are the command's flags, and the attributes
of its result are the keys of the command's JSON. `Chains` are driven by hand, a `Sampler` replays
a microcontroller, and `glauber.ocean` has samplers for dimod.
"""

from ._chains import Chains, Moments
from ._commands import anneal, quench, simulate, solve, temper, theory
from ._errors import GlauberWarning, TooLargeError
from ._model import Model, read
from ._native import VERSION as __version__
from ._result import Record, Result
from ._sampler import Sampler

__all__ = [
    "Chains",
    "GlauberWarning",
    "Model",
    "Moments",
    "Record",
    "Result",
    "Sampler",
    "TooLargeError",
    "__version__",
    "anneal",
    "quench",
    "read",
    "simulate",
    "solve",
    "temper",
    "theory",
]
