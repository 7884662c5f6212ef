"""The rules on the order of the scores: their correlation, their error bar, and a transient."""

import math
from functools import cached_property

import numpy as np

from vrcheck.checks.samples._scores import CORRELATED_SCORES, DRIFTING_MEAN, Scores
from vrcheck.evidence import _series as series
from vrcheck.evidence._plan import FACT_Z, WARNING_RATE, WARNING_Z, normal_z
from vrcheck.evidence._shape import FEWEST_EVENTS
from vrcheck.report import Cause, Chart, Finding, Series, Verdict, amend, blame, skipped
from vrcheck.report._finding import Message, Shown, Step
from vrcheck.report._phrasing import figure, rounded_up

# _SLIGHT: test_a_correlation_that_changes_no_error_bar_only_warns
_SLIGHT = 0.02  # a correlation that changes no error bar
# _SAME: test_a_correlation_that_changes_no_error_bar_only_warns
_SAME = 1.1  # a ratio of error bars that nobody would act on
# _ENOUGH: test_a_hundred_correlated_batch_means_never_pass
_ENOUGH = 50  # autocorrelation times in a series, to estimate that time; as emcee advises
# The SD over that about a trend, at which the trend rules, and at which little else is left.
# _STRATA: test_strata_in_order_get_no_corrected_error_bar
_TREND, _STRATA = 1.3, 8.0
# A Markov chain can pass for a faint trend, unless the run has many scores and spans few times.
_LONG, _SLOW = 1000, 20


class Order:
    """What the order of the scores shows."""

    def __init__(self, scores: Scores) -> None:
        self.scores = scores
        self.dependence = series.Dependence.of(scores.values)
        self.usual_error = float(scores.tally.stderr[-1])
        self.time = series.autocorrelation_time(scores.values)
        if self.dependence.lag_z > -FACT_Z:  # an error bar is never narrowed by chance
            self.time = max(self.time, 1.0)
        self.error = series.corrected_error(scores.values, self.time)

    @cached_property
    def correlation(self) -> Verdict:
        if self.ranks is None:
            return self._of_values
        return Verdict.FAIL if self.ranks.lag_z > FACT_Z else Verdict.INCONCLUSIVE

    @cached_property
    def ranks(self) -> series.Dependence | None:
        """The dependence of the ranks, where it matters and is surer than that of the values."""
        if self._of_values == Verdict.FAIL:
            return None
        seen = series.rank_dependence(self.scores.values)
        needed = (
            FACT_Z if self._of_values == Verdict.INCONCLUSIVE else self._faint(len(series.LAGS))
        )
        return seen if seen and seen.lag_z > needed and seen.block_ratio > _SAME else None

    def _faint(self, looks: int) -> float:
        """The z-score that withholds a pass. A short series shows little, so there it is lower."""
        false_alarms = float(np.clip(1 / len(self.scores), WARNING_RATE, 0.02))
        return normal_z(false_alarms / looks)

    @cached_property
    def _of_values(self) -> Verdict:
        seen = self.dependence
        matters = seen.block_ratio > _SAME
        if (seen.lag_z > FACT_Z and seen.correlation > _SLIGHT) or (
            seen.block_z > FACT_Z and matters
        ):
            return Verdict.FAIL
        if matters and seen.block_z > self._faint(seen.looks):
            return Verdict.INCONCLUSIVE
        return Verdict.WARN if abs(seen.lag_z) > FACT_Z else Verdict.PASS

    @cached_property
    def start(self) -> series.Start:
        return series.odd_start(self.scores.unweighted)

    @cached_property
    def drop(self) -> int | None:
        """The length of a transient, if one shows and ends in time."""
        if abs(self.start.z) < WARNING_Z or self.sorted:
            return None
        return series.burn_in(self.scores.unweighted)

    @cached_property
    def rest(self) -> "Order | None":
        """After the transient, unless the scores there are all equal."""
        if self.drop is None:
            return None
        rest = self.scores.after(self.drop)
        return None if rest.constant else Order(rest)

    @cached_property
    def sorted(self) -> bool:
        steps = np.diff(self.scores.unweighted)
        return bool(np.all(steps >= 0) or np.all(steps <= 0))

    @property
    def transient(self) -> bool:
        return abs(self.start.z) > FACT_Z and self.drop is not None

    @cached_property
    def trend(self) -> float:
        """The SD over that about a trend, if the scores may be strata in order. Otherwise 0."""
        if self.correlation != Verdict.FAIL:
            return 0.0
        ratio, count = series.trend_ratio(self.scores.values), len(self.scores)
        slow = count >= _LONG and count / self.time < _SLOW
        return ratio if ratio > (_TREND if slow else _STRATA) and not self.transient else 0.0

    @property
    def is_series(self) -> bool:
        """Whether the order may be that of a random process, so that it gives an error bar."""
        return not self.sorted and self.trend < _STRATA

    def estimate(self) -> str:
        return self.scores.show_mean(self.error)


