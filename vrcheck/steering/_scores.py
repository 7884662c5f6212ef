"""Whether code can be steered, and at what size: one score, if a run is a plain average of them."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array, Mask
from vrcheck.evidence._moments import noise
from vrcheck.report._finding import Step
from vrcheck.steering._calls import ALLOWANCE, MOST_NUMBERS, Caller, Point
from vrcheck.steering._generator import Runaway, Shape, Source, Steered
from vrcheck.subjects._subject import Subject

SMALLER_N = Step("Use a smaller n.")
_SIZES = 1, 2, 4, 8  # at which code may give one score: an error bar or a pair needs more than 1
_PILOT = 64  # calls on ordinary draws, for the centre and the usual cost
_SPLICED = 8  # of those, which are joined into a run
_SPARE_NUMBERS = 10_000  # that a rare branch may draw, however few the usual ones do
_MOST_IN_A_PARTICLE = 2**16  # numbers; the largest swarm of such particles takes 200 MB
_NUDGE = 0.01  # of an SD, in each draw: a search that needs smaller steps gets nowhere


class Unreachable(Exception):
    """Steering cannot judge this code as it is. Its sentences say why, and what to do."""


@dataclass(frozen=True)
class Scores:
    """The ``caller`` gives one score, and a run is the mean of ``count``, which may be 1.

    ``values`` has a row for each of the ordinary ``points``. ``whole`` makes a run.
    """

    caller: Caller
    whole: Caller
    count: float
    points: Sequence[Point]
    values: Array


def can_be_steered(subject: Subject) -> bool:
    """By its signature. Only calls can show that it draws from the generator that it takes."""
    return subject.takes("rng") and not subject.takes("seed")


def refuse_unsteerable(subject: Subject) -> None:
    if can_be_steered(subject):
        return
    if subject.program is not None:
        reason = "it is a program, which makes its own draws"
    else:
        reason = "it takes a seed" if subject.takes("seed") else "it takes no generator"
    raise UsageError(
        f"{subject.name} cannot be steered: {reason}. Steering needs a Python function that makes "
        "its draws with the numpy.random.Generator that it is given as rng."
    )


def fresh_point(fresh: "np.random.Generator") -> Point:
    return Point(np.empty(0), int(fresh.integers(2**63)))


def whole_runs(caller: Caller, fresh: "np.random.Generator") -> tuple[Caller, int]:
    """The caller with its time measured, and the numbers in a run. It refuses unsteerable code."""
    name, point, began = caller.subject.name, fresh_point(fresh), time.process_time()
    first = caller(point, 1.0, fresh)
    caller = replace(caller, seconds=time.process_time() - began)
    if first.values is None:
        raise Unreachable(
            f"one run draws more than the {MOST_NUMBERS:,} numbers that steering can hold.",
            SMALLER_N,
        )
    if not len(first.point.z):
        raise UsageError(
            f"{name} cannot be steered: it calls no method of rng that can be. It may use rng only "
            "for a seed, or hand it to compiled code or to an engine of scipy.stats.qmc."
        )
    again = caller(first.point, 1.0, fresh).values
    rounding = noise(1.0, caller.first.epsilon)
    if again is None or not np.allclose(again, first.values, rounding, 0, equal_nan=True):
        raise UsageError(
            f"{name} cannot be steered: the same draws from rng gave two results. Make every draw "
            "with rng, in one thread, and keep nothing between calls."
        )
    return caller, len(first.point.z)


def one_score(whole: Caller, chosen: Mask, fresh: "np.random.Generator") -> Scores | None:
    """At the smallest size that works, if a run is the mean of such calls."""
    n = whole.subject.n
    for size in (size for size in _SIZES if whole.subject.takes("n") and _SPLICED * size <= n):
        caller = replace(whole, subject=whole.subject.at(size), with_error_bars=False)
        scores = _pilot(caller, whole, n / size, chosen, fresh, every=True)
        if scores is not None and averages(scores, scores.points[:_SPLICED], chosen, fresh):
            return scores
    return None


def one_run(whole: Caller, numbers: int, chosen: Mask, fresh: "np.random.Generator") -> Scores:
    if numbers > _MOST_IN_A_PARTICLE:
        raise Unreachable(
            f"a run is no plain average of scores, so it is steered whole, and its {numbers:,} "
            f"draws are more than the {_MOST_IN_A_PARTICLE:,} that a search can hold.",
            SMALLER_N,
        )
    scores = _pilot(whole, whole, 1.0, chosen, fresh, every=False)
    if scores is None:
        raise Unreachable("no call on ordinary steered draws gave a finite result.")
    return scores


def _pilot(
    caller: Caller,
    whole: Caller,
    count: float,
    chosen: Mask,
    fresh: "np.random.Generator",
    *,
    every: bool,
) -> Scores | None:
    """None unless some calls give a finite result, or ``every`` one does."""
    points, values, began = [], [], time.process_time()
    for _ in range(_PILOT):
        result = caller(fresh_point(fresh), 1.0, fresh)
        if result.values is not None and np.isfinite(result.values[chosen]).all():
            points.append(result.point)
            values.append(result.values)
        elif every:
            return None
        else:
            caller.spent.fault = caller.spent.fault or result.fault
    if not points:
        return None
    most = _SPARE_NUMBERS + ALLOWANCE * max(len(point.z) for point in points)
    seconds = (time.process_time() - began) / _PILOT
    caller = replace(caller, seconds=seconds, most_numbers=min(most, MOST_NUMBERS), counts=set())
    return Scores(caller, whole, count, points, np.array(values))


class _Abreast(Source):
    """Each batch of normals holds the next batch of every score that still draws, side by side."""

    def __init__(self, scores: list[tuple[list[Array], int]], fresh: "np.random.Generator") -> None:
        super().__init__(np.empty(0), 1.0, fresh, MOST_NUMBERS)
        self._scores, self._turn = scores, 0

    def take(self, shape: Shape) -> Any:
        turn, self._turn = self._turn, self._turn + 1
        parts = [(batches[turn], times) for batches, times in self._scores if turn < len(batches)]
        if not shape or not parts or any(part.ndim != len(shape) for part, _ in parts):
            raise Runaway
        axis = int(np.argmax(np.not_equal(shape, parts[0][0].shape)))
        tiles = [np.tile(part, np.where(np.arange(len(shape)) == axis, k, 1)) for part, k in parts]
        if (joined := np.concatenate(tiles, axis)).shape != shape:
            raise Runaway
        return joined


def averages(
    scores: Scores, points: Sequence[Point], chosen: Mask, fresh: "np.random.Generator"
) -> bool:
    """Whether a run on those scores' draws gives their mean, or a fault if one of them does.

    The first score is there once, and the others fill the run. Its draws are laid out as a loop
    over scores would ask for them, and then as vectorised code would.
    """
    count, others = int(scores.count), len(points) - 1
    times = [1, *(len(range(i, count - 1, others)) for i in range(others))]
    batches, rows = [], []
    for point in points:
        source = Source(point.z, 1.0, fresh, MOST_NUMBERS)
        rows.append(scores.caller.on(Steered(source, point.seed))[0])
        ends = accumulate(math.prod(shape) for _, shape in source.takes)
        parts = zip(np.split(point.z, list(ends)), source.takes, strict=False)
        batches.append([part.reshape(shape) for part, (_, shape) in parts])
    if any(row is None for row in rows):
        return False
    values, shares = np.array(rows)[:, chosen], np.array(times) / count
    mean = shares @ values
    # Summing in another order loses a few last places, and no more.
    sizes = 16 * shares @ np.abs(values) + np.abs(values).max(axis=0)
    slack = noise(1.0, scores.caller.first.epsilon) * np.nan_to_num(sizes)
    n = count * scores.caller.subject.n
    caller = replace(scores.whole, subject=scores.whole.subject.at(n), with_error_bars=False)
    in_turn = np.concatenate([np.tile(p.z, k) for p, k in zip(points, times, strict=True)])
    abreast = _Abreast(list(zip(batches, times, strict=True)), fresh)
    for source in Source(in_turn, 1.0, fresh, len(in_turn)), abreast:
        run = caller.on(Steered(source, points[0].seed))[0]
        if run is not None and np.isclose(run[chosen], mean, 0, slack, equal_nan=True).all():
            return True
    return False


def follows_its_draws(scores: Scores, chosen: Mask, fresh: "np.random.Generator") -> bool:
    """False if a nudge to the draws often changes a score about as much as new draws do."""
    rounding = noise(1.0, scores.caller.first.epsilon) * np.abs(scores.values[:, chosen])
    apart = np.abs(scores.values - np.roll(scores.values, 1, axis=0))[:, chosen]
    differ, jumps = apart > rounding, np.zeros(apart.shape, bool)
    for i, point in enumerate(scores.points):
        z = point.z + _NUDGE * fresh.standard_normal(len(point.z))
        nudged = scores.caller(fresh_point(fresh)._replace(z=z), 1.0, fresh).values
        if nudged is not None:
            jumps[i] = differ[i] & (np.abs(nudged - scores.values[i])[chosen] > apart[i] / 2)
    # New draws would do so 7 times in 10. A few jumps come by chance, at the step of an indicator.
    return bool(np.all(jumps.sum(0) < np.maximum(0.4 * differ.sum(0), _PILOT / 8)))
