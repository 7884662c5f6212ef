"""A subject's runs, grown on demand: from a saved file, from workers, or made here."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from vrcheck.base._errors import InputError
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._subject import Outcome, Subject
from vrcheck.subjects._workers import Workers
from vrcheck.subjects.functions._row import Row


class Stream:
    """``runs`` holds just the runs that were asked for, however many are ready.

    So what a check sees does not depend on the workers, or on whether it was resumed. The stream
    ends at its first run with a NaN, an infinity or a negative error bar, which is ``broken``.
    """

    def __init__(self, subject: Subject, *, workers: int, journal: Journal | None) -> None:
        self.subject = subject
        self.n: int | None = subject.n
        self.runs = Runs.of([], [])
        self.broken = False
        self._journal = journal
        self._ready = deque(journal.saved(subject.stream) if journal else ())
        self._saved = len(self._ready)
        self._first: Row | None = None
        # Workers would each get a copy of a seedless estimator's own generator, and repeat it.
        shares_state = not subject.seeded and subject.program is None
        self._workers = Workers(subject, workers) if workers > 1 and not shares_state else None

    def grow(self, count: int, *, limit: int, go_on: Callable[[], bool]) -> None:
        """Reach ``count`` runs, while ``go_on()`` after each. Workers may run up to ``limit``."""
        if self.broken or count <= len(self.runs):
            return
        rows: list[Row] = []
        times: list[float] = []
        subject, journal = self.subject, self._journal
        try:
            for run, (outcome, seconds) in enumerate(self._outcomes(count, limit), len(self.runs)):
                row = subject.accept(run, outcome, self._first)
                if journal is not None and run >= self._saved:
                    journal.write(subject.stream, run, row, seconds)
                times.append(seconds)
                rows.append(row)
                if self._first is None or (row.labels and not self._first.labels):
                    self._first = row
                self.broken = not row.usable()
                if not go_on() or self.broken:
                    break
        finally:
            self.runs += Runs.of(rows, times[: len(rows)])

    def _outcomes(self, count: int, limit: int) -> Iterator[Outcome]:
        for run in range(len(self.runs), count):
            if not self._ready and self._workers is None:
                yield from self.subject.outcomes(run, count)
                return
            if not self._ready and self._workers is not None:
                self._ready.extend(self._workers.wave(run, count, max(limit, count)))
            yield self._ready.popleft()

    def refuse_changed_code(self) -> None:
        """Saved runs must not be mixed with those of an estimator that was edited since."""
        if self._journal is None or not self._saved or not self.subject.seeded:
            return
        saved = self._ready[0][0]
        assert isinstance(saved, Row)
        now = self._make_first()
        # One that does not even repeat itself is left to the seeding finding.
        if not _same(now, saved) and _same(now, self._make_first()):
            raise InputError(
                f"{self._journal.path} was made by other code: {self.subject.label(0)} gave "
                f"{saved.value} ± {saved.error} then, and gives {now.value} ± {now.error} now. "
                "Name another file."
            )

    def _make_first(self) -> Row:
        made = self._workers.wave(0, 1, 1) if self._workers else list(self.subject.outcomes(0, 1))
        return self.subject.accept(0, made[0][0], None)


def _same(one: Row, other: Row) -> bool:
    """Equal but for the round-off by which two machines may differ."""
    a, b = (
        np.array([row.value, row.value if row.error is None else row.error]) for row in (one, other)
    )
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)
