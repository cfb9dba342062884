"""Replicas to drive by hand."""

from collections.abc import Callable
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._commands import pattern_rows, without_arrays
from ._errors import warn
from ._flags import arguments, check_keywords, count, in_keywords
from ._model import read
from ._options import Label, ModelOptions, Order, ReadOptions, Rule, State
from ._progress import shown
from ._sources import real
from ._states import Sites

# This many replicas are taken to be there for an average. If they are read within this many sweeps
# of a change, that average is taken to be of a transient, since equilibrium would need longer.
MANY_REPLICAS, TRANSIENT_SWEEPS = 8, 10


class Moments(NamedTuple):
    """Means over the measured sweeps of all the replicas."""

    mean_spin: NDArray[np.float64]
    """<s_i>"""
    mean_product: NDArray[np.float64]
    """The matrix <s_i s_j>"""
    states: int
    """The number of states, which are not independent."""


def given_or_generated(
    couplings: Any, options: ModelOptions
) -> tuple[_native.Model, list[Label] | None]:
    """The model of these couplings, or else the one that the options generate, with its labels."""
    with in_keywords():
        if couplings is None:
            words = arguments("simulate", without_arrays(options))
            return _native.Model.generated(pattern_rows(options.get("patterns")), words), None
        if wrong := options.keys() - ReadOptions.__annotations__.keys():
            raise ValueError(f"{min(wrong)} is for a generated model, not for given couplings")
        model = read(couplings, **options)  # type: ignore[misc]
        return model._native, model.labels


def _number(temperature: Any) -> float:
    if np.ndim(temperature) != 0:
        raise TypeError("the temperature must be one number")
    return float(real(temperature, "the temperature"))


