"""Small estimators, correct and faulty. By default they integrate eˣ over (0, 1)."""

import math

import numpy as np
from scipy import signal, special

E = math.e - 1


def normal_scores(count):
    """Normal quantiles in an order with no trend, so that nothing is random."""
    return special.ndtri((np.arange(count) * 7 % count + 0.5) / count)


def summary(y):
    """The mean of independent scores, and its standard error."""
    mean = y.sum() / len(y)
    away = y - mean
    return mean, math.sqrt(away @ away / (len(y) - 1) / len(y))


def crude(rng, n):
    return summary(np.exp(rng.random(n)))


def antithetic(rng, n):
    u = rng.random(n // 2)
    return summary((np.exp(u) + np.exp(1 - u)) / 2)


#: A finding that passes also warns, by chance, about once in 1,000.
PASSED = "pass", "warn"


def normal(mean=0.0, sd=1.0, error=None):
    """Exactly normal runs, with a constant error bar. They cost next to nothing."""

    def run(rng):
        return mean + sd * rng.standard_normal(), float(sd if error is None else error)

    return run


# Faults of the error bar


def pairs_as_independent(rng, n):
    u = rng.random(n // 2)
    return summary(np.exp(np.concatenate([u, 1 - u])))


def hypercube_as_independent(rng, n):
    return summary(np.exp((np.arange(n) + rng.random(n)) / n))


def hit_or_miss_unscaled_error(rng, n):
    share, error = summary(1.0 * (math.e * rng.random(n) < np.exp(rng.random(n))))
    return math.e * share, error


def sd_as_error(rng, n):
    mean, error = crude(rng, n)
    return mean, error * math.sqrt(n)


def variance_halved(rng, n):
    mean, error = crude(rng, n)
    return mean, error / math.sqrt(2)


def variance_as_error(rng, n):
    mean, error = crude(rng, n)
    return mean, error**2


def autoregressive(rng, n):
    shocks = rng.standard_normal(n) * math.sqrt(0.75)
    shocks[0] /= math.sqrt(0.75)
    return summary(np.exp(special.ndtr(signal.lfilter([1], [1, -0.5], shocks))))


def one_pass_variance(rng, n):
    y = 1e9 + np.exp(rng.random(n))
    with np.errstate(invalid="ignore"):
        return y.mean(), np.sqrt((np.mean(y * y) - y.mean() ** 2) / n)


# Faults of seeding


def four_equal_workers(rng, n):
    return summary(np.exp(np.tile(rng.random(n // 4), 4)))


def fixed_seed(seed, n):
    return crude(np.random.default_rng(42), n)


def unseeded(seed, n):
    return crude(np.random.default_rng(), n)


def overlapping_streams(seed, n):
    blocks = [np.random.default_rng(seed + worker).random(n // 4) for worker in range(4)]
    return summary(np.exp(np.concatenate(blocks)))


def seed_cut_short(seed, n):
    return crude(np.random.default_rng(seed % 1024), n)


# Faults of the mean


def length_forgotten(rng, n):
    """Of eˣ over (0, 2)."""
    return summary(np.exp(2 * rng.random(n)))


def roulette_unweighted(rng, n):
    return summary(np.exp(rng.random(n)) * (rng.random(n) > 0.02))


def clipped(rng, n):
    """Of x^-0.4."""
    return summary(np.minimum((1 - rng.random(n)) ** -0.4, 10))


def inverse_variance_batches(rng, n):
    """Of e^(2Z)."""
    y = np.exp(2 * rng.standard_normal((10, n // 10)))
    weights = y.shape[1] / y.var(axis=1, ddof=1)
    return weights @ y.mean(axis=1) / weights.sum(), weights.sum() ** -0.5


def drawn_from_the_control(rng, n):
    x = np.sqrt(1 + 3 * rng.random(n)) - 1
    return summary(np.exp(x) - (1 + x) + 1.5)


def contaminated(rng, n):
    u = rng.random(n)
    return summary(np.exp(np.where(rng.random(n) < 0.1, np.sqrt(u), u)))


def short_support(rng, n):
    return summary(0.999 * np.exp(0.999 * rng.random(n)))


def nan_scores_dropped(rng, n):
    """Of √x."""
    x = rng.normal(0.5, 0.3, n)
    x = x[x >= 0]
    density = np.exp(-((x - 0.5) ** 2) / 0.18) / (0.3 * math.sqrt(math.tau))
    return summary(np.sqrt(x) * (x < 1) / density)


def narrow_proposal(rng, n):
    """Of the normal density, so the truth is 1."""
    z = rng.standard_normal(n)
    return summary(0.4 * np.exp(z * z * (1 - 0.16) / 2))


def normal_mirrored_as_uniform(rng, n):
    """Of e^(Z/2)."""
    z = rng.standard_normal(n // 2)
    return summary((np.exp(z / 2) + np.exp((1 - z) / 2)) / 2)


def uniform_mirrored_as_normal(rng, n):
    u = rng.random(n // 2)
    return summary((np.exp(u) + np.exp(-u)) / 2)


def wrong_control_mean(rng, n):
    u = rng.random(n)
    return summary(np.exp(u) - 1.69 * (u - 0.5003))


def fitted_control(rng, n):
    u = rng.random(n)
    y, centred = np.exp(u), u - u.mean()
    return summary(y - (centred @ y) / (centred @ centred) * (u - 0.5))


def cells_over_n(rng, n):
    cells = math.isqrt(n) ** 2
    return np.exp((np.arange(cells) + rng.random(cells)) / cells).sum() / n


def unequal_strata_weighted_equally(rng, n):
    u = rng.random((2, n // 2))
    return summary((np.exp(0.4 * u[0]) + np.exp(0.4 + 0.6 * u[1])) / 2)


def single_precision_sum(rng, n):
    """Of 10⁵ + eˣ."""
    return float(np.cumsum((1e5 + np.exp(rng.random(n))).astype(np.float32))[-1]) / n


def stops_early(rng, n):
    """Of a coin that shows heads 3 times in 10."""
    y = 1.0 * (rng.random(n) < 0.3)
    return summary(y[:2] if y[0] == y[1] else y)


def mcgrath_irving(rng, n):
    """Correct, with a mean of 0.019999, though most runs give 0.01."""
    return summary(np.where(rng.random(n) < 1e-4, 100.0, 0.01))


# Faults of the gain


def partner_repeats(rng, n):
    return crude(rng, n // 2)


def correlation_as_coefficient(rng, n):
    u = rng.random(n)
    return summary(np.exp(u) - 0.992 * (10 * u - 5))


def cells_with_replacement(rng, n):
    return np.exp((rng.integers(n, size=n) + rng.random(n)) / n).mean()


def scenario(rate, skip=0):
    """Of e^(rate·x). With ``skip``, it falls out of step with another halfway."""

    def run(rng, n):
        first = rng.random(n // 2)
        rng.random(skip)
        return np.exp(rate * np.concatenate([first, rng.random(n // 2)])).mean()

    return run


# Correct, and easy to fail by mistake


def mirrored_die(rng, n):
    face = rng.integers(1, 7, n // 2)
    return summary((face + (7 - face)) / 2)


def only_round_off(rng, n):
    x = np.log1p(E * rng.random(n))
    return summary(np.exp(x) / (np.exp(x) / E))


def cancels_to_round_off(rng, n):
    """Of sin 2πx, which is 0."""
    u = rng.random(n // 2)
    return summary((np.sin(math.tau * u) + np.sin(math.tau * (1 - u))) / 2)


def scaled(factor, offset=0.0):
    def run(rng, n):
        mean, error = crude(rng, n)
        return offset + factor * mean, factor * error

    return run


def lognormal_scores(rng, n):
    return summary(np.exp(rng.standard_normal(n)))


def rare_event_counts(rng, n):
    """Of an event with probability 0.02."""
    return summary(1.0 * (rng.random(n) < 0.02))


def self_normalised(rng, n):
    u = rng.random(n)
    y, weight = np.exp(u), (1 + u) / 1.5
    ratio = y.sum() / weight.sum()
    return ratio, summary(y - ratio * weight)[1] / weight.mean()


def always_the_same_wrong_number(rng, n):
    return 1.7


def no_error_bar(rng, n):
    return crude(rng, n)[0]


FAULTS = [
    # The estimator, its truth, the finding that fails, and a cause that is named.
    (pairs_as_independent, E, "error_bar", "dependent-draws"),
    (hypercube_as_independent, E, "error_bar", "dependent-draws"),
    (hit_or_miss_unscaled_error, E, "error_bar", None),
    (sd_as_error, E, "error_bar", "off-by-sqrt-n"),
    (variance_halved, E, "error_bar", "off-by-sqrt-2"),
    (variance_as_error, E, "error_bar", "variance-as-error"),
    (autoregressive, E, "error_bar", "dependent-draws"),
    (four_equal_workers, E, "error_bar", "repeated-streams"),
    (fixed_seed, E, "seeding", "repeated-streams"),
    (unseeded, E, "seeding", "unseeded"),
    (overlapping_streams, E, "seeding", "repeated-streams"),
    (seed_cut_short, E, "seeding", "repeated-streams"),
    (length_forgotten, math.e**2 - 1, "unbiased", "constant-factor"),
    (roulette_unweighted, E, "unbiased", "persistent-bias"),
    (clipped, 1 / 0.6, "unbiased", "persistent-bias"),
    (inverse_variance_batches, math.e**2, "unbiased", None),
    (drawn_from_the_control, E, "unbiased", "persistent-bias"),
    (contaminated, E, "unbiased", "persistent-bias"),
    (short_support, E, "unbiased", "persistent-bias"),
    (nan_scores_dropped, 2 / 3, "unbiased", "persistent-bias"),
    (narrow_proposal, 1, "coverage", None),
    (normal_mirrored_as_uniform, math.exp(1 / 8), "unbiased", "persistent-bias"),
    (uniform_mirrored_as_normal, E, "unbiased", "persistent-bias"),
    (wrong_control_mean, E, "unbiased", "persistent-bias"),
    (cells_over_n, E, "unbiased", None),
    (unequal_strata_weighted_equally, E, "unbiased", "persistent-bias"),
    (single_precision_sum, 1e5 + E, "unbiased", None),
    (stops_early, 0.3, "unbiased", "zero-error-bar"),
    (always_the_same_wrong_number, E, "unbiased", "ignores-draws"),
    (one_pass_variance, 1e9 + E, "finite", "bad-error-bar"),
]

CORRECT = {
    "crude": (crude, E),
    "antithetic": (antithetic, E),
    "zero variance": (mirrored_die, 3.5),
    "only round-off": (only_round_off, E),
    "round-off around 0": (cancels_to_round_off, 0),
    "a truth of 0": (scaled(1, -E), 0),
    "near 1e-200": (scaled(1e-200), 1e-200 * E),
    "near 1e200": (scaled(1e200), 1e200 * E),
    "on an offset of 1e9": (scaled(1, 1e9), 1e9 + E),
    "lognormal scores": (lognormal_scores, math.exp(0.5)),
    "counts of a rare event": (rare_event_counts, 0.02),
    "no error bar": (no_error_bar, E),
    "self-normalised": (self_normalised, E),
    "regression": (fitted_control, E),
}
