"""What a snapshot holds."""

from collections.abc import Mapping
from dataclasses import dataclass

from vrcheck.base._types import Array, Mask
from vrcheck.subjects.functions._labels import Labels


@dataclass(frozen=True)
class Snapshot:
    """``rows`` holds arrays with a row for each run, by name.

    A small estimate has its ``value`` and any ``stderr``. A large one has the figures of
    checks/snapshots/_digest.py there, and those of each component and block in ``summaries``.
    Either has a ``cost`` too, if its runs state one.
    """

    subject: str
    n: int
    seed: int
    shape: tuple[int, ...]
    labels: Labels | None
    epsilon: float
    rows: Mapping[str, Array]
    summaries: Mapping[str, Array]
    code: str = ""  # a digest of it, kept only where runs tie
    where: Mask | None = None  # outside it, the runs were recorded as 0

    def __len__(self) -> int:
        return len(next(iter(self.rows.values())))
