"""What a few point sets show without statistics. They come as an array of shape (sets, n, dim)."""

from functools import partial

import numpy as np

from vrcheck.base._types import Array
from vrcheck.diagnosis._no_variation import REPEATED_STREAMS
from vrcheck.diagnosis._point_sets import CELL_CENTRES, DROPPED_POINT, NOT_RANDOMISED
from vrcheck.diagnosis._seeding import UNSEEDED
from vrcheck.evidence._cube_regions import ROUND_OFF, empty_cells
from vrcheck.report import Basis, Chart, Finding, Series, Verdict, blame, skipped

_FEWEST_FOR_BALANCE = 16  # points; fewer can leave just one cell empty by chance
_DOTS = 1024

_randomised = partial(Finding, "randomised", basis=Basis.EXACT)

_balance = partial(Finding, "balance", basis=Basis.EXACT)


def randomised(sets: Array, *, again: Array) -> Finding:
    """``again`` was made with the same generator as the first set."""
    if not np.allclose(again, sets[0], rtol=0, atol=ROUND_OFF):
        message = "two generators in the same state gave different sets."
        return blame(_randomised(Verdict.FAIL, message), UNSEEDED)
    distinct = len({x[np.lexsort(x.T)].tobytes() for x in sets})
    if distinct >= len(sets) - 1:  # in single precision, one pair of small sets can tie by chance
        return _randomised(Verdict.PASS, "the set changes with the rng, and repeats.")
    which = "the same set" if distinct == 1 else f"only {distinct} different sets"
    message = f"{len(sets)} different generators gave {which} of points."
    centred = np.allclose(sets[0] * sets.shape[1] % 1, 0.5, atol=0.01)
    unvaried = NOT_RANDOMISED if distinct == 1 else REPEATED_STREAMS
    return blame(_randomised(Verdict.FAIL, message), CELL_CENTRES if centred else unvaried)


def balance(sets: Array) -> Finding:
    """Many good sets leave many cells empty. One that always leaves a few is a damaged net.

    That holds at a power of 2. At another n, the start of a sound sequence can look the same.
    """
    n = sets.shape[1]
    empty = np.array([empty_cells(x) for x in sets])
    if not empty.any():
        message = f"every axis has one point in each of its {n:,} cells."
        return _balance(Verdict.PASS, message)
    most, always = int(empty.max()), np.flatnonzero(empty.all(axis=0))
    is_net_size = n >= _FEWEST_FOR_BALANCE and n.bit_count() == 1
    if not (is_net_size and len(always) and most <= np.clip(n // 64, 1, 8)):
        return skipped("balance", f"these sets do not put one point in each of {n:,} cells.")
    message = (
        f"every axis has a point in all but {most} of its {n:,} cells, and axis {always[0]} has an "
        f"empty cell in each of {len(sets)} sets."
    )
    found = _balance(Verdict.FAIL, message, details={"axes": always.tolist()})
    return blame(found, DROPPED_POINT)


def charts(sets: Array, pairs: list[tuple[int, int]]) -> list[Chart]:
    """Two sets on the most dependent pairs of axes, and where points lie within their cells."""
    n = sets.shape[1]
    projections = [
        Chart(
            f"axes_{i}_{j}",
            f"Two sets on axes {i} and {j}",
            f"axis {i}",
            f"axis {j}",
            [Series("points", f"set {k}", *sets[k, :_DOTS].T[[i, j]]) for k in (0, 1)],
        )
        for i, j in pairs[:3]
    ]
    offsets = (sets[:, :_DOTS, :8] * n % 1).ravel()
    series = [
        Series("histogram", "points", offsets),
        Series("line", "uniform", [0, 1], [1, 1], role="reference"),
    ]
    xlabel = f"place within a cell of width 1/{n}"
    return [
        *projections,
        Chart("cells", "The points within their cells", xlabel, "density", series),
    ]
