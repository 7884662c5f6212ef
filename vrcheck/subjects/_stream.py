"""A subject's runs, grown on demand: from a saved file, from workers, or made here."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._types import Mask
from vrcheck.subjects._per_component import Where
from vrcheck.subjects._resuming import MOST_CALLS, Fingerprint, refuse_other_code
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._seeds import Role, most_runs
from vrcheck.subjects._subject import Failure, Outcome, Subject
from vrcheck.subjects._workers import SameRuns, Workers
from vrcheck.subjects.functions._labels import one_lacks_keys
from vrcheck.subjects.functions._row import Row


class Stream:
    """``runs`` holds just the runs that were asked for, however many are ready.

    So what a check sees does not depend on the workers, or on whether it was resumed. The stream
    ends at its first run with a NaN, an infinity or a negative error bar, which is ``broken``.
    """

    def __init__(
        self,
        subject: Subject,
        *,
        workers: int,
        journal: Journal | None,
        where: Where | None = None,
        deadline: float = math.inf,
        new_code: bool = True,
    ) -> None:
        """Workers' runs are compared with local ones for ``new_code``, that of no other stream."""
        #: A stream whose runs these must match in shape, and follow in the order of their labels.
        self.like: Stream | None = None
        #: Whether large runs may be kept in single precision.
        self.narrow = False
        self._where = where
        self._mask: Mask | None = None
        self.subject = subject
        self.n: int | None = subject.n
        #: How many runs can have seeds of their own.
        self.most = most_runs(subject.stream, subject.max_seed if subject.takes("seed") else None)
        if not self.most:
            raise UsageError(
                f"max_seed={subject.max_seed} leaves too few seeds for so many settings."
            )
        self.runs = Runs.of([], [])
        self.broken = False
        self._journal = journal
        self._ready = deque(journal.saved(subject.stream) if journal else ())
        self._saved = len(self._ready)
        self._first: Row | None = None
        self._fingerprint: Fingerprint | None = None
        if journal is not None and subject.stream <= Role.BASELINE:  # the rest reuse their code
            self._fingerprint = Fingerprint.of(subject)
            journal.describe(subject.stream, self._fingerprint.record())
        # Workers would each get a copy of a seedless estimator's own generator, and repeat it.
        shares_state = not subject.seeded and subject.program is None
        self._workers: Workers[Row | Failure] | None = None
        self._same: SameRuns | None = None
        if workers > 1 and not shares_state:
            self._workers = Workers(subject, workers, deadline=deadline)
            if new_code and subject.program is None:  # a program shares no state with us
                self._same = SameRuns(subject, remote=self._workers.remote)

    def grow(self, count: int, *, limit: int, go_on: Callable[[], bool]) -> None:
        """Reach ``count`` runs, while ``go_on()`` after each. Workers may run up to ``limit``."""
        count, limit = min(count, self.most), min(limit, self.most)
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
                if self._first is None or (row.labels and not self._first.labels):
                    self._first = row
                row = self._chosen(self._matched(row))
                times.append(seconds)
                rows.append(row)
                self.broken = not row.usable()
                if not go_on() or self.broken:
                    break
        finally:
            more = Runs.of(rows, times[: len(rows)])
            rows.clear()  # a mesh's rows are not held twice while the store grows
            more = more if self._mask is None else replace(more, where=self._mask)
            self.runs = self.runs.extended(more.narrowed() if self.narrow else more, limit)

    def peek(self, *, limit: int) -> Row | None:
        """The first run as it was read, if it gave an estimate. It is kept for ``grow``."""
        if not self._ready:
            made = next(self._outcomes(1, min(limit, self.most)))
            self._ready.appendleft(made)
        return row if isinstance(row := self._ready[0][0], Row) else None

    def _matched(self, row: Row) -> Row:
        if self.like is None or not len(other := self.like.runs):
            return row
        theirs, own = self.like.subject.name, self.subject.name
        if keys := one_lacks_keys(row.labels, other.labels):
            raise UsageError(f"{own} returns {keys}, which {theirs} returns.")
        try:
            row = row.in_order(other.labels)
        except ValueError as difference:
            raise UsageError(f"{own} returns {difference}, which {theirs} returns.") from None
        if np.shape(row.value) != other.shape:
            raise UsageError(
                f"{theirs} returns shape {other.shape}, and {own} returns shape "
                f"{np.shape(row.value)}. They must match."
            )
        return row

    def _chosen(self, row: Row) -> Row:
        """Saved runs keep every component. A check sees 0 outside ``where``, even for a NaN."""
        if self._where is None:
            return row
        shape = np.shape(row.value)
        if self._mask is None:
            leader = None if self.like is None else self.like.runs.where
            self._mask = self._where.over(shape, row.labels) if leader is None else leader
        if not shape:
            return row
        mask = self._mask.reshape(shape)
        error = None if row.error is None else np.where(mask, row.error, 0.0)
        return row._replace(value=np.where(mask, row.value, 0.0), error=error)

    def _outcomes(self, count: int, limit: int) -> Iterator[Outcome]:
        for run in range(len(self.runs), count):
            if not self._ready:
                if self._workers is None:
                    yield from self.subject.outcomes(run, count)
                    return
                self._ready.extend(self._wave(run, count, max(limit, count)))
            yield self._ready.popleft()

    def _wave(self, start: int, wanted: int, limit: int) -> list[Outcome]:
        assert self._workers is not None
        outcomes = self._workers.wave(start, wanted, limit)
        if self._same is not None:
            self._same.check(start, outcomes)
        return outcomes

    def refuse_changed_code(self, *, calls: int = MOST_CALLS) -> int:
        """Saved runs must not be mixed with those of an estimator that was edited since.

        Call it before any run. It makes at most ``calls`` calls, and returns how many it made.
        """
        journal = self._journal
        if journal is None or not self._saved:
            return 0
        saved = [row for row, _ in journal.saved(self.subject.stream) if isinstance(row, Row)]
        now, then = self._fingerprint, journal.fingerprint(self.subject.stream)
        change = None
        if now is not None:
            change = now.change_since(then) if then else now.change_after(journal.written)

        def make(run: int) -> Row:
            span = run, run + 1
            made = self._wave(*span, run + 1) if self._workers else self.subject.outcomes(*span)
            return self.subject.accept(run, next(iter(made))[0], saved[0])

        source = str(journal.path)
        return refuse_other_code(self.subject, saved, change, make=make, calls=calls, source=source)
