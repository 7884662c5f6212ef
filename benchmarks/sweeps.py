"""How often a sweep is right, and what it costs. No sweep is given the truth.

    python -m benchmarks.sweeps [--trials N] [--seed S] [PART ...]

It exits with 1 if a target is missed.
"""

import argparse
import functools
import math
import secrets
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import vrcheck
from benchmarks.speed import Row, print_rows
from examples import slab
from tests.checks.sweep import problems
from vrcheck.checks.sweep._survey import Draws, survey
from vrcheck.evidence._regions import Regions

SHIFTS = {"shift": range(10)}
NEARLY_ALL = 195 / 200


def _sweeps(estimator: Any, over: Any, trials: int, seed: int, **more: Any) -> list[Any]:
    return [vrcheck.sweep(estimator, over=over, seed=seed + i, **more) for i in range(trials)]


def _count(what: str, events: Any, **target: float) -> Row:
    events = list(events)
    limits = {key: share * len(events) for key, share in target.items()}
    return Row(what, sum(map(bool, events)), f"{len(events)} trials", **limits)


def _statuses(report: Any) -> list[str]:
    return [str(row.status) for row in report.rows]


def _verdicts(name: str, found: list[Any]) -> Iterator[Row]:
    yield _count(f"{name}: fails", (each.verdict == "fail" for each in found), most=0)
    yield _count(f"{name}: passes", found)


def textbook(trials: int, seed: int) -> Iterator[Row]:
    found = _sweeps(problems.tail, SHIFTS, trials, seed, n=1000)
    yield from _verdicts("P(Z > 4)", found)
    wanted = {0: "under-biased", 8: "over-biased", 9: "over-biased"}
    wanted |= dict.fromkeys((3, 4, 5), "sound")
    right = (
        each.best == {"shift": 4} and all(_statuses(each)[b] == s for b, s in wanted.items())
        for each in found
    )
    yield _count("P(Z > 4): flags 0, 8, 9, spares 3 to 5, picks 4", right, least=NEARLY_ALL)
    found = _sweeps(functools.partial(problems.tail, two=2.1), SHIFTS, trials, seed, n=1000)
    yield _count("b²/2.1: fails", (each.verdict == "fail" for each in found), least=NEARLY_ALL)
    found = _sweeps(problems.two_events, {"chance": problems.CHANCES}, trials, seed, n=100)
    right = (
        each
        and math.isclose(each["agreement"].value, problems.TWO_EVENTS, rel_tol=1e-4)
        and _statuses(each)[::4] == ["under-biased", "over-biased"]
        for each in found
    )
    yield _count("McGrath and Irving: finds the answer, flags both ends", right, least=NEARLY_ALL)


def harder(trials: int, seed: int) -> Iterator[Row]:
    found = _sweeps(problems.bare_tail, SHIFTS, trials, seed, n=1000)
    yield from _verdicts("no error bars", found)
    yield _count("no error bars: picks 4", (each.best == {"shift": 4} for each in found))
    found = _sweeps(functools.partial(problems.bare_tail, two=2.1), SHIFTS, trials, seed, n=1000)
    yield _count("no error bars, b²/2.1: fails", (each.verdict == "fail" for each in found))
    yield from _verdicts("5 runs", _sweeps(problems.tail, SHIFTS, trials, seed, n=1000, runs=5))
    rates = {"rate": [1, 0.5, 0.3, 0.2, 0.1, 0.03, 1e-4]}
    yield from _verdicts("25 bins", _sweeps(problems.histogram, rates, trials, seed, n=2000))


