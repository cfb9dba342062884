"""Every kind of source gives the model of the same file."""

import itertools
import pickle
import re

import dimod
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import glauber


def assert_is(model, matrix):
    np.testing.assert_array_equal(model.couplings + np.diag(model.fields), matrix)


@pytest.mark.parametrize(
    "dtype", ["i1", "u1", ">i4", "u8", "f2", ">f4", "f8", np.longdouble, object]
)
def test_arrays_of_any_type_and_order(matrix, dtype):
    upper = np.triu(matrix).astype(dtype)
    spread = np.repeat(np.repeat(upper, 2, 0), 3, 1)
    for array in [
        matrix.astype(dtype),
        upper,
        upper.T,
        spread[::2, ::3],
        upper[::-1, ::-1].copy()[::-1, ::-1],
    ]:
        assert_is(glauber.read(array), matrix)


def test_every_source_runs_as_the_file_does(matrix, command, tmp_path):
    np.savetxt(tmp_path / "model.txt", matrix)
    expected = command("simulate", "--couplings", tmp_path / "model.txt", "--sweeps=50")
    terms = {(i, j): matrix[i, j] for i, j in zip(*np.triu_indices(9), strict=True)}
    pairs = {pair: -float(value) for pair, value in terms.items() if pair[0] != pair[1]}
    sparse = [
        scipy.sparse.coo_array(matrix).asformat(it)
        for it in ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"]
    ]
    for source in [
        tmp_path / "model.txt",
        str(tmp_path / "model.txt"),
        matrix.tolist(),
        *sparse,
        scipy.sparse.csr_matrix(np.triu(matrix)),
        terms,
        {(f"s{i}", f"s{j}") if i != j else f"s{i}": value for (i, j), value in terms.items()},
        nx.from_numpy_array(matrix),
        nx.from_numpy_array(matrix, create_using=nx.DiGraph),
        dimod.BQM(-np.diag(matrix), pairs, 0, "SPIN"),
        pickle.loads(pickle.dumps(glauber.read(matrix))),
    ]:
        result = glauber.simulate(source, sweeps=50)
        assert result.trajectory_hash == expected["trajectory_hash"], type(source)


def test_a_sparse_matrix_is_read_as_scipy_reads_it():
    repeats = scipy.sparse.coo_array(([True, True], ([1, 1], [2, 2])), shape=(4, 4))
    for source in [repeats, repeats.todok()]:
        assert_is(glauber.read(source), (repeats + repeats.T).toarray())


def test_a_pickled_model_keeps_the_rounding_error_of_merged_terms():
    model = glauber.read({(0, 1): 1000000.1, (1, 0): -1000000.0}, add_repeats=True)
    assert model.energy([1, 1]) != -0.1
    for it in [model, pickle.loads(pickle.dumps(model))]:
        assert not glauber.solve(it, target=-0.101).reached_target
        assert glauber.solve(it, target=-0.1).reached_target


def test_conventions_give_their_objectives():
    square = np.random.default_rng(2).normal(size=(5, 5))
    spins = np.array(list(itertools.product([-1, 1], repeat=5)))
    x = (1 + spins) // 2
    objective = np.einsum("ki,ij,kj->k", x, square, x)
    for source in [square, scipy.sparse.csr_array(square), dict(np.ndenumerate(square))]:
        model = pickle.loads(pickle.dumps(glauber.read(source, convention="matrix", maximise=True)))
        np.testing.assert_allclose(model.energy(spins), -objective, atol=1e-12)
        assert glauber.solve(model).energy == pytest.approx(objective.max())
    bqm = dimod.BQM(square, "BINARY")
    bqm.offset = 7
    np.testing.assert_allclose(glauber.read(bqm).energy(spins), objective + 7)


def test_labels_come_back_as_they_were_given():
    graph = nx.Graph([(1, "1"), ("1", (0, 2)), ((0, 2), frozenset())])
    graph.add_node("alone")
    result = glauber.solve(graph, convention="maxcut")
    assert (result.labels, result.cut, len(result.spins)) == (list(graph), 3, 5)
    assert glauber.read(nx.Graph([(5, 2)])).labels == [2, 5]
    assert glauber.read(nx.empty_graph(3)).spins == 3
    gaps = {(1, 4): 1.0}
    sizes = [glauber.read(gaps, **it).spins for it in [{"index_base": 0}, {}, {"renumber": True}]]
    assert sizes == [5, 4, 2]


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        ("missing.txt", ValueError, "missing.txt: cannot be read"),
        ("no --such-file.txt", ValueError, "no --such-file.txt"),
        ({("--seed", "b"): 1, ("b", "--seed"): 2}, ValueError, '"--seed"'),
        (np.zeros((2, 3)), ValueError, "square"),
        (np.zeros((0, 0)), ValueError, "no couplings"),
        ([[0, 1], [2, 0]], ValueError, "neither symmetric nor one triangle"),
        ([[0, np.inf], [0, 0]], ValueError, "not a finite number"),
        ([[0, 1], [1]], ValueError, "inhomogeneous"),
        ([[0, None], [0, 0]], TypeError, "real numbers"),
        (np.eye(2) * 1j, TypeError, "complex"),
        (np.ma.masked_equal(np.eye(2), 0), ValueError, "masked"),
        (None, TypeError, "not a NoneType"),
        ({}, ValueError, "at least one spin"),
        ({(0, 1): "2"}, TypeError, "real numbers"),
        ({(20, "b"): np.nan}, ValueError, "(20, 'b') is nan"),
        ({(0, 1, 2): 1}, ValueError, "not of one variable or of two"),
        ({("a", "b"): 1, ("b", "a"): 2}, ValueError, "symmetrise"),
        (dimod.BinaryPolynomial({"abc": 1}, "SPIN"), ValueError, "make_quadratic"),
        (nx.Graph([(0, 1, {"J": 1}), (1, 2)]), ValueError, "(1, 2) has no 'J'"),
        (nx.MultiGraph([(0, 1), (0, 1)]), ValueError, "add_repeats"),
        (scipy.sparse.csr_array((2, 3)), ValueError, "square"),
        (scipy.sparse.coo_array((10**7, 10**7)), MemoryError, "the limit is 1048576"),
        (np.broadcast_to(1.0, (10**6, 10**6)), MemoryError, "of memory"),
        ({(0, 10**12): 1}, MemoryError, "renumber"),
    ],
    ids=lambda it: it if isinstance(it, str) else type(it).__name__,
)
def test_a_bad_model_names_its_cause(source, error, cause):
    with pytest.raises(error, match=re.escape(cause)):
        glauber.read(source)


def test_a_path_does_not_choose_the_exception():
    with pytest.raises(ValueError, match="cannot be read") as raised:
        glauber.read("not enough memory: out of memory.txt")
    assert raised.type is ValueError


def test_a_model_is_not_read_twice(matrix):
    with pytest.raises(ValueError, match="give convention to read"):
        glauber.solve(glauber.read(matrix), convention="qubo")


def test_the_meaning_is_shown_and_a_doubtful_one_is_a_warning():
    assert "convention physics" in repr(glauber.solve(nx.petersen_graph()))
    with pytest.warns(glauber.GlauberWarning, match="one term"):
        glauber.read({(0, 0): -1, (0, 1): 0.75, (1, 0): 0.75}, convention="qubo")
    with pytest.warns(glauber.GlauberWarning, match="replaces"):
        glauber.read(dimod.BQM.from_ising({0: 1}, {}), convention="physics")
