"""Faulty Monte Carlo estimators, written without sight of the diagnosis code.

Each has one fault, known by construction, and its causes are model-labelled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

WithError = tuple[float, float]
Estimator = Callable[[Generator, int], float | WithError]


@dataclass(frozen=True)
class Fault:
    """An estimator, its exact target, its sample size and its true causes, best first."""

    estimator: Estimator
    truth: float
    n: int
    causes: tuple[str, ...]


FAULTS: dict[str, Fault] = {}


def fault(*, truth: float, n: int, causes: tuple[str, ...]) -> Callable[[Estimator], Estimator]:
    """Register an estimator in FAULTS under its function name."""

    def register(estimator: Estimator) -> Estimator:
        FAULTS[estimator.__name__] = Fault(estimator, truth, n, causes)
        return estimator

    return register


def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


def _mean_and_error(x: NDArray[np.floating]) -> WithError:
    return float(x.mean()), float(x.std(ddof=1)) / math.sqrt(x.size)


def _call_payoffs(z: NDArray[np.floating]) -> NDArray[np.floating]:
    """Discounted one-year call payoffs: spot and strike 100, rate 5%, volatility 20%."""
    return math.exp(-0.05) * np.maximum(100 * np.exp(0.03 + 0.2 * z) - 100, 0)


def _ar1(rng: Generator, n: int, rho: float, start: float) -> NDArray[np.floating]:
    """An autoregressive chain whose stationary law is the standard normal."""
    states = []
    x = start
    for step in (math.sqrt(1 - rho**2) * rng.standard_normal(n)).tolist():
        x = rho * x + step
        states.append(x)
    return np.array(states)


_CALL_PRICE = 100 * _normal_cdf(0.35) - 100 * math.exp(-0.05) * _normal_cdf(0.15)


@fault(truth=7 * math.pi / 9, n=256, causes=("constant-factor",))
def overcast_irradiance(rng: Generator, n: int) -> float:
    """Cosine-weighted sky samples are averaged without the density's factor of pi."""
    cosine = np.sqrt(rng.random(n))
    return float(np.mean((1 + 2 * cosine) / 3))


@fault(truth=2 * _normal_cdf(1.5) - 1, n=900, causes=("constant-factor",))
def central_normal_mass(rng: Generator, n: int) -> WithError:
    """The normal density is integrated without its normalising constant."""
    x = rng.uniform(-1.5, 1.5, n)
    return _mean_and_error(3 * np.exp(-0.5 * x**2))


@fault(truth=2 * _normal_cdf(-1.0), n=600, causes=("persistent-bias",))
def barrier_touch(rng: Generator, n: int) -> WithError:
    """A continuous barrier is checked at only 32 dates, so crossings between them are missed."""
    paths = np.cumsum(rng.standard_normal((n, 32)), axis=1) / math.sqrt(32)
    return _mean_and_error((paths.max(axis=1) > 1).astype(float))


@fault(truth=5.0, n=3000, causes=("persistent-bias",))
def collisions_per_history(rng: Generator, n: int) -> float:
    """Histories absorbed with chance 0.2 a collision are cut off at 18 collisions."""
    return float(np.minimum(rng.geometric(0.2, n), 18).mean())


@fault(truth=2.5, n=96, causes=("small-sample-bias",))
def reweighted_posterior_mean(rng: Generator, n: int) -> float:
    """Weights are self-normalised over few draws from a distant proposal."""
    x = rng.standard_normal(n)
    weights = np.exp(2.5 * x)
    return float(weights @ x / weights.sum())


@fault(truth=3.0, n=400, causes=("small-sample-bias",))
def chain_from_cold_start(rng: Generator, n: int) -> float:
    """A chain started far from its mode is averaged with no burn-in."""
    return 3 + float(_ar1(rng, n, 0.8, start=20.0).mean())


@fault(truth=-12.0, n=64, causes=("function-of-mean", "small-sample-bias"))
def log_evidence(rng: Generator, n: int) -> float:
    """The log of an unbiased likelihood estimate is taken as an unbiased log likelihood."""
    log_weights = -12 - 4.5 + 3 * rng.standard_normal(n)
    return math.log(np.exp(log_weights).mean())


