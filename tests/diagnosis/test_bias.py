import functools
import math

import numpy as np
import pytest
from scipy import stats

import vrcheck
from benchmarks.faults import FAULTS, by_seed, euler
from tests import toys
from tests.toys import E
from vrcheck.evidence._ties import recycled

pytestmark = pytest.mark.usually


def check(name, **options):
    fault = FAULTS[name]
    return vrcheck.check_unbiased(fault.estimator, truth=fault.truth, **{"n": fault.n} | options)


def noisy(bias, spread=1.0):
    return lambda rng, n: bias(n) + spread * rng.standard_normal() / math.sqrt(n)


@pytest.mark.parametrize(
    ("bias", "causes", "words"),
    [
        (lambda n: 500 / n, ("small-sample-bias",), "falls as 1/n"),
        (lambda n: 30 / math.sqrt(n), ("small-sample-bias",), "falls as 1/n^0.5"),
        (lambda n: 5.5, ("persistent-bias",), "more samples do not help"),
        (lambda n: 5 + 200 / n, ("persistent-bias", "small-sample-bias"), "stays"),
        (lambda n: n / 20, ("unexplained",), "grows"),
    ],
)
def test_the_cause_follows_how_the_bias_changes_with_n(bias, causes, words):
    finding = vrcheck.check_unbiased(noisy(bias), truth=0, n=100)["unbiased"]
    assert finding.causes == causes
    assert all(f"at n={n}" in finding.message for n in ("25", "400", "1,600"))
    assert words in finding.message


def test_a_constant_is_named_only_if_it_is_the_same_at_another_n():
    steady = vrcheck.check_unbiased(noisy(lambda n: math.tau, 0.1), truth=1, n=100)
    assert steady.causes == ("constant-factor",)
    assert "(2π) times the truth, also at n=25" in steady["unbiased"].message
    passing = vrcheck.check_unbiased(noisy(lambda n: 1 + 100 / n, 0.1), truth=1, n=100)
    assert passing.causes == ("small-sample-bias",)


def test_a_constant_is_not_named_where_chance_would_match_one():
    assert vrcheck.check_unbiased(noisy(lambda n: 5, 15), truth=1, n=100).causes == (
        "persistent-bias",
    )


@pytest.mark.parametrize("n", [50, 200])
def test_an_effective_sample_size_is_no_lost_constant(n):
    assert check("effective sample size", n=n).causes == ("small-sample-bias",)


def test_degenerate_weights_are_one_story():
    fault = FAULTS["degenerate weights"]
    report = vrcheck.validate(fault.estimator, truth=3, n=100)
    assert report.causes == ("small-sample-bias",)
    assert report["error_bar"].advice == "This follows from the failure of unbiased."
    assert report["coverage"].advice == report["error_bar"].advice


def test_an_error_bar_that_missed_the_constant_points_to_it():
    def unscaled(rng, n):
        mean, error = toys.crude(rng, n)
        return 4 * mean, error

    assert vrcheck.validate(unscaled, truth=E, n=50).causes == ("constant-factor",)


@pytest.mark.parametrize(
    ("name", "transform"), [("log of a mean", "exp"), ("rate from times", "reciprocal")]
)
def test_a_function_after_the_mean_is_undone(name, transform):
    finding = check(name)["unbiased"]
    assert finding.causes == ("function-of-mean",)
    assert finding.details["unbiased_transform"] == transform


@pytest.mark.slow
def test_a_log_is_found_without_a_replay(seed):
    """On 9 seeds in 10. The others get a cause that is as true, and says less."""
    run = by_seed(lambda rng, n: rng.normal(-8 / n, math.sqrt(16 / n)))
    seeds = range(100 * seed, 100 * seed + 100)
    causes = [vrcheck.check_unbiased(run, truth=0, n=16, seed=each).causes for each in seeds]
    assert causes.count(("function-of-mean",)) >= stats.binom.ppf(1e-6, 100, 0.9)
    assert set(causes) <= {("function-of-mean",), ("small-sample-bias",)}


def test_a_ratio_is_no_function_of_one_mean():
    assert check("fitted control", n=8).causes == ("small-sample-bias",)


@pytest.mark.slow
def test_round_off_that_builds_up():
    assert check("float32 sum").causes == ("accumulated-round-off",)


def test_a_time_step_is_mentioned_and_allow_comes_last():
    truth = FAULTS["Euler scheme"].truth
    advice = vrcheck.check_unbiased(euler, truth=truth, n=300)["unbiased"].advice
    assert advice.index("time step") < advice.index("halve it") < advice.index("allow= only")


def test_no_event_is_told_from_code_that_ignores_its_draws():
    assert check("event never seen").causes == ("no-events",)
    ignoring = vrcheck.check_unbiased(lambda rng, n: 0.0, truth=1e-9, n=10)
    assert ignoring.causes == ("ignores-draws",)
    assert "drew no number" in ignoring["unbiased"].message


