"""``check_runs``: the claims of ``validate``, on runs that were made elsewhere."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks import _run_charts as charts
from vrcheck.checks.estimator._validate import claims_on, in_order
from vrcheck.claims._finite import finite
from vrcheck.claims._truth import Truth, checked_dof, checked_flag
from vrcheck.diagnosis._diagnose import diagnose
from vrcheck.diagnosis._finite import diagnose_finite
from vrcheck.diagnosis._tails import tails
from vrcheck.engine import Ending, Options, Trial
from vrcheck.report import Report, Verdict, skipped
from vrcheck.subjects._runs import Runs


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
    false_fail: float | None = None,
    false_pass: float | None = None,
    tolerance: float | None = None,
) -> Report:
    """Judge independent runs, one to a row. All of them are used, and their order does not matter.

    The keywords are those of :func:`validate`. With too few runs to pass, the report gives the
    intervals and the tolerance that the runs do support.
    """
    options = Options.resolve(
        {"false_fail": false_fail, "false_pass": false_pass, "tolerance": tolerance}
    )
    known = Truth.checked(truth, truth_error, allow, bounds)
    dof, conservative = checked_dof(dof), checked_flag("conservative", conservative)
    runs = _runs(estimates, stderrs)
    targets = known.for_shape(runs.shape)
    claims, findings = claims_on(_Given(runs), targets, dof, conservative)
    if not claims:
        raise UsageError(
            "There is nothing to check: the runs have no error bars, and no truth was given."
        )
    findings += [
        diagnose_finite(finite(runs), runs),
        skipped("seeding", "the runs were made elsewhere."),
    ]
    broken = findings[-2].verdict == Verdict.FAIL
    for claim in claims:
        trial = Trial(claim, options, claims=len(claims), fixed=True)
        if not broken:
            trial.look()
        findings.append(diagnose(trial.judgement(Ending.BROKEN if broken else Ending.BUDGET)))
    findings = in_order([*findings, tails(runs)])
    return options.report(
        "check_runs",
        f"{len(runs):,} runs",
        findings,
        calls=0,
        settings={"runs": len(runs), **known.settings(), "dof": dof, "conservative": conservative},
        charts=[] if broken else charts.of_runs(runs, targets, findings),
        seeded=False,
    )


def _runs(estimates: ArrayLike, stderrs: ArrayLike | None) -> Runs:
    values = _numbers("estimates", estimates)
    if values.ndim == 0 or len(values) < 2 or not values.size:
        raise InputError(f"estimates={show(estimates)} must hold at least 2 runs, one to a row.")
    errors = None if stderrs is None else _numbers("stderrs", stderrs)
    if errors is not None and errors.shape not in ((), values.shape):
        raise InputError(
            f"stderrs has shape {errors.shape}, and estimates has shape {values.shape}. "
            "They must match."
        )
    return Runs.from_arrays(
        values, None if errors is None else np.broadcast_to(errors, values.shape)
    )


def _numbers(name: str, given: Any) -> Array:
    try:
        array = np.ma.asarray(given)
        if array.dtype.kind in "biufO":
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}={show(given)} must be real numbers, with one row for each run.")
