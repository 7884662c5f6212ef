"""A claim, which is data, and the columns that it is judged on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from vrcheck.base._types import Interval
from vrcheck.evidence._assumptions import Look
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Quantity
from vrcheck.subjects._runs import Runs

if TYPE_CHECKING:
    from vrcheck.engine._trial import Judgement

CHUNK = 500_000  # values that are worked on at once


class Source(Protocol):
    """Runs that may grow between looks."""

    runs: Runs
    n: int | None  # the sample size of one run, if it is known


@dataclass(eq=False)
class Given:
    """Runs that are all there."""

    runs: Runs
    n: int | None = None


def abreast(sources: Sequence[Source]) -> list[Runs]:
    """The runs of each, as far as all have them."""
    count = min(len(source.runs) for source in sources)
    return [source.runs.first(count) for source in sources]


class Columns:
    """These have no names, and share ``false_fail`` equally. ``Components`` are an array's."""

    def __init__(self, indices: Sequence[int] = (0,), *, numbered: bool = False) -> None:
        self.indices, self._numbered = indices, numbered and len(indices) > 1

    def share(self, column: int) -> float:
        return 1 / len(self.indices)

    def component(self, column: int) -> tuple[int, ...] | None:
        return (self.indices.index(column),) if self._numbered else None

    def name(self, column: int) -> str:
        """Of a component, in a list of them."""
        return f"{list(self.component(column) or ())}"

    def place(self, column: int) -> str:
        """What to call the column in a sentence; nothing for a plain number."""
        return "" if self.component(column) is None else f"component {self.name(column)}"

    def keep_up(self) -> None:
        """Take in new runs, so that little is left to do at a deadline."""

    def shortlist(self) -> Sequence[int]:
        """The columns to weigh now. Any other is further from failing, or is ``left_out``."""
        return self.indices

    def left_out(self) -> Sequence[int]:
        """The components that have too few events to be judged alone."""
        return ()

    def unspoken_for(self, looks: Mapping[int, Look]) -> Sequence[int]:
        """The components that were not weighed, and do not pass just because those ``looks`` do."""
        return ()

    def optional(self, column: int) -> bool:
        """Whether a doubt about the column leaves it out, and so does not hold up a pass."""
        return False

    def only_fails(self, column: int) -> bool:
        """Whether a pass of the others says all that a pass of this one would."""
        return False

    def prominence(self, column: int) -> float:
        """Of the columns that fail, a finding names the most prominent."""
        return 0.0

    def looseness(self, column: int) -> float:
        """Of the columns that pass, a finding names the one in which it rules out least."""
        return float(self.component(column) is not None)


class Said(NamedTuple):
    """The words of a finding, its ``details``, and any of its figures that are not the usual."""

    message: str
    details: Mapping[str, Any] = {}
    figures: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Claim:
    """That a ``quantity`` lies in the ``accepted`` region, in each of its ``columns``.

    A value in that region does not fail, and one at or beyond the ends of ``rejected`` does not
    pass. The quantity is computed from the runs that the ``sources`` have at the time.
    """

    name: str
    sources: Sequence[Source]
    quantity: Callable[[int, Plan], Quantity]
    accepted: Interval
    rejected: Interval
    _: KW_ONLY
    words: "Callable[[Judgement], Said]"
    unit: str
    columns: Columns = field(default_factory=Columns)
    kind: str = ""  # which search for causes follows a fail
    strict: bool = False  # where the evidence allows both verdicts, it fails
    exact: bool = False  # its test assumes nothing, and so can pass early
    main: bool = False  # a report cannot pass without it, and few runs give it most of false_fail
    incidental: bool = False  # it only guards the others, and says nothing by passing alone
    stated: bool = False  # the user made it, so a report warns if it is skipped
    moot: Callable[[], str] = str  # why a pass would not show what its name says, if it would not
    counted_in: str = "calls"  # what advice calls its runs
    patience: float = float("inf")  # the runs that it may ask for while nothing speaks against it

    @property
    def count(self) -> int:
        """How many runs it has of every source."""
        return min(len(source.runs) for source in self.sources)
