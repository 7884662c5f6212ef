"""Whether saved runs are those of the code as it is now."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from vrcheck.base._errors import InputError
from vrcheck.subjects._fingerprint import Change
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._row import Row

MOST_CALLS = 8
_CHANCE = 1e-6  # that a near-normal run of the same code is taken to be far from the saved ones


def refuse_other_code(
    subject: Subject,
    saved: Sequence[Row],
    change: Change | None,
    *,
    make: Callable[[int], Row],
    calls: int,
    source: str,
) -> int:
    """Raise unless the runs can be trusted, and return how many of the ``calls`` that took.

    A sure ``change`` is refused. Given a call, a run is always made again, to catch what a
    fingerprint cannot see, such as a data file, and to clear a doubtful change. Only runs without
    ties can clear one, since other code may well repeat a count. A run that differs costs one call
    more, even beyond ``calls``, to tell other code from code that does not repeat itself.
    """
    other = f"{source} was made by other code"
    if change is not None and change.setting:
        raise InputError(
            f"{source} was made with other settings: {change.what}. Resume with the same ones, or "
            "name another file."
        )
    if change is not None and change.sure:
        raise InputError(f"{other}: {change.what} has changed since. Name another file.")
    order, untied = most_telling(saved)
    made, repeated = 0, False
    for run in order[: min(calls, MOST_CALLS if change and subject.seeded and not untied else 1)]:
        now, made = make(run), made + 1
        if repeated := subject.seeded and same(now, saved[run]):
            continue
        if subject.seeded or _far_from(saved, now):
            again, made = make(run), made + 1
            # One that does not even repeat itself is left to the seeding finding.
            if same(now, again) or (_far_from(saved, now) and _far_from(saved, again)):
                raise InputError(
                    f"{other}: {subject.label(run)} gave {shown(saved[run])} then, and gives "
                    f"{shown(now)} now. Name another file."
                )
        break
    if change is not None and not (repeated and untied):
        raise InputError(
            f"{other}, it seems: {change.what} has changed since, and the runs of {subject.name} "
            "cannot show that this makes no difference. Undo that, or name another file."
        )
    return made


def most_telling(saved: Sequence[Row]) -> tuple[list[int], bool]:
    """The runs, the rarest and farthest first, and whether they are free of ties."""
    values = [row.value if isinstance(row.value, float) else row.value.sum() for row in saved]
    sums = np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)
    counts = Counter(sums.tolist())
    order = np.lexsort((-np.abs(sums - np.median(sums)), [counts[x] for x in sums.tolist()]))
    # A few runs have no ties by luck, so one must also have the digits of a continuous value.
    rich = len(sums) >= 30 or float(f"{sums[order[0]]:.5g}") != sums[order[0]]
    return order.tolist(), rich and len(counts) > 0.9 * len(sums)


def _far_from(saved: Sequence[Row], new: Row) -> bool:
    """Whether it is outside Student's prediction interval: the test for runs that never repeat."""
    from scipy.special import stdtrit

    if len(saved) < 2 or any(same(new, row) for row in saved):
        return False
    with np.errstate(all="ignore"):
        sums = np.array([np.sum(row.value) for row in saved])
        spread = sums.std(ddof=1) * np.sqrt(1 + 1 / len(sums))
        limit = -stdtrit(len(sums) - 1, _CHANCE / 2) * spread
        return bool(abs(np.sum(new.value) - sums.mean()) > limit)


def same(one: Row, other: Row) -> bool:
    """Equal but for the round-off by which two machines may differ."""
    if (one.error is None) != (other.error is None) or np.shape(one.value) != np.shape(other.value):
        return False
    rtol = 1e-9 if one.epsilon < 1e-9 else 4 * one.epsilon
    pairs = ((a, b) for a, b in zip(one[:2], other[:2], strict=True) if a is not None)
    return all(np.allclose(a, b, rtol=rtol, atol=0, equal_nan=True) for a, b in pairs)


def shown(row: Row) -> str:
    with np.printoptions(threshold=6):
        return " ± ".join(" ".join(str(part).split()) for part in row[:2] if part is not None)
