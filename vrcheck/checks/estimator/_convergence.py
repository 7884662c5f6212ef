"""``check_convergence``: one estimator at several sample sizes."""

from collections.abc import Iterable, Sequence
from typing import Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.claims._convergence import convergence
from vrcheck.claims._truth import Truth
from vrcheck.engine import Keywords, Options
from vrcheck.report import Chart, Report, Series
from vrcheck.subjects._per_component import PerComponent
from vrcheck.subjects._seeds import MAX_SIZES, Role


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
