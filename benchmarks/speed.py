"""Speed and memory, each as a ratio of two things that were measured in turn.

    python -m benchmarks.speed [PART ...]

Run it on an idle Linux machine with at least two cores. It exits with 1 if a target is missed.
"""

import argparse
import functools
import math
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import vrcheck
from benchmarks.alternatives import FALSE_PASS, FIXED_SIZE, TOLERANCE
from examples.exponential import crude as _crude
from tests.estimators.every_method import METHODS
from tests.toys import E
from vrcheck.subjects.functions._loader import load_function

_COMMAND = [str(Path(sys.executable).with_name("vrcheck"))]


class Row(NamedTuple):
    what: str
    figure: float
    detail: str
    most: float = math.inf
    least: float = -math.inf


def timed(*works: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The least seconds of each. They take turns, so that a slow spell falls on all alike."""
    seconds = np.zeros((rounds, len(works)))
    for row in seconds:
        for index, work in enumerate(works):
            began = perf_counter()
            work()
            row[index] = perf_counter() - began
    return list(seconds.min(axis=0))


def _ratio(what: str, top: float, bottom: float, **limits: float) -> Row:
    return Row(what, top / bottom, f"{top:.3g} s against {bottom:.3g} s", **limits)


def _run(*command: Any, status: int = 0) -> Callable[[], None]:
    """A command that ends in another way would time something else."""

    def run() -> None:
        ended = subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode
        if ended != status:
            raise RuntimeError(f"{command} exited with {ended}, not {status}.")

    return run


def calls() -> Iterator[Row]:
    seeds = secrets.randbelow(2**32) + np.arange(2000)
    spent = {
        check: np.array([check(_crude, truth=E, n=100, seed=seed).calls for seed in seeds])
        for check in (vrcheck.check_unbiased, vrcheck.validate)
    }
    wald = -2 * math.log(FALSE_PASS) / TOLERANCE**2
    mean, error = spent[vrcheck.check_unbiased].mean(), stats.sem(spent[vrcheck.check_unbiased])
    what, seen = "calls to pass `check_unbiased`", f"{mean:,.0f} ± {error:.0f} against"
    yield Row(f"{what} / Wald's bound", mean / wald, f"{seen} {wald:,.0f}", most=1.4)
    yield Row(f"{what} / a t-test's", mean / FIXED_SIZE, f"{seen} {FIXED_SIZE:,}", most=1 / 3)
    all_claims = spent[vrcheck.validate]
    detail = f"± {stats.sem(all_claims):.0f}, over {len(seeds):,} seeds"
    yield Row("calls to pass `validate`", all_claims.mean(), detail, most=2500)


def overhead() -> Iterator[Row]:
    rng, sizes = np.random.default_rng(), [1000, 8000]
    costs = timed(*(lambda n=n: [_crude(rng, n) for _ in range(1000)] for n in sizes))
    n = max(round(np.polyval(np.polyfit(costs, sizes, 1), 25e-3)), 10)  # 25 µs a call
    ours = bare = 0.0
    for seed in range(-1, 100):
        began = perf_counter()
        count = vrcheck.validate(_crude, truth=E, n=n, seed=seed + 1).calls
        middle = perf_counter()
        for run in range(count):
            _crude(np.random.default_rng(run), n)
        if seed >= 0:  # the first pays for imports
            ours, bare = ours + middle - began, bare + perf_counter() - middle
    yield _ratio("100 `validate`s of a 25 µs estimator / a bare loop", ours, bare, most=1.3)


def crude() -> Iterator[Row]:
    n, block, rng = 30_000_000, 16_000, np.random.default_rng()

    def alone() -> None:
        for _ in range(n // block):
            np.exp(rng.random(block))

    ours, whole, least = timed(
        lambda: vrcheck.estimators.crude(np.exp, n, rng=rng), lambda: _crude(rng, n), alone
    )
    yield _ratio("whole-array NumPy / `crude`, eˣ, n = 3·10⁷", whole, ours, least=1.4)
    yield _ratio("`crude` / drawing and evaluating alone", ours, least, most=1.5)


def peak_megabytes(code: str) -> float:
    """In MB, of a new process that runs the code. getrusage would count its parent's peak too."""
    peak = "open('/proc/self/status').read().partition('VmHWM:')[2].split()[0]"
    code = f"import atexit; atexit.register(lambda: print({peak})); {code}"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    return int(printed.split()[-1]) * 1024 / 1e6


def memory() -> Iterator[Row]:
    code = "from tests.estimators.every_method import run; run({!r}, {})"
    growth = {
        name: peak_megabytes(code.format(name, 10**8)) - peak_megabytes(code.format(name, 10**6))
        for name in METHODS
    }
    worst = max(growth, key=growth.__getitem__)
    detail = f"the most of {len(growth)} estimators"
    yield Row("MB more at n = 10⁸ than at 10⁶", growth[worst], f"{detail}: {worst}", most=50)


_SLOW = """
from time import process_time

def slow(rng):
    until = process_time() + 0.005
    while process_time() < until:
        pass
    return rng.standard_normal(), 1.0
"""


def jobs() -> Iterator[Row]:
    """Summed over five seeds. A command pays for starting Python and its workers each time."""
    seeds = secrets.randbelow(2**32) + np.arange(5)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "slow.py").write_text(_SLOW)
        spec = f"{folder}/slow.py:slow"
        slow = load_function(spec)

        def call(seed: int, count: int) -> Callable[[], Any]:
            return lambda: vrcheck.validate(slow, truth=0, n=1, seed=seed, jobs=count)

        def command(seed: int, count: int) -> Callable[[], Any]:
            options = ["--truth=0", "-n1", f"--seed={seed}", f"--jobs={count}"]
            return _run(*_COMMAND, "validate", spec, *options)

        for where, work in ("in Python", call), ("as a command", command):
            one, two = np.sum([timed(work(s, 1), work(s, 2), rounds=1) for s in seeds], axis=0)
            yield _ratio(f"one job / two, on a 5 ms estimator, {where}", one, two, least=1.6)


