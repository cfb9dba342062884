"""States, clamps and fields, from arrays, dicts and pandas objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._options import Label
from ._sources import is_a, real


def spin_values(values: Any, what: str, allows_zero: bool = False) -> NDArray[np.int8]:
    array = real(values, what)
    is_wrong = (array != 1) & (array != -1) & ((array != 0) | (not allows_zero))
    if is_wrong.any():
        allowed = "+1, -1 or 0" if allows_zero else "+1 or -1"
        raise ValueError(f"{what} holds {array[is_wrong].flat[0]}, which is not {allowed}")
    return np.array(array, np.int8, order="C")


class Sites:
    """What a model calls its spins and their values.

    Attributes:
        warnings: The doubts about which spins were meant. Each is issued once.
    """

    def __init__(self, model: _native.Model, labels: list[Label] | None = None) -> None:
        self.spins, self.is_binary, self.labels = model.spins, model.is_binary, labels
        self._texts, self._is_array = model.labels, model.is_array
        self._counts_from_1 = model.first_site == 1
        self.warnings: list[str] = []

    def state(self, values: Any, rows: int | None = None) -> NDArray[np.int8]:
        state = self._array(self.aligned(values, "the state"), "the state", rows)
        if self.is_binary and not isinstance(values, Mapping) and state.min() == 0:
            return np.where(state > 0, 1, -1).astype(np.int8)
        if not state.all():
            raise ValueError("the state must give +1 or -1 for every spin")
        return state

    def clamps(self, values: Any, rows: int | None = None) -> NDArray[np.int8]:
        """+1 or -1 for each clamped spin, and 0 for each free one."""
        if self.is_binary and is_a(values, "pandas", "Series") and len(values) < self.spins:
            # As in a dict, the free variables are left out, so a 0 is x = 0.
            values = values.astype(float).replace(0, -1)
        aligned = self.aligned(values, "the clamps", is_partial=True)
        clamps = self._array(aligned, "the clamps", rows)
        is_array = not isinstance(values, Mapping)
        if self.is_binary and is_array and np.asarray(values).min(initial=1) == 0 < clamps.max():
            raise ValueError(
                "a 0 leaves its variable free, but in a QUBO it may be meant as x = 0. "
                "Give a dict of the clamped variables instead"
            )
        return clamps

    def aligned(self, values: Any, what: str, is_partial: bool = False) -> Any:
        """Puts a Series, or the columns of a DataFrame, in the order of the spins.

        If `is_partial`, a spin that is not named gets 0. Values without names come back as they are.
        """
        if isinstance(values, list | tuple) and values and _has_names(values[0]):
            return [self.aligned(row, what, is_partial) for row in values]
        if not _has_names(values):
            return values
        names, array = list(values.keys()), real(values.to_numpy(), what)
        known, is_whole = self._known(), len(names) == self.spins
        if is_whole and self._counts_from_1 and set(names) == set(range(1, self.spins + 1)):
            # Only the file's own numbers run from 1 to N.
            names = [name - 1 for name in names]
        elif is_whole and not all(name in known for name in names):
            if names == list(range(self.spins)):
                return array
            if not self.labels:
                self._warn(
                    f"the model has no labels, so the names in {what} are not used, and the "
                    "values are read in their order. If that is meant, pass `.to_numpy()`"
                )
                return array
        sites = self._find(names)
        if len(set(sites)) < len(sites):
            raise ValueError(f"a variable is named twice in {what}")
        if not (is_whole or is_partial):
            raise ValueError(f"only {len(names)} of the {self.spins} variables are named in {what}")
        ordered = np.zeros((*array.shape[:-1], self.spins), array.dtype)
        ordered[..., sites] = array
        return ordered

    def _array(self, values: Any, what: str, rows: int | None) -> NDArray[np.int8]:
        """One row of values or, if `rows` is given, perhaps that many."""
        if isinstance(values, Mapping):
            values = self._by_label(values, what, rows)
        array = spin_values(values, what, allows_zero=True)
        if array.shape not in [(self.spins,), (rows, self.spins)]:
            raise ValueError(f"the shape of {what} is {array.shape}, for {self.spins} spins")
        return array

    def _by_label(self, values: Mapping[Any, Any], what: str, rows: int | None) -> NDArray[np.int8]:
        array = np.zeros((rows or 1, self.spins), np.int8)
        for site, (label, value) in zip(self._find(list(values)), values.items(), strict=True):
            spins = spin_values(value, what, allows_zero=self.is_binary)
            if spins.shape not in [(), (rows,)]:
                raise ValueError(f"{label!r} has values of shape {spins.shape}")
            array[:, site] = np.where(spins > 0, 1, -1)
        return array if rows else array[0]

    def _known(self) -> dict[Any, int]:
        """The site for each key, which is a position, a label, or a label's text in files."""
        texts = {text: site for site, text in enumerate(self._texts)}
        # A file's labels are text even where they are numbers, as pandas would read them.
        numbers = {int(text): site for text, site in texts.items() if text.isdecimal()}
        # A DataFrame is also an array, whose spins have positions unless its labels are numbers.
        is_array = (
            self._is_array and not numbers and all(isinstance(it, str) for it in self.labels or [])
        )
        positions = {site: site for site in range(self.spins) if is_array or not self.labels}
        labels = {label: site for site, label in enumerate(self.labels or [])}
        return positions | numbers | texts | labels

    def _find(self, keys: list[Any]) -> list[int]:
        known = self._known()
        base = "keys are positions, which count from 0, although the model's file counts from 1"
        for key in keys:
            if key not in known:
                cause = f": {base}" if self._counts_from_1 else ""
                raise ValueError(f"the model has no variable {key!r}{cause}")
        sites = [known[key] for key in keys]
        # A key of 0 shows that positions are meant, since the file has no such spin.
        if self._counts_from_1 and sites and min(sites) > 0:
            self._warn(
                f"{base}, so the key 1 is the file's spin 2. A clamp file goes by the file's "
                "numbers, and an array with 0 for each free spin leaves no doubt"
            )
        return sites

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            warn(warning)


def _has_names(values: Any) -> bool:
    return is_a(values, "pandas", "Series") or is_a(values, "pandas", "DataFrame")
