"""Is a randomised point set uniform, and better spread than independent points?"""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.checks.points import _first_sets as first_sets
from vrcheck.claims._point_sets import Uniform, even_spread, figures_of, set_means
from vrcheck.diagnosis._point_sets import UNSTRATIFIED, diagnose_points
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._user_calls import called, finite_array
from vrcheck.evidence._cube_regions import CubeRegions, telling_pairs
from vrcheck.report import Report, Verdict, skipped
from vrcheck.words import _point_sets as words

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
    randomised = first_sets.randomised(sets, again=draw(pilot_rng(resolved)))
    regions = CubeRegions(n, dim, telling_pairs(sets))
    charts = first_sets.charts(sets, regions.pairs)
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
        findings = [randomised, first_sets.balance(sets), *diagnose_points(judged, uniform)]
        return runner.report(findings, settings, charts)
