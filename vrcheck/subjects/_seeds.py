"""The random state of each run, which depends on the seed, the stream and the run's index alone."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

_MASK = 2**31 - 1
_STREAMS = 64
_POOL = 128  # bits, to which NumPy pads a seed before it adds a spawn key
_BATCH = 64  # generators made together cost far less than ones made between runs
#: Beyond this many runs, 31-bit seeds could not be distinct.
MAX_RUNS = _MASK // _STREAMS


class Role(IntEnum):
    """Independent streams of runs. Saved runs hold these numbers, so they never change."""

    ESTIMATOR = 0
    REFERENCE = 1
    BASELINE = 2
    NEIGHBOURS = 3  # consecutive integer seeds
    LARGER = 4  # the estimator at a larger n
    REPEATS = 5  # the first runs of ESTIMATOR, made again
    PILOT = 6
    SMALLER = 7  # the estimator at a smaller n
    SIZES = 8  # and on: one for each further size, as in a convergence check


MAX_SIZES = _STREAMS - Role.SIZES
#: The stream of a sweep's first setting; the others follow. A sweep uses no stream below it.
FIRST_SETTING = _STREAMS
MAX_SETTINGS = 4096
MAX_RUNS_A_SETTING = _MASK // MAX_SETTINGS


def _source(stream: int) -> int:
    return Role.ESTIMATOR if stream == Role.REPEATS else stream


def generators(seed: int, stream: int, start: int, stop: int) -> "Iterator[np.random.Generator]":
    """A new generator for each run. Re-keying one would not replay engines that spawn from it.

    Each is that of ``SeedSequence(seed, spawn_key=(stream, run))``, and spawns as it would. The
    words of that key are joined to the seed's here, since NumPy takes long to do so for each run.
    """
    words = [seed >> shift & 0xFFFFFFFF for shift in range(0, max(seed.bit_length(), _POOL), 32)]
    sequence, bits, generator = np.random.SeedSequence, np.random.PCG64, np.random.Generator
    for first in range(start, stop, _BATCH):
        runs = np.arange(first, min(first + _BATCH, stop))
        keys = np.tile(np.array([*words, _source(stream), 0], np.uint32), (len(runs), 1))
        keys[:, -1] = runs
        yield from [generator(bits(key)) for key in list(map(sequence, keys))]


def integer_seeds(seed: int, stream: int, start: int, stop: int) -> list[int]:
    """Seeds in 1..2³¹−1, distinct for every run of every stream of one check, and scattered."""
    keys = [int(key) for key in np.random.SeedSequence(seed).generate_state(3)]
    runs = np.arange(start, stop, dtype=np.uint64)
    if stream == Role.NEIGHBOURS:
        return list(map(int, (keys[0] + runs) % _MASK + 1))
    if stream >= FIRST_SETTING:
        seeds = _shuffle(runs * MAX_SETTINGS + (stream - FIRST_SETTING + 1), keys)
    else:
        seeds = _shuffle(runs * _STREAMS + int(_source(stream) + 1), keys)
    # The index 0 is not in use, so its image is free to stand in for the forbidden seed 0.
    seeds[seeds == 0] = _shuffle(np.zeros(1, dtype=np.uint64), keys)
    return list(map(int, seeds))


def _shuffle(x: np.ndarray, keys: list[int]) -> np.ndarray:
    """A keyed permutation of the 31-bit integers: each step can be undone."""
    for key, odd in zip(keys, (0x2C1B3C6D, 0x297A2D39, 0x45D9F3B5), strict=True):
        x = ((x + key) & _MASK) * odd & _MASK
        x ^= x >> 15
    return x
