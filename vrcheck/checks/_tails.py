"""``check_tails``: steering, for code of which nothing else is known."""

from dataclasses import replace
from time import perf_counter
from typing import Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.claims._usable_runs import finite
from vrcheck.diagnosis._tails import diagnose_finite
from vrcheck.engine import Experiment, Keywords, Options
from vrcheck.report import Chart, Report, skipped
from vrcheck.steering._scores import refuse_unsteerable
from vrcheck.steering._steer import MAX_CALLS, steer
from vrcheck.subjects._per_component import PerComponent, Where, stated
from vrcheck.subjects._subject import size_for


def check_tails(
    estimator: Estimator,
    *,
    n: int | None = None,
    runs: int = 30,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Steer the estimator's draws into the scores that its runs do not meet, and weigh those.

    It needs no truth and no densities. It calls the code thousands of times, with extreme draws,
    and at a small ``n`` if a run is a plain average. See docs/tasks/steering.md.

    Args:
        estimator: A function of ``rng`` and ``n`` that makes all of its draws with ``rng``.
        n: The sample size of one run, if the code takes one.
        runs: How many plain runs to make first. Steered calls are counted apart from them.
        where: For an array or a dict, True in the components that matter. At most 16 are steered.
        **options: seed, false_fail, max_calls (500,000 by default), max_seconds, jobs and strict.

    Returns:
        A report with the findings ``finite`` and ``tails``.
    """
    began = perf_counter()
    for key in "tolerance", "false_pass":
        if (value := options.get(key)) is not None:
            raise UsageError(
                f"{key}={arguments.show(value)} has no use here: the limits of tails are fixed, "
                "and its pass is numerical evidence."
            )
    resolved = Options.resolve(options, ["runs", "where"], max_calls=MAX_CALLS)
    count, chosen = arguments.integer("runs", runs), Where.checked(where)
    n = size_for(n, estimator)
    with Experiment(replace(resolved, runs=count), where=chosen) as experiment:
        stream = experiment.stream(estimator, n)
        refuse_unsteerable(stream.subject)
        experiment.begin(stream)
        experiment.grow({stream: min(count, resolved.max_calls)})
    plain, calls = stream.runs, 0
    charts: tuple[Chart, ...] = ()
    if stream.broken:
        findings = [
            diagnose_finite(finite(plain, stream.subject), plain),
            skipped("tails", "a plain run is unusable."),
        ]
    else:
        seconds = resolved.max_seconds and resolved.max_seconds - (perf_counter() - began)
        rest = replace(resolved, max_seconds=seconds)
        found = steer(stream.subject, plain, rest, max_calls=resolved.max_calls - len(plain))
        findings, calls, charts = [found.finite, found.tails], found.calls, found.charts
    return resolved.report(
        "check_tails",
        stream.subject.name,
        [*findings, *experiment.unjudged()],
        calls=len(plain) + calls,
        settings={"n": n, "runs": count} | stated(chosen),
        notes=[f"Of those, {calls:,} were for steering."] if calls else [],
        charts=charts,
    )
