"""Experiments on one run, made again with its draws counted, reordered, mirrored or spliced.

A tape is a generator that records what is drawn from it, and another plays the recording back. The
experiments have no noise: a mean of independent scores obeys exact identities, and other code does
not.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._types import Array
from vrcheck.diagnosis._probes import Probes
from vrcheck.evidence._moments import noise
from vrcheck.subjects._subject import Subject

_MOST = 2**22  # numbers that a tape holds
_NOT_DRAWS = ("bit_generator", "spawn")
_REORDERS = ("permutation", "permuted", "shuffle", "bytes")


class Draw(NamedTuple):
    """One call of a method of the generator."""

    method: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    result: Any

    def law(self) -> tuple[Any, ...]:
        """What tells its distribution. A parameter that is an array counts by its shape."""
        given = (*self.arguments, *self.keywords.values())
        plain = (np.shape(each) if isinstance(each, np.ndarray) else repr(each) for each in given)
        return self.method, *plain


@dataclass
class Tape:
    """``whole`` is false if numbers were drawn in a way that cannot be played back."""

    draws: list[Draw] = field(default_factory=list)
    numbers: int = 0
    whole: bool = True

    def flat(self) -> NDArray[np.float64]:
        return np.concatenate([np.ravel(draw.result) for draw in self.draws], dtype=np.float64)

    def holding(self, numbers: NDArray[np.float64]) -> "Tape":
        """The same calls, with these results."""
        draws, start = [], 0
        for draw in self.draws:
            old = draw.result
            if isinstance(old, np.ndarray):
                new = numbers[start : start + old.size].reshape(old.shape).astype(old.dtype)
            else:
                new = type(old)(numbers[start])
            draws.append(draw._replace(result=new))
            start += math.prod(np.shape(old))
        return Tape(draws, self.numbers)


class Derailed(Exception):
    """The code asked for other draws than the tape has."""


def _intercepted(
    inner: "np.random.Generator", answer: Callable[[str, tuple[Any, ...], dict[str, Any]], Any]
) -> "np.random.Generator":
    class Intercepted(np.random.Generator):
        def __getattribute__(self, name: str) -> Any:
            if name.startswith("_") or name in _NOT_DRAWS or not hasattr(inner, name):
                return getattr(inner, name)
            return lambda *arguments, **keywords: answer(name, arguments, keywords)

    return Intercepted(inner.bit_generator)


def record(inner: "np.random.Generator", run: Callable[[Any], Any]) -> tuple[Any, Tape]:
    """The result of ``run`` on a generator that draws as ``inner`` does, and what it drew."""
    tape, before = Tape(), inner.bit_generator.state

    def answer(method: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        result = getattr(inner, method)(*arguments, **keywords)
        numeric = np.asarray(result).dtype.kind in "fiub"
        tape.numbers += int(np.size(result))
        tape.whole &= numeric and tape.numbers <= _MOST and method not in _REORDERS
        tape.whole &= "out" not in keywords and keywords.get("replace", True)
        if tape.whole:
            kept = result.copy() if isinstance(result, np.ndarray) else result
            tape.draws.append(Draw(method, arguments, keywords, kept))
        return result

    result = run(_intercepted(inner, answer))
    # SciPy's engines spawn, and compiled code draws from the bit generator itself.
    spawned = getattr(inner.bit_generator.seed_seq, "n_children_spawned", 0)
    tape.whole &= not spawned and bool(tape.numbers or inner.bit_generator.state == before)
    return result, tape


def play(tape: Tape, run: Callable[[Any], Any]) -> Any:
    """The result of ``run`` on a generator that gives the tape's numbers."""
    inner, left = np.random.default_rng(0), iter(tape.draws)
    before = inner.bit_generator.state

    def answer(method: str, *_: object) -> Any:
        draw = next(left, None)
        if draw is None or draw.method != method:
            raise Derailed
        return draw.result.copy() if isinstance(draw.result, np.ndarray) else draw.result

    result = run(_intercepted(inner, answer))
    if next(left, None) is not None or inner.bit_generator.state != before:
        raise Derailed
    return result


_FEW = 16  # numbers outside the scores, such as a chain's start, that leave a layout plain


class Layout(NamedTuple):
    """``places`` has a row for each score: where its numbers lie on the flattened tape.

    ``shared`` numbers belong to no one score. ``laws`` counts the distributions among the scores.
    """

    places: NDArray[np.intp]
    shared: int = 0
    laws: int = 1


def layout(tape: Tape, scores: int) -> Layout | None:
    """If the tape plainly holds that many scores: in arrays, in turns of a loop, or in blocks."""
    if not tape.whole or scores < 4 or tape.numbers < scores:
        return None
    return _in_arrays(tape, scores) or _in_turns(tape, scores) or _in_blocks(tape, scores)


def _in_arrays(tape: Tape, scores: int) -> Layout | None:
    columns, start = [], 0
    for draw in tape.draws:
        shape = np.shape(draw.result)
        if shape.count(scores) == 1:
            places = np.arange(start, start + math.prod(shape)).reshape(shape)
            columns.append(np.moveaxis(places, shape.index(scores), 0).reshape(scores, -1))
        start += math.prod(shape)
    shared = tape.numbers - sum(column.size for column in columns)
    return Layout(np.hstack(columns), shared) if columns and shared <= _FEW else None