def serial_correlation(order: Order) -> Finding:
    scores, seen, verdict = order.scores, order.ranks or order.dependence, order.correlation
    error, time = (order.error, order.time) if order.is_series else (math.nan, math.nan)
    details = {
        "lag": seen.lag,
        "z": seen.lag_z,
        "mean": scores.unscaled(scores.mean),
        "stderr": scores.unscaled(error),
        "ratio": error / order.usual_error,
        "autocorrelation_time": time,
    }
    if not order.is_series:
        details = {key: value for key, value in details.items() if not math.isnan(value)}
    found = Finding("serial_correlation", verdict, "", value=seen.correlation, details=details)
    if order.is_series:
        corrected = f"Corrected, the mean is {order.estimate()}, with an autocorrelation time of"
        found = amend(found, _correlation_seen(order), Shown(f"{corrected} {figure(time, 2)}."))
    elif not order.trend:
        message = "the scores are sorted, so their order cannot show whether they are independent."
        found = amend(found, message)
    if order.trend:
        strata = Message(
            f"{'But the' if order.is_series else 'the'} scores follow a trend, as strata taken in "
            "order do.",
            "If it is the same in every run, an error bar that takes them as independent "
            f"is at least {figure(order.trend, 2)} times too large.",
        )
        return blame(amend(found, strata, trend_ratio=order.trend), *_trend_causes(order))
    if verdict == Verdict.PASS:
        return found
    if order.is_series and order.time > _SAME and (chains := series.interleaved(scores.values)):
        turns = Message(
            f"The scores look like {chains:,} interleaved chains, as a flattened ensemble is.",
            Step(f"Give the mean of each step instead: scores.reshape(-1, {chains}).mean(axis=1)."),
        )
        found = amend(found, turns, chains=chains)
    if order.transient:
        found = amend(found, "That includes the transient: see mean_trend.")
        if order.rest is None or order.rest.correlation == Verdict.PASS:
            return blame(found, DRIFTING_MEAN)
    return blame(found, CORRELATED_SCORES)


def _correlation_seen(order: Order) -> str:
    seen, verdict = order.ranks or order.dependence, order.correlation
    ratio = order.error / order.usual_error
    if verdict == Verdict.PASS:
        return f"no correlation shows beyond chance: the most is {seen.correlation:.2g}."
    pairs = "neighbouring scores" if seen.lag == 1 else f"scores {seen.lag} apart"
    fact, effect = f"{pairs} have correlation {seen.correlation:.2g}", "too small"
    if order.ranks:
        return (
            f"the ranks of {fact}, so an error bar that takes them as independent may be {effect}."
        )
    if verdict == Verdict.WARN and seen.correlation < 0:
        effect = f"{figure(1 / ratio, 2)} times too large" if ratio < 1 / _SAME else "too large"
    elif ratio > _SAME:
        effect = f"{figure(ratio, 2)} times too small"
    if verdict != Verdict.WARN and seen.lag_z < min(seen.block_z, WARNING_Z) and seen.block > 2:
        fact = f"the means of {seen.block:,} scores in a row vary too much"
    verb = "may be" if verdict == Verdict.INCONCLUSIVE else "is"
    return f"{fact}, so an error bar that takes them as independent {verb} {effect}."


def _trend_causes(order: Order) -> tuple[Cause, ...]:
    if not order.is_series:
        return (CORRELATED_SCORES,)
    return (CORRELATED_SCORES, DRIFTING_MEAN) if order.trend else (DRIFTING_MEAN,)


