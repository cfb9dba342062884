"""What the hardware allows: the part of a sweep that no arrangement avoids, timed alone.

Like a contender, each has `time(seconds)`, which returns nanoseconds per attempt.
"""

import ctypes
from time import perf_counter

import numpy as np

from common import WORK, Failure
from contenders import aligned

# The share of attempts that flip at T = 1, each of which needs its row.
FLIP_FRACTION = 0.225
LINE = 64


def library():
    loops, size, pointer = ctypes.CDLL(str(WORK / "limits.so")), ctypes.c_size_t, ctypes.c_void_p
    loops.read_rows.argtypes = [pointer, size, pointer, size]
    loops.read_rows.restype = ctypes.c_uint64
    loops.sum_rows.argtypes = [pointer, pointer, size, pointer]
    loops.sum_rows.restype = None
    return loops


class Limit:
    """A loop whose `run()` handles `self.lines` lines of rows, and is checked once."""

    def __init__(self, sample, case, bits):
        self.sample, self.case, self.name = sample, case, f"{self.task}, {case}"
        self.row_lines = -(-sample.spins * bits // (8 * LINE))
        self.loops = library()

    def check(self, found, expected):
        if not np.array_equal(found, expected):
            raise Failure(f"{self.name} gives a wrong sum")

    def time(self, seconds):
        start, runs = perf_counter(), 0
        while (spent := perf_counter() - start) < seconds:
            self.run()
            runs += 1
        return 1e9 * spent / (runs * self.lines) * FLIP_FRACTION * self.row_lines


class RowReads(Limit):
    """Random rows of a matrix of glauber's size, from wherever the caches keep it."""

    task = "reading the rows"

    def __init__(self, sample, case, bits):
        super().__init__(sample, case, bits)
        shape = (sample.spins, self.row_lines * LINE)
        self.matrix = aligned(sample.random.integers(256, size=shape, dtype=np.uint8), np.uint8)
        self.rows = sample.random.integers(sample.spins, size=2**16, dtype=np.uint32)
        self.lines = len(self.rows) * self.row_lines
        self.check(self.run(), self.matrix[:, ::LINE].sum(axis=1)[self.rows].sum())

    def run(self):
        matrix, rows = self.matrix, self.rows
        return self.loops.read_rows(matrix.ctypes.data, matrix.shape[1], rows.ctypes.data, len(rows))


class TileSums(Limit):
    """Random rows of 8-bit couplings, all in the first-level cache."""

    task = "summing the rows"

    def __init__(self, sample, case, bits):
        super().__init__(sample, case, bits)
        shape = (64, 2 * LINE)
        self.tile = aligned(sample.random.integers(256, size=shape, dtype=np.uint8), np.uint8)
        self.rows = sample.random.integers(len(self.tile), size=2**18, dtype=np.uint8)
        self.lines, self.sums = 2 * len(self.rows), aligned(np.zeros(2 * LINE), np.uint16)
        self.run()
        columns = np.bincount(self.rows, minlength=len(self.tile)) @ self.tile % 2**16
        self.check(self.sums, np.concatenate([columns[::2], columns[1::2]]))

    def run(self):
        tile, rows, sums = (array.ctypes.data for array in (self.tile, self.rows, self.sums))
        self.loops.sum_rows(tile, rows, len(self.rows), sums)
