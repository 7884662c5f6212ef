"""How often check_samples passes and fails 10,000 scores of each kind.

python -m benchmarks.sample_rules [--trials 1000] [--seed N]
"""

import argparse
import secrets
from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import signal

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
    "AR(1), coefficient 0.2": lambda rng: signal.lfilter([1], [1, -0.2], rng.normal(size=N)),
    "Cauchy": lambda rng: rng.standard_cauchy(N),
    "Pareto, index 1.2": lambda rng: 1 + rng.pareto(1.2, N),
    "Pareto, index 1.5": lambda rng: 1 + rng.pareto(1.5, N),
    "Gaussian over Cauchy, proposal variance 0.4": gaussian_over_cauchy(0.4),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    given = parser.parse_args()
    rng, verdicts = np.random.default_rng(given.seed), ("pass", "inconclusive", "fail")
    print(f"seed {given.seed}\n\n| scores | {' | '.join(verdicts)} |\n" + "|---" * 4 + "|")
    for name, scores in KINDS.items():
        seen = Counter(vrcheck.check_samples(scores(rng)).verdict for _ in range(given.trials))
        shares = " | ".join(f"{100 * seen[verdict] / given.trials:.3g}%" for verdict in verdicts)
        print(f"| {name} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
