"""Judging claims on single scores, where each call returns many that are independent.

A claim that counted calls would need a thousand of them, which the finest level of a multilevel
sampler cannot afford.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.checks._runner import Runner
from vrcheck.engine import Claim, Options
from vrcheck.report import Cause, Finding
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._stream import Stream

_MOST_SCORES = 2**21


class Pooled(Stream):
    """A stream with a run for each score. The calls behind it have shape (size, columns).

    They are made by ``streams``, within the budget of their ``runner``.
    """

    def __init__(self, runner: Runner, streams: Sequence[Stream], size: int) -> None:
        super().__init__(streams[0].subject, workers=1, journal=None)
        self._runner, self._streams, self._size = runner, streams, size
        self.n = None
        self._gather()

    def grow(self, count: int, **_: Any) -> None:
        if count > len(self.runs):
            count = max(count, len(self.runs) * 6 // 5)  # each look weighs every score again
            self._runner.grow(dict.fromkeys(self._streams, math.ceil(count / self._size)))
            self._gather()

    def _gather(self) -> None:
        calls = min(len(stream.runs) for stream in self._streams)
        parts = [s.runs.values[:calls].reshape(calls * self._size, -1) for s in self._streams]
        self.runs = Runs.from_arrays(np.hstack(parts), None)

    def judge(self, options: Options, *claims: Claim, **causes: Cause) -> list[Finding]:
        """At the rates and the tolerance of ``options``."""
        most = max(_MOST_SCORES, 2 * self._size)
        by_score = Runner("", replace(options, max_calls=most, max_seconds=None))
        by_score.streams.append(self)
        return by_score.judge(*(replace(each, counted_in="scores") for each in claims), **causes)
