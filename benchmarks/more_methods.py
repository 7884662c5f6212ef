"""Error rates and speed, for point sets, levels, populations and kernels.

    python -m benchmarks.more_methods [speed] [seconds] [calibration] [--trials N]

The calibration puts the truth on each edge of a claim, at rates loose enough to count errors.
It exits with 1 if a rate is surely above its bound, or if a target is missed.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

import vrcheck
from benchmarks.simulation import Bench, simulate
from tests.checks.kernels import steps as kernels
from tests.checks.points import sets
from tests.checks.resampling import steps as populations
from vrcheck import cases, estimators
from vrcheck.checks.multilevel._by_level import kurtosis
from vrcheck.claims._invariance import Invariance, crossings
from vrcheck.claims._offspring import Offspring
from vrcheck.claims._point_sets import Uniform
from vrcheck.engine import Said
from vrcheck.evidence._cube_regions import CubeRegions
from vrcheck.evidence._levels import Level
from vrcheck.evidence._state_regions import StateRegions

RATE, TOLERANCE = 0.05, 0.3
Row = tuple[str, bool]


def _seconds(work: Callable[[], Any]) -> float:
    began = process_time()
    work()
    return process_time() - began


def speed(_: int) -> Iterator[Row]:
    """Against the same sum on SciPy, with its defaults."""

    def f(u):
        return np.exp(u.sum(axis=1))

    def direct(engine, n):
        rng = np.random.default_rng(0)
        means = [f(engine(5, rng=rng).random(n // 8)).mean() for _ in range(8)]
        return np.mean(means), np.std(means, ddof=1) / math.sqrt(8)

    pairs = (estimators.randomised_qmc, qmc.Sobol), (estimators.latin_hypercube, qmc.LatinHypercube)
    for ours, engine in pairs:
        for n in 2**10, 2**15, 2**20:
            works = partial(ours, f, n, dim=5, rng=0), partial(direct, engine, n)
            mine, theirs = np.min([list(map(_seconds, works)) for _ in range(15)], axis=0)
            yield (
                f"{ours.__name__}, n = {n:,}: {mine / theirs:.2f} times SciPy",
                mine <= 1.2 * theirs,
            )


def seconds(_: int) -> Iterator[Row]:
    proposals = [stats.norm(), stats.t(3, 2)]
    checks = [
        partial(vrcheck.check_points, sets.sobol, n=1024, dim=4),
        partial(vrcheck.check_multilevel, cases.euler_levels, levels=6, n=10_000),
        partial(vrcheck.check_multiple_importance, stats.norm(1).pdf, proposals, n=1000),
        partial(vrcheck.check_resampling, populations.comb),
        partial(vrcheck.check_kernel, kernels.scaling, stats.gamma(3)),
    ]
    for check in checks:
        spent = _seconds(check)
        yield f"{check.func.__name__}: {spent:.1f} s of CPU", spent < 10


def _uniform(whole: bool, gaps: float) -> Callable[[Bench], Uniform]:
    """Sets of 16 points in one dimension. If ``whole``, one draw places all of them alike."""
    regions = CubeRegions(16, 1, [])
    shift = gaps * TOLERANCE * (0.5 if whole else 0.125)  # the SD of the share below ½

    def shares(rng, m):
        u = rng.random((m, 1 if whole else 16, 1))
        x = np.where(u < 0.5 + shift, u / (1 + 2 * shift), 1 - (1 - u) / (1 - 2 * shift))
        return np.array([regions.shares(np.broadcast_to(one, (16, 1))) for one in x])

    return lambda bench: Uniform(bench.stream(shares), regions)


def _offspring(chance: float, gaps: float) -> Callable[[Bench], Offspring]:
    """Roulette on one particle, whose survivors' weight is right for that ``chance``."""
    gap = TOLERANCE * max(math.sqrt((1 - chance) / chance), 1 / chance / 5)

    def runs(rng, m):
        alive = rng.random((m, 1)) < chance * (1 + gaps * gap)
        return np.hstack([alive / chance, alive])

    return lambda bench: Offspring(bench.stream(runs), {"one": np.ones(1)})


def _invariance(together: int, gaps: float) -> Callable[[Bench], Invariance]:
    """64 chains of two states, drawn afresh. They end alike in groups of ``together``."""
    regions = StateRegions(np.tile([0.0, 1.0], 8), None)

    def runs(rng, m):
        start = rng.random((m, 64)) < 0.5
        end = (rng.random((m, 64 // together)) < 0.5 + gaps * TOLERANCE / 10).repeat(together, 1)
        return np.array(
            [crossings(regions, 1.0 * a, 1.0 * b) for a, b in zip(start, end, strict=True)]
        )

    def make(bench):
        stream = bench.stream(runs)
        stream.n = 64
        return Invariance(stream, regions, np.ones(1), steps=1)

    return make


def _rate(what: str, count: int, trials: int) -> Row:
    low, high = stats.binomtest(count, trials).proportion_ci()
    return f"{what}: {count} of {trials:,} (at most {high:.3f}; the bound is {RATE})", low <= RATE


def calibration(trials: int) -> Iterator[Row]:
    """The claims on levels and on weights are the engine's own, and have its calibration."""
    claims = {
        "uniform, independent points": partial(_uniform, False),
        "uniform, points that move as one": partial(_uniform, True),
        "offspring, 1 in 2 survives": partial(_offspring, 0.5),
        "offspring, 1 in 100 survives": partial(_offspring, 0.01),
        "invariant, independent chains": partial(_invariance, 1),
        "invariant, chains that move as one": partial(_invariance, 64),
    }
    rates = {"false_fail": RATE, "false_pass": RATE, "tolerance": TOLERANCE}
    for name, make in claims.items():
        for gaps, error in (0, "fail"), (1, "pass"):
            build = make(gaps)
            tally = simulate(lambda bench, b=build: b(bench).claim("", Said), trials, **rates)
            yield _rate(f"{name}, false {error}", tally[error], trials)
    rng, fails = np.random.default_rng(), 0
    normal = Level.of(rng.standard_normal(20_000), np.zeros(20_000))
    for _ in range(10 * trials):
        hits = (rng.random(20_000) < 0.01) * rng.choice([-1.0, 1.0], 20_000)  # a kurtosis of 100
        level = Level.of(hits, 0 * hits)
        fails += kurtosis([normal, normal, level], 1000, RATE).verdict == "fail"
    yield _rate("kurtosis of 100, false fail", fails, 10 * trials)


def main() -> int:
    parts = {part.__name__: part for part in (speed, seconds, calibration)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--trials", type=int, default=120)
    given, sound = parser.parse_args(), True
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no part is named {', '.join(unknown)}")
    for name in given.parts or parts:
        for words, met in parts[name](given.trials):
            print(words + "  MISSED" * (not met), flush=True)
            sound &= met
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
