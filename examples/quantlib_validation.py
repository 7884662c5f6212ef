"""A validation of QuantLib's Monte Carlo engines, with one known fault. Needs the examples extra.

pytest examples/quantlib_validation.py --vrcheck-report=validation.html
"""

from functools import partial

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from quantlib_options import ASIAN, ASIAN_ERROR, BLACK_SCHOLES, asian, european, market

from vrcheck.testing import assert_error_bars, assert_unbiased, assert_valid


def down_and_out(level):
    process, months, payoff = market()
    exercise = ql.EuropeanExercise(months[-1])
    return process, ql.BarrierOption(ql.Barrier.DownOut, level, 0.0, payoff, exercise)


def barrier(seed, n, level, biased=False):
    """The biased engine looks for a crossing only at its twelve steps."""
    process, option = down_and_out(level)
    option.setPricingEngine(
        ql.MCBarrierEngine(
            process, "pr", timeSteps=12, isBiased=biased, requiredSamples=n, seed=seed
        )
    )
    return option.NPV(), option.errorEstimate()


def exact_barrier(level):
    process, option = down_and_out(level)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option.NPV()


def test_european_antithetic():
    mirrored = partial(european, mirrored=True)  # two paths a sample, so twice the cost
    assert_valid(mirrored, truth=BLACK_SCHOLES, n=256, baseline=european, cost=(2, 1))


def test_asian_control_variate():
    known = {"truth": ASIAN, "truth_error": ASIAN_ERROR}
    assert_valid(partial(asian, controlled=True), **known, n=256, baseline=asian, at_least=400)


def test_asian_actual_360():
    """No answer is known for this day count."""
    assert_error_bars(partial(asian, day_count="Actual/360"), n=128)


def test_barrier():
    assert_valid(partial(barrier, level=90), truth=exact_barrier(90), n=128)


def test_barrier_near_the_spot():
    """A weak check, which warns with reason: the crossings ignore the engine's seed."""
    assert_valid(partial(barrier, level=99), truth=exact_barrier(99), n=4096, runs=20)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(level=st.integers(60, 95))
def test_barrier_at_any_level(level):
    assert_unbiased(partial(barrier, level=level), truth=exact_barrier(level), n=2048, runs=30)


@pytest.mark.xfail(strict=True, reason="isBiased=True misses crossings between steps.")
def test_barrier_biased_engine():
    assert_valid(partial(barrier, level=90, biased=True), truth=exact_barrier(90), n=128)
