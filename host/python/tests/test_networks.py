"""Directed models, saved spins and schedules, as Python gives and takes them."""

import pickle

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import glauber

pytestmark = pytest.mark.filterwarnings("ignore::glauber.GlauberWarning")

# The entry (i, j) acts on i. The diagonal holds the fields.
J = np.array([[1, 2, 0], [-3, 0, 4], [5, 0, -1]])
SHORT = {"samples": 2, "equilibrate": 5, "sweeps": 30, "temperature": 4}


def values(model):
    return (model.couplings + np.diag(model.fields)).tolist()


@pytest.mark.filterwarnings("error::glauber.GlauberWarning")
def test_every_source_is_read_in_the_stated_direction():
    names = ["b", "c", "a"]
    for direction, matrix in {"to-from": J, "from-to": J.T}.items():
        frame = pd.DataFrame(matrix, index=names, columns=names)
        for source in [
            matrix,
            np.ascontiguousarray(matrix),
            scipy.sparse.csr_array(matrix),
            dict(np.ndenumerate(matrix)),
            frame,
            frame[sorted(names)],
        ]:
            model = glauber.read(source, directed=direction)
            assert model.is_directed and values(model) == J.tolist()
            assert values(pickle.loads(pickle.dumps(model))) == J.tolist()
    graph = nx.from_numpy_array(J.T, create_using=nx.DiGraph)
    assert values(glauber.read(graph, directed="from-to")) == J.tolist()
    with pytest.warns(glauber.GlauberWarning, match="the node that it leaves"):
        assert values(glauber.read(graph, directed="to-from")) == J.T.tolist()
    assert not glauber.read(J + J.T).is_directed


def test_what_has_no_direction_or_needs_an_energy_is_refused():
    model = glauber.read(J, directed="to-from")
    for cause, call in [
        ("directed = to-from", lambda: glauber.read(J)),
        ("to-from, from-to", lambda: glauber.read(J, directed="yes")),
        ("DiGraph", lambda: glauber.read(nx.path_graph(3), directed="from-to")),
        ("no order", lambda: glauber.read({frozenset("ab"): 1}, directed="from-to")),
        ("no direction", lambda: glauber.read(dimod.BQM(3, "SPIN"), directed="from-to")),
        ("needs an energy", lambda: model.energy([1, 1, 1])),
        ("needs an energy", lambda: glauber.solve(model)),
        ("needs an energy", lambda: glauber.temper(model, temperature=[1, 2])),
        ("needs an energy", lambda: glauber.Chains(model)),
        ("needs an energy", lambda: glauber.Sampler(spins=9, reciprocity=0)),
        ("single flips", lambda: glauber.Chains(spins=9, order="synchronous")),
        ("single flips", lambda: glauber.Sampler(spins=9).sweep(order="synchronous")),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_saved_spins_need_no_folder_and_are_those_of_the_file(tmp_path):
    options = SHORT | {"directed": "to-from", "replicas": 3, "save_spins": 30}
    run = glauber.simulate(J, order="synchronous", moments=True, **options)
    assert (run.spins.shape, run.spins.dtype) == ((6, 30, 3), np.int8)
    np.testing.assert_allclose(run.spins.mean((0, 1)), run.mean_spin, atol=1e-12)
    glauber.simulate(J, order="synchronous", out=tmp_path, **options)
    saved = np.load(tmp_path / "spins.npy")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(run)).spins, saved)
    assert "energy_per_spin" not in run and "spins" not in glauber.simulate(spins=9, **SHORT)


def test_a_schedule_in_memory_does_what_its_file_does(tmp_path):
    rows = [(0, 2, -1), (10, 1, 0.5), (20, 1, 0.5), (20, np.inf, 0)]
    np.savetxt(tmp_path / "table.txt", rows)
    frame = pd.DataFrame(rows, columns=["time", "temperature", "field"])
    tables = [tmp_path / "table.txt", rows, frame, frame[frame.columns[::-1]], pd.DataFrame(rows)]
    runs = [glauber.quench(spins=20, schedule=table) for table in tables]
    assert len({run.trajectory_hash for run in runs}) == 1
    assert runs[1].temperature[[5, 20]].tolist() == [1.5, np.inf]
    assert not glauber.quench(spins=20, schedule=frame[["temperature", "time"]]).field.any()
    for cause, table in {
        "row 2 .* before": [(0, 1), (5, 1), (4, 1)],
        "shape": [0, 1, 0],
        "columns are": frame.rename(columns={"field": "B"}),
    }.items():
        with pytest.raises(ValueError, match=cause):
            glauber.quench(spins=20, schedule=table)
