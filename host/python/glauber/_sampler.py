"""The integer sampler that a device runs."""

from collections.abc import Callable
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._chains import given_or_generated, read_only
from ._flags import check_keywords, count, integer
from ._options import ModelOptions, Order, Rule
from ._sources import real
from ._states import spin_values

INT32 = np.iinfo(np.int32)


class Sampler:
    """The sampler of a microcontroller. After the same calls it has the device's state, to the bit.

    It starts as a C chain does, from random spins at T = 1, and its methods are the C functions of
    the same names. Couplings, fields and energies are integers that count `unit`s, and sites count
    from 0. A call that is refused changes nothing.

        >>> sampler = Sampler(spins=64, seed=1)
        >>> for _ in range(1600):
        ...     sampler.attempt(4)
        >>> sampler.sweeps, sampler.trajectory_hash
        (100, '719f5f666949f643')

    Args:
        couplings: An image from `glauber export`, as a path or as bytes. Anything else that `read`
            takes gets the integers that `export` would give it. Without it, the options generate
            a model.
        seed, sample, replica: The address, which chooses the random numbers. The first two also
            choose a generated model's couplings.
        fixed: Keep the couplings as a device keeps an image in flash. They then cannot change, and
            a save holds only their fingerprint. The trajectory is the same.
        options: The model options of `simulate`, such as `spins` or `bits`. With
            `storage="sparse"`, 32 bits or a sparse image, the couplings are fixed as that image's are.
    """

    # Without these, a misspelt setting such as `sampler.field = 1` would do nothing in silence.
    __slots__ = ("__weakref__", "_model", "_native")

    def __init__(
        self,
        couplings: Any = None,
        *,
        seed: int = 0,
        sample: int = 0,
        replica: int = 0,
        fixed: bool = False,
        **options: Unpack[ModelOptions],
    ) -> None:
        check_keywords("Sampler", options, ModelOptions.__annotations__)
        if not isinstance(fixed, bool | np.bool_):
            raise TypeError(f"fixed must be True or False, not {fixed!r}")
        address = _address(seed, sample, replica)
        kind = "computed" if options.get("computed") else "image" if fixed else "stored"
        self._model, _ = given_or_generated(couplings, options)
        self._native = _native.Sampler(self._model, address, kind)

    @classmethod
    def blank(
        cls, spins: int, bits: int = 8, *, seed: int = 0, sample: int = 0, replica: int = 0
    ) -> Self:
        """A sampler with a unit of 1 and couplings of 0, or at one bit of +1, to set or to learn."""
        sampler, address = cls.__new__(cls), _address(seed, sample, replica)
        sampler._model = _native.Model.blank(count("spins", spins, 32), count("bits", bits, 32))
        sampler._native = _native.Sampler(sampler._model, address, "stored")
        return sampler

    def attempt(
        self, attempts: int = 1, *, rule: Rule = "glauber", order: Order = "random"
    ) -> None:
        """Makes attempts. How they are sliced into calls does not change the trajectory.

        After Ctrl-C the sampler can go on, and `sweeps` and `attempts_left` say where it stands.
        """
        _run(self._native.attempt, count("attempts", attempts, 64), rule, order)

    def sweep(self, sweeps: int = 1, *, rule: Rule = "glauber", order: Order = "random") -> None:
        """Makes sweeps. If one is part done, finishing it counts as the first."""
        _run(self._native.sweep, count("sweeps", sweeps, 64), rule, order)

    def set_temperature(self, numerator: int, denominator: int = 1) -> None:
        """Sets the temperature to a ratio of integers, and ends any cooling. 1 / 0 is infinite."""
        self._native.set_temperature(
            count("numerator", numerator, 32), count("denominator", denominator, 32)
        )

    def cool_linear(self, hot: int, cold: int, denominator: int, sweeps: int) -> None:
        """Cools from hot / denominator to cold / denominator in equal steps, one after each sweep.

        This makes no attempts. The first of the next `sweeps` is hot, and the last is cold.
        """
        self._native.cool_linear(_ends(hot, cold, denominator), count("sweeps", sweeps, 32))

    def cool_geometric(self, hot: int, cold: int, denominator: int, millionths: int) -> None:
        """Like `cool_linear`, with each sweep at `millionths` of the temperature of the last."""
        ends = _ends(hot, cold, denominator)
        self._native.cool_geometric(ends, count("millionths", millionths, 32))

    @property
    def spins(self) -> NDArray[np.int8]:
        """A read-only copy of the spins, +1 or -1."""
        return read_only(self._native.spins())

    def set_spin(self, site: int, spin: int) -> None:
        """Sets a spin to +1 or -1. If it is clamped, it stays so."""
        self._native.set_spin(self._site(site), _spin(spin))

    @property
    def clamped(self) -> NDArray[np.bool_]:
        """Whether each spin is clamped."""
        return read_only(self._native.clamped())

    def clamp(self, site: int, spin: int) -> None:
        """Sets a spin, and holds it. Other clamps stay as they are."""
        self._native.clamp(self._site(site), _spin(spin))

    def release(self, site: int) -> None:
        """Lets a spin flip again."""
        self._native.release(self._site(site))

    def release_all(self) -> None:
        """Lets every spin flip again."""
        self._native.release(None)

    @property
    def fields(self) -> NDArray[np.int32]:
        """A read-only copy of the external fields."""
        return read_only(self._native.fields())

    @property
    def local_fields(self) -> NDArray[np.int32]:
        """A read-only copy of each spin's external field plus that of the other spins."""
        return read_only(self._native.local_fields())

    def set_field(self, site: int, field: int) -> None:
        """Sets one external field."""
        self._native.set_field(self._site(site), _level("field", field))

    def set_fields(self, fields: ArrayLike) -> None:
        """Sets every external field."""
        array = self._for_each_spin(real(fields, "the fields"), "the fields").astype(np.float64)
        for wrong in array[(array != np.round(array)) | (np.abs(array) > INT32.max)][:1]:
            _level("each field", float(wrong))
        self._native.set_fields(array.astype(np.int32))

    @property
    def couplings(self) -> NDArray[np.int32]:
        """A read-only copy of the matrix of couplings."""
        return read_only(self._native.couplings().reshape(self._model.spins, -1))

    def set_coupling(self, i: int, j: int, value: int) -> None:
        """Sets the coupling of two sites."""
        self._native.set_coupling(self._site(i), self._site(j), _level("value", value))

    def learn(self, pattern: ArrayLike, weight: int) -> None:
        """Hebb's rule: adds weight * p_i * p_j to every coupling, for a pattern of +1 and -1."""
        spins = self._for_each_spin(spin_values(pattern, "the pattern"), "the pattern")
        self._native.learn(spins, _level("weight", weight))

    def save(self) -> bytes:
        """All of the state, a half-made sweep included, in the bytes that a device would save."""
        return self._native.save()

    def restore(self, saved: bytes | bytearray | memoryview) -> None:
        """Goes on from a save of this model, whether a device or `save` wrote it.

        The sampler takes the saved address, and becomes `fixed` or not as the saved one was. The
        bytes may go on beyond the save, as a page of flash does.
        """
        if not isinstance(saved, bytes | bytearray | memoryview):
            raise TypeError(f"a save is bytes, not a {type(saved).__name__}")
        self._native.restore(bytes(saved))

    @property
    def unit(self) -> float:
        """The energy that the integer 1 stands for."""
        return self._native.unit()

    @property
    def bits(self) -> int:
        """The bits that each coupling takes."""
        return self._model.bits

    @property
    def fixed(self) -> bool:
        """Whether the couplings cannot change, so that a save holds only their fingerprint."""
        return self._native.is_fixed()

    @property
    def energy(self) -> int:
        """The exact -sum_{i<j} J_ij s_i s_j - sum_i h_i s_i, in units."""
        return self._native.energy()

    @property
    def sweeps(self) -> int:
        """The whole sweeps made."""
        return self._native.sweeps()

    @property
    def flips(self) -> int:
        """The attempts that flipped a spin."""
        return self._native.flips()

    @property
    def attempts_left(self) -> int:
        """The attempts that are left of the current sweep."""
        return self._native.attempts_left()

    @property
    def is_cooling(self) -> bool:
        """Whether a cooling has sweeps left to make."""
        return self._native.is_cooling()

    @property
    def trajectory_hash(self) -> str:
        """A hash of the spins after every sweep, as a device and `simulate` report it."""
        return f"{self._native.trajectory_hash():016x}"

    def _site(self, site: int) -> int:
        return integer("a site", site, 0, self._model.spins - 1)

    def _for_each_spin(self, array: NDArray[Any], what: str) -> NDArray[Any]:
        if array.shape != (self._model.spins,):
            raise ValueError(f"the shape of {what} is {array.shape}, for {self._model.spins} spins")
        return array

    def __reduce__(self) -> str:
        raise TypeError("a Sampler cannot be pickled or copied: use `save` and `restore`")

    def __repr__(self) -> str:
        return f"<Sampler: {self._model.spins} spins, {self.bits}-bit, {self.sweeps} sweeps>"


def _run(call: Callable[[int, str, str], int], amount: int, rule: Rule, order: Order) -> None:
    """Each native call is short, so that Python sees Ctrl-C between two of them."""
    while amount := amount - call(amount, str(rule), str(order)):
        pass


def _address(seed: int, sample: int, replica: int) -> tuple[int, int, int]:
    return count("seed", seed, 64), count("sample", sample, 32), count("replica", replica, 32)


def _ends(hot: int, cold: int, denominator: int) -> tuple[int, int, int]:
    return count("hot", hot, 32), count("cold", cold, 32), count("denominator", denominator, 32)


def _level(name: str, value: float) -> int:
    return integer(name, value, -INT32.max, INT32.max)


def _spin(spin: int) -> int:
    if spin not in (1, -1):
        raise ValueError(f"a spin must be +1 or -1, not {spin!r}")
    return int(spin)
