import math

import numpy as np
import pytest

from vrcheck.evidence._betting import bounded_wealth, wealth
from vrcheck.evidence._intervals import share_measure
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._sequential import Evidence, Rules, State, decide

RULES = Rules(false_fail=1e-6, false_pass=1e-3, tolerance=0.1)


@pytest.mark.parametrize("p", [0.02, 0.5, 0.9])
def test_bounded_wealth_reaches_one_over_alpha_with_chance_at_most_alpha(p):
    """Exactly, over every count of hits in 200 runs."""
    from scipy.stats import binom

    scores = np.array([-p, 1 - p])
    won = np.array([bounded_wealth(scores, -p, np.array([200.0 - k, k])) for k in range(201)])
    for alpha in 0.1, 1e-3, 1e-6:
        assert 0 < binom.pmf(np.arange(201), 200, p)[won >= -math.log(alpha)].sum() <= alpha


def test_one_large_loss_shrinks_the_whole_bet():
    wins = np.tile([0.5, 1.5], 500)
    assert wealth(wins) > 100
    assert wealth(np.append(wins, -500)) < 1


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_wealth_has_no_unit(scale):
    y = np.sin(np.arange(500.0)) + 0.2
    assert wealth(y * scale) == pytest.approx(wealth(y))


def test_a_fail_waits_for_rare_runs_and_for_twice_the_evidence():
    wait, enough = RULES.fewest_to_fail(), RULES.to_fail
    assert decide(Evidence(wait - 1, 0, 100 * enough), RULES).state == State.SUSPECT
    assert decide(Evidence(wait, 0, 1.5 * enough), RULES).state == State.SUSPECT
    assert decide(Evidence(wait, 0, 2 * enough), RULES).state == State.FAIL
    assert decide(Evidence(10, 0, enough, rare=None), RULES).state == State.FAIL


def test_nan_evidence_decides_nothing():
    assert decide(Evidence(5000, math.nan, math.nan), RULES).state == State.OPEN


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
