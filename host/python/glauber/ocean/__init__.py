"""Samplers for D-Wave's Ocean. They need dimod: `pip install glauber[dimod]`.

    from glauber.ocean import SimulatedAnnealingSampler  # and not from dwave.samplers

Storage is dense: N variables take up to 6 N^2 bytes, however few interactions they have, and each
flip takes time in proportion to N. On large sparse graphs dwave-samplers is the better choice.
"""

try:
    import dimod  # noqa: F401
except ImportError as error:
    raise ImportError("glauber.ocean needs dimod: pip install 'glauber[dimod]'") from error

from ._annealing import SimulatedAnnealingSampler
from ._schedule import default_beta_range
from ._solving import SolveSampler

Neal = SimulatedAnnealingSampler

__all__ = ["Neal", "SimulatedAnnealingSampler", "SolveSampler", "default_beta_range"]
