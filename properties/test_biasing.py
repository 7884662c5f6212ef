"""Too little biasing and too much: P(Z > edge), drawn from N(shift, 1).

The share of the answer that lies beyond x is Φ(−x) / Φ(−edge), whatever the shift. So it is known
exactly how much of it lies where n draws hardly ever fall.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from properties.laws import assert_law
from vrcheck import check_importance, estimators

TARGET = stats.norm()
edges = st.floats(2, 8)
sizes = st.sampled_from([100, 1000, 100_000])
#: The chance that n draws reach the part of the line that carries the answer.
chances = st.floats(-8, -2).map(lambda power: 10**power)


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


@given(edges, sizes, chances)
def test_draws_that_fall_short_of_the_event_are_under_biased(edge, n, chance):
    """The proposal lies between the target and the event."""
    distance = TARGET.isf(chance / n)
    edge = max(edge, distance)
    assert_starved(check(edge, edge - distance, n), "under-biased")


@given(edges, sizes, chances)
def test_draws_that_overshoot_most_of_the_answer_are_over_biased(edge, n, chance):
    nine_tenths = TARGET.isf(TARGET.sf(edge) / 10)
    assert_starved(check(edge, nine_tenths + TARGET.isf(chance / n), n), "over-biased")


@given(edges, st.floats(-0.5, 0.5))
def test_a_shift_near_the_edge_is_sound_and_has_its_exact_variance(edge, offset):
    report = check(edge, edge + offset, 1000)
    assert report["biasing"].verdict == "pass", str(report)
    assert report["finite_variance"].value == pytest.approx(variance(edge, edge + offset), 1e-3, 0)


@given(edges, st.floats(-1, 1))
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
