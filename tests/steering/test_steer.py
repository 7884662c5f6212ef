"""What the other checks get from steering, and the statistics that a fail rests on."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration import steering
from benchmarks.calibration.harness import allowed
from benchmarks.calibration.trials import Trial
from benchmarks.steering import tail
from vrcheck.engine import Options
from vrcheck.steering._calls import Caller, Spent, guarded
from vrcheck.steering._scores import can_be_steered, one_score
from vrcheck.steering._splitting import Target, search_tails
from vrcheck.steering._steer import steer
from vrcheck.steering._unseen import Sample, exceeds
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._row import Row


def caller_of(estimator, n):
    return Caller(Subject(estimator, n=n, seed=0), Row(np.zeros(1)), Spent(), seconds=1.0)


def steered(estimator, n, seed):
    subject = Subject(estimator, n=n, seed=seed)
    return steer(subject, subject.runs(0, 30), Options.resolve({}))


def test_only_code_that_takes_rng_can_be_steered():
    takes = (lambda rng: 0), (lambda seed: 0), (lambda rng, seed: 0), (lambda: 0)
    assert [can_be_steered(Subject(f, n=1, seed=0)) for f in takes] == [True, False, False, False]


def test_figures_against_theory():
    """A coin of ±1, and a jump to 10,000 with chance 1e-6, in runs of 100."""
    chances, values = np.array([0.5 - 5e-7, 0.5 - 5e-7, 1e-6]), np.array([-1, 1, 1e4])
    sample = Sample.of(chances, values, centre=0.0, count=100, rounding=0.0)
    figures = sample.figures()
    assert figures.variance_ratio == pytest.approx(101, rel=1e-4)
    assert (figures.unseen_mean, figures.seen_sd) == pytest.approx((0.01, 0.1))
    assert sample.figures(seen_up_to=1e4).variance_ratio == pytest.approx(1)


def shrinking(rng, n):
    alive, total = n, 0.0
    while alive:
        u = rng.random(alive)
        alive, total = np.count_nonzero(u < 0.5), total + u.sum()
    return total / n


@pytest.mark.parametrize(
    ("estimator", "size"),
    [
        (lambda rng, n: (rng.random(n) * rng.normal(size=(3, n)).sum(0)).mean(), 1),
        (lambda rng, n: np.mean([rng.random(rng.integers(4)).sum() for _ in range(n)]), 1),
        (shrinking, 1),
        (lambda rng, n: np.exp(np.outer([1, -1], rng.random(n // 2))).mean(), 2),
        (lambda rng, n: np.median(rng.random(n)), None),
        (lambda rng, n: rng.random(n).sum(), None),
        (lambda rng, n: ((np.arange(n) + rng.random(n)) / n).mean(), None),
        (lambda rng, n: rng.normal(0, 1 + 1 / n, n).mean(), None),
    ],
)
def test_only_a_plain_average_is_steered_by_its_scores(estimator, size, seed):
    with guarded():
        scores = one_score(caller_of(estimator, 41), np.ones(1, bool), np.random.default_rng(seed))
    assert (scores and scores.caller.subject.n) == size


@pytest.mark.slow
@pytest.mark.usually
def test_a_sound_sampler_has_its_variance_and_excuses_nothing(seed):
    (found,) = steered(partial(tail, shift=4), 1000, seed).components
    exact = (math.exp(16) * stats.norm.sf(8) - stats.norm.sf(4) ** 2) / 1000
    assert exact / 3 < found.variance < 3 * exact
    assert max(map(abs, found.fill)) < math.sqrt(exact) / 2


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize("sign", [1, -1])
def test_an_over_biased_sampler_excuses_any_gap_on_one_side(sign, seed):
    (found,) = steered(lambda rng, n: sign * tail(rng, n, shift=9), 1000, seed).components
    exact = math.exp(81) * stats.norm.sf(13) / 1000
    assert exact / 5 < found.variance < 5 * exact
    assert sorted(sign * end for end in found.fill) == [0, math.inf]


@pytest.mark.slow
@pytest.mark.parametrize("draws", [1, 40])
def test_repeats_of_a_route_never_prove_more_than_is_there(draws, seed):
    """The bound is the true mean square, so this is the edge of the betting test itself."""
    caller = caller_of(lambda rng: float(rng.standard_normal(draws).sum() > 3.5 * draws**0.5), 1)
    root = math.sqrt(stats.norm.sf(3.5))
    with guarded():
        route = search_tails(Target(caller, 0, 0.0, 1.0), np.random.default_rng(seed), 0.0).route
    assert not exceeds(route, 0.0, root, 1e-6, seed, workers=1)[0]
    assert exceeds(route, 0.0, root / 100, 1e-6, seed, workers=1)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("law", "wrong"), steering.WRONG.items())
def test_the_edges_keep_the_stated_rate(law, wrong, seed):
    """So few trials show only a gross excess. benchmarks.calibration makes more."""
    rate, trials = 1e-3, 6
    trial = Trial(law, False, 0.0, {"false_fail": rate}, np.random.default_rng(seed))
    verdicts = [steering.tails(trial).verdict for _ in range(trials)]
    assert verdicts.count(wrong) <= allowed(trials, rate)
