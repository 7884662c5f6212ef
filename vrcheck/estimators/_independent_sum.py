"""Adding up estimates that share no draws."""

import math
from collections.abc import Sequence
from typing import Any

from vrcheck.base._estimate import Estimate
from vrcheck.estimators._blocks import estimate


def add_up(parts: Sequence[Estimate], evaluations: int, **details: Any) -> Estimate:
    """Their sum, with Welch and Satterthwaite's degrees of freedom."""
    stderr = math.hypot(*(part.stderr for part in parts))
    shares = [(part.stderr / stderr) ** 2 if stderr else 1 / len(parts) for part in parts]
    dof = 1 / sum(share**2 / (part.dof or 1) for share, part in zip(shares, parts, strict=True))
    return estimate(sum(part.value for part in parts), stderr, evaluations, dof, **details)
