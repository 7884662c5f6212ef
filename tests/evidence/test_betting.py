import itertools
import math

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests.toys import normal_scores
from vrcheck.evidence import _betting as betting
from vrcheck.evidence._e_values import bounded, unbounded
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._normal import mean_log_p, quantile, share_measure
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Mean
from vrcheck.evidence._shape import Sample


@pytest.mark.parametrize("p", [0.02, 0.5, 0.9])
def test_a_bounded_e_value_reaches_one_over_alpha_with_chance_at_most_alpha(p):
    """Exactly, over every count of hits in 200 runs."""
    from scipy.stats import binom

    scores = np.array([-p, 1 - p])
    won = np.array([bounded(scores, -p, np.array([200.0 - k, k])) for k in range(201)])
    for alpha in 0.1, 1e-3, 1e-6:
        assert 0 < binom.pmf(np.arange(201), 200, p)[won >= -math.log(alpha)].sum() <= alpha


def test_one_large_loss_shrinks_the_whole_bet():
    wins = np.tile([0.5, 1.5], 500)
    assert unbounded(wins) > 100
    assert unbounded(np.append(wins, -500)) < 1


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_an_e_value_has_no_unit(scale):
    y = np.sin(np.arange(500.0)) + 0.2
    assert unbounded(y * scale) == pytest.approx(unbounded(y))


def test_too_few_rare_events_are_no_stronger_evidence_than_their_likelihood_ratio():
    """The bias is all in events of chance 0.01. Their lack also makes the SD look small."""
    from scipy.stats import binom

    runs, events = 3000, 11
    x = np.zeros(runs)
    x[np.linspace(100, runs - 1, events).astype(int)] = 1
    ratio = binom.logpmf(events, runs, [events / runs, 0.01]) @ [1, -1]
    plan = Plan(1e-6, math.exp(-ratio), 0.1)
    assert betting.mean(Mean(samples=(Sample(x),)), (0, 0), (0, 0), plan).for_pass < ratio


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("offset", [0, 1e9])
def test_standardise_against_theory(scale, offset):
    z, mean, sd = standardise(scale * (offset + np.array([1.0, 2, 3])))
    assert z == pytest.approx([-1, 0, 1], abs=1e-6)
    assert (mean / scale, sd / scale) == pytest.approx((offset + 2, 1))


@pytest.mark.parametrize("hits", [0, 7, 50])
def test_the_share_interval_against_statsmodels(hits):
    from statsmodels.stats.proportion import proportion_confint

    expected = proportion_confint(hits, 50, alpha=0.001, method="beta")
    assert share_measure(hits, 50).interval == pytest.approx(expected)


@pytest.mark.parametrize(("dof", "t"), [(1, 600), (5, 900), (29, 1400), (5000, 1930)])
def test_a_far_noncentral_t_has_its_limit(dof, t):
    exact = -math.log(stats.nct.cdf(t, dof, 2000))
    assert mean_log_p(t, 4, dof, 1000) == pytest.approx(exact, rel=0.01)


def test_a_handful_of_wins_is_no_strong_evidence(seed):
    scores = np.random.default_rng(seed).normal(size=(5000, 4))
    won = sum(unbounded(y) >= math.log(1000) for y in scores)
    assert won <= stats.binom.isf(1e-6, len(scores), 1e-3)


@pytest.mark.parametrize("tolerance", [2, 30])
def test_a_bias_of_a_wide_tolerance_passes_at_the_stated_rate(tolerance, seed):
    plan = Plan(1e-6, 0.01, tolerance)
    runs = np.random.default_rng(seed).normal(tolerance, 1, (1000, 10))
    found = (betting.mean(Mean(samples=(Sample(x),)), (0, 0), (0, 0), plan) for x in runs)
    passes = sum(each.for_pass >= plan.pass_threshold for each in found)
    assert passes <= stats.binom.isf(1e-6, len(runs), plan.false_pass)


def test_a_bias_of_about_half_the_tolerance_passes():
    z = normal_scores(50)
    runs = itertools.cycle(100.052 + z / z.std())
    assert vrcheck.check_unbiased(lambda rng: next(runs), truth=100)


@pytest.mark.parametrize("chance", [5e-4, 0.95, 1 - 5e-4])
@pytest.mark.parametrize("known", [1e8, 1e10, math.inf])
def test_the_quantile_beside_a_known_variance_is_that_of_chi_square(chance, known):
    dofs = np.arange(25, 4001, 25)
    exact = stats.chi2.ppf(chance, dofs) / dofs
    assert [quantile(chance, dof, known) for dof in dofs] == pytest.approx(exact, rel=1e-4)
    assert [quantile(1 - chance, known, dof) for dof in dofs] == pytest.approx(1 / exact, rel=1e-4)


@pytest.mark.parametrize("runs", range(10, 41, 5))
def test_the_interval_of_a_large_bias_holds_it(runs):
    values = 14 + stats.norm.ppf((np.arange(runs) + 0.5) / runs)
    low, high = vrcheck.check_runs(values, 1.0, truth=10, runs=runs)["unbiased"].interval
    assert 2 < low < 4 < high < 6


def test_two_runs_do_not_pin_down_their_spread():
    low, high = vrcheck.check_runs([1.0, 2.0], 1.0)["error_bar"].interval
    assert low < 0.1 < 4 < high < 100
