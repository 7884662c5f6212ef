"""What `validate` decides from few runs: the bias that it catches, and its wrong verdicts.

    python -m benchmarks.few_runs [limits] [false_fails] [--scale 1]

It exits with 1 if a count is too high to be chance, or a limit is missed.
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal, stats

import vrcheck
from vrcheck.base._types import Array

#: The bias in SDs that any test can catch 999 times in 1,000 at a false-fail rate of 1e-6.
LIMITS = {
    True: {1: 7.98, 5: 3.57, 10: 2.52, 20: 1.78, 50: 1.13, 200: 0.56},
    False: {20: 2.64, 50: 1.29, 200: 0.58},
}
STATED = 1e-4
#: Draws so many runs, as deviations from the truth and their error bars.
Draw = Callable[[np.random.Generator, int], tuple[Array, Array]]


def replayed(values: Array, errors: Array | None, **keywords: object) -> vrcheck.Report:
    """``validate`` on runs that were drawn beforehand. With no seed to take, none is repeated."""
    runs = iter(values.tolist() if errors is None else zip(values, errors, strict=True))
    return vrcheck.validate(lambda: next(runs), truth=0, n=1000, runs=len(values), **keywords)


def normal(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
    """Averages of 1,000 normal scores."""
    return rng.standard_normal(m), np.sqrt(rng.chisquare(999, m) / 999)


def hits(expected: float) -> Draw:
    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        count = rng.poisson(expected, m)
        return count - expected, np.sqrt(count)

    return draw


def jumps(rate: float, size: float) -> Draw:
    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        count = rng.poisson(rate, m)
        return rng.standard_normal(m) + size * (count - rate), np.sqrt(1 + size**2 * count)

    return draw


def resampled(make: Draw, pool: int = 100_000) -> Draw:
    """Costly runs are made once and drawn from. The mean of that pool is the truth."""
    made: list[Array] = []

    def draw(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        if not made:
            made.extend(np.concatenate([make(rng, pool // 20) for _ in range(20)], axis=1))
            made[0] -= made[0].mean()
        picks = rng.integers(pool, size=m)
        return made[0][picks], made[1][picks]

    return draw


def averages(scores: Callable[[np.random.Generator, tuple[int, int]], Array], batches: int) -> Draw:
    def make(rng: np.random.Generator, m: int) -> tuple[Array, Array]:
        means = scores(rng, (m, 1000)).reshape(m, batches, -1).mean(axis=2)
        return means.mean(axis=1), means.std(axis=1, ddof=1) / math.sqrt(batches)

    return resampled(make)


def chain(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    shocks = rng.standard_normal(shape)
    shocks[:, 0] /= math.sqrt(0.75)
    return np.asarray(signal.lfilter([1], [1, -0.5], shocks))


KINDS: dict[str, Draw] = {
    "normal": normal,
    "0.1 hits of a rare event": hits(0.1),
    "1 hit": hits(1),
    "30 hits": hits(30),
    "300 hits": hits(300),
    "a jump in 1 run of 10, with half the variance": jumps(0.1, math.sqrt(10)),
    "1,000 exponential scores": averages(lambda rng, s: rng.standard_exponential(s), 1000),
    "1,000 lognormal scores": averages(lambda rng, s: np.exp(rng.standard_normal(s)), 1000),
    "8 batch means of exponential scores": averages(lambda rng, s: rng.standard_exponential(s), 8),
    "an AR(1) chain, in 20 batches": averages(chain, 20),
    "a jump in 1 run of 100 that moves the mean by 1 SD": jumps(0.01, 100),
}
#: One run cannot show how noisy its error bar is, so there it has to be stated.
DOFS = {"8 batch means of exponential scores": 7, "an AR(1) chain, in 20 batches": 19}
BEYOND = list(KINDS)[-1]  # it breaks the assumption


def limits(rng: np.random.Generator, scale: float) -> Iterator[tuple[str, bool]]:
    """The bias that the report says it rules out, and how often that bias does not fail."""
    yield (
        "| error bars | runs | bias caught, in SDs | over the limit | not failed |\n"
        + "|---" * 5
        + "|",
        True,
    )
    trials = int(3000 * scale)
    for bars, row in LIMITS.items():
        for runs, limit in row.items():

            def verdict(bias: float, runs: int = runs, bars: bool = bars) -> vrcheck.Finding:
                values, errors = normal(rng, runs)
                return replayed(values + bias, errors if bars else None)["unbiased"]

            edge = verdict(0).rejected[1]
            missed = sum(verdict(edge).verdict != "fail" for _ in range(trials))
            sound = edge <= 1.3 * limit and stats.binom.sf(missed - 1, trials, 1e-3) > 1e-4
            cells = "yes" if bars else "no", runs, f"{edge:.3g}", f"{edge / limit:.2f}"
            yield f"| {' | '.join(map(str, cells))} | {missed} of {trials:,} |", sound


def _suspect(values: Array, errors: Array) -> Array:
    """Sets of runs that some look could refuse. Any other is far from every threshold."""
    found = np.zeros(len(values), dtype=bool)
    total = values.shape[1]
    for m in {min(look, total - (total >= 25)) for look in (4, 8, 16, 32, 64)}:
        x, bars = values[:, :m], np.sqrt(np.mean(errors[:, :m] ** 2, axis=1))
        far = np.abs(x.mean(axis=1)) * math.sqrt(m)
        found |= far >= 4 * bars
        if m > 1:
            sd = x.std(axis=1, ddof=1)
            low, high = np.sqrt(stats.chi2.ppf([1e-4, 1 - 1e-4], m - 1) / (m - 1))
            found |= (
                (far >= stats.t.isf(1e-4, m - 1) * sd) | (sd <= low * bars) | (sd >= high * bars)
            )
            found |= (np.abs(x) > 1.96 * errors[:, :m]).sum(axis=1) > stats.binom.isf(1e-4, m, 0.1)
            found |= np.abs(x - x.mean(axis=1, keepdims=True)).max(axis=1) > 4.5 * bars
    return found


def false_fails(rng: np.random.Generator, scale: float) -> Iterator[tuple[str, bool]]:
    """Only suspect sets go through ``validate``, until so many have. The rest count as passes."""
    counts = 1, 5, 20, 50
    yield f"| a run | {' | '.join(f'runs={m}' for m in counts)} |\n" + "|---" * 5 + "|", True
    for name, draw in KINDS.items():
        cells, sound = [], True
        for m in counts:
            trials = int(200_000 * scale)
            values, errors = (part.reshape(trials, m) for part in draw(rng, trials * m))
            suspects = np.flatnonzero(_suspect(values, errors))
            if len(suspects) > (most := int(1500 * scale)):
                suspects, trials = suspects[:most], int(suspects[most])
            dof = DOFS.get(name) if m == 1 else None
            seen = Counter(
                replayed(values[i], errors[i], false_fail=STATED, dof=dof).verdict for i in suspects
            )
            cells.append(f"{seen['fail']} and {seen['inconclusive']:,} of {trials:,}")
            sound &= name == BEYOND or stats.binom.sf(seen["fail"] - 1, trials, STATED) > 1e-4
        yield f"| {name} | {' | '.join(cells)} |", sound


def main() -> int:
    parts = {"limits": limits, "false_fails": false_fails}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on all trials")
    given, misses = parser.parse_args(), 0
    for name in given.parts or parts:
        for line, sound in parts[name](np.random.default_rng(), given.scale):
            print(line + " MISSED" * (not sound), flush=True)
            misses += not sound
    return int(misses > 0)


if __name__ == "__main__":
    raise SystemExit(main())
