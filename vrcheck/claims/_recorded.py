"""Recorded runs and new ones, on the same terms, and whether they repeat or share their draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.engine import Claim, Columns, Given
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._plan import FACT_Z, Plan
from vrcheck.evidence._quantities import Quantity
from vrcheck.evidence._regions import Regions
from vrcheck.evidence._shuffles import ranks
from vrcheck.report._phrasing import component_name, region_name
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import Labels

_SHARED, _IN_LINE = 0.7, 0.99  # correlations: of the ranks, and of the runs


@dataclass(frozen=True)
class Summary:
    """Of each component and block: how far its runs reach from their mean, and the mean's blur."""

    mean: Array
    sd: Array
    below: Array
    above: Array
    blur: Array


@dataclass(frozen=True)
class Digest:
    """Each array but the ``summary`` has a row for each run.

    ``sums`` has the ``kept`` columns of the regions. ``errors`` has one column for each component,
    or their RMS. ``marks`` are what must be equal for a run to repeat, and ``steps`` the RMS
    distance from the run before.
    """

    regions: Regions
    labels: Labels | None
    epsilon: float
    kept: range
    sums: Array
    errors: Array | None
    marks: Array
    steps: Array
    summary: Summary | None = None

    def __len__(self) -> int:
        return len(self.sums)

    def values(self, column: int) -> Array:
        return self.sums[:, column - self.kept.start]

    def component(self, column: int) -> tuple[int, ...] | None:
        single = self.regions.shape and column < self.regions.scales[0].size
        return tuple(part.start for part in self.regions.box(column)) if single else None

    def place(self, column: int) -> str:
        """What to call the column in a sentence; nothing for a plain number."""
        if not self.regions.shape:
            return ""
        if component := self.component(column):
            return component_name(component, self.labels)
        return region_name(self.regions.box(column), self.regions.shape, self.labels)


class Part(NamedTuple):
    """One column of a claim about a snapshot, with its share of ``false_fail``."""

    quantity: Quantity
    share: float
    component: tuple[int, ...] | None = None
    place: str = ""
    prominence: float = 0.0
    spoken: bool = False  # a pass is stated for this one
    only_fails: bool = False


class _Parts(Columns):
    def __init__(self, parts: Sequence[Part]) -> None:
        super().__init__(range(len(parts)))
        self._parts = parts

    def share(self, column: int) -> float:
        return self._parts[column].share

    def component(self, column: int) -> tuple[int, ...] | None:
        return self._parts[column].component

    def place(self, column: int) -> str:
        return self._parts[column].place

    def prominence(self, column: int) -> float:
        return self._parts[column].prominence

    def looseness(self, column: int) -> float:
        return float(self._parts[column].spoken)

    def only_fails(self, column: int) -> bool:
        return self._parts[column].only_fails


def parted(name: str, new: Digest, parts: Sequence[Part], accepted: Interval, **more: Any) -> Claim:
    source, open_ = Given(Runs.from_arrays(new.sums, None)), (-math.inf, math.inf)

    def quantity(column: int, plan: Plan) -> Quantity:
        return parts[column].quantity

    return Claim(
        name, [source], quantity, accepted, open_, columns=_Parts(parts), strict=True, **more
    )


def round_off(recorded: Array, epsilon: float) -> float:
    """How far another order of sums can move one of these runs, in single precision too."""
    _, mean, sd = moments.standardise(recorded)
    size = max(abs(mean), sd)
    return max(moments.round_off(size, sd, epsilon), min(1e-3 * sd, 1e-5 * size))


def repeated(old: Digest, new: Digest, runs: list[int]) -> bool:
    """Whether the new runs are those recorded ``runs``, with their error bars."""
    if (old.errors is None) != (new.errors is None):
        return False
    margins = np.array([round_off(column, new.epsilon) for column in old.marks.T])
    if old.summary is not None:
        # A sum hides a change in one component, and their round-off largely cancels in it.
        cancels = min(8 / math.sqrt(old.regions.scales[0].size), 1)
        noise = max(cancels * moments.noise(1, new.epsilon), moments.noise(1))
        margins = 1e-2 * margins + noise * np.abs(old.marks).max(axis=0)
    if np.any(np.abs(new.marks - old.marks[runs]) > margins):
        return False
    if old.errors is None or new.errors is None:
        return True
    floor = 0.0 if old.summary else moments.noise(1, new.epsilon) * np.abs(old.marks[runs])
    return bool(np.all(np.abs(new.errors - old.errors[runs]) <= 1e-3 * old.errors[runs] + floor))


def often_tied(old: Digest) -> bool:
    """Whether over a tenth of the runs are one value. An edit then leaves most runs as they are."""
    return bool(np.unique(old.marks, axis=0, return_counts=True)[1].max() > max(len(old) / 10, 1))


def to_repeat(old: Digest) -> list[int]:
    """Three runs that differ from each other."""
    _, kinds, counts = np.unique(old.marks, axis=0, return_inverse=True, return_counts=True)
    kinds = kinds.ravel()
    away = np.max([np.abs(moments.standardise(column)[0]) for column in old.marks.T], axis=0)
    chosen = [0]
    for _ in range(min(2, len(old) - 1)):
        left = [run for run in range(len(old)) if run not in chosen]
        chosen.append(
            min(left, key=lambda run: (kinds[run] in kinds[chosen], counts[kinds[run]], -away[run]))
        )
    return chosen


def share_draws(old: Array, new: Array) -> bool:
    """Whether runs on the same seeds move together, in size and in order."""
    old, new = old[: len(new)], new[: len(old)]
    sd = moments.standardise(old)[2]
    if len(old) < 3 or not sd:
        return False
    if moments.standardise(new - old)[2] < 0.1 * sd:
        return True
    if len(old) < 10 or moments.mostly_tied(old):
        return False
    by_chance = FACT_Z / math.sqrt(FACT_Z**2 + len(old) - 2)
    return moments.correlation(ranks(old), ranks(new)) > max(_SHARED, by_chance)


def in_line(old: Array, new: Array) -> bool:
    """Whether they move so closely that their SDs can be paired: one far run would upset that."""
    old, new = old[: len(new)], new[: len(old)]
    return share_draws(old, new) and moments.correlation(old, new) > _IN_LINE


def linear_image(old: Array, new: Array, margin: float) -> Array | None:
    """If the new runs are a straight line in the recorded ones: what all of those would become."""
    z, mean, sd = moments.standardise(old[: len(new)])
    if len(new) > len(old) or len(np.unique(z)) < 4:
        return None
    level = moments.standardise(new)[1]
    slope = float(z @ (new - level)) / (len(z) - 1)
    exact = np.abs(new - level - slope * z).max() <= margin
    return level + slope * ((old - mean) / sd) if exact else None
