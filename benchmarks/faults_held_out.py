"""Forty held-out faulty estimators, written without sight of the diagnosis code.

The causes are model-labelled, best first, from the definitions in docs/causes/estimators.md.
Each estimator has one fault, and each truth is a closed form or a quadrature.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import integrate, special, stats

# isort: split
from benchmarks.faults_blind import Fault

Array = NDArray[Any]
Result = tuple[float, float]
F = TypeVar("F", bound=Callable[..., Any])

FAULTS: dict[str, Fault] = {}


def fault(*, truth: float, n: int, causes: tuple[str, ...]) -> Callable[[F], F]:
    """Register an estimator under its function name."""

    def register(estimator: F) -> F:
        FAULTS[estimator.__name__] = Fault(estimator, float(truth), n, causes)
        return estimator

    return register


def _summary(y: Array) -> Result:
    return float(y.mean()), float(y.std(ddof=1) / np.sqrt(y.size))


def _call_price(strike: float, vol: float, t: float) -> float:
    """Black-Scholes price at a spot of 100 and a rate of 4%."""
    d = (np.log(100 / strike) + (0.04 + vol**2 / 2) * t) / (vol * np.sqrt(t))
    cash = strike * np.exp(-0.04 * t) * special.ndtr(d - vol * np.sqrt(t))
    return float(100 * special.ndtr(d) - cash)


def _stock(z: Array, vol: float, t: float) -> Array:
    return 100 * np.exp((0.04 - vol**2 / 2) * t + vol * np.sqrt(t) * z)


def _call_payoff(z: Array, strike: float, vol: float, t: float) -> Array:
    return np.exp(-0.04 * t) * np.maximum(_stock(z, vol, t) - strike, 0)


def _waits(rng: Generator, n: int, load: float, first: float) -> Array:
    """Successive waits in an M/M/1 queue with unit service rate, by Lindley's recursion."""
    steps = rng.exponential(size=n - 1) - rng.exponential(1 / load, n - 1)
    walk = np.concatenate(([0.0], np.cumsum(steps)))
    return walk - np.minimum(np.minimum.accumulate(walk), -first)


def _steady_wait(rng: Generator, load: float) -> float:
    return float(rng.exponential(1 / (1 - load)) * (rng.random() < load))


# Biases


@fault(truth=_call_price(95, 0.2, 2), n=2000, causes=("persistent-bias",))
def undiscounted_call(rng: Generator, n: int) -> Result:
    """The payoff of a two-year call is not discounted."""
    return _summary(np.maximum(_stock(rng.normal(size=n), 0.2, 2) - 95, 0))


@fault(truth=_call_price(105, 0.15, 0.5), n=1200, causes=("persistent-bias",))
def no_ito_term(rng: Generator, n: int) -> Result:
    """The drift of the log price lacks the term -vol**2 / 2."""
    stock = 100 * np.exp(0.04 * 0.5 + 0.15 * np.sqrt(0.5) * rng.normal(size=n))
    return _summary(np.exp(-0.02) * np.maximum(stock - 105, 0))


@fault(truth=2 * special.ndtr(-1.2), n=400, causes=("persistent-bias",))
def barrier_seen_weekly(rng: Generator, n: int) -> Result:
    """A Brownian path is checked against a continuous barrier at only 52 dates."""
    paths = np.cumsum(rng.normal(0, 52**-0.5, (n, 52)), axis=1)
    return _summary(paths.max(axis=1) >= 1.2)


@fault(truth=7 * np.pi / 9 * 1.3, n=64, causes=("constant-factor", "persistent-bias"))
def sphere_density_on_hemisphere(seed: int, n: int) -> Result:
    """Irradiance under an overcast sky divides hemisphere draws by the whole sphere's density."""
    cos = np.random.default_rng(seed).random(n)
    radiance = 1.3 * (1 + 2 * cos) / 3
    return _summary(radiance * cos * 4 * np.pi)


