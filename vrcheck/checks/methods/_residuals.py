"""Statistics of a block's residuals, whose means are 0 if nothing that is given predicts them.

The weights depend on the given values alone, and no residual is multiplied by itself. So the means
are exactly 0 for a true conditional expectation, whatever the distribution.
"""

import numpy as np

from vrcheck.base._types import Array

_WAVES = np.pi * np.arange(1, 5)
_MOST_CROSSED = 8  # features whose pairs are tried


def trend(residuals: Array, feature: Array) -> float:
    """How much the residual rises from a lower value of the feature to a higher one."""
    return float(np.mean(np.sign(np.diff(feature)) * np.diff(residuals)))


def patterns(residuals: Array, features: Array) -> tuple[float, float]:
    """The mean square of the part that features of shape (k, n) predict: smoothly, and locally."""
    n = len(residuals)
    ranks = np.empty(features.shape, dtype=np.int64)
    np.put_along_axis(ranks, np.argsort(features, axis=1), np.arange(n), axis=1)
    waves = np.sqrt(2) * np.cos(_WAVES[:, None] * (np.arange(n) + 0.5) / n)
    slowest = waves[0][ranks[:_MOST_CROSSED]]
    first, second = np.triu_indices(len(slowest), 1)
    terms = np.vstack([waves[:, ranks].reshape(-1, n), slowest[first] * slowest[second]])
    terms *= residuals
    smooth = (np.sum(terms.sum(axis=1) ** 2) - np.sum(terms**2)) / (n * (n - 1))
    # Neighbours share a cell of every feature but the first, and are next in that one.
    cells = max(int(n ** (1 / len(ranks))), 1)
    ordered = residuals[np.lexsort([ranks[0], *(ranks[1:] * cells // n)])]
    return float(smooth), float(np.mean(ordered[1:] * ordered[:-1]))
