"""The line that the default text gives to a pass: what these runs showed, in the user's units."""

import math
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Interval, Mask
from vrcheck.engine import Judgement
from vrcheck.report._finding import PASSED
from vrcheck.report._phrasing import figure


def _outward(end: float, side: int) -> float:
    """To two digits, rounded away from the middle so that the line claims no more than is so."""
    if not end or not 1e-300 < abs(end) < 1e300:
        return end
    unit = 10.0 ** (math.floor(math.log10(abs(end))) - 1)
    return side * math.ceil(side * end / unit - 1e-6) * unit


def _signed(number: float) -> str:
    return f"{'+' if number > 0 else ''}{figure(number, 2)}".replace("infinite", "inf")


def between_ends(ends: Interval, unit: str = "") -> str:
    low, high = _signed(_outward(ends[0], -1)), _signed(_outward(ends[1], 1))
    return f"within {low}{unit} and {high}{unit}"


def within(ends: Interval, level: float, whose: str) -> str:
    """As "within -0.3% and +0.4% of the truth". Near 0 a share would mislead, so it has units."""
    if not level or max(map(abs, ends)) > abs(level):
        return f"{between_ends(ends)} of {whose} ({figure(level)})"
    return (
        f"{between_ends((100 * ends[0] / abs(level), 100 * ends[1] / abs(level)), '%')} of {whose}"
    )


def of_components(
    ends: tuple[Array, Array], levels: Array, alone: Mask, chosen: int, place: Any, whose: str
) -> tuple[str, dict[str, Any]]:
    """How many were judged ``alone``, and the loosest of those. ``place`` names a component."""
    count, widths = int(alone.sum()), np.maximum(-ends[0], ends[1])
    words = [f"{count:,} of {chosen:,} components {'was' if count == 1 else 'were'} judged alone."]
    if others := len(levels) - chosen:
        words.append(f"A mask, in where= or in the truth, leaves out {others:,} more.")
    details: dict[str, Any] = {"judged_alone": count}

    def loosest(among: Mask, sizes: Array) -> tuple[str, str]:
        at = int(np.argmax(np.where(among, sizes, -1.0)))
        details.setdefault("bias_interval", own := (float(ends[0][at]), float(ends[1][at])))
        return place(at).removeprefix("component "), within(own, float(levels[at]), whose)

    near_zero = alone & (widths > np.abs(levels))
    if (relative := alone & ~near_zero & (levels != 0)).any():
        shares = widths / np.abs(levels)
        details["bias_share"] = float(shares[relative].max())
        words.append("The loosest, {}, is {}.".format(*loosest(relative, shares)))
        if relative.sum() > 2:
            half = _outward(100 * float(np.median(shares[relative])), 1)
            words.append(f"Half are within ±{figure(half, 2)}%.")
    if near_zero.any():
        which = f" of the {near_zero.sum():,} that are near 0" if relative.any() else ""
        words.append("The loosest{}, {}, is {}.".format(which, *loosest(near_zero, widths)))
    return " ".join(words), details


def span(j: Judgement) -> Interval:
    """From the least to the most that any column which passed may have."""
    ends = []
    for look, decision in j.weighed.values():
        measure = look.quantity.measure(look.near_normal, 1)
        if measure and decision.verdict in PASSED:
            low, high = look.evidence.rejected
            inside = look.supported and low <= measure.value <= high
            ends.append((measure.within((low, high)) if inside else measure).interval)
    lows, highs = zip(*ends or [(math.nan, math.nan)], strict=True)
    return min(lows), max(highs)


def in_each(j: Judgement, clause: str) -> str:
    """A sentence from a clause on the ``span``."""
    size = getattr(j.claim.columns, "chosen", len(j.claim.columns.indices))
    if size == 1:
        return f"{clause[0].upper()}{clause[1:]}."
    which = f"each of {size:,}" if not j.left_out else f"{size - len(j.left_out):,} of {size:,}"
    return f"In {which} components, {clause}."
