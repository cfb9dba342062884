"""Sparse models cost what their couplings do, and give the results of dense storage."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import glauber

QUICK = {"temperature": 1.5, "sweeps": 5, "samples": 2}


def ring(spins):
    sites = np.arange(spins)
    upper = sparse.coo_array((np.sin(sites), (sites, (sites + 1) % spins)), (spins, spins))
    return upper + upper.T


@pytest.mark.parametrize("source", [ring(300), nx.barabasi_albert_graph(300, 2, seed=1)])
def test_the_storage_changes_no_result(source):
    model = glauber.read(source)
    hashes = {
        glauber.quench(it, storage=storage, **QUICK).trajectory_hash
        for it in (source, model)
        for storage in ("auto", "dense", "sparse")
    }
    assert len(hashes) == 1


def test_a_model_that_no_matrix_could_hold_is_read_pickled_and_given_new_fields():
    spins = 400_000
    model = pickle.loads(pickle.dumps(glauber.read(ring(spins))))
    chains = glauber.Chains(model, temperature=1)
    chains.fields = np.cos(np.arange(spins))
    chains.sweep()
    state = chains.spins.reshape(-1)
    assert np.ravel(chains.energy)[0] == pytest.approx(model.energy(state) - chains.fields @ state)
    with pytest.raises(MemoryError, match="dense matrix"):
        glauber.read(model, storage="dense")
    with pytest.raises(MemoryError, match="sparse"):
        glauber.Sampler(model)


def test_a_lattice_is_given_as_text_or_as_a_shape_and_several_make_a_scan():
    hashes = {glauber.quench(lattice=it, **QUICK).trajectory_hash for it in ("4x5", (4, 5), [4, 5])}
    assert len(hashes) == 1
    scan = glauber.simulate(lattice=[(4, 4), "5x5"], equilibrate=0, **QUICK)
    assert [run.parameters.lattice.tolist() for run in scan.runs] == [[4, 4], [5, 5]]
    with pytest.raises(ValueError, match="open_boundaries"):
        glauber.quench(lattice=(2, 5), **QUICK)


def test_a_sparse_sampler_has_the_dense_trajectory_and_either_takes_the_others_save():
    dense, lists = (glauber.Sampler(lattice=(9, 9), storage=it) for it in ("auto", "sparse"))
    for sampler in (dense, lists):
        sampler.attempt(500)
    assert dense.trajectory_hash == lists.trajectory_hash and dense.save() != lists.save()
    with pytest.raises(ValueError, match="fixed"):
        lists.set_coupling(0, 1, 1)
    dense.restore(lists.save())
    assert dense.save() == lists.save()


def test_the_storage_that_was_asked_for_survives_a_pickle():
    model = glauber.read(ring(40), storage="sparse")
    copy = pickle.loads(pickle.dumps(model))
    assert glauber.Sampler(copy).save() == glauber.Sampler(model).save()
    assert glauber.Sampler(copy).save() != glauber.Sampler(ring(40)).save()


def test_a_large_sparse_sampler_refuses_another_models_save():
    small, large = (glauber.Sampler(ring(it), storage="sparse") for it in (40, 400_000))
    with pytest.raises(ValueError, match="model"):
        large.restore(small.save())