@fault(truth=np.arcsinh(np.sqrt(0.6)) / np.sqrt(0.6), n=150, causes=("persistent-bias",))
def uniform_polar_angle(rng: Generator, n: int) -> float:
    """An average over orientations draws the polar angle uniformly, in place of its cosine."""
    cos = np.cos(rng.uniform(0, np.pi, n))
    return float(np.mean(1 / np.sqrt(1 + 0.6 * cos**2)))


@fault(truth=0.2 + 30 / 41, n=256, causes=("persistent-bias",))
def clamped_fireflies(rng: Generator, n: int) -> Result:
    """The samples of a glossy highlight are clamped at 16."""
    radiance = 0.2 + 30 * rng.random(n) ** 40
    return _summary(np.minimum(radiance, 16))


@fault(truth=1 / 0.9 + 1 / 1.25 - 1 / 2.15, n=300, causes=("persistent-bias",))
def rate_given_as_scale(rng: Generator, n: int) -> Result:
    """The failure rates of two parallel pumps are passed where NumPy expects mean lives."""
    rates = np.array([0.9, 1.25])
    return _summary(rng.exponential(rates, (n, 2)).max(axis=1))


@fault(truth=1.6, n=20, causes=("small-sample-bias",))
def self_normalised_posterior_mean(rng: Generator, n: int) -> float:
    """A posterior mean normalises the likelihood weights of only a few prior draws."""
    theta = rng.normal(size=n)
    w = np.exp(-2 * (2 - theta) ** 2)
    return float(w @ theta / w.sum())


@fault(
    truth=stats.norm.logpdf([1.0, -0.6, 1.4, 0.3], scale=np.sqrt(1.64)).sum(),
    n=10,
    causes=("function-of-mean", "small-sample-bias"),
)
def log_of_mean_likelihood(rng: Generator, n: int) -> float:
    """The log of a likelihood averaged over prior draws is taken for the log evidence."""
    residual = (np.array([1.0, -0.6, 1.4, 0.3]) - rng.normal(size=(n, 4))) / 0.8
    likelihood = np.prod(np.exp(-(residual**2) / 2) / (0.8 * np.sqrt(2 * np.pi)), axis=1)
    return float(np.log(likelihood.mean()))


@fault(truth=0.85 / 0.15, n=120, causes=("small-sample-bias", "drifting-mean"))
def queue_without_warm_up(rng: Generator, n: int) -> float:
    """The steady-state wait is averaged from an empty queue, with no warm-up."""
    return float(_waits(rng, n, 0.85, 0.0).mean())


@fault(truth=0.5**2 / 12 + 0.02**2, n=10, causes=("small-sample-bias",))
def variance_over_n(rng: Generator, n: int) -> float:
    """The variance of a machined gap is divided by n, in place of n - 1."""
    gap = rng.uniform(1.75, 2.25, n) + rng.normal(0, 0.02, n)
    return float(np.var(gap))


@fault(truth=special.gamma(0.75) / special.gamma(0.25), n=600, causes=("persistent-bias",))
def metropolis_drops_rejections(rng: Generator, n: int) -> float:
    """A Metropolis chain in a quartic well records a state only when a move is accepted."""
    x = float(rng.gamma(0.25) ** 0.25 * rng.choice([-1, 1]))
    steps, slack = rng.normal(0, 0.6, n).tolist(), rng.exponential(size=n).tolist()
    kept = [x]
    for i in range(n):
        if (x + steps[i]) ** 4 - x**4 < slack[i]:
            x += steps[i]
            kept.append(x)
    return float(np.mean(np.square(kept)))


@fault(truth=0.5 / (1 - 0.55), n=100, causes=("persistent-bias",))
def roulette_without_reweighting(rng: Generator, n: int) -> Result:
    """Paths that survive Russian roulette are not divided by their chance of survival."""
    total, weight, depth = np.zeros(n), np.ones(n), 0
    while weight.any():
        total += weight * rng.random(n)
        weight *= 0.55
        depth += 1
        if depth >= 3:
            weight *= rng.random(n) < 0.75
    return _summary(total)


