"""Sums over blocks of an array, at every scale from single components to the whole.

A fault that is spread thinly over many components shows in none of them, and shows in their sum.
"""

import bisect
import itertools
import math
from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array

#: Components, below which an array has no blocks unless they are asked for. Snapshots store this.
# FEWEST: corpus "options/loose rates"
FEWEST = 8
# _CHANNELS: test_faint_biases_of_two_channels_do_not_cancel
_CHANNELS = 4  # a short axis beside long ones is summed whole, or not at all


@dataclass(frozen=True)
class Scale:
    """A grid of blocks with these ``widths``. Its blocks are the columns ``start`` and on."""

    widths: tuple[int, ...]
    grid: tuple[int, ...]
    start: int

    @property
    def size(self) -> int:
        return math.prod(self.grid)

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)


class Regions:
    """Numbers every block as a column: single components first, and the whole last."""

    def __init__(self, shape: tuple[int, ...], *, fewest: float = FEWEST) -> None:
        self.shape = shape
        self.scales: list[Scale] = []
        self.count = 0
        self.channels = [size <= _CHANNELS < max(shape) for size in shape]
        single = [(1,) * len(shape)]
        for widths in self._widths() if math.prod(shape) >= fewest else single:
            grid = tuple(-(-size // width) for size, width in zip(shape, widths, strict=True))
            self.scales.append(Scale(widths, grid, self.count))
            self.count += self.scales[-1].size

    def _widths(self) -> list[tuple[int, ...]]:
        powers = range((max(self.shape) - 1).bit_length() + 1)
        found = (
            tuple(
                (size if merged else 1) if channel else min(2**power, size)
                for size, channel in zip(self.shape, self.channels, strict=True)
            )
            for power, merged in itertools.product(powers, (False, True))
        )
        return list(dict.fromkeys(found))

    def scale_of(self, column: int) -> Scale:
        return self.scales[bisect.bisect_right(self.scales, column, key=lambda s: s.start) - 1]

    def share(self, column: int) -> float:
        """Of an error rate. Single components get half, and the other scales share the rest."""
        scale, others = self.scale_of(column), len(self.scales) - 1
        return (0.5 / others if scale.start else 0.5 if others else 1.0) / scale.size

    def box(self, column: int) -> tuple[slice, ...]:
        scale = self.scale_of(column)
        corner = np.unravel_index(column - scale.start, scale.grid)
        return tuple(
            slice(int(index) * width, min((int(index) + 1) * width, size))
            for index, width, size in zip(corner, scale.widths, self.shape, strict=True)
        )

    def column(self, rows: Array, column: int) -> Array:
        """One block's sum in each row. A row holds the components, flattened."""
        if column < self.scales[0].size:
            return rows[:, column]
        inside = rows.reshape(len(rows), *self.shape)[(slice(None), *self.box(column))]
        return np.asarray(inside.sum(axis=tuple(range(1, inside.ndim))))

    def sums(self, rows: Array) -> Array:
        """Every block's sum in each row. Each scale is summed from the coarsest one that fits."""
        if len(self.scales) == 1:
            return rows
        made = {self.scales[0].widths: rows.reshape(len(rows), *self.shape)}
        for scale in self.scales[1:]:
            finer = next(w for w in reversed(made) if all(map(int.__le__, w, scale.widths)))
            part = made[finer]
            for axis, (wide, narrow) in enumerate(zip(scale.widths, finer, strict=True), 1):
                part = _merged(part, axis, -(-wide // narrow))
            made[scale.widths] = part
        return np.concatenate([part.reshape(len(rows), -1) for part in made.values()], axis=1)


def _merged(array: Array, axis: int, step: int) -> Array:
    """Sums of ``step`` neighbours along an axis. The last may have fewer."""
    if step == 1:
        return array
    moved = np.moveaxis(array, axis, 0)
    total = moved[::step].copy(order="K")
    for offset in range(1, step):
        total[: len(moved[offset::step])] += moved[offset::step]
    return np.moveaxis(total, 0, axis)
