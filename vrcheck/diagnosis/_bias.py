"""Why an estimator is biased. Each cause predicts something, and is named if that holds."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from vrcheck.claims._components import Blocks
from vrcheck.diagnosis import _scaling as scaling
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._scaling import (
    TRANSFORMS,
    Transform,
    closest,
    leftover,
    undone_mean,
)
from vrcheck.diagnosis._seeding import few_streams, same_answer
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.engine import abreast
from vrcheck.evidence._moments import mostly_tied, standardise
from vrcheck.evidence._normal import Measure, normal_measure
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.evidence._shape import carriers, tail_index
from vrcheck.report import Cause, Finding, blame
from vrcheck.report._phrasing import between, figure, listed
from vrcheck.words._finding import Worded

CONSTANT_FACTOR = Cause(
    "constant-factor",
    "a constant factor, such as a lost length, volume or normalising constant",
    "Check the scaling of the mean, and scale the error bar with it.",
)
SMALL_SAMPLE_BIAS = Cause(
    "small-sample-bias",
    "a bias that falls as n grows, as that of a ratio, a quantile or a chain's start does",
    "If it should be unbiased, look for a step that is not linear in the scores, or a count that "
    "is off by one.",
)
PERSISTENT_BIAS = Cause(
    "persistent-bias",
    "a bias that stays as n grows",
    "If there is a time step or a grid, halve it, and see if the bias falls. Then make the score "
    "a constant: if that is off too, the weights or the draws are. If not, check the score and "
    "the truth. allow= only silences it, which suits a step that you have chosen.",
)
FUNCTION_OF_MEAN = Cause(
    "function-of-mean",
    "a function applied to a mean, which biases it",
    "Check that mean itself, before the function is applied.",
)
FUNCTION_OF_BIASED_MEAN = FUNCTION_OF_MEAN._replace(
    explanation="a function applied to a mean, and that mean is off too, or rests on rare scores"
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


FLAT = 0.05  # a power of n
_RATE_STEP = 0.05  # check_convergence fails no rate within this of the claim
_QUANTITIES: dict[str, Callable[[np.float64], np.float64]] = {
    "1 minus": lambda truth: 1 - truth,
    "the reciprocal of": np.reciprocal,
    "the square of": np.square,
    "the root of": np.sqrt,
    "the log of": np.log,
}


class BiasInquiry(Inquiry):
    """``error`` is that of the mean. The truth is a second estimator's mean if ``paired``."""

    def __init__(self, judged: Worded, probes: Probes) -> None:
        blocks, column, mean = judged.claim.columns, judged.column, judged.quantity
        assert isinstance(blocks, Blocks) and judged.judgement  # noqa: PT018
        summed = None if column < blocks.size else lambda v: blocks.regions.column(v, column)
        super().__init__(judged, probes, summed)
        self._blocks, self._column, root = blocks, column, math.sqrt(len(mean.deviations))
        self.truth, self.bias, self.paired = mean.level, mean.bias, len(mean.samples) > 1
        self.truth_error = mean.samples[1].sd / root if self.paired else 0.0
        on_bars = judged.judgement.look.near_normal and not self.paired
        self.error = (mean.unit(near_normal=True).sd if on_bars else self.sd) / root
        if self.truth and not self.paired:
            self.note("", mean_over_truth=1 + self.bias / self.truth)

    @cached_property
    def points(self) -> list[scaling.Point]:
        return scaling.biases(self.main, self.rungs, self.truth, self.truth_error)

    def if_consistent(self, cause: Cause) -> Cause:
        """With a call that checks the error's fall, at a rate that these runs support."""
        rungs = self.rungs
        if self.paired or len(rungs) == 1:
            return cause
        power, _ = scaling.power([scaling.log_error(rung, self.truth) for rung in rungs])
        rate = min(np.floor(power.interval[0] / _RATE_STEP + 1) * _RATE_STEP, 0.5)
        how = "over larger sizes: the error hardly falls over these"
        if rate > 2 * _RATE_STEP:
            how = f"with this truth, sizes={[rung.n for rung in rungs]} and rate={rate:.2g}"
        step = f"If it need only be consistent, run check_convergence {how}."
        return cause._replace(fix=f"{cause.fix} {step}")

    def shared_by_its_block(self, factor: float) -> bool:
        """Whether each component of a sum has that factor, as far as their noise can show."""
        blocks, column = self._blocks, self._column
        if column < blocks.size:
            return True
        shape, box = (-1, *blocks.regions.shape), (slice(None), *blocks.regions.box(column))
        values, *other = (runs.values.reshape(shape)[box] for runs in abreast(blocks.sources))
        levels = other[0] if other else blocks.levels().reshape(shape)[box]
        left = (values - factor * levels).reshape(len(values), -1)
        if len(left) < 2:
            return False
        chance = left.var(axis=0, ddof=1).sum() / len(left) * (2 + 30 / left.shape[1])
        return bool(np.sum(left.mean(axis=0) ** 2) <= chance + 1e-12 * np.sum(values[0] ** 2))

    def times(self, factor: str) -> str:
        if self.paired:
            return f"The first is {factor} times the second"
        return f"The mean is {factor} times the truth"

    def note_other_quantity(self) -> None:
        """A ratio to the truth can be a known constant by accident, as 4 is 2 times 2."""
        margin = DOUBT_Z * math.hypot(self.error, self.truth_error)
        for name, of in _QUANTITIES.items():
            if abs(of(np.float64(self.truth)) - self.mean) <= margin < 0.02 * abs(self.bias):
                other = "the second" if self.paired else "the truth"
                self.note(f"That is also {name} {other}, so check that both mean one quantity.")
                return

    def rounded_to(self) -> int:
        """The digits of the truth, or of single precision, if the bias is within the last; or 0."""
        if abs(self.bias) < 1e-6 * abs(self.truth):
            return 7
        typed = np.format_float_scientific(self.truth).partition("e")[0].strip("-").replace(".", "")
        # A truth such as 0.9999 is far more often exact than rounded.
        if not self.truth or len(typed.lstrip("9")) < 3:
            return 0
        last_digit = 10.0 ** (math.floor(math.log10(abs(self.truth))) - len(typed) + 1)
        return len(typed) if abs(self.bias) < last_digit else 0

    def waits_for_rare_runs(self) -> bool:
        """A few runs stand out, toward the truth. A plain mean has no other bias that falls."""
        values = self.main.values
        toward = (self.mean - float(np.median(values))) * self.bias < 0
        few = carriers(values).few or mostly_tied(values)
        return toward and few and self.replays.is_mean() is not False


