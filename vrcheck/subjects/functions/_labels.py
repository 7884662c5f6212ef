"""The labels of components: a dict's paths, or those of pandas or xarray (never imported)."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._types import Array

#: For each axis, its name ("" if it has none) and its labels (None if it has none).
Labels = tuple[tuple[str, tuple[str, ...] | None], ...]


class Leaf(NamedTuple):
    """One result in the dict. Its ``path`` is its keys with dots between them."""

    path: str
    shape: tuple[int, ...]
    labels: Labels | None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def names(self) -> Iterator[str]:
        if not self.shape:
            return iter([self.path])
        axes = zip(self.labels or [("", None)] * len(self.shape), self.shape, strict=True)
        each = (texts or map(str, range(size)) for (_, texts), size in axes)
        return (f"{self.path}[{', '.join(index)}]" for index in itertools.product(*each))


class Paths(tuple[str, ...]):
    """The labels of that vector, which also know the ``leaves`` that they come from."""

    leaves: tuple[Leaf, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return _paths, (self.leaves,)


@functools.lru_cache(maxsize=4)  # a mesh has a million names, and every run has the same
def _paths(leaves: tuple[Leaf, ...]) -> Paths:
    paths = Paths(name for leaf in leaves for name in leaf.names())
    paths.leaves = leaves
    return paths


def labels_for(leaves: tuple[Leaf, ...]) -> Labels:
    return (("", _paths(leaves)),)


def leaves_in(labels: Labels | None) -> tuple[Leaf, ...]:
    """Empty unless the labels are those of a dict."""
    texts = labels[0][1] if labels else None
    return texts.leaves if isinstance(texts, Paths) else ()


def leaves_from(data: Any, size: int) -> tuple[Leaf, ...]:
    """From the JSON data of a file whose runs have so many components."""
    leaves = tuple(
        Leaf(str(path), tuple(shape), axes and tuple((n, t and tuple(t)) for n, t in axes))
        for path, shape, axes in data
    )
    if sum(leaf.size for leaf in leaves) != size or len(_paths(leaves)) != size:
        raise ValueError("its leaves do not match its shape")
    return leaves


def one_lacks_keys(own: Labels | None, wanted: Labels | None) -> str:
    """Words on a dict beside an array whose components have no names; else nothing."""
    keys = [{leaf.path: leaf for leaf in leaves_in(labels)} for labels in (own, wanted)]
    if (own and wanted) or not any(keys):
        return ""
    words = (f"the keys {keys_listed(each, {})}" if each else "no keys" for each in keys)
    return " in place of ".join(words)


def how_they_differ(own: tuple[Leaf, ...], wanted: tuple[Leaf, ...]) -> str:
    """In their keys or their shapes; nothing if they do not."""
    have, want = ({leaf.path: leaf.shape for leaf in leaves} for leaves in (own, wanted))
    if have.keys() != want.keys():
        return f"the keys {keys_listed(have, want)} in place of {keys_listed(want, have)}"
    other = (path for path in have if have[path] != want[path])
    return next((f"{p!r} of shape {have[p]} in place of {want[p]}" for p in other), "")


def keys_listed(keys: Mapping[str, Any], beside: Mapping[str, Any], most: int = 8) -> str:
    """Those that are not ``beside`` too come first, so that a long list shows them."""
    ordered = list(keys) if len(keys) <= most else sorted(keys, key=beside.__contains__)
    return f"[{', '.join(map(repr, ordered[:most]))}{', ...' if len(keys) > most else ''}]"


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
