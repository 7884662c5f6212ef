"""The random state of each run, which depends on the seed, the stream and the run's index alone."""

import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError

_MASK = 2**31 - 1
_STREAMS = 64
_PARTS = 4  # of the seeds up to a limit: the estimator's, a reference's, a baseline's and the rest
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


def source_of(stream: int) -> int:
    return int(Role.ESTIMATOR if stream == Role.REPEATS else stream)


def generators(seed: int, stream: int, start: int, stop: int) -> "Iterator[np.random.Generator]":
    """A new generator for each run. Re-keying one would not replay engines that spawn from it.

    Each is that of ``SeedSequence(seed, spawn_key=(stream, run))``, and spawns as it would. The
    words of that key are joined to the seed's here, since NumPy takes long to do so for each run.
    """
    words = [seed >> shift & 0xFFFFFFFF for shift in range(0, max(seed.bit_length(), _POOL), 32)]
    sequence, bits, generator = np.random.SeedSequence, np.random.PCG64, np.random.Generator
    for first in range(start, stop, _BATCH):
        runs = np.arange(first, min(first + _BATCH, stop))
        keys = np.tile(np.array([*words, source_of(stream), 0], np.uint32), (len(runs), 1))
        keys[:, -1] = runs
        yield from [generator(bits(key)) for key in list(map(sequence, keys))]


def checked_max_seed(max_seed: int | None) -> int | None:
    """None stands for that of an enclosing command or check. One that no seed passes is None."""
    if max_seed is None and (max_seed := _session.MAX_SEED.get()) is None:
        return None
    limit = arguments.integer("max_seed", max_seed, minimum=_PARTS * _STREAMS)
    return limit if limit < _MASK else None


def most_runs(stream: int, max_seed: int | None) -> int:
    """How many runs of the stream can have seeds of their own."""
    first, step = _layout(stream, max_seed)
    return ((max_seed or _MASK) - first) // step + 1 if first <= step else 0


def _layout(stream: int, max_seed: int | None) -> tuple[int, int]:
    """The index of a stream's first run, from 1, and the step to the next. Streams interleave."""
    source = source_of(stream)
    if stream == Role.NEIGHBOURS:
        return 1, 1
    if stream >= FIRST_SETTING:
        return stream - FIRST_SETTING + 1, min(MAX_SETTINGS, math.isqrt(max_seed or _MASK))
    if max_seed is None:
        return source + 1, _STREAMS
    if source <= Role.BASELINE:
        return source + 1, _PARTS
    return _PARTS * (source + 1), _PARTS * _STREAMS


def integer_seeds(
    seed: int, stream: int, start: int, stop: int, max_seed: int | None = None
) -> list[int]:
    """Seeds from 1 to ``max_seed``, or else to 2³¹−1.

    They are scattered, and distinct for every run of every stream of one check.
    """
    if max_seed is not None and stop > (most := most_runs(stream, max_seed)):
        raise UsageError(f"max_seed={max_seed} leaves distinct seeds for only {most:,} such runs.")
    keys = [int(key) for key in np.random.SeedSequence(seed).generate_state(3)]
    runs, limit = np.arange(start, stop, dtype=np.uint64), max_seed or _MASK
    if stream == Role.NEIGHBOURS:
        return list(map(int, (keys[0] + runs) % limit + 1))
    first, step = _layout(stream, max_seed)
    seeds = _shuffle(runs * step + first, keys, limit.bit_length())
    # Following a permutation until it is back in a range permutes that range.
    while (outside := (seeds == 0) | (seeds > limit)).any():
        seeds[outside] = _shuffle(seeds[outside], keys, limit.bit_length())
    return list(map(int, seeds))


def _shuffle(x: np.ndarray, keys: list[int], bits: int) -> np.ndarray:
    """A keyed permutation of the integers of so many bits: each step can be undone."""
    mask = 2**bits - 1
    for key, odd in zip(keys, (0x2C1B3C6D, 0x297A2D39, 0x45D9F3B5), strict=True):
        x = ((x + key) & mask) * odd & mask
        x ^= x >> bits // 2
    return x
