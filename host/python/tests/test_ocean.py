"""The samplers against dimod's own tests, enumeration, and dwave-samplers."""

import itertools
import unittest
import zlib

import dimod
import dimod.testing
import numpy as np
import pandas as pd
import pytest
from dwave.samplers import SimulatedAnnealingSampler as Theirs
from scipy.stats import chi2

from glauber.ocean import SimulatedAnnealingSampler as Ours
from glauber.ocean import SolveSampler, _schedule, default_beta_range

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


# Spin 4 feels only its own small field, which 16 bits round to 0, if spins 0 and 2 differ.
CANCELLING = dimod.BQM.from_ising({4: 1}, {(0, 1): -2e5, (2, 3): -2e5, (0, 4): -1e5, (2, 4): -1e5})


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bystanders", [0, 100])
def test_a_field_that_only_some_reads_meet_is_not_rounded_away(seed, bystanders):
    bqm, reads = CANCELLING.copy(), 2000
    bqm.add_linear_from((5 + k, 1e5) for k in range(bystanders))
    # The hot steps decide by chance whether the two differ, and that chance must not be biased.
    options = {"beta_schedule": [0, 1, 1, 1], "proposal_acceptance_criteria": "Gibbs", **CUSTOM}
    spins = Ours().sample(bqm, num_reads=reads, seed=seed, **options).record.sample
    differ = spins[:, 0] != spins[:, 2]
    assert differ.mean() == pytest.approx(0.5, abs=2.5 / reads**0.5)
    assert spins[differ, 4].mean() == pytest.approx(
        -np.tanh(1), abs=5 / np.cosh(1) / differ.sum() ** 0.5
    )


def test_reads_that_settle_off_the_grid_come_back_to_it_with_the_others():
    options = {"beta_schedule": [1, 1, 1, 5e-4], "num_reads": 2000, "seed": 1, **CUSTOM}
    assert_same_distribution(*(it().sample(CANCELLING, **options) for it in (Ours, Theirs)))


@pytest.mark.parametrize("criteria", ["Metropolis", "Gibbs"])
@pytest.mark.parametrize("randomize_order", [False, True])
def test_reads_have_the_same_bits_on_the_grid_and_off_it(criteria, randomize_order):
    """Two spins that are coupled to no other decide whether the grid holds the model."""
    options = {"proposal_acceptance_criteria": criteria, "randomize_order": randomize_order}
    options |= {"beta_schedule": [0.05, 0.1, 0, 0.05], "num_sweeps_per_beta": 2, **CUSTOM}
    bqm, reads = dimod.generators.ran_r(3, 10, seed=1), []
    for coupling in [1, 1e7 + 0.1]:
        bqm.set_quadratic(10, 11, coupling)
        reads.append(Ours().sample(bqm, num_reads=50, seed=9, **options).record.sample[:, :10])
    np.testing.assert_array_equal(*reads)
    assert len(np.unique(reads[0], axis=0)) > 30


def test_each_read_has_its_own_order_of_sites():
    """At beta = 0 a spin stays up only until its first visit, after which its mean is 0."""
    bqm, reads = model("SPIN", range(8)), 10_000
    options = {"proposal_acceptance_criteria": "Gibbs", "randomize_order": True, **CUSTOM}
    up = np.ones((reads, 8), np.int8)
    spins = (
        Ours().sample(bqm, beta_schedule=[0], initial_states=up, seed=1, **options).record.sample
    )
    np.testing.assert_allclose(spins.mean(0), (7 / 8) ** 8, atol=5 / reads**0.5)


def test_the_default_range_passes_over_rounding_residue():
    qubo = {(0, 0): -0.2, (0, 1): 0.1, (0, 2): 0.3}
    bqm = dimod.BQM.from_qubo(qubo)
    merged = bqm.spin.copy()
    merged.add_quadratic(1, 2, 0.1 + 0.2 - 0.3 - 4e-17)
    for it in [bqm, bqm.spin, dimod.BQM(bqm, dtype=np.float32), merged]:
        cold = Ours().sample(it).info["beta_range"][1]
        assert cold == default_beta_range(it)[1] == pytest.approx(np.log(200) / 0.05)
    star = dimod.BQM.from_qubo({(0, 0): -50} | {(0, k): 0.1 for k in range(1, 1001)})
    assert default_beta_range(star)[1] == pytest.approx(np.log(100_100) / 0.05)
    small = dimod.BQM.from_ising({0: 1e-12, 2: 1e-30}, {(0, 1): 1})
    assert default_beta_range(small)[1] == pytest.approx(np.log(100) / 2e-30)


def test_a_schedule_has_the_same_bits_on_any_machine():
    betas = _schedule.interpolated("geometric", default_beta_range(CANCELLING), 1000)
    assert zlib.crc32(betas.astype("<f8").tobytes()) == 235874679


def test_initial_states_are_read_by_name():
    states = [{"a": 1, "b": -1, "c": -1}, {"b": 1, "c": -1, "a": -1}, {"c": 1, "a": -1, "b": -1}]
    bqm = model("SPIN", "abc")
    for given in [states, iter(states), pd.DataFrame(states), [*map(pd.Series, states)]]:
        reads = Ours().sample(bqm, initial_states=given, num_sweeps=0)
        assert [dict(it) for it in reads.samples(sorted_by=None)] == states
    with pytest.raises(ValueError, match="differ in their variables"):
        Ours().sample(bqm, initial_states=[states[0], {"a": 1}])


@pytest.mark.parametrize("sampler", [Ours, SolveSampler])
def test_a_subclass_need_not_call_init(sampler):
    class Own(sampler):
        def __init__(self):
            pass

    dimod.testing.assert_sampler_api(Own())
    assert Own().sample_ising({"a": 1}, {}, seed=1).first.energy == -1


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_solver_lists_the_best_samples_that_keep_the_clamps(vartype):
    bqm = dimod.generators.uniform(7, vartype, low=-1, seed=3)
    bqm.relabel_variables(dict(zip(range(7), [5, "b", 0, ("d", 1), 1, "f", 2])))
    low = min(bqm.vartype.value)
    exact = dimod.ExactSolver().sample(bqm).filter(lambda it: it.sample[0] == low)
    start = dict.fromkeys(bqm.variables, low)
    found = SolveSampler().sample(bqm, best=9, clamp={0: low}, start=start, seed=1)
    assert list(found.samples()) == list(exact.samples()[:9])
    assert found.record.energy == pytest.approx(sorted(exact.record.energy)[:9])
    assert 0 <= found.info["seconds_to_best"] <= found.info["seconds"]
