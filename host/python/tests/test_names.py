"""Values that come with names go by those names, and the names come back as they were."""

import json
import pickle
import warnings

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import glauber

pytestmark = pytest.mark.filterwarnings("error::glauber.GlauberWarning")

NAMES = ["c", "a", "d", "b"]
VALUES = np.array([[5, 1, 0, 2], [1, 0, 3, 0], [0, 3, -1, 4], [2, 0, 4, 0]])
FRAME = pd.DataFrame(VALUES, index=NAMES, columns=NAMES)
STATE = pd.Series({"a": 1, "b": 1, "c": -1, "d": -1})


def as_frame(model):
    return pd.DataFrame(model.couplings + np.diag(model.fields), model.labels, model.labels)


def held(model, clamp):
    """The clamp of each spin, or 0 if it is free."""
    chains = glauber.Chains(model, replicas=64, temperature=np.inf)
    chains.clamp(clamp)
    return np.trunc(chains.spins.mean(0)).tolist()


def test_a_dataframe_is_read_by_name():
    triangle = pd.DataFrame(np.triu(VALUES), index=NAMES, columns=NAMES)
    edges = triangle.stack().rename("J").rename_axis(["i", "j"]).reset_index().query("J != 0")
    for frame in [
        FRAME,
        FRAME[sorted(NAMES)],
        FRAME.reset_index(drop=True),
        FRAME.astype("Int64"),
        triangle.sort_index(),
        edges.pivot(index="i", columns="j", values="J").fillna(0),
    ]:
        model = pickle.loads(pickle.dumps(glauber.read(frame)))
        np.testing.assert_array_equal(as_frame(model).loc[NAMES, NAMES], VALUES)
    assert glauber.solve(FRAME).labels == NAMES
    assert glauber.read(pd.DataFrame(VALUES)).labels is None
    from_csv = pd.DataFrame([[7, 0], [0, 7]], index=[5, 2], columns=["2", "5"])
    assert as_frame(glauber.read(from_csv)).to_dict() == {5: {5: 0, 2: 7}, 2: {5: 7, 2: 0}}


def test_a_dataframe_that_cannot_be_aligned_says_why():
    with pytest.warns(glauber.GlauberWarning, match="no name in common"):
        assert glauber.read(FRAME.add_prefix("to ", axis=1)).labels is None
    for cause, frame in {
        "repeat a name": FRAME.loc[["a", "a", "b"]],
        "square": pd.DataFrame({"source": [0, 1], "target": [1, 2], "weight": [1, 1]}),
        "fillna": FRAME.replace(0, np.nan),
    }.items():
        with pytest.raises(ValueError, match=cause):
            glauber.read(frame)


def test_a_series_of_spins_fields_or_clamps_is_read_by_name():
    model, ordered = glauber.read(FRAME), STATE[NAMES].tolist()
    assert model.energy(STATE) == model.energy(ordered) != model.energy(STATE.to_numpy())
    both = [model.energy(ordered), model.energy(np.negative(ordered))]
    for states in [pd.DataFrame([STATE, -STATE]), [STATE, -STATE[::-1]]]:
        assert model.energy(states).tolist() == both
    chains = glauber.Chains(model)
    chains.spins, chains.fields = STATE, STATE / 2
    assert chains.spins.tolist() == (2 * chains.fields).tolist() == ordered
    assert held(model, STATE) == ordered
    assert held(model, STATE[["d", "a"]]) == held(model, {1: 1, 2: -1}) == [0, 1, -1, 0]
    assert held(model, pd.Series([0, 1, -1, 0])) == [0, 1, -1, 0]
    assert held(VALUES, pd.Series({3: 1, 2: 0, 1: 0, 0: -1})) == [-1, 0, 0, 1]
    qubo = glauber.read(np.triu(VALUES), convention="qubo")
    assert held(qubo, pd.Series({3: 1, 1: 0})) == [0, -1, 0, 1]
    assert held(qubo, pd.Series({3: 1})) == [0, 0, 0, 1]
    for cause, fields in {
        "only 3 of the 4": STATE[:3],
        "no variable 'e'": STATE.rename({"a": "e"}),
        "named twice": STATE.rename({"a": "b"}),
    }.items():
        with pytest.raises(ValueError, match=cause):
            chains.fields = fields
    with pytest.warns(glauber.GlauberWarning, match="has no labels"):
        assert held(VALUES, STATE) == STATE.tolist()


def test_a_command_takes_a_series_by_name_and_a_scan_keeps_the_labels():
    options = {"temperature": [1, 2], "samples": 1, "equilibrate": 0, "sweeps": 9}
    model = FRAME.rename(index=ord, columns=ord)
    with warnings.catch_warnings(action="ignore"):
        named, ordered = (
            glauber.simulate(model, start=it, **options).runs[1]
            for it in [STATE.rename(ord), STATE[NAMES].to_numpy()]
        )
    assert (named.trajectory_hash, named.labels) == (ordered.trajectory_hash, list(model))


