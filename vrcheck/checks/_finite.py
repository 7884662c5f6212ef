"""The finding ``finite``: no NaN, no infinity and no negative error bar."""

import math

import numpy as np

from vrcheck.report._finding import Cause, Finding, Verdict, blame
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._subject import Subject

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


def finite(runs: Runs, subject: Subject | None = None) -> Finding:
    """Without a ``subject``, the runs were made elsewhere, and cannot be repeated."""
    bad = np.argwhere(runs.unusable())
    if not len(bad):
        message = f"no NaN, infinity or negative error bar in {len(runs):,} runs."
        return Finding("finite", Verdict.PASS, message)
    run, column = map(int, bad[0])
    value = float(runs.values[run, column])
    if runs.errors is None or not math.isfinite(value):
        what, cause = f"{value}", NOT_FINITE
    else:
        what, cause = f"an error bar of {runs.errors[run, column]:g}", BAD_ERROR_BAR
    component = runs.component(column)
    what += f" in component {list(component)}" if component else ""
    if subject is None:
        count = len(np.unique(bad[:, 0]))
        message = f"run {run} (counted from 0) has {what}. {count:,} of {len(runs):,} are unusable."
    else:
        message = f"{subject.label(run)} returned {what}. {subject.how_to_repeat(run)}"
    finding = Finding("finite", Verdict.FAIL, message, component=component, details={"run": run})
    return blame(finding, cause)
