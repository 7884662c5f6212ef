"""The loop that every check of running code shares: make runs until the claims are decided."""

import bisect
import contextlib
import math
from collections.abc import Iterator, Mapping
from time import perf_counter
from typing import Self

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.engine._claim import Claim
from vrcheck.engine._options import Options
from vrcheck.engine._trial import Ending, Judgement, Trial
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._seeds import MAX_RUNS, Role
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Subject
from vrcheck.subjects._workers import count_workers

_PROGRESS_EVERY = 0.1  # seconds


class Experiment:
    """Streams of runs under one budget. As a context manager, it ends their processes.

    How many runs come next depends on the earlier runs alone, so a report does not depend on the
    workers or on a resume.
    """

    def __init__(self, options: Options, *, journal: Journal | None = None) -> None:
        if options.max_calls > MAX_RUNS:
            raise UsageError(f"max_calls={options.max_calls} must be at most {MAX_RUNS}.")
        self.options = options
        self.ending = Ending.DECIDED
        self._journal = journal
        self.streams: list[Stream] = []
        self._trials: list[Trial] = []
        self._workers = count_workers(options.jobs)
        self._session = _session.current()
        self._calls = 0
        self._next_progress = began = perf_counter()
        self._deadline = began + (options.max_seconds or math.inf)
        self._out_of_time = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for stream in self.streams:
            stream.subject.close()
        if self._journal is not None:
            self._journal.close()

    @property
    def calls(self) -> int:
        return sum(len(stream.runs) for stream in self.streams)

    def stream(
        self, estimator: Estimator, n: int, role: int = Role.ESTIMATOR, *, name: str = "estimator"
    ) -> Stream:
        """A new stream, with no runs yet. ``name`` is the argument's, for an error."""
        function, size = arguments.function(name, estimator), arguments.integer("n", n)
        subject = Subject(function, n=size, seed=self.options.seed, stream=role)
        self.streams.append(Stream(subject, workers=self._workers, journal=self._journal))
        return self.streams[-1]

    def begin(self, *streams: Stream, more: bool = True) -> None:
        """Make the first run of each, which shows its shape and whether it has an error bar."""
        if len(streams) > self.options.max_calls:
            raise UsageError(
                f"max_calls={self.options.max_calls} must be at least {len(streams)} here."
            )
        for stream in streams:
            stream.refuse_changed_code()
            stream.grow(1, limit=self.options.max_calls * more, go_on=self._go_on)
            if stream.runs.shape != streams[0].runs.shape:
                first, other = streams[0], stream
                raise UsageError(
                    f"{first.subject.name} returns shape {first.runs.shape}, and "
                    f"{other.subject.name} returns shape {other.runs.shape}. They must match."
                )

    def grow(self, targets: Mapping[Stream, int], *, more: bool = False) -> bool:
        """Bring streams to those counts, as far as the budget goes. False once it has ended.

        If ``more`` runs may follow, workers may run ahead.
        """
        if self.ending is not Ending.DECIDED:
            return False
        left = self.options.max_calls - self.calls

        def cost(level: int) -> int:
            return sum(max(min(count, level) - len(s.runs), 0) for s, count in targets.items())

        top = max(targets.values())
        top = top if cost(top) <= left else bisect.bisect_right(range(top), left, key=cost) - 1
        with self._interruptible():
            self._grow_to(targets, top, self.options.max_calls if more else 0)
        if any(stream.broken for stream in self.streams):
            self.ending = Ending.BROKEN
        elif self.ending is Ending.DECIDED and cost(max(targets.values())):
            self.ending = Ending.BUDGET
        return self.ending is Ending.DECIDED

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            if not self._session.reports_interrupts:
                raise
            self.ending = Ending.INTERRUPTED

    def _grow_to(self, targets: Mapping[Stream, int], top: int, limit: int) -> None:
        # Several streams keep abreast, so that whatever stops them leaves runs to compare.
        level = min(len(stream.runs) for stream in targets)
        while level < top:
            level = top if len(targets) == 1 else min(top, 2 * level + 2)
            for stream, count in targets.items():
                if self._out_of_time or any(other.broken for other in self.streams):
                    return
                stream.grow(min(count, level), limit=limit, go_on=self._go_on)

    def _go_on(self) -> bool:
        self._calls += 1
        now = perf_counter()
        if now >= self._next_progress:
            self._next_progress = min(now + _PROGRESS_EVERY, self._deadline)
            self._out_of_time = now >= self._deadline
            undecided = [trial.claim.name for trial in self._trials if self._next_look(trial)]
            self._session.progress(self._calls, self.options.max_calls, undecided)
        return not self._out_of_time

    def probe(self, stream: Stream, count: int) -> None:
        """Spend what is left of the budget on a diagnosis. It has no say in the verdict."""
        if self.ending is Ending.DECIDED:
            try:
                self.grow({stream: count})
            finally:
                self.ending, stream.broken = Ending.DECIDED, False

    def decide(self, *claims: Claim) -> list[Judgement[Claim]]:
        """Run until all pass, or one fails and the rest have had their chance, or the end."""
        self._trials = [Trial(claim, self.options, claims=len(claims)) for claim in claims]
        with self._interruptible():
            while (targets := self._targets()) and self.grow(targets, more=True):
                for trial in self._trials:
                    trial.look()
                if not self._targets():
                    self._look_again()
        if self.ending is not Ending.BROKEN:
            self._look_again()
        if self.ending is Ending.BUDGET and not any(map(self._next_look, self._trials)):
            self.ending = Ending.DECIDED
        return [trial.judgement(self.ending) for trial in self._trials]

    def _look_again(self) -> None:
        """A claim that passed early must still pass on the runs that other claims asked for."""
        for trial in self._trials:
            trial.look(again=True)

    def _next_look(self, trial: Trial) -> int:
        return trial.next_look(verdict_known=any(other.failed for other in self._trials))

    def _targets(self) -> dict[Stream, int]:
        targets: dict[Stream, int] = {}
        for trial in self._trials:
            count = self._next_look(trial)
            for source in trial.claim.sources if count else ():
                assert isinstance(source, Stream)
                targets[source] = max(targets.get(source, 0), count)
        return targets

    def notes(self) -> list[str]:
        """Why the runs ended, unless the claims were decided."""
        limit = "time limit (max_seconds)" if self._out_of_time else "budget of calls (max_calls)"
        endings = {Ending.BUDGET: f"The {limit} ran out.", Ending.INTERRUPTED: "Interrupted."}
        return [endings[self.ending]] if self.ending in endings else []