def test_a_clamp_warns_where_a_file_would_hold_another_spin(tmp_path):
    path = tmp_path / "chain.txt"
    path.write_text("1 2 1\n2 3 1\n")
    with pytest.warns(glauber.GlauberWarning, match="counts from 1"):
        assert held(path, {1: -1}) == [0, -1, 0]
    with warnings.catch_warnings(action="ignore"):
        result = glauber.simulate(path, clamp={1: -1}, sweeps=9)
    assert "counts from 1" in result.warnings[-1] and result.warning_kinds[-1] == "reading"
    with pytest.raises(ValueError, match="counts from 1"):
        held(path, {3: -1})
    assert held(path, {0: 1, 1: -1}) == held(path, [1, -1, 0]) == [1, -1, 0]
    assert held(path, pd.Series({3: 0, 2: -1, 1: 1})) == [1, -1, 0]
    assert held({(1, 2): 1, (2, 3): 1}, {1: -1}) == [-1, 0, 0]


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_form_of_a_dimod_model_has_its_energies_and_labels(vartype, tmp_path):
    labels = [("a", 0), 2, "2", "b"]
    linear = dict(zip(labels, [1, -2, 0.5, 0], strict=True))
    bqm = dimod.BQM(linear, {(("a", 0), 2): 3, (2, "2"): -1, ("2", "b"): 4}, 7, vartype)
    (tmp_path / "model.json").write_text(json.dumps(bqm.to_serializable()))
    (tmp_path / "model.bqm").write_bytes(bqm.to_file().read())
    terms = {(label,): bias for label, bias in linear.items()} | {**bqm.quadratic, (): 7}
    graph, copy = dimod.to_networkx_graph(bqm), dimod.to_networkx_graph(bqm).copy()
    copy.offset = 7
    exact = dimod.ExactSolver().sample(bqm)
    spins = pd.DataFrame(np.where(exact.record.sample > 0, 1, -1), columns=list(exact.variables))
    for source in [bqm, graph, copy, dimod.BinaryPolynomial(terms, vartype), *tmp_path.iterdir()]:
        model = pickle.loads(pickle.dumps(glauber.read(source)))
        assert sorted(map(repr, model.labels)) == sorted(map(repr, labels))
        np.testing.assert_allclose(model.energy(spins), exact.record.energy)
        assert held(model, {2: 1, "2": -1}) == [{2: 1, "2": -1}.get(it, 0) for it in model.labels]
        (tmp_path / "clamps.csv").write_text('2,1\n"""2""",-1\n')
        with warnings.catch_warnings(action="ignore"):
            result = glauber.simulate(model, clamp=tmp_path / "clamps.csv", sweeps=9, moments=True)
        means = dict(zip(result.labels, result.mean_spin, strict=True))
        assert (means[2], means["2"]) == (1, -1)


def test_a_label_and_its_text_name_the_same_spin(tmp_path):
    (tmp_path / "gaps.txt").write_text("5 9 1\n")
    assert held(glauber.read(tmp_path / "gaps.txt", renumber=True), pd.Series({9: 1, 5: 0})) == [
        0,
        1,
    ]
    assert held(dimod.BQM({7: 1, 2: 1}, {}, 0, "SPIN"), {"2": -1}) == [0, -1]


def test_a_key_of_a_dict_may_be_a_set_or_a_variable_that_is_a_tuple():
    a, b = ("a", 0), ("b", 1)
    for terms in [{a: 1, (a, b): 2}, {frozenset([a]): 1, frozenset([b, a]): 2}]:
        assert as_frame(glauber.read(terms)).to_numpy().tolist() == [[1, 2], [2, 0]]
    product = glauber.read({("x", "y"): 1, (("x", "y"), "x"): 2, (("x", "y"), "y"): 3})
    assert (product.labels, product.couplings[0, 1]) == (["x", "y", ("x", "y")], 1)
    assert repr(glauber.read(nx.Graph([(0.0, 1.0)])).labels) == "[0.0, 1.0]"


@pytest.mark.parametrize(("coupling", "field"), [("J", "h"), ("bias", "bias"), ("weight", "bias")])
def test_a_graph_is_read_by_its_attributes(coupling, field):
    graph = nx.Graph([("a", "b", {coupling: -2, "length": 9})])
    graph.add_node("a", **{field: 3, "size": 9})
    model = glauber.read(graph, convention="physics")
    assert as_frame(model).to_numpy().tolist() == [[3, -2], [-2, 0]]


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.DiGraph([(0, 1)]), "directed"),
        (nx.Graph([(0, 1, {"strength": 2})]), "To use 'strength'"),
        (nx.Graph([(0, 1, {"weight": 1, "J": 2})]), "To use 'J'"),
        (nx.Graph([(0, 1, {"bias": 1})]), "opposite of dimod's"),
    ],
)
def test_a_graph_with_two_readings_warns(graph, cause):
    with pytest.warns(glauber.GlauberWarning, match=cause):
        result = glauber.solve(graph)
    assert (result.energy, result.warning_kinds) == (-1, ["reading"])
