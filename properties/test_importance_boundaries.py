"""Families in which the variance of E_p[1], drawn from q, is finite up to a known boundary.

``excess`` is how far q lies on the safe side of it: at 0 the variance is infinite.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from vrcheck import check_importance

excesses = st.floats(-0.5, -0.02) | st.floats(0.02, 0.8) | st.sampled_from([-1e-4, 0, 1e-4])
scales = st.floats(-6, 6).map(lambda power: 10**power)
offsets = st.integers(-1000, 1000)
shapes = st.floats(0.5, 8)


def assert_boundary(target, proposal, excess, second_moment=None):
    report = check_importance(lambda x: np.ones(len(x)), proposal, target=target, n=1000)
    found = report["finite_variance"]
    right = "pass" if excess > 0 else "fail"
    assert found.verdict in ([right] if abs(excess) > 0.01 else [right, "inconclusive"]), str(
        report
    )
    if second_moment and excess > 0.01:
        assert found.value == pytest.approx(second_moment() - 1, rel=0.01, abs=1e-9)


@given(excesses, scales, offsets)
def test_a_normal_needs_over_half_the_variance(excess, scale, offset):
    a = (1 + excess) / 2
    target, proposal = (stats.norm(offset * scale, scale * v**0.5) for v in (1, a))
    assert_boundary(target, proposal, excess, lambda: a / math.sqrt(2 * a - 1))


@given(excesses, scales, offsets)
def test_an_exponential_needs_under_twice_the_rate(excess, scale, offset):
    rate = 2 * (1 - excess)
    target, proposal = (stats.expon(offset * scale, scale / r) for r in (1, rate))
    assert_boundary(target, proposal, excess, lambda: 1 / (rate * (2 - rate)))


@pytest.mark.slow
@given(excesses, shapes, shapes, st.booleans())
def test_a_beta_needs_under_twice_each_shape(excess, a, b, mirrored):
    c = 2 * a * (1 - excess)
    target, proposal = (stats.beta(b, s) if mirrored else stats.beta(s, b) for s in (a, c))

    def second_moment():
        return special.beta(2 * a - c, b) * special.beta(c, b) / special.beta(a, b) ** 2

    assert_boundary(target, proposal, excess, second_moment)


@pytest.mark.slow
@given(excesses, shapes, scales, st.floats(-2, 2))
def test_a_student_needs_under_twice_the_degrees_of_freedom(excess, dof, scale, shift):
    proposal = stats.t(2 * dof * (1 - excess), shift * scale, scale)
    assert_boundary(stats.t(dof, 0, scale), proposal, excess)


@given(excesses, st.floats(0.05, 0.9))
def test_a_geometric_needs_a_ratio_over_the_square(excess, p):
    ratio = (1 - p) ** (2 * (1 - excess))

    def second_moment():
        return p**2 / (1 - ratio) / (1 - (1 - p) ** 2 / ratio)

    assert_boundary(stats.geom(p), stats.geom(1 - ratio), excess, second_moment)
