import numpy as np
import pytest
from scipy import integrate, stats

from vrcheck.papers._judge import runs_needed, steps, tail


def chance_of_a_flag(p, level):
    """Exactly, for each chance p that a run reaches the number: a sum over all of Wald's paths."""
    up, down, limit = steps(level)
    p = np.atleast_1d(p)[:, None]
    counts = np.arange(150)
    alive = np.tile(counts == 0, (len(p), 1)).astype(float)
    flagged, runs = np.zeros(len(p)), 0
    while alive.sum() > 1e-9:
        runs += 1
        alive = alive * (1 - p) + np.roll(alive, 1, axis=1) * p
        path = counts * up - (runs - counts) * down
        flagged += alive[:, path <= -limit].sum(axis=1)
        alive[:, np.abs(path) >= limit] = 0
    return flagged


@pytest.mark.parametrize("level", [0.01, 0.05])
def test_a_true_number_is_flagged_at_no_more_than_the_level(level):
    p = np.linspace(0, min(5 * level, 1), 51)
    assert 0.8 * level < integrate.simpson(chance_of_a_flag(p, level), x=p) <= level


def test_the_simulation_decides_only_near_the_level():
    rare, common = chance_of_a_flag([0.02 / 5, 0.02 * 2.5], 0.02)
    assert rare > 0.999
    assert common < 0.001


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.lognorm(2), stats.poisson(0.1), stats.cauchy()]
)
def test_the_rate_holds_for_any_distribution(law, seed):
    rate, trials = 0.1, 1500
    draws = law.rvs((trials, 501), random_state=np.random.default_rng(seed)).astype(float)
    flags = sum(bool(tail(row[1:], (row[0], row[0]), rate=rate).extreme) for row in draws)
    assert flags <= stats.binom.isf(1e-9, trials, rate)


@pytest.mark.parametrize(("number", "high"), [(2.0, True), (-1.0, False)])
def test_a_number_out_of_reach_is_flagged_only_after_enough_runs(number, high, seed):
    runs = np.random.default_rng(seed).random(runs_needed(0.01))
    assert tail(runs[1:], (number, number), rate=0.01).extreme is None
    found = tail(runs, (number, number), rate=0.01)
    assert (found.extreme, found.high, found.reached) == (True, high, 0)


def test_rounding_and_ties_count_for_the_number():
    runs = np.full(2000, 3.46)
    assert tail(runs, (3.45, 3.55), rate=0.01).extreme is False
    assert tail(runs, (3.46, 3.46), rate=0.01).extreme is False


def test_runs_of_nan_decide_nothing():
    assert tail(np.full(2000, np.nan), (0, 1), rate=0.01).extreme is None
