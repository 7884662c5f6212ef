"""Why an estimator is biased. Each cause predicts something, and is named if that holds."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from vrcheck.claims._agreement import Agreement
from vrcheck.claims._array_bias import ArrayBias
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._no_variation import few_streams, same_answer
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.diagnosis.experiments import _scaling as scaling
from vrcheck.diagnosis.experiments._constants import closest
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.diagnosis.experiments._transforms import TRANSFORMS, Transform, leftover
from vrcheck.engine import Judgement
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import mostly_tied, standardise
from vrcheck.evidence._pareto import pareto_k
from vrcheck.evidence._shape import carriers
from vrcheck.report import Cause, Finding
from vrcheck.report._phrasing import between, figure, listed

CONSTANT_FACTOR = Cause(
    "constant-factor",
    "a constant factor, such as a lost length, volume or normalising constant",
    "Check the scaling of the mean, and scale the error bar with it.",
)
SMALL_SAMPLE_BIAS = Cause(
    "small-sample-bias",
    "a bias that falls as n grows, as from a ratio, self-normalised weights that a few draws "
    "dominate, a coefficient fitted on the same draws, a chain's start, or a count off by one",
    "Raise n, fit on separate draws, or drop the burn-in. allow= only silences it.",
)
PERSISTENT_BIAS = Cause(
    "persistent-bias",
    "a bias that stays as n grows: a time step or grid that is too coarse, draws that miss part of "
    "the domain or do not follow their density, scores that are clipped, dropped or wrongly "
    "scaled, a wrong control mean, or a wrong truth",
    "Halve the step and check again; check the weights, the support and the truth. "
    "allow= only silences it, which suits a step that you have chosen.",
)
FUNCTION_OF_MEAN = Cause(
    "function-of-mean",
    "a function applied to an unbiased mean, which biases it",
    "Average on the scale that is unbiased and apply the function last, or raise n.",
)
ACCUMULATED_ROUND_OFF = Cause(
    "accumulated-round-off",
    "round-off that builds up with n, as in a running sum in single precision",
    "Sum in double precision, or pairwise as numpy.sum does, or subtract the offset first.",
)
ROUNDING = Cause(
    "rounding",
    "a difference in the last digits, as from a rounded truth, printed results or single precision",
    "Use more digits. truth_error= or allow= only states that the difference is expected.",
)
SWAPPED = Cause(
    "swapped-results",
    "the error bar in the place of the estimate, and the estimate in its place",
    "Give the estimate first, and then its standard error.",
)
OUT_OF_BOUNDS = Cause(
    "out-of-bounds",
    "an estimate outside the bounds that were stated for it",
    "Mend the estimator, or give bounds that hold for every run.",
)
DIFFERENT_MEANS = Cause(
    "different-means",
    "a bias in at least one of the two, or they estimate different things",
    "Check each against a case with a known answer.",
)

# How often chance may match a constant so closely: where other sizes agree, and where none is seen.
_CONFIRMED, _UNCONFIRMED = 0.05, 0.01
_SURE = 4.0  # standard errors
_NO_MEAN = 0.85  # a Pareto shape; from 1 on, the runs that were seen say nothing of the mean
_FLAT = 0.05  # a power of n
_QUANTITIES: dict[str, Callable[[np.float64], np.float64]] = {
    "1 minus": lambda truth: 1 - truth,
    "the reciprocal of": np.reciprocal,
    "the square of": np.square,
    "the root of": np.sqrt,
    "the log of": np.log,
}


def diagnose_bias(judged: Judgement[ArrayBias], probes: Probes) -> Finding:
    """Against a truth, or against a second estimator, whose n stays as it is."""
    case = _Case(judged, probes)
    return case.settle(
        case.swapped,
        case.printed,
        case.exact_constant,
        partial(same_answer, case),
        lambda: few_streams(case, case.bias / case.sd) if case.sd else (),
        case.no_mean_in_sight,
        case.constant,
        case.function_of_mean,
        case.by_size,
        case.last_resort,
        otherwise=probes.how_to_scale("the bias")
        or "Run check_convergence over a wide range of n, and check each piece of the estimator.",
    )


class _Case(Inquiry):
    def __init__(self, judged: Judgement[ArrayBias], probes: Probes) -> None:
        claim, column = judged.claim, judged.column
        summed = None if claim.single(column) else lambda v: claim.regions.column(v, column)
        super().__init__(judged, probes, summed)
        self.truth, self.truth_error, self.paired = claim.level(column), 0.0, False
        if isinstance(claim, Agreement):
            self.truth_error = standardise(claim.other(column))[2] / math.sqrt(claim.count)
            self.paired = True
        self.bias = claim.deviations(column).mean
        # With few runs this SD comes from the error bars.
        self._error = (self.sd if self.paired else claim.sd(column)) / math.sqrt(claim.count)
        if self.truth and not self.paired:
            self.note("", mean_over_truth=1 + self.bias / self.truth)

    @cached_property
    def points(self) -> list[scaling.Point]:
        return scaling.biases(self.main, self.others, self.truth, self.truth_error)

    def _times(self, factor: str) -> str:
        if self.paired:
            return f"The first is {factor} times the second"
        return f"The mean is {factor} times the truth"

    def swapped(self) -> Causes:
        """The error bars are centred on the truth, and the estimates have the size of their SD."""
        if self.main.errors is None or self.paired:
            return ()
        _, mean, sd = standardise(self.main.errors)
        centred = abs(mean - self.truth) < _SURE * sd / math.sqrt(len(self.main.errors))
        if not (centred and 0.8 * sd < self.mean < 1.25 * sd < mean / 2):
            return ()
        self.note("The error bars have the truth as their mean, and the estimate as their SD.")
        return (SWAPPED,)

    def printed(self) -> Causes:
        """Runs have the same few decimals at every n, and the last one hides their spread."""
        values, errors = self.main.values, self.main.errors
        places = next((d for d in range(13) if _has_decimals(values, d)), 0)
        step = 10.0**-places
        if not places or self.paired or max(self.sd, abs(self.bias)) > step / 2:
            return ()
        if not self.others or not all(_has_decimals(rung.values, places) for rung in self.others):
            return ()
        varied = [errors, values, *(rung.values for rung in self.others)]
        if not any(each is not None and np.ptp(each) for each in varied):
            return ()
        self.note(f"At every n tried, the runs are multiples of {step:g}.", printed_step=step)
        return (ROUNDING,)

    def _note_other_quantity(self) -> None:
        """A ratio to the truth can be a known constant by accident, as 4 is 2 times 2."""
        margin = _SURE * math.hypot(self._error, self.truth_error)
        for name, of in _QUANTITIES.items():
            if abs(of(np.float64(self.truth)) - self.mean) <= margin < 0.02 * abs(self.bias):
                other = "the second" if self.paired else "the truth"
                self.note(f"That is also {name} {other}, so check that both mean one quantity.")
                return

    def exact_constant(self) -> Causes:
        return () if self.sd or self.replays.numbers == 0 else self.constant()

    def no_mean_in_sight(self) -> Causes:
        """A tail toward the truth that is this heavy can make up for any bias."""
        if not self._waits_for_rare_runs() or not (k := pareto_k(self.main.values)) > _NO_MEAN:
            return ()
        self.note(
            f"The tail toward the truth is so heavy (Pareto k {k:.2f}) that it may close the gap."
        )
        return (RARE_RUNS, PERSISTENT_BIAS)

    def constant(self) -> Causes:
        """A constant is the same at every n."""
        if not self.truth:
            return ()
        ratio = 1 + self.bias / self.truth
        error = math.hypot(self._error, ratio * self.truth_error) / abs(self.truth)
        match = closest(normal_measure(ratio, error, len(self.main.values)), self.n)
        if match is None or match.chance > (_CONFIRMED if self.others else _UNCONFIRMED):
            return ()
        for n, bias, error in self.points:
            factor = match.value * (n / self.main.n) ** match.power
            margin = _SURE * math.hypot(error, factor * self.truth_error)
            if abs(bias - (factor - 1) * self.truth) > margin + 1e-6 * abs(factor * self.truth):
                return ()
        sizes = listed([f"{rung.n:,}" for rung in self.others])
        where = f", also at n={sizes}." if sizes else ". No other n was tried."
        self.note(self._times(match.name) + where)
        self._note_other_quantity()
        return (CONSTANT_FACTOR,)

    def function_of_mean(self) -> Causes:
        """Undoing the function leaves no bias at any n, and on a replay, a plain mean."""
        if not self.sd or self.paired or self.replays.is_mean():
            return ()
        rungs = [self.main, *self.others]
        left = {each: leftover(each, rungs, self.truth) for each in TRANSFORMS}
        for transform in sorted((t for t in left if left[t] < _SURE + 1), key=left.__getitem__):
            is_mean = self.replays.is_mean(partial(transform.undone, truth=self.truth))
            if is_mean or self._beyond_chance(transform, left[transform], is_mean):
                self.note(
                    f"The {transform.name} of the runs is unbiased, so a run is the "
                    f"{transform.applied} of an unbiased estimate.",
                    unbiased_transform=transform.name,
                )
                return (FUNCTION_OF_MEAN,)
        return ()

    def _beyond_chance(self, transform: Transform, left: float, is_mean: bool | None) -> bool:
        """Without a replay's word, the bias must be large, and vanish at the smallest n too."""
        if is_mean is False and self.replays.order_matters is False:
            return False
        if not (transform.common and abs(self.bias) > 16 * self._error and left < _SURE - 1):
            return False
        if not self.others or scaling.fall(self.points)[0].interval[0] <= _FLAT:
            return False
        few = self.probes.fewest
        return few is None or leftover(transform, [self.rung(*few)], self.truth) < _SURE

    def by_size(self) -> Causes:
        """A persistent bias stays as n grows, a small-sample one falls, and round-off grows."""
        if not self.others:
            return ()
        points, (power, fits) = self.points, scaling.fall(self.points)
        self._note_sizes()
        low, high = power.interval
        own = next(point for point in points if point.n == self.main.n)
        grows = max(abs(p.value) - _SURE * p.error for p in points[1:]) > 2 * abs(points[0].value)
        grows &= max(abs(p.value) for p in points[-2:]) > 0.9 * abs(own.value)
        if grows and (high < -_FLAT or not fits):
            return self._growing()
        if fits and low <= _FLAT and high >= -_FLAT:
            if high >= 1 or power.value > 0.3 or (self._waits_for_rare_runs() and high > 0.3):
                self.note("That cannot tell a bias that stays from one that falls.")
                return (RARE_RUNS,) * self._waits_for_rare_runs()
            self.note(
                "So more samples will not help." if high < 0.25 else "So it does not fall as 1/n."
            )
            return self._staying()
        return self._falling(power, fits, own)

    def _falling(self, power: Measure, fits: bool, own: scaling.Point) -> Causes:
        (low, high), top = power.interval, self.points[-1]
        floor = None if fits else scaling.floor(self.points)
        if floor and abs(floor.value) > _SURE * floor.error + 0.05 * abs(own.value):
            self.note(f"One part falls as 1/n, and about {figure(floor.value, 2)} stays.")
            both = (*self._staying(), SMALL_SAMPLE_BIAS)
            return both if abs(floor.value) > abs(own.value) / 2 else both[::-1]
        smaller = abs(top.value) + top.error < abs(own.value) * (0.9 if fits else 0.5)
        if not ((low > _FLAT or not fits) and (smaller or top is own)):
            return ()
        if self._waits_for_rare_runs():
            return (RARE_RUNS,)
        law = f"as 1/n^{figure(power.value, 2)} {between(power)}" if fits and high < 3 else ""
        law = "as 1/n" if fits and power.holds(1) and low > 0.5 else law
        self.note(f"So it falls {law}".strip() + ", and is no constant factor.")
        return (SMALL_SAMPLE_BIAS,)

    def _note_sizes(self) -> None:
        shares = {p.n: p.value / self.bias for p in self.points if p.n != self.main.n}
        errors = {p.n: abs(p.error / self.bias) for p in self.points}
        said = [
            figure(share, 2) + f" ± {figure(errors[n], 1)}" * (errors[n] > 0.1 * max(abs(share), 1))
            for n, share in shares.items()
        ]
        what = "the difference" if self.paired else "the bias"
        self.note(
            f"At n={listed([f'{n:,}' for n in shares])} {what} is {listed(said)} times as large.",
            bias_ratio_by_n=[[n, share] for n, share in shares.items()],
        )
        if (larger := shares.get(4 * self.main.n)) is not None:
            self.note("", bias_ratio_at_larger_n=larger)

    def _growing(self) -> Causes:
        """Round-off loses terms at worst, so it cannot take a mean beyond twice its size."""
        size = max(abs(self.truth), abs(self.mean))
        if self.truth and max(abs(point.value) for point in self.points) > 1.01 * size:
            self.note("It grows beyond what round-off can do.")
            return ()
        if not _in_steps(max([self.main, *self.others], key=lambda rung: rung.n).values):
            self.note("It grows with n, but the runs show no sign of low precision.")
            return ()
        self.note("So it grows with n, and the runs lie on the steps of a low precision.")
        return (ACCUMULATED_ROUND_OFF,)

    def _staying(self) -> Causes:
        if self.truth and abs(self.bias / self.truth) > 0.01:
            self.note(self._times(figure(1 + self.bias / self.truth, 4)) + ".")
            self._note_other_quantity()
        if self.paired:
            return (DIFFERENT_MEANS,)
        digits = self._rounded_to()
        if digits > 3:
            return (ROUNDING, PERSISTENT_BIAS)
        return (PERSISTENT_BIAS, *[ROUNDING] * bool(digits))

    def _rounded_to(self) -> int:
        """The digits of the truth, or of single precision, if the bias is within the last; or 0."""
        if abs(self.bias) < 1e-6 * abs(self.truth):
            return 7
        typed = np.format_float_scientific(self.truth).partition("e")[0].strip("-").replace(".", "")
        if not self.truth or len(typed) < 3:
            return 0
        last_digit = 10.0 ** (math.floor(math.log10(abs(self.truth))) - len(typed) + 1)
        return len(typed) * (abs(self.bias) < last_digit)

    def _waits_for_rare_runs(self) -> bool:
        """A few runs stand out, toward the truth. A plain mean has no other bias that falls."""
        values = self.main.values
        toward = (self.mean - float(np.median(values))) * self.bias < 0
        few = carriers(values).few or mostly_tied(values)
        return toward and few and self.replays.is_mean() is not False

    def last_resort(self) -> Causes:
        if self.paired:
            return (DIFFERENT_MEANS,)
        if not self.others and self._rounded_to() > 3:
            self.note("The bias is within the last digit of the truth, or of single precision.")
            return (ROUNDING,)
        if self.others and self.sd:
            self.note("No known constant fits, and no exp, square or reciprocal is unbiased.")
        return ()


def _has_decimals(values: np.ndarray, places: int) -> bool:
    return bool(np.allclose(values, np.round(values, places), rtol=1e-15, atol=0))


def _in_steps(values: np.ndarray) -> bool:
    """Whether they tie, or differ by multiples of a step that a type of 24 bits or fewer has."""
    distinct = np.unique(values)
    if 2 * len(distinct) <= len(values) or np.all(values == values.astype(np.float32)):
        return True
    gaps = np.diff(distinct)
    for parts in range(1, int(min(gaps.min() / np.abs(distinct).max() * 2**25, 4096)) + 1):
        steps = gaps / gaps.min() * parts
        if np.allclose(steps, np.rint(steps), rtol=0, atol=0.02):
            return True
    return False
