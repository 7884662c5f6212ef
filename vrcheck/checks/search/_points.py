"""The points of a search, in the order that they are tried."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vrcheck.checks.search._axes import Axis, Value
from vrcheck.report._search import Stage
from vrcheck.report._sweep import Label

_DRAWS_A_POINT = 10  # at most, since ``assume`` may reject some and others come twice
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
