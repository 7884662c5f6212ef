"""The finding ``spread`` of a snapshot: the new runs vary no more than the recorded ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._lost_variation import lost_variation
from vrcheck.claims._outgrown_bars import outgrown_bars
from vrcheck.claims._recorded import Digest, round_off, share_draws
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._few_runs import Variance, crossing
from vrcheck.evidence._intervals import Measure, student, widened
from vrcheck.evidence._moments import rms, standardise
from vrcheck.evidence._permutation import surprise, surprise_of_ranks
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import between, figure

_ACCEPTED = 1.03  # the ratio of SDs that does not fail, as for an error bar
_FOR_A_FALL = 0.02  # the share of false_fail that goes to a spread that fell for a bad reason
_SURE_FALL = -math.log(1e-2)
# A rise beyond this factor, with this much evidence, does not pass even if it cannot fail.
_GROSS, _SUSPECT = 3.0, -math.log(1e-3)

_Evidence = Callable[[float], float]


@dataclass(frozen=True)
class _View:
    """One way to see the spread: its ratio of SDs, and the evidence of a rise at any edge."""

    what: str
    compare: Callable[[Array, Array], tuple[Measure, _Evidence]]
    old: Array
    new: Array
    share: float
    component: tuple[int, ...] | None = None

    @cached_property
    def _rise(self) -> tuple[Measure, _Evidence]:
        return self.compare(self.old, self.new)

    @property
    def measure(self) -> Measure:
        return self._rise[0]

    def evidence(self, edge: float) -> float:
        return self._rise[1](edge)

    @property
    def unseen(self) -> bool:
        """Whether the recorded runs may all have missed an event that the new ones average over."""
        return self.measure.value == math.inf and self.old[0] not in self.new

    @property
    def seems_lower(self) -> bool:
        return self.measure.interval[1] < 1 / _ACCEPTED

    @cached_property
    def fell(self) -> bool:
        """One large recorded run lowers the ratio too, so a fall needs evidence of its own."""
        if not self.seems_lower:
            return False
        return (
            self.compare is spreads.of_pairs
            or self.compare(self.new, self.old)[1](1.0) >= _SURE_FALL
        )

    @property
    def blur(self) -> float:
        low, high = self.measure.interval
        if self.seems_lower and not self.fell:
            return math.inf
        return math.log(high / low) if 0 < low <= high < math.inf else math.inf if high else 0.0


def same_spread(old: Digest, new: Digest, rtol: float, rules: Rules, *, coupled: bool) -> Finding:
    for_fall, for_rise = (
        replace(rules, false_fail=rules.false_fail * share)
        for share in (_FOR_A_FALL, 1 - _FOR_A_FALL)
    )
    edge = _ACCEPTED + rtol / 2
    finding = _no_rise(list(_views(old, new, coupled)), edge, len(new), for_rise)
    if finding.verdict == Verdict.PASS and (old.errors is None) != (new.errors is None):
        words = "The error bar is gone." if new.errors is None else "The error bar is new."
        finding = amend(replace(finding, verdict=Verdict.WARN), words)
    order = Verdict.PASS, Verdict.WARN, Verdict.INCONCLUSIVE, Verdict.FAIL
    found = finding, lost_variation(old, new, for_fall), outgrown_bars(old, new, edge, for_rise)
    return max(filter(None, found), key=lambda f: order.index(f.verdict))


def _no_rise(views: list[_View], edge: float, runs: int, rules: Rules) -> Finding:
    if not views:
        return Finding("spread", Verdict.PASS, "the runs do not vary, now as then.")
    total = sum(view.share for view in views)
    costs = {id(view): math.log(total / view.share) for view in views}

    def evidence(view: _View, at: float = edge) -> float:
        return (view.evidence(at) if view.measure.value > at else 0.0) - costs[id(view)]

    def among_all(view: _View) -> Measure:
        return widened(view.measure, len(views), runs, (0, math.inf))

    worst = max(views, key=evidence)
    if evidence(worst) >= rules.to_fail:
        sure = max((view for view in views if not view.unseen), key=evidence, default=None)
        if sure is not None and evidence(sure) >= rules.to_fail:
            return _finding(sure, among_all(sure), Verdict.FAIL, edge)
        words = "But all recorded runs tie, so they may lack a rare event that sets their spread."
        return amend(_finding(worst, among_all(worst), Verdict.INCONCLUSIVE, edge), words)
    if evidence(worst, _GROSS * edge) >= _SUSPECT:
        words = "Too few runs show that rise for a fail, and too many for a pass. Raise runs."
        return amend(_finding(worst, among_all(worst), Verdict.INCONCLUSIVE, edge), words)
    if among_all(worst).interval[0] > edge:
        words = "That may be a rise, or rare runs that the recording lacks. More runs would tell."
        return amend(_finding(worst, among_all(worst), Verdict.WARN, edge), words)
    sharpest = min(views, key=lambda view: view.blur)
    return _passed(sharpest, edge, rules.to_fail + costs[id(sharpest)], runs, rules)


def _finding(view: _View, measure: Measure, verdict: Verdict, edge: float) -> Finding:
    message = f"{view.what} {figure(measure.value)} times as large as before"
    return Finding(
        "spread",
        verdict,
        message + f" {between(measure)}" * (measure.error > 1e-6) + ".",
        value=measure.value,
        interval=measure.interval,
        accepted=(-math.inf, edge),
        unit="new SD / recorded SD",
        component=view.component,
    )


def _passed(view: _View, edge: float, goal: float, runs: int, rules: Rules) -> Finding:
    finding = _finding(view, view.measure, Verdict.PASS, edge)
    ratio, error = view.measure.value, view.measure.error
    if view.fell:
        fall = f"{figure(ratio**-2)} times smaller" if ratio else "gone"
        return amend(finding, f"It fell: the variance is {fall}.", fell=True)
    if view.seems_lower:
        return amend(finding, "That fall rests on few runs, and may be chance.")
    if not 0 < ratio < math.inf:
        return finding
    seen = crossing(lambda rise: view.evidence(edge * ratio / rise), goal, 1e-2)
    most = seen * math.exp(float(student(1 - rules.false_pass, runs - 1)) * error / ratio)
    if most >= 1e6:
        return amend(finding, "These runs cannot rule out a rise.")
    finding = replace(finding, rejected=(-math.inf, most))
    return amend(finding, f"This rules out an SD {figure(most)} times as large.", ruled_out=most)


def _views(old: Digest, new: Digest, coupled: bool) -> Iterator[_View]:
    regions, singles = old.regions, old.regions.scales[0].size
    floors = {column: round_off(old.values(column), new.epsilon) for column in old.kept}
    for column in old.kept:
        was, now = old.values(column), new.values(column)
        if max(standardise(was)[2], standardise(now)[2]) > floors[column]:
            yield _View(
                f"{old.place(column)}the SD is",
                spreads.of_pairs if coupled and share_draws(was, now) and np.ptp(now) else _of_runs,
                was,
                now,
                regions.share(column),
                old.component(column),
            )
    if (
        len(regions.scales) > 1
        and len(new) >= 4
        and max(old.steps.max(), new.steps.max()) > max(floors.values()) / singles
    ):
        yield _View(
            "over all components, the SD is", _of_sizes, old.steps[1::2], new.steps[1::2], 1.0
        )
    if old.errors is None or new.errors is None:
        return
    for column, (was, now) in enumerate(zip(old.errors.T, new.errors.T, strict=True)):
        whole = old.errors.shape[1] < singles
        if max(was.max(), now.max()) > (0.0 if whole else floors[column]):
            place, component = ("", None) if whole else (old.place(column), old.component(column))
            yield _View(
                f"{place}the reported errors are",
                _of_sizes,
                was,
                now,
                1 / old.errors.shape[1],
                component,
            )


def _of_runs(old: Array, new: Array) -> tuple[Measure, _Evidence]:
    """Distances from the mean of all runs make an exact test. It must hold about their own too."""
    (old_z, _, old_sd), (new_z, now, new_sd) = standardise(old), standardise(new)
    unit = max(old_sd, new_sd)

    def evidence(edge: float) -> float:
        before, after = old_z * (old_sd / unit), new_z * (new_sd / unit / edge)
        # Shrinking runs toward a mean that one of them sets would part the rest from the old ones.
        # Old and new runs take the same arithmetic, since round-off must not part those that tie.
        both = np.concatenate([old, new if edge >= 1 else now + (new - now) / edge])
        exact = surprise(*np.split(np.abs(standardise(both)[0]), [len(old)]))
        return min(exact, surprise(np.abs(before), np.abs(after)))

    return spreads.measure(spreads.with_tails(new), spreads.with_tails(old)).root(), evidence


def _of_sizes(old: Array, new: Array) -> tuple[Measure, _Evidence]:
    """Of figures that each estimate an SD, such as error bars."""
    variances = (
        Variance(rms(x), 2 * len(x) / max(spreads.scatter(x), 1e-4) ** 2) for x in (new, old)
    )
    return spreads.measure(*variances).root(), lambda edge: surprise_of_ranks(old, new / edge)
