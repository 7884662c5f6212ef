"""``check_runs``: the claims of ``validate``, on runs that were made elsewhere."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks import _run_charts as charts
from vrcheck.checks._array_charts import of_array
from vrcheck.checks._judging import assumption, judge_given
from vrcheck.checks.estimator._validate import claims_on, in_order
from vrcheck.claims._finite import finite
from vrcheck.claims._truth import Truth, checked_dof, checked_flag
from vrcheck.diagnosis._finite import diagnose_finite
from vrcheck.diagnosis._tails import tails
from vrcheck.engine import Options
from vrcheck.engine._options import Keywords
from vrcheck.report import Report, Verdict, skipped
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import labels_of


@dataclass
class _Given:
    runs: Runs
    n: int | None = None


def check_runs(
    estimates: ArrayLike,
    stderrs: ArrayLike | None = None,
    *,
    truth: ArrayLike | None = None,
    truth_error: ArrayLike = 0.0,
    allow: ArrayLike = 0.0,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    dof: float | None = None,
    conservative: bool = False,
    runs: int | None = None,
    atol: ArrayLike | None = None,
    rtol: float | None = None,
    false_fail: float | None = None,
    false_pass: float | None = None,
    tolerance: float | None = None,
) -> Report:
    """Judge independent runs, one to a row. All of them are used, and their order does not matter.

    The keywords are those of :func:`validate`. With too few runs to pass, the report gives the
    intervals and the tolerance that the runs do support. ``runs`` says how many rows there must be,
    so that a lost job is noticed, and takes them to be near normal, so that a few can pass.
    """
    known = Truth.checked(truth, truth_error, allow, bounds, atol, rtol)
    rates: Keywords = {"false_fail": false_fail, "false_pass": false_pass, "tolerance": tolerance}
    options = Options.with_runs(rates, runs, known.own_units)
    dof, conservative = checked_dof(dof), checked_flag("conservative", conservative)
    if known.own_units and truth is None:
        raise UsageError("atol and rtol have no use without a truth.")
    given = _runs(estimates, stderrs, options.runs)
    targets = known.for_runs(given)
    claims, findings = claims_on(_Given(given), targets, dof, conservative)
    if not claims:
        raise UsageError(
            "There is nothing to check: the runs have no error bars, and no truth was given."
        )
    usable = diagnose_finite(finite(given), given)
    broken = usable.verdict == Verdict.FAIL
    findings += [usable, skipped("seeding", "the runs were made elsewhere.")]
    findings += judge_given(claims, options, broken=broken)
    findings = in_order([*findings, tails(given, broken=broken)])
    plots = (
        [] if broken else [*of_array(claims, findings), *charts.of_runs(given, targets, findings)]
    )
    return options.report(
        "check_runs",
        f"{len(given):,} run{'s' * (len(given) > 1)}",
        findings,
        calls=0,
        settings={"runs": len(given), **known.settings(), "dof": dof, "conservative": conservative},
        notes=assumption(options),
        charts=plots,
        seeded=False,
    )


def _runs(estimates: ArrayLike, stderrs: ArrayLike | None, expected: int) -> Runs:
    values = _numbers("estimates", estimates)
    if expected and values.ndim and len(values) != expected:
        raise InputError(
            f"runs={expected} says how many rows there must be, and there are {len(values):,}. "
            f"{'Was a job lost?' if len(values) < expected else 'Is one there twice?'}"
        )
    if values.ndim == 0 or len(values) < (expected or 2) or not values.size:
        raise InputError(f"estimates={show(estimates)} must hold at least 2 runs, one to a row.")
    errors = None if stderrs is None else _numbers("stderrs", stderrs)
    if errors is not None and errors.shape not in ((), values.shape):
        raise InputError(
            f"stderrs has shape {errors.shape}, and estimates has shape {values.shape}. "
            "They must match."
        )
    made = Runs.from_arrays(
        values, None if errors is None else np.broadcast_to(errors, values.shape)
    )
    kind, labels = np.asarray(estimates).dtype, labels_of(estimates)
    epsilon = max(float(np.finfo(kind).eps) if kind.kind == "f" else 0.0, made.epsilon)
    return replace(made, epsilon=epsilon, labels=labels and (labels[1:] or None))


def _numbers(name: str, given: Any) -> Array:
    try:
        array = np.ma.asarray(given)
        if array.dtype.kind in "biufO":
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}={show(given)} must be real numbers, with one row for each run.")
