"""A user's own claim: the mean of their score of one run lies in a region."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vrcheck import engine
from vrcheck.base._arguments import show
from vrcheck.base._errors import EstimatorError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Interval
from vrcheck.engine import Source
from vrcheck.evidence._plan import RARE, Plan
from vrcheck.evidence._quantities import Average
from vrcheck.evidence._sample import Sample
from vrcheck.subjects._runs import Runs
from vrcheck.words._means import own_score


def scored(
    source: Source,
    name: str,
    score: Callable[[Estimate], Any],
    accepted: Interval,
    rejected: Interval,
    bounds: Interval | None,
) -> engine.Claim:
    scores: list[float] = []
    low, high = bounds or (-math.inf, math.inf)

    def checked(run: int) -> float:
        try:
            value = float(found := score(_estimate(source.runs, run)))
        except Exception as error:
            words = f"{type(error).__name__} on run {run}: {error}"
            raise EstimatorError(f"The score of {name!r} must give one number. {words}") from error
        if not (math.isfinite(value) and low <= value <= high):
            limits = f"within bounds={bounds}" if bounds else "finite"
            raise EstimatorError(
                f"The score of {name!r} is {show(found)} on run {run}: not {limits}."
            )
        return value

    def quantity(column: int, plan: Plan) -> Average:
        scores.extend([checked(run) for run in range(len(scores), len(source.runs))])
        runs = Sample(np.array(scores), name="the score")
        return Average(
            scores=runs.values, bounds=bounds, samples=(runs,), rare=None if bounds else RARE
        )

    unit = "mean score"
    return engine.Claim(
        name,
        [source],
        quantity,
        accepted,
        rejected,
        words=own_score,
        unit=unit,
        strict=True,
        main=True,
        exact=bool(bounds),
    )


def _estimate(runs: Runs, run: int) -> Estimate:
    value, error = (
        None if part is None else part[run].reshape(runs.shape).copy()[()]
        for part in (runs.values, runs.errors)
    )
    return Estimate(value, error)
