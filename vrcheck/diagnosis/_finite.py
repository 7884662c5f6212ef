"""Why a run is unusable."""

import numpy as np

from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.subjects._runs import Runs

NOT_FINITE = Cause(
    "not-finite",
    "a division by zero, an overflow, or a function evaluated outside its domain",
    "Mend the score itself: dropping such scores biases the mean.",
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
    return blame(
        finding, BAD_ERROR_BAR if np.isfinite(values[finding.component or ()]) else NOT_FINITE
    )
