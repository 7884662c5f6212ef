"""The claim ``convergence``: the error falls at least as fast as n to the power −rate."""

import math
from collections.abc import Iterable, Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from vrcheck import _arguments as arguments
from vrcheck._errors import UsageError
from vrcheck._types import Array, Estimator
from vrcheck.checks._bias_causes import PERSISTENT_BIAS
from vrcheck.checks._claim import Claim, Source, between, figure
from vrcheck.checks._experiment import Experiment
from vrcheck.checks._options import Keywords, Options
from vrcheck.checks._tails import HEAVY_TAILS, who_carries
from vrcheck.checks._truth import Target, Truth
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._quantities import rate_scores, weigh_mean
from vrcheck.evidence._sequential import RARE_AMONG_TIES, Evidence, Rules
from vrcheck.report._finding import Cause, Finding, Verdict, amend, blame
from vrcheck.report._page import Chart, Series
from vrcheck.report._report import Report
from vrcheck.subjects._seeds import MAX_SIZES, Role

SLOW_CONVERGENCE = Cause(
    "slow-convergence",
    "draws that repeat or depend on each other, or an integrand too rough for the claimed rate",
    "Check that n reaches the sampler, and that the rate's theorem covers this integrand.",
)


class Convergence(Claim):
    """The rate is the least-squares slope of log RMS error on log n, over the given sizes."""

    name = "convergence"
    unit = "rate: the error falls as n^-rate"
    strict = True

    def __init__(
        self, *sources: Source, sizes: Sequence[int], targets: Sequence[Target], rate: float
    ) -> None:
        super().__init__(*sources)
        self.sizes = sizes
        self.targets = targets
        self.accepted = (rate - 0.05, math.inf)
        self.rejected = (rate - 0.1, math.inf)

    def errors(self, column: int) -> list[Array]:
        """At each size, from the truth or else from the mean; all 0 where it is just round-off."""
        truth, errors = self.targets[column].value, []
        for source, n in enumerate(self.sizes):
            values = self.runs(source).values[:, column]
            z, mean, sd = moments.standardise(values - (truth or 0.0))
            error = sd * z + (0.0 if truth is None else mean)
            slack = moments.round_off(self.targets[column].magnitude(values, n), sd)
            errors.append(error * (moments.rms(error) > slack))
        return errors

    def _scores(self, column: int) -> Array | None:
        """None if the largest size has no error, or if fewer than two sizes have any."""
        errors = self.errors(column)
        usable = [index for index, error in enumerate(errors) if error.any()]
        if len(usable) < 2 or not errors[-1].any():
            return None
        return rate_scores([errors[i] for i in usable], [self.sizes[i] for i in usable])

    def weigh(self, column: int, rules: Rules) -> Evidence:
        if (scores := self._scores(column)) is not None:
            return weigh_mean(scores, self.accepted, self.rejected)
        if self.errors(column)[-1].any():  # an error that only appears as n grows
            return Evidence(self.count, 0.0, 0.0, rare=RARE_AMONG_TIES)
        return Evidence(self.count, math.inf, 0.0)

    def measure(self, column: int) -> Measure:
        if (scores := self._scores(column)) is None:
            return Measure(math.inf, 0.0, (-math.inf, math.inf))
        error = float(scores.std()) / math.sqrt(self.count - 1)
        return normal_measure(float(scores.mean()), error, self.count)

    def describe(self, column: int, measure: Measure) -> str:
        if measure.value == math.inf:
            if self.errors(column)[-1].any():
                return "only the largest size shows any error, so no rate can be fitted"
            return f"at n = {self.sizes[-1]:,} no error is left, but for round-off"
        what = "spread" if self.targets[column].value is None else "error"
        return (
            f"from n = {self.sizes[0]:,} to {self.sizes[-1]:,} the {what} falls at the rate "
            f"{figure(measure.value)} {between(measure)}"
        )

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        errors = self.errors(column)
        finding = amend(finding, rms_errors=[moments.rms(error) for error in errors])
        if finding.verdict != Verdict.FAIL:
            return finding
        _, bias, sd = moments.standardise(errors[-1])
        if abs(bias) > 0.5 * sd:
            words = f"At the largest n a bias of {figure(bias)} is left."
            return blame(amend(finding, words), PERSISTENT_BIAS)
        return blame(finding, HEAVY_TAILS if who_carries(errors[-1]) else SLOW_CONVERGENCE)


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
    truth: ArrayLike | None = None,
    rate: float = 0.5,
    **options: Unpack[Keywords],
) -> Report:
    """Does the RMS error fall at least as fast as n^-rate over these sizes?

    A rate within 0.05 of the claim, or faster, does not fail; one that is 0.1 short does not pass.
    Without a ``truth`` the spread is judged, and a bias cannot show.
    """
    sizes, rate = _checked_sizes(sizes), arguments.positive("rate", rate)
    known = Truth.checked(truth)
    with Experiment(Options.resolve(options)) as experiment:
        streams = [experiment.stream(estimator, n, Role.SIZES + k) for k, n in enumerate(sizes)]
        if not streams[0].subject.takes("n"):
            raise UsageError(
                f"{streams[0].subject.name} takes no n, so its error cannot fall with n."
            )
        experiment.begin(*streams)
        targets = known.for_shape(streams[0].runs.shape)
        (finding,) = experiment.decide(
            Convergence(*streams, sizes=sizes, targets=targets, rate=rate)
        )
        errors = finding.details.get("rms_errors")
        return experiment.report(
            "check_convergence",
            [finding],
            settings={"sizes": sizes, "truth": known.value, "rate": rate},
            charts=[_chart(sizes, errors, rate)] if errors else [],
        )
