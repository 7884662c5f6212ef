"""Findings that need no trial: that runs are finite, and that given runs are no copies."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array
from vrcheck.claims._components import MANY
from vrcheck.evidence._plan import DOUBT_RATE
from vrcheck.evidence._ties import copies, recycled, repeats_of_seeds
from vrcheck.report import Basis, Finding, Verdict, skipped
from vrcheck.report._finding import Message, Step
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


# _HARMLESS: test_rows_that_repeat_a_seed_and_its_result
_HARMLESS = 0.025  # of the runs; seeds that are drawn at random repeat now and then


def distinct_runs(parts: Sequence[Array], seeds: NDArray[Any] | None, false_fail: float) -> Finding:
    """Each part has a row for each run. It never passes, as runs that differ can be dependent."""
    keys = np.zeros(len(parts[0]))
    needed = -math.log(false_fail) - math.log(DOUBT_RATE)  # it spends next to none of false_fail
    columns = [column for part in parts for column in part.T[:: part.shape[1] // MANY + 1]]
    with np.errstate(all="ignore"):
        for k, column in enumerate(columns):
            keys += column / math.sqrt(k + math.pi)
    repeats, evidence = (0, 0.0) if seeds is None else repeats_of_seeds(keys, seeds)
    if evidence > needed and repeats > _HARMLESS * len(keys):
        message = f"{repeats:,} of {len(keys):,} runs repeat another's seed and result."
        return Finding("seeding", Verdict.FAIL, message, details={"copies": repeats})
    if (found := copies(keys)).evidence > needed:
        message = Message(
            f"{found.values:,} runs each come exactly {found.times:,} times, which independent "
            "runs would not do.",
            "Jobs shared a seed, or rows were saved more than once.",
        )
        details = {"copies": found.values * (found.times - 1)}
        return Finding("seeding", Verdict.FAIL, message, details=details)
    if streams := recycled(columns[0]):
        message = f"only {streams:,} distinct values occur, evenly and on no lattice."
        return Finding("seeding", Verdict.WARN, message)
    if correlation := _in_order(columns[0]):
        message = Message(
            f"neighbouring rows lie on the same side of the median, with a correlation of "
            f"{correlation:.2f}.",
            "Unless rows were sorted, the runs are dependent, which the other "
            "findings do not allow for.",
        )
        return Finding("seeding", Verdict.WARN, message, details={"correlation": correlation})
    return skipped("seeding", "the runs were made elsewhere.")


def _in_order(values: Array) -> float:
    """The correlation of neighbours, if it is plain and the values are not just sorted; else 0."""
    sides = (values > np.median(values)).astype(np.float64)
    sides -= sides.mean()
    if not sides.any() or np.all(values[1:] >= values[:-1]) or np.all(values[1:] <= values[:-1]):
        return 0.0
    squares = float(sides @ sides)  # a quarter of the runs, and less where most of them tie
    correlation = float(sides[1:] @ sides[:-1]) / squares
    return correlation * (correlation > max(0.2, 3 / math.sqrt(squares)))
