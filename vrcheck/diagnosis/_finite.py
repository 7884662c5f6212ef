"""Why a run is unusable."""

import numpy as np

from vrcheck.report import Cause, Finding, Verdict, blame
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
