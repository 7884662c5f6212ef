"""Numbers and intervals, as a sentence gives them."""

import math
from collections.abc import Sequence

from vrcheck.evidence._normal import Measure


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


def rounded_up(count: float) -> str:
    """A rough count, to two digits."""
    unit = 10 ** max(len(str(int(count))) - 2, 0)
    return f"{math.ceil(count / unit) * unit:,}"


def digits_for(truth: float, step: float) -> int:
    """Enough significant digits to show a difference of ``step`` in a number near the truth."""
    if not 0 < step < abs(truth):
        return 4 if step else 12
    return min(math.ceil(math.log10(abs(truth)) - math.log10(step)) + 2, 17)


#: For each axis of an array, its name or "", and its labels or None.
_Labels = Sequence[tuple[str, Sequence[str] | None]] | None


def component_name(index: Sequence[int], labels: _Labels) -> str:
    if not labels or not any(name or texts for name, texts in labels):
        return f"component {list(index)}"
    return f"component {_indexed([slice(i, i + 1) for i in index], labels)}"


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


def counted(count: int, noun: str) -> str:
    """As "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def times(ratio: float) -> str:
    """As in "2.5 times as large". A ratio near 1 keeps its decimals."""
    return f"{ratio:.2f} times" if figure(ratio) == "1" else f"{figure(ratio)} times"


def capitalised(clause: str) -> str:
    return clause[:1].upper() + clause[1:]
