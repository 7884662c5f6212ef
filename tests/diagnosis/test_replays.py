import math
import warnings

import numpy as np
import pytest
from scipy.stats import qmc

import vrcheck
from benchmarks import faults
from vrcheck.diagnosis import _probes
from vrcheck.diagnosis._probes import Probes
from vrcheck.diagnosis._replays import Replays
from vrcheck.diagnosis._scaling import closest
from vrcheck.engine import Experiment, Options
from vrcheck.evidence._normal import Measure

N = 24


def replays(estimator):
    with Experiment(Options.with_runs({}, None)) as experiment:
        stream = experiment.stream(estimator, N)
        experiment.grow({stream: 30})
        sd = float(stream.runs.values.std())
        return Replays(Probes(experiment, stream), lambda values: values[:, 0], sd)


def looped(rng, n):
    return sum(rng.random() * rng.normal(1, 2) for _ in range(n)) / n


def rejected(rng, n):
    x = rng.random(2 * n + 1)
    return x[x < 0.7].mean()


def walk(rng, n):
    x = [0.0]
    for _ in range(n):
        x.append(rng.normal(x[-1] / 2))
    return np.mean(x)


CASES = {
    # How many numbers it draws, whether their order matters, and whether it is a plain mean.
    "arrays": (lambda rng, n: (rng.random(n) * rng.random((3, n))).mean(), 4 * N, False, True),
    "a loop": (looped, 2 * N, False, True),
    "blocks": (lambda rng, n: np.mean([rng.random(n // 4) for _ in range(4)]), N, False, True),
    "a median": (lambda rng, n: np.quantile(rng.random(n), 0.3), N, False, None),
    "a ratio": (lambda rng, n: rng.random(n).sum() / rng.random(n).sum(), 2 * N, False, False),
    "a chain": (lambda rng, n: faults.chain(rng, n, 0.5).mean(), N, True, True),
    "a chain in the parameters": (walk, N, None, None),
    "rejection": (rejected, 2 * N + 1, None, None),
    "a hypercube": (lambda rng, n: faults.hypercube(rng, n).mean(), 4 * N, None, None),
    "spawned": (
        lambda rng, n: qmc.LatinHypercube(1, seed=rng.spawn(1)[0]).random(n).mean(),
        None,
        None,
        None,
    ),
    "a seed": (lambda seed, n: np.random.default_rng(seed).random(n).mean(), None, None, None),
}


@pytest.mark.usually
@pytest.mark.parametrize("name", CASES)
def test_what_a_replay_tells(name):
    estimator, numbers, order_matters, is_mean = CASES[name]
    seen = replays(estimator)
    assert (seen.numbers, seen.order_matters) == (numbers, order_matters)
    assert seen.is_mean() is is_mean or (is_mean is None and name == "a median")


def test_the_log_of_a_mean_is_a_mean_once_undone():
    seen = replays(lambda rng, n: math.log(rng.exponential(size=n).mean()))
    assert (seen.is_mean(), seen.is_mean(np.exp), seen.is_mean(np.square)) == (False, True, False)


def test_only_pairs_ignore_a_mirror():
    assert replays(lambda rng, n: faults.pairs(rng, n).mean()).mirror_matters is False
    assert replays(lambda rng, n: np.exp(rng.uniform(1, 3, n)).mean()).mirror_matters is True


def test_few_ratios_match_a_constant_with_a_small_chance():
    ratios = np.exp(np.linspace(-2.5, 2.5, 5000))
    for width in 0.001, 0.01, 0.05:
        matches = [closest(Measure(r, 0, (r * (1 - width), r * (1 + width)))) for r in ratios]
        assert np.mean([bool(match) for match in matches]) < 0.02


def test_code_that_hangs_or_warns_at_a_small_n_still_gets_its_cause(monkeypatch):
    monkeypatch.setattr(_probes, "_PATIENCE", 0.2)

    def in_tens(seed, n):
        rng, scores = np.random.default_rng(seed), []
        if n != 20:
            warnings.warn("not the usual n", stacklevel=1)
        while len(scores) < n:
            scores.extend(rng.random(n // 10 * 10))
        return np.mean(scores) + 1

    assert vrcheck.check_unbiased(in_tens, truth=0.45, n=20).causes == ("persistent-bias",)
