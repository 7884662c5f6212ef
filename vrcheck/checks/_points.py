"""``check_points``: is a randomised point set uniform, and better than independent points?"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.claims import _point_sets as words
from vrcheck.claims._point_sets import (
    ROUND_OFF,
    CubeRegions,
    Uniform,
    empty_cells,
    even_spread,
    figures_of,
    set_means,
    telling_pairs,
)
from vrcheck.diagnosis._seeding import REPEATED_STREAMS, UNSEEDED
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._user_calls import called, finite_array
from vrcheck.report import Basis, Cause, Chart, Finding, Report, Series, Verdict, blame, skipped
from vrcheck.report._finding import follows
from vrcheck.report._page import MOST_DOTS

NOT_RANDOMISED = Cause(
    "not-randomised",
    "no scrambling, or the same for every set, so that replicates cannot show the error",
    "Scramble or shift each set with the rng that is passed in.",
)
CELL_CENTRES = Cause(
    "cell-centres",
    "points that keep to the same places in their cells, such as the centres",
    "Add a fresh uniform offset within the cell, or scramble every digit.",
)
DEPENDENT_AXES = Cause(
    "dependent-axes",
    "axes that share a permutation, a shift or an offset, or that are paired alike in every set",
    "Randomise each axis of each set with draws of its own.",
)
UNEVEN_AXIS = Cause(
    "uneven-axis",
    "an axis that is not covered evenly, as when cells are counted from 1 or divided by n + 1",
    "Put cell k, from 0, at (k + u) / n.",
)
UNSTRATIFIED = Cause(
    "unstratified",
    "cells drawn with replacement, or too few points for a sequence to spread along this axis",
    "Take a permutation of the cells on every axis, or raise n.",
)
DROPPED_POINT = Cause(
    "dropped-point",
    "a net that has lost its first points, and with them its rate of convergence",
    "Use the first 2ᵐ points. Scrambling already moves the first one off the corner.",
)
_BY_KIND = {"axis": UNEVEN_AXIS, "cell": CELL_CENTRES, "joint": DEPENDENT_AXES}


def diagnose_points(findings: Sequence[Finding], uniform: Uniform) -> list[Finding]:
    """Points that are not uniform upset every other finding, which then shares that cause."""
    failed = {finding.name: finding for finding in findings if finding.verdict == Verdict.FAIL}
    if "uniform" in failed:
        kinds = {uniform.regions[i].kind for i in uniform.refuted()}
        # A fault of one axis shows in its pairs too, so the simplest kind of region comes first.
        kind = next((kind for kind in _BY_KIND if kind in kinds), "axis")
        if {"axis", "cell"} <= kinds and uniform.regions[uniform.worst()].kind != "axis":
            kind = "cell"  # few cells leave whole slabs empty
        root, cause = "uniform", _BY_KIND[kind]
    elif "unbiased" in failed:
        joint = len(failed["unbiased"].details["axes"]) > 1
        root, cause = "unbiased", DEPENDENT_AXES if joint else UNEVEN_AXIS
    else:
        return list(findings)
    failed[root] = blame(failed[root], cause)
    for name in ({"uniform", "unbiased", "variance_reduction"} - {root}) & set(failed):
        failed[name] = follows(failed[name], [failed[root]])
    return [failed.get(finding.name, finding) for finding in findings]


# _FEWEST_FOR_BALANCE: test_one_empty_cell_in_every_set_may_be_chance_among_a_few_points
_FEWEST_FOR_BALANCE = 16  # points; fewer can leave just one cell empty by chance

_randomised = partial(Finding, "randomised", basis=Basis.EXACT)

_balance = partial(Finding, "balance", basis=Basis.EXACT)


def _is_randomised(sets: Array, *, again: Array) -> Finding:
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


def _charts(sets: Array, pairs: list[tuple[int, int]]) -> list[Chart]:
    """Two sets on the most dependent pairs of axes, and where points lie within their cells."""
    n = sets.shape[1]
    projections = [
        Chart(
            f"axes_{i}_{j}",
            f"Two sets on axes {i} and {j}",
            f"axis {i}",
            f"axis {j}",
            [Series("points", f"set {k}", *sets[k, :MOST_DOTS].T[[i, j]]) for k in (0, 1)],
        )
        for i, j in pairs[:3]
    ]
    offsets = (sets[:, :MOST_DOTS, :8] * n % 1).ravel()
    series = [
        Series("histogram", "points", offsets),
        Series("line", "uniform", [0, 1], [1, 1], role="reference"),
    ]
    xlabel = f"place within a cell of width 1/{n}"
    return [
        *projections,
        Chart("cells", "The points within their cells", xlabel, "density", series),
    ]


# _FIRST_SETS: test_each_fault_of_a_point_set_fails_with_its_cause
_FIRST_SETS = 16


def check_points(
    points: Callable[[np.random.Generator, int, int], Any],
    *,
    n: int,
    dim: int,
    **options: Unpack[Keywords],
) -> Report:
    """Check a generator of Latin hypercubes, scrambled nets, shifted lattices or the like.

    A pass rules out an error of ``tolerance / 10`` in the share of the points in any tested
    region, or of ``tolerance`` SDs of that share if that is more. Beyond 10 axes, the pairs tested
    are the 45 that look most dependent in the first sets.

    Args:
        points: ``points(rng, n, dim)`` returns one randomised set in the unit cube, of shape
            (n, dim).
        n: The points in a set.
        dim: The dimension of the cube.
        **options: The shared keywords.

    Returns:
        A report with the findings ``randomised``, ``balance``, ``uniform``, ``unbiased`` and
        ``variance_reduction``.
    """
    resolved, name = Options.resolve(options), arguments.name_of(points)
    arguments.function("points", points)
    n, dim = arguments.integer("n", n, minimum=2), arguments.integer("dim", dim)
    settings = {"n": n, "dim": dim}

    def draw(rng: np.random.Generator) -> Array:
        call = f"{name}(rng, {n}, {dim})"
        x = finite_array(called(call, points, rng, n, dim), (n, dim), f"The points of {call}")
        if x.min() < 0 or x.max() > 1:
            stray = x[np.abs(x - 0.5).max(axis=1).argmax()].tolist()
            raise EstimatorError(f"{call} gave {arguments.show(stray)}, outside the unit cube.")
        return x

    # Each is copied at once, as the code may fill one buffer over and over.
    sets = np.array([draw(pilot_rng(resolved, i)).copy() for i in range(_FIRST_SETS)])
    randomised = _is_randomised(sets, again=draw(pilot_rng(resolved)))
    regions = CubeRegions(n, dim, telling_pairs(sets))
    charts = _charts(sets, regions.pairs)
    if randomised.verdict == Verdict.FAIL:
        rest = ("balance", "uniform", "unbiased", "variance_reduction")
        findings = [randomised, *(skipped(claim, "it needs independent sets.") for claim in rest)]
        return resolved.report(
            "check_points", name, findings, calls=len(sets) + 1, settings=settings, charts=charts
        )
    with Runner("check_points", resolved) as runner:
        stream = runner.composed(points, lambda rng, _: figures_of(draw(rng), regions), n)
        uniform = Uniform(stream, regions)
        claims = (
            uniform.claim("uniform", words.uniform),
            set_means(stream, regions),
            even_spread(stream, regions),
        )
        judged = runner.judge(*claims, variance_reduction=UNSTRATIFIED)
        findings = [randomised, balance(sets), *diagnose_points(judged, uniform)]
        return runner.report(findings, settings, charts)
