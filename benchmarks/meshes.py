"""Wrong verdicts on toy meshes whose bins span eight decades, and what a large mesh costs.

python -m benchmarks.meshes counts [TRIALS]
python -m benchmarks.meshes large
python -m benchmarks.meshes image
"""

import collections
import functools
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import vrcheck

N, REFERENCE_N, RUNS = 10**4, 10**6, 30


def flux(bins):
    return np.logspace(0, -8, bins) / 2


def tally(rng, n, chances, weights):
    """Each history that reaches a bin scores an exponential track length there."""
    hits = np.empty(len(chances))
    alive = n
    for index, step in enumerate(chances / np.append(1.0, chances[:-1])):
        hits[index] = alive = rng.binomial(alive, step)  # so the bins are correlated
    total = rng.gamma(hits)
    squares = total**2 * 2 / (hits + 1)  # their mean, given the total
    variance = np.maximum(squares / n - (total / n) ** 2, 0) / (n - 1)
    return weights * total / n, weights * np.sqrt(variance)


def analog(rng, n, bins=32):
    return tally(rng, n, flux(bins), 1.0)


def windows(rng, n, bins=32, slip=1.0):
    chances = flux(bins) ** 0.15
    weights = flux(bins) / chances
    weights[bins // 2 - 1 : bins // 2 + 2] *= slip
    return tally(rng, n, chances, weights)


def counts(trials=1000):
    """Beyond 128 bins, a snapshot holds only summaries. Each serves ten trials."""
    path = Path(tempfile.mkdtemp(), "analog.json")
    for bins in 32, 160:
        plain, found = functools.partial(analog, bins=bins), collections.defaultdict(list)
        for seed in range(trials):
            if seed % 10 == 0:
                path.unlink(missing_ok=True)
                vrcheck.record(plain, path, n=REFERENCE_N, seed=trials + seed)
            cells = {
                "correct, stored": (1.0, {"reference": path}),
                "slip, stored": (1.25, {"reference": path}),
                "correct, reference_n": (1.0, {"reference": plain, "reference_n": REFERENCE_N}),
            }
            for name, (slip, given) in cells.items():
                if name == "correct, stored" or seed % 10 == 0:
                    code = functools.partial(windows, bins=bins, slip=slip)
                    found[name].append(
                        vrcheck.validate(code, n=N, runs=RUNS, seed=seed, **given).verdict
                    )
        for name, verdicts in found.items():
            print(f"{bins} bins, {name}: {dict(collections.Counter(map(str, verdicts)))}")
    path.unlink()
    path.parent.rmdir()


def _measured(work, estimator):
    spent = [0.0]

    def timed(rng):
        began = time.process_time()
        result = estimator(rng)
        spent[0] += time.process_time() - began
        return result

    began = time.process_time()
    report = work(timed)
    report.to_frame(), report.to_html()
    own, peak = time.process_time() - began - spent[0], resource.getrusage(0).ru_maxrss / 1024
    print(f"{report.verdict}, {report.calls} calls: {own:.1f} s of CPU in vrcheck, {peak:.0f} MiB")


def large():
    mean = np.logspace(0, -8, 10**6).reshape(100, 100, 100)

    def mesh(rng):
        return mean * rng.normal(1, 0.01, mean.shape), mean * 0.01

    _measured(lambda code: vrcheck.validate(code, reference=code, runs=RUNS), mesh)


def image():
    def render(rng):
        return rng.standard_exponential((4, 64, 64, 3), dtype=np.float32).mean(axis=0)

    _measured(lambda code: vrcheck.validate(code, truth=1, max_seconds=20), render)


if __name__ == "__main__":
    {"counts": counts, "large": large, "image": image}[sys.argv[1]](*map(int, sys.argv[2:]))
