"""The finding ``spread`` of a snapshot: the new runs vary no more than the recorded ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._recorded import Digest, round_off, share_draws
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._few_runs import Variance, crossing, mean_wealth
from vrcheck.evidence._intervals import Measure, normal_measure, student, widened
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._permutation import surprise, surprise_of_ranks
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, figure

_ACCEPTED = 1.03  # the ratio of SDs that does not fail, as for an error bar


@dataclass(frozen=True)
class _View:
    """One way to see the spread: its ratio of SDs, and the evidence of a rise at any edge."""

    what: str
    measure: Measure
    evidence: Callable[[float], float]
    share: float
    component: tuple[int, ...] | None = None


def same_spread(old: Digest, new: Digest, rtol: float, rules: Rules, *, coupled: bool) -> Finding:
    edge, views = _ACCEPTED + rtol / 2, list(_views(old, new, coupled))
    if not views:
        return Finding("spread", Verdict.PASS, "the runs do not vary, now as then.")
    total = sum(view.share for view in views)
    goals = [rules.to_fail - math.log(view.share / total) for view in views]
    beyond = [
        view.evidence(edge) - goal if view.measure.value > edge else -goal
        for view, goal in zip(views, goals, strict=True)
    ]
    failed = max(beyond) >= 0
    # A pass is stated for the view that is sharpest.
    index = int(np.argmax(beyond)) if failed else int(np.argmin([_blur(view) for view in views]))
    view = views[index]
    measure = widened(view.measure, len(views) if failed else 1, len(new), (0, math.inf))
    message = f"{view.what} {figure(measure.value)} times as large as before"
    finding = Finding(
        "spread",
        Verdict.FAIL if failed else Verdict.PASS,
        message + f" {between(measure)}" * (measure.error > 1e-6) + ".",
        value=measure.value,
        interval=measure.interval,
        accepted=(-math.inf, edge),
        unit="new SD / recorded SD",
        component=view.component,
    )
    return finding if failed else _passed(finding, view, edge, goals[index], rules, old, new)


def _blur(view: _View) -> float:
    low, high = view.measure.interval
    return math.log(high / low) if 0 < low <= high < math.inf else math.inf if high else 0.0


def _passed(
    finding: Finding, view: _View, edge: float, goal: float, rules: Rules, old: Digest, new: Digest
) -> Finding:
    ratio, error = view.measure.value, view.measure.error
    if view.measure.interval[1] < 1 / _ACCEPTED:
        fall = f"{figure(ratio**-2)} times smaller" if ratio else "gone"
        finding = amend(finding, f"It fell: the variance is {fall}.", fell=True)
    elif 0 < ratio < math.inf:
        seen = crossing(lambda rise: view.evidence(edge * ratio / rise), goal, 1e-2)
        most = seen * math.exp(float(student(1 - rules.false_pass, len(new) - 1)) * error / ratio)
        if most < 1e6:
            finding = replace(finding, rejected=(-math.inf, most))
            finding = amend(
                finding, f"This rules out an SD {figure(most)} times as large.", ruled_out=most
            )
        else:
            finding = amend(finding, "These runs cannot rule out a rise.")
    if (old.errors is None) != (new.errors is None):
        words = "The error bar is gone." if new.errors is None else "The error bar is new."
        return amend(replace(finding, verdict=Verdict.WARN), words)
    real = (
        [v.measure.interval[0] for v in _views(replace(old, errors=None), new, True)]
        if "reported" in view.what and old.regions.count == 1
        else []
    )
    if real and view.measure.interval[1] * _ACCEPTED < real[0]:
        words = "But the runs spread more than that, so check the error bar with check_error_bars."
        return amend(replace(finding, verdict=Verdict.WARN), words)
    return finding


def _views(old: Digest, new: Digest, coupled: bool) -> Iterator[_View]:
    regions, singles = old.regions, old.regions.scales[0].size
    floors = {column: round_off(old.values(column), new.epsilon) for column in old.kept}
    for column in old.kept:
        was, now = old.values(column), new.values(column)
        if max(standardise(was)[2], standardise(now)[2]) > floors[column]:
            measure, evidence = (_of_pairs if coupled and share_draws(was, now) else _of_runs)(
                was, now
            )
            yield _View(
                f"{old.place(column)}the SD is",
                measure,
                evidence,
                regions.share(column),
                old.component(column),
            )
    if (
        len(regions.scales) > 1
        and len(new) >= 4
        and max(old.steps.max(), new.steps.max()) > max(floors.values()) / singles
    ):
        yield _View(
            "over all components, the SD is", *_of_sizes(old.steps[1::2], new.steps[1::2]), 1.0
        )
    if old.errors is None or new.errors is None:
        return
    for column, (was, now) in enumerate(zip(old.errors.T, new.errors.T, strict=True)):
        whole = old.errors.shape[1] < singles
        if max(was.max(), now.max()) > (0.0 if whole else floors[column]):
            place, component = ("", None) if whole else (old.place(column), old.component(column))
            yield _View(
                f"{place}the reported errors are",
                *_of_sizes(was, now),
                1 / old.errors.shape[1],
                component,
            )


def _of_runs(old: Array, new: Array) -> tuple[Measure, Callable[[float], float]]:
    """Distances from the mean of all runs make an exact test. It must hold about their own too."""
    (old_z, was, old_sd), (new_z, now, new_sd) = standardise(old), standardise(new)
    unit = max(old_sd, new_sd)

    def evidence(edge: float) -> float:
        before, after = old_z * (old_sd / unit), new_z * (new_sd / unit / edge)
        moved = after + (now - was) / unit
        centre = moved.sum() / (len(old) + len(new))
        exact = surprise(np.abs(before - centre), np.abs(moved - centre))
        return min(exact, surprise(np.abs(before), np.abs(after)))

    return spreads.measure(spreads.with_tails(new), spreads.with_tails(old)).root(), evidence


def _of_pairs(old: Array, new: Array) -> tuple[Measure, Callable[[float], float]]:
    """On the same draws, a larger SD makes the differences rise with the sums (Pitman, Morgan)."""
    (x, _, old_sd), (y, _, new_sd) = standardise(old[: len(new)]), standardise(new[: len(old)])
    count, ratio = len(x), new_sd / old_sd
    apart = math.sqrt(max(1 - (float(x @ y) / (count - 1)) ** 2, 1e-18) / (count - 2))

    def evidence(edge: float) -> float:
        rise = ratio / edge
        return mean_wealth((rise - 1 / rise) / (2 * apart), count, count - 2) if rise > 1 else 0.0

    low, high = np.exp(normal_measure(0.0, apart, count - 1).interval)
    return Measure(ratio, ratio * apart, (ratio * low, ratio * high)), evidence


def _of_sizes(old: Array, new: Array) -> tuple[Measure, Callable[[float], float]]:
    """Of figures that each estimate an SD, such as error bars."""
    variances = (
        Variance(rms(x), 2 * len(x) / max(spreads.scatter(x), 1e-4) ** 2) for x in (new, old)
    )
    return spreads.measure(*variances).root(), lambda edge: surprise_of_ranks(old, new / edge)