@fault(truth=20 - sum((k / 20) ** 2 for k in range(20)), n=500, causes=("persistent-bias",))
def die_without_top_face(seed: int, n: int) -> Result:
    """The better of two 20-sided dice never shows 20, since the upper bound is exclusive."""
    return _summary(np.random.default_rng(seed).integers(1, 20, (n, 2)).max(axis=1))


@fault(truth=special.ndtr(-3 / np.sqrt(6.8)), n=3000, causes=("persistent-bias",))
def transposed_cholesky(rng: Generator, n: int) -> Result:
    """Correlated losses are drawn with the Cholesky factor the wrong way round."""
    factor = np.linalg.cholesky(np.array([[1, 0.45], [0.45, 1]]))
    loss = rng.normal(size=(n, 2)) @ factor @ np.array([1, 2])
    return _summary(loss > 3)


@fault(truth=_call_price(100, 0.25, 0.25), n=250, causes=("persistent-bias",))
def control_centred_on_spot(rng: Generator, n: int) -> Result:
    """The terminal stock price, used as a control, is centred on the spot, not the forward."""
    z = rng.normal(size=n)
    control = _stock(z, 0.25, 0.25) - 100
    return _summary(_call_payoff(z, 100, 0.25, 0.25) - 0.6 * control)


@fault(truth=0.35 + 0.5 / 3, n=1500, causes=("accumulated-round-off",))
def half_precision_pixel(rng: Generator, n: int) -> float:
    """A pixel's samples are added one by one into a half-precision buffer."""
    radiance = 0.35 + 0.5 * rng.random(n) ** 2
    return float(np.cumsum(radiance, dtype=np.float16)[-1]) / n


# Error bars


@fault(truth=3 * np.exp(0.5 + 0.18), n=200, causes=("off-by-sqrt-n",))
def claims_sd_as_error(rng: Generator, n: int) -> Result:
    """The SD of the yearly claims is reported as the error of their mean."""
    year = np.repeat(np.arange(n), rng.poisson(3, n))
    claims = np.bincount(year, rng.lognormal(0.5, 0.6, year.size), n)
    return float(claims.mean()), float(claims.std(ddof=1))


@fault(truth=special.expn(2, 0.7), n=900, causes=("off-by-sqrt-n",))
def slab_error_over_n(seed: int, n: int) -> Result:
    """The SD of a slab's transmission is divided by n, in place of its root."""
    y = np.exp(-0.7 / (1 - np.random.default_rng(seed).random(n)))
    return float(y.mean()), float(y.std(ddof=1) / n)