def _in_turns(tape: Tape, scores: int) -> Layout | None:
    period, first = divmod(len(tape.draws), scores)
    shared = sum(np.size(draw.result) for draw in tape.draws[:first])
    if not period or shared > _FEW:
        return None
    kinds = [(draw.law(), np.shape(draw.result)) for draw in tape.draws[first:]]
    if kinds != kinds[:period] * scores or any(map(_has_array_parameter, tape.draws[first:])):
        return None
    return Layout(np.arange(shared, tape.numbers).reshape(scores, -1), shared)


def _in_blocks(tape: Tape, scores: int) -> Layout | None:
    shapes = [np.shape(draw.result) for draw in tape.draws]
    if () in shapes or any(map(_has_array_parameter, tape.draws)):
        return None
    stacked = sum(shape[0] for shape in shapes) == scores and len({s[1:] for s in shapes}) == 1
    if tape.numbers != scores and not stacked:
        return None
    laws = len({(draw.method, *_parameters(draw)) for draw in tape.draws})
    return Layout(np.arange(tape.numbers).reshape(scores, -1), laws=laws)


def _has_array_parameter(draw: Draw) -> bool:
    return any(isinstance(each, np.ndarray) for each in (*draw.arguments, *draw.keywords.values()))


def _parameters(draw: Draw) -> list[str]:
    """Without the size, which the last block may have of its own."""
    shape = np.shape(draw.result)
    given = [*draw.arguments, *draw.keywords.values()]
    return [text for text in map(repr, given) if text not in (repr(shape), repr(shape[0]))]


_T = TypeVar("_T")
_SAME, _OTHER = 1e-5, 1e-3  # SDs of a run: a change below the first is none, above the second real
_TRIES = 32  # scores, to find three that differ