def series_length(order: Order) -> Finding:
    """Whether the series is long enough for its corrected error bar to be trusted."""
    if not order.is_series:
        return skipped("series_length", "the scores are no stationary series.")
    if order.scores.hits < FEWEST_EVENTS:
        return skipped(
            "series_length", "too few scores differ from the rest to show a correlation."
        )
    count, after = len(order.scores), ""
    if order.transient and order.rest is not None:
        order, after = order.rest, "after the transient, "
        count = len(order.scores)
    correlated = order.correlation in (Verdict.FAIL, Verdict.INCONCLUSIVE)
    time = order.time if correlated else 1.0
    spans, needed = count / time, math.ceil(_ENOUGH * time)
    verdict = Verdict.PASS
    if correlated:
        message = f"{after}the {count:,} scores span {figure(spans, 2)} autocorrelation times"
        if spans >= _ENOUGH:
            message += ", which is enough to trust the corrected error bar."
        else:
            verdict = Verdict.INCONCLUSIVE
            message = Message(
                f"{message}.",
                "That is too few: the corrected error bar is rough, and may be too small.",
                Step(f"Run at least {rounded_up(needed)}."),
            )
    else:
        # The lag-one correlation that is two standard errors above the one seen.
        first = max(order.dependence.first, 0) + 2 / math.sqrt(count)
        hidden = math.sqrt((1 + first) / max(1 - first, 0.01))
        message = (
            f"{after}{count:,} scores would show a correlation of neighbours that makes the error "
            f"bar more than {hidden:.{2 if hidden > _SAME else 3}g} times too small."
        )
        verdict = Verdict.PASS if spans >= _ENOUGH else Verdict.WARN
    details = {"needed": needed}
    unit = "autocorrelation times"
    return Finding("series_length", verdict, message, value=spans, unit=unit, details=details)


def mean_trend(order: Order) -> Finding:
    scores, (length, z) = order.scores, order.start
    if not order.is_series:  # its wandering is no noise, and excuses nothing
        length, z = series.halves(scores.unweighted)
    if abs(z) < WARNING_Z:
        if series.monotone(scores.tally.mean):
            message = "the mean moves one way throughout the last half of the run."
            return Finding("mean_trend", Verdict.WARN, message, value=z)
        beyond = "chance" if order.correlation == Verdict.PASS else "what the correlation explains"
        message = f"no transient or drift shows beyond {beyond}."
        return Finding("mean_trend", Verdict.PASS, message, value=z)
    before, after = (float(part.mean()) for part in np.split(scores.unweighted, [length]))
    change = abs(after - before)
    message = (
        f"the first {length:,} scores average {scores.show(before)}, and the rest "
        f"{scores.show(after)}: they differ by {scores.show(change, 3)} ± "
        f"{scores.show(change / abs(z), 2)} (z = {z:.1f})."
    )
    verdict = Verdict.FAIL if abs(z) > FACT_Z else Verdict.WARN
    found = Finding("mean_trend", verdict, message, value=z)
    if order.drop is not None:
        found = _with_burn_in(found, order, order.drop)
    elif order.is_series:
        found = amend(found, "The series does not settle in time for a burn-in to help.")
    if verdict == Verdict.WARN and order.correlation != Verdict.PASS:
        return blame(found, DRIFTING_MEAN, CORRELATED_SCORES)
    return blame(found, *_trend_causes(order))


def _with_burn_in(found: Finding, order: Order, drop: int) -> Finding:
    total = order.scores.dropped + drop
    advice = f"Drop the first {total:,} with --burn-in {total} (burn_in= in Python)"
    if order.rest is None:
        return amend(found, Step(f"{advice}."), "The rest are all equal.", burn_in=total)
    rest = order.rest
    found = amend(
        found,
        Step(f"{advice}: the mean is then {rest.estimate()}."),
        burn_in=total,
        mean=rest.scores.unscaled(rest.scores.mean),
        stderr=rest.scores.unscaled(rest.error),
    )
    if drop > len(rest.scores):
        found = amend(found, "That leaves under half, which may still drift.", Step("Run longer."))
    return found


def blocking_chart(order: Order, unit: float, suffix: str) -> Chart:
    """``unit`` scales the scores for the plot, as ``suffix`` says."""
    blocking = series.Blocking.of(order.scores.values, 4)
    errors = unit * order.usual_error * blocking.ratios
    # The relative SD of an error bar from overlapping blocks.
    margins = errors * np.sqrt(blocking.sizes / (3 * len(order.scores)))
    layers = [
        Series(
            "points",
            "from blocks, ±1 SD",
            blocking.sizes,
            errors,
            errors - margins,
            errors + margins,
        ),
        Series("level", "corrected", y=[unit * order.error], role="reference"),
        Series("level", "if independent", y=[unit * order.usual_error], role="reference"),
    ]
    title, label = "The error bar against the size of a block", f"standard error{suffix}"
    return Chart("blocking", title, "scores in a block", label, layers, xlog=True)
