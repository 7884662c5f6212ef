"""Numbers and intervals, as a sentence gives them."""

import math

from vrcheck.evidence._intervals import Measure


def figure(value: float, digits: int = 3) -> str:
    """A number for a sentence."""
    if 1000 <= abs(value) < 1e7 and digits < 5:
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
