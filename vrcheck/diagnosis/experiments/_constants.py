"""Well-known constants, and whether a ratio matches one more closely than chance would."""

import math
from typing import NamedTuple

from vrcheck.evidence._intervals import Measure

# From the likeliest to be lost to the least. A match competes with its own rank and those above.
_RANKS: list[dict[str, float]] = [
    {"2": 2, "100": 100, "1000": 1000},
    {"4": 4, "10": 10, "π": math.pi, "(2π)": math.tau, "(4π)": 2 * math.tau}
    | {"√(2π)": math.sqrt(math.tau)},
    {"√2": math.sqrt(2), "3": 3},
    {"5": 5, "6": 6, "8": 8, "e": math.e, "√π": math.sqrt(math.pi), "ln 10": math.log(10)},
]
_NEAR = math.log(4)
_ACCIDENT = 0.01  # the chance that a ratio of about this size lies as near something as well known
# So many ranks are often lost. Theirs are judged by the ratio's distance, if its whole interval
# would hold one with no more than that chance. The rest are judged by the whole interval.
_OFTEN_LOST, _LOOSE = 2, 0.05


class Match(NamedTuple):
    """At another n, the constant changes as n to the ``power``."""

    name: str
    value: float
    power: float = 0.0


def closest(ratio: Measure, n: int | None = None) -> Match | None:
    """The best-known constant within the ratio's interval, unless that may be an accident."""
    low, high = ratio.interval
    if not low * high > 0 or not math.isfinite(ratio.value):
        return None
    width, margin = abs(math.log(high / low)), 1e-9 * abs(ratio.value)
    tried = [Match("-1", -1)]
    if n and n > 1:
        tried += [Match("n", n, 1), Match("1/n", 1 / n, -1)]
    for place, rank in enumerate(_RANKS):
        tried += [Match(name, value) for name, value in rank.items()]
        tried += [Match(f"1/{name}", 1 / value) for name, value in rank.items()]
        for match in sorted(tried, key=lambda match: bool(match.power)):
            if low - margin <= match.value <= high + margin:
                shares = {other.value / ratio.value for other in tried}
                near = sum(share > 0 and abs(math.log(share)) < _NEAR - 0.1 for share in shares)
                density = near / (2 * _NEAR)
                if place < _OFTEN_LOST and width * density < _LOOSE:
                    width = min(width, 2 * abs(math.log(match.value / ratio.value)))
                return match if width * density < _ACCIDENT else None
    return None
