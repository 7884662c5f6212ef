"""vrcheck against the tests that people write by hand, on known faults and correct code.

    python -m benchmarks.alternatives [--repeats 5] [--libraries] [--jobs 2] [--seed N]
    python -m benchmarks.alternatives --runs 20 [--trials 1000]

With ``--runs``, each test gets that many runs. Without it, each takes what it usually would. The
band and the t-test know the truth and judge only the mean, as they do in practice. The golden file
holds the runs of the correct code.
"""

import argparse
import functools
import importlib
import math
import secrets
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import joblib
import numpy as np
from scipy import stats

import vrcheck
from tests import toys
from vrcheck.subjects._subject import Subject

FALSE_FAIL, FALSE_PASS, TOLERANCE = 1e-6, 1e-3, 0.1
#: The runs of a t-test with vrcheck's default rates and tolerance.
FIXED_SIZE = math.ceil(
    ((stats.norm.isf(FALSE_FAIL / 2) + stats.norm.isf(FALSE_PASS)) / TOLERANCE) ** 2
)
SINGLE_RUNS = 200  # for each repeat: they are cheap, and their rates are far from 0 and 1


class Entry(NamedTuple):
    name: str
    faulty: bool
    estimator: Callable[..., Any]
    truth: float
    n: int = 1000
    check: Callable[..., vrcheck.Report] = vrcheck.validate


def _with(**keywords: Any) -> Callable[..., vrcheck.Report]:
    return functools.partial(vrcheck.validate, **keywords)


def _out_of_step(_: Any, *, truth: float, n: int, seed: int) -> vrcheck.Report:
    pair = toys.scenario(1), toys.scenario(1.1, skip=n)
    return vrcheck.check_common_random_numbers(*pair, n=n, at_least=20, seed=seed)


def toy_entries() -> Iterator[Entry]:
    for estimator, truth, *_ in toys.FAULTS:
        yield Entry(estimator.__name__, True, estimator, truth)
    yield Entry("fitted_control, 20 draws", True, toys.fitted_control, toys.E, n=20)
    for estimator in toys.partner_repeats, toys.correlation_as_coefficient:
        yield Entry(estimator.__name__, True, estimator, toys.E, check=_with(baseline=toys.crude))
    for name, estimator in ("partner afresh", toys.crude), ("cells", toys.cells_with_replacement):
        yield Entry(f"no gain: {name}", True, estimator, toys.E, check=_with(baseline=toys.crude))
    yield Entry("out of step", True, toys.scenario(1), toys.E, check=_out_of_step)
    for name, (estimator, truth) in toys.CORRECT.items():
        yield Entry(name, False, estimator, truth)
    # Only its mean is claimed: its error bars are rightly failed.
    yield Entry("McGrath–Irving", False, toys.mcgrath_irving, 0.019999, 100, vrcheck.check_unbiased)


def library_entries() -> Iterator[Entry]:
    qmc, vegas, options = (
        importlib.import_module(f"examples.{name}")
        for name in ("scipy_qmc", "vegas_peak", "quantlib_options")
    )
    yield Entry("qmc_quad", False, qmc.sobol, toys.E, 1024, _with(dof=7))
    yield Entry("LatinHypercube", True, qmc.latin_hypercube, qmc.BELL, 1024)
    yield Entry("vegas, adapting", True, vegas.adapting, vegas.TRUTH, 100)
    yield Entry("vegas, warmed up", False, vegas.warmed_up, vegas.TRUTH)
    european = functools.partial(options.european, mirrored=True)
    yield Entry("QuantLib, European", False, european, options.BLACK_SCHOLES, 1024)
    asian = functools.partial(options.asian, controlled=True)
    known = _with(truth_error=options.ASIAN_ERROR)
    yield Entry("QuantLib, Asian", False, asian, options.ASIAN, 1024, known)


class Result(NamedTuple):
    """The share of times that each test did not pass, and vrcheck's calls."""

    oracle: float
    single: float
    t_test: float
    calls: float


def _once(entry: Entry, seed: int) -> Result:
    report = entry.check(entry.estimator, truth=entry.truth, n=entry.n, seed=seed)
    runs = Subject(entry.estimator, n=entry.n, seed=seed + 1).runs(0, FIXED_SIZE)
    away = runs.values[:, 0] - entry.truth
    # Without an error bar, the single run borrows the real spread.
    errors = away.std() if runs.errors is None else runs.errors[:SINGLE_RUNS, 0]
    single = 1 - np.mean(np.abs(away[:SINGLE_RUNS]) <= 3 * errors)
    away /= np.abs(away).max() or 1
    limit = stats.t.isf(FALSE_FAIL / 2, FIXED_SIZE - 1) * away.std(ddof=1) / math.sqrt(FIXED_SIZE)
    # Being undecided catches no fault, and passes no correct estimator.
    flagged = report.verdict == "fail" if entry.faulty else report.verdict != "pass"
    return Result(flagged, single, not abs(away.mean()) <= limit, report.calls)


