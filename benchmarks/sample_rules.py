"""How often check_samples passes and fails, and how often its corrected error bar covers.

python -m benchmarks.sample_rules [--trials 1000] [--table scores|series] [--seed N]
"""

import argparse
import secrets
from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import signal, stats

import vrcheck

N = 10_000
Scores = Callable[[np.random.Generator], np.ndarray]


def gaussian_over_cauchy(variance: float) -> Scores:
    def scores(rng: np.random.Generator) -> np.ndarray:
        x = rng.normal(0, variance**0.5, N)
        return np.exp(x * x * (1 / variance - 1) / 2) / (1 + x * x)

    return scores


KINDS: dict[str, Scores] = {
    "normal": lambda rng: rng.normal(size=N),
    "exponential": lambda rng: rng.exponential(size=N),
    "lognormal, σ = 1": lambda rng: rng.lognormal(size=N),
    "lognormal, σ = 1.5": lambda rng: rng.lognormal(0, 1.5, N),
    "Student, 3 degrees of freedom": lambda rng: rng.standard_t(3, N),
    "Bernoulli(0.01)": lambda rng: rng.random(N) < 0.01,
    "lognormal, σ = 1, and 98% zeros": lambda rng: rng.lognormal(size=N) * (rng.random(N) < 0.02),
    "Gaussian over Cauchy, proposal variance 0.6": gaussian_over_cauchy(0.6),
    "Bernoulli(0.001)": lambda rng: rng.random(N) < 0.001,
    "Bernoulli(0.999)": lambda rng: rng.random(N) > 0.001,
    "normal, and one loss of 500 SD": lambda rng: rng.normal(1, 1, N) - 500 * (np.arange(N) == 77),
    "AR(1), coefficient 0.2": lambda rng: signal.lfilter([1], [1, -0.2], rng.normal(size=N)),
    "Cauchy": lambda rng: rng.standard_cauchy(N),
    "Pareto, index 1.2": lambda rng: 1 + rng.pareto(1.2, N),
    "Pareto, index 1.5": lambda rng: 1 + rng.pareto(1.5, N),
    "Gaussian over Cauchy, proposal variance 0.4": gaussian_over_cauchy(0.4),
}


def chain(count: int, rho: float) -> Scores:
    """A stationary AR(1) series of mean 0 and variance 1."""

    def scores(rng: np.random.Generator) -> np.ndarray:
        noise = rng.normal(size=count) * np.sqrt(1 - rho**2)
        noise[0] = rng.normal()
        return signal.lfilter([1], [1, -rho], noise)

    return scores


def with_warm_up(rng: np.random.Generator) -> np.ndarray:
    return chain(200, 0.5)(rng) + np.maximum(10 - np.arange(200) / 10, 0)


def interleaved(rng: np.random.Generator) -> np.ndarray:
    return np.column_stack([chain(1000, 0.9)(rng) for _ in range(16)]).ravel()


def faint_slow_mode(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=50_000) + 0.1 * chain(50_000, 0.998)(rng)


def rare_excursions(rng: np.random.Generator) -> np.ndarray:
    return (chain(20_000, 0.95)(rng) > stats.norm.isf(0.005)) - 0.005


#: Each has a mean of 0, once it has settled.
SERIES: dict[str, Scores] = {
    "30 normal": chain(30, 0),
    "50 normal": chain(50, 0),
    "50 exponential": lambda rng: rng.exponential(size=50) - 1,
    "30 of AR(1), ρ = 0.82": chain(30, 0.82),
    "100 of AR(1), ρ = 0.82": chain(100, 0.82),
    **{f"2,000 of AR(1), ρ = {rho}": chain(2000, rho) for rho in (0, 0.5, 0.8, 0.9, 0.95)},
    "200 of AR(1), ρ = 0.5, falling by 10 SD over the first 100": with_warm_up,
    "16 interleaved chains of 1,000, ρ = 0.9": interleaved,
    "50,000 normal, with a slow mode of 0.1 SD": faint_slow_mode,
    "20,000 of whether AR(1), ρ = 0.95, is in its top 0.5%": rare_excursions,
}
VERDICTS = ("pass", "inconclusive", "fail")


def outcomes(scores: np.ndarray) -> list[str]:
    """The verdict; whether a transient was named; and whether the interval after it holds 0."""
    report = vrcheck.check_samples(scores)
    seen = [report.verdict]
    if "mean_trend" in report:
        trend, estimate = report["mean_trend"], report["serial_correlation"].details
        if trend.verdict == "fail":
            seen.append("transient")
            estimate = trend.details if "stderr" in trend.details else estimate
        if abs(estimate["mean"]) <= 1.96 * estimate.get("stderr", 0):
            seen.append("covers")
    return seen


def table(
    title: str, kinds: dict[str, Scores], columns: tuple[str, ...], trials: int, seed: int
) -> None:
    rng = np.random.default_rng(seed)
    print(f"\n| {title} | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 1) + "|")
    for name, scores in kinds.items():
        seen = Counter(outcome for _ in range(trials) for outcome in outcomes(scores(rng)))
        shares = " | ".join(f"{100 * seen[column] / trials:.3g}%" for column in columns)
        print(f"| {name} | {shares} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--table", choices=("scores", "series"))
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    given = parser.parse_args()
    print(f"seed {given.seed}")
    if given.table != "series":
        table("scores", KINDS, VERDICTS, given.trials, given.seed)
    if given.table != "scores":
        table("series", SERIES, (*VERDICTS, "transient", "covers"), given.trials, given.seed)


if __name__ == "__main__":
    main()
