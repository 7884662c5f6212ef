"""Whether workers make the runs that this process would. They do not share its global state."""

from collections.abc import Sequence

import numpy as np

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.subjects._resuming import MOST_CALLS, most_telling, same, shown
from vrcheck.subjects._subject import Failure, Outcome, Subject
from vrcheck.subjects.functions._row import Row

#: Of the range of four runs. Sums that more threads make in another order differ by far less.
NEGLIGIBLE = 1e-3


class SameRuns:
    """It makes the most unusual run of a wave again here.

    One is enough where runs have no ties. A count can match by chance, so later waves follow.
    """

    def __init__(self, subject: Subject, *, remote: bool) -> None:
        self._subject, self._remote = subject, remote
        self._calls_left = MOST_CALLS

    def check(self, start: int, wave: Sequence[Outcome]) -> None:
        if not self._calls_left:
            return
        outcomes = [outcome for outcome, _ in wave]
        rows = [outcome for outcome in outcomes if isinstance(outcome, Row)]
        if len(rows) < len(outcomes):
            index = next(i for i, each in enumerate(outcomes) if isinstance(each, Failure))
            untied = True
        else:
            (index, *_), untied = most_telling(rows)
        self._calls_left = 0 if untied else self._calls_left - 1
        run, there = start + index, outcomes[index]
        here = self._make(run)
        if _alike(here, there):
            return
        # A cluster may have what the code needs and this machine lacks, such as a GPU.
        cannot_tell = self._remote and isinstance(here, Failure)
        if cannot_tell or not _alike(here, self._make(run)):  # that is the seeding finding's
            self._calls_left = 0
        elif not self._negligible(run, here, there):
            raise UsageError(
                f"{self._subject.label(run)} {_said(here)} in this process, and in a worker it "
                f"{_said(there).rstrip('.')}.\nSo it depends on something that workers do not "
                "share, such as a library's global setting that was made in a script, a notebook "
                "or a fixture. Make that setting inside the estimator, or use "
                f"{_session.current().keyword('jobs', 1)}{' and no cluster' * self._remote}."
            )

    def _make(self, run: int) -> Row | Failure:
        return next(self._subject.outcomes(run, run + 1))[0]

    def _negligible(self, run: int, here: Row | Failure, there: Row | Failure) -> bool:
        if isinstance(here, Failure) or isinstance(there, Failure):
            return False
        if here.epsilon != there.epsilon or _numbers(here).shape != _numbers(there).shape:
            return False
        self._calls_left = 0
        ours, others = _numbers(here), (self._make(run + step) for step in (1, 2, 3))
        near = [ours, *(_numbers(row) for row in others if isinstance(row, Row))]
        with np.errstate(all="ignore"):
            margin = NEGLIGIBLE * np.ptp([row for row in near if row.shape == ours.shape], axis=0)
            # A component may be round-off alone, of numbers as large as the others.
            margin += 4 * here.epsilon * np.abs(ours[np.isfinite(ours)]).max(initial=0)
            close = np.isclose(ours, _numbers(there), rtol=1e-9, atol=0, equal_nan=True)
            return bool(np.all(close | (np.abs(ours - _numbers(there)) <= margin)))


def _alike(one: Row | Failure, other: Row | Failure) -> bool:
    if isinstance(one, Failure) or isinstance(other, Failure):
        return type(one) is type(other)
    try:
        return one.epsilon == other.epsilon and same(_ordered(one, other), other)
    except ValueError:
        return False


def _ordered(row: Row, like: Row) -> Row:
    """Keys that come from a set have another order in each process."""
    return row.in_order(like.labels) if row.labels and like.labels else row


def _numbers(row: Row) -> Array:
    return np.array([part for part in row[:2] if part is not None], dtype=np.float64)


def _said(outcome: Row | Failure) -> str:
    return outcome.what if isinstance(outcome, Failure) else f"gave {shown(outcome)}"
