"""Measure the false-pass rate on bias precisely, by importance sampling.

    python -m benchmarks.reweighted [--trials 4000] [--seed N]

Runs are drawn without the bias, so that they pass. Each pass is then weighted by how much less
likely its runs are with a bias of one tolerance.
"""

import argparse
import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import vrcheck
from vrcheck.base._types import Array

_MOST_RUNS = 10_000  # unbiased runs pass long before


class Pair(NamedTuple):
    """Unbiased runs, and the log of the biased density over theirs."""

    draw: Callable[[np.random.Generator, int], Array]
    log_ratio: Callable[[Array], Array]


def normal(bias: float) -> Pair:
    return Pair(lambda rng, m: rng.standard_normal(m), lambda x: bias * x - bias**2 / 2)


def exponential(bias: float) -> Pair:
    """Both start at bias − 1. The biased one has a scale of 1, and the other of 1 − bias."""
    scale = 1 - bias
    return Pair(
        lambda rng, m: scale * (rng.standard_exponential(m) - 1),
        lambda x: math.log(scale) + (x + scale) * (1 / scale - 1),
    )


def weight(pair: Pair, false_pass: float, rng: np.random.Generator) -> float:
    values = pair.draw(rng, _MOST_RUNS)
    runs, options = iter(values.tolist()), {"false_pass": false_pass, "max_calls": _MOST_RUNS}
    report = vrcheck.check_unbiased(lambda: next(runs), truth=0, **options)
    return math.exp(pair.log_ratio(values[: report.calls]).sum()) if report else 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--trials", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    given = parser.parse_args()
    rng = np.random.default_rng(given.seed)
    print(f"seed {given.seed}\n\n| runs | bias | stated | measured / stated |\n" + "|---" * 4 + "|")
    for family, bias in (normal, 0.1), (exponential, 0.1), (exponential, -0.1):
        for rate in 1e-3, 1e-5:
            shares = [weight(family(bias), rate, rng) / rate for _ in range(given.trials)]
            mean, margin = np.mean(shares), 1.96 * np.std(shares) / math.sqrt(given.trials)
            print(
                f"| {family.__name__} | {bias} | {rate:g} | {mean:.2f} ± {margin:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