@fault(truth=_call_price(110, 0.3, 1), n=1000, causes=("off-by-sqrt-2",))
def pair_means_over_paths(rng: Generator, n: int) -> Result:
    """The variance of n / 2 antithetic pair means is divided by the n paths."""
    z = rng.normal(size=n // 2)
    pairs = (_call_payoff(z, 110, 0.3, 1) + _call_payoff(-z, 110, 0.3, 1)) / 2
    return float(pairs.mean()), float(pairs.std(ddof=1) / np.sqrt(n))


@fault(truth=12 * special.gamma(1.4), n=120, causes=("dependent-draws",))
def antithetic_lives_pooled(rng: Generator, n: int) -> Result:
    """Antithetic Weibull lives are pooled and treated as independent."""
    u = rng.random(n // 2)
    return _summary(12 * (-np.log(np.concatenate([u, 1 - u]))) ** 0.4)


@fault(truth=8 / 22, n=800, causes=("dependent-draws", "correlated-scores"))
def metropolis_naive_error(rng: Generator, n: int) -> Result:
    """A stationary Metropolis chain on a beta posterior gets the error of independent draws."""
    p = float(rng.beta(8, 14))
    steps, u = rng.normal(0, 0.15, n).tolist(), rng.random(n).tolist()
    chain = []
    for i in range(n):
        q = p + steps[i]
        if 0 < q < 1 and u[i] < (q / p) ** 7 * ((1 - q) / (1 - p)) ** 13:
            p = q
        chain.append(p)
    return _summary(np.array(chain))


@fault(truth=0.6 / 0.4, n=5000, causes=("dependent-draws", "correlated-scores"))
def successive_waits_as_independent(rng: Generator, n: int) -> Result:
    """The waits of successive customers in a stationary queue are treated as independent."""
    return _summary(_waits(rng, n, 0.6, _steady_wait(rng, 0.6)))


@fault(truth=(np.sqrt(np.pi) / 2 * special.erf(1)) ** 3, n=50, causes=("dependent-draws",))
def latin_hypercube_naive_error(rng: Generator, n: int) -> Result:
    """A Latin hypercube sample gets the error of independent draws."""
    x = (rng.random((n, 3)).argsort(axis=0) + rng.random((n, 3))) / n
    return _summary(np.exp(-np.sum(x * x, axis=1)))


@fault(truth=0.05, n=2000, causes=("dependent-draws", "correlated-scores"))
def loans_share_a_scenario(rng: Generator, n: int) -> Result:
    """Each economic scenario serves 20 loans, whose defaults are counted as independent."""
    economy = np.repeat(rng.normal(size=-(-n // 20)), 20)[:n]
    assets = 0.5 * economy + np.sqrt(0.75) * rng.normal(size=n)
    return _summary(assets < special.ndtri(0.05))


@fault(truth=special.ndtr(-2 / np.hypot(0.9, 1.2)), n=700, causes=("variance-as-error",))
def binomial_error_without_root(rng: Generator, n: int) -> Result:
    """The chance that load exceeds strength is reported with p (1 - p) / n as its error."""
    p = float(np.mean(rng.normal(5, 1.2, n) > rng.normal(7, 0.9, n)))
    return p, p * (1 - p) / n


@fault(truth=2.6 * (1 - np.exp(-1.5)) * 2, n=350, causes=("relative-error",))
def tally_relative_error(rng: Generator, n: int) -> Result:
    """A track-length tally returns its relative error where an absolute one is expected."""
    mean, error = _summary(2.6 * np.minimum(rng.exponential(2, n), 3))
    return mean, error / mean


@fault(truth=special.ndtr(-2.8), n=1000, causes=("wrong-variance-formula",))
def binomial_error_for_weights(rng: Generator, n: int) -> Result:
    """An importance-sampled tail probability keeps the binomial error of the plain method."""
    x = rng.normal(2.8, 1, n)
    y = (x > 2.8) * np.exp(2.8**2 / 2 - 2.8 * x)
    p = float(y.mean())
    return p, float(np.sqrt(p * (1 - p) / n))


@fault(truth=4 * np.pi / 3, n=1500, causes=("constant-factor", "wrong-variance-formula"))
def error_without_box_volume(rng: Generator, n: int) -> Result:
    """The hit rate in a ball is scaled by the volume of the box, but its error is not."""
    rate, error = _summary(np.sum(rng.uniform(-1, 1, (n, 3)) ** 2, axis=1) < 1)
    return 8 * rate, error


@fault(
    truth=integrate.quad(lambda x: special.expit(x) * stats.norm.pdf(x, 0.8, 1.1), -12, 14)[0],
    n=80,
    causes=("constant-factor",),
)
def half_width_as_error(rng: Generator, n: int) -> Result:
    """A predictive probability comes with the half-width of its 95% interval as the error."""
    mean, error = _summary(special.expit(rng.normal(0.8, 1.1, n)))
    return mean, 1.96 * error


@fault(truth=np.pi / 2 - np.log(2), n=40, causes=("wrong-variance-formula",))
def error_ignores_control(rng: Generator, n: int) -> Result:
    """The estimate uses a control variate, but the error is that of the raw scores."""
    u = rng.random(n)
    raw = 2 * np.arctan(u)
    adjusted = raw - 1.2 * (u - 0.5)
    return float(adjusted.mean()), _summary(raw)[1]


@fault(
    truth=_call_price(90, 0.2, 1) - _call_price(115, 0.2, 1),
    n=600,
    causes=("wrong-variance-formula", "dependent-draws"),
)
def spread_legs_in_quadrature(rng: Generator, n: int) -> Result:
    """The two legs of a call spread share their paths, but their errors add in quadrature."""
    z = rng.normal(size=n)
    long, short = _call_payoff(z, 90, 0.2, 1), _call_payoff(z, 115, 0.2, 1)
    return float(np.mean(long - short)), float(np.hypot(_summary(long)[1], _summary(short)[1]))


@fault(truth=-7600 + 1.5 * 0.6, n=500, causes=("cancellation", "zero-error-bar"))
def single_precision_energy_variance(rng: Generator, n: int) -> Result:
    """The variance of an energy with a large offset is found in one pass in single precision."""
    energy = -7600 + rng.gamma(1.5, 0.6, n)
    stored = energy.astype(np.float32)
    variance = max(float(np.mean(stored * stored) - stored.mean() * stored.mean()), 0.0)
    return float(energy.mean()), float(np.sqrt(variance / (n - 1)))


@fault(truth=np.sqrt(8 / np.pi), n=1200, causes=("wrong-power", "wrong-variance-formula"))
def batch_means_over_all_draws(rng: Generator, n: int) -> Result:
    """The variance of up to 30 batch means of molecular speeds is divided by n, not their count."""
    speed = np.linalg.norm(rng.normal(size=(n, 3)), axis=1)
    means = np.array([batch.mean() for batch in np.array_split(speed, min(n, 30))])
    return float(speed.mean()), float(means.std(ddof=1) / np.sqrt(n))


# Seeds, NaN and others


@fault(truth=2 * 0.8 / np.pi, n=1000, causes=("unseeded",))
def needle_angles_from_global_state(seed: int, n: int) -> Result:
    """Buffon's needle draws its angles from SciPy without passing the seeded generator."""
    rng = np.random.default_rng(seed)
    angle = stats.uniform.rvs(0, np.pi, size=n)
    return _summary(rng.uniform(0, 0.5, n) < 0.4 * np.sin(angle))


@fault(truth=_call_price(100, 0.35, 1), n=2400, causes=("repeated-streams", "dependent-draws"))
def workers_given_one_seed(seed: int, n: int) -> Result:
    """Four workers each build their generator from the same seed."""
    sizes = [(n + i) // 4 for i in range(4)]
    z = [np.random.default_rng(seed).normal(size=sizes[i]) for i in range(4)]
    return _summary(_call_payoff(np.concatenate(z), 100, 0.35, 1))


@fault(truth=4 + 2.5 * 1.5, n=30, causes=("repeated-streams",))
def replications_at_seed_plus_i(seed: int, n: int) -> Result:
    """Replication i is seeded with seed + i, so runs with nearby seeds share replications."""
    streams = (np.random.default_rng(seed + i) for i in range(n))
    return _summary(np.array([4 + rng.gamma(2.5, 1.5) for rng in streams]))


@fault(truth=1 / 2 + 1 / 3 + 1 / 4, n=200, causes=("ignores-draws", "repeated-streams"))
def debugging_seed_left_in(rng: Generator, n: int) -> Result:
    """A fixed seed left from debugging replaces the caller's generator."""
    rng = np.random.default_rng(42)
    return _summary(np.sort(rng.exponential(size=(n, 4)), axis=1)[:, 2])


@fault(truth=special.digamma(6) - special.digamma(12), n=300, causes=("not-finite",))
def log_outside_support(rng: Generator, n: int) -> Result:
    """A normal proposal strays below 0, where the log is NaN even though the weight is 0."""
    x = rng.normal(0.5, 0.15, n)
    weight = stats.beta.pdf(x, 6, 6) / stats.norm.pdf(x, 0.5, 0.15)
    with np.errstate(invalid="ignore"):
        return _summary(weight * np.log(x))


@fault(truth=25 * sum(1 / k for k in range(1, 26)), n=160, causes=("swapped-results",))
def error_returned_first(rng: Generator, n: int) -> Result:
    """The coupon collector's mean time and its error are returned in the wrong order."""
    mean, error = _summary(rng.geometric(np.arange(1, 26) / 25, (n, 25)).sum(axis=1))
    return error, mean
