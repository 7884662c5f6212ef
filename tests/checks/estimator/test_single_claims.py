import math
import time

import numpy as np
import pytest

import vrcheck
from tests import toys
from tests.toys import E, normal
from vrcheck import testing


def test_an_assert_returns_a_passing_report_and_raises_on_any_other():
    assert testing.assert_unbiased(normal(), truth=0, n=1).verdict == "pass"
    with pytest.raises(AssertionError, match=r"FAIL +unbiased"):
        testing.assert_unbiased(normal(1), truth=0, n=1)
    with pytest.raises(AssertionError, match="INCONCLUSIVE"):
        testing.assert_valid(normal(), truth=0, n=1, max_calls=50)


def test_every_check_has_its_twin():
    checks = {name for name in vrcheck.__all__ if name.startswith("check_")}
    twins = [getattr(testing, name) for name in testing.__all__ if name.startswith("assert_")]
    assert checks | {"validate", "sweep"} <= {twin.__wrapped__.__name__ for twin in twins}
    assert all(getattr(testing, twin.__name__) is twin for twin in twins)


@pytest.mark.parametrize(
    ("error", "conservative", "verdict"),
    [
        (1, False, "pass"),
        (0.7, False, "fail"),
        (1.4, False, "fail"),
        (9, True, "pass"),
        (0.7, True, "fail"),
    ],
)
def test_error_bars(error, conservative, verdict):
    finding = vrcheck.check_error_bars(normal(error=error), n=1, conservative=conservative)[
        "error_bar"
    ]
    assert finding.verdict in (toys.PASSED if verdict == "pass" else [verdict])
    assert finding.value == pytest.approx(error, rel=0.16)


def test_coverage_uses_students_interval_given_the_dof():
    def three(rng):
        return toys.summary(rng.standard_normal(3))

    report = vrcheck.check_error_bars(three, truth=0, n=3)
    assert (report["error_bar"].verdict in toys.PASSED, report["coverage"].verdict) == (
        True,
        "fail",
    )
    assert report["coverage"].causes == ("noisy-error-bar",)
    assert vrcheck.check_error_bars(three, truth=0, n=3, dof=2)
    assert vrcheck.check_error_bars(lambda rng: vrcheck.Estimate(*three(rng), dof=2), truth=0, n=3)


def test_error_bars_need_an_error_bar():
    with pytest.raises(vrcheck.UsageError, match="returns no error bar"):
        vrcheck.check_error_bars(toys.no_error_bar, n=10)


def test_agreement():
    assert vrcheck.check_agreement(toys.crude, toys.antithetic, n=50)
    assert vrcheck.check_agreement(normal(0.5), normal(), n=1, allow=0.5)
    assert vrcheck.check_agreement(normal(0.5), normal(), n=1).causes == ("different-means",)
    report = vrcheck.check_agreement(toys.scaled(math.pi), toys.crude, n=50)
    assert (report.verdict, report.causes) == ("fail", ("constant-factor",))


def test_an_estimator_is_compared_with_itself_on_other_draws():
    assert vrcheck.check_agreement(normal(), normal(), n=1)["agreement"].details["sd"] > 1.2


@pytest.mark.usually
@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (toys.partner_repeats, "repeated-draws"),
        pytest.param(toys.cells_with_replacement, "no-gain", marks=pytest.mark.slow),
        (toys.correlation_as_coefficient, "variance-increased"),
    ],
)
def test_a_method_that_gains_nothing_fails(estimator, cause):
    report = vrcheck.check_variance_reduction(estimator, toys.crude, n=50)
    assert report.verdict == "fail"
    assert cause in report.causes


def test_the_gain_against_theory_and_at_equal_cost():
    gain = vrcheck.check_variance_reduction(toys.antithetic, toys.crude, n=50)["variance_reduction"]
    assert gain.verdict == "pass"
    assert gain.value == pytest.approx(30.93, rel=0.5)
    dear = vrcheck.check_variance_reduction(toys.antithetic, toys.crude, n=50, cost=(60, 1))
    assert (dear.verdict, dear.causes[0]) == ("fail", "small-gain")
    assert vrcheck.check_variance_reduction(lambda: 3.5, normal(3.5), n=1)


def test_counts_of_evaluations_are_the_default_cost():
    def longer(rng, n):
        return vrcheck.estimators.crude(np.exp, 8 * n, rng=rng)

    def plain(rng, n):
        return vrcheck.estimators.crude(np.exp, n, rng=rng)

    report = vrcheck.check_variance_reduction(longer, plain, n=10, at_least=2)
    assert report.verdict == "fail"
    assert report["variance_reduction"].details["cost_ratio"] == 8


def test_time_as_the_cost(monkeypatch):
    clock = [time.perf_counter()]
    monkeypatch.setattr("vrcheck.subjects._subject.perf_counter", lambda: clock[0])

    def taking(seconds, sd):
        def run(rng):
            clock[0] += seconds
            return sd * rng.standard_normal()

        return run

    assert vrcheck.check_variance_reduction(taking(2, 0.5), taking(1, 1), n=1, cost="time")
    assert not vrcheck.check_variance_reduction(taking(8, 0.5), taking(1, 1), n=1, cost="time")


def test_a_baseline_that_never_sees_the_event_refutes_nothing():
    report = vrcheck.check_variance_reduction(normal(1e-9, 1e-11), lambda: 0, n=1, max_calls=4000)
    assert report.verdict == "inconclusive"
    assert "never seen the event" in str(report["variance_reduction"].message)
    assert vrcheck.check_variance_reduction(normal(), lambda: 0, n=1).verdict == "fail"


def test_a_gain_with_another_mean_says_so():
    report = vrcheck.check_variance_reduction(normal(5, 0.1), normal(), n=1)
    assert "means differ" in report["variance_reduction"].message


@pytest.mark.usually
def test_a_wide_interval_singles_out_no_cause_of_a_missed_gain():
    """The true gain is 1.5, which 30 runs cannot tell from none."""
    pair = (lambda rng: rng.normal(), lambda rng: rng.normal(0, 1.5**0.5))
    report = vrcheck.check_variance_reduction(*pair, at_least=200, runs=30)
    assert report.verdict == "fail"
    assert "small-gain" in report.causes


def test_an_error_that_stays_as_it_is_falls_at_the_rate_0():
    report = vrcheck.check_convergence(lambda n: 0.0, sizes=[10, 1000], truth=1e-9, max_calls=200)
    assert "at the rate 0 " in report["convergence"].message


def test_convergence():
    sizes = [10, 100, 1000]
    report = vrcheck.check_convergence(toys.crude, sizes=sizes, truth=E)
    assert report["convergence"].value == pytest.approx(0.5, abs=0.05)
    assert report
    assert set(report.figures()) == {"convergence"}
    assert vrcheck.check_convergence(toys.hypercube_as_independent, sizes=sizes, rate=1.5)
    assert vrcheck.check_convergence(toys.mirrored_die, sizes=sizes, truth=3.5)
    slow = vrcheck.check_convergence(toys.crude, sizes=sizes, truth=E, rate=1)
    assert (slow.verdict, slow.causes) == ("fail", ("slow-convergence",))
    stuck = vrcheck.check_convergence(toys.contaminated, sizes=[100, 2000], truth=E)
    assert (stuck.verdict, stuck.causes) == ("fail", ("persistent-bias",))
