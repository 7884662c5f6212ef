"""The labels of a pandas or xarray result. Neither library is imported."""

import functools
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._types import Array
from vrcheck.subjects.functions._leaves import Labels
from vrcheck.subjects.functions._leaves import how_they_differ, leaves_in

#: The last axis of a complex result.
COMPLEX = ("part", ("real", "imag"))


def is_a(thing: Any, library: str, *kinds: str) -> bool:
    """``isinstance``, for classes of a library that may not be loaded."""
    return _descends(type(thing), library, kinds)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=256)
def _descends(own: type, library: str, kinds: tuple[str, ...]) -> bool:
    return any(
        kind.__name__ in kinds and kind.__module__.partition(".")[0] == library
        for kind in own.__mro__
    )


def labels_of(thing: Any) -> Labels | None:
    """Those of a Series, a DataFrame or a DataArray, and None for anything else.

    The index 0, 1, 2... that pandas makes up counts as no labels.
    """
    if type(thing) is np.ndarray:
        return None
    if is_a(thing, "pandas", "Series", "DataFrame"):
        return tuple((_title(index), _texts(index)) for index in thing.axes)
    if is_a(thing, "xarray", "DataArray") and thing.dims:
        indexes = thing.indexes
        return tuple((str(d), _texts(indexes[d]) if d in indexes else None) for d in thing.dims)
    return None


def _title(index: Any) -> str:
    return ", ".join(str(name) for name in index.names if name is not None)


def _texts(index: Any) -> tuple[str, ...] | None:
    if is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1):
        return None
    return tuple(", ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in index.tolist())


def aligned(array: Array, labels: Labels, wanted: Labels) -> Array:
    """``array``, which has ``labels``, in the order of ``wanted``.

    Raises a ValueError that says how they differ, if it is in more than their order.
    """
    if labels == wanted:
        return array
    leaves = leaves_in(labels), leaves_in(wanted)
    if all(leaves) and (difference := how_they_differ(*leaves)):
        raise ValueError(difference)
    names, order = [name for name, _ in labels], [name for name, _ in wanted]
    if len(names) != len(order):
        raise ValueError(f"{len(names)} axes in place of {len(order)}")
    if len(set(names)) == len(names) and set(names) == set(order):
        moved = [names.index(name) for name in order]
        array, labels = array.transpose(moved), tuple(labels[axis] for axis in moved)
    elif any(a and b and a != b for a, b in zip(names, order, strict=True)):
        raise ValueError(f"the axes {show(names)} in place of {show(order)}")
    for axis, ((_, own), (_, other)) in enumerate(zip(labels, wanted, strict=True)):
        if own == other:
            continue
        counted = tuple(map(str, range(array.shape[axis])))
        own, other = own or counted, other or counted
        place = {label: index for index, label in enumerate(own)}
        if len(place) < len(own) or sorted(own) != sorted(other):
            raise ValueError(f"the labels {show(list(own))} in place of {show(list(other))}")
        array = array.take([place[label] for label in other], axis)
    return array
