"""Faulty estimators whose cause is known by construction. The diagnosis was developed on these.

The causes are model-labelled. Each label lists the codes that are true of the fault.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import signal, special

from benchmarks.faults_blind import Fault
from vrcheck.base._types import Array

Result = tuple[float, float]
E = math.e - 1
FAULTS: dict[str, Fault] = {}


def add(name: str, run: Callable[..., object], truth: float, n: int, *causes: str) -> None:
    FAULTS[name] = Fault(run, truth, n, causes)


def summary(y: Array) -> Result:
    mean = y.sum() / len(y)
    return mean, math.sqrt((y - mean) @ (y - mean) / max(len(y) - 1, 1) / len(y))


def by_seed(run: Callable[[Generator, int], object]) -> Callable[[int, int], object]:
    """The same code behind an integer seed, as a program is: its draws cannot be watched."""
    return lambda seed, n: run(np.random.default_rng(seed), n)


def with_bar(
    scores: Callable[[Generator, int], Array], bar: Callable[[float, float, int], float]
) -> Callable[[Generator, int], Result]:
    """``bar`` makes the reported error from the mean, the right error and n."""

    def run(rng: Generator, n: int) -> Result:
        mean, error = summary(scores(rng, n))
        return mean, bar(mean, error, n)

    return run


def mean_of(scores: Callable[[Generator, int], Array]) -> Callable[[Generator, int], Result]:
    return lambda rng, n: summary(scores(rng, n))


def exp_u(rng: Generator, n: int) -> Array:
    return np.exp(rng.random(n))


def call(rng: Generator, n: int) -> Array:
    return math.exp(-0.05) * np.maximum(100 * np.exp(0.03 + 0.2 * rng.standard_normal(n)) - 100, 0)


def chain(rng: Generator, n: int, memory: float, start: float | None = None) -> Array:
    shocks = rng.standard_normal(n)
    first = shocks[0] if start is None else start
    shocks *= math.sqrt(1 - memory**2)
    shocks[0] = first
    return signal.lfilter([1], [1, -memory], shocks)


CALL = 10.450583572185565

# Constants
add(
    "lost length",
    mean_of(lambda g, n: np.exp(2 * g.random(n))),
    math.e**2 - 1,
    500,
    "constant-factor",
)
add(
    "quarter circle",
    mean_of(lambda g, n: 1.0 * (g.random(n) ** 2 + g.random(n) ** 2 < 1)),
    math.pi,
    300,
    "constant-factor",
)
add(
    "unnormalised Gaussian",
    by_seed(mean_of(lambda g, n: 12 * np.exp(-((12 * g.random(n) - 6) ** 2) / 2))),
    1,
    4000,
    "constant-factor",
)
add("sum for mean", lambda rng, n: exp_u(rng, n).sum(), E, 50, "constant-factor")
add("per cent", mean_of(lambda g, n: 100.0 * (g.random(n) < 0.1)), 0.1, 100, "constant-factor")


# Biases that stay
def euler(rng: Generator, n: int) -> Result:
    """The second moment of dX = -X dt + dW at time 1, in 4 steps."""
    x = np.ones(n)
    for _ in range(4):
        x += -x / 4 + rng.standard_normal(n) / 2
    return summary(x * x)


add("Euler scheme", euler, math.exp(-2) + (1 - math.exp(-2)) / 2, 1000, "persistent-bias")
add("no discount", mean_of(lambda g, n: call(g, n) * math.exp(0.05)), CALL, 2000, "persistent-bias")
add(
    "clipped scores",
    by_seed(mean_of(lambda g, n: np.minimum(g.exponential(size=n), 3))),
    1,
    400,
    "persistent-bias",
)
add(
    "short support",
    mean_of(lambda g, n: 0.999 * np.exp(0.999 * g.random(n))),
    E,
    3000,
    "persistent-bias",
)
add("wrong mirror", mean_of(lambda g, n: np.cosh(g.random(n))), E, 30, "persistent-bias")
add(
    "rounded truth",
    lambda rng, n: np.exp((np.arange(n) + rng.random(n)) / n).mean(),
    1.7183,
    1000,
    "rounding",
    "persistent-bias",
)


# Biases that fall
def effective_share(rng: Generator, n: int) -> float:
    w = np.exp(2 * rng.standard_normal(n))
    return w.sum() ** 2 / (w @ w) / n


def self_normalised(rng: Generator, n: int) -> Result:
    x = rng.standard_normal(n)
    w = special.softmax(3 * x)
    return w @ x, math.sqrt(w**2 @ (x - w @ x) ** 2)


def fitted_control(rng: Generator, n: int) -> float:
    u = rng.random(n)
    y, centred = np.exp(u), u - u.mean()
    return y.mean() - (centred @ y) / (centred @ centred) * (u.mean() - 0.5)


def ratio(rng: Generator, n: int) -> float:
    x = rng.exponential(size=n)
    return (x**2).sum() / x.sum()


add("effective sample size", effective_share, math.exp(-4), 200, "small-sample-bias")
add("degenerate weights", self_normalised, 3, 100, "small-sample-bias")
add("fitted control", fitted_control, E, 20, "small-sample-bias")
add("ratio", by_seed(ratio), 2, 8, "small-sample-bias")
add("n - 1 for n", lambda rng, n: exp_u(rng, n).sum() / (n - 1), E, 40, "small-sample-bias")
add("no burn-in", lambda rng, n: chain(rng, n, 0.9, start=20).mean(), 0, 400, "small-sample-bias")
add("largest draw", by_seed(lambda rng, n: rng.random(n).max()), 1, 64, "small-sample-bias")

# Functions of a mean
_OF_MEAN = "function-of-mean"
add(
    "log of a mean",
    lambda rng, n: math.log(np.exp(1.5 * rng.standard_normal(n)).mean()),
    1.125,
    30,
    _OF_MEAN,
)
add("rate from times", lambda rng, n: 1 / rng.exponential(0.5, n).mean(), 2, 10, _OF_MEAN)
add("root mean square", lambda rng, n: math.sqrt((rng.normal(0, 3, n) ** 2).mean()), 3, 4, _OF_MEAN)
add(
    "log-likelihood",
    by_seed(lambda rng, n: np.log(rng.lognormal(size=(40, n)).mean(1)).sum()),
    20,
    50,
    _OF_MEAN,
)


# Arithmetic
def running_sum(rng: Generator, n: int, offset: float, kind: type) -> float:
    return float(np.cumsum((offset + rng.random(n)).astype(kind))[-1]) / n


def one_pass(y: Array) -> Result:
    return y.mean(), math.sqrt(abs(float(np.mean(y * y) - y.mean() ** 2)) / len(y))


add(
    "float32 sum",
    lambda rng, n: running_sum(rng, n, 1000, np.float32),
    1000.5,
    20_000,
    "accumulated-round-off",
)
add(
    "float16 sum",
    by_seed(lambda rng, n: running_sum(rng, n, 0, np.float16)),
    0.5,
    5000,
    "accumulated-round-off",
)
add(
    "constant integrand",
    lambda rng, n: one_pass(0.1 + 0 * rng.random(n)),
    0.1,
    1000,
    "cancellation",
)
add("large offset", lambda rng, n: one_pass(1e8 + rng.random(n)), 1e8 + 0.5, 200, "cancellation")

# Runs that do not vary
add(
    "midpoint rule", lambda rng, n: np.exp((np.arange(8) + 0.5) / 8).mean(), E, 100, "ignores-draws"
)
add(
    "own seed",
    lambda rng, n: summary(exp_u(np.random.default_rng(1), n)),
    E,
    100,
    "ignores-draws",
    "repeated-streams",
)
add("event never seen", mean_of(lambda g, n: 1.0 * (g.random(n) < 1e-9)), 1e-9, 10, "no-events")
add(
    "seed of one byte",
    lambda seed, n: summary(exp_u(np.random.default_rng(seed % 256), n)),
    E,
    100,
    "repeated-streams",
)
add(
    "equal workers",
    mean_of(lambda g, n: np.tile(exp_u(g, n // 4), 4)),
    E,
    400,
    "repeated-streams",
    "dependent-draws",
)


# Formulas of the error bar
def w_for_w2(rng: Generator, n: int) -> Result:
    x = rng.normal(3, 1, n)
    y = (x > 3) * np.exp(4.5 - 3 * x)
    return y.mean(), math.sqrt((y.mean() - y.mean() ** 2) / n)


_FORMULA = "wrong-variance-formula"
add("fourth root", with_bar(exp_u, lambda m, e, n: e * n**0.25), E, 1000, "wrong-power")
add(
    "three quarters", by_seed(with_bar(call, lambda m, e, n: e / n**0.25)), CALL, 200, "wrong-power"
)
add("SD as error", with_bar(call, lambda m, e, n: e * n**0.5), CALL, 100, "off-by-sqrt-n")
add("SD over n", by_seed(with_bar(exp_u, lambda m, e, n: e / n**0.5)), E, 300, "off-by-sqrt-n")
add("variance", with_bar(call, lambda m, e, n: e * e), CALL, 1000, "variance-as-error")
add("relative error", with_bar(call, lambda m, e, n: e / m), CALL, 500, "relative-error")
add("half the variance", with_bar(exp_u, lambda m, e, n: e / 2**0.5), E, 100, "off-by-sqrt-2")
add("w for w²", w_for_w2, special.ndtr(-3), 1000, _FORMULA)
add(
    "no mean subtracted",
    by_seed(with_bar(exp_u, lambda m, e, n: math.sqrt(e * e + m * m / n))),
    E,
    200,
    _FORMULA,
)
add("unscaled error", with_bar(exp_u, lambda m, e, n: e / 1.7), E, 64, _FORMULA)


# Dependent draws
def pairs(rng: Generator, n: int) -> Array:
    u = rng.random(n // 2)
    return np.exp(np.concatenate([u, 1 - u]))


def short_batches(rng: Generator, n: int) -> Result:
    return summary(chain(rng, n, 0.98).reshape(10, -1).mean(axis=1))


def hypercube(rng: Generator, n: int) -> Array:
    x, y = ((rng.permutation(n) + rng.random(n)) / n for _ in range(2))
    return x * y


_DEPENDENT = "dependent-draws"
add("pairs", mean_of(pairs), E, 200, _DEPENDENT)
add(
    "strata",
    by_seed(mean_of(lambda g, n: np.exp((np.arange(n) + g.random(n)) / n))),
    E,
    100,
    _DEPENDENT,
)
add("hypercube", mean_of(hypercube), 0.25, 256, _DEPENDENT)
add("chain", mean_of(lambda g, n: chain(g, n, 0.6)), 0, 1000, _DEPENDENT)
add("chain by seed", by_seed(mean_of(lambda g, n: chain(g, n, 0.8))), 0, 500, _DEPENDENT)
add("short chain", short_batches, 0, 200, _DEPENDENT)
add("shared factor", mean_of(lambda g, n: 0.2 * g.normal() + g.normal(size=n)), 0, 100, _DEPENDENT)

# Intervals that miss
add(
    "three batches",
    mean_of(lambda g, n: g.normal(size=(3, n)).mean(axis=1)),
    0,
    50,
    "noisy-error-bar",
)
add(
    "rare payoff",
    mean_of(lambda g, n: np.where(g.random(n) < 1e-4, 100, 0.01)),
    0.019999,
    100,
    "rare-runs",
)
