"""How often check_tails gives each verdict on problems whose tails are known, and at what cost.

    python -m benchmarks.steering [WORDS ...] [--seeds 20] [--first 0]

WORDS choose the problems whose name or expected verdict holds one of them. A time is CPU seconds,
and also a multiple of the time that as many calls take with NumPy's own generator.
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any, NamedTuple

import numpy as np

import vrcheck

N = 1000


def tail(rng, n, shift, sd=1.0, level=4.0, fold=np.positive):
    """P(fold(Z) > level), from draws of N(shift, sd²)."""
    x = rng.normal(shift, sd, n)
    weights = sd * np.exp(((x - shift) / sd) ** 2 / 2 - x**2 / 2)
    return np.mean(weights * (fold(x) > level))


def walk(rng, n, shift, fold=np.positive):
    """The same with level 4, where Z is the end of a walk of 100 steps."""
    end = rng.normal(shift / 100, 0.1, (n, 100)).sum(axis=1)
    return np.mean(np.exp(shift * (shift / 2 - end)) * (fold(end) > 4))


def needless_shift(rng, n):
    """P(Z > 3), with a second input that is shifted and weighted for nothing."""
    used, unused = rng.normal(3, 1, n), rng.normal(4, 1, n)
    return np.mean(np.exp(3 * (1.5 - used)) * np.exp(4 * (2 - unused)) * (used > 3))


def two_events(rng, n, chance):
    """McGrath and Irving's: an event of chance 1e-4 scores 100, and the other 0.01."""
    rare = rng.random(n) < chance
    return np.mean(np.where(rare, 100 * (1e-4 / chance), 0.01 * (0.9999 / (1 - chance))))


def bell_over_cauchy(rng, n, variance):
    """∫ exp(−x²/2) / (1 + x²) dx, from normal draws. It has a variance if theirs is at least ½."""
    x = math.sqrt(variance) * rng.standard_normal(n)
    density = np.exp(-(x**2) / (2 * variance)) / math.sqrt(math.tau * variance)
    return np.mean(np.exp(-(x**2) / 2) / (1 + x**2) / density)


def rod(rng, n, rate):
    """Particles cross 10 mean free paths. Half survive a collision, and flights have that rate."""
    total = 0.0
    for _ in range(n):
        collisions, place = 0, rng.exponential(1 / rate)
        while place < 10:
            collisions, place = collisions + 1, place + rng.exponential(1 / rate)
        total += (2 * rate) ** -collisions
    return total / n * math.exp(10 * (rate - 1))


class Problem(NamedTuple):
    """``expected`` is "pass", "fail", or "either" for a ratio between 2 and 100."""

    estimator: Callable[..., Any]
    expected: str


PROBLEMS = {
    "exp(u)": Problem(lambda rng, n: np.mean(np.exp(rng.random(n))), "pass"),
    "tail, shift 4": Problem(partial(tail, shift=4), "pass"),
    "walk, shift 4": Problem(partial(walk, shift=4), "pass"),
    "bell over Cauchy, 0.6": Problem(partial(bell_over_cauchy, variance=0.6), "pass"),
    "Pareto, index 3": Problem(lambda rng, n: np.mean(rng.pareto(3, n)), "pass"),
    "rod, rate 0.5": Problem(partial(rod, rate=0.5), "pass"),
    "tail, shift 0": Problem(partial(tail, shift=0), "fail"),
    "tail, shift 9": Problem(partial(tail, shift=9), "fail"),
    "walk, shift 9": Problem(partial(walk, shift=9), "fail"),
    "both tails": Problem(partial(tail, shift=4, fold=np.abs), "fail"),
    "both tails of a walk": Problem(partial(walk, shift=4, fold=np.abs), "fail"),
    "needless shift": Problem(needless_shift, "fail"),
    "two events, 1 - 1e-8": Problem(partial(two_events, chance=1 - 1e-8), "fail"),
    "rod, rate 0.05": Problem(partial(rod, rate=0.05), "fail"),
    "Pareto, index 1.2": Problem(lambda rng, n: np.mean(rng.pareto(1.2, n)), "fail"),
    "narrow proposal, SD 0.25": Problem(partial(tail, shift=3.2, sd=0.25, level=3), "fail"),
    "bell over Cauchy, 0.4": Problem(partial(bell_over_cauchy, variance=0.4), "fail"),
    "lognormal, 2.5": Problem(lambda rng, n: np.mean(rng.lognormal(0, 2.5, n)), "either"),
    # Its variance is infinite, but only through draws beyond those that NumPy can make.
    "narrow proposal, SD 0.6": Problem(partial(tail, shift=3.2, sd=0.6, level=3), "either"),
}


def _seconds_a_score(estimator: Callable[..., Any], calls: int = 500) -> float:
    rng, began = np.random.default_rng(0), process_time()
    for _ in range(calls):
        estimator(rng, 1)
    return (process_time() - began) / calls


def measure(name: str, seeds: range) -> str:
    estimator, expected = PROBLEMS[name]
    verdicts, calls, seconds, ratios = Counter(), [], [], []
    for seed in seeds:
        plain, began = _seconds_a_score(estimator), process_time()
        report = vrcheck.check_tails(estimator, n=N, seed=seed)
        seconds.append(process_time() - began)
        calls.append(report.calls)
        ratios.append(seconds[-1] / (plain * report.calls))
        verdicts[str(report["tails"].verdict)] += 1
        verdicts["finite did not pass"] += report["finite"].verdict != "pass"
    counts = ", ".join(f"{count} {verdict}" for verdict, count in (+verdicts).most_common())
    cells = (
        f"{np.median(calls):,.0f} ({max(calls):,})",
        f"{np.median(seconds):.1f} ({max(seconds):.1f})",
    )
    return f"| {name} | {expected} | {counts} | {' | '.join(cells)} | {np.median(ratios):.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seeds", type=int, default=20, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    vrcheck.check_tails(PROBLEMS["exp(u)"].estimator, n=N)  # imports are not timed
    print("| problem | expected | verdicts | calls (most) | seconds (most) | times plain calls |")
    print("|---" * 6 + "|")
    for name, problem in PROBLEMS.items():
        if any(words in f"{name} {problem.expected}" for words in given.words or [""]):
            print(measure(name, range(given.first, given.first + given.seeds)), flush=True)


if __name__ == "__main__":
    main()
