"""What a user gives for each component, such as a truth or a mask, laid out as the runs are."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base._arguments import show
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.subjects.functions._labels import (
    COMPLEX,
    Labels,
    aligned,
    keys_listed,
    labels_of,
    leaves_in,
)
from vrcheck.subjects.functions._row import has_mask

#: An array, or for runs that are dicts, a dict with their keys.
PerComponent = ArrayLike | Mapping[Any, Any]


@dataclass(frozen=True)
class Spread:
    """The argument ``name``. ``parts`` has its arrays by path, which is "" unless it is a dict."""

    name: str
    parts: dict[str, tuple[Array, Labels | None]]

    @classmethod
    def checked(cls, name: str, given: Any, check: Callable[[str, Any], Array]) -> "Spread":
        """``check`` is given the name and the value of each leaf."""
        parts = {
            path: (check(f"{name}[{path!r}]" if path else name, leaf), labels_of(leaf))
            for path, leaf in _flattened(given, "")
        }
        return cls(name, parts)

    @property
    def plain(self) -> Any:
        """For a report's settings: its array, or its arrays by path. Complex numbers are pairs."""
        found = {
            path: np.stack([array.real, array.imag], -1) if np.iscomplexobj(array) else array
            for path, (array, _) in self.parts.items()
        }
        return found.get("", found)

    def any(self) -> bool:
        return any(array.any() for array, _ in self.parts.values())

    def over(self, shape: tuple[int, ...], labels: Labels | None, *, exact: bool = False) -> Array:
        """A number for each component. One number serves for all that lie under its key.

        An ``exact`` value, such as a truth, needs every key, and if real has no imaginary part.
        """
        leaves = leaves_in(labels)
        if not leaves and "" not in self.parts:
            raise UsageError(
                f"{self.name} has the keys {keys_listed(self.parts, {})}, and each run has shape "
                f"{shape} and no keys. A dict with a key such as 'value', 'mean' or 'price' is "
                "read as one estimate: make its results vrcheck.Estimate objects to judge them all."
            )
        if not leaves:
            return _laid(self.name, *self.parts[""], shape, labels, exact=exact)
        keys = {leaf.path: self._key_for(leaf.path) for leaf in leaves}
        if "" in self.parts and (self.parts[""][0].ndim or exact) and len(leaves) > 1:
            raise UsageError(
                f"{self.name} must be a dict with the keys of a run, {keys_listed(keys, {})}. If "
                "one of them is an error bar, return (value, stderr) instead."
            )
        if set(keys.values()) != set(self.parts):
            raise UsageError(
                f"{self.name} has the keys {keys_listed(self.parts, keys)}, and each run has "
                f"{keys_listed(keys, self.parts)}. They must match."
            )
        laid = []
        for path, own_shape, own_labels in leaves:
            name, (array, own) = f"{self.name}[{path!r}]", self.parts[keys[path] or ""]
            laid.append(_laid(name, array, own, own_shape, own_labels, exact=exact))
        return np.concatenate(laid)

    def _key_for(self, path: str) -> str | None:
        while path and path not in self.parts:
            path = path.rpartition(".")[0]
        return path if path in self.parts else None


def _flattened(given: Any, path: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(given, Mapping) or not given:
        yield path, given
        return
    for key, inner in given.items():
        yield from _flattened(inner, f"{path}.{key}" if path else str(key))


def _laid(
    name: str,
    array: Array,
    own: Labels | None,
    shape: tuple[int, ...],
    labels: Labels | None,
    *,
    exact: bool,
) -> Array:
    complex_runs = labels is not None and labels[-1] == COMPLEX
    if complex_runs and array.shape in ((), shape[:-1]):
        array = np.broadcast_to(array, shape[:-1])
        both = np.iscomplexobj(array) or exact
        array, own = (
            np.stack([array.real, array.imag if both else array], -1),
            own and (*own, COMPLEX),
        )
    elif np.iscomplexobj(array):
        runs = f"have shape {shape[:-1]}" if complex_runs else "are real"
        raise UsageError(f"{name} is complex with shape {array.shape}, and the runs {runs}.")
    if own and labels:
        try:
            array = aligned(array, own, labels)
        except ValueError as error:
            raise UsageError(f"The {name} has {error}, which the runs have.") from None
    size = math.prod(shape)
    if array.shape in ((), shape) or array.size == size == 1:
        return np.broadcast_to(array.ravel(), size)
    hint = " A tuple is read as (value, stderr): return several values as an array."
    shown = show(array.tolist()) if array.size < 1000 else "..."
    raise UsageError(
        f"{name}={shown} has shape {array.shape}, and each run has shape {shape}. "
        f"They must match.{hint if size == 1 else ''}"
    )


@dataclass(frozen=True)
class Where:
    """The components that matter. In the runs that a check sees, all others are 0."""

    mask: Spread
    also: Spread | None = None  # False where the truth is masked

    @classmethod
    def checked(cls, where: PerComponent | None, *, masked: Any = None) -> "Where | None":
        """What is masked in ``masked``, such as a truth, does not matter either."""
        masks = [] if where is None else [Spread.checked("where", where, _booleans)]
        if masks and not masks[0].any():
            raise UsageError("where is False everywhere, which leaves nothing to check.")
        if any(has_mask(leaf) and masked_in(leaf).any() for _, leaf in _flattened(masked, "")):
            masks.append(Spread.checked("truth", masked, lambda _, leaf: ~masked_in(leaf)))
        return cls(*masks) if masks else None

    @classmethod
    def of(cls, mask: Mask | None, shape: tuple[int, ...], labels: Labels | None) -> "Where | None":
        """From a flat mask of runs with that shape and those labels."""
        if mask is None:
            return None
        parts: dict[str, Any] = {}
        for leaf in leaves_in(labels):
            own, mask = np.split(mask, [leaf.size])
            parts[leaf.path] = own.reshape(leaf.shape), leaf.labels
        return cls(Spread("where", parts or {"": (mask.reshape(shape), labels)}))

    def over(self, shape: tuple[int, ...], labels: Labels | None) -> Mask:
        found = self.mask.over(shape, labels).astype(bool)
        if self.also is not None:
            found &= self.also.over(shape, labels).astype(bool)
        if not found.any():
            raise UsageError("The truth is masked in every chosen component, so none is judged.")
        return found

    def __str__(self) -> str:
        """For the settings of a report."""
        arrays = [array for array, _ in self.mask.parts.values()]
        chosen, size = sum(int(a.sum()) for a in arrays), sum(a.size for a in arrays)
        crc = zlib.crc32(b"".join(array.tobytes() for array in arrays))
        also = f"; and the truth's mask, {Where(self.also)}" if self.also else ""
        return f"true in {chosen:,} of {size:,}, with CRC-32 {crc:08x}{also}"


def masked_in(value: Any) -> Any:
    """True in each masked entry of an array, or of a list of them."""
    if isinstance(value, list | tuple) and has_mask(value):
        return np.array([masked_in(item) for item in value])
    return np.ma.getmaskarray(value)


def stated(where: Where | None) -> dict[str, str]:
    """Its entry in the settings of a report."""
    return {} if where is None else {"where": str(where)}


def _booleans(name: str, given: Any) -> Array:
    try:
        array = np.asarray(given)
        array = array & ~masked_in(given) if array.dtype == bool and has_mask(given) else array
    except ValueError:
        array = np.asarray(None)
    if array.dtype != bool or not array.size:
        raise UsageError(
            f"{name}={show(given)} must be True or False for each component. Numbers could be "
            "indices or weights, so compare them, as in `depth > 20`."
        )
    return array
