"""Speed, for point sets, levels, populations and kernels.

    python -m benchmarks.more_methods [speed] [seconds]

It exits with 1 if a target is missed.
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
from tests.checks.kernels import steps as kernels
from tests.checks.points import sets
from tests.checks.resampling import steps as populations
from vrcheck import cases, estimators

Row = tuple[str, bool]


def _seconds(work: Callable[[], Any]) -> float:
    began = process_time()
    work()
    return process_time() - began


def speed() -> Iterator[Row]:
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


def seconds() -> Iterator[Row]:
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


def main() -> int:
    parts = {part.__name__: part for part in (speed, seconds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    given, sound = parser.parse_args(), True
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no part is named {', '.join(unknown)}")
    for name in given.parts or parts:
        for words, met in parts[name]():
            print(words + "  MISSED" * (not met), flush=True)
            sound &= met
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
