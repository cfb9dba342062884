"""The inverse temperatures that the arguments of Ocean's annealer stand for.

The last bits of NumPy's and Python's `exp` and `log` depend on the CPU and the system. The native
ones are used here, so that a seed gives the same reads on any machine.
"""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._errors import warn
from .._sources import Terms, dimod_terms

USUAL_SWEEPS = 1000
# The chance that the last sweep turns over one of the most loosely held spins.
EXCITATION = 0.01


def default_beta_range(bqm: Any) -> list[float]:
    """The range of a schedule that is given none, as dwave-samplers chooses it.

    At the hot end, a flip against every bias of a spin is accepted half the time. At the cold end,
    flips against the smallest bias alone are rare. Unlike dwave-samplers, this passes over a bias
    that is only the rounding error of terms that cancel.
    """
    spin_model = bqm.change_vartype("SPIN", inplace=False)
    return beta_range_of(dimod_terms(spin_model, list(bqm.variables)), bqm.dtype)


def beta_range_of(terms: Terms, dtype: np.dtype[Any]) -> list[float]:
    """The same for the terms of a spin model, whose biases were held in this type."""
    rows, columns, values = terms
    sizes = np.abs(values)
    loads = np.bincount(rows, sizes) + np.bincount(columns, sizes * (rows != columns))
    sizes[_residues(terms, sizes, loads, dtype)] = 0
    smallest = sizes.min(where=sizes > 0, initial=math.inf)
    if smallest == math.inf:
        warn(
            "All bqm biases are zero, so every state has one energy. The beta range is set to [0.1, 1]"
        )
        return [0.1, 1]
    is_smallest = sizes == smallest
    loosest = len({*rows[is_smallest].tolist(), *columns[is_smallest].tolist()})
    return [_native.log(2) / (2 * loads.max()), _native.log(loosest / EXCITATION) / (2 * smallest)]


def _residues(
    terms: Terms, sizes: NDArray[np.float64], loads: NDArray[Any], dtype: np.dtype[Any]
) -> NDArray[np.intp]:
    """The places of the terms that are within the rounding error of the sums at their spins.

    The field of a QUBO's spin is such a sum, so -0.2 / 2 + 0.1 / 4 + 0.3 / 4 leaves 1e-17 and not 0.
    """
    rows, columns, _ = terms
    spins, double = len(loads), np.finfo(np.float64).eps
    # Only the fields are summed in the model's own type, whose error may exceed a true coupling.
    places = np.flatnonzero((rows == columns) | (sizes <= spins * double * loads.max(initial=0)))
    i, j, sizes = rows[places], columns[places], sizes[places]
    step = np.where(i == j, np.finfo(dtype).eps if dtype.kind == "f" else double, double)
    # The errors of a sum's terms mostly cancel, unless the terms are equal.
    share = step * math.sqrt(spins) + double * spins
    # Whole biases give exact quarters, however large the others are.
    is_residue = (sizes <= share * np.minimum(loads[i], loads[j])) & (sizes % 0.25 != 0)
    return np.extract(is_residue, places)


def check_sweeps_per_beta(sweeps_per_beta: Any) -> None:
    if not isinstance(sweeps_per_beta, Integral):
        raise TypeError(
            f"'num_sweeps_per_beta' should be a positive integer, not {sweeps_per_beta!r}"
        )
    if not 1 <= int(sweeps_per_beta) < 2**63:
        raise ValueError(
            f"'num_sweeps_per_beta' should be a positive integer, not {sweeps_per_beta}"
        )


def custom(
    schedule: Any, beta_range: Any, sweeps: int | None, sweeps_per_beta: int
) -> NDArray[np.float64]:
    if schedule is None:
        raise ValueError("'beta_schedule' must be provided when 'beta_schedule_type' is 'custom'")
    try:
        betas = np.array(schedule, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"'beta_schedule' must be a sequence of numbers: {error}") from None
    if betas.ndim != 1 or betas.size == 0:
        raise ValueError("'beta_schedule' must be a sequence of one or more numbers")
    if sweeps is not None and sweeps != len(betas) * sweeps_per_beta:
        raise ValueError(
            f"'num_sweeps' should be None, or the {len(betas) * sweeps_per_beta} that "
            f"'beta_schedule' and 'num_sweeps_per_beta' give, not {sweeps}"
        )
    if beta_range is not None and (beta_range[0], beta_range[-1]) != (betas[0], betas[-1]):
        raise ValueError("'beta_range' should be None, or the two ends of 'beta_schedule'")
    if not (betas >= 0).all():
        raise ValueError("'beta_schedule' cannot include negative values, or NaN")
    return betas


def steps(sweeps: Any, sweeps_per_beta: int) -> int:
    count, rest = divmod(USUAL_SWEEPS if sweeps is None else sweeps, sweeps_per_beta)
    if rest != 0 or count < 0:
        raise ValueError(
            "'num_sweeps' must be a non-negative value divisible by 'num_sweeps_per_beta'"
        )
    _native.check_memory("the schedule", min(32 * int(count), 2**63))
    return count


def interpolated(kind: str, beta_range: Any, count: int) -> NDArray[np.float64]:
    if len(beta_range) != 2 or min(beta_range) < 0 or any(map(math.isnan, beta_range)):
        raise ValueError(
            "'beta_range' should be two numbers that are not negative: the first beta and the last"
        )
    first, last = map(float, beta_range)
    if count == 1:
        return np.array([last])
    if kind not in ("linear", "geometric"):
        raise ValueError(f"'beta_schedule_type' is 'linear', 'geometric' or 'custom', not {kind!r}")
    if kind == "geometric" and min(first, last) == 0:
        raise ValueError("'beta_range' must contain non-zero values for a geometric schedule")
    if math.inf in (first, last):
        betas = np.full(count, math.inf)
    elif kind == "linear":
        betas = np.linspace(first, last, count)
    else:
        betas = _native.exp(np.linspace(_native.log(first), _native.log(last), count))
    betas[:1], betas[-1:] = first, last
    return betas
