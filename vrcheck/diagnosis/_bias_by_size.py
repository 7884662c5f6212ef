"""Causes of a bias that show in how it changes with n."""

import numpy as np

from vrcheck.diagnosis._bias_causes import (
    ACCUMULATED_ROUND_OFF,
    DIFFERENT_MEANS,
    PERSISTENT_BIAS,
    ROUNDING,
    SMALL_SAMPLE_BIAS,
)
from vrcheck.diagnosis._bias_inquiry import FLAT, BiasInquiry
from vrcheck.diagnosis._inquiry import Causes
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.diagnosis.experiments import _scaling as scaling
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.report._phrasing import between, figure, listed


def by_size(case: BiasInquiry) -> Causes:
    """A persistent bias stays as n grows, a small-sample one falls, and round-off grows."""
    if not case.others:
        return ()
    points, (power, fits) = case.points, scaling.fall(case.points)
    _note_sizes(case)
    low, high = power.interval
    own = next(point for point in points if point.n == case.main.n)
    grows = max(abs(p.value) - DOUBT_Z * p.error for p in points[1:]) > 2 * abs(points[0].value)
    grows &= max(abs(p.value) for p in points[-2:]) > 0.9 * abs(own.value)
    if grows and (high < -FLAT or not fits):
        return _growing(case)
    if fits and low <= FLAT and high >= -FLAT:
        if high >= 1 or power.value > 0.3 or (case.waits_for_rare_runs() and high > 0.3):
            case.note("That cannot tell a bias that stays from one that falls.")
            return (RARE_RUNS,) if case.waits_for_rare_runs() else ()
        case.note(
            "So over these sizes, more samples do not help."
            if high < 0.25
            else "So it does not fall as 1/n."
        )
        return _staying(case)
    return _falling(case, power, fits, own)


def _falling(case: BiasInquiry, power: Measure, fits: bool, own: scaling.Point) -> Causes:
    (low, high), top = power.interval, case.points[-1]
    floor = scaling.floor(case.points)
    if floor and abs(floor.value) <= DOUBT_Z * floor.error + 0.05 * abs(own.value):
        floor = None
    if floor and not fits:
        case.note(f"One part falls as 1/n, and about {figure(floor.value, 2)} stays.")
        both = (*_staying(case), SMALL_SAMPLE_BIAS)
        return both if abs(floor.value) > abs(own.value) / 2 else both[::-1]
    smaller = abs(top.value) + top.error < abs(own.value) * (0.9 if fits else 0.5)
    if not ((low > FLAT or not fits) and (smaller or top is own)):
        return ()
    # What a missed tail leaves out falls more slowly than 1/n, and a missed event all at once.
    one_over_n = fits and power.holds(1) and low > 0.5
    if case.waits_for_rare_runs() and not (one_over_n and high < 1.5):
        return (RARE_RUNS,)
    law = f"as 1/n^{figure(power.value, 2)} {between(power)}" if fits and high < 3 else ""
    law = "as 1/n" if one_over_n else law
    case.note(f"So it falls {law}".strip() + ", and is no constant factor.")
    if floor:
        case.note(
            f"But a part that falls as 1/n, and {figure(floor.value, 2)} that stays, fit too."
        )
    return (case.if_consistent(SMALL_SAMPLE_BIAS),)


def _note_sizes(case: BiasInquiry) -> None:
    shares = {p.n: p.value / case.bias for p in case.points if p.n != case.main.n}
    what = "difference" if case.paired else "bias"
    sizes = [
        f"{figure(p.value, 2)}{f' ± {figure(p.error, 1)}' if p.error > 0.1 * abs(p.value) else ''}"
        f" at n={p.n:,}"
        for p in case.points
    ]
    case.note(
        f"In the estimate's units, the {what} is {listed(sizes)}.",
        bias_ratio_by_n=[[n, share] for n, share in shares.items()],
    )
    if (larger := shares.get(4 * case.main.n)) is not None:
        case.note("", bias_ratio_at_larger_n=larger)


def _growing(case: BiasInquiry) -> Causes:
    """Round-off loses terms at worst, so it cannot take a mean beyond twice its size."""
    size = max(abs(case.truth), abs(case.mean))
    if case.truth and max(abs(point.value) for point in case.points) > 1.01 * size:
        case.note("It grows beyond what round-off can do.")
        return ()
    if not _in_steps(max([case.main, *case.others], key=lambda rung: rung.n).values):
        case.note("It grows with n, but the runs show no sign of low precision.")
        return ()
    case.note("So it grows with n, and the runs lie on the steps of a low precision.")
    return (ACCUMULATED_ROUND_OFF,)


def _staying(case: BiasInquiry) -> Causes:
    if case.truth and abs(case.bias / case.truth) > 0.01:
        case.note(case.times(figure(1 + case.bias / case.truth, 4)) + ".")
        case.note_other_quantity()
    if case.paired:
        return (DIFFERENT_MEANS,)
    digits = case.rounded_to()
    if digits > 3:
        return (ROUNDING, PERSISTENT_BIAS)
    return (PERSISTENT_BIAS, *([ROUNDING] if digits else []))


def _in_steps(values: np.ndarray) -> bool:
    """Whether they tie, or differ by multiples of a step that a type of 24 bits or fewer has."""
    distinct = np.unique(values)
    if 2 * len(distinct) <= len(values) or np.all(values == values.astype(np.float32)):
        return True
    gaps = np.diff(distinct)
    for parts in range(1, int(min(gaps.min() / np.abs(distinct).max() * 2**25, 4096)) + 1):
        steps = gaps / gaps.min() * parts
        if np.allclose(steps, np.rint(steps), rtol=0, atol=0.02):
            return True
    return False
