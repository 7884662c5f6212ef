"""The precision of a type of float. A draw stands for the interval that rounds to it."""

from dataclasses import dataclass

import numpy as np

from vrcheck.base._types import Array

_ARITHMETIC = 4  # floats by which a sampler's last few operations may move a draw
_OFF_STEP, _FEWEST_GAPS = 0.05, 6  # so many gaps lie that near multiples once in a million


@dataclass(frozen=True)
class Precision:
    """A type with ``digits`` binary digits, whose normal numbers lie from 2**lowest to 2**limit."""

    name: str
    digits: int
    lowest: int
    limit: int

    @classmethod
    def named(cls, name: str) -> "Precision":
        """Any other type is taken as a double, to which it is converted."""
        return next((kind for kind in _NARROW if kind.name == name), DOUBLE)

    @property
    def largest(self) -> float:
        return float(np.ldexp(1 - 2.0**-self.digits, self.limit))

    def spacing(self, x: Array) -> Array:
        """The distance between floats around x."""
        exponent = np.frexp(np.maximum(np.abs(x), 2.0**self.lowest))[1]
        return np.asarray(np.ldexp(1.0, exponent - self.digits))

    def rounded(self, x: Array) -> Array:
        """The nearest finite floats."""
        if self == DOUBLE:
            return x
        x = np.clip(x, -self.largest, self.largest)
        step = self.spacing(x)
        return np.asarray(np.round(x / step) * step)

    def upper_end(self, x: Array) -> Array:
        """The highest double that rounds to each of the floats x."""
        if self == DOUBLE:
            return x
        return x + self.spacing(np.nextafter(x, np.inf)) / 2

    def play(self, x: Array) -> Array:
        """How far a sound sampler may be off at x. Many flush the subnormal numbers to 0."""
        return np.maximum(_ARITHMETIC * self.spacing(x), 2.0**self.lowest)


DOUBLE = Precision("float64", 53, -1022, 1024)
SINGLE = Precision("float32", 24, -126, 128)
_NARROW = (SINGLE, Precision("float16", 11, -14, 16), Precision("bfloat16", 8, -126, 128))


def common_step(logs: Array) -> float:
    """The power of 2 of which these all differ by multiples, or 0.

    Where large terms cancel, what is left keeps the spacing of their floats.
    """
    gaps = np.diff(np.unique(logs[np.isfinite(logs)]))
    if len(gaps) < _FEWEST_GAPS:
        return 0.0
    step = float(2 ** np.round(np.log2(gaps.min())))
    return step if np.allclose(gaps / step, np.rint(gaps / step), rtol=0, atol=_OFF_STEP) else 0.0