def _measure(entry: Entry, seeds: list[int]) -> Result:
    return Result(*np.mean([_once(entry, seed) for seed in seeds], axis=0))


def _changed(*, bias: float = 0, error: float = 1, skip: int = 0) -> Callable[..., Any]:
    """Crude sampling of eˣ, with a bias in SDs, a factor on its error bar, or draws skipped."""

    def estimator(rng: np.random.Generator, n: int) -> tuple[float, float]:
        rng.random(skip)
        y = np.exp(rng.random(n))
        sd = math.sqrt(((math.e**2 - 1) / 2 - toys.E**2) / n)
        return y.mean() + bias * sd, error * y.std(ddof=1) / math.sqrt(n)

    return estimator


CHANGES = [
    Entry("correct", False, _changed(), toys.E),
    Entry("correct, on a new random stream", False, _changed(skip=1000), toys.E),
    Entry("a bias of 1 SD", True, _changed(bias=1), toys.E),
    Entry("a bias of 2 SDs", True, _changed(bias=2), toys.E),
    Entry("error bar 5 times too small", True, _changed(error=1 / 5), toys.E),
    Entry("error bar not divided by √n", True, _changed(error=math.sqrt(1000)), toys.E),
]


def _on_equal_runs(entry: Entry, count: int, seed: int) -> list[bool]:
    """Whether vrcheck, a three-sigma band, a golden file and a t-test each flag the same runs."""
    verdict = entry.check(
        entry.estimator, truth=entry.truth, n=entry.n, runs=count, seed=seed
    ).verdict
    new, old = (
        Subject(code, n=entry.n, seed=seed).runs(0, count) for code in (entry.estimator, _changed())
    )
    values = new.values[:, 0]
    return [
        verdict == "fail" if entry.faulty else verdict != "pass",
        abs(values.mean() - entry.truth) > 3 * np.linalg.norm(new.errors) / count,
        not np.allclose([new.values, new.errors], [old.values, old.errors], rtol=1e-7, atol=0),
        stats.ttest_1samp(values, entry.truth).pvalue < FALSE_FAIL,
    ]


def equal_runs(count: int, seeds: range, jobs: int) -> None:
    print(f"seed {seeds[0]}: the share of {len(seeds):,} trials that fail, on {count} runs each\n")
    print("| the code | vrcheck | three-sigma band | golden file | t-test |\n" + "|---" * 5 + "|")
    for entry in CHANGES:
        trial = joblib.delayed(_on_equal_runs)
        shares = np.mean(joblib.Parallel(jobs)(trial(entry, count, s) for s in seeds), axis=0)
        print(f"| {entry.name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=5, help="seeds for each toy")
    parser.add_argument("--libraries", action="store_true", help="add six real ones, a seed each")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    parser.add_argument("--runs", type=int, help="give each test this many runs")
    parser.add_argument("--trials", type=int, default=1000, help="for each row, with --runs")
    given = parser.parse_args()
    if given.runs:
        equal_runs(given.runs, range(given.seed, given.seed + given.trials), given.jobs)
        return
    seeds = [given.seed + 2 * repeat for repeat in range(given.repeats)]
    plan = [(entry, seeds) for entry in toy_entries()]
    plan += [(entry, seeds[:1]) for entry in (library_entries() if given.libraries else ())]
    results = joblib.Parallel(given.jobs)(joblib.delayed(_measure)(*item) for item in plan)

    print(f"seed {given.seed}\n\n| estimator | faulty | vrcheck | one run | t-test | calls |")
    print("|---" * 6 + "|")
    for (entry, _), result in zip(plan, results, strict=True):
        shares = " | ".join(f"{share:.0%}" for share in result[:3])
        print(f"| {entry.name} | {entry.faulty} | {shares} | {result.calls:,.0f} |")
    print("\n| | vrcheck | one run within 3 errors | t-test |\n" + "|---" * 4 + "|")
    for faulty, words in (True, "faults caught"), (False, "correct estimators failed"):
        rows = np.array([r for (e, _), r in zip(plan, results, strict=True) if e.faulty == faulty])
        counts = " | ".join(f"{count:.1f}" for count in rows[:, :3].sum(axis=0))
        print(f"| {words}, of {len(rows)} | {counts} |")
        print(f"| mean calls on those | {rows[:, 3].mean():,.0f} | 1 | {FIXED_SIZE:,} |")


if __name__ == "__main__":
    main()