def test_one_run_does_not_show_that_draws_are_ignored():
    report = vrcheck.validate(toys.scaled(1.37), truth=E, n=1000, runs=1)
    assert report.causes == ("unexplained",)


def test_a_block_has_a_factor_only_if_its_components_share_it():
    def image(scale):
        return lambda rng: scale * rng.normal(1, 0.01, (16, 20))

    black_row = np.r_[np.ones(15), 0][:, None]
    check = functools.partial(vrcheck.check_unbiased, truth=np.ones((16, 20)), n=1, runs=20)
    assert check(image(0.5)).causes == ("constant-factor",)
    assert check(image(black_row)).causes == ("unexplained",)


def test_a_few_streams_explain_a_bias():
    def twelve_workers(rng, n):
        return np.random.default_rng(rng.integers(12)).random(n).mean()

    runs = [np.random.default_rng(worker).random(100).mean() for worker in range(12)]
    truth = np.mean(runs) + np.std(runs)
    assert vrcheck.check_unbiased(twelve_workers, truth=truth, n=100).causes == (
        "repeated-streams",
    )


def test_a_difference_that_falls_with_n_is_the_first_estimators():
    report = vrcheck.check_agreement(noisy(lambda n: 300 / n), noisy(lambda n: 0), n=100)
    assert report.causes == ("small-sample-bias",)


def test_without_a_probe_the_cause_is_unexplained_and_the_next_check_is_named():
    runs = 1 + np.random.default_rng(0).standard_normal(2000)
    reports = {
        "Let the estimator take n": vrcheck.check_unbiased(toys.normal(1), truth=0, n=1),
        "Make runs at 4 times": vrcheck.check_runs(runs, truth=0),
        "again with n=400": vrcheck.check_unbiased(noisy(lambda n: 9), truth=0, n=100, runs=20),
    }
    for words, report in reports.items():
        assert report.causes == ("unexplained",)
        assert words in report["unbiased"].advice
    assert reports["again with n=400"].calls <= 20


def test_a_supported_cause_comes_before_an_unexplained_one():
    report = vrcheck.validate(toys.normal(0.02, 0.01, 0.0001), truth=0, n=1)
    assert report.causes == ("variance-as-error", "unexplained")


@pytest.mark.parametrize("n", [2000, 20_000])
def test_runs_that_are_printed_too_short_have_one_cause(n):
    def printed(rng, n):
        error = 0.5 / math.sqrt(n)
        return round(rng.normal(E, error), 1), error * rng.uniform(0.99, 1.01)

    assert vrcheck.validate(printed, truth=E, n=n).causes == ("rounding",)


def test_a_swapped_estimate_and_error_bar_have_one_cause():
    report = vrcheck.validate(lambda rng, n: toys.crude(rng, n)[::-1], truth=E, n=100)
    assert report.causes == ("swapped-results",)


@pytest.mark.parametrize(
    ("truth", "mean", "words"), [(2, 0.5, "the reciprocal of"), (0.3, 0.7, "1 minus")]
)
def test_a_mean_that_is_another_quantity_is_pointed_out(truth, mean, words):
    finding = vrcheck.check_unbiased(noisy(lambda n: mean, 0.1), truth=truth, n=100)["unbiased"]
    assert f"That is also {words} the truth" in finding.message


def test_a_noisy_share_of_the_bias_is_given_with_its_error():
    finding = vrcheck.check_unbiased(noisy(lambda n: 0.03), truth=0, n=100)["unbiased"]
    assert " ± " in finding.message


def test_runs_that_vary_only_at_a_smaller_n_wait_for_no_rare_event():
    def stalls(seed, n):
        return min(np.random.default_rng(seed).normal(n / 2, 1), 41) / n

    assert "rare-runs" not in vrcheck.check_unbiased(stalls, truth=0.5, n=100).causes


def test_a_bias_that_falls_as_one_over_n_is_not_blamed_on_rare_runs_that_lean_the_other_way():
    def total(seed, n):
        """Of a histogram that is normalised by n − 1. Now and then, a draw falls outside it."""
        return (n - (np.random.default_rng(seed).random() < 0.02)) / (n - 1)

    assert vrcheck.check_unbiased(total, truth=1, n=100).causes == ("small-sample-bias",)


def test_a_queue_that_starts_empty_is_no_function_of_a_mean():
    """Its exp is vast and its square has the right mean at this n, both by accident."""

    def wait(rng, n):
        walk = np.cumsum(rng.exponential(1, n) - rng.exponential(1.25, n))
        return (walk - np.minimum(np.minimum.accumulate(walk), 0)).mean()

    assert vrcheck.check_unbiased(wait, truth=4, n=100).causes == ("small-sample-bias",)


def test_counts_that_differ_by_round_off_are_no_repeated_streams():
    sums = np.repeat([0, 0.1, 0.2, 0.3, 0.1 + 0.2, 0.4], 8)
    assert not recycled(sums, fewest=3)
    assert recycled(np.sqrt(np.repeat([2, 3, 5, 7, 11, 13], 8)), fewest=3) == 6
