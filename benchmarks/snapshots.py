"""The verdicts of a snapshot at the default 100 recorded and 30 new runs, and the size of its file.

    python -m benchmarks.snapshots [--scale 1]

It exits with 1 if a count is too high to be chance, or a target is missed.
"""

import argparse
import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import stats

import vrcheck
from benchmarks.calibration.families import FAMILIES
from benchmarks.speed import Row, print_rows
from tests import toys
from vrcheck.base._types import Array
from vrcheck.checks.snapshots._compare import compare
from vrcheck.checks.snapshots._digest import digest_of
from vrcheck.claims._truth import Truth
from vrcheck.engine import Options
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._snapshot import Snapshot

#: The recorded runs and the new ones, each with their error bars or None.
Pair = tuple[Array, Array | None, Array, Array | None]


def verdicts(make: Callable[[], Pair], trials: int, false_fail: float) -> Counter[str]:
    """The real comparison, on runs that are drawn a set at a time and not written to a file."""
    options, seen = Options.with_runs({"false_fail": false_fail}, 30), Counter[str]()
    for _ in range(trials):
        old, old_bars, new, new_bars = make()
        rows = {"value": old} | ({} if old_bars is None else {"stderr": old_bars})
        snapshot = Snapshot("", 1, 0, (), None, 0.0, rows, {})
        digest = digest_of(snapshot, Runs.from_arrays(new, new_bars))
        findings = compare(snapshot, digest, Truth.checked(None), options, coupled=True)
        seen[vrcheck.Report(check="", subject="", findings=tuple(findings)).verdict] += 1
    return seen


def _count(what: str, wrong: int, trials: int, rate: float) -> Row:
    most = stats.binom.isf(1e-4, trials, rate) if rate else math.inf
    return Row(what, wrong, f"of {trials:,}", most=most)


def rates(scale: float) -> Iterator[Row]:
    rng = np.random.default_rng()

    def bars(count: int) -> Array:
        return np.sqrt(rng.chisquare(999, count) / 999)

    def changed(shift: float, factor: float, name: str = "normal") -> Pair:
        draw, mean, sd = FAMILIES[name]
        old, new = ((draw(rng, count)[0] - mean) / sd for count in (100, 30))
        return old, bars(100), shift + factor * new, factor * bars(30)

    def scaled() -> Pair:
        old = 10 + rng.standard_normal(100)
        return old, None, 1.005 * old[:30], None

    trials = int(1000 * scale)
    for name in "normal", "exponential", "lognormal":
        seen = verdicts(lambda name=name: changed(0, 0.3, name), trials // 4, 1e-6)
        yield _count(
            f"less variance, {name}: not passed", seen.total() - seen["pass"], seen.total(), 1e-6
        )
    for what, make, rate in (
        ("a shift of 3 SDs", lambda: changed(3, 1), 1e-3),
        ("a shift of 3 SDs, exponential", lambda: changed(-3, 1, "exponential"), 1e-3),
        ("a shift of 3 SDs, lognormal", lambda: changed(3, 1, "lognormal"), 0),
        ("twice the variance, with error bars", lambda: changed(0, math.sqrt(2)), 1e-3),
        ("a factor worth 0.05 SD, on the same draws", scaled, 1e-3),
    ):
        yield _count(
            f"{what}: not failed", trials - verdicts(make, trials, 1e-6)["fail"], trials, rate
        )


def costs() -> Iterator[Row]:
    def reordered(rng: np.random.Generator, n: int) -> tuple[float, float]:
        return toys.summary(np.sort(np.exp(rng.random(n))))

    with tempfile.TemporaryDirectory() as folder:
        number, image = Path(folder, "number.json"), Path(folder, "image.json")
        vrcheck.record(toys.crude, number, n=1000)
        vrcheck.record(
            lambda rng: (rng.random((128, 128, 3)), rng.random((128, 128, 3))), image, n=1
        )
        for what, code in ("unchanged code", toys.crude), ("reordered sums", reordered):
            report = vrcheck.check_unchanged(code, number)
            yield Row(f"calls to pass {what}", report.calls if report else math.inf, "", most=3)
        yield Row("kB for a number", number.stat().st_size / 1e3, "with error bars", most=10)
        yield Row(
            "MB for a 128 × 128 × 3 image", image.stat().st_size / 1e6, "with error bars", most=2
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on all trials")
    raise SystemExit(
        print_rows(row for part in (costs(), rates(parser.parse_args().scale)) for row in part)
    )