@fault(truth=0.04**2, n=80, causes=("function-of-mean", "small-sample-bias"))
def squared_magnetisation(rng: Generator, n: int) -> float:
    """The squared mean of weakly polarised spins is found by squaring their sample mean."""
    spins = np.where(rng.random(n) < 0.52, 1.0, -1.0)
    return float(spins.mean() ** 2)


@fault(truth=99.3, n=30_000, causes=("accumulated-round-off",))
def bond_price_running_total(rng: Generator, n: int) -> float:
    """Nearly equal prices are added one at a time to a float32 total."""
    prices = rng.uniform(99.25, 99.35, n).astype(np.float32)
    return float(np.cumsum(prices, dtype=np.float32)[-1]) / n


@fault(truth=0.25, n=2048, causes=("accumulated-round-off",))
def half_precision_pixel(rng: Generator, n: int) -> float:
    """Radiance samples are accumulated in a float16 frame buffer."""
    radiance = (rng.random(n) ** 3).astype(np.float16)
    return float(np.cumsum(radiance, dtype=np.float16)[-1]) / n


@fault(truth=25_000.0, n=1000, causes=("cancellation",))
def portfolio_value(rng: Generator, n: int) -> WithError:
    """The variance is the float32 mean square less the squared mean, clipped at zero."""
    values = 25_000 + 1.5 * rng.standard_normal(n)
    single = values.astype(np.float32)
    variance = float(np.mean(single * single) - single.mean() ** 2)
    return float(values.mean()), math.sqrt(max(variance, 0.0) / n)


@fault(truth=1.7e9 + 2, n=500, causes=("cancellation",))
def arrival_timestamp(rng: Generator, n: int) -> WithError:
    """A one-pass variance of epoch times loses every digit, and abs hides its sign."""
    times = 1.7e9 + rng.exponential(2.0, n)
    variance = (np.sum(times**2) - times.sum() ** 2 / n) / (n - 1)
    return float(times.mean()), math.sqrt(abs(variance) / n)


@fault(truth=_CALL_PRICE, n=2000, causes=("ignores-draws",))
def call_with_own_generator(rng: Generator, n: int) -> WithError:
    """The pricer makes its own generator from a fixed seed."""
    return _mean_and_error(_call_payoffs(np.random.default_rng(42).standard_normal(n)))


@fault(truth=math.exp(-28), n=5000, causes=("no-events",))
def thick_shield_transmission(rng: Generator, n: int) -> WithError:
    """Analogue transport through 28 mean free paths never sees a particle cross."""
    return _mean_and_error((rng.exponential(size=n) > 28).astype(float))


@fault(truth=2.0, n=700, causes=("wrong-power",))
def sine_integral(rng: Generator, n: int) -> WithError:
    """The sample size has its square root taken twice in the error bar."""
    y = math.pi * np.sin(math.pi * rng.random(n))
    return float(y.mean()), math.sqrt(y.var(ddof=1) / math.sqrt(n))


@fault(truth=math.pi / 4, n=320, causes=("wrong-power",))
def disc_pixel_coverage(rng: Generator, n: int) -> WithError:
    """Independent samples are given the n^(-3/4) error bar of a jittered grid."""
    inside = np.square(rng.random((n, 2))).sum(axis=1) < 1
    return float(inside.mean()), float(inside.std(ddof=1)) * n**-0.75


@fault(truth=_normal_cdf(-2.5), n=1500, causes=("wrong-variance-formula",))
def tilted_tail_probability(rng: Generator, n: int) -> WithError:
    """Weighted hits are given the binomial variance, which has w in place of w^2."""
    x = 2.5 + rng.standard_normal(n)
    p = float(np.mean((x > 2.5) * np.exp(3.125 - 2.5 * x)))
    return p, math.sqrt(p * (1 - p) / n)


@fault(truth=math.e - 1, n=250, causes=("wrong-variance-formula",))
def exponential_integral(rng: Generator, n: int) -> WithError:
    """The mean square is used as the variance, with no squared mean subtracted."""
    y = np.exp(rng.random(n))
    return float(y.mean()), math.sqrt(np.mean(y**2) / n)


@fault(truth=6.0, n=400, causes=("repeated-streams",))
def claims_with_byte_seed(rng: Generator, n: int) -> WithError:
    """The job's seed is masked to one byte."""
    job = np.random.default_rng(int(rng.integers(2**32)) & 0xFF)
    return _mean_and_error(job.gamma(2.0, 3.0, n))


