"""Numbers and intervals, as a sentence gives them."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from vrcheck.base import _session
from vrcheck.evidence._moments import noise
from vrcheck.evidence._normal import Measure

_T = TypeVar("_T")
MOST_NAMED = 6  # things in a sentence


def figure(value: float, digits: int = 3) -> str:
    """A number for a sentence."""
    if min(10**digits - 0.5, 1000) <= abs(value) < 1e7 and digits < 5:
        return f"{value:,.0f}"
    return "infinite" if value == math.inf else f"{value + 0.0:.{digits}g}"


def between(measure: Measure) -> str:
    """An interval for a sentence, with as many digits as tell its ends apart."""
    low, high = measure.interval
    digits = next((d for d in (3, 4, 5) if figure(low, d) != figure(high, d)), 3)
    return f"({figure(low, digits)} to {figure(high, digits)})"


def outward(end: float, side: int = 1) -> float:
    """To two digits, rounded up (+1) or down (−1), so that a bound claims no more than is so."""
    if not end or not 1e-300 < abs(end) < 1e300:
        return end
    unit = 10.0 ** (math.floor(math.log10(abs(end))) - 1)
    return side * math.ceil(side * end / unit - 1e-6) * unit


def rough(count: float) -> int:
    """Rounded up to two digits."""
    unit = 10 ** max(len(str(int(count))) - 2, 0)
    return int(math.ceil(count / unit) * unit)


def rounded_up(count: float) -> str:
    return f"{rough(count):,}"


def option(name: str, value: object) -> str:
    """As the user would type it: in Python, or on the command line."""
    return _session.current().keyword(name, value)


def digits_apart(value: float, others: Iterable[float], least: int) -> int:
    """The fewest significant digits that tell the value from each other one."""
    unlike = [other for other in others if other != value]
    enough = (d for d in range(least, 17) if all(f"{value:.{d}g}" != f"{x:.{d}g}" for x in unlike))
    return next(enough, 17)


def digits_for(truth: float, step: float) -> int:
    """Enough significant digits to show a difference of ``step`` in a number near the truth."""
    if not 0 < step < abs(truth):
        return 4 if step else 12
    return min(math.ceil(math.log10(abs(truth)) - math.log10(step)) + 2, 17)


def to_its_error(value: float, error: float) -> str:
    """The value, down to the second digit of its error. An error of round-off says nothing."""
    if not noise(abs(value)) < error < math.inf:
        return f"{value:.12g}"
    digits = math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 2
    return f"{value:#.{max(digits, 2)}g}".replace(".e", "e").removesuffix(".")


def with_error(value: float, error: float) -> str:
    return f"{to_its_error(value, error)} ± {error:.2g}"


#: For each axis of an array, its name or "", and its labels or None.
_Labels = Sequence[tuple[str, Sequence[str] | None]] | None


def index_name(index: Sequence[int], labels: _Labels) -> str:
    if not labels or not any(name or texts for name, texts in labels):
        return f"{list(index)}"
    return _indexed([slice(i, i + 1) for i in index], labels)


def component_name(index: Sequence[int], labels: _Labels) -> str:
    return f"component {index_name(index, labels)}"


def region_name(box: Sequence[slice], shape: Sequence[int], labels: _Labels) -> str:
    if all(part.stop - part.start == size for part, size in zip(box, shape, strict=True)):
        return "the sum of all components"
    return f"the sum over {_indexed(box, labels or [('', None)] * len(box))}"


def _indexed(box: Sequence[slice], labels: Sequence[tuple[str, Sequence[str] | None]]) -> str:
    parts = []
    for part, (name, texts) in zip(box, labels, strict=True):
        first, last = part.start, part.stop - 1
        words = f"{texts[first]}" if texts else f"{first}"
        if last > first:
            words += f" to {texts[last]}" if texts else f":{part.stop}"
        parts.append(f"{name}={words}" if name else words)
    # The labels of a dict's components are their paths, which have their own brackets.
    return parts[0] if hasattr(labels[0][1], "leaves") else f"[{', '.join(parts)}]"


def listed(items: Sequence[str], joint: str = "and") -> str:
    """As "a, b and c"."""
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def first_few(things: Sequence[_T], name: Callable[[_T], str] = str) -> str:
    """As "a, b and 40 more"."""
    if len(things) <= MOST_NAMED:
        return listed([*map(name, things)])
    shown = things[: MOST_NAMED - 1]
    return listed([*map(name, shown), f"{len(things) - len(shown):,} more"])


def counted(count: int, noun: str) -> str:
    """As "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def times(ratio: float) -> str:
    """As in "2.5 times as large". A ratio near 1 keeps its decimals."""
    return f"{ratio:.2f} times" if figure(ratio) == "1" else f"{figure(ratio)} times"


def capitalised(clause: str) -> str:
    return clause[:1].upper() + clause[1:]
