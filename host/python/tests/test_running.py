"""Ctrl-C, progress, threads and forks."""

import doctest
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import dimod
import numpy as np
import pytest

import glauber
from glauber.ocean import SimulatedAnnealingSampler

FOREVER = 10**13
RING = dimod.BQM.from_ising({}, {(k, (k + 1) % 9): 1 for k in range(9)})


@pytest.mark.parametrize(
    "call",
    [
        lambda: glauber.simulate(spins=50, sweeps=FOREVER),
        lambda: glauber.quench(spins=50, sweeps=FOREVER),
        lambda: glauber.Sampler(spins=50).sweep(FOREVER),
        lambda: glauber.Sampler(spins=3000, computed=True).attempt(FOREVER),
        lambda: glauber.temper(spins=50, temperature=[0.5, 1], sweeps=FOREVER),
        lambda: glauber.solve(RING, time_limit=1e9, target=-100),
        lambda: glauber.anneal(RING, sweeps=FOREVER // 1000),
        lambda: glauber.theory(order="exact", effort=100),
        lambda: glauber.Chains(spins=50).sweep(FOREVER),
        lambda: SimulatedAnnealingSampler().sample(
            RING, num_sweeps=FOREVER, num_sweeps_per_beta=FOREVER
        ),
    ],
)
def test_ctrl_c_ends_a_call_that_would_not_end(call):
    """The timer's thread can run only if the call has released the GIL."""
    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()


def test_progress_goes_to_a_function_or_a_bar(capsys):
    def stop_once_under_way(fraction):
        assert 0 <= fraction < 1
        if fraction > 0:
            raise LookupError

    with pytest.raises(LookupError):
        glauber.simulate(spins=50, sweeps=FOREVER, progress=stop_once_under_way)
    glauber.simulate(spins=10, sweeps=10, progress=True)
    assert "#] 100%" in capsys.readouterr().err


def several_calls(seed):
    result = glauber.simulate(
        spins=200, replicas=24, samples=1, equilibrate=9, sweeps=50, seed=seed
    )
    reads = SimulatedAnnealingSampler(threads=2).sample(RING, num_reads=4, seed=seed)
    best = glauber.solve(RING, seed=seed)
    return result.trajectory_hash, result.figures, reads.record.sample.tolist(), best.energy


def test_calls_work_from_threads_and_after_a_fork():
    expected = [several_calls(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(several_calls, range(4))) == expected
    with multiprocessing.get_context("fork").Pool(2) as processes:
        assert processes.map_async(several_calls, range(4)).get(300) == expected


def test_threads_take_turns_on_one_chain():
    shared, alone = glauber.Chains(spins=100), glauber.Chains(spins=100)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(shared.sweep, [500] * 8))
    alone.sweep(4000)
    np.testing.assert_array_equal(shared.spins, alone.spins)


def use_in_child(chains):
    try:
        chains.sweep()
    except RuntimeError as error:
        os._exit(2 if "forked" in str(error) else 1)


def exit_code_of_child(chains):
    child = multiprocessing.get_context("fork").Process(target=use_in_child, args=[chains])
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode


def test_a_forked_child_is_refused_chains_that_were_being_swept():
    chains, is_over = glauber.Chains(spins=100), threading.Event()

    def stop_when_over(_):
        if is_over.is_set():
            raise LookupError

    with ThreadPoolExecutor(1) as threads:
        threads.submit(chains.sweep, FOREVER, progress=stop_when_over)
        try:
            # A fork may fall between two slices of the sweeps, and the chains are then whole.
            assert next(filter(lambda it: it != 0, map(exit_code_of_child, [chains] * 99))) == 2
        finally:
            is_over.set()
    assert exit_code_of_child(chains) == 0


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="it counts Linux's threads")
def test_the_threads_of_a_call_with_one_do_not_grow_with_the_cores():
    def threads_on(cores):
        def count(fraction):
            if fraction > 0:
                raise LookupError(len(set(os.listdir("/proc/self/task")) - before))

        os.sched_setaffinity(0, cores)
        before = set(os.listdir("/proc/self/task"))
        with pytest.raises(LookupError) as raised:
            glauber.simulate(spins=50, sweeps=FOREVER, threads=1, progress=count)
        return raised.value.args[0]

    cores = os.sched_getaffinity(0)
    assert threads_on({min(cores)}) == threads_on(cores)


def test_the_examples_in_docstrings():
    results = [doctest.testmod(module) for module in [glauber, glauber._chains, glauber._sampler]]
    assert all(it.attempted and not it.failed for it in results)
