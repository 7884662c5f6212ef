"""The space of a search: each parameter's range or values, and the points in the order tried."""

import ast
import itertools
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.checks.sweep._settings import _is_plain, _label
from vrcheck.report._search import Stage
from vrcheck.report._sweep import Label

# _DECADES: test_the_plainest_value_that_fails
_DECADES = 100  # the ratio of its ends from which a range is on a log scale
# _WIDE: test_the_plainest_value_that_fails
_WIDE = 1000  # the size from which a range that holds 0 is on a log scale, beyond ±1
_DIGITS = 4  # of a drawn value, so that it can be read and typed
_EVERY_INTEGER = 4096  # a fail is moved over up to so many, to the very one at which it begins
_MOST_CHOICES = 100_000
_LARGEST = 1e300  # the width of a range must not overflow


class Value(NamedTuple):
    """What the check is given, and what a report calls it."""

    given: Any
    label: Label

    def __str__(self) -> str:
        return repr(self.label) if isinstance(self.given, str) else str(self.label)


@dataclass(frozen=True)
class Range:
    """The numbers from ``low`` to ``high``, with both ends. They are integers if the ends are."""

    low: float
    high: float

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int)

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.whole else math.inf

    @property
    def log(self) -> bool:
        small, large = sorted([abs(self.low), abs(self.high)])
        return (self.low > 0 or self.high < 0) and large >= _DECADES * small

    @property
    def wide(self) -> bool:
        return self.low <= 0 <= self.high and max(-self.low, self.high) >= _WIDE

    @property
    def plainest(self) -> Value:
        """1 on a log scale and 0 on another, or else the end that is nearest to that."""
        return self._value(math.copysign(1, self.low) if self.log else 0)

    @property
    def ends(self) -> list[Value]:
        return [self._value(self.low), self._value(self.high)]

    def at(self, share: float) -> Value:
        """The value so far along the scale. Each integer has the stretch that rounds to it."""
        half = 0.5 if self.whole else 0.0
        start, stop = self._scaled(self.low - half), self._scaled(self.high + half)
        return self._rounded(start + share * (stop - start))

    def _rounded(self, x: float) -> Value:
        """The value at x on the scale."""
        if self.log:
            x = math.copysign(math.exp(x), self.low)
        elif self.wide:
            x = math.sinh(x)
        if self.whole:
            return self._value(x)
        unit = abs(x) if self.log or self.wide else self.high - self.low
        return self._value(round(x, _DIGITS - 1 - _exponent(unit or 1)))

    def distance(self, one: Value, other: Value) -> float:
        width = self._scaled(self.high) - self._scaled(self.low)
        return abs((self._scaled(one.given) - self._scaled(other.given)) / (width or 1))

    def midway(self, one: Value, other: Value) -> Value:
        if one == other:
            return one
        return self._rounded((self._scaled(one.given) + self._scaled(other.given)) / 2)

    def roundings(self, value: Value) -> list[Value]:
        """To one digit, and on to as many as it has."""
        return [self._value(float(f"{value.given:.{digits}g}")) for digits in range(1, _DIGITS)]

    def toward(self, value: Value) -> list[Value]:
        """The round numbers from the plainest to just before ``value``."""
        start, stop = self.plainest.given, value.given
        low, high = sorted([start, stop])
        rungs: Iterable[float]
        if self.whole and high - low <= _EVERY_INTEGER:
            rungs = range(low, high)
        elif self.log or self.wide:
            sizes = [abs(low), abs(high)] if self.log else [1, max(-low, high, 1)]
            powers = range(_exponent(min(sizes)), _exponent(max(sizes)) + 1)
            rungs = (float(f"{digit}e{power}") for digit in range(-9, 10) for power in powers)
        else:
            power = _exponent(self.high - self.low) - 1
            steps = range(math.floor(low / 10.0**power), math.ceil(high / 10.0**power))
            rungs = (float(f"{step}e{power}") for step in steps)
        between = {self._value(rung) for rung in rungs if low < rung < high} | {self.plainest}
        return sorted(between - {value}, reverse=stop < start)

    def every(self) -> list[Value]:
        return [self._value(number) for number in range(int(self.low), int(self.high) + 1)]

    def recall(self, text: str) -> Value | None:
        number = _literal(text)
        inside = isinstance(number, int | float) and self.low <= number <= self.high
        return self._value(number) if inside else None

    def __str__(self) -> str:
        return f"{self.low} to {self.high}{', log scale' if self.log or self.wide else ''}"

    def _scaled(self, x: float) -> float:
        if self.log:
            return math.log(abs(x))
        return math.asinh(x) if self.wide else x

    def _value(self, x: float) -> Value:
        number = min(max(round(x) if self.whole else x + 0.0, self.low), self.high)
        return Value(number, number)


