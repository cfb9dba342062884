"""The programs whose sweeps are timed, all on the SK model in equilibrium at T = 1.

Each has `time(seconds)`, which runs for about that long and returns nanoseconds per attempt, and
`energies`, which gathers independent values of the energy per spin.
"""

import ctypes
import queue
import statistics
import threading
from time import perf_counter

import numpy as np
from dwave.samplers.sa.simulated_annealing import simulated_annealing
from openjij import cxxjij

from common import WORK, Failure, glauber

TEMPERATURE = 1.0


def aligned(values, kind=np.float32):
    """A copy that starts on a cache line."""
    size = values.size * np.dtype(kind).itemsize
    raw = np.empty(size + 64, np.uint8)
    copy = raw[-raw.ctypes.data % 64 :][:size].view(kind).reshape(values.shape)
    copy[...] = values
    return copy


class Sample:
    """Gaussian couplings on an 8-bit grid, with an equilibrium state planted in them.

    Every run starts from that state, so none spends time on equilibration.
    """

    def __init__(self, spins, random):
        self.spins, self.random = spins, random
        self.unit = 1 / (32 * spins**0.5)
        self.start = random.choice(np.array([-1, 1], np.int8), spins)
        levels = 32 * random.standard_normal((spins, spins), np.float32)
        levels += np.outer(self.start, self.start) * np.float32(32 / TEMPERATURE / spins**0.5)
        upper = np.triu(np.rint(levels).clip(-127, 127).astype(np.int8), 1)
        self.levels = upper + upper.T
        self.couplings = aligned(self.levels)
        self.couplings *= self.unit
        # Enough for a run to forget the energy that it started with.
        self.sweeps = max(32, 100_000 // spins)

    def seed(self):
        return int(self.random.integers(1, 2**32))

    def energy(self, state):
        state = np.asarray(state, np.float32)
        return -float(state @ (self.couplings @ state)) / (2 * self.spins)

    def glauber_energy(self, runs):
        """The mean energy per spin of glauber's runs on this very matrix, from the same start."""
        matrix, start = WORK / "couplings.npy", WORK / "start.npy"
        np.save(matrix, self.levels)
        np.save(start, self.start)
        result = glauber(
            "simulate", couplings=matrix, start=start, temperature=TEMPERATURE / self.unit,
            samples=runs, equilibrate=self.sweeps - 1, sweeps=1, seed=self.seed(),
        )  # fmt: skip
        matrix.unlink()
        return result["energy_per_spin"] * self.unit


class Peer:
    """A program that `run()` takes from the sample's start, to return its seconds and its state."""

    def __init__(self, sample):
        self.sample, self.energies = sample, []

    def time(self, seconds):
        spent, runs = 0, 0
        while spent < seconds:
            took, state = self.run()
            spent, runs = spent + took, runs + 1
            self.energies.append(self.sample.energy(state))
        return 1e9 * spent / (runs * self.sample.sweeps * self.sample.spins)

    def close(self):
        pass


class Plain(Peer):
    name = "plain f32 loop"

    def __init__(self, sample):
        super().__init__(sample)
        floats, size = np.ctypeslib.ndpointer(np.float32, flags="C"), ctypes.c_size_t
        self.sweep = ctypes.CDLL(str(WORK / "plain.so")).run_sweeps
        self.sweep.argtypes = [size, floats, floats, floats, ctypes.c_float, size, ctypes.c_uint64]
        self.sweep.restype = None
        self.fields = sample.couplings @ sample.start.astype(np.float32)

    def run(self):
        sample = self.sample
        spins, fields = aligned(sample.start), aligned(self.fields)
        seed = int(sample.random.integers(2**64, dtype=np.uint64))
        start = perf_counter()
        self.sweep(sample.spins, sample.couplings, spins, fields, TEMPERATURE, sample.sweeps, seed)
        return perf_counter() - start, spins


class OpenJij(Peer):
    name = "OpenJij (sequential Metropolis)"
    bytes_per_entry = 32

    def __init__(self, sample):
        super().__init__(sample)
        # The extra row and column are for external fields.
        matrix = np.zeros((sample.spins + 1,) * 2)
        matrix[:-1, :-1], matrix[-1, -1] = -sample.couplings, 1
        graph = cxxjij.graph.Dense(sample.spins)
        graph.set_interaction_matrix(matrix)
        self.system = cxxjij.system.make_classical_ising(sample.start.tolist(), graph)

    def run(self):
        sample = self.sample
        self.system.reset_spins(sample.start.tolist())
        seed, schedule = sample.seed(), [(1 / TEMPERATURE, sample.sweeps)]
        start = perf_counter()
        cxxjij.algorithm.Algorithm_SingleSpinFlip_run(self.system, seed, schedule)
        return perf_counter() - start, cxxjij.result.get_solution(self.system)


class Dwave(Peer):
    """The compiled core of `SimulatedAnnealingSampler`, with Gibbs updates in random order.

    It builds its neighbour lists anew in each call, which takes longer than the runs. So one call
    stays open in a thread, and waits between its reads. What a read of no sweeps takes is
    subtracted.
    """

    name = "dwave-samplers"
    bytes_per_entry = 48

    def __init__(self, sample):
        super().__init__(sample)
        self.open(sweeps=0)
        self.overhead = statistics.median(self.read()[0] for _ in range(5))
        self.close()
        self.open(sample.sweeps)

    def open(self, sweeps):
        sample, self.go_on, self.reads = self.sample, queue.Queue(), queue.Queue()
        # Room for more reads than are ever asked for at once; `read` opens another call after them.
        self.sweeps, self.left = sweeps, 2**24 // sample.spins
        states = np.tile(sample.start, (self.left + 1, 1))
        rows, columns = np.nonzero(np.triu(sample.levels))
        done, start = 0, None

        def after_read():
            nonlocal done, start
            self.reads.put((start and perf_counter() - start, states[done].copy()))
            go_on = self.go_on.get()
            done, start = done + 1, perf_counter()
            return not go_on

        def call():
            try:
                simulated_annealing(
                    len(states), np.zeros(sample.spins), rows, columns,
                    -sample.couplings[rows, columns], 1, [1 / TEMPERATURE] * sweeps, sample.seed(),
                    states, True, "Gibbs", after_read,
                )  # fmt: skip
            except Exception as error:
                self.reads.put(error)

        self.thread = threading.Thread(target=call, daemon=True)
        self.thread.start()
        self.result()  # The first read comes with the set-up.

    def result(self):
        result = self.reads.get()
        if isinstance(result, Exception):
            raise Failure(f"dwave-samplers failed: {result!r}")
        return result

    def read(self):
        if self.left == 0:
            self.close()
            self.open(self.sweeps)
        self.left -= 1
        self.go_on.put(True)
        return self.result()

    def run(self):
        seconds, state = self.read()
        return seconds - self.overhead, state

    def close(self):
        self.go_on.put(False)
        self.thread.join()


class Glauber:
    """`glauber simulate` on a planted sample of its own, which is far quicker than reading one."""

    def __init__(self, sample, case, backend, **options):
        self.sample, self.energies = sample, []
        self.case, self.name = case, f"glauber, {case}, {backend}"
        self.options = {"backend": backend, "samples": 1, "replicas": 1, "threads": 1, **options}
        self.nanoseconds = None

    def time(self, seconds):
        self.nanoseconds = self.nanoseconds or self.simulate(4)[0]
        chains = self.options["samples"] * self.options["replicas"]
        per_sweep = 1e-9 * self.nanoseconds * self.sample.spins * chains
        self.nanoseconds, energy = self.simulate(max(16, round(seconds / per_sweep)))
        self.energies.append(energy)
        return self.nanoseconds

    def simulate(self, sweeps):
        result = glauber(
            "simulate", spins=self.sample.spins, temperature=TEMPERATURE, start="planted",
            equilibrate=sweeps - 1, sweeps=1, seed=self.sample.seed(), **self.options,
        )  # fmt: skip
        return 1e9 * result["dynamics_seconds"] / result["attempts"], result["energy_per_spin"]
