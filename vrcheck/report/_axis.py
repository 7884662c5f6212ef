"""The numbers of one axis, made safe to plot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vrcheck.base._types import Array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Matplotlib multiplies coordinates together, and so overflows long before a float does.
_SAFE_EXPONENT = 30
_SAFE_DECADES = 100


def floats(values: "ArrayLike | None") -> Array:
    """A flat array, with NaN for whatever is not finite."""
    flat = np.asarray(() if values is None else values, dtype=np.float64).ravel()
    return np.where(np.isfinite(flat), flat, np.nan)


@dataclass(frozen=True)
class Axis:
    """How values become coordinates.

    Attributes:
        log: Whether the scale is logarithmic.
        exponent: Values are drawn in units of ten to this power.
        decades: Whether the logarithms themselves are drawn, as the range is too wide.
    """

    log: bool = False
    exponent: int = 0
    decades: bool = False

    @classmethod
    def fit(cls, columns: "Iterable[ArrayLike | None]", *, log: bool) -> "Axis":
        """The axis for these values. It is linear where a logarithm would show none of them."""
        values = np.concatenate([np.empty(0), *(floats(column) for column in columns)])
        log = log and bool((values > 0).any())
        sizes = np.log10(np.abs(values[values > 0 if log else np.abs(values) > 0]))
        if not sizes.size or np.abs(sizes if log else sizes.max()).max() <= _SAFE_EXPONENT:
            return cls(log)
        if not log:
            return cls(exponent=math.floor(sizes.max()))
        if np.ptp(sizes) > _SAFE_DECADES:
            return cls(decades=True)
        far = abs(sizes.mean()) > _SAFE_EXPONENT
        return cls(log, exponent=round(sizes.mean()) if far else 0)

    def place(self, values: "ArrayLike | None") -> Array:
        """The coordinates of ``values``, with NaN for those that this axis cannot show."""
        flat = floats(values)
        if self.log or self.decades:
            flat = np.where(flat > 0, flat, np.nan)
        if self.decades:
            return np.log10(flat)
        half = self.exponent // 2  # in two steps, since 1e-320 has no reciprocal
        return flat * 10.0**-half * 10.0 ** (half - self.exponent)

    def label(self, text: str) -> str:
        """The label, saying how the values were changed."""
        if self.decades:
            return f"log10 of {text}"
        return f"{text} (in units of 1e{self.exponent})" if self.exponent else text
