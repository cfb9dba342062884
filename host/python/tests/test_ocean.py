"""The samplers against dimod's own tests, enumeration, and dwave-samplers."""

import itertools
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler as Theirs
from scipy.stats import chi2

from glauber.ocean import SimulatedAnnealingSampler as Ours
from glauber.ocean import SolveSampler

FALSE_ALARM = 1e-6


@dimod.testing.load_sampler_bqm_tests(Ours)
class TestAnnealing(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(Ours())
        assert (Ours().parameters, Ours().properties) == (Theirs().parameters, Theirs().properties)


@dimod.testing.load_sampler_bqm_tests(SolveSampler)
class TestSolving(unittest.TestCase):
    def test_it_finds_the_minimum(self):
        bqm = model("BINARY", "abcdefghij")
        found = SolveSampler().sample(bqm, seed=1, target=-1e9)
        assert found.first.sample == dimod.ExactSolver().sample(bqm).first.sample
        assert found.info["reached_target"] is False


def model(vartype, labels, seed=0):
    random = np.random.default_rng(seed)
    quadratic = {pair: random.normal() for pair in itertools.combinations(labels, 2)}
    return dimod.BQM({label: random.normal() for label in labels}, quadratic, 2.5, vartype)


def counts(reads):
    """How often each state was read."""
    digits = (reads.record.sample > 0) @ 2 ** np.arange(len(reads.variables))
    return np.bincount(digits, minlength=2 ** len(reads.variables))


def assert_same_distribution(ours, theirs):
    a, b = counts(ours), counts(theirs)
    is_common = a + b >= 20
    a, b = (np.append(it[is_common], it[~is_common].sum()) for it in (a, b))
    assert ((a - b) ** 2 / np.maximum(a + b, 1)).sum() < chi2.isf(FALSE_ALARM, len(a))


# These are too short to reach equilibrium, so they tell the dynamics apart.
SCHEDULES = [
    {"beta_range": (0.1, 1), "num_sweeps": 3},
    {
        "beta_range": (0, 1),
        "num_sweeps": 4,
        "num_sweeps_per_beta": 2,
        "beta_schedule_type": "linear",
    },
    {"beta_range": (9, 0.3), "num_sweeps": 1},
    {"beta_schedule": [np.inf, 0.2, np.inf], "beta_schedule_type": "custom"},
    {"num_sweeps": 2},
]


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("criteria", ["Metropolis", "gibbs"])
@pytest.mark.parametrize("randomize_order", [False, True])
def test_reads_have_the_distribution_of_theirs(schedule, criteria, randomize_order):
    bqm = model("BINARY" if randomize_order else "SPIN", "dbca")
    options = schedule | {
        "proposal_acceptance_criteria": criteria,
        "randomize_order": randomize_order,
    }
    options |= {"initial_states": dict.fromkeys("abcd", 1), "initial_states_generator": "tile"}
    ours, theirs = (it().sample(bqm, num_reads=10_000, seed=1, **options) for it in (Ours, Theirs))
    assert (list(ours.variables), ours.vartype) == (list(theirs.variables), theirs.vartype)
    assert ours.record.dtype == theirs.record.dtype
    assert_same_distribution(ours, theirs)
    np.testing.assert_allclose(ours.record.energy, bqm.energies(ours), atol=1e-12)


def test_reads_at_a_fixed_beta_are_boltzmann_samples():
    bqm, reads = model("SPIN", range(4)), 20_000
    found = counts(
        Ours().sample(bqm, beta_range=[0.4, 0.4], num_sweeps=100, num_reads=reads, seed=2)
    )
    states = 2 * (np.arange(16)[:, None] >> np.arange(4) & 1) - 1
    weights = np.exp(-0.4 * bqm.energies((states, range(4))))
    expected = reads * weights / weights.sum()
    assert ((found - expected) ** 2 / expected).sum() < chi2.isf(FALSE_ALARM, 15)


TIES = dimod.BQM.from_ising({"free": 0}, {(k, k + 1): 1 for k in range(6)})
CUSTOM = {"beta_schedule_type": "custom"}


@pytest.mark.parametrize(
    ("bqm", "options"),
    [
        (TIES, {"num_sweeps": 0}),
        (TIES, {"beta_schedule": [np.inf] * 3, **CUSTOM}),
        (TIES, {"beta_schedule": [np.inf], "proposal_acceptance_criteria": "Gibbs", **CUSTOM}),
        (TIES.binary, {"beta_schedule": [1e6, 0, 0, 0, np.inf], **CUSTOM}),
        (TIES, {"beta_range": [1e6, np.inf], "num_sweeps": 4}),
        (dimod.BQM({"b": 1, "a": -2}, {}, 3, "BINARY"), {"beta_range": [50, 60]}),
        (dimod.BQM({0: 0, (1, 2): 0}, {}, 0, "SPIN"), {"num_sweeps": 3}),
        (dimod.BQM({}, {}, 1.5, "SPIN"), {}),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_where_nothing_is_left_to_chance_the_reads_are_theirs(bqm, options):
    starts = np.random.default_rng(4).choice([-1, 1], (9, len(bqm.variables))).astype(np.int8)
    ours, theirs = (
        it().sample(bqm, initial_states=(starts.copy(), list(bqm.variables)), seed=3, **options)
        for it in (Ours, Theirs)
    )
    assert ours.info.pop("timing").keys() == theirs.info.pop("timing").keys()
    assert ours == theirs


@pytest.mark.parametrize("bqm", [model("SPIN", range(30)), model("BINARY", "abcdefg"), TIES])
def test_the_default_range_is_theirs(bqm):
    ours, theirs = (it().sample(bqm, num_sweeps=1).info["beta_range"] for it in (Ours, Theirs))
    assert ours == pytest.approx(theirs, rel=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        *({"seed": it} for it in [-1, 2**31, 1.5]),
        *({"num_reads": it} for it in [0, 1.0, "2"]),
        *({"num_sweeps": it} for it in [-1, 10.0, "9"]),
        *({"num_sweeps_per_beta": it} for it in [0, 2.0, 7]),
        *({"beta_range": it} for it in [[1], [-1, 1], [0, 1], 5]),
        *({"beta_schedule": it, **CUSTOM} for it in [None, [], ["x"], [-1]]),
        *({"initial_states_generator": it} for it in ["none", "tile", "other"]),
        {"beta_schedule": [1, 2], "num_sweeps": 3, **CUSTOM},
        {"beta_schedule": [1, 2], "beta_range": [1, 3], **CUSTOM},
        {"beta_schedule": [1, 2]},
        {"beta_schedule_type": "cubic"},
        {"initial_states": {"a": 1}},
        {"interrupt_function": 5},
        {"proposal_acceptance_criteria": "Wolff"},
    ],
    ids=str,
)
def test_what_they_refuse_raises_the_same_error(options):
    bqm = model("SPIN", "ab")
    with pytest.raises((TypeError, ValueError)) as theirs:
        Theirs().sample(bqm, **options)
    with pytest.raises(theirs.type):
        Ours().sample(bqm, **options)


def test_a_read_depends_only_on_the_seed_and_its_place():
    bqm, options = model("SPIN", range(70)), {"num_sweeps": 30, "seed": 5}
    whole, calls = Ours().sample(bqm, num_reads=100, **options).record.sample, itertools.count(1)
    threaded = Ours(threads=3).sample(bqm, num_reads=90, **options)
    stopped = Ours().sample(
        bqm, num_reads=100, interrupt_function=lambda: next(calls) == 7, **options
    )
    np.testing.assert_array_equal(threaded.record.sample, whole[:90])
    np.testing.assert_array_equal(stopped.record.sample, whole[:7])
    assert len(np.unique(whole, axis=0)) > 50
    assert len(Ours().sample(bqm, num_reads=9, interrupt_function=lambda: 1 / 0)) == 1


def test_it_works_under_composites():
    bqm = model("BINARY", range(6))
    lowest = dimod.ExactSolver().sample(bqm).first.energy
    structured = dimod.StructureComposite(Ours(), list(bqm.variables), list(bqm.quadratic))
    for composite in [
        dimod.TruncateComposite(Ours(), 3),
        dimod.TrackingComposite(Ours()),
        structured,
    ]:
        assert composite.sample(bqm, num_reads=20, seed=6).first.energy == pytest.approx(lowest)
    cubic = dimod.HigherOrderComposite(Ours()).sample_hising(
        {}, {(0, 1, 2): 1}, num_reads=20, seed=6
    )
    assert cubic.first.energy == -1


@pytest.mark.parametrize("schedule", SCHEDULES[:4])
@pytest.mark.parametrize("criteria", ["Metropolis", "Gibbs"])
@pytest.mark.parametrize("randomize_order", [False, True])
def test_one_huge_bias_does_not_round_the_others_away(schedule, criteria, randomize_order):
    bqm = model("SPIN", "abcd")
    bqm.add_quadratic("y", "z", 1e7)
    options = {"proposal_acceptance_criteria": criteria, "randomize_order": randomize_order}
    options |= {"num_reads": 10_000, "seed": 7, **schedule}
    assert_same_distribution(*(it().sample(bqm, **options) for it in (Ours, Theirs)))


def test_a_penalty_qubo_is_annealed_as_well_as_by_theirs():
    random, reads = np.random.default_rng(8), 2000
    values, weights = random.integers(1, 20, (2, 20)) * [[1], [9]]
    bqm = dimod.BQM(-values, {}, 0, "BINARY")
    bqm.add_linear_inequality_constraint(
        list(enumerate(weights)), 20, "load", ub=weights.sum() // 2
    )
    ours, theirs = (
        it().sample(bqm, num_reads=reads, seed=8).record.energy for it in (Ours, Theirs)
    )
    assert abs(ours.mean() - theirs.mean()) < 5 * ((ours.var() + theirs.var()) / reads) ** 0.5
