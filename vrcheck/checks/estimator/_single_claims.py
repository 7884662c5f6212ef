"""The checks that each make one claim about whole runs."""

from collections.abc import Iterable, Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.checks.estimator._validate import claims_on
from vrcheck.claims._convergence import convergence
from vrcheck.claims._gain import Cost, checked_cost, common_gain, variance_reduction
from vrcheck.claims._means import agreement, unbiased
from vrcheck.claims._truth import Side, Truth, checked_dof
from vrcheck.engine import Keywords, Options
from vrcheck.report import Chart, Report, Series
from vrcheck.subjects._per_component import PerComponent
from vrcheck.subjects._seeds import MAX_SIZES, Role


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
    with _runner("check_unbiased", options, runs, known) as runner:
        (stream,) = runner.start(n, whole=True, estimator=(estimator, Role.ESTIMATOR))
        findings = runner.judge(unbiased(stream, runner.targets, dof=dof, few=runner.few))
        return runner.report(findings, known.settings() | ({"dof": dof} if dof else {}))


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
    with _runner("check_error_bars", options, runs, known) as runner:
        (stream,) = runner.start(n, estimator=(estimator, Role.ESTIMATOR))
        if stream.runs.errors is None:
            raise UsageError(
                f"{stream.subject.name} returns no error bar, so there is none to check. "
                "Return (value, stderr)."
            )
        claims, left_out = claims_on(stream, runner.targets, dof, conservative, runner.few)
        findings = runner.judge(*(claim for claim in claims if claim.name != "unbiased"))
        findings += [finding for finding in left_out if finding.name != "unbiased"]
        settings = {**known.settings(), "dof": dof, "conservative": conservative}
        return runner.report(findings, settings)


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
    known = Truth.checked(None, allow=allow, atol=atol, rtol=rtol, where=where, side=side)
    dof, names = checked_dof(dof), ("the first", "the second")
    with _runner("check_agreement", options, runs, known) as runner:
        one, two = runner.start(
            n, whole=True, first=(first, Role.ESTIMATOR), second=(second, Role.REFERENCE)
        )
        claim = agreement(one, two, runner.targets, dof=dof, few=runner.few, names=names)
        settings = {"allow": known.settings()["allow"], **known.tolerances()}
        settings |= {"dof": dof} if dof else {}
        return runner.report(runner.judge(claim), settings, pair="and")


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
    with _runner("check_variance_reduction", options, runs, known) as runner:
        method, plain = runner.start(
            n, estimator=(estimator, Role.ESTIMATOR), baseline=(baseline, Role.BASELINE)
        )
        claim = variance_reduction(method, plain, at_least=at_least, cost=cost, few=runner.few)
        settings = {"at_least": at_least, "cost": cost}
        return runner.report(runner.judge(claim), settings, pair="against")


def _runner(check: str, options: Keywords, runs: int | None, known: Truth) -> Runner:
    resolved = Options.with_runs(options, runs, known.own_units)
    return Runner(check, resolved, known, by_component=True)


def _chart(sizes: Sequence[int], errors: Sequence[float], rate: float) -> Chart:
    claimed = [errors[0] * (n / sizes[0]) ** -rate for n in sizes]
    series = [
        Series("points", "measured", sizes, errors),
        Series("line", f"rate {rate:g}", sizes, claimed, role="reference"),
    ]
    return Chart("convergence", "Error against n", "n", "RMS error", series, xlog=True, ylog=True)


def _checked_sizes(sizes: Iterable[int]) -> list[int]:
    listed = list(sizes) if isinstance(sizes, Iterable) else []
    distinct = sorted({arguments.integer("sizes", size) for size in listed})
    if not 2 <= len(distinct) <= MAX_SIZES:
        raise UsageError(
            f"sizes={arguments.show(sizes)} must hold from 2 to {MAX_SIZES} different sample "
            "sizes, such as [100, 1000, 10000]."
        )
    return distinct


def check_convergence(
    estimator: Estimator,
    *,
    sizes: Iterable[int],
    truth: PerComponent | None = None,
    rate: float = 0.5,
    runs: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Does the RMS error fall at least as fast as n^-rate over these sizes?

    A rate within 0.05 of the claim, or faster, does not fail; one that is 0.1 short does not pass.
    Without a ``truth`` the spread is judged, and a bias cannot show. ``runs`` is the most calls
    at each size.
    """
    sizes, rate = _checked_sizes(sizes), arguments.positive("rate", rate)
    known = Truth.checked(truth, where=where)
    with Runner("check_convergence", Options.with_runs(options, runs), known) as runner:
        streams = [runner.stream(estimator, n, Role.SIZES + k) for k, n in enumerate(sizes)]
        if not streams[0].subject.takes("n"):
            raise UsageError(
                f"{streams[0].subject.name} takes no n, so its error cannot fall with n."
            )
        runner.begin(*streams)
        claim = convergence(streams, sizes, runner.targets, rate=rate, few=runner.few)
        findings = runner.judge(claim)
        errors = findings[0].details.get("rms_errors")
        settings = {"sizes": sizes, "truth": known.settings()["truth"], "rate": rate}
        return runner.report(findings, settings, [_chart(sizes, errors, rate)] if errors else [])


def check_common_random_numbers(
    first: Estimator,
    second: Estimator,
    *,
    n: int | None = None,
    at_least: float = 1.2,
    runs: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Does giving two estimators the same seed cut the variance of their difference?

    The gain is over separate seeds, which cost the same. Scenarios that fall out of step part-way
    keep a small gain, so set ``at_least`` near the gain that you expect. Of an array,
    ``where`` is True in the components that matter.
    """
    at_least = arguments.positive("at_least", at_least)
    resolved, known = Options.with_runs(options, runs), Truth.checked(None, where=where)
    with Runner("check_common_random_numbers", resolved, known) as runner:
        one, two = runner.start(n, first=(first, Role.ESTIMATOR), second=(second, Role.ESTIMATOR))
        if not any(one.subject.takes(what) and two.subject.takes(what) for what in ("rng", "seed")):
            raise UsageError(
                f"{one.subject.name} and {two.subject.name} must both take rng, or both take seed, "
                "to share their random numbers."
            )
        findings = runner.judge(common_gain(one, two, at_least=at_least, few=runner.few))
        return runner.report(findings, {"at_least": at_least}, pair="and")
