"""Moving a fail toward the plainest values that still fail, and keeping it for next time."""

import contextlib
import functools
import hashlib
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.checks.search._judge import Judge, Judged
from vrcheck.checks.search._points import Axis, Drawn, Point, Range, Value, labelled, stored
from vrcheck.report import Verdict
from vrcheck.report._search import Stage


class _FoundError(Exception):
    """It tells Hypothesis that a value fails."""


class _StopError(BaseException):
    """It carries any other exception past Hypothesis, which would shrink that too."""


class _NoConstants:
    """In both of the forms that releases of Hypothesis have given a set of constants."""

    def set_for_type(self, kind: str) -> tuple[()]:
        return ()

    __getitem__ = set_for_type


@contextlib.contextmanager
def _without_local_constants() -> Iterator[None]:
    """From 6.131, Hypothesis mixes in the literals of whichever of the user's modules are loaded.

    One seed would then give other values beside another test file. No setting turns that off.
    """
    providers = sys.modules.get("hypothesis.internal.conjecture.providers")
    names = vars(providers) if providers else {}
    stand_ins = {"_get_local_constants": _NoConstants, "CONSTANTS_CACHE": {}}
    real = {name: names[name] for name in stand_ins if name in names}
    names.update({name: stand_ins[name] for name in real})
    try:
        yield
    finally:
        names.update(real)


class Strategy:
    """The values of one parameter. The same seed leads Hypothesis to each of them again."""

    def __init__(self, name: str, axis: Drawn, seed: int, count: int) -> None:
        from hypothesis.errors import HypothesisException

        self._axis, self._seed, self._count = axis, f"{seed} {name}", count
        self._drawn: list[Any] = []
        try:
            self._run(self._drawn.append)
        except HypothesisException as error:
            raise UsageError(f"{name}={axis} gives no values: {error}") from error
        axis.values = labelled(self._drawn)

    def shrink(self, value: Value, fails: Callable[[Value], bool]) -> None:
        """Offer ``fails`` ever simpler values than this one, which failed."""
        from hypothesis.errors import HypothesisException

        turn = next((i for i, given in enumerate(self._drawn) if given is value.given), None)
        if turn is None:  # it came from the database, and has been shrunk before
            return
        best, turns = value, itertools.count()

        def test(given: Any) -> None:
            nonlocal best
            if (now := next(turns)) < turn:
                return
            try:
                failed = now == turn or fails(_value(given))
            except Exception as error:
                raise _StopError from error
            if failed:
                best = _value(given)
                raise _FoundError

        try:
            with contextlib.suppress(_FoundError, HypothesisException):
                self._run(test)
        except _StopError as stop:
            raise stop.__cause__ or stop from None
        # Hypothesis takes the values before that turn to pass, and does not offer them again.
        earlier = sorted(labelled(self._drawn[:turn]), key=_shortest_first)
        any(fails(each) for each in earlier if _shortest_first(each) < _shortest_first(best))

    def _run(self, test: Callable[[Any], None]) -> None:
        import hypothesis

        @hypothesis.seed(self._seed)
        @hypothesis.settings(
            max_examples=self._count,
            database=None,
            deadline=None,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            suppress_health_check=list(hypothesis.HealthCheck),
            report_multiple_bugs=False,
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(self._axis.strategy)
        def each(given: Any) -> None:
            test(given)

        with _without_local_constants():
            each()


def _value(given: Any) -> Value:
    return labelled([given])[0]


def _shortest_first(value: Value) -> tuple[int, str]:
    return len(str(value)), str(value)


class Memory:
    """The points at which this search failed last, in the database of Hypothesis's settings."""

    def __init__(self, check: Callable[..., Any], axes: Mapping[str, Axis]) -> None:
        import hypothesis

        function = getattr(check, "func", check)
        test = os.environ.get("PYTEST_CURRENT_TEST", "")  # it has the values of parametrize
        names = [getattr(function, "__module__", ""), arguments.name_of(check), test]
        names += [f"{name}={axis}" for name, axis in axes.items()]
        self._key = b"vrcheck " + hashlib.sha256(ascii(names).encode()).digest()
        self._axes, self._database = axes, hypothesis.settings().database

    def recall(self) -> list[Point]:
        """An entry that is damaged, or no longer fits the parameters, is passed over."""
        points = []
        for entry in self._entries():
            with contextlib.suppress(ValueError, TypeError, KeyError):
                for texts in json.loads(entry):
                    found = {name: axis.recall(texts[name]) for name, axis in self._axes.items()}
                    values = {name: value for name, value in found.items() if value}
                    if len(values) == len(found):
                        points.append(Point(values, Stage.REMEMBERED))
        return points

    def keep(self, points: Iterable[Point]) -> None:
        """These, in place of all others."""
        if self._database is None:
            return
        for entry in self._entries():
            self._database.delete(self._key, entry)
        if texts := [{name: stored(v) for name, v in point.values.items()} for point in points]:
            self._database.save(self._key, json.dumps(texts).encode())

    def _entries(self) -> list[bytes]:
        return [] if self._database is None else sorted(self._database.fetch(self._key))


_MOST_STEPS = 100  # so that shrinking costs no more than a search does
_NEAR = 0.16  # of a range: more than any step between round numbers
_HALVINGS = 5
_CONFIRMED = 5  # of the nearest cleared points are judged again, at most, to name one that passes


class Shrinker:
    """``best`` has always failed in full, so a budget or Ctrl-C may end the work at any time."""

    def __init__(self, judge: Judge, first: Judged, tell: Callable[[str], None]) -> None:
        self.first = self.best = first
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
