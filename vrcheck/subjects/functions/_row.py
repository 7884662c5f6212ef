"""One run's result, as float64 numbers."""

import sys
from math import inf
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._types import Array
from vrcheck.subjects.functions._labels import COMPLEX, Labels, aligned, is_a, labels_of

EPSILON, SINGLE_EPSILON = sys.float_info.epsilon, 2.0**-23
_COARSER = {"float32": SINGLE_EPSILON, "float16": 2.0**-10, "bfloat16": 2.0**-7}

#: The path of each number that a result held beside its estimate, and whether it is free of NaN.
LeftOut = tuple[tuple[str, bool], ...]


class Unreadable(Exception):
    """A result, or a program's output, is not an estimate. It completes "run 3 of f ..."."""


class UnreadableResult(Unreadable):
    """``what`` a function returned, and the ``path`` to it if it lies in a dict."""

    def __init__(self, what: str, path: str | None = None) -> None:
        super().__init__(what, path)
        self.what, self.path = what, path

    def __str__(self) -> str:
        under = "" if self.path is None else f", under {self.path!r},"
        return f"returned{under} {self.what}"


class Row(NamedTuple):
    """One run. ``value`` and ``error`` are floats, or arrays of one shape.

    ``epsilon`` is the machine epsilon of the type that the value was returned in. A dict of
    which some is ``left_out`` may have a second reading, as a ``whole`` of several results.
    """

    value: Any
    error: Any = None
    dof: float | None = None
    evaluations: float | None = None
    labels: Labels | None = None
    epsilon: float = EPSILON
    cost: float | None = None
    left_out: LeftOut = ()
    whole: "Row | None" = None
    note: str = ""  # on how it was read

    def usable(self) -> bool:
        """Whether all is finite, and no error bar is negative."""
        value, error = self.value, 0.0 if self.error is None else self.error
        if isinstance(value, float):
            return -inf < value < inf and 0 <= error < inf
        return bool(np.isfinite(value).all() and np.all((error >= 0) & (error < inf)))

    def in_order(self, wanted: Labels | None) -> "Row":
        """In that order, if both have labels. A ValueError says how its labels are other ones."""
        if not (self.labels and wanted):
            return self
        error = None if self.error is None else aligned(self.error, self.labels, wanted)
        value = aligned(self.value, self.labels, wanted)
        return self._replace(value=value, error=error, labels=wanted)


def row_of(value: Any, error: Any = None) -> Row:
    """From a number or an array of any library, and an error bar that matches it or None."""
    if isinstance(value, float) and (error is None or isinstance(error, float)):
        return Row(value, error)
    if is_complex(value):
        return _of_complex(value, error)
    labels, (value, epsilon) = labels_of(value), numbers(value, "")
    if error is None:
        return Row(value, labels=labels, epsilon=epsilon)
    own, (error, _) = labels_of(error), numbers(error, "an error bar of ")
    if labels and own and any(texts or name for name, texts in own):
        try:
            error = aligned(error, own, labels)
        except ValueError as difference:
            # Such as price_se for price: with no label in common, only the order can be meant.
            shared = _all_texts(own) & _all_texts(labels)
            if shared or len(own) > 1:
                raise UnreadableResult(f"an error bar with {difference}") from None
    if getattr(error, "shape", ()) != getattr(value, "shape", ()):
        raise UnreadableResult(
            f"a value of shape {np.shape(value)} with an error bar of shape "
            f"{np.shape(error)}. They must match"
        )
    return Row(value, error, labels=labels, epsilon=epsilon)


def is_complex(value: Any) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, complex) or is_complex(item) for item in value)
    if is_a(value, "pandas", "DataFrame"):
        return any(kind.kind == "c" for kind in value.dtypes)
    kind = getattr(value, "dtype", None)  # PyTorch's types have no kind, and NumPy's no is_complex
    marked = getattr(kind, "kind", "") == "c" or getattr(kind, "is_complex", False) is True
    return marked or isinstance(value, complex)


