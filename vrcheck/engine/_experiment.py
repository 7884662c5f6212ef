"""The loop that every check of running code shares: make runs until the claims are decided."""

import bisect
import contextlib
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from time import perf_counter
from typing import Self

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.engine._claim import CHUNK, Claim
from vrcheck.engine._options import CALLS, TIME, Budget, Options
from vrcheck.engine._trial import Ending, Judgement, Trial, trials
from vrcheck.report import Basis, Finding, Verdict
from vrcheck.report._finding import Message, Step
from vrcheck.subjects._per_component import Where
from vrcheck.subjects._resuming import MOST_CALLS
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._seeds import MAX_RUNS, Role
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Subject
from vrcheck.subjects._workers import Deserted, count_workers
from vrcheck.subjects.functions._labels import keys_listed, leaves_in
from vrcheck.subjects.functions._row import Row

Fits = Callable[[Row], bool]

_PROGRESS_EVERY = 0.1  # seconds
# _SPARES_A_CALL: test_round_off_follows_the_type_of_the_result
_SPARES_A_CALL = 25  # runs
_MOST_VALUES = 2**28  # that all streams together may hold, unless runs= asks for more: 2 GB
_FOR_WEIGHING, _A_COMPONENT = 0.1, 4e-6  # a share of max_seconds, and more seconds
_SLOW = 180  # seconds for a whole check


