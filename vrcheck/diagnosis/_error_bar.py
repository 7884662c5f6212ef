"""Why error bars are the wrong size, or do not cover, as far as the runs can tell."""

import math

import numpy as np

from vrcheck.claims._coverage import Coverage
from vrcheck.claims._error_bar import ErrorBar
from vrcheck.diagnosis._bias import CONSTANT_FACTOR, named_factor
from vrcheck.diagnosis._seeding import REPEATED_STREAMS
from vrcheck.diagnosis._tails import RARE_RUNS, who_carries
from vrcheck.engine import Judgement
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._shape import carriers
from vrcheck.report import Cause, Finding, amend, blame

SQRT_N = Cause(
    "off-by-sqrt-n",
    "an error bar off by √n, as when the SD of the scores is reported, or is divided by n",
    "Report the SD of the scores divided by √n.",
)
SQRT_2 = Cause(
    "off-by-sqrt-2",
    "an error bar off by √2, as when pairs are counted as draws, or draws as pairs",
    "Divide the variance by the number of independent scores.",
)
DEPENDENT_DRAWS = Cause(
    "dependent-draws",
    "dependent draws (antithetic pairs, strata, a low-discrepancy set) counted as independent",
    "Compute the error from independent pairs or replicates, or pass conservative=True.",
)
CORRELATED_DRAWS = DEPENDENT_DRAWS._replace(
    explanation="dependent draws (a Markov chain, a fit to the same draws) counted as independent",
    fix="Compute the error from independent batches or replicates.",
)
VARIANCE_AS_ERROR = Cause(
    "variance-as-error", "the variance reported as the error", "Take its square root."
)
RELATIVE_ERROR = Cause(
    "relative-error", "the relative error reported as the error", "Multiply it by the estimate."
)
ZERO_ERROR_BAR = Cause(
    "zero-error-bar",
    "error bars of 0, as from a one-pass variance on a large offset, or from stopping on ties",
    "Compute the variance from deviations, and do not stop on a small error after a few draws.",
)
NOISY_ERROR_BAR = Cause(
    "noisy-error-bar",
    "error bars from few independent scores, or from skewed ones, which are often far too small",
    "Raise n, or give their degrees of freedom with dof=.",
)
OFF_CENTRE = Cause(
    "off-centre",
    "intervals that are not centred on the truth",
    "Check the bias, with validate or check_unbiased.",
)


def diagnose_error_bar(judged: Judgement[ErrorBar], _experiment: object) -> Finding:
    finding, ratio, n = judged.finding, judged.measure, judged.claim.n
    values, errors = judged.claim.reported(judged.column)
    if ratio.value == math.inf:
        return blame(finding, REPEATED_STREAMS, DEPENDENT_DRAWS)
    if ratio.value < 1 and np.mean(errors == 0) > 0.1:
        rare = [RARE_RUNS] * (carriers(values).share < 0.1)
        return blame(finding, ZERO_ERROR_BAR, *rare)
    dependent = DEPENDENT_DRAWS if ratio.value > 1 else CORRELATED_DRAWS
    # A coincidence means something only where the ratio is tightly known.
    if ratio.interval[1] > 3 * ratio.interval[0]:
        return blame(finding, dependent, RARE_RUNS)
    _, mean, sd = standardise(values)
    root_n = math.sqrt(n or 1)
    if root_n > 1.5 and (ratio.holds(root_n) or ratio.holds(1 / root_n)):
        return blame(amend(finding, f"That is a factor of √n = {root_n:.3g}."), SQRT_N)
    causes = [SQRT_2] * (ratio.holds(math.sqrt(2)) or ratio.holds(math.sqrt(0.5)))
    causes += [VARIANCE_AS_ERROR] * ratio.holds(rms(np.sqrt(errors)))
    if causes == [VARIANCE_AS_ERROR] and sd < 0.1:
        return blame(finding, *causes)
    if ratio.value < 1:
        copies = round(ratio.value**-2) if ratio.value > 0.1 else 0
        if copies > 1 and ratio.holds(copies**-0.5):
            finding = amend(finding, f"That is as if each draw came {copies} times.")
            causes.append(REPEATED_STREAMS)
    if factor := named_factor(ratio) if SQRT_2 not in causes else None:
        finding = amend(finding, f"The ratio fits {factor}.")
        causes.append(CONSTANT_FACTOR)
    causes += [RELATIVE_ERROR] * bool(mean and ratio.holds(1 / abs(mean)))
    return blame(finding, *([*causes, dependent] if ratio.value < 1.5 else [dependent, *causes]))


def diagnose_coverage(judged: Judgement[Coverage], _experiment: object) -> Finding:
    claim, column, finding = judged.claim, judged.column, judged.finding
    values, truth = claim.runs().values[:, column], claim.targets[column].value or 0.0
    _, bias, sd = moments.standardise(values - truth)
    if sd == 0:
        return blame(finding, OFF_CENTRE, RARE_RUNS)
    if abs(bias) > 0.5 * sd:
        return blame(finding, OFF_CENTRE)
    if words := who_carries(values):
        return blame(amend(finding, f"{words[0].upper()}{words[1:]}."), RARE_RUNS)
    return blame(finding, NOISY_ERROR_BAR)