@dataclass
class Choice:
    """Listed values, the plainest first."""

    values: list[Value]

    @property
    def size(self) -> float:
        return len(self.values)

    @property
    def plainest(self) -> Value:
        return self.values[0]

    @property
    def ends(self) -> list[Value]:
        return self.values

    def at(self, share: float) -> Value:
        return self.values[min(int(share * len(self.values)), len(self.values) - 1)]

    def distance(self, one: Value, other: Value) -> float:
        return float(one.label != other.label)

    def midway(self, one: Value, other: Value) -> Value:
        return other

    def toward(self, value: Value) -> list[Value]:
        return list(itertools.takewhile(lambda each: each is not value, self.values))

    def every(self) -> list[Value]:
        return self.values

    def recall(self, text: str) -> Value | None:
        return next((value for value in self.values if stored(value) == text), None)

    def __str__(self) -> str:
        return arguments.show([value.label for value in self.values])


@dataclass
class Drawn(Choice):
    """A Hypothesis strategy. Its values are drawn when the search begins."""

    strategy: Any = None

    @property
    def size(self) -> float:
        return math.inf

    @property
    def ends(self) -> list[Value]:
        return []

    def recall(self, text: str) -> Value | None:
        if (known := super().recall(text)) or (given := _literal(text)) is None:
            return known
        return Value(given, _label(given))

    def __str__(self) -> str:
        return str(_label(self.strategy))


Axis = Range | Choice


def axes_of(over: object) -> dict[str, Axis]:
    if not isinstance(over, Mapping) or not over:
        raise UsageError(
            f"over={arguments.show(over)} must name a parameter and its range, as in "
            "over=dict(shape=(0.1, 100.0))."
        )
    return {name: _axis(name, given) for name, given in over.items()}


def labelled(values: Iterable[Any]) -> list[Value]:
    """Without repeats. Objects of one name are told apart by their places."""
    found: dict[str, Value] = {}
    for index, given in enumerate(values):
        value = Value(given, _label(given))
        if str(value) in found and not _is_plain(given) and not _is_literal(given):
            value = Value(given, f"{value} #{index}")
        found.setdefault(str(value), value)
    return list(found.values())


def stored(value: Value) -> str:
    """The text from which an axis recalls a value."""
    return repr(value.given) if _is_literal(value.given) else f"<{value.label}>"


def _is_literal(given: Any) -> bool:
    return _literal(repr(given)) is not None


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return None


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))


def _axis(name: object, given: Any) -> Axis:
    if not isinstance(name, str) or not name.isidentifier():
        raise UsageError(f"{arguments.show(name)} in over= must be the name of a parameter.")
    shown = f"{name}={arguments.show(given)}"
    strategies = sys.modules.get("hypothesis.strategies")
    if strategies and isinstance(given, strategies.SearchStrategy):
        return Drawn([], given)
    if isinstance(given, tuple):
        return _range(shown, given)
    if not np.iterable(given) or isinstance(given, str | bytes | Set | Mapping):
        raise UsageError(f"{shown} must be a range (low, high), a list or a Hypothesis strategy.")
    values = list(itertools.islice(given, _MOST_CHOICES + 1))
    if not values:
        raise UsageError(f"{shown} is empty. List the values to try.")
    if len(values) > _MOST_CHOICES:
        raise UsageError(f"{shown} has over {_MOST_CHOICES:,} values. Give a range (low, high).")
    return Choice(labelled(v.item() if isinstance(v, np.generic) else v for v in values))