def imports() -> Iterator[Row]:
    python = functools.partial(_run, sys.executable, "-c")
    numpy, ours, usage = timed(
        python("import numpy"), python("import vrcheck"), _run(*_COMMAND, "--help"), rounds=15
    )
    yield _ratio("`import vrcheck` / `import numpy`", ours, numpy, most=1.5)
    yield _ratio("`vrcheck --help` / `import numpy`", usage, numpy, most=3)


def _tenfold(what: str, work: Callable[[int], Any], size: int, rounds: int = 4) -> Row:
    """The small size runs ten times over, or it alone could fit into a fast spell."""
    work(size)
    ten, large = timed(
        lambda: [work(size) for _ in range(10)], lambda: work(10 * size), rounds=rounds
    )
    return _ratio(f"{what}: {10 * size:,} / {size:,}", large, ten / 10, most=12)


def scaling() -> Iterator[Row]:
    rng = np.random.default_rng()

    def runs(count: int) -> None:
        vrcheck.validate(_crude, truth=E, n=100, tolerance=0.002, max_calls=count)

    def components(count: int, max_calls: int | None = None) -> None:
        """Without a budget, a pass waits for the slowest of more components."""
        ones = np.ones(count)
        run = lambda rng: (rng.standard_normal(count), ones)  # noqa: E731
        vrcheck.validate(run, truth=0 * ones, n=1, max_calls=max_calls)

    yield _tenfold("runs of `validate`", runs, 10_000)
    yield _tenfold("components of `validate`, 2,000 calls", lambda m: components(m, 2000), 30)
    yield _tenfold("components of `validate`, to a pass", components, 30)
    scores = rng.standard_normal(10**7)
    yield _tenfold(
        "runs of `check_runs`", lambda m: vrcheck.check_runs(scores[:m], 1, truth=0), 10**5
    )
    yield _tenfold("scores of `check_samples`", lambda m: vrcheck.check_samples(scores[:m]), 10**6)
    with tempfile.TemporaryDirectory() as folder:
        for rows in 10**6, 10**7:
            np.savetxt(f"{folder}/{rows}.txt", scores[:rows], fmt="%.17g")
        read = lambda rows: _run(*_COMMAND, "samples", f"{folder}/{rows}.txt")()  # noqa: E731
        yield _tenfold("rows of text for `vrcheck samples`", read, 10**6, rounds=1)
        words = ["samples", f"{folder}/{10**7}.txt"]
        peak = peak_megabytes(f"from vrcheck.cli import main; main({words})")
        yield Row("its peak memory / 10⁷ floats", peak / 80, f"{peak:.0f} MB against 80 MB")


def others() -> Iterator[Row]:
    """Against `import numpy` in a new process, as a unit of this machine's speed."""

    def importance() -> None:
        vrcheck.check_importance(lambda x: np.exp(-x * x / 2) / (1 + x * x), stats.norm(), n=1000)

    importance()
    numpy, check, papers = timed(
        _run(sys.executable, "-c", "import numpy"),
        importance,
        _run(*_COMMAND, "reproduce"),
        rounds=3,
    )
    yield _ratio("`check_importance` in one dimension / `import numpy`", check, numpy)
    yield _ratio("`vrcheck reproduce` / `import numpy`", papers, numpy)


PARTS = {
    part.__name__: part for part in (calls, overhead, crude, memory, jobs, imports, scaling, others)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}; by default all")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"no part is named {unknown.pop()!r}")
    return print_rows(row for name in given.parts or PARTS for row in PARTS[name]())


def print_rows(rows: Iterator[Row]) -> int:
    """As a Markdown table. It returns the exit status."""
    print("| what | figure | target | from |\n" + "|---" * 4 + "|")
    misses = 0
    for row in rows:
        missed = not row.least <= row.figure <= row.most
        misses += missed
        limits = ("≤", row.most), ("≥", row.least)
        target = "".join(f"{sign} {end:,.4g}" for sign, end in limits if math.isfinite(end))
        figure = f"{row.figure:,.{2 if row.figure < 100 else 0}f}"
        print(
            f"| {row.what} | {figure} | {target}{' MISSED' * missed} | {row.detail} |", flush=True
        )
    return int(misses > 0)


if __name__ == "__main__":
    raise SystemExit(main())
