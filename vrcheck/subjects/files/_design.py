"""What the user says of a table's rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from vrcheck.subjects.files._selection import Condition


@dataclass(frozen=True)
class Design:
    """``truth`` is the name of its column, if it has one."""

    by: Sequence[str] = ()
    where: Sequence[Condition] = ()
    truth: str | None = None
    has_truth: bool = True
    lower: str | None = None
    upper: str | None = None
    level: float | None = None
    baseline: str | None = None
    replicate: str | None = None
    pool: bool = False
    drop_failed: bool = False
