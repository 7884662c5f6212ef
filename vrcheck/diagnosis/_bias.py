"""Why an estimator is biased, as far as its runs can tell."""

import contextlib
import math

import numpy as np

from vrcheck.base._errors import EstimatorError
from vrcheck.claims._agreement import Agreement
from vrcheck.claims._unbiased import Unbiased
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.engine import Experiment, Judgement
from vrcheck.evidence._bias import Deviations
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import mostly_tied, standardise
from vrcheck.report import Cause, Finding, amend, blame
from vrcheck.report._phrasing import between, figure
from vrcheck.subjects._seeds import Role

CONSTANT_FACTOR = Cause(
    "constant-factor",
    "a constant factor, such as a lost length, volume or normalising constant",
    "Check the scaling of the mean, and scale the error bar with it.",
)
SMALL_SAMPLE_BIAS = Cause(
    "small-sample-bias",
    "a bias that falls as n grows, as from a ratio, a coefficient fitted on the same draws, or a "
    "count that is off by one",
    "Raise n, fit on separate draws, or state the bias with allow=.",
)
PERSISTENT_BIAS = Cause(
    "persistent-bias",
    "a bias that stays as n grows: draws that miss part of the domain or do not follow the density "
    "that weights them, scores that are clipped or dropped, a wrong control mean, or a wrong truth",
    "Check the weights, the support and the truth; more samples will not help.",
)
ROUNDING = Cause(
    "rounding",
    "a difference in the last digits, as from a rounded truth, printed results or single precision",
    "Use more digits, or state the error with truth_error= or allow=.",
)
OUT_OF_BOUNDS = Cause(
    "out-of-bounds",
    "an estimate outside the bounds that were stated for it",
    "Mend the estimator, or give bounds that hold for every run.",
)
DIFFERENT_MEANS = Cause(
    "different-means",
    "a bias in at least one of the two, or they estimate different things",
    "Check each against a case with a known answer.",
)

_LARGER = 4  # keeps n a square, or a power of two
_FACTORS = {
    **{f"{k}": k for k in (2, 3, 4, 5, 6, 8, 10, 100, 1000)},
    **{"√2": math.sqrt(2), "e": math.e, "π": math.pi, "(2π)": math.tau, "(4π)": 2 * math.tau},
    **{"√π": math.sqrt(math.pi), "√(2π)": math.sqrt(math.tau), "ln 10": math.log(10)},
}


def named_factor(ratio: Measure, n: int | None = None) -> str | None:
    """The well-known constant that a tightly measured ratio equals, if there is one."""
    low, high = ratio.interval
    if not high - low < 0.1 * abs(ratio.value):
        return None
    known = _FACTORS | ({"n": n} if n and n > 1 else {})
    known |= {f"1/{name}": 1 / value for name, value in known.items()} | {"-1": -1}
    margin = 1e-9 * abs(ratio.value)
    fits = [name for name, value in known.items() if low - margin <= value <= high + margin]
    return min(fits, key=lambda name: abs(known[name] - ratio.value), default=None)


def diagnose_bias(judged: Judgement[Unbiased], experiment: Experiment | None) -> Finding:
    claim, column, finding = judged.claim, judged.column, judged.finding
    runs, truth, n = claim.deviations(column), claim.level(column), claim.n
    if truth:
        error = claim.sd(column) / abs(truth) / math.sqrt(len(runs.z))
        ratio = normal_measure(1 + runs.mean / truth, error, len(runs.z))
        finding = amend(finding, mean_over_truth=ratio.value)
        if factor := named_factor(ratio, n):
            return blame(amend(finding, f"The mean is {factor} times the truth."), CONSTANT_FACTOR)
    rivals = [RARE_RUNS] if mostly_tied(runs.z) else []
    rivals += [ROUNDING] if _looks_rounded(runs, truth) else []
    change = (
        _at_larger_n(experiment, runs, column, truth)
        if experiment and claim.single(column) and not experiment.planned
        else None
    )
    if change is None:
        return blame(finding, PERSISTENT_BIAS, SMALL_SAMPLE_BIAS, *rivals)
    words = f"At {_LARGER} times n the bias is {figure(change.value, 2)} times as large"
    words += f" {between(change)}" * (change.error > 0)
    # A bias that halves, as 1/√n, is falling too.
    falls, stays = change.interval[0] < 0.6 or change.interval[1] < 0.8, change.interval[1] >= 0.8
    words += ", which fits 1/n." if change.holds(1 / _LARGER) and not stays else "."
    if stays and truth and abs(runs.mean / truth) > 0.01:
        words += f" The mean is {figure(1 + runs.mean / truth, 4)} times the truth."
        rivals.insert(0, CONSTANT_FACTOR)
    causes = [PERSISTENT_BIAS] * stays + [SMALL_SAMPLE_BIAS] * falls + rivals
    return blame(amend(finding, words, bias_ratio_at_larger_n=change.value), *causes)


def _looks_rounded(runs: Deviations, truth: float) -> bool:
    """The bias is within single precision, or within the last of a few digits that were typed."""
    typed = np.format_float_scientific(truth).partition("e")[0].strip("-").replace(".", "")
    if not truth or len(typed) < 3:
        return abs(runs.mean) < 1e-6 * abs(truth)
    last_digit = 10.0 ** (math.floor(math.log10(abs(truth))) - len(typed) + 1)
    return abs(runs.mean) < max(1e-6 * abs(truth), last_digit)


def _at_larger_n(
    experiment: Experiment, runs: Deviations, column: int, truth: float
) -> Measure | None:
    """The bias at a larger n over the bias here; None if the estimator or budget forbids."""
    subject = experiment.streams[0].subject
    if not subject.takes("n"):
        return None
    stream = experiment.stream(subject.estimator, _LARGER * subject.n, Role.LARGER)
    noise = runs.sd / runs.mean
    with contextlib.suppress(EstimatorError):
        experiment.probe(stream, int(min(max(60 * noise * noise, 32), 4000)))
    count = len(stream.runs)
    if count < 16 or stream.runs.unusable().any() or stream.runs.values.shape[1] <= column:
        return None
    _, mean, sd = standardise(stream.runs.values[:, column] - truth)
    ratio = mean / runs.mean
    here = ratio * noise / math.sqrt(len(runs.z))
    return normal_measure(ratio, math.hypot(sd / runs.mean / math.sqrt(count), here), count)


def diagnose_agreement(judged: Judgement[Agreement], _experiment: object) -> Finding:
    claim, column, finding = judged.claim, judged.column, judged.finding
    (_, a, a_sd), (_, b, b_sd) = map(standardise, (claim.values(column), claim.other(column)))
    if b:
        error = math.hypot(a_sd / b, a / b * b_sd / b) / math.sqrt(claim.count)
        if factor := named_factor(normal_measure(a / b, error, claim.count), claim.n):
            words = f"The first is {factor} times the second."
            return blame(amend(finding, words), CONSTANT_FACTOR)
    return blame(finding, DIFFERENT_MEANS)