@fault(truth=4 * math.pi / 3, n=1200, causes=("repeated-streams",))
def sphere_volume_on_workers(rng: Generator, n: int) -> float:
    """The stream is seeded by which of twelve workers takes the job."""
    worker = np.random.default_rng(1000 + int(rng.integers(12)))
    return 8 * float(np.mean(np.square(worker.random((n, 3))).sum(axis=1) < 1))


@fault(truth=_CALL_PRICE, n=4000, causes=("off-by-sqrt-n", "wrong-power"))
def call_with_payoff_spread(rng: Generator, n: int) -> WithError:
    """The payoffs' standard deviation is returned as the standard error."""
    payoffs = _call_payoffs(rng.standard_normal(n))
    return float(payoffs.mean()), float(payoffs.std(ddof=1))


@fault(truth=1 - math.exp(-2), n=150, causes=("off-by-sqrt-n", "wrong-power"))
def track_length_flux(rng: Generator, n: int) -> WithError:
    """The standard deviation is divided by n instead of its square root."""
    tracks = np.minimum(rng.exponential(size=n), 2.0)
    return float(tracks.mean()), float(tracks.std(ddof=1)) / n


@fault(truth=_CALL_PRICE, n=1024, causes=("off-by-sqrt-2",))
def call_by_pair_averages(rng: Generator, n: int) -> WithError:
    """The spread of n/2 antithetic pair averages is divided by the root of n."""
    z = rng.standard_normal(n // 2)
    pairs = (_call_payoffs(z) + _call_payoffs(-z)) / 2
    return float(pairs.mean()), float(pairs.std(ddof=1)) / math.sqrt(n)


@fault(truth=3 * math.exp(0.32), n=200, causes=("variance-as-error", "wrong-power"))
def mean_repair_time(rng: Generator, n: int) -> WithError:
    """The variance of the mean is returned without its square root."""
    hours = 3 * rng.lognormal(0.0, 0.8, n)
    return float(hours.mean()), float(hours.var(ddof=1)) / n


@fault(truth=14.1 * 0.4, n=800, causes=("relative-error",))
def energy_deposit_tally(rng: Generator, n: int) -> WithError:
    """The tally's relative error is returned as an absolute one."""
    mean, error = _mean_and_error(14.1 * rng.beta(2.0, 3.0, n))
    return mean, error / mean


@fault(truth=1.0, n=1600, causes=("dependent-draws",))
def chain_second_moment(rng: Generator, n: int) -> WithError:
    """The states of a stationary Markov chain are treated as independent."""
    return _mean_and_error(_ar1(rng, n, 0.85, start=rng.standard_normal()) ** 2)


@fault(truth=math.log(2), n=512, causes=("dependent-draws",))
def antithetic_log_two(rng: Generator, n: int) -> WithError:
    """Antithetic draws are pooled and treated as independent."""
    u = rng.random(n // 2)
    return _mean_and_error(1 / (1 + np.concatenate([u, 1 - u])))


@fault(truth=25 / 12, n=960, causes=("noisy-error-bar",))
def parallel_system_lifetime(rng: Generator, n: int) -> WithError:
    """The error bar comes from only three batch means."""
    lifetimes = rng.exponential(size=(3, n // 3, 4)).max(axis=2)
    return _mean_and_error(lifetimes.mean(axis=1))


@fault(truth=1.0, n=200, causes=("rare-runs",))
def free_energy_factor(rng: Generator, n: int) -> float:
    """Exponential averaging of work that spreads over 7 kT rests on draws almost never seen."""
    work = rng.normal(24.5, 7.0, n)
    return float(np.exp(-work).mean())


@fault(truth=math.exp(-1), n=500, causes=("rare-runs",))
def layered_slab_survival(rng: Generator, n: int) -> WithError:
    """Flights in 40 layers are overstretched, so a rare huge weight carries the mean."""
    flights = rng.exponential(4.5, (n, 40))
    weights = np.exp(40 * math.log(4.5) - (1 - 1 / 4.5) * flights.sum(axis=1))
    return _mean_and_error(weights * (flights[:, 0] > 1))