def by_size(case: BiasInquiry) -> Causes:
    """A persistent bias stays as n grows, a small-sample one falls, and round-off grows."""
    if not case.others:
        return ()
    points, (power, fits) = case.points, scaling.fall(case.points)
    _note_sizes(case)
    low, high = power.interval
    own = next(point for point in points if point.n == case.main.n)
    grows = max(abs(p.value) - DOUBT_Z * p.error for p in points[1:]) > 2 * abs(points[0].value)
    grows &= max(abs(p.value) for p in points[-2:]) > 0.9 * abs(own.value)
    if grows and (high < -FLAT or not fits):
        return _growing(case)
    if fits and low <= FLAT and high >= -FLAT:
        if high >= 1 or power.value > 0.3 or (case.waits_for_rare_runs() and high > 0.3):
            case.note("That cannot tell a bias that stays from one that falls.")
            return (RARE_RUNS,) if case.waits_for_rare_runs() else ()
        case.note(
            "So over these sizes, more samples do not help."
            if high < 0.25
            else "So it does not fall as 1/n."
        )
        return _staying(case)
    return _falling(case, power, fits, own)


def _falling(case: BiasInquiry, power: Measure, fits: bool, own: scaling.Point) -> Causes:
    (low, high), top = power.interval, case.points[-1]
    floor = scaling.floor(case.points)
    if floor and abs(floor.value) <= DOUBT_Z * floor.error + 0.05 * abs(own.value):
        floor = None
    if floor and not fits:
        case.note(f"One part falls as 1/n, and about {figure(floor.value, 2)} stays.")
        both = (*_staying(case), SMALL_SAMPLE_BIAS)
        return both if abs(floor.value) > abs(own.value) / 2 else both[::-1]
    smaller = abs(top.value) + top.error < abs(own.value) * (0.9 if fits else 0.5)
    if not ((low > FLAT or not fits) and (smaller or top is own)):
        return ()
    # What a missed tail leaves out falls more slowly than 1/n, and a missed event all at once.
    one_over_n = fits and power.holds(1) and low > 0.5
    if case.waits_for_rare_runs() and not (one_over_n and high < 1.5):
        return (RARE_RUNS,)
    law = f"as 1/n^{figure(power.value, 2)} {between(power)}" if fits and high < 3 else ""
    law = "as 1/n" if one_over_n else law
    case.note(f"So it falls {law}".strip() + ", and is no constant factor.")
    if floor:
        case.note(
            f"But a part that falls as 1/n, and {figure(floor.value, 2)} that stays, fit too."
        )
    return (case.if_consistent(SMALL_SAMPLE_BIAS),)


