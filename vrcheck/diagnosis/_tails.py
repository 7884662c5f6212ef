"""Why a few runs stand out: they are not finite, or outweigh the rest. ``tails`` only warns."""

import math

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._components import MANY
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._shape import NO_VARIANCE, carriers, tail_index
from vrcheck.report import Basis, Cause, Finding, Verdict, blame, skipped
from vrcheck.report._finding import expected
from vrcheck.report._phrasing import component_name, digits_apart, figure
from vrcheck.subjects._runs import Runs

NOT_FINITE = Cause(
    "not-finite",
    "a division by zero, an overflow, or a function evaluated outside its domain",
    "Mend the score itself: dropping such scores biases the mean.",
)
_OR_MASKED = NOT_FINITE._replace(
    explanation="a masked entry, a division by zero, or a function evaluated outside its domain",
    fix=f"{NOT_FINITE.fix} Leave out a component that does not matter with where=.",
)
BAD_ERROR_BAR = Cause(
    "bad-error-bar",
    "a one-pass variance that cancelled to below 0, or a flag such as -1 for a run with no event",
    "Compute the variance from deviations, and report an error of 0 or more.",
)


def diagnose_finite(finding: Finding, runs: Runs) -> Finding:
    if finding.verdict != Verdict.FAIL:
        return finding
    values = runs.values[np.argwhere(runs.unusable())[0, 0]].reshape(runs.shape)
    if np.isfinite(value := values[finding.component or ()]):
        return blame(finding, BAD_ERROR_BAR)
    return blame(finding, _OR_MASKED if finding.component and np.isnan(value) else NOT_FINITE)


RARE_RUNS = Cause(
    "rare-runs",
    "rare runs carry the mean, and a typical run never sees what they see",
    "Raise n until every run has many of the rare events, or importance-sample them.",
)
UNDER_BIASED = Cause(
    "under-biased",
    "the proposal has not been moved far enough from the target toward the draws that matter",
    "Put more probability on the starved region, or raise n.",
)
OVER_BIASED = Cause(
    "over-biased",
    "the proposal has been moved so far from the target that it starves a region that matters",
    "Move it back toward the target, or mix in a tenth of the target.",
)
HEAVY_TAILS = Cause(
    "heavy-tails",
    "tails so heavy that the variance may be infinite",
    "If the estimator weights its draws, examine the proposal with check_importance.",
)

_FEWEST = 99  # what runs=100 leaves, after one call is spent on a repeat
_WORTH_A_FIT = 6.0  # a kurtosis; lighter tails than that have no large k, and the fit is slow


def who_carries(values: Array) -> str:
    """A clause on the few runs that outweigh all others; empty if there are no such few."""
    few = carriers(values)
    if not few.few:
        return ""
    held = f"{few.runs:,} of {len(values):,} hold 90% of the squared deviations"
    if not few.one_sided:
        return f"rare runs carry the spread: {held}"
    typical, mean = float(np.median(values)), moments.standardise(values)[1]
    digits = digits_apart(typical, [mean], 2) + 1
    return (
        f"rare runs carry the mean: {held}, and a typical run gives {figure(typical, digits)} "
        f"against a mean of {figure(mean, digits)}"
    )


def tails(runs: Runs, *, broken: bool) -> Finding:
    """On the component with the heaviest tails, among a sample of those of a large array."""
    columns = range(0, runs.values.shape[1], runs.values.shape[1] // MANY + 1)
    if len(runs) < _FEWEST or broken:
        return expected(skipped("tails", f"it needs {_FEWEST} usable runs, not counting repeats."))
    kurtosis, column = max((_kurtosis(runs.values[:, c], runs.epsilon), -c) for c in columns)
    if not kurtosis:
        return skipped("tails", "the runs do not vary.")
    values, component = runs.values[:, -column], runs.component(-column)
    where = f"{component_name(component, runs.labels)}: " if component else ""
    k, words = math.nan, ""
    if kurtosis > _WORTH_A_FIT:
        k, words = tail_index(values).k, who_carries(values)
    causes = ([RARE_RUNS] if words else []) + ([HEAVY_TAILS] if k > NO_VARIANCE else [])
    figures = f"kurtosis {figure(kurtosis)}" + (f", Pareto k {k:.2f}" if math.isfinite(k) else "")
    seen = words or ("the tails are heavy" if causes else "no few runs outweigh the rest")
    finding = Finding(
        "tails",
        Verdict.WARN if causes else Verdict.PASS,
        f"{where}{seen} ({figures}; a rule of thumb).",
        value=kurtosis,
        unit="kurtosis",
        component=component,
        details={"pareto_k": k} if math.isfinite(k) else {},
        basis=Basis.RULE_OF_THUMB,
    )
    return blame(finding, *causes)


def _kurtosis(values: Array, epsilon: float) -> float:
    """0 where the spread is only round-off."""
    z, mean, sd = moments.standardise(values)
    return float(np.mean((z * z) ** 2)) if sd > moments.noise(abs(mean), epsilon) else 0.0