def _of_complex(value: Any, error: Any) -> Row:
    if error is not None and not is_complex(error):
        raise UnreadableResult(
            "a complex value with a real error bar, which may be that of each part or of "
            "both together. Return complex(error of the real part, error of the imaginary part)"
        )

    def parts(number: Any) -> Array:
        array = np.asarray(
            number.detach().cpu() if is_a(number, "torch", "Tensor") else filled(number)
        )
        return np.stack([array.real, array.imag], axis=-1)

    try:
        row = row_of(parts(value), None if error is None else parts(error))
    except ValueError:
        raise UnreadableResult(f"{show(value)}, whose rows differ in length") from None
    return row._replace(
        labels=(*(labels_of(value) or [("", None)] * (row.value.ndim - 1)), COMPLEX)
    )


def _all_texts(labels: Labels) -> set[str]:
    return {text for _, texts in labels for text in texts or ()}


def numbers(value: Any, role: str) -> tuple[Any, float]:
    """A float or a new float64 array, and the machine epsilon of the type that it had."""
    if isinstance(value, float):
        return value, EPSILON
    kind = type(value)
    if kind is np.ndarray and value.dtype.char == "d" and value.ndim and value.size:
        return value.astype(np.float64, order="C"), EPSILON
    if kind is np.float32:
        return float(value), SINGLE_EPSILON
    try:
        array, epsilon = _array(value)
        if array.dtype == object and array.ndim == 0 and hasattr(value, "__float__"):
            return float(value), epsilon
    except (TypeError, ValueError, OverflowError):
        array, epsilon = np.asarray(None), EPSILON
    if array.dtype.kind not in "biuf" or array.size == 0:
        raise UnreadableResult(
            f"{role}{show(value)} ({type(value).__name__}). Return a real number or "
            "array, (value, stderr), or a vrcheck.Estimate"
        )
    return array.astype(np.float64, order="C") if array.ndim else float(array), epsilon


def has_mask(value: Any) -> bool:
    """Whether it is a masked array, or a list that holds one at any depth."""
    if not isinstance(value, list | tuple):
        return type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray)
    return any(has_mask(item) for item in value if type(item) is not float)


def filled(value: Any) -> Any:
    """With NaN for each masked entry, if it has any mask. NumPy would drop those in a list."""
    return _array(value)[0] if has_mask(value) else value


def _array(value: Any) -> tuple[np.ndarray, float]:
    if isinstance(value, list | tuple) and has_mask(value):
        parts = [_array(item) for item in value]
        return np.array([array for array, _ in parts]), max(epsilon for _, epsilon in parts)
    if isinstance(value, np.ma.MaskedArray):
        # A masked entry is a missing one, and must not pass as whatever lies under the mask.
        return np.ma.filled(
            value.astype(complex if is_complex(value) else float), np.nan
        ), _epsilon(value.dtype)
    if not isinstance(value, np.ndarray | np.generic | int | list):
        if is_a(value, "torch", "Tensor") and value.is_floating_point():
            return value.detach().cpu().double().numpy(), _epsilon(value.dtype)
        if is_a(value, "pandas", "DataFrame") and all(t.kind in "biuf" for t in value.dtypes):
            coarsest = max(map(_epsilon, value.dtypes), default=EPSILON)
            return value.to_numpy(float, na_value=np.nan), coarsest
    array = np.asarray(value)
    epsilon = EPSILON if array.dtype.char in "dlq?" else _epsilon(array.dtype)
    # NumPy does not count JAX's bfloat16 among its floats.
    return array.astype(float) if array.dtype.kind == "V" and epsilon > EPSILON else array, epsilon


def _epsilon(dtype: Any) -> float:
    name = dtype.type.__name__ if isinstance(dtype, np.dtype) else str(dtype)
    return _COARSER.get(name.rpartition(".")[2].lower(), EPSILON)