def _range(shown: str, ends: Sequence[Any]) -> Range:
    if len(ends) != 2 or any(isinstance(end, bool) or not isinstance(end, Real) for end in ends):
        raise UsageError(f"{shown} must be a range of two numbers. For a choice, give a list.")
    if not all(abs(end) <= _LARGEST for end in ends):
        raise UsageError(f"{shown} must have finite ends, within ±{_LARGEST:g}.")
    low, high = map(int if all(isinstance(end, Integral) for end in ends) else float, ends)
    if low > high:
        raise UsageError(f"{shown} is reversed. Give the low end first.")
    if low == high:
        raise UsageError(f"{shown} is an empty range. For that one value, list it alone.")
    return Range(low, high)


# _DRAWS_A_POINT: test_rejected_points_are_replaced
_DRAWS_A_POINT = 10  # at most, since ``assume`` may reject some and others come twice
# _A_CORNER: test_every_corner_is_tried_with_every_choice
_A_CORNER = 6  # one point in so many may be a corner


@dataclass(frozen=True, eq=False)
class Point:
    values: Mapping[str, Value]
    stage: Stage

    @property
    def given(self) -> dict[str, Any]:
        return {name: value.given for name, value in self.values.items()}

    @property
    def labels(self) -> dict[str, Label]:
        return {name: value.label for name, value in self.values.items()}

    @property
    def name(self) -> str:
        """It tells points apart, and can be typed as keywords."""
        return ", ".join(f"{name}={value}" for name, value in self.values.items())

    def moved(self, name: str, value: Value) -> "Point":
        return Point({**self.values, name: value}, Stage.SHRINK)


def size_of(axes: Mapping[str, Axis]) -> float:
    return math.prod(float(axis.size) for axis in axes.values())


def points_of(
    axes: Mapping[str, Axis], examples: int, seed: int, remembered: Sequence[Point]
) -> list[Point]:
    """Landmarks; then all that there are, if ``examples`` allows, or else an even spread."""
    rng = np.random.default_rng(seed)
    landmarks = itertools.islice(_landmarks(axes, examples, rng), max(examples // 2, 3))
    fresh = [Point(values, Stage.LANDMARK) for values in landmarks]
    if size_of(axes) <= examples:
        rows = list(itertools.product(*(axis.every() for axis in axes.values())))
        spread = [dict(zip(axes, rows[index], strict=True)) for index in rng.permutation(len(rows))]
    else:
        spread = list(_spread(axes, examples, rng))
    fresh += [Point(values, Stage.SPREAD) for values in spread]
    distinct: dict[str, Point] = {}
    for point in [*remembered, *fresh]:
        distinct.setdefault(point.name, point)
    return list(distinct.values())


def _landmarks(
    axes: Mapping[str, Axis], examples: int, rng: np.random.Generator
) -> Iterator[dict[str, Value]]:
    """The plainest point; the corners, or some of them; and a point at each end of each range."""

    def anywhere() -> dict[str, Value]:
        return {name: axis.at(rng.random()) for name, axis in axes.items()}

    yield {name: axis.plainest for name, axis in axes.items()}
    ends = {name: axis.ends for name, axis in axes.items() if axis.ends}
    room = max(examples // _A_CORNER, 2)
    if math.prod(map(len, ends.values())) <= room:
        corners = [list(corner) for corner in itertools.product(*ends.values())]
    else:
        corners = [[values[side] for values in ends.values()] for side in (0, -1)]
        while len(corners) < room:
            corners.append([values[rng.integers(len(values))] for values in ends.values()])
    for corner in corners:
        yield anywhere() | dict(zip(ends, corner, strict=True))
    for name, values in ends.items():
        for value in values[0], values[-1]:
            yield anywhere() | {name: value}


def _spread(
    axes: Mapping[str, Axis], examples: int, rng: np.random.Generator
) -> Iterator[dict[str, Value]]:
    """Scrambled Sobol' points: each is uniform, and however few are tried, they leave no clump."""
    from scipy.stats import qmc

    power = math.ceil(math.log2(_DRAWS_A_POINT * examples))
    for shares in qmc.Sobol(len(axes), rng=rng).random_base2(power)[: _DRAWS_A_POINT * examples]:
        pairs = zip(axes.items(), shares.tolist(), strict=True)
        yield {name: axis.at(share) for (name, axis), share in pairs}
