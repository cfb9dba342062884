"""States and clamps, from arrays and from dicts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._options import Label
from ._sources import real


def spin_values(values: Any, what: str, allows_zero: bool = False) -> NDArray[np.int8]:
    array = real(values, what)
    is_wrong = (array != 1) & (array != -1) & ((array != 0) | (not allows_zero))
    if is_wrong.any():
        allowed = "+1, -1 or 0" if allows_zero else "+1 or -1"
        raise ValueError(f"{what} holds {array[is_wrong].flat[0]}, which is not {allowed}")
    return np.array(array, np.int8, order="C")


class Sites:
    """What a model calls its spins and their values."""

    def __init__(self, spins: int, labels: list[Label] | None = None, binary: bool = False) -> None:
        self.spins, self.is_binary = spins, binary
        self.labels = labels

    def state(self, values: Any, rows: int | None = None) -> NDArray[np.int8]:
        state = self._array(values, "the state", rows)
        if self.is_binary and not isinstance(values, Mapping) and state.min() == 0:
            return np.where(state > 0, 1, -1).astype(np.int8)
        if not state.all():
            raise ValueError("the state must give +1 or -1 for every spin")
        return state

    def clamps(self, values: Any, rows: int | None = None) -> NDArray[np.int8]:
        """+1 or -1 for each clamped spin, and 0 for each free one."""
        clamps = self._array(values, "the clamps", rows)
        if self.is_binary and not isinstance(values, Mapping) and clamps.min() == 0 < clamps.max():
            raise ValueError(
                "a 0 leaves its variable free, but in a QUBO it may be meant as x = 0. "
                "Give a dict of the clamped variables instead"
            )
        return clamps

    def _array(self, values: Any, what: str, rows: int | None) -> NDArray[np.int8]:
        """One row of values or, if `rows` is given, perhaps that many."""
        if isinstance(values, Mapping):
            values = self._by_label(values, what, rows)
        array = spin_values(values, what, allows_zero=True)
        if array.shape not in [(self.spins,), (rows, self.spins)]:
            raise ValueError(f"the shape of {what} is {array.shape}, for {self.spins} spins")
        return array

    def _by_label(self, values: Mapping[Any, Any], what: str, rows: int | None) -> NDArray[np.int8]:
        sites = {label: site for site, label in enumerate(self.labels or range(self.spins))}
        array = np.zeros((rows or 1, self.spins), np.int8)
        for label, value in values.items():
            if label not in sites:
                raise ValueError(f"the model has no variable {label!r}")
            spins = spin_values(value, what, allows_zero=self.is_binary)
            if spins.shape not in [(), (rows,)]:
                raise ValueError(f"{label!r} has values of shape {spins.shape}")
            array[:, sites[label]] = np.where(spins > 0, 1, -1)
        return array if rows else array[0]
