"""The checks that each ask one of ``validate``'s questions."""

from typing import Unpack

from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks import _run_charts as charts
from vrcheck.checks._array_charts import of_array
from vrcheck.checks._component_table import tabulated
from vrcheck.checks._judging import conclude, judge
from vrcheck.checks.estimator._validate import claims_on
from vrcheck.claims._gain import Cost, checked_cost, variance_reduction
from vrcheck.claims._means import agreement, unbiased
from vrcheck.claims._truth import Side, Truth, checked_dof
from vrcheck.engine import Experiment, Keywords, Options
from vrcheck.report import Report
from vrcheck.subjects._per_component import PerComponent, stated
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._subject import size_for


def check_unbiased(
    estimator: Estimator,
    *,
    truth: PerComponent,
    n: int | None = None,
    truth_error: PerComponent = 0.0,
    allow: PerComponent = 0.0,
    side: Side = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    dof: float | None = None,
    runs: int | None = None,
    atol: PerComponent | None = None,
    rtol: float | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Is the mean of the estimator at sample size ``n`` the truth?

    A bias within ``allow`` + ``truth_error`` does not fail, and one that is ``tolerance`` SDs
    beyond that does not pass. With ``bounds`` on every estimate, a fail rests on no assumption,
    unless ``runs`` is given. The keywords are those of :func:`validate`.
    """
    if truth is None:
        raise UsageError("truth=None leaves nothing to check. Without one, use check_agreement.")
    dof = checked_dof(dof)
    known = Truth.checked(truth, truth_error, allow, bounds, atol, rtol, where, side)
    with Experiment(
        Options.with_runs(options, runs, known.own_units), where=known.where, narrow=True
    ) as experiment:
        stream = experiment.stream(estimator, n := size_for(n, estimator))
        experiment.begin(stream, whole=known.fits)
        targets = known.for_runs(stream.runs)
        claim = unbiased(stream, targets, dof=dof, few=experiment.options.few)
        findings = judge(experiment, claim)
        settings = {"n": n, **known.settings(), **({"dof": dof} if dof else {})}
        plots = [*of_array([claim], findings), *charts.of_runs(stream.runs, targets, findings)]
        report = conclude(
            experiment, "check_unbiased", findings, settings | stated(known.where), plots
        )
        return tabulated(report, [claim])


def check_error_bars(
    estimator: Estimator,
    *,
    n: int | None = None,
    truth: PerComponent | None = None,
    truth_error: PerComponent = 0.0,
    allow: PerComponent = 0.0,
    side: Side = None,
    dof: float | None = None,
    conservative: bool = False,
    runs: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Are the reported errors the size of the real spread, and do their intervals cover?

    Coverage needs a ``truth``, and uses Student's interval if ``dof`` is given. ``conservative``
    accepts errors that are too large.
    """
    known = Truth.checked(truth, truth_error, allow, where=where, side=side)
    dof, conservative = checked_dof(dof), arguments.flag("conservative", conservative)
    with Experiment(Options.with_runs(options, runs), where=known.where, narrow=True) as experiment:
        stream = experiment.stream(estimator, n := size_for(n, estimator))
        experiment.begin(stream)
        if stream.runs.errors is None:
            raise UsageError(
                f"{stream.subject.name} returns no error bar, so there is none to check. "
                "Return (value, stderr)."
            )
        targets = known.for_runs(stream.runs)
        claims, left_out = claims_on(stream, targets, dof, conservative, experiment.options.few)
        findings = judge(experiment, *(claim for claim in claims if claim.name != "unbiased"))
        findings += [finding for finding in left_out if finding.name != "unbiased"]
        settings = {"n": n, **known.settings(), "dof": dof, "conservative": conservative}
        plots = charts.of_runs(stream.runs, targets, findings)
        report = conclude(
            experiment, "check_error_bars", findings, settings | stated(known.where), plots
        )
        return tabulated(report, claims)


def check_agreement(
    first: Estimator,
    second: Estimator,
    *,
    n: int | None = None,
    allow: PerComponent = 0.0,
    side: Side = None,
    dof: float | None = None,
    runs: int | None = None,
    atol: PerComponent | None = None,
    rtol: float | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Do two estimators have the same mean? Use this where no truth is known.

    ``tolerance`` is in SDs of the difference between one run of each, so the noisier of the two
    sets how small a difference can be ruled out.
    """
    known, dof = (
        Truth.checked(None, allow=allow, atol=atol, rtol=rtol, where=where, side=side),
        checked_dof(dof),
    )
    with Experiment(
        Options.with_runs(options, runs, known.own_units), where=known.where, narrow=True
    ) as experiment:
        one = experiment.stream(first, n := size_for(n, first, second), name="first")
        two = experiment.stream(second, n, Role.REFERENCE, name="second")
        experiment.begin(one, two, whole=known.fits)
        targets = known.for_runs(one.runs)
        few, names = experiment.options.few, ("the first", "the second")
        claim = agreement(one, two, targets, dof=dof, few=few, names=names)
        findings = judge(experiment, claim)
        settings = {
            "n": n,
            "allow": known.settings()["allow"],
            **known.tolerances(),
            **({"dof": dof} if dof else {}),
        }
        both = charts.side_by_side({"first": one.runs, "second": two.runs}, findings)
        plots = [*of_array([claim], findings), both]
        report = conclude(
            experiment,
            "check_agreement",
            findings,
            settings | stated(known.where),
            plots,
            pair="and",
        )
        return tabulated(report, [claim])


def check_variance_reduction(
    estimator: Estimator,
    baseline: Estimator,
    *,
    n: int | None = None,
    at_least: float = 1.2,
    cost: Cost = None,
    runs: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Does the estimator beat the baseline by a factor of ``at_least``, at equal cost?

    ``cost`` is what one run of each costs, as (estimator, baseline), or ``"time"`` to measure it.
    By default it is their counts of evaluations if both report them, and else equal.
    """
    known = Truth.checked(None, where=where)
    at_least, cost = arguments.positive("at_least", at_least), checked_cost(cost)
    with Experiment(Options.with_runs(options, runs), where=known.where, narrow=True) as experiment:
        method = experiment.stream(estimator, n := size_for(n, estimator, baseline))
        plain = experiment.stream(baseline, n, Role.BASELINE, name="baseline")
        experiment.begin(method, plain)
        few = experiment.options.few
        claim = variance_reduction(method, plain, at_least=at_least, cost=cost, few=few)
        findings = judge(experiment, claim)
        both = {"estimator": method.runs, "baseline": plain.runs}
        settings = {"n": n, "at_least": at_least, "cost": cost}
        plots = [charts.side_by_side(both, findings)]
        report = conclude(
            experiment,
            "check_variance_reduction",
            findings,
            settings | stated(known.where),
            plots,
            pair="against",
        )
        return tabulated(report, [claim])
