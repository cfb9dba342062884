"""Generated problems of the kinds that `solve` is tuned and compared on: graphs, and QUBOs with penalties."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

Random = np.random.Generator


class Problem(NamedTuple):
    """The terms of an energy to minimise: over spins for a graph, and otherwise over 0 and 1."""

    is_graph: bool
    terms: dict[tuple[int, int], float]
    offset: float = 0

    def write(self, path: Path) -> None:
        header = f"# vartype={'SPIN' if self.is_graph else 'BINARY'}\n# offset : {self.offset}\n"
        path.write_text(header + "".join(f"{i} {j} {it}\n" for (i, j), it in self.terms.items()))


def graph(edges: Iterable[tuple[int, int]], weight: Callable[[], float]) -> Problem:
    return Problem(True, {(min(edge), max(edge)): weight() for edge in edges if edge[0] != edge[1]})


def torus(random: Random, side: int, dimensions: int, is_gaussian: bool = False) -> Problem:
    sites = np.arange(side**dimensions).reshape([side] * dimensions)
    shifted = (np.roll(sites, 1, axis).ravel().tolist() for axis in range(dimensions))
    edges = (edge for others in shifted for edge in enumerate(others))
    return graph(
        edges, lambda: round(random.normal(), 5) if is_gaussian else random.choice([-1, 1])
    )


def random_graph(random: Random, nodes: int, degree: float) -> Problem:
    """Nodes that get no edge are left out."""
    ends = random.integers(nodes, size=(int(nodes * degree / 2), 2))
    ends = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
    return graph(((i, j) for i, j in ends.tolist()), lambda: 1)


def planar_graphs(random: Random, nodes: int) -> Problem:
    """The union of two triangulations, each grown by putting nodes into random faces."""
    edges = [(0, 1), (0, 2), (1, 2)]
    for _ in range(2):
        faces = [(0, 1, 2)] * 2
        for node in range(3, nodes):
            corners = faces.pop(random.integers(len(faces)))
            edges += [(corner, node) for corner in corners]
            faces += [(a, b, node) for a, b in combinations(corners, 2)]
    return graph(edges, lambda: 1)


class Qubo:
    def __init__(self) -> None:
        self.terms: dict[tuple[int, int], float] = defaultdict(int)
        self.offset = 0.0

    def add(self, i: int, j: int, value: float) -> None:
        self.terms[min(i, j), max(i, j)] += value

    def require(self, weights: dict[int, int], total: int, penalty: float) -> None:
        """Adds the penalty times the square of the weighted sum's distance from the total."""
        self.offset += penalty * total**2
        for i, weight in weights.items():
            self.add(i, i, penalty * weight * (weight - 2 * total))
        for i, j in combinations(weights, 2):
            self.add(i, j, 2 * penalty * weights[i] * weights[j])

    def require_permutation(self, size: int, penalty: float) -> None:
        for line in range(size):
            self.require({line * size + k: 1 for k in range(size)}, 1, penalty)
            self.require({k * size + line: 1 for k in range(size)}, 1, penalty)

    def problem(self) -> Problem:
        return Problem(False, self.terms, self.offset)


def tour(random: Random, cities: int, stiffness: int = 1) -> Problem:
    """A variable for each city at each step. The cities lie in a square of side 100."""
    places, qubo = random.uniform(0, 100, (cities, 2)), Qubo()
    distances = np.linalg.norm(places[:, None] - places, axis=2).round().astype(int).tolist()
    qubo.require_permutation(cities, stiffness * (max(map(max, distances)) + 1))
    for a, b, step in product(range(cities), repeat=3):
        if a != b:
            qubo.add(a * cities + step, b * cities + (step + 1) % cities, distances[a][b])
    return qubo.problem()


def assignment(random: Random, size: int) -> Problem:
    qubo = Qubo()
    qubo.require_permutation(size, 1000)
    for variable in range(size**2):
        qubo.add(variable, variable, int(random.integers(1, 101)))
    return qubo.problem()


def colouring(random: Random, nodes: int, degree: float, colours: int) -> Problem:
    """The energy counts the edges of a random graph whose ends have the same colour."""
    qubo = Qubo()
    for node in range(nodes):
        qubo.require({node * colours + colour: 1 for colour in range(colours)}, 1, 2 * degree)
    for (a, b), colour in product(random_graph(random, nodes, degree).terms, range(colours)):
        qubo.add(a * colours + colour, b * colours + colour, 1)
    return qubo.problem()


def knapsack(random: Random, items: int) -> Problem:
    """Values and weights are from 1 to 100. The capacity is half the weight, and the slack is binary."""
    (values, weights), qubo = random.integers(1, 101, (2, items)).tolist(), Qubo()
    capacity = sum(weights) // 2
    slack = [2**bit for bit in range(capacity.bit_length())]
    qubo.require(dict(enumerate(weights + slack)), capacity, max(values) + 1)
    for item, value in enumerate(values):
        qubo.add(item, item, -value)
    return qubo.problem()


FAMILIES: dict[str, Callable[[Random], Problem]] = {
    "square torus, ±1": lambda random: torus(random, 140, 2),
    "square torus, Gaussian": lambda random: torus(random, 70, 2, is_gaussian=True),
    "cubic torus, ±1": lambda random: torus(random, 14, 3),
    "random graph, degree 2": lambda random: random_graph(random, 10_000, 2),
    "random graph, degree 5": lambda random: random_graph(random, 5000, 5),
    "random graph, degree 20": lambda random: random_graph(random, 2000, 20),
    "two planar graphs": lambda random: planar_graphs(random, 2000),
    "tour of 20 cities": lambda random: tour(random, 20),
    "tour of 12, stiff penalty": lambda random: tour(random, 12, stiffness=10),
    "assignment of 25": lambda random: assignment(random, 25),
    "4 colours, 300 nodes": lambda random: colouring(random, 300, 9, 4),
    "knapsack of 50": lambda random: knapsack(random, 50),
}
