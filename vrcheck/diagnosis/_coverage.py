"""Why intervals do not cover as often as they say."""

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis._error_bar import (
    CORRELATED_DRAWS,
    NO_PLAIN_MEAN,
    diagnose_error_bar,
    ratio_by_chance,
    stray_bars,
)
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._seeding import same_answer
from vrcheck.diagnosis._tails import NOT_FINITE, OVER_BIASED, RARE_RUNS, who_carries
from vrcheck.evidence._moments import rms, squared_deviations, standardise
from vrcheck.evidence._normal import half_width, ratio_measure
from vrcheck.evidence._plan import HINT_RATE, WARNING_RATE
from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.report._phrasing import capitalised, figure
from vrcheck.words._finding import Worded

NOISY_ERROR_BAR = Cause(
    "noisy-error-bar",
    "error bars from few independent scores, or from skewed ones, which are often far too small",
    "Raise n or the number of batches, or give their degrees of freedom with dof=.",
)
OFF_CENTRE = Cause(
    "off-centre",
    "intervals that are not centred on the truth",
    "Check the bias, with validate or check_unbiased.",
)
_IF_WEIGHTED = OVER_BIASED._replace(
    explanation="over-biasing, if the draws are weighted: a region that matters is starved",
    fix="Bias less, or mix in a tenth of the natural law. vrcheck sweep finds the best setting.",
)
_ALIKE = 0.2  # the range of the size of a score, as a share of the largest
_ERRATIC = 0.7  # the skewness of a run, by its error bars: that of a count of two events
_FEW = 0.5  # the relative error of a mean that four scores carry


def few_scores(judged: Worded) -> Causes:
    """Scores of one size are counts. Else runs cannot tell a rare event from uneven weights."""
    runs = judged.quantity.samples[0]
    if _too_small(runs.values, runs.errors):
        return CORRELATED_DRAWS, NO_PLAIN_MEAN
    seen = runs.values != 0
    sizes = runs.errors[seen] * (runs.errors[seen] / runs.values[seen])
    alike = not seen.any() or np.ptp(sizes) < _ALIKE * np.abs(sizes).max()
    return (RARE_RUNS,) if alike else (RARE_RUNS, _IF_WEIGHTED)


def _too_small(values: Array, errors: Array) -> bool:
    """However few independent scores carry a run, their error bars have the runs' mean square."""
    if np.median(errors) >= _FEW * np.median(np.abs(values)):
        return False
    return rms(errors) < standardise(values)[2] * ratio_by_chance(HINT_RATE, len(values))


def _falls_short(judged: Worded) -> bool:
    """Whether the runs have a long tail, and the intervals fall short on the side away from it."""
    skewness = judged.quantity.samples[0].shape.bar_skewness
    below, above = (judged.quantity.facts[side] for side in ("below", "above"))
    return bool(abs(skewness) > _ERRATIC and (below - above) * skewness > 0)


def diagnose_coverage(judged: Worded, probes: Probes) -> Finding:
    case, truth = Inquiry(judged, probes), judged.quantity.facts["truth"]
    values, errors = case.main.values, case.main.errors
    assert errors is not None
    if judged.judgement and judged.judgement.look.plan.few and _falls_short(judged):
        if _too_small(values, errors):
            case.note(f"The error bars are {figure(rms(errors) / case.sd, 2)} times the spread.")
        else:
            case.note("The error bars rise with the estimates, so a few scores carry each run.")
        return blame(case.finding, *few_scores(judged))
    off = abs(case.mean - truth) > 0.5 * case.sd
    rare = "" if off else who_carries(values)
    if case.sd and not off and not rare:
        squares = (errors / case.sd) ** 2, squared_deviations(standardise(values)[0])
        if (ratio := ratio_measure(*squares).root()).interval[1] < 0.9:
            return diagnose_error_bar(judged, probes, ratio)

    def by_the_runs() -> Causes:
        if off:
            return (OFF_CENTRE,)
        case.note(rare and f"{capitalised(rare)}.")
        return (RARE_RUNS,) if rare else ()

    def noisy() -> Causes:
        """Then one steady error bar of the same mean square does cover."""
        steady = float(np.mean(np.abs(values - truth) <= half_width() * rms(errors)))
        if steady < 0.9:
            return ()
        case.note(f"If every run had the same, average error bar, {steady:.0%} would cover.")
        together = float(np.corrcoef(standardise(values)[0], standardise(errors)[0])[0, 1])
        if abs(together) > 0.5:
            case.note(f"The bar moves with the estimate ({together:.2f}), as for skewed scores.")
        return (NOISY_ERROR_BAR,)

    return case.settle(
        lambda: same_answer(case),
        by_the_runs,
        lambda: stray_bars(case, large=False),
        noisy,
        otherwise=probes.how_to_search()
        or "Run validate, which checks the bias and the error bar apart.",
    )


NARROW = Cause(
    "narrow-interval",
    "intervals that are too narrow for their level",
    "Check the level. Few scores need Student's quantile, and dependent ones a larger error.",
)
WIDE = Cause(
    "wide-interval",
    "intervals that are wider than their level needs",
    "Check the level. If they are meant to be safe, as exact ones for counts are, pass "
    "conservative=True.",
)
LOPSIDED = Cause(
    "lopsided-misses",
    "intervals that mostly miss on one side, as from a bias, skewed scores, or ends on another "
    "scale",
    "Check the estimate for bias, and that the ends hold it. For skew, raise n, or use an interval "
    "that allows for it, such as the bootstrap-t.",
)
REVERSED = Cause(
    "reversed-ends",
    "the ends in the wrong order, or an estimate and its error in their place",
    "Give (low, high).",
)


def diagnose_interval(finding: Finding) -> Finding:
    """For the findings ``finite`` and ``coverage`` on ends. Others are left as they are."""
    from scipy.special import bdtr

    seen = finding.details
    if finding.verdict != Verdict.FAIL or not {"reversed", "below"} & set(seen):
        return finding
    if "reversed" in seen:
        return blame(finding, REVERSED if seen["reversed"] else NOT_FINITE)
    if (finding.value or 0) > seen["level"]:
        return blame(finding, WIDE)
    fewer, more = sorted([seen["below"], seen["above"]])
    if not seen["two_sided"]:  # with one end, its place and its reach cannot be told apart
        return blame(finding, NARROW, LOPSIDED)
    one_sided = more > 2 * fewer and 2 * bdtr(fewer, fewer + more, 0.5) < WARNING_RATE
    both = fewer > seen["runs"] * (1 - seen["level"]) * 0.75
    return blame(
        finding,
        *([LOPSIDED] if one_sided else []),
        *([NARROW] if both or not one_sided else []),
    )
