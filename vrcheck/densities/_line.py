"""Surveying a continuous problem in one dimension."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.densities._draw_shape import atoms
from vrcheck.densities._field import Field, Frame, centre_and_scale, defined
from vrcheck.densities._landmarks import Landmarks, find_landmarks
from vrcheck.densities._nodes import Survey, with_faint_density
from vrcheck.densities._paths import FARTHEST, Path, PathEnd, follow
from vrcheck.densities._quadrature import integrate

_FLOATS = 1024  # how near a path comes to a point, in spacings of the floats there
_MOST_POLES = 4


def survey_line(field: Field, frame: Frame) -> Survey:
    line = Line(field, frame)
    nodes, cuts = integrate(field, line.mesh(), line.points, line.margins, line.open_ends())
    return Survey(
        with_faint_density(nodes, field, frame),
        line.endings,
        cuts=cuts,
        gaps=line.gaps(),
        searched="each tail, edge and pole",
    )


def tail(field: Field, origin: float, step: float, first: float, last: float) -> Path:
    """The path origin + t·step."""

    def curve(t: Array) -> tuple[Array, Array]:
        return origin + step * t, np.log(abs(step) * t)

    return Path(field, curve, np.array(origin), first, last)


@dataclass(frozen=True)
class Line:
    """The special points of a line, and the paths into them and out to infinity.

    ``detail`` is the number of points in each scan for them. Paths go ``farthest`` scales.
    """

    field: Field
    frame: Frame
    detail: int = 2**14
    farthest: float = FARTHEST

    @cached_property
    def scale(self) -> float:
        widths = np.diff([self.frame.domain[0], self.frame.support[0]]).ravel()
        scales = [centre_and_scale(draws)[1] for draws in self.frame.draws]
        return float(min(*scales, *widths[widths > 0] / 4, np.inf))

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The hull, with an open end put as far out as is safe."""
        # Draws that crowd into a pole have a scale far below their range.
        outermost = max(float(np.ptp(draws)) for draws in self.frame.draws)
        far = min(max(self.farthest * self.scale, self.farthest**0.25 * outermost), 1e300)
        low, high = self.frame.hull[0]
        return (low if low > -np.inf else -far), (high if high < np.inf else far)

    def open_ends(self) -> list[float]:
        return [end for end, true in zip(self.ends, self.frame.hull[0], strict=True) if end != true]

    def gaps(self) -> list[Interval]:
        """Where the quadrature stops, each with the point or infinity that it stops short of."""
        inner = [
            (float(point + side * margin), float(point))
            for point, margin in zip(self.points, self.margins, strict=True)
            for side, end in zip((-1, 1), self.ends, strict=True)
            if point != end
        ]
        return [*inner, *((end, math.copysign(math.inf, end)) for end in self.open_ends())]

    def _drawn_poles(self) -> Array:
        """Points onto which draws round time and again, and at which q is not finite."""
        x = atoms(self.frame.draws[0])
        return x[~np.isfinite(self.field(x).q)][:_MOST_POLES] if len(x) else x

    @cached_property
    def _given(self) -> dict[float, float]:
        """The ends of the domain and the support, 0 and poles, each with how near to come to it."""
        given: dict[float, float] = {}
        for point in (*self.frame.domain[0], *self.frame.support[0], 0.0, *self._drawn_poles()):
            new = all(abs(point - other) > 8 * self._nearest(other) for other in given)
            if self.ends[0] <= point <= self.ends[1] and new:
                paths = self._paths_into(point)
                nearest = [self.scale / path.ladder[0][-1] for path in paths]
                given[float(point)] = max(nearest, default=self._nearest(point))
        return given

    @cached_property
    def _scans(self) -> list[Array]:
        grids = []
        out = np.sinh(np.linspace(-16, 16, self.detail))
        for draws in self.frame.draws:
            centre, scale = centre_and_scale(draws)
            grids += [centre + scale * out, np.linspace(draws.min(), draws.max(), self.detail)]
        for low, high in {tuple(self.frame.domain[0]), tuple(self.frame.support[0])}:
            if np.isfinite(high - low):
                grids.append(np.linspace(low, high, 4 * self.detail + 1))
        grids.append(out)
        for point, nearest in self._given.items():
            away = np.geomspace(
                max(nearest, 1e-30 * self.scale), 1e30 * self.scale, self.detail // 8
            )
            grids += [point + away, point - away[::-1]]
        inside = [x[(x > self.ends[0]) & (x < self.ends[1])] for x in grids]
        return [np.unique(x) for x in inside]

    @cached_property
    def _landmarks(self) -> Landmarks:
        return find_landmarks(self.field, self._scans)

    @cached_property
    def _special(self) -> dict[float, float]:
        special = dict(self._given)
        for point in self._landmarks.points:
            room = 4 * self._nearest(point) + 1e-15 * min(self.scale, 1e6 * abs(point))
            if all(abs(point - other) > room + 64 * near for other, near in special.items()):
                special[float(point)] = self._nearest(point)
        return dict(sorted(special.items()))

    @property
    def points(self) -> Array:
        return np.array(list(self._special))

    @property
    def margins(self) -> Array:
        """How near the quadrature comes to each special point."""
        gaps = np.diff(self.points, prepend=-np.inf, append=np.inf)
        return np.minimum(list(self._special.values()), np.minimum(gaps[1:], gaps[:-1]) / 4)

    def mesh(self) -> Array:
        """Edges of panels that halve in width toward every special point."""
        edges = [x[::32] for x in self._scans]
        edges += [np.sort(draws)[:: max(1, len(draws) // 1024)] for draws in self.frame.draws]
        around = np.concatenate([[self.ends[0]], self.points, [self.ends[1]]])
        for i, (point, margin) in enumerate(zip(self.points, self.margins, strict=True)):
            for gap in around[i] - point, around[i + 2] - point:
                if abs(gap) > margin:
                    doublings = np.arange(np.log2(abs(gap)) - np.log2(margin))
                    edges.append(point + np.sign(gap) * np.ldexp(margin, doublings.astype(int)))
        return np.unique(np.clip(np.concatenate([*edges, self.ends]), *self.ends))

    def endings(self, power: int) -> Iterator[PathEnd]:
        low, high = self.frame.box(power)[0]
        for path, end in zip(self._tails, (-low, high), strict=True):
            if end == np.inf:
                yield follow(path, power)
        for path in self._approaches:
            if low <= path.origin <= high:
                yield follow(path, power)

    @cached_property
    def _approaches(self) -> list[Path]:
        return [path for point in self._special for path in self._paths_into(point)]

    @cached_property
    def _tails(self) -> list[Path]:
        """Each starts at the outermost peak of g, so that its last stretch is all tail."""
        origins = np.append(self._landmarks.peaks, list(self._given))
        nudges = self.scale * np.array([[-1e-3], [0], [1e-3]])
        heights = np.full(len(origins), -np.inf)
        if len(origins):
            heights = defined(self.field((origins + nudges).ravel()).g).reshape(3, -1).max(axis=0)
        if not np.any(heights > -np.inf):
            origins = np.median(self.frame.draws[-1], keepdims=True)
        elif len(origins) > 12:  # g oscillates
            origins = origins[[np.argmax(heights)]]
        else:
            origins = origins[heights > heights.max() - 200]
        last = min(self.farthest, 1e300 / self.scale)
        return [
            tail(self.field, x, side * self.scale, max(1e-9, self._nearest(x) / self.scale), last)
            for x, side in ((origins.min(), -1), (origins.max(), 1))
        ]

    def _nearest(self, point: float) -> float:
        precision = self.frame.precision
        least = 2.0 ** np.floor(np.log2(max(self.scale / self.farthest, 1e-300)))
        return float(
            max(_FLOATS * precision.spacing(np.array(point)), least, 2.0**precision.lowest)
        )

    def _paths_into(self, point: float) -> list[Path]:
        def path(side: int) -> Path:
            def curve(t: Array) -> tuple[Array, Array]:
                x = point + side * self.scale / t
                return x, np.log(abs(x - point))

            last = self.scale / self._nearest(point)
            first, blur = min(1, last / 4096), 4 * np.spacing(abs(point)) / self.scale
            return Path(self.field, curve, np.array(point), first, last, inward=True, blur=blur)

        return [path(side) for side, end in zip((-1, 1), self.ends, strict=True) if point != end]
