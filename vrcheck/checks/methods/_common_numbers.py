"""Do two scenarios stay in step on the same random numbers?"""

from typing import Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks import _run_charts as charts
from vrcheck.checks._judging import conclude, judge
from vrcheck.claims._gain import common_gain
from vrcheck.engine import Experiment, Keywords, Options
from vrcheck.report import Report
from vrcheck.subjects._per_component import PerComponent, Where, stated
from vrcheck.subjects._subject import size_for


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
    chosen = Where.checked(where)
    with Experiment(Options.with_runs(options, runs), where=chosen) as experiment:
        one = experiment.stream(first, n := size_for(n, first, second), name="first")
        two = experiment.stream(second, n, name="second")
        if not any(one.subject.takes(what) and two.subject.takes(what) for what in ("rng", "seed")):
            raise UsageError(
                f"{one.subject.name} and {two.subject.name} must both take rng, or both take seed, "
                "to share their random numbers."
            )
        experiment.begin(one, two)
        claim = common_gain(one, two, at_least=at_least, few=experiment.options.few)
        findings = judge(experiment, claim)
        settings = {"n": n, "at_least": at_least, **stated(chosen)}
        plots = [charts.side_by_side({"first": one.runs, "second": two.runs}, findings)]
        return conclude(
            experiment, "check_common_random_numbers", findings, settings, plots, pair="and"
        )
