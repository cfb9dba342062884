"""Problems to anneal: a file for glauber, and the same model for dwave-samplers."""

import itertools
from pathlib import Path

import dimod
import numpy as np

from common import WORK, Failure, glauber

# The factors of diagonal and off-diagonal values in the energy, and the kind of variable.
CONVENTIONS = {
    "physics": (-1, -1, "SPIN"),
    "plus": (1, 1, "SPIN"),
    "maxcut": (1, 1, "SPIN"),
    "qubo": (1, 1, "BINARY"),
    "quadratic": (1, 2, "BINARY"),
}


class Instance:
    """`optimum` is a cut for maxcut and otherwise an energy. Without it, the best found counts."""

    def __init__(self, name, path, convention, optimum=None):
        self.name, self.path, self.convention = name, Path(path).resolve(), convention
        probe = self.anneal(sweeps=1, restarts=1)
        self.spins = len(probe["spins"])
        self.temperatures = [probe["parameters"][f"{end}_temperature"] for end in ("start", "end")]
        self.model = read_model(self.path, convention, self.spins)
        if not same(self.model.energy(dict(enumerate(probe["spins"]))), probe["energy"]):
            raise Failure(f"{path}: this script and glauber read different models from it")
        self.optimum = optimum
        self.uncut = probe["energy"] + 2 * probe["cut"] if convention == "maxcut" else None
        if optimum is not None and convention == "maxcut":
            self.optimum = self.uncut - 2 * optimum

    def as_target(self, energy):
        return energy if self.uncut is None else (self.uncut - energy) / 2

    def anneal(self, **options):
        return glauber("anneal", self.path, convention=self.convention, **options)


def same(energies, energy):
    return np.isclose(energies, energy, rtol=1e-11, atol=0)


def read_terms(path):
    """(i, j, value) from an NPY or NPZ matrix, or from `i j w` lines after an optional `n m` header."""
    content = path.read_bytes()
    if content.startswith((b"\x93NUMPY", b"PK")):
        matrix = np.load(path)
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix[matrix.files[0]]
        upper = np.triu(matrix if np.triu(matrix, 1).any() else matrix.T)
        return [(int(i), int(j), float(upper[i, j])) for i, j in zip(*np.nonzero(upper))]
    lines = [words for line in content.splitlines() if (words := line.split(b"#")[0].split())]
    has_header = len(lines[0]) == 2 or lines[0][2].isalpha()
    terms = [(int(i), int(j), float(value)) for i, j, value in lines[has_header:]]
    base = int(has_header or all(i and j for i, j, _ in terms))
    return [(i - base, j - base, value) for i, j, value in terms]


def read_model(path, convention, spins):
    try:
        terms = read_terms(path)
    except (ValueError, IndexError) as error:
        raise Failure(f"{path}: this script reads only edge lists and NPY ({error})") from None
    linear, quadratic, kind = CONVENTIONS[convention]
    model = dimod.BinaryQuadraticModel(spins, kind)
    for i, j, value in terms:
        if i == j:
            model.add_linear(i, linear * value)
        elif value:
            model.add_quadratic(i, j, quadratic * value)
    return model.change_vartype("SPIN")


def generated(random):
    """Dense and sparse, with even and uneven weights."""

    def pairs(spins):
        return itertools.combinations(range(spins), 2)

    def gaussian(scale):
        return round(scale * random.standard_normal())

    sites = np.arange(5**3).reshape(5, 5, 5)
    bonds = [pair for axis in range(3) for pair in zip(sites.flat, np.roll(sites, 1, axis).flat)]
    qubo = [*pairs(200), *((i, i) for i in range(200))]
    for name, convention, terms in [
        ("SK, ±1", "plus", [(i, j, random.choice([-1, 1])) for i, j in pairs(200)]),
        ("SK, Gaussian", "plus", [(i, j, gaussian(25)) for i, j in pairs(300)]),
        ("max-cut, 10% dense", "maxcut", [(*p, 1) for p in pairs(300) if random.random() < 0.1]),
        ("QUBO, dense", "qubo", [(i, j, gaussian(25)) for i, j in qubo]),
        ("cubic lattice, Gaussian", "plus", [(i, j, gaussian(1000)) for i, j in bonds]),
    ]:
        path = WORK / "instance.txt"
        path.write_text("".join(f"{i + 1} {j + 1} {value}\n" for i, j, value in terms))
        yield Instance(name, path, convention)
