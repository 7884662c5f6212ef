"""Too little biasing and too much: P(Z > edge), drawn from N(shift, 1).

The share of the answer that lies beyond x is Φ(−x) / Φ(−edge), whatever the shift. So it is known
exactly how much of it lies where n draws hardly ever fall.
"""

import math

import numpy as np
import pytest
from hypothesis import settings
from scipy import special, stats

from properties.laws import assert_law
from vrcheck import check_importance, estimators
from vrcheck.testing import for_all

TARGET = stats.norm()
EXAMPLES = settings().max_examples  # of the profile in use
EDGES = (2.0, 8.0)
SIZES = [100, 1000, 100_000]
#: The chance that n draws reach the part of the line that carries the answer.
CHANCES = (1e-8, 1e-2)


def check(edge, shift, n):
    return check_importance(lambda x: x > edge, stats.norm(shift), target=TARGET, n=n)


def density(x):
    return np.exp(-x * x / 2) / math.sqrt(math.tau)


def variance(edge, shift):
    return math.exp(shift**2) * TARGET.sf(edge + shift) - TARGET.sf(edge) ** 2


def assert_starved(report, cause):
    biasing = report["biasing"]
    assert (biasing.verdict, biasing.causes) == ("fail", (cause,)), str(report)
    assert biasing.details["typical_run"] < biasing.details["answer"] / 2


@for_all(edge=EDGES, n=SIZES, chance=CHANCES, examples=EXAMPLES)
def test_draws_that_fall_short_of_the_event_are_under_biased(edge, n, chance):
    """The proposal lies between the target and the event."""
    distance = TARGET.isf(chance / n)
    edge = max(edge, distance)
    assert_starved(check(edge, edge - distance, n), "under-biased")


@for_all(edge=EDGES, n=SIZES, chance=CHANCES, examples=EXAMPLES)
def test_draws_that_overshoot_most_of_the_answer_are_over_biased(edge, n, chance):
    nine_tenths = TARGET.isf(TARGET.sf(edge) / 10)
    assert_starved(check(edge, nine_tenths + TARGET.isf(chance / n), n), "over-biased")


@for_all(edge=EDGES, offset=(-0.5, 0.5), examples=EXAMPLES)
def test_a_shift_near_the_edge_is_sound_and_has_its_exact_variance(edge, offset):
    report = check(edge, edge + offset, 1000)
    assert report["biasing"].verdict == "pass", str(report)
    assert report["finite_variance"].value == pytest.approx(variance(edge, edge + offset), 1e-3, 0)


@for_all(edge=EDGES, offset=(-1.0, 1.0), examples=EXAMPLES)
def test_the_shift_changes_the_variance_and_not_the_mean(edge, offset):
    shift, answer, n = edge + offset, TARGET.sf(edge), 1000

    def share_of_the_answer(n, rng):
        proposal = estimators.inverse_transform(
            lambda u: shift + special.ndtri(u), lambda x: density(x - shift)
        )
        return estimators.importance(
            lambda x: (x > edge) * density(x) / answer, n, proposal=proposal, rng=rng
        )

    assert_law(share_of_the_answer, n=n, mean=1, variance=variance(edge, shift) / answer**2 / n)