class Experiment:
    """Streams of runs under one budget. As a context manager, it ends their processes.

    How many runs come next depends on the earlier runs alone, so a report does not depend on the
    workers or on a resume.
    """

    def __init__(
        self,
        options: Options,
        *,
        journal: Journal | None = None,
        repeats: bool = False,
        where: Where | None = None,
        narrow: bool = False,
    ) -> None:
        """With ``repeats``, one call of a large enough ``runs`` is kept for making a run again.

        Runs are 0 outside ``where``. With ``narrow``, large ones may be kept in single precision.
        """
        if options.max_calls > MAX_RUNS:
            raise UsageError(f"max_calls={options.max_calls} must be at most {MAX_RUNS}.")
        self.options = options
        #: How many runs each stream gets at most; 0 if the evidence alone decides that.
        self.planned = options.runs - (repeats and options.runs >= _SPARES_A_CALL)
        self.ending = Ending.DECIDED
        self._journal, self._where, self._narrow = journal, where, narrow
        self.streams: list[Stream] = []
        self._trials: list[Trial] = []
        self._workers = count_workers(options.jobs)
        self._session = _session.current()
        self._budget, self._spared = Budget(options.max_calls, options.max_seconds), 0
        self._next_progress = perf_counter()
        self._deadline = self._last_look = self._budget.deadline
        #: The share of ``false_fail`` that the claims have.
        self.share = 1.0
        #: The calls that steering made, and those of them that ``max_calls`` does not count.
        self.steered = self.apart = 0
        self._out_of_time = self._out_of_room = self._deserted = self._whole = False
        self._held = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._held.enter_context(_session.seeds_up_to(self.options.max_seed))
        return self

    def __exit__(self, *error: object) -> None:
        for stream in self.streams:
            stream.subject.close()
        if self._journal is not None:
            self._journal.close()
        self._held.close()

    @property
    def calls(self) -> int:
        return sum(len(stream.runs) for stream in self.streams) + self._spared

    @property
    def seconds_left(self) -> float:
        return self._budget.seconds_left

    def count_steered(self, calls: int, within_calls: bool) -> None:
        self.steered += calls
        self._spared += calls * within_calls
        self.apart += calls * (not within_calls)

    @property
    def _limit(self) -> int:
        return min(self.planned or MAX_RUNS, self.options.max_calls)

    def stream(
        self, estimator: Estimator, n: int, role: int = Role.ESTIMATOR, *, name: str = "estimator"
    ) -> Stream:
        """A new stream, with no runs yet. ``name`` is the argument's, for an error."""
        function, size = arguments.function(name, estimator), arguments.integer("n", n)
        subject = Subject(function, n=size, seed=self.options.seed, stream=role)
        subject.whole = self._whole
        if subject.program is not None:
            self._held.enter_context(subject.program._inputs.held())
        stream = Stream(
            subject,
            workers=self._workers,
            journal=self._journal,
            where=self._where,
            deadline=self._last_look,
            new_code=all(other.subject.estimator is not function for other in self.streams),
        )
        stream.narrow = self._narrow
        self.streams.append(stream)
        return stream

    def begin(self, *streams: Stream, more: bool = True, whole: Fits | None = None) -> None:
        """Make the first run of each, which shows its shape and whether it has an error bar.

        A dict that may be one estimate is read as several results if all streams return the same
        ones, and ``whole`` says that those fit what the user gave.
        """
        if len(streams) > self.options.max_calls:
            raise UsageError(
                f"max_calls={self.options.max_calls} must be at least {len(streams)} here."
            )
        if whole is not None:
            self._read_whole_if(whole, streams, self._limit * more)
        for stream in streams:
            # Under ``runs`` calls are dear, so one saved run is made again.
            stream.refuse_changed_code(calls=1 if self.planned else MOST_CALLS)
            stream.like = None if stream is streams[0] else streams[0]
            stream.grow(1, limit=self._limit * more, go_on=self._go_on)
        if (width := streams[0].runs.values.shape[1]) > 1 and self.options.max_seconds:
            # Weighing an array takes time of its own, which has to fit within the limit too.
            share = min(_FOR_WEIGHING + _A_COMPONENT * width / self.options.max_seconds, 0.5)
            self._deadline = self._last_look - share * self.options.max_seconds
            self._next_progress = min(self._next_progress, self._deadline)
        if self.options.takes_runs and not self.planned:
            self._say_if_slow(streams)

    def _read_whole_if(self, fits: Fits, streams: Sequence[Stream], limit: int) -> None:
        keys = []
        for stream in streams:
            row = stream.peek(limit=limit)
            if row is None or not (leaves := leaves_in((row.whole or row).labels)):
                return
            keys.append({leaf.path for leaf in leaves})
            if keys[-1] != keys[0] or not fits(row):
                return
        self._whole = True
        for stream in streams:
            stream.subject.whole = True

    def _say_if_slow(self, streams: Sequence[Stream]) -> None:
        """A first run may be slow only because it compiles, so two more come before the warning."""
        calls = min(2 * self.options.plan(1).fewest_to_pass, self._limit // len(streams))

        def expected() -> float:
            each = sum(float(stream.runs.seconds.min()) for stream in streams)
            return min(calls * each / self._workers, self.options.max_seconds or math.inf)

        if expected() > _SLOW:
            first = sum(stream.runs.seconds[0] for stream in streams)
            if (
                first > _SLOW / 3 or self.grow(dict.fromkeys(streams, 3), more=True)
            ) and expected() > _SLOW:
                self._session.warn_slow(streams[0].subject.name, calls * len(streams), expected())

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
        if not self.planned and top > (room := self._room(targets)):
            top, self._out_of_room = room, True
        top = top if cost(top) <= left else bisect.bisect_right(range(top), left, key=cost) - 1
        with self._interruptible():
            self._grow_to(targets, top, self._limit * more)
        if any(stream.broken for stream in self.streams):
            self.ending = Ending.BROKEN
        elif self.ending is Ending.DECIDED and cost(max(targets.values())):
            self.ending = Ending.BUDGET
        return self.ending is Ending.DECIDED

    def _room(self, growing: Collection[Stream]) -> int:
        """How many runs these streams can each have, before the memory for runs is spent."""

        def width(stream: Stream) -> int:
            return int(stream.runs.values.shape[1]) * (1 + (stream.runs.errors is not None))

        others = sum(width(s) * len(s.runs) for s in self.streams if s not in growing)
        return max((_MOST_VALUES - others) // sum(map(width, growing)), 1)

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            if not self._session.reports_interrupts:
                raise
            self.ending = Ending.INTERRUPTED
        except Deserted:
            self._out_of_time = self._deserted = True

    def _grow_to(self, targets: Mapping[Stream, int], top: int, limit: int) -> None:
        # Several streams keep abreast, so that whatever stops them leaves runs to compare.
        level = min(len(stream.runs) for stream in targets)
        step = max(CHUNK // max(stream.runs.values.shape[1] for stream in targets), 1)
        while level < top:
            level = min(top, level + step, top if len(targets) == 1 else 2 * level + 2)
            for stream, count in targets.items():
                if self._out_of_time or any(other.broken for other in self.streams):
                    return
                stream.grow(min(count, level), limit=limit, go_on=self._go_on)
            # Large arrays are summed up as they come, so that little is left to do at a deadline.
            for trial in self._trials:
                if not any(other.broken for other in self.streams):
                    trial.claim.columns.keep_up()

    def _go_on(self) -> bool:
        self._budget.calls += 1
        now = perf_counter()
        if now >= self._next_progress:
            self._next_progress = min(now + _PROGRESS_EVERY, self._deadline)
            self._out_of_time = now >= self._deadline
            undecided = [trial.claim.name for trial in self._trials if self._next_look(trial)]
            budget = self.options.runs * len(
                {s.subject.stream for s in self.streams} - {Role.REPEATS}
            )
            self._session.progress(self._budget.calls, budget or self.options.max_calls, undecided)
        return not self._out_of_time

    @property
    def may_probe(self) -> bool:
        """Not under ``runs``: calls are dear, and workers may have made all that are left."""
        return self.ending is Ending.DECIDED and not self.planned

    def spare_call(self) -> bool:
        """Count one call that a diagnosis makes itself, if the budget has room for it."""
        room = self.may_probe and self.calls < self.options.max_calls and self._go_on()
        self._spared += room
        return room

    def probe(self, stream: Stream, count: int) -> None:
        """Spend what is left of the budget on a diagnosis. It has no say in the verdict."""
        if self.may_probe:
            try:
                self.grow({stream: count})
            finally:
                self.ending, stream.broken = Ending.DECIDED, False

    def decide(self, *claims: Claim) -> list[Judgement | None]:
        """Run until all pass, or one fails and the rest have had their chance, or the end."""
        self._trials = trials(claims, self.options.with_share(self.share), planned=self.planned)
        with self._interruptible():
            while (targets := self._targets()) and self.grow(targets, more=True):
                for trial in self._trials:
                    trial.look(until=self._last_look)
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
            trial.look(again=True, until=self._last_look)

    def _next_look(self, trial: Trial) -> int:
        """Where calls are dear, a fail that spoils all runs ends the check at once."""
        failed = [other.claim for other in self._trials if other.failed]
        if self.planned and any(claim.incidental for claim in failed):
            return 0
        return trial.next_look(verdict_known=bool(failed))

    def _targets(self) -> dict[Stream, int]:
        targets: dict[Stream, int] = {}
        for trial in self._trials:
            count = self._next_look(trial)
            for source in trial.claim.sources if count else ():
                if isinstance(source, Stream):  # any other has all its runs already
                    targets[source] = max(targets.get(source, 0), count)
        return targets

    def unjudged(self) -> list[Finding]:
        """A finding on the numbers that runs held beside their estimate, if there were any."""
        found: dict[str, bool] = {}
        for stream in self.streams:
            found |= {k: v and found.get(k, True) for k, v in stream.subject.left_out.items()}
        return [_left_out(found)] if found else []

    def notes(self) -> list[str]:
        """What steering took, and why the runs ended, unless the claims were decided."""
        limit = TIME if self._out_of_time else CALLS
        if self._out_of_room and not self._out_of_time:
            limit = "room for runs this large, 2 GB,"
        elif not self._out_of_time and any(len(s.runs) >= s.most for s in self.streams):
            limit = "supply of distinct seeds (max_seed)"
        endings = {
            Ending.BUDGET: f"The {limit} ran out."
            + (" The cluster had no worker left." if self._deserted else "")
            + (" Set runs= to judge fewer." if self._out_of_room else ""),
            Ending.INTERRUPTED: "Interrupted.",
        }
        steered = f"{self.steered:,} of the calls were for steering." * bool(self.steered)
        return [*filter(None, [steered, endings.get(self.ending)])]


def _left_out(found: Mapping[str, bool]) -> Finding:
    """``found`` says of each number whether it was free of NaN, which never passes."""
    nans = {name: None for name, sound in found.items() if not sound}
    message = Message(
        f"the code also returns {keys_listed(found, {})}, which no claim has judged.",
        f"There is a NaN in {keys_listed(nans, {})}." if nans else "",
        Step(
            "Return a dict of vrcheck.Estimate objects to have each one judged, or return only "
            "the estimate."
        ),
    )
    verdict = Verdict.INCONCLUSIVE if nans else Verdict.WARN
    return Finding("left_out", verdict, message, details={"names": [*found]}, basis=Basis.EXACT)
