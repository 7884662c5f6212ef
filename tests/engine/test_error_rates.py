"""A small version of benchmarks/calibration.py. Each assertion fails by chance once in 10⁷."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks import edges
from benchmarks.simulation import DISTRIBUTIONS, bernoulli, simulate
from vrcheck.evidence._bias import Deviations, weigh_bias
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._sequential import Rules

pytestmark = pytest.mark.slow

NORMAL = DISTRIBUTIONS["normal"]


def assert_rate(make, wrong, seed, *, rate=1e-3, trials=100):
    tally = simulate(make, trials, seed, false_fail=rate, false_pass=rate)
    assert tally.verdicts[wrong] <= stats.binom.isf(1e-7, trials, rate)
    assert tally.verdicts["inconclusive"] < trials / 2


@pytest.mark.parametrize("runs", DISTRIBUTIONS)
@pytest.mark.parametrize(("bias", "wrong"), [(0, "fail"), (0.1, "pass"), (-0.1, "pass")])
def test_bias_verdicts_keep_their_rates(runs, bias, wrong, seed):
    assert_rate(edges.unbiased(DISTRIBUTIONS[runs], bias), wrong, seed)


@pytest.mark.parametrize(
    ("edge", "at", "wrong"),
    [
        (edges.agreement, 0, "fail"),
        (edges.agreement, 0.1, "pass"),
        (edges.error_bar, 0.97, "fail"),
        (edges.error_bar, 1.03, "fail"),
        (edges.error_bar, 0.85, "pass"),
        (edges.error_bar, 1.18, "pass"),
        (edges.coverage, 0.9, "fail"),
        (edges.coverage, 0.85, "pass"),
        (edges.variance_reduction, 1.2, "fail"),
        (edges.variance_reduction, 1.0, "pass"),
        (edges.convergence, 0.45, "fail"),
        (edges.convergence, 0.4, "pass"),
        (edges.seeding, 0, "fail"),
        (edges.seeding, 0.3, "pass"),
    ],
)
def test_other_verdicts_keep_their_rates(edge, at, wrong, seed):
    assert_rate(edge(NORMAL, at), wrong, seed, trials=40)


def test_bounds_protect_a_contribution_that_is_too_rare_to_be_seen(seed):
    p = 1e-6
    low = -((p / (1 - p)) ** 0.5)
    bounded = simulate(edges.unbiased(bernoulli(p), 0, (low, -1 / low)), 10, seed)
    assert not bounded.verdicts["fail"]
    assert simulate(edges.unbiased(bernoulli(p), 0), 10, seed).verdicts["fail"]


def test_a_pass_at_the_defaults_takes_about_two_thousand_calls(seed):
    calls = simulate(edges.unbiased(NORMAL, 0), 200, seed).calls
    assert 1382 < sum(calls) / len(calls) < 2300  # Wald's bound; 1,900 plus 8 standard errors


def test_too_few_rare_events_are_no_stronger_evidence_than_their_likelihood_ratio():
    """The bias is all in events of chance 0.01. Their lack also makes the SD look small."""
    runs, events = 3000, 11
    x = np.zeros(runs)
    x[np.linspace(100, runs - 1, events).astype(int)] = 1
    ratio = stats.binom.logpmf(events, runs, [events / runs, 0.01]) @ [1, -1]
    evidence = weigh_bias(Deviations(*standardise(x), slack=0), Rules(1e-6, math.exp(-ratio), 0.1))
    assert evidence.for_pass < ratio
