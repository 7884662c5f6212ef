"""Means, spreads and round-off, for values of any size and on any offset."""

import math

import numpy as np

from vrcheck.base._types import Array

_EPS, _SINGLE_EPS = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
# In units of round-off: a spread below the first is nothing else. Such a result, say a long sum
# of equal terms, may be off by the second. Any other mean may be off by the third.
# _NOISE: test_values_that_may_be_round_off_around_zero_are_not_called_biased
# _NOISY_SLACK: corpus "runs=1/counts"
# _SLACK: test_what_is_ruled_out_includes_the_round_off_that_is_accepted
_NOISE, _NOISY_SLACK, _SLACK = 64, 1024, 4
#: How far a share or a weight may be off, if it was computed in single or in double precision.
# SINGLE_ROUND_OFF: test_atoms_are_equal_in_either_precision
# DOUBLE_ROUND_OFF: test_an_axis_of_round_off_does_not_fail_and_hides_no_other
SINGLE_ROUND_OFF, DOUBLE_ROUND_OFF = 1e-6, 1e-12


def standardise(x: Array) -> tuple[Array, float, float]:
    """(z, mean, SD) with x = mean + SD·z. For constant x, z and the SD are 0."""
    shifted = x - x[0]
    scale = float(np.abs(shifted).max())
    if scale == 0:
        return shifted, float(x[0]), 0.0
    shifted /= scale
    mean = float(shifted.sum()) / len(x)
    shifted -= mean
    sd = math.sqrt(shifted @ shifted / (len(x) - 1))
    return shifted / sd, float(x[0]) + mean * scale, sd * scale


def standardise_columns(x: Array) -> tuple[Array, Array, Array]:
    """The same, for each column at once."""
    shifted = x - x[0]
    scale = np.abs(shifted).max(axis=0)
    shifted = shifted / np.where(scale > 0, scale, 1.0)
    mean = shifted.mean(axis=0)
    shifted -= mean
    sd = np.sqrt((shifted * shifted).sum(axis=0) / max(len(x) - 1, 1))
    return shifted / np.where(sd > 0, sd, 1.0), x[0] + mean * scale, sd * scale


def correlation(x: Array, y: Array) -> float:
    """0 if either is constant."""
    return float(standardise(x)[0] @ standardise(y)[0]) / (len(x) - 1)


def rms(x: Array) -> float:
    scale = float(np.abs(x).max())
    return scale and scale * math.sqrt((x / scale) @ (x / scale) / len(x))


def squared_deviations(z: Array) -> Array:
    """Scores whose mean is the sample variance of what ``z`` was standardised from: 1, or 0."""
    return z * z * (len(z) / max(len(z) - 1, 1))


def mostly_tied(x: Array) -> bool:
    """Whether more than half of the values are one and the same."""
    middle = np.partition(x, len(x) // 2)[len(x) // 2]
    return 2 * int(np.count_nonzero(x == middle)) > len(x)


def magnitude(values: Array, truth: float | None, n: int | None) -> float:
    """The size of the numbers that were added up, to which round-off is proportional.

    Where terms cancel to 0, the result does not show their size. They are taken to be of size 1
    if the result is as small as their round-off would be, and has as few digits.
    """
    if truth:
        return abs(truth)
    size = abs(float(values.sum() / len(values))) if truth is None else 0.0
    return 1.0 if could_be_residue(values) and _few_digits(values * (n or 1)) else size


def could_be_residue(values: Array) -> bool:
    """Whether the values are of the size that is left when terms near 1 cancel."""
    return _EPS * 1e-6 < float(np.abs(values).max()) < _EPS * _NOISE


def _few_digits(sums: Array) -> bool:
    digits = np.frexp(sums)[0] * 2.0**36
    return bool(np.mean(np.abs(digits - np.rint(digits)) < 1e-3) > 0.9)


def noise(size: float, epsilon: float = _EPS) -> float:
    """The spread that round-off alone can give to numbers of this size, in a type with ``epsilon``.

    A narrow type gets only its last places, since its slack would otherwise hide real faults.
    """
    return max(_NOISE * _EPS, 2 * epsilon) * size


def round_off(size: float, sd: float, epsilon: float = _EPS) -> float:
    """How far round-off can move the mean of runs of this size and spread."""
    narrow = epsilon + (_SLACK - 1) * min(epsilon, _SINGLE_EPS)
    return max((_NOISY_SLACK if sd <= noise(size) else _SLACK) * _EPS, narrow) * size
