"""Measure the false-fail and false-pass rates at the edges of each claim's regions.

    python -m benchmarks.calibration [PART ...] [--scale 0.1] [--jobs 2] [--seed N]

It exits with 1 if a rate is above the stated one by more than chance allows.
"""

import argparse
import functools
import math
import secrets
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import joblib
import numpy as np
from scipy import stats

from benchmarks import edges, method_checks, studies, whole_checks
from benchmarks.simulation import DISTRIBUTIONS, Draw, Tally, bernoulli, simulate

FOUR = ["normal", "exponential", "Poisson(0.1)", "Bernoulli(0.01)"]

#: From a count of trials and a seed, to their verdicts.
Measure = Callable[[int, Any], Tally]


class Cell(NamedTuple):
    claim: str
    runs: str
    truth: str
    wrong: str  # the verdict that would be wrong
    rate: float
    trials: int
    measure: Measure
    promised: bool = True  # False: outside the stated assumption


def cell(
    edge: Callable[..., edges.Make],
    runs: str,
    at: float,
    wrong: str,
    trials: int,
    rate: float = 1e-3,
) -> Cell:
    make = edge(DISTRIBUTIONS[runs], at)
    rates = {"false_fail": 1e-3, "false_pass": 1e-3, f"false_{wrong}": rate}
    measure = functools.partial(simulate, make, **rates)
    return Cell(edge.__name__, runs, f"{at:g}", wrong, rate, trials, measure)


def bias() -> Iterator[Cell]:
    for runs in DISTRIBUTIONS:
        for at, wrong in (0, "fail"), (0.1, "pass"), (-0.1, "pass"):
            yield cell(edges.unbiased, runs, at, wrong, 10_000)


def strict() -> Iterator[Cell]:
    for runs in "normal", "exponential":
        for at, wrong in (0, "fail"), (-0.1, "pass"):
            yield cell(edges.unbiased, runs, at, wrong, 100_000, rate=1e-5)


def others() -> Iterator[Cell]:
    table = [
        (edges.agreement, FOUR, [0], [-0.1, 0.1]),
        (edges.error_bar, FOUR, [0.97, 1.03], [0.85, 1.18]),
        (edges.coverage, ["normal"], [0.9], [0.85]),
        (edges.variance_reduction, FOUR, [1.2], [1.0]),
        (edges.gain_within_blocks, FOUR[:2], [1.2], [1.0]),
        (edges.common_numbers, FOUR[:3], [1.2], [1.0]),
        (edges.convergence, FOUR, [0.45], [0.4]),
        (edges.seeding, FOUR, [0], []),
        (edges.seeding, ["normal"], [0.03], [0.3]),
    ]
    for edge, names, accepted, rejected in table:
        for runs in names:
            trials = 1000 if runs == "Bernoulli(0.01)" else 2000
            for at in accepted + rejected:
                yield cell(edge, runs, at, "fail" if at in accepted else "pass", trials)


def _repeated(trial: Callable[..., whole_checks.Outcome], *arguments: Any) -> Measure:
    def measure(trials: int, seed: Any) -> Tally:
        rng, tally = np.random.default_rng(seed), Tally()
        for outcome in (trial(*arguments, rng) for _ in range(trials)):
            tally.verdicts[outcome.verdict] += 1
            tally.calls.append(outcome.calls)
        return tally

    return measure


def fixed() -> Iterator[Cell]:
    """check_runs, and so any check whose budget ends: nothing can be confirmed there."""
    for runs in FOUR:
        for claim, count, at, error, wrong in [
            ("unbiased", 30, 0.0, None, "fail"),
            ("unbiased", 1000, 0.0, None, "fail"),
            ("unbiased", 3000, -0.1, None, "pass"),
            ("error_bar", 30, 0.0, 1.03, "fail"),
        ]:
            measure = _repeated(whole_checks.given_runs, DISTRIBUTIONS[runs], count, at, error)
            name = f"{claim}, {count:,} given runs"
            yield Cell(name, runs, f"{error or at:g}", wrong, 1e-3, 3000, measure)
    for values in 100, 1500:
        measure = _repeated(whole_checks.tied_runs, values)
        yield Cell("seeding of given runs", f"{values} values", "0", "fail", 1e-3, 3000, measure)


def densities() -> Iterator[Cell]:
    """In two dimensions a pass is about weighted regions, where an error counts about half."""
    for name in whole_checks.SAMPLERS:
        edge, trials = (0.04, 500) if "axes" in name else (0.01, 500 if "sphere" in name else 2000)
        for gap, wrong in (0, "fail"), (edge, "pass"):
            measure = _repeated(whole_checks.sampler, name, gap)
            yield Cell("sampler", name, f"{gap:g}", wrong, 1e-3, trials, measure)
    for gap, wrong in (0, "fail"), (0.1, "pass"):
        measure = _repeated(whole_checks.proposals, gap)
        yield Cell("agreement of proposals", "uniform", f"{gap:g}", wrong, 1e-3, 500, measure)


