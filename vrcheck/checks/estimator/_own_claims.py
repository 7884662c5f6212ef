"""``Claim`` and ``check_claims``: a user's own claims about their runs."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Unpack

import numpy as np

from vrcheck import engine
from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import show
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.engine import Keywords, Options, Source
from vrcheck.evidence._plan import RARE, Plan
from vrcheck.evidence._quantities import Average
from vrcheck.evidence._shape import Sample
from vrcheck.report import Report
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._seeds import Role
from vrcheck.words._means import own_score


def scored(source: Source, claim: "Claim") -> engine.Claim:
    scores: list[float] = []
    name, bounds = claim.name, claim.bounds
    low, high = bounds or (-math.inf, math.inf)

    def checked(run: int) -> float:
        try:
            value = float(found := claim.score(_estimate(source.runs, run)))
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

    return engine.Claim(
        name,
        [source],
        quantity,
        _pair("accepted", claim.accepted),
        _pair("rejected", claim.rejected),
        words=own_score,
        unit="mean score",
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


@dataclass(frozen=True)
class Claim:
    """That the mean of a score of one run lies in a region.

    Attributes:
        name: The name of its finding.
        score: From one run, as an :class:`Estimate`, to a number. True counts as 1.
        accepted: (low, high). A mean in this region does not fail. One end may be infinite.
        rejected: (low, high), wider. A mean at or beyond one of these ends does not pass.
        bounds: Limits that no score can pass, such as (0, 1) for a share. With them, the error
            rates assume nothing but independent runs.
    """

    name: str
    score: Callable[[Estimate], Any]
    _: KW_ONLY
    accepted: tuple[float, float]
    rejected: tuple[float, float]
    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name in ("", "finite", "runs"):
            raise UsageError(f"name={arguments.show(self.name)} must be a text of its own.")
        arguments.function("score", self.score)
        accepted, rejected = _pair("accepted", self.accepted), _pair("rejected", self.rejected)
        wider = [
            side * outer > side * inner or (outer == inner and math.isinf(inner))
            for side, inner, outer in zip((-1, 1), accepted, rejected, strict=True)
        ]
        if not all(wider) or not any(map(math.isfinite, rejected)):
            raise UsageError(
                f"rejected={self.rejected} must lie beyond each finite end of "
                f"accepted={self.accepted}, and have a finite end. No test can tell a mean on an "
                "edge from one just over it."
            )
        if self.bounds is not None and not all(map(math.isfinite, _pair("bounds", self.bounds))):
            raise UsageError(f"bounds={self.bounds} must both be finite.")


def _pair(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low <= high:
        raise UsageError(f"{name}={arguments.show(ends)} must be (low, high).")
    return low, high


def check_claims(
    estimator: Estimator,
    *claims: Claim,
    n: int | None = None,
    runs: int | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Judge claims of your own on shared runs, within one ``false_fail``.

    ``n``, ``runs`` and the options are those of :func:`validate`.
    """
    if not claims or not all(isinstance(claim, Claim) for claim in claims):
        raise UsageError(f"claims={arguments.show(claims)} must be one or more of vrcheck.Claim.")
    if len(names := {claim.name for claim in claims}) < len(claims):
        raise UsageError(f"Each claim needs its own name, and these have {sorted(names)}.")
    with Runner("check_claims", Options.with_runs(options, runs)) as runner:
        (stream,) = runner.start(n, estimator=(estimator, Role.ESTIMATOR))
        return runner.report(runner.judge(*(scored(stream, claim) for claim in claims)), {})
