"""Reading what an estimator returned: a number, a pair, an Estimate or a library's result."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import show

# In order of preference. SciPy says integral and standard_error; vegas and gvar, mean and sdev;
# the uncertainties package, nominal_value and std_dev.
_VALUES = ("value", "estimate", "integral", "nominal_value", "mean", "price")
_ERRORS = ("stderr", "standard_error", "std_error", "std_err", "sdev", "std_dev", "se", "error")


class Unreadable(Exception):
    """The result is not an estimate. The message completes "run 3 of f ..."."""


class Row(NamedTuple):
    """One run. ``value`` and ``error`` are floats, or arrays of one shape."""

    value: Any
    error: Any = None
    dof: float | None = None
    evaluations: float | None = None

    def usable(self) -> bool:
        """Whether all is finite, and no error bar is negative."""
        value, error = self.value, 0.0 if self.error is None else self.error
        if isinstance(value, float):
            return -inf < value < inf and 0 <= error < inf
        return bool(np.isfinite(value).all() and np.all((error >= 0) & (error < inf)))


def read(result: Any) -> Row:
    """A tuple is (value, stderr); a list or an array holds the values of an array estimator."""
    if isinstance(result, float):
        return Row(result)
    if type(result) is tuple and len(result) == 2:
        value, error = result
        if isinstance(value, float) and isinstance(error, float):
            return Row(value, error)
        return _row(value, error)
    if row := _from_names(result):
        return row
    if isinstance(result, tuple):
        if len(result) != 2:
            raise Unreadable(
                f"returned a tuple of {len(result)} items, {show(result)}. A tuple means "
                "(value, stderr); return several values as an array"
            )
        return _row(*result)
    if isinstance(result, list | np.ndarray) and (rows := _elements(result)):
        return rows
    return _row(result, None)


def _from_names(result: Any) -> Row | None:
    if isinstance(result, np.ndarray | np.generic | str):
        return None

    def first(*names: str) -> Any:
        for name in names:
            found = result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
            if found is not None and not callable(found):
                return found
        return None

    value = first(*_VALUES)
    if value is None:
        return None
    row = _row(value, first(*_ERRORS))
    # vegas has a `dof` too, which belongs to its χ² and not to its error bar.
    extras = [None if hasattr(result, "chi2") else first("dof"), first("evaluations")]
    dof, evaluations = (None if extra is None else _positive(extra) for extra in extras)
    return row._replace(dof=dof, evaluations=evaluations)


def _elements(results: Any) -> Row | None:
    """An array of result objects, as vegas returns for an array-valued integrand."""
    if isinstance(results, np.ndarray) and results.dtype != object:
        return None
    grid = np.array(results, dtype=object) if isinstance(results, np.ndarray) else None
    rows = [_from_names(item) for item in (results if grid is None else grid.flat)]
    found = [row for row in rows if row is not None and row.error is not None]
    if not found or len(found) < len(rows):
        return None
    row = _row([row.value for row in found], [row.error for row in found])
    return row if grid is None else Row(*(part.reshape(grid.shape) for part in row[:2]))


def _row(value: Any, error: Any) -> Row:
    value = _numbers(value, "")
    if error is None:
        return Row(value)
    error = _numbers(error, "an error bar of ")
    if np.shape(error) != np.shape(value):
        raise Unreadable(
            f"returned a value of shape {np.shape(value)} with an error bar of shape "
            f"{np.shape(error)}. They must match"
        )
    return Row(value, error)


def _positive(extra: Any) -> float:
    number = _numbers(extra, "a dof or a count of evaluations of ")
    if np.ndim(number) or not number > 0:
        raise Unreadable(f"returned a dof or a count of evaluations of {show(extra)}, not above 0")
    return float(number)


def _numbers(value: Any, role: str) -> Any:
    if isinstance(value, float):
        return value
    try:
        # A masked entry is a missing one, and must not pass as whatever lies under the mask.
        masked = isinstance(value, np.ma.MaskedArray)
        array = np.asarray(value.astype(float).filled(np.nan) if masked else value)
        if array.dtype == object and array.ndim == 0 and hasattr(value, "__float__"):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.size == 0:
        complex_hint = ", with real and imaginary parts apart" if array.dtype.kind == "c" else ""
        raise Unreadable(
            f"returned {role}{show(value)} ({type(value).__name__}). Return a real number or "
            f"array, (value, stderr), or a vrcheck.Estimate{complex_hint}"
        )
    return array.astype(np.float64) if array.ndim else float(array)
