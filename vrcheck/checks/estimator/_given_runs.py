"""``check_runs``: the claims of ``validate``, on runs that were made elsewhere."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._types import Array
from vrcheck.checks._charts import of_array, of_runs
from vrcheck.checks._component_table import tabulated
from vrcheck.checks._runner import assumption, judge_given
from vrcheck.checks.estimator._validate import claims_on, in_order
from vrcheck.claims._coverage import interval_coverage
from vrcheck.claims._truth import Side, Truth, checked_dof
from vrcheck.claims._usable_runs import distinct_runs, finite, finite_ends
from vrcheck.diagnosis._coverage import diagnose_interval
from vrcheck.diagnosis._seeding import diagnose_given_seeding
from vrcheck.diagnosis._tails import diagnose_finite, tails
from vrcheck.engine import Claim, Given, Options
from vrcheck.report import Basis, Finding, Report, Verdict, resting_on, skipped
from vrcheck.report._phrasing import counted
from vrcheck.subjects._per_component import PerComponent, stated
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.files._table import Codes
from vrcheck.subjects.functions._labels import labels_of
from vrcheck.subjects.functions._row import filled


def check_runs(
    estimates: ArrayLike,
    stderrs: ArrayLike | None = None,
    *,
    truth: PerComponent | None = None,
    truth_error: PerComponent = 0.0,
    allow: PerComponent = 0.0,
    side: Side = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    dof: float | None = None,
    conservative: bool = False,
    runs: int | None = None,
    atol: PerComponent | None = None,
    rtol: float | None = None,
    where: PerComponent | None = None,
    false_fail: float | None = None,
    false_pass: float | None = None,
    tolerance: float | None = None,
    strict: bool | None = None,
) -> Report:
    """Judge independent runs, one to a row. All are used, and their order changes no verdict.

    The keywords are those of :func:`validate`. With too few runs to pass, the report gives the
    intervals and the tolerance that the runs do support. ``runs`` says how many rows there must be,
    so that a lost job is noticed, and takes them to be near normal, so that a few can pass.
    """
    given: dict[str, Any] = {
        **{"truth_error": truth_error, "allow": allow, "bounds": bounds, "dof": dof},
        **{"conservative": conservative, "runs": runs, "atol": atol, "rtol": rtol},
        **{"false_fail": false_fail, "false_pass": false_pass, "tolerance": tolerance},
    }
    claimed = Claimed.checked(truth, where=where, side=side, strict=strict, **given)
    return claimed.report(given_runs(estimates, stderrs, claimed.options.runs))


@dataclass(frozen=True)
class Claimed:
    """What is claimed of runs that are all there, and the rates at which to judge it."""

    known: Truth
    options: Options
    dof: float | None
    conservative: bool

    @classmethod
    def checked(cls, truth: Any = None, *, in_column: bool = False, **given: Any) -> "Claimed":
        """From the keywords of ``check_runs``. A truth ``in_column`` is not known yet."""
        if in_column and given.get("bounds") is not None:
            with contextlib.suppress(TypeError, ValueError):
                truth = float(np.mean(given["bounds"]))
        slack = given.get("truth_error", 0.0), given.get("allow", 0.0)
        known = Truth.checked(
            truth, *slack, *map(given.get, ("bounds", "atol", "rtol", "where", "side"))
        )
        rates: Any = {
            key: given.get(key) for key in ("false_fail", "false_pass", "tolerance", "strict")
        }
        options = Options.with_runs(rates, given.get("runs"), known.own_units)
        if known.own_units and truth is None:
            raise UsageError("atol and rtol have no use without a truth.")
        conservative = arguments.flag("conservative", given.get("conservative", False))
        return cls(known, options, checked_dof(given.get("dof")), conservative)

    def settings(self) -> dict[str, Any]:
        return {**self.known.settings(), "dof": self.dof, "conservative": self.conservative}

    def findings(
        self,
        given: Runs | None,
        ends: Array | None = None,
        level: float = 0.95,
        seeds: Codes | None = None,
    ) -> tuple[list[Claim], list[Finding]]:
        """``finite`` comes first. With ``ends``, of shape (runs, 2), coverage is of those."""
        claims: list[Claim] = []
        findings, checked = [], []
        parts = [] if given is None else [given.values, given.errors]
        if given is not None:
            targets = self.known.for_runs(given)
            claims, left_out = claims_on(
                Given(given), targets, self.dof, self.conservative, self.options.few
            )
            findings += [f for f in left_out if ends is None or f.name != "coverage"]
            checked.append(diagnose_finite(finite(given), given))
        if ends is not None:
            source = Given(Runs.from_arrays(ends, None))
            targets = self.known.for_runs(Runs.from_arrays(ends[:, 0], None))
            claims = [claim for claim in claims if claim.name != "coverage"]
            claims.append(
                interval_coverage(source, targets, level=level, conservative=self.conservative)
            )
            checked.append(finite_ends(ends[:, 0], ends[:, 1]))
        if not claims:
            raise UsageError(
                "There is nothing to check: the runs have no error bars, and no truth was given."
            )
        usable = min(checked, key=lambda finding: finding.verdict != Verdict.FAIL)
        broken = usable.verdict == Verdict.FAIL
        rows = [part for part in (*parts, ends) if part is not None]
        seeding = diagnose_given_seeding(distinct_runs(rows, seeds, self.options.false_fail))
        findings += [usable, *resting_on(Basis.CALIBRATED, [seeding])]
        if seeding.verdict == Verdict.FAIL and not broken:
            reason = "the runs are not independent."
            return [], in_order([*findings, *(skipped(claim.name, reason) for claim in claims)])
        findings += judge_given(claims, self.options, broken=broken)
        findings += [] if given is None else [tails(given, broken=broken)]
        return claims, in_order(findings if ends is None else [*map(diagnose_interval, findings)])

    def report(self, given: Runs, seeds: Codes | None = None) -> Report:
        if (where := self.known.where) is not None:
            given = given.only(where.over(given.shape, given.labels))
        claims, findings = self.findings(given, seeds=seeds)
        plots = []
        if findings[0].verdict != Verdict.FAIL:
            plots += of_array(claims, findings)
            plots += of_runs(given, self.known.for_runs(given), findings)
        report = self.options.report(
            "check_runs",
            counted(len(given), "run"),
            findings,
            calls=0,
            settings={"runs": len(given), **self.settings(), **stated(where)},
            notes=assumption(self.options),
            charts=plots,
            seeded=False,
        )
        return tabulated(report, claims)


def given_runs(estimates: ArrayLike, stderrs: ArrayLike | None, expected: int) -> Runs:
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
        array = np.asarray(filled(given))
        if array.dtype.kind in "biufO":
            return array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}={show(given)} must be real numbers, with one row for each run.")
