"""Do two scenarios stay in step on the same random numbers?"""

from collections.abc import Sequence
from typing import Unpack

from vrcheck import _arguments as arguments
from vrcheck._errors import UsageError
from vrcheck._types import Array, Estimator
from vrcheck.checks import _charts as charts
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._gain import VARIANCE_INCREASED, Gain
from vrcheck.checks._options import Keywords, Options
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure
from vrcheck.report._finding import Cause
from vrcheck.report._report import Report

OUT_OF_STEP = Cause(
    "out-of-step",
    "scenarios that use the same numbers for different things, or that have little in common",
    "Give each source of randomness its own stream, and draw as many numbers in both scenarios.",
)


class CommonGain(Gain):
    """Apart, the variance of a difference is the sum of the two variances."""

    def variances(self, column: int) -> tuple[Array, Array]:
        first, second = (self.runs(source).values[:, column] for source in (0, 1))
        parts = [moments.standardise(values) for values in (first, second, first - second)]
        noise = moments.noise(max(abs(mean) for _, mean, _ in parts))
        scale = max(sd for _, _, sd in parts)
        one, two, difference = (
            moments.squared_deviations(z * (sd / scale if sd > noise else 0)) for z, _, sd in parts
        )
        return one + two, difference

    def cost_ratio(self) -> float:
        return 1.0

    def causes(self, gain: Measure) -> Sequence[Cause]:
        return [VARIANCE_INCREASED if gain.interval[1] < 1 else OUT_OF_STEP]


def check_common_random_numbers(
    first: Estimator,
    second: Estimator,
    *,
    n: int,
    at_least: float = 1.2,
    **options: Unpack[Keywords],
) -> Report:
    """Does giving two estimators the same seed cut the variance of their difference?

    The gain is over separate seeds, which cost the same. Scenarios that fall out of step part-way
    keep a small gain, so set ``at_least`` near the gain that you expect.
    """
    at_least = arguments.positive("at_least", at_least)
    with Experiment(Options.resolve(options)) as experiment:
        one = experiment.stream(first, n, name="first")
        two = experiment.stream(second, n, name="second")
        if not any(one.subject.takes(what) and two.subject.takes(what) for what in ("rng", "seed")):
            raise UsageError(
                f"{one.subject.name} and {two.subject.name} must both take rng, or both take seed, "
                "to share their random numbers."
            )
        experiment.begin(one, two)
        findings = experiment.decide(CommonGain(one, two, at_least=at_least))
        return experiment.report(
            "check_common_random_numbers",
            findings,
            subject=f"{one.subject.name} and {two.subject.name}",
            settings={"n": n, "at_least": at_least},
            charts=[charts.side_by_side({"first": one.runs, "second": two.runs}, findings)],
        )