def _note_sizes(case: BiasInquiry) -> None:
    shares = {p.n: p.value / case.bias for p in case.points if p.n != case.main.n}
    what = "difference" if case.paired else "bias"
    sizes = [
        f"{figure(p.value, 2)}{f' ± {figure(p.error, 1)}' if p.error > 0.1 * abs(p.value) else ''}"
        f" at n={p.n:,}"
        for p in case.points
    ]
    case.note(
        f"In the estimate's units, the {what} is {listed(sizes)}.",
        bias_ratio_by_n=[[n, share] for n, share in shares.items()],
    )
    if (larger := shares.get(4 * case.main.n)) is not None:
        case.note("", bias_ratio_at_larger_n=larger)


def _growing(case: BiasInquiry) -> Causes:
    """Round-off loses terms at worst, so it cannot take a mean beyond twice its size."""
    size = max(abs(case.truth), abs(case.mean))
    if case.truth and max(abs(point.value) for point in case.points) > 1.01 * size:
        case.note("It grows beyond what round-off can do.")
        return ()
    if not _in_steps(case.rungs[-1].values):
        case.note("It grows with n, but the runs show no sign of low precision.")
        return ()
    case.note("So it grows with n, and the runs lie on the steps of a low precision.")
    return (ACCUMULATED_ROUND_OFF,)


def _staying(case: BiasInquiry) -> Causes:
    if case.truth and abs(case.bias / case.truth) > 0.01:
        case.note(case.times(figure(1 + case.bias / case.truth, 4)) + ".")
        case.note_other_quantity()
    if case.paired:
        return (DIFFERENT_MEANS,)
    digits = case.rounded_to()
    if digits > 3:
        return (ROUNDING, PERSISTENT_BIAS)
    return (PERSISTENT_BIAS, *([ROUNDING] if digits else []))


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


def diagnose_bias(judged: Worded, probes: Probes) -> Finding:
    """Against a truth, or against a second estimator, whose n stays as it is."""
    if judged.quantity.stray() is not None:
        return blame(judged.finding, OUT_OF_BOUNDS)
    case = BiasInquiry(judged, probes)
    searches = swapped, printed, exact_constant, same_answer, repeated, no_mean_in_sight, constant
    step = probes.how_to_scale("the bias") or "Check each piece of the estimator."
    if probes.subject and probes.subject.takes("n") and not case.paired:
        step += " If it need only be consistent, run check_convergence over a wide range of n."
    return case.settle(
        *(partial(each, case) for each in (*searches, function_of_mean, by_size, last_resort)),
        otherwise=step,
    )


def repeated(case: BiasInquiry) -> Causes:
    return few_streams(case, case.bias / case.sd) if case.sd else ()


def swapped(case: BiasInquiry) -> Causes:
    """The error bars are centred on the truth, and the estimates have the size of their SD."""
    if case.main.errors is None or case.paired:
        return ()
    _, mean, sd = standardise(case.main.errors)
    centred = abs(mean - case.truth) < DOUBT_Z * sd / math.sqrt(len(case.main.errors))
    if not (centred and 0.8 * sd < case.mean < 1.25 * sd < mean / 2):
        return ()
    case.note(
        "The numbers given as error bars average to the truth. Those given as estimates "
        "match their SD."
    )
    return (SWAPPED,)


def printed(case: BiasInquiry) -> Causes:
    """Runs have the same few decimals at every n, and the last one hides their spread."""
    values, errors = case.main.values, case.main.errors
    places = next((d for d in range(13) if _has_decimals(values, d)), 0)
    step = 10.0**-places
    if not places or case.paired or max(case.sd, abs(case.bias)) > step / 2:
        return ()
    if not case.others or not all(_has_decimals(rung.values, places) for rung in case.others):
        return ()
    varied = [errors, values, *(rung.values for rung in case.others)]
    if not any(each is not None and np.ptp(each) for each in varied):
        return ()
    case.note(f"At every n tried, the runs are multiples of {step:g}.", printed_step=step)
    return (ROUNDING,)