class Chains:
    """One chain, or several replicas of one sample, to drive by hand.

    Left alone, they follow the trajectories of `simulate` with the same seed.

        >>> chains = Chains(spins=64, temperature=1, seed=1)
        >>> chains.sweep(100)
        >>> chains.trajectory_hash
        '719f5f666949f643'

    Setting spins or clamps reads every coupling again, which costs some sweeps. So does setting the
    fields for the first time, or to values that need another grid.

    Args:
        couplings: Anything that `read` takes. Without it, the options generate a model.
        temperature: From 0 to infinity.
        replicas: Their number. Arrays then have a row for each; by default there is one chain,
            and no such axis.
        seed, sample: They choose the random numbers, and a generated model's couplings.
        rule, order: The dynamics.
        independent_sites: Give each replica its own random order of sites, which is slower. They
            otherwise share one. That is harmless in equilibrium, but a transient that is averaged
            over them is that of one order, however many they are. Unless this is given as True or
            False, reading 8 or more replicas within 10 sweeps of a change warns of that, once.
        options: The model options of `simulate`, such as `spins` or `convention`.

    Attributes:
        labels: Each spin's name, or None if they are just numbered.
    """

    # Without these, a misspelt setting such as `chains.field = 1` would do nothing in silence.
    __slots__ = (
        "__weakref__",
        "_changed_at",
        "_may_mislead",
        "_native",
        "_replicas",
        "_sites",
        "_warned",
        "labels",
    )

    def __init__(
        self,
        couplings: Any = None,
        *,
        temperature: float = 1.0,
        replicas: int | None = None,
        seed: int = 0,
        sample: int = 0,
        rule: Rule = "glauber",
        order: Order = "random",
        independent_sites: bool | None = None,
        **options: Unpack[ModelOptions],
    ) -> None:
        check_keywords("Chains", options, ModelOptions.__annotations__)
        if not isinstance(independent_sites, bool | np.bool_ | None):
            raise TypeError(f"independent_sites must be True or False, not {independent_sites!r}")
        self._replicas = None if replicas is None else count("replicas", replicas, 32)
        address = count("seed", seed, 64), count("sample", sample, 32)
        native, labels = given_or_generated(couplings, options)
        self._sites = Sites(native, labels)
        rows = 1 if self._replicas is None else self._replicas
        self._native = _native.Chains(
            native,
            _number(temperature),
            rows,
            address,
            (str(rule), str(order), bool(independent_sites)),
        )
        self._warned: set[str] = set()
        is_random = str(order).lower() == "random"
        self._may_mislead = independent_sites is None and is_random and rows >= MANY_REPLICAS
        self._changed_at = 0
        self.labels: list[Label] | None = self._sites.labels

    def sweep(
        self,
        sweeps: int = 1,
        *,
        measure: bool = False,
        progress: bool | Callable[[float], object] = False,
    ) -> None:
        """Makes sweeps. With `measure`, the state after each goes into the `moments`.

        After Ctrl-C the chains stand at the end of a sweep, and can go on.
        """
        sweeps, made = count("sweeps", sweeps, 64), 0
        for kind, warning in self._native.warnings():
            # A loop that cools the chains would otherwise warn again at each temperature.
            if kind not in self._warned:
                self._warned.add(kind)
                warn(warning)
        with shown(progress) as show:
            while (made := made + self._native.sweep(sweeps - made, bool(measure))) < sweeps:
                if show:
                    show(made / sweeps)

    @property
    def temperature(self) -> float:
        """It may be set between any two sweeps."""
        return self._native.temperature()

    @temperature.setter
    def temperature(self, temperature: float) -> None:
        before = self.temperature
        self._native.set_temperature(_number(temperature))
        if self.temperature != before:
            self._changed_at = self.sweeps

    @property
    def spins(self) -> NDArray[np.int8]:
        """A read-only copy of the spins, +1 or -1. Assign a state to set those that are free."""
        self._warn_of_transient()
        spins = self._native.spins()
        return read_only(spins.reshape(self._replicas, -1) if self._replicas else spins)

    @spins.setter
    def spins(self, spins: State) -> None:
        self._native.set_spins(self._sites.state(spins, self._replicas).ravel())
        self._changed_at = self.sweeps

    @property
    def fields(self) -> NDArray[np.float64]:
        """A read-only copy of the h in E = ... - sum h_i s_i, whatever the model's convention.

        Assign an array, a Series by label, or one number for all the spins, to replace them. The
        model then goes on the finest grid that it needs, whatever `bits` was.
        """
        return read_only(self._native.fields())

    @fields.setter
    def fields(self, fields: ArrayLike) -> None:
        array = real(self._sites.aligned(fields, "the fields"), "the fields")
        if array.shape not in [(), (self._sites.spins,)]:
            raise ValueError(
                f"the shape of the fields is {array.shape}, for {self._sites.spins} spins"
            )
        if not np.isfinite(array).all():
            raise ValueError("the fields must be finite numbers")
        self._warned.clear()
        self._native.set_fields(np.full(self._sites.spins, array, np.float64))
        self._changed_at = self.sweeps

    @property
    def energy(self) -> Any:
        """The energy in the unrounded model, or an array with that of each replica."""
        self._warn_of_transient()
        energies = self._native.energies()
        return energies if self._replicas else float(energies[0])

    def clamp(self, spins: State) -> None:
        """Holds some spins, and releases all the others.

        Args:
            spins: A dict or a Series of spins by label, or an array with 0 for each free spin.
                Without labels, the keys are positions from 0. Replicas may hold different values,
                but at the same sites.
        """
        self._native.clamp(self._sites.clamps(spins, self._replicas).ravel())
        self._changed_at = self.sweeps

    def release(self) -> None:
        """Lets every spin flip again."""
        self.clamp({})

    def moments(self, *, clear: bool = False) -> Moments:
        """The means over the sweeps that were measured. `clear` then forgets those."""
        states, spins, products = self._native.moments()
        self._warn_of_transient()
        if clear:
            self._native.clear_moments()
        return Moments(spins, products.reshape(len(spins), -1), states)

    @property
    def sweeps(self) -> int:
        """The sweeps made."""
        return self._native.sweeps()

    @property
    def trajectory_hash(self) -> str:
        """A hash of the spins after every sweep, as `simulate` reports it."""
        return f"{self._native.trajectory_hash():016x}"

    def _warn_of_transient(self) -> None:
        if self._may_mislead and 0 < self.sweeps - self._changed_at < TRANSIENT_SWEEPS:
            self._may_mislead = False
            warn(
                "the replicas share one order of sites, so their mean this soon after a change is "
                "the transient of that order, however many they are. Give `independent_sites=True` "
                "to average over orders, or False if you do not average a transient"
            )

    def __reduce__(self) -> str:
        raise TypeError("Chains cannot be pickled or copied: keep their `spins` instead")

    def __repr__(self) -> str:
        replicas = f"{self._replicas} replicas of " if self._replicas else ""
        return f"<Chains: {replicas}{self._sites.spins} spins, T = {self.temperature}, {self.sweeps} sweeps>"


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Locks a copy, so that changing an entry is an error and not silently without effect."""
    array.flags.writeable = False
    return array