def together(trials: int, seed: int) -> Iterator[Row]:
    """Faults that no pair of steady settings shows, and correct code of the same kind."""
    found = _sweeps(problems.both_tails, {"shift": [0, 0.5, 1, 2, 3]}, trials, seed, n=2000)
    yield from _verdicts("a shift that misses one of two tails", found)
    yield _count(
        "two tails: picks a shift above 1", ((e.best or {}).get("shift", 0) > 1 for e in found)
    )
    over = {"survival": [1, 0.9, 0.8, 0.6, 0.4, 0.2]}
    yield from _verdicts("roulette", _sweeps(problems.roulette, over, trials, seed, n=20_000))
    wrong = functools.partial(problems.roulette, weights=7)
    for name, found in {
        "roulette with 7 weights of 8": _sweeps(wrong, over, trials, seed, n=20_000),
        "a drift of 10% a step": _sweeps(problems.drifting_tail, SHIFTS, trials, seed, n=1000),
    }.items():
        yield _count(f"{name}: fails", (each.verdict == "fail" for each in found))
        yield _count(f"{name}: passes", found)


def slabs(trials: int, seed: int) -> Iterator[Row]:
    over = {"stretch": [0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999]}
    found = _sweeps(slab.transmission, over, trials, seed, n=300)
    yield from _verdicts("the slab", found)
    yield _count("the slab: picks 0.7", (each.best == {"stretch": 0.7} for each in found))
    over = {"stretch": [0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999, 0.9999]}
    found = _sweeps(problems.absorber, over, trials, seed, n=10_000)
    yield from _verdicts("a slab that is steady again at 0.9999", found)
    trapped = (each.best and each.best["stretch"] > 0.9 for each in found)
    yield _count("that slab: picks a stretch above 0.9", trapped, most=1 - NEARLY_ALL)


def twins(trials: int, seed: int) -> Iterator[Row]:
    """Two settings that are one estimator, beside ``check_agreement`` on the very same runs."""
    for law in "normal", "exponential", "lognormal":
        for rtol in None, 4.0:
            passes = np.zeros(2, int)
            for trial in range(trials):
                runs = getattr(np.random.default_rng([seed, trial]), law)(size=(2, 30))
                passes += [bool(each) for each in problems.both_ways(runs + 10 * (not rtol), rtol)]
            how = f"{law} runs {'with rtol' if rtol else 'on an offset'}"
            yield Row(
                f"{how}: a sweep passes", passes[0], f"check_agreement: {passes[1]} of {trials}"
            )


def luck(trials: int, seed: int) -> Iterator[Row]:
    """Lognormal runs with σ = 3 are starved. An offset hides that they have one sign."""
    rng, width = np.random.default_rng(seed), 5000
    regions = Regions((width,), fewest=math.inf)
    for runs, bars in (5, True), (10, True), (20, False), (30, False):
        lucky = 0
        for _ in range(trials):
            x = np.exp(3 * rng.standard_normal((runs, width)))
            draws = Draws(x + 1e4, x if bars else None, math.inf, 0.0)
            found = survey([draws], regions, [], None, np.zeros(width))
            lucky += int(np.sum(found.symmetric & found.no_tail[:, 1]))
        what = f"{runs} starved runs {'with' if bars else 'without'} error bars are trusted"
        yield Row(what, lucky, f"{trials * width:,} trials")


def cost(trials: int, seed: int) -> Iterator[Row]:
    def noise(rng: np.random.Generator, n: int, a: int, b: int) -> tuple[float, float]:
        return rng.standard_normal(), 1.0

    vrcheck.sweep(noise, over={"a": [0, 1], "b": [0]}, n=1)  # the imports
    began = time.process_time()
    vrcheck.sweep(noise, over={"a": range(10), "b": range(5)}, n=1, runs=30, seed=seed)
    yield Row("50 settings at 30 runs", time.process_time() - began, "CPU seconds", most=2)


PARTS = {part.__name__: part for part in (textbook, harder, together, slabs, twins, luck, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9))
    given = parser.parse_args()
    print(f"seed {given.seed}")
    parts = [PARTS[name](given.trials, given.seed) for name in given.parts or PARTS]
    sys.exit(print_rows(row for part in parts for row in part))
