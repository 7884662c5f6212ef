"""A generator that records what is drawn from it, and one that plays a recording back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