def methods() -> Iterator[Cell]:
    """The checks of one method, with a piece that is right, or wrong by just the tolerance."""
    for piece in method_checks.PIECES:
        for own in False, True:
            for at, wrong in (0, "fail"), (method_checks.TOLERANCE, "pass"):
                measure = _repeated(method_checks.trial, piece, own, at)
                runs = "from a function" if own else "on the cube"
                yield Cell(piece, runs, f"{at:g}", wrong, method_checks.RATE, 400, measure)


def intervals() -> Iterator[Cell]:
    """Coverage on each edge, from calls and from a table, and groups that share one rate."""
    for level in 0.95, 0.8:
        for misses, wrong in (1.2, "fail"), (0.8, "fail"), (1.6, "pass"), (0.5, "pass"):
            share = 1 - misses * (1 - level)
            planned = share if wrong == "fail" else studies.ruled_out(level, 1000)[misses < 1]
            for runs, at, measure in [
                ("calls", share, functools.partial(studies.live, level, share)),
                (f"{studies.SAVED:,} rows", share, _repeated(studies.saved, level, share, None)),
                ("runs=1000", planned, _repeated(studies.saved, level, planned, 1000)),
            ]:
                yield Cell(
                    f"{level:.0%} interval", runs, f"{at:.3f}", wrong, studies.RATE, 400, measure
                )
    for runs, count in ("400 rows each", None), ("runs=400", 400):
        yield Cell(
            "ten groups", runs, "0.97", "fail", studies.RATE, 400, _repeated(studies.groups, count)
        )


def tables() -> Iterator[Cell]:
    yield Cell(
        "reproduce", "six cells", "correct", "fail", 0.01, 2000, _repeated(whole_checks.table)
    )


def limit() -> Iterator[Cell]:
    """How rare a contribution must be to fool the test, alone and beside a normal spread."""
    for p in 1 / 200, 1 / 500, 1 / 1000, 1 / 2000, 1 / 5000:
        spike, low = bernoulli(p), -math.sqrt(p / (1 - p))

        def hidden(rng: np.random.Generator, m: int, spike: Draw = spike, sd: float = -low) -> Any:
            return spike(rng, m) + sd * rng.standard_normal(m)

        for runs, make, promised in [
            ("beside a spread", edges.unbiased(hidden, 0), p >= 1 / 200),
            ("among ties", edges.unbiased(spike, 0), p >= 1 / 1000),
            ("with bounds", edges.unbiased(spike, 0, bounds=(low, -1 / low)), True),
        ]:
            measure = functools.partial(simulate, make, false_fail=1e-3, false_pass=1e-3)
            yield Cell(
                "unbiased", f"1 in {1 / p:,.0f}, {runs}", "0", "fail", 1e-3, 1000, measure, promised
            )


PARTS = {
    part.__name__: part
    for part in (bias, strict, others, fixed, densities, methods, intervals, tables, limit)
}


def _measure(item: Cell, scale: float, seed: list[int]) -> Tally:
    return item.measure(math.ceil(item.trials * scale), seed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the counts of trials")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"no part is named {unknown.pop()!r}")
    cells = [item for name in given.parts or PARTS for item in PARTS[name]()]
    print(f"seed {given.seed}\n")
    print("| claim | runs | truth | stated | wrong | 95% interval | undecided | mean calls |")
    print("|---" * 8 + "|")
    work = joblib.delayed(_measure)
    tallies = joblib.Parallel(given.jobs, return_as="generator")(
        work(item, given.scale, [given.seed, index]) for index, item in enumerate(cells)
    )
    excesses = 0
    for item, tally in zip(cells, tallies, strict=True):
        wrong, trials = tally.verdicts[item.wrong], tally.verdicts.total()
        excess = bool(stats.binom.sf(wrong - 1, trials, item.rate) < 0.01 / len(cells))
        excesses += excess and item.promised
        mark = " EXCESS" * excess if item.promised else " (outside the assumption)"
        low, high = tally.interval(item.wrong)
        print(
            f"| {item.claim} | {item.runs} | {item.truth} | false {item.wrong} {item.rate:g} "
            f"| {wrong:,} of {trials:,}{mark} | {low:.1g} to {high:.2g} "
            f"| {tally.verdicts['inconclusive']:,} | {np.mean(tally.calls):,.0f} |",
            flush=True,
        )
    return int(excesses > 0)


if __name__ == "__main__":
    raise SystemExit(main())
