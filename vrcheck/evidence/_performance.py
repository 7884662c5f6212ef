"""The measures of a simulation study, each with its Monte Carlo error under the key ``_mcse``.

The formulas are those of Morris, White and Crowther, "Using simulation studies to evaluate
statistical methods" (2019). Those for the errors of an SD and of a gain take runs to be normal.
"""

import math

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.evidence._moments import rms, standardise


def of_estimates(values: Array, truth: float | None, errors: Array | None) -> dict[str, float]:
    _, mean, sd = standardise(values)
    root = math.sqrt(len(values))
    found = _pair("mean", mean, sd / root)
    found |= {} if truth is None else _pair("bias", mean - truth, sd / root)
    found |= _pair("sd", sd, sd / math.sqrt(2 * (len(values) - 1)))
    found |= {} if errors is None else _root_mean_square("rms_error", errors)
    return found | ({} if truth is None else _root_mean_square("rmse", values - truth))


def of_intervals(low: Array, high: Array, truth: float) -> dict[str, float]:
    """``below`` and ``above`` are the shares of intervals that lie on that side of the truth."""
    shares = {"coverage": (low <= truth) & (truth <= high), "below": high < truth}
    found: dict[str, float] = {}
    for name, hits in (shares | {"above": low > truth}).items():
        found |= _share(name, hits)
    if np.isfinite(low).all() and np.isfinite(high).all():
        _, width, sd = standardise(high - low)
        found |= _pair("width", width, sd / math.sqrt(len(low)))
    return found


def gain(values: Array, baseline: Array, pairs: tuple[Array, Array]) -> dict[str, float]:
    """The baseline's variance over that of the ``values``. ``pairs`` are runs that share draws."""
    own, other = standardise(values)[2], standardise(baseline)[2]
    if not own or not other:
        return {}
    first, second, shared = len(values) - 1, len(baseline) - 1, len(pairs[0]) - 1
    rho = standardise(pairs[0])[0] @ standardise(pairs[1])[0] / shared if shared > 1 else 0.0
    variance = 2 / first + 2 / second - 4 * rho**2 * shared / (first * second)
    ratio = (other / own) * (other / own)
    return _pair("gain", ratio, ratio * math.sqrt(max(variance, 0)))


def _pair(name: str, value: float, error: float) -> dict[str, float]:
    return {name: float(value), f"{name}_mcse": float(error)}


def _share(name: str, hits: Mask) -> dict[str, float]:
    share = np.count_nonzero(hits) / len(hits)
    return _pair(name, share, math.sqrt(share * (1 - share) / len(hits)))


def _root_mean_square(name: str, x: Array) -> dict[str, float]:
    size = rms(x)
    spread = size and standardise((x / size) ** 2)[2]
    return _pair(name, size, size * spread / (2 * math.sqrt(len(x))))
