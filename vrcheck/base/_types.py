"""Type aliases shared by every layer."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Interval: TypeAlias = tuple[float, float]
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"

#: Takes points of shape (m, dim), or (m,) when dim is 1, and returns m values.
Integrand: TypeAlias = Callable[[Array], Any]

#: Takes any of rng, seed and n, and returns an estimate, with or without its error.
Estimator: TypeAlias = Callable[..., Any]