class Replays:
    """``pick`` takes one quantity from rows of estimates, and ``sd`` is its spread.

    Each answer is None where the code takes no generator, or the experiment cannot tell.
    """

    def __init__(self, probes: Probes, pick: Callable[[Array], Array], sd: float) -> None:
        self._probes, self._pick, self._sd = probes, pick, sd
        self._n = probes.subject.n if probes.subject else 0

    def _call(
        self,
        run: int,
        drive: Callable[[Any, Callable[[Any], float]], _T],
        part: str = "value",
        subject: Subject | None = None,
    ) -> _T | None:
        subject = subject or self._probes.subject
        if not (subject and subject.takes("rng") and self._probes.spend()):
            return None
        positional, named = next(subject.calls(run, run + 1))
        (own,) = (a for a in (*positional, *named.values()) if isinstance(a, np.random.Generator))

        def estimate(rng: Any) -> float:
            result = subject.estimator(
                *(rng if each is own else each for each in positional),
                **{name: rng if each is own else each for name, each in named.items()},
            )
            return float(self._pick(np.reshape(getattr(subject.row(result), part), (1, -1)))[0])

        try:
            with warnings.catch_warnings(action="ignore"):
                return drive(own, estimate)
        except (Exception, SystemExit):  # the code need not work on draws that are not its own
            return None

    def _play(self, tape: Tape, part: str = "value") -> float:
        with self._probes.watchdog():
            value = self._call(0, lambda _, estimate: play(tape, estimate), part)
        return math.nan if value is None else float(value)

    @cached_property
    def _first(self) -> tuple[float, Tape] | None:
        return self._call(0, record)

    @cached_property
    def _faithful(self) -> tuple[float, Tape] | None:
        """The recording, if it gives its result again."""
        found = self._first
        if found is None or not found[1].whole or not found[1].draws:
            return None
        return (
            found if self._changed(self._play(found[1].holding(found[1].flat()))) is False else None
        )

    def _another(self, run: int) -> tuple[float, Tape] | None:
        """The recording of that run, if it can be spliced with the first."""
        found = self._call(run, record)
        return found if found and found[1].whole and found[1].numbers == self.numbers else None

    def _changed(self, value: float) -> bool | None:
        assert self._first is not None
        size, change = abs(self._first[0]), abs(value - self._first[0])
        if change <= _SAME * self._sd + noise(size):
            return False
        return True if change > max(_OTHER * self._sd, 1e-6 * size) else None

    @property
    def numbers(self) -> int | None:
        """How many numbers the run drew from the generator that it was given."""
        tape = self._first and self._first[1]
        return tape.numbers if tape and (tape.whole or tape.numbers) else None

    def numbers_at(self, n: int) -> int | None:
        """The same at another size."""
        subject = self._probes.subject
        if subject is None or not self.numbers:
            return None
        with self._probes.watchdog():
            found = self._call(0, record, subject=subject.at(n))
        return found[1].numbers if found and found[1].whole else None

    def layout(self, scores: int) -> Layout | None:
        return self._faithful and layout(self._faithful[1], scores)

    @cached_property
    def order_matters(self) -> bool | None:
        """Whether the estimate changes when the draws of its n scores change places."""
        scores = self.layout(self._n)
        if scores is None or self._faithful is None:
            return None
        if scores.laws > 1:
            return True
        tape, answers = self._faithful[1], []
        for trial in range(3):
            numbers = tape.flat()
            order = np.random.default_rng(trial).permutation(self._n)
            numbers[scores.places] = numbers[scores.places[order]]
            answers.append(self._changed(self._play(tape.holding(numbers))))
            if answers[-1]:
                return True
        return None if None in answers or scores.shared else False

    @cached_property
    def mirror_matters(self) -> bool | None:
        """Whether the estimate changes when u becomes 1 - u, and z becomes -z."""
        if self._faithful is None:
            return None
        tape = self._faithful[1]
        try:
            draws = [d._replace(result=_twice_the_centre(d) - d.result) for d in tape.draws]
        except KeyError:
            return None
        return self._changed(self._play(Tape(draws, tape.numbers)))

    @cached_property
    def _crossed(self) -> Array | None:
        """The estimates of two runs, and of the two that have half of the scores of each."""
        scores = self.layout(self._n)
        second = self._another(1) if scores and not scores.shared else None
        if scores is None or second is None or self._faithful is None:
            return None
        (value, tape), half = self._faithful, scores.places[: self._n // 2]
        one, two = tape.flat(), second[1].flat()
        one[half], two[half] = two[half], one[half]
        values = np.array([value, second[0], *(self._play(tape.holding(x)) for x in (one, two))])
        return values if np.isfinite(values).all() and len(set(values)) == len(values) else None

    def is_mean(self, transform: Callable[[Array], Array] = np.asarray) -> bool | None:
        """Whether that transform of the estimate is a sum of one term for each score."""
        if self._crossed is None:
            return None
        values = transform(self._crossed)
        left, size = abs(values[:2].sum() - values[2:].sum()), float(np.abs(values).max())
        if left <= 1e-9 * np.ptp(values) + noise(size):
            return True
        return False if left > 1e-6 * size or not math.isfinite(left) else None

    def scores_counted(self) -> float | None:
        """The k for which the error bar is the SD of k scores over √k, and the estimate their mean.

        Then (k - 1) bar² + estimate² is the mean square of the scores, to which draws that are far
        apart add separately. Two trials must give the same k, or five nearly the same, as a long
        memory allows. For a weighted mean, two are that near by chance about 3 times in 100.
        """
        first = self._counted_with(1)
        if first is None:
            return None
        for run in range(2, 6):
            other = self._counted_with(run)
            if other is None or not math.isclose(first, other, rel_tol=0.05):
                return None
            if math.isclose(first, other, rel_tol=1e-6):
                break
        return first

    def _counted_with(self, run: int) -> float | None:
        scores = self.layout(self._n)
        other = self._another(run) if scores else None
        if scores is None or other is None or self._faithful is None:
            return None
        tape, eighth = self._faithful[1], max(self._n // 8, 1)
        # The first part lies beyond a usual burn-in.
        early, late = scores.places[self._n // 2 - eighth : self._n // 2], scores.places[-eighth:]
        joint = np.zeros(2)
        for sign, parts in (1, []), (-1, [early]), (-1, [late]), (1, [early, late]):
            numbers = tape.flat()
            for part in parts:
                numbers[part] = other[1].flat()[part]
            spliced = tape.holding(numbers)
            joint += sign * np.square([self._play(spliced), self._play(spliced, "error")])
        count = float(1 - joint[0] / joint[1])
        return count if 1.9 < count < 1.1 * scores.places.size else None

    def bar_ratios(self) -> list[tuple[float, float]]:
        """For a plain mean: its estimate, and its error bar over the right one, on two tapes.

        Each tape has two scores, over and over, so the right error bar is known exactly.
        """
        scores, found = self.layout(self._n), []
        if scores is None or self._faithful is None or not self.is_mean():
            return []
        tape, n = self._faithful[1], self._n

        def of(first: int, second: int) -> Tape:
            numbers = tape.flat()
            numbers[scores.places] = numbers[scores.places[np.repeat([first, second], halves)]]
            return tape.holding(numbers)

        halves = n // 2, n - n // 2
        distinct: dict[float, int] = {}
        for score in range(min(n, _TRIES)):
            if len(distinct) < 3:
                distinct.setdefault(self._play(of(score, score)), score)
        (alone, first), *others = distinct.items()
        for _, second in others:
            mean, bar = (self._play(of(first, second), part) for part in ("value", "error"))
            right = abs(alone - mean) * math.sqrt(halves[0] / halves[1] / (n - 1))
            if right > _OTHER * self._sd and math.isfinite(bar):
                found.append((mean, bar / right))
        return found


def _twice_the_centre(draw: Draw) -> Any:
    given = dict(zip(("first", "second"), draw.arguments, strict=False)) | draw.keywords
    first = given.get("first", given.get("low", given.get("loc", 0.0)))
    if draw.method == "uniform":
        return np.add(first, given.get("second", given.get("high", 1.0)))
    if draw.method == "normal":
        return np.multiply(2, first)
    return {"random": 1.0, "standard_normal": 0.0}[draw.method]
