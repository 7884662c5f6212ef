"""Moving a fail toward the plainest values that still fail."""

import functools
from collections.abc import Callable, Mapping, Sequence

from vrcheck.checks.search._axes import Axis, Range, Value
from vrcheck.checks.search._hypothesis import Strategy
from vrcheck.checks.search._judge import Judge, Judged
from vrcheck.checks.search._points import Point
from vrcheck.report import Verdict
from vrcheck.report._search import Stage

_MOST_STEPS = 100  # so that shrinking costs no more than a search does
_NEAR = 0.16  # of a range: more than any step between round numbers
_HALVINGS = 5
_CONFIRMED = 5  # of the nearest cleared points are judged again, at most, to name one that passes


class Shrinker:
    """``best`` has always failed in full, so a budget or Ctrl-C may end the work at any time."""

    def __init__(self, judge: Judge, first: Judged, tell: Callable[[str], None]) -> None:
        self.best = first
        self.passing: Judged | None = None
        self._judge, self._tell = judge, tell
        self._most = len(judge.judged) + _MOST_STEPS

    def shrink(self, axes: Mapping[str, Axis], strategies: Mapping[str, Strategy]) -> None:
        """First each parameter is made its plainest, or rounded. Then each goes to its edge."""
        for name, axis in axes.items():
            fails = functools.partial(self._fails, name)
            if not fails(axis.plainest) and isinstance(axis, Range):
                any(map(fails, axis.roundings(self.best.point.values[name])))
        before, unshrunk = None, dict(strategies)
        while before is not self.best:
            before = self.best
            for name, axis in axes.items():
                value, fails = self.best.point.values[name], functools.partial(self._fails, name)
                if name in strategies:
                    if strategy := unshrunk.pop(name, None):
                        strategy.shrink(value, fails)
                elif isinstance(axis, Range):
                    _bisect(axis.toward(value), fails)
                else:
                    any(map(fails, axis.toward(value)))

    def close_in(self, axes: Mapping[str, Axis]) -> None:
        """A fail at the plainest values has no pass beside it, so seek one toward the nearest."""
        nearest = self._nearest_cleared(axes)
        if nearest is None or _distance(self.best.point, nearest.point, axes) < _NEAR:
            return
        faulty, sound = self.best.point, nearest.point
        for _ in range(_HALVINGS):
            values = {k: axis.midway(faulty.values[k], sound.values[k]) for k, axis in axes.items()}
            middle = Point(values, Stage.SHRINK)
            if _cleared(self._judge.at(middle)):
                sound = middle
            else:
                faulty = middle

    def confirm(self, axes: Mapping[str, Axis]) -> None:
        """Near the edge of a fault a look often misses it, so a pass takes a second one."""
        for _ in range(_CONFIRMED):
            if (nearest := self._nearest_cleared(axes)) is None:
                return
            if _cleared(judged := self._judge.again(nearest)):
                self.passing = judged
                return

    def _nearest_cleared(self, axes: Mapping[str, Axis]) -> Judged | None:
        cleared, point = filter(_cleared, self._judge.judged.values()), self.best.point
        return min(cleared, key=lambda each: _distance(point, each.point, axes), default=None)

    def _fails(self, name: str, value: Value) -> bool:
        """Move there if it fails in the same way: on one side of a claim, or by one exception."""
        point = self.best.point.moved(name, value)
        if point.name not in self._judge.judged and len(self._judge.judged) >= self._most:
            return False
        self._tell(f"shrinking {self.best.point.name}")
        judged = self._judge.at(point)
        if not judged.outcome.faults & self.best.outcome.faults:
            return False
        self.best = judged
        return True


def _cleared(judged: Judged) -> bool:
    return judged.verdict == Verdict.PASS and not judged.suspect


def _distance(one: Point, other: Point, axes: Mapping[str, Axis]) -> float:
    return sum(axis.distance(one.values[name], other.values[name]) for name, axis in axes.items())


def _bisect(rungs: Sequence[Value], fails: Callable[[Value], bool]) -> None:
    """End at a value that fails, beside a plainer rung that does not."""
    if not rungs or fails(rungs[0]):
        return
    sound, faulty = 0, len(rungs)
    while faulty - sound > 1:
        middle = (sound + faulty) // 2
        sound, faulty = (sound, middle) if fails(rungs[middle]) else (middle, faulty)
