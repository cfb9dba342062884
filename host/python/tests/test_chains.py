"""Chains by hand, against simulations and enumeration."""

import itertools

import numpy as np
import pytest

import glauber


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"replicas": 20, "rule": "metropolis", "order": "sequential"},
        {"replicas": 3, "independent_sites": True},
    ],
)
def test_chains_follow_a_simulation(options):
    options, clamps = (
        {"spins": 40, "field": 0.2, "temperature": 1.3, "seed": 5, **options},
        {3: 1, 9: -1},
    )
    result = glauber.simulate(
        **options, clamp=clamps, samples=1, equilibrate=7, sweeps=90, moments=True
    )
    chains = glauber.Chains(**options)
    chains.clamp(clamps)
    chains.sweep(7)
    energies = []
    for _ in range(90):
        chains.sweep(measure=True)
        energies.append(chains.energy)
    moments = chains.moments(clear=True)
    assert (chains.trajectory_hash, chains.sweeps) == (result.trajectory_hash, 97)
    np.testing.assert_array_equal(moments.mean_spin, result.mean_spin)
    np.testing.assert_array_equal(moments.mean_product, result.mean_product)
    assert np.mean(energies) / 40 == pytest.approx(result.energy_per_spin)
    with pytest.raises(ValueError, match="no sweep has been measured"):
        chains.moments()


def test_new_fields_and_temperatures_are_sampled_even_off_the_old_grid():
    signs = np.triu(np.random.default_rng(3).choice([-1, 1], (5, 5)), 1)
    fields, replicas = np.array([0.3, -0.45, 0.1, 0, 0.7]), 20_000
    chains = glauber.Chains(signs, replicas=replicas, temperature=0.1)
    chains.fields, chains.temperature = fields, 2
    chains.sweep(100)
    states = np.array(list(itertools.product([-1, 1], repeat=5)))
    model = glauber.read(signs + np.diag(fields))
    weights = np.exp(-model.energy(states) / 2)
    # The replicas' last states are independent, and a spin's variance is at most 1.
    np.testing.assert_allclose(
        chains.spins.mean(0), weights @ states / weights.sum(), atol=5 / replicas**0.5
    )
    np.testing.assert_allclose(chains.energy, model.energy(chains.spins), atol=1e-12)


def test_fields_that_are_set_again_and_again_give_what_a_new_grid_does():
    random = np.random.default_rng(5)
    couplings = np.triu(random.normal(size=(30, 30)), 1)
    kept, rebuilt = (glauber.Chains(couplings, replicas=3, seed=2) for _ in range(2))
    for _ in range(5):
        fields = random.normal(size=30)
        # Fields this large need a coarser grid, so the next ones make the matrix again.
        rebuilt.fields = 1e12
        kept.fields = rebuilt.fields = fields
        kept.sweep(10)
        rebuilt.sweep(10)
        assert kept.trajectory_hash == rebuilt.trajectory_hash
        model = glauber.read(couplings + np.diag(fields))
        np.testing.assert_allclose(kept.energy, model.energy(kept.spins), atol=1e-10)


def test_a_qubo_keeps_its_constant_and_takes_clamps_of_0_and_1(matrix):
    model = glauber.read(matrix, convention="qubo")
    chains = glauber.Chains(model, replicas=3, temperature=50)
    chains.clamp({0: 0, 2: [1, 0, 1]})
    chains.fields = chains.fields + 0.1
    chains.sweep(20)
    assert chains.spins[:, [0, 2]].tolist() == [[-1, 1], [-1, -1], [-1, 1]]
    np.testing.assert_allclose(
        chains.energy, model.energy(chains.spins) - 0.1 * chains.spins.sum(1)
    )
    chains.spins = np.ones(9)
    assert chains.spins.sum(1).tolist() == [7, 5, 7]
    chains.release()
    chains.spins = np.ones(9)
    assert chains.spins.min() == 1
    chains.spins = np.arange(9) % 2
    assert chains.spins[0, :3].tolist() == [-1, 1, -1]
    with pytest.raises(ValueError, match="x = 0"):
        chains.clamp([0, 1, 0, 0, 0, 0, 0, 0, 0])


def test_a_refusal_changes_nothing():
    chains, twin = (glauber.Chains(spins=4, replicas=2) for _ in range(2))
    for cause, call in {
        "same sites": lambda: chains.clamp([[1, 0, 0, 0], [0, 1, 0, 0]]),
        "shape": lambda: chains.clamp([1, 0]),
        "finite": lambda: setattr(chains, "fields", np.nan),
        "temperature": lambda: setattr(chains, "temperature", -1),
        "holds 0.5": lambda: setattr(chains, "spins", [0.5] * 4),
        "read-only": lambda: chains.spins.fill(1),
        "sweeps must be": lambda: chains.sweep(-1),
        "replicas must be": lambda: glauber.Chains(spins=4, replicas=0),
        "unknown rule": lambda: glauber.Chains(spins=4, rule="wolff"),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()
    chains.sweep(9)
    twin.sweep(9)
    assert chains.trajectory_hash == twin.trajectory_hash


def test_a_misspelt_attribute_is_refused():
    with pytest.raises(AttributeError, match="temprature"):
        glauber.Chains(spins=4).temprature = 2


@pytest.mark.filterwarnings("error::glauber.GlauberWarning")
def test_a_transient_needs_independent_sites_and_warns_without_them():
    def swept_from_up(sweeps, replicas=10_000, **options):
        chains = glauber.Chains(spins=8, temperature=np.inf, replicas=replicas, **options)
        chains.sweep(20)
        chains.spins = np.ones(8)
        chains.sweep(sweeps)
        return chains

    # A spin keeps its mean of 1 only if it is never visited.
    means = swept_from_up(1, independent_sites=True).spins.mean(0)
    np.testing.assert_allclose(means, (7 / 8) ** 8, atol=0.05)
    shared = swept_from_up(1)
    with pytest.warns(glauber.GlauberWarning, match="independent_sites"):
        assert shared.spins.mean(0).max() == 1
    for quiet in [
        shared,
        swept_from_up(10),
        swept_from_up(1, replicas=2),
        swept_from_up(1, order="sequential"),
        swept_from_up(1, independent_sites=False),
    ]:
        assert np.isfinite(quiet.energy).all()
