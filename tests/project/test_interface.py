"""The public names, which later releases must keep, and what importing them costs."""

import subprocess
import sys

import pytest

import vrcheck

CHECKS = """agreement antithetic common_random_numbers conditioning control_variate convergence
error_bars importance integrator runs sampler samples stratification unbiased unchanged
variance_reduction kernel multilevel multiple_importance points resampling interval study claims
posterior same_distribution tails"""
PUBLIC = {
    "vrcheck": """Claim Comparison Estimate EstimatorError Finding InputError Program Proposal
        Report Reproduction UsageError Verdict VrcheckError cases compare estimators record replay
        reproduce search strategies sweep testing validate"""
    + "".join(f" check_{name}" for name in CHECKS.split()),
    "testing": "assert_valid assert_search assert_sweep for_all"
    + "".join(f" assert_{name}" for name in CHECKS.split()),
    "estimators": """BestDensity Stratum allocate antithetic best_density conditioning
        control_variate cross_fitted_control crude difference finite_difference fitted_control
        function_of_means hit_or_miss huber_control importance inverse_transform pilot_control ratio
        rejection self_normalised stratified stratified_antithetic tuned_importance two_level
        two_level_sizes weighted_uniform latin_hypercube multilevel multiple_importance
        randomised_qmc resample split_or_roulette splitting""",
    "cases": "Case Method euler_levels genz get names",
    "strategies": """ControlledProblem Partition Problem controlled_integrands integrands
        monotone_integrands partitions symmetric_integrands""",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names(name):
    module = vrcheck if name == "vrcheck" else getattr(vrcheck, name)
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(hasattr(module, item) for item in module.__all__)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import vrcheck.pytest_plugin", {"numpy", "scipy", "rich", "typer", "joblib"}),
        ("import vrcheck.cli", {"numpy", "scipy", "joblib", "hypothesis"}),
        (
            "import vrcheck; vrcheck.validate(lambda rng: (rng.normal(), 1.0), truth=0, n=1)",
            {"scipy.stats", "statsmodels", "matplotlib", "pandas", "joblib", "hypothesis"},
        ),
    ],
)
def test_slow_libraries_wait_until_they_are_used(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not unwanted.intersection(loaded)
