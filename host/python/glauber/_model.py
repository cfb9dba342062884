"""The `Model` class, which holds the user's own couplings and fields, and `read`, which makes one."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import warn
from ._flags import arguments, check_keywords, in_keywords, spelled
from ._options import Label, ReadOptions
from ._sources import is_sparse, load
from ._states import Sites, spin_values


class Model:
    """Couplings and fields on their fixed-point grid. `read` makes one, and any function takes it.

    Whatever its convention, it is presented as E = constant - sum_{i<j} J_ij s_i s_j - sum_i h_i s_i,
    with s = +1 or -1. For a QUBO, x = (1 + s) / 2. A directed model has no energy, and its J_ij
    acts on spin i, whichever way it was given.

    Attributes:
        spins: The number of spins.
        labels: Each spin's name, or None if they are just numbered.
        convention: What the source's values meant.
        is_directed: Whether it was read as a directed network.
        bits: The bits that each coupling takes.
        rounding_error: What the grid does to the worst site's local field, as a root mean square.
        notes: The assumptions that were made in reading.
        warnings: The signs that this may not be the model that was meant.
    """

    def __init__(
        self,
        native: _native.Model,
        labels: list[Label] | None,
        forced_bits: int | None,
        storage: str | None = None,
    ) -> None:
        self._native, self._forced_bits, self._storage = native, forced_bits, storage
        self.spins: int = native.spins
        self.labels: list[Label] | None = labels
        self.convention: str = native.convention
        self.is_directed: bool = native.is_directed
        self.bits: int = native.bits
        self.rounding_error: float = native.rounding_error
        self._summary, notes, warnings = native.reading()
        self.notes: list[str] = [spelled(note) for note in notes]
        self.warnings: list[str] = [spelled(warning) for warning in warnings]

    @property
    def couplings(self) -> NDArray[np.float64]:
        """A copy of the unrounded matrix J."""
        return self._native.couplings().reshape(self.spins, self.spins)

    @property
    def fields(self) -> NDArray[np.float64]:
        """A copy of the unrounded fields h."""
        return self._native.fields()

    def energy(self, spins: ArrayLike) -> Any:
        """The unrounded energy of a state of +1 and -1, or an array of them for a stack.

        If the objective is maximised, this is its negative.
        """
        states = spin_values(
            Sites(self._native, self.labels).aligned(spins, "the state"), "the state"
        )
        if states.shape[-1:] != (self.spins,):
            raise ValueError(
                f"an array of shape {states.shape} holds no state of {self.spins} spins"
            )
        return np.reshape(self._native.energies(states.ravel()), states.shape[:-1])[()]

    def __repr__(self) -> str:
        return spelled(self._summary)

    def __reduce__(self) -> tuple[Any, ...]:
        snapshot = self._native.snapshot(self._forced_bits)
        return _restored, (snapshot, self.labels, self._forced_bits, self._storage)


def _restored(
    snapshot: bytes, labels: list[Label] | None, forced_bits: int | None, storage: str | None = None
) -> Model:
    native = _native.Model.from_snapshot(snapshot)
    return Model(native.with_storage(storage) if storage else native, labels, forced_bits, storage)


def read(couplings: Any, **options: Unpack[ReadOptions]) -> Model:
    """Reads a model once, for any number of runs.

    Args:
        couplings: One of
            - the path of a file, in any format that the command reads;
            - the bytes of an image from `glauber export`;
            - a square array, or a SciPy sparse matrix, whose diagonal holds the fields;
            - a pandas DataFrame of that matrix, whose rows and columns are matched by name;
            - a networkx graph. Its couplings are the edges' `weight`, `bias` or `J`, or else 1,
              and its fields are the nodes' `bias` or `h`;
            - a dict from (i, j) to a coupling, and from i or (i, i) to a field;
            - a dimod BinaryQuadraticModel, or a BinaryPolynomial of degree 2 at most.
        convention: What the values mean. The default is "physics", E = -sum J s s - sum h s,
            unless the source says otherwise, as dimod's models do.
        directed: Read a directed network, in which the entry or edge (i, j) acts on i ("to-from")
            or on j ("from-to", as a networkx DiGraph means it).
        options: The command's other flags for a coupling file, and `bits`.

    Raises:
        ValueError, TypeError: If the source is not a model, or could mean two.
        MemoryError: If it would not fit.
    """
    check_keywords("read", options, ReadOptions.__annotations__)
    if isinstance(couplings, Model):
        given = [
            name
            for name, value in options.items()
            if value is not None and value is not False and name not in ("memory_limit", "storage")
        ]
        if given:
            raise ValueError(f"the model has been read already, so give {given[0]} to read()")
        if storage := options.get("storage"):
            with in_keywords():
                native = couplings._native.with_storage(storage)
            return Model(native, couplings.labels, couplings._forced_bits, storage)
        return couplings
    with in_keywords():
        native, labels = load(couplings, options, arguments("simulate", options))
    model = Model(
        native, labels, native.bits if options.get("bits") else None, options.get("storage")
    )
    # Two kinds of note show a likely mistake here. A dict of a QUBO is often meant as dimod would
    # take it, where (i, j) and (j, i) add. And a dimod model knows its own convention.
    is_suspect = {
        "mirrors_count_once": isinstance(couplings, Mapping) and not is_sparse(couplings),
        "convention_replaced": hasattr(couplings, "vartype"),
    }
    notes = zip(native.note_kinds, model.notes, strict=True)
    for warning in model.warnings + [note for kind, note in notes if is_suspect.get(kind)]:
        warn(warning)
    return model
