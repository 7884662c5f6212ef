import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import vrcheck
from tests import toys
from tests.toys import summary
from vrcheck import estimators
from vrcheck.checks.estimator._integrator import Task, _Bench
from vrcheck.engine import Options

QUICK = {"dims": [1, 2], "examples": 3, "tolerance": 0.4}


def one_permutation(f, dim, rng, n):
    return f((rng.permutation(n)[:, None] + rng.random((n, dim))) / n).mean()


def hypercube(f, dim, rng, n):
    cells = rng.permuted(np.tile(np.arange(n), (dim, 1)), axis=1).T
    return summary(f((cells + rng.random((n, dim))) / n))


@pytest.mark.parametrize(
    "integrator", [estimators.crude, estimators.antithetic, estimators.stratified]
)
def test_reference_estimators_pass(integrator):
    report = vrcheck.check_integrator(integrator, n=200, **QUICK)
    assert report, str(report)


@pytest.mark.libraries
def test_scipys_qmc_quad_passes():
    def sobol(f, dim, rng, n):
        engine = qmc.Sobol(dim, rng=rng)
        return qmc_quad(lambda x: f(x.T), [0] * dim, [1] * dim, n_points=n // 8, qrng=engine)

    report = vrcheck.check_integrator(sobol, n=1024)
    assert report, str(report)


def test_one_permutation_for_all_axes_shrinks_to_a_product_and_the_report_repeats_it(capsys):
    finding = vrcheck.check_integrator(one_permutation, n=32)["unbiased"]
    assert finding.verdict == "fail"
    assert finding.details["dim"] == 2
    assert len(finding.details["integrand"]) < len("x*exp(y) on [0, 1]^2")
    exec(finding.details["repeat"], {"one_permutation": one_permutation})
    assert "Verdict: fail" in capsys.readouterr().out


def test_error_bars_are_checked_too():
    report = vrcheck.check_integrator(hypercube, n=32, **QUICK)
    assert (report["unbiased"].verdict in toys.PASSED, report["error_bar"].verdict) == (
        True,
        "fail",
    )
    assert vrcheck.check_integrator(hypercube, n=32, conservative=True, **QUICK)


def test_a_nan_fails_and_an_exception_names_the_integrand():
    assert vrcheck.check_integrator(lambda *_: np.nan, n=8, **QUICK)["finite"].verdict == "fail"
    with pytest.raises(vrcheck.EstimatorError, match=r"On genz-gaussian.*ZeroDivisionError"):
        vrcheck.check_integrator(lambda *_: 1 / 0, n=8, **QUICK)


@settings(max_examples=1, deadline=None)
@given(st.just(100))
def test_a_small_budget_is_inconclusive_even_under_given(max_calls):
    report = vrcheck.check_integrator(estimators.crude, n=8, max_calls=max_calls, **QUICK)
    assert report.verdict == "inconclusive"
    assert report.calls <= max_calls


def test_sound_error_bars_get_the_runs_to_pass():
    report = vrcheck.check_integrator(estimators.crude, n=200, **QUICK | {"dims": [1]})
    assert report["error_bar"].verdict == "pass"


def test_by_default_a_bias_of_two_fifths_of_an_sd_fails():
    def biased(f, dim, rng, n):
        mean, error = summary(f(rng.random((n, dim))))
        return mean + 0.4 * error

    assert vrcheck.check_integrator(biased, n=200, dims=[1], examples=1).verdict == "fail"


def test_a_step_that_hardly_any_run_crosses_is_no_bias():
    def strata(f, dim, rng, n):
        return f((np.arange(n) + rng.random(n)) / n).mean()

    edge = 0.5 + 1e-6
    task = Task("step", lambda x: 1.0 * (x < edge), 1, edge, 0.5, "")
    assert _Bench(strata, 4, False, Options.resolve({})).judge(task)["unbiased"].verdict != "fail"
