"""Why a run is unusable."""

import numpy as np

from vrcheck.diagnosis._no_variation import CANCELLATION, cancelled
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.engine import Experiment, Source
from vrcheck.report import Cause, Finding, Verdict, amend, blame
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

_FOR_A_SPREAD = 8  # runs


def diagnose_finite(
    finding: Finding, source: Source, experiment: Experiment | None = None
) -> Finding:
    if finding.verdict != Verdict.FAIL:
        return finding
    runs = source.runs
    column = int(np.ravel_multi_index(finding.component, runs.shape)) if finding.component else 0
    if not np.isfinite(runs.values[finding.details["run"], column]):
        return blame(finding, NOT_FINITE)
    rows = Probes(experiment, source).rows(source.n or 1, _FOR_A_SPREAD - len(runs))
    if rows and np.shape(rows[0].value) == runs.shape and rows[0].error is not None:
        runs += Runs.of(rows, [0.0] * len(rows))
    values = runs.values[:, column]
    if len(runs) >= _FOR_A_SPREAD and runs.errors is not None and np.isfinite(values).all():
        with np.errstate(all="ignore"):
            if words := cancelled(values, runs.errors[:, column], source.n):
                return blame(amend(finding, words), CANCELLATION, BAD_ERROR_BAR)
    return blame(finding, BAD_ERROR_BAR)
