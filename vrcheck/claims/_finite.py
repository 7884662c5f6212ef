"""The finding ``finite``: no NaN, no infinity and no negative error bar."""

import math
from functools import partial

import numpy as np

from vrcheck.base._types import Array
from vrcheck.report import Basis, Finding, Verdict
from vrcheck.report._message import Message, Step
from vrcheck.report._phrasing import component_name, counted
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._subject import Subject

_finding = partial(Finding, "finite", basis=Basis.EXACT)


def finite(
    runs: Runs, subject: Subject | None = None, *, sound: bool = False, first: int = 0
) -> Finding:
    """Without a ``subject``, the runs were made elsewhere, and cannot be repeated.

    ``sound`` runs were each checked as they came. ``first`` is the subject's number for the first.
    """
    bad = np.empty((0, 2)) if sound else np.argwhere(runs.unusable())
    if not len(bad):
        message = f"no NaN, infinity or negative error bar in {counted(len(runs), 'run')}."
        return _finding(Verdict.PASS, message)
    run, column = map(int, bad[0])
    value = float(runs.values[run, column])
    what = f"{value}"
    if runs.errors is not None and math.isfinite(value):
        what = f"an error bar of {runs.errors[run, column]:g}"
    component = runs.component(column)
    what += f" in {component_name(component, runs.labels)}" if component else ""
    if subject is None:
        count = len(np.unique(bad[:, 0]))
        seen = f"run {run} (counted from 0) has {what}."
        message = Message(seen, f"{count:,} of {len(runs):,} are unusable.")
    else:
        run += first
        message = Message(
            f"{subject.label(run)} returned {what}.", Step(subject.how_to_repeat(run))
        )
    return _finding(Verdict.FAIL, message, component=component, details={"run": run})


def finite_ends(low: Array, high: Array, where: str = "") -> Finding:
    """The finding ``finite``, on ends with a row for each run. An end may be infinite."""
    bad = np.argwhere(~(low <= high))
    if not len(bad):
        return _finding(Verdict.PASS, f"no NaN or reversed ends in {len(low):,} runs.")
    at = tuple(bad[0])
    run, ends = int(at[0]), f"({low[at]:g}, {high[at]:g})"
    message = Message(f"run {run} (counted from 0) has the interval {ends}.", Step(where))
    details = {"run": run, "reversed": bool(low[at] > high[at])}
    return _finding(Verdict.FAIL, message, details=details)
