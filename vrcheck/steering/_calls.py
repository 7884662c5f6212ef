"""Calling the code on chosen draws, within a budget, and safe from what such draws make it do."""

import contextlib
import ctypes
import math
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array
from vrcheck.steering._generator import Rewound, Runaway, Source, Steered
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._row import Row

#: The most numbers that one call may draw, which fill an eighth of ``_ROOM``.
MOST_NUMBERS = 2**24
_ROOM = 2**30  # bytes that the process may grow by, while it steers
#: A call is dropped at this many times the draws or the time of a usual one.
ALLOWANCE = 100
# CPU seconds on top of that. The first covers an import in a rare branch. Once a call has
# overrun, many more may, and the second keeps them cheap.
_PATIENCE, _SHORT_PATIENCE = 2.0, 0.02


class OutOfBudget(Exception):
    """The message names the limit."""


class Point(NamedTuple):
    """All that fixes a call: its normals, and the seed of any draws that are not steered."""

    z: Array
    seed: int


class Result(NamedTuple):
    """``values`` is None if the call was dropped. A ``fault`` completes "the code ..."."""

    point: Point
    values: Array | None
    fault: str = ""


@dataclass
class Spent:
    """What steering has cost, and what it may. ``deadline`` is by ``time.time``, as in a worker."""

    max_calls: float = math.inf
    deadline: float = math.inf
    calls: int = 0
    dropped: int = 0
    fault: str = ""  # of a whole run on ordinary draws, which needs no further proof
    unsteered: bool = False  # whether some call made draws that were not steered

    def reserve(self, calls: int) -> None:
        if self.calls + calls > self.max_calls:
            raise OutOfBudget("max_calls")
        if time.time() > self.deadline:
            raise OutOfBudget("max_seconds")


@dataclass
class Caller:
    """The subject at one size. ``first`` is a run of it, whose form every result must have."""

    subject: Subject
    first: Row
    spent: Spent
    seconds: float  # that a usual call takes at most
    most_numbers: int = MOST_NUMBERS
    with_error_bars: bool = True  # a few scores alone need not have one
    counts: set[int] = field(default_factory=set)  # of the normals that its finished calls took

    def __call__(self, point: Point, stretch: float, fresh: "np.random.Generator") -> Result:
        source = Source(point.z, stretch, fresh, self.most_numbers)
        # Seeding costs more than a cheap score does, so it waits until a call proves to need it.
        rng = _thread.spare or Steered(source, 0)
        rng.source, _thread.spare = source, None
        values, fault = self.on(rng)
        if rng.used_its_seed():
            self.spent.unsteered = True
            source = Source(source.z, stretch, fresh, self.most_numbers)
            values, fault = self.on(Steered(source, point.seed))
        else:
            _thread.spare = rng
        if values is not None and not fault:
            self.counts.add(source.used)
        return Result(Point(source.z[: source.used], point.seed), values, fault)

    def on(self, rng: "np.random.Generator") -> tuple[Array | None, str]:
        """The components of one result, or NaN in each that is at fault, and the fault."""
        self.spent.reserve(1)
        self.spent.calls += 1
        binding, given = self.subject.binding, {"rng": rng, "n": self.subject.n}
        named = {name: given[what] for name, what in binding.keywords}
        try:
            try:
                _thread.begin(ALLOWANCE * self.seconds)
                result = self.subject.estimator(*map(given.get, binding.positional), **named)
            finally:
                _thread.end()
            if getattr(rng.bit_generator, "rewound", False):
                raise Rewound
            return self._read(result)
        except (Runaway, MemoryError):
            _thread.end()  # it may have been that very call which was interrupted
            self.spent.dropped += 1
            return None, ""
        except Rewound:
            raise UsageError(
                f"{self.subject.name} cannot be steered: it copies its generator or sets its "
                "state, and steered draws would not come again. Keep the draws in an array, and "
                "use that twice."
            ) from None
        except (Exception, SystemExit) as error:
            fault = f"raises {type(error).__name__} ({show(str(error))})"
            return np.full(len(self.first.value), math.nan), fault

    def _read(self, result: Any) -> tuple[Array, str]:
        row = self.subject.row(result).in_order(self.first.labels)
        values = np.array(row.value).ravel()
        if len(values) != len(self.first.value):
            raise ValueError(f"a result of shape {np.shape(row.value)}")
        if row.usable():
            return values, ""
        bad = ~np.isfinite(values)
        if bad.any():
            return np.where(bad, math.nan, values), f"returns {values[bad][0]}"
        if not self.with_error_bars:
            return values, ""
        errors = np.ravel(row.error)
        bad = ~((errors >= 0) & (errors < math.inf))
        return np.where(bad, math.nan, values), f"returns an error bar of {errors[bad][0]}"


class _Thread(threading.local):
    """What each thread has of its own: when its call is to be ended, and an unused generator."""

    def __init__(self) -> None:
        self.limit, self.lock = [math.inf, _PATIENCE], threading.Lock()
        self.spare: Steered | None = None

    def begin(self, seconds: float) -> None:
        self.limit[0] = time.process_time() + seconds + self.limit[1]

    def end(self) -> None:
        with self.lock:
            self.limit[0] = math.inf

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Another thread raises Runaway in this one. That ends a loop which calls nothing, too."""
        limit, lock, done = self.limit, self.lock, threading.Event()
        thread, limit[1] = ctypes.c_ulong(threading.get_ident()), _PATIENCE

        def watch() -> None:
            while not done.wait(_SHORT_PATIENCE):
                with lock:
                    if time.process_time() > limit[0]:
                        limit[:] = time.process_time() + _PATIENCE, _SHORT_PATIENCE
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(
                            thread, ctypes.py_object(Runaway)
                        )

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()


_thread = _Thread()


@contextlib.contextmanager
def _little_room() -> Iterator[None]:
    """A huge array then raises MemoryError, where the system might have killed the process."""
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        yield
        return
    import resource

    import psutil

    before = resource.getrlimit(resource.RLIMIT_AS)
    limit = psutil.Process().memory_info().vms + _ROOM
    if before[0] == resource.RLIM_INFINITY or limit < before[0]:
        resource.setrlimit(resource.RLIMIT_AS, (limit, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@contextlib.contextmanager
def guarded(*, memory: bool = True) -> Iterator[None]:
    """Where steered calls are made. Warnings about draws that no run had are of no use."""
    room = _little_room() if memory else contextlib.nullcontext()
    quiet = warnings.catch_warnings(action="ignore")
    with quiet, np.errstate(all="ignore"), _thread.watched(), room:
        yield
