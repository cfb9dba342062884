"""The functions against the command line."""

import json
import pickle
import re
import warnings

import numpy as np
import pytest

import glauber
from glauber import _native, _options

TIMES = ("seconds", "seconds_to_best", "dynamics_seconds")
BRIEF = {"samples": 2, "sweeps": 100}
CASES = [
    ("simulate", {"spins": 300, "temperature": 1.2, "samples": 2, "sweeps": 200, "seed": 4}),
    ("simulate", {"spins": [16, 24], "temperature": [1.5, np.inf], "local_fields": True, **BRIEF}),
    ("simulate", {"spins": 9, "field": -0.25, "zeroth_order": True, "moments": True, **BRIEF}),
    (
        "quench",
        {"spins": 50, "hopfield": 2, "start": "pattern:1", "waiting_times": [1, 5], **BRIEF},
    ),
    ("temper", {"spins": 16, "temperature": [0.5, 1.5], "equilibrate": 100, **BRIEF}),
    ("temper", {"lattice": ["3x3", "4x4"], "temperature": [1, 3], "free_energy": True, **BRIEF}),
    ("theory", {"order": "first", "times": [0.5, 1e3]}),
    ("theory", {"local_fields": True, "temperature": 1.25}),
    ("solve", {"convention": "qubo", "seed": 2**64 - 1}),
    ("anneal", {"convention": "plus", "restarts": 3, "rule": "metropolis", "maximize": True}),
]


def flags(options):
    for name, value in options.items():
        text = "" if value is True else "=" + ",".join(map(str, np.atleast_1d(value)))
        yield f"--{name.replace('_', '-')}{text}"


def assert_holds(found, expected):
    """Whether converted values are those of the JSON."""
    if isinstance(expected, dict):
        assert set(found) == set(expected)
        for key in expected.keys() - {*TIMES, "warnings", "notes"}:
            assert_holds(getattr(found, key), expected[key])
    elif isinstance(found, np.ndarray):
        np.testing.assert_array_equal(found, np.array(expected, float))
    elif isinstance(expected, list):
        assert not any(isinstance(item, int | float) for item in expected)
        for own, other in zip(found, expected, strict=True):
            assert_holds(own, other)
    else:
        assert found == (np.inf if expected == "inf" else expected)


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_function_gives_the_json_of_its_command(name, options, command, matrix, tmp_path):
    np.save(tmp_path / "model.npy", matrix)
    files = [tmp_path / "model.npy"] if name in ("solve", "anneal") else []
    result, expected = (
        getattr(glauber, name)(*files, **options),
        command(name, *files, *flags(options)),
    )
    copy = pickle.loads(pickle.dumps(result))
    assert_holds(result, expected)
    assert_holds(copy, expected)
    assert json.loads(copy.to_json()).keys() == expected.keys()
    assert copy._repr_html_() == result._repr_html_()


@pytest.mark.parametrize("name", ["simulate", "quench", "temper", "solve", "anneal", "theory"])
def test_the_keywords_are_the_flags(name):
    keywords = set(getattr(_options, name.title() + "Options").__annotations__)
    own = {flag.replace("-", "_") for flag, _, _ in _native.flags(name)}
    assert keywords - {"progress", "memory_limit"} == own - {"help", "json", "couplings"}


def test_a_notebook_shows_tables_and_figures_and_keeps_labels_as_text():
    result = glauber.simulate({("<script>", "b"): 1.0}, moments=True, **BRIEF)
    page = result._repr_html_()
    assert "<th>correlation</th>" in page and "<td>&lt;script&gt;</td>" in page
    assert "<script>" not in page and page.count("<img") == 1
    assert result.figures["correlation"].startswith("<svg")


def test_states_in_memory_do_what_their_files_do(tmp_path):
    start, clamps = np.array([1, -1, 1, 1, -1, 1]), np.array([0, 1, 0, 0, -1, 0])
    arrays = {"start": start, "clamp": clamps, "patterns": np.array([start, -start[::-1]])}
    for name, array in arrays.items():
        np.save(tmp_path / f"{name}.npy", array)
    files = {name: tmp_path / f"{name}.npy" for name in arrays}
    by_label = arrays | {"clamp": {1: 1, 4: -1}, "start": start.astype(float).tolist()}
    hashes = {glauber.simulate(**it, **BRIEF).trajectory_hash for it in [arrays, files, by_label]}
    assert len(hashes) == 1
    assert glauber.simulate(**arrays | {"clamp": None}, **BRIEF).trajectory_hash not in hashes


def test_files_and_checkpoints_are_written(tmp_path):
    options = {"spins": 20, "out": tmp_path / "out", "checkpoint": tmp_path / "saved", **BRIEF}
    assert list(glauber.simulate(**options, dry_run=True)) == [] == list(tmp_path.iterdir())
    result = glauber.simulate(**options)
    assert json.loads((tmp_path / "out/result.json").read_text()) == json.loads(result.to_json())
    with pytest.raises(ValueError, match="`force`"):
        glauber.simulate(**options | {"checkpoint": None})


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"spin": 5}, TypeError, "Did you mean 'spins'"),
        ({"spins": 0}, ValueError, "at least one spin"),
        ({"spins": 2.5}, ValueError, "'2.5' for 'spins'"),
        ({"spins": True}, TypeError, "spins cannot be a bool"),
        ({"spins": []}, ValueError, "spins is empty"),
        ({"seed": -1}, ValueError, "for 'seed'"),
        ({"temperature": np.nan}, ValueError, "the temperature must be"),
        ({"temperature": 1j}, TypeError, "cannot be a complex"),
        ({"max_lag": {}}, TypeError, "max_lag cannot be a dict"),
        ({"rule": "wolff"}, ValueError, "glauber, metropolis"),
        ({"moments": "no"}, TypeError, "True or False"),
        ({"progress": "yes"}, TypeError, "progress must be"),
        ({"spins": 3, "start": [1, 0, 1]}, ValueError, "for every spin"),
        ({"spins": 3, "start": [1, 257, 1]}, ValueError, "holds 257"),
        ({"spins": 3, "clamp": [1, 0]}, ValueError, "for 3 spins"),
        ({"spins": 3, "clamp": {3: 1}}, ValueError, "no variable 3"),
        ({"spins": [3, 4], "clamp": {0: 1}}, ValueError, "one size"),
        ({"spins": 3, "couplings": np.zeros((3, 3))}, ValueError, "cannot be used with"),
        ({"convention": "qubo"}, ValueError, "need couplings"),
        ({"spins": 1_000_000}, MemoryError, "of memory"),
        ({"spins": 10**9}, MemoryError, "of memory"),
        ({"spins": 5000, "memory_limit": "1MB"}, MemoryError, "1.0 MB"),
    ],
)
def test_bad_input_names_its_cause(options, error, cause):
    with pytest.raises(error, match=re.escape(cause)) as raised:
        glauber.simulate(**options)
    assert "--" not in str(raised.value)


def test_each_warning_is_given_once_and_at_the_call():
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        result = glauber.simulate(np.ones((3, 3)), **BRIEF)
    assert [str(it.message) for it in given] == result.warnings
    assert "on the diagonal" in result.warnings[0] and result.warning_kinds[0] == "reading"
    assert {(it.category, it.filename) for it in given} == {(glauber.GlauberWarning, __file__)}