def exact_constant(case: BiasInquiry) -> Causes:
    return () if case.sd or case.replays.numbers == 0 else constant(case)


def no_mean_in_sight(case: BiasInquiry) -> Causes:
    """A tail toward the truth that is this heavy can make up for any bias."""
    if not case.waits_for_rare_runs():
        return ()
    if not (k := (tail := tail_index(case.main.values)).k) + tail.error >= 1:
        return ()
    case.note(
        f"The tail toward the truth is so heavy (Pareto k {k:.2f}) that it may close the gap."
    )
    return (RARE_RUNS, PERSISTENT_BIAS)


def constant(case: BiasInquiry) -> Causes:
    """A constant is the same at every n. So is any bias that stays, so that confirms nothing."""
    if not case.truth:
        return ()
    ratio = 1 + case.bias / case.truth
    error = math.hypot(case.error, ratio * case.truth_error) / abs(case.truth)
    match = closest(seen := normal_measure(ratio, error, len(case.main.values)), case.n)
    if match is None or not case.shared_by_its_block(match.value):
        return ()
    for n, bias, error in case.points:
        factor = match.value * (n / case.main.n) ** match.power
        margin = DOUBT_Z * math.hypot(error, factor * case.truth_error)
        if abs(bias - (factor - 1) * case.truth) > margin + 1e-6 * abs(factor * case.truth):
            return ()
    sizes = listed([f"{rung.n:,}" for rung in case.others])
    where = f", also at n={sizes}." if sizes else ". No other n was tried."
    case.note(case.times(match.name) + where)
    case.note(f"The ratio was measured as {figure(ratio, 4)} {between(seen)}." if error else "")
    case.note_other_quantity()
    return (CONSTANT_FACTOR,)


def function_of_mean(case: BiasInquiry) -> Causes:
    """Undoing the function leaves a plain mean on a replay, or no bias that shows at any n."""
    if not case.sd or case.paired or case.replays.is_mean():
        return ()
    rungs = [case.main, *case.others]
    left = {each: leftover(each, rungs, case.truth) for each in TRANSFORMS}
    for transform in sorted((t for t in left if left[t] < math.inf), key=left.__getitem__):
        is_mean = case.replays.is_mean(partial(transform.undone, truth=case.truth))
        mean = undone_mean(transform, rungs, case.truth)
        fits = mean.holds(0) and left[transform] < DOUBT_Z + 1
        if is_mean or (fits and _beyond_chance(case, transform, left[transform], is_mean)):
            if is_mean:
                case.note(f"On a replay, a run is the {transform.applied} of a plain mean.")
            _note_undone(case, transform, mean)
            if not fits:
                return (FUNCTION_OF_BIASED_MEAN,)
            case.note("", unbiased_transform=transform.name)
            return (case.if_consistent(FUNCTION_OF_MEAN),)
    return ()


def _note_undone(case: BiasInquiry, transform: Transform, mean: Measure) -> None:
    relation = "more than"
    if transform.name != "log":
        low, high = (max(1 + end, 0.0) for end in mean.interval)
        mean, relation = Measure(1 + mean.value, mean.error, (low, high)), "times"
    case.note(
        f"The {transform.name} of the runs averages {figure(mean.value)} {between(mean)} "
        f"{relation} that of the truth.",
        transformed_mean=mean.value,
        transformed_interval=list(mean.interval),
    )


def _beyond_chance(
    case: BiasInquiry, transform: Transform, left: float, is_mean: bool | None
) -> bool:
    """Without a replay's word, the bias must be large, and vanish at the smallest n too."""
    if is_mean is False and case.replays.order_matters is False:
        return False
    if not (transform.common and abs(case.bias) > 16 * case.error and left < DOUBT_Z - 1):
        return False
    if not case.others or scaling.fall(case.points)[0].interval[0] <= FLAT:
        return False
    return case.few is None or leftover(transform, [case.few], case.truth) < DOUBT_Z


def last_resort(case: BiasInquiry) -> Causes:
    if case.paired:
        return (DIFFERENT_MEANS,)
    if not case.others and case.rounded_to() > 3:
        case.note("The bias is within the last digit of the truth, or of single precision.")
        return (ROUNDING,)
    if case.others and case.sd:
        case.note("No known constant, and no function of a mean, fits closely enough to be named.")
    return ()


def _has_decimals(values: np.ndarray, places: int) -> bool:
    return bool(np.allclose(values, np.round(values, places), rtol=1e-15, atol=0))
