"""Skewed runs, baselines that see nothing and meshes with empty bins, under ``runs``."""

import itertools
import math
import re
from functools import partial

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests import toys
from tests.toys import E, normal
from vrcheck.report._page import left_open

TAIL = stats.norm.sf(4)
FEW = {"n": 1000, "runs": 30}


def tail(shift):
    def run(rng, n):
        x = rng.normal(shift, 1, n)
        return toys.summary((x > 4) * np.exp(shift * (shift / 2 - x)))

    return run


def depths(rate, slip=1.0):
    """16 unit bins of an Exp(1) depth, which is drawn at that rate."""

    def run(rng, n):
        x = rng.exponential(1 / rate, n)
        x = x[x < 16]
        weights = np.exp((rate - 1) * x) / rate * np.where((x >= 3) & (x < 5), slip, 1)
        mean, square = (np.bincount(x.astype(int), w, 16) / n for w in (weights, weights**2))
        return mean, np.sqrt((square - mean**2) / (n - 1))

    return run


def spikes(rng):
    return rng.normal() + 100 * (rng.random() < 0.01)


def test_a_reference_that_sees_next_to_nothing_needs_a_larger_n():
    for report in (
        vrcheck.validate(tail(4), reference=tail(0), **FEW),
        vrcheck.check_agreement(tail(0), tail(4), **FEW),
    ):
        assert report.verdict == "inconclusive"
        assert re.search(
            r"saw (no event.*always 0|an event.*About n=)", report["agreement"].message
        )
    assert vrcheck.check_agreement(tail(4), tail(3), **FEW)


def test_a_reference_of_zeros_refutes_nothing_on_any_budget():
    report = vrcheck.check_agreement(normal(1e-9, 1e-11), lambda: 0.0, max_calls=40_000)
    assert report.verdict == "inconclusive"


def test_a_mesh_passes_on_the_bins_that_its_reference_reaches_and_names_the_rest():
    report = vrcheck.validate(depths(0.2), reference=depths(1), n=10_000, runs=30)
    finding = report["agreement"]
    assert (report.verdict, finding.verdict) == ("pass", "warn")
    assert [15] in finding.details["unjudged_components"]
    assert [5] not in finding.details["unjudged_components"]
    wrong = vrcheck.check_agreement(depths(0.2, slip=1.5), depths(1), n=10_000, runs=30)
    assert wrong["agreement"].verdict == "fail"
    assert wrong["agreement"].component in ((3,), (4,))


def test_a_tolerance_must_hold_in_every_bin():
    report = vrcheck.check_agreement(depths(0.2), depths(1), n=10_000, runs=30, rtol=0.5)
    assert report.verdict == "inconclusive"


def test_a_component_that_is_always_zero_by_mistake_fails_in_its_block():
    def run(rng):
        return np.array([rng.normal(1, 0.01), 0.0])

    assert vrcheck.check_unbiased(run, truth=[1, 0.6], runs=30).verdict == "fail"
    assert vrcheck.check_unbiased(run, truth=[1, 0], runs=30)


def test_a_budget_is_spent_on_looking_for_a_rare_event():
    assert vrcheck.check_unbiased(spikes, truth=1, runs=2000).verdict != "fail"
    assert vrcheck.check_unbiased(spikes, truth=1, runs=20_000)


@pytest.mark.parametrize("estimator", [normal(), normal(0.5), normal(error=2), spikes])
def test_a_budget_that_the_default_fits_in_gives_its_findings(estimator):
    default = vrcheck.validate(estimator, truth=0)
    budgeted = vrcheck.validate(estimator, truth=0, runs=40_000)
    for ours, theirs in zip(budgeted.findings, default.findings, strict=True):
        assert ours.verdict == theirs.verdict or left_open(ours) or left_open(theirs)
    assert budgeted.verdict == default.verdict


@pytest.mark.parametrize("shift", [8, 9])
def test_an_over_biased_sampler_never_passes_and_is_not_called_biased(shift):
    report = vrcheck.validate(tail(shift), truth=TAIL, n=1000, runs=100)
    assert report["coverage"].verdict == "fail"
    assert report["unbiased"].verdict != "fail"
    assert "over-biased" in report.causes


def test_counts_of_a_rare_event_are_not_blamed_on_a_proposal():
    report = vrcheck.validate(tail(0), truth=TAIL, n=10_000, runs=100)
    assert (report["coverage"].verdict, report.causes) == ("fail", ("rare-runs",))


@pytest.mark.parametrize("shift", [1, 7])
def test_intervals_that_cover_three_times_in_four_do_not_pass_in_silence(shift):
    report = vrcheck.validate(tail(shift), truth=TAIL, n=1000, runs=60)
    assert report["coverage"].verdict in ("warn", "fail")


@pytest.mark.parametrize("shift", [2, 4, 6])
def test_a_sound_sampler_passes(shift):
    assert vrcheck.validate(tail(shift), truth=TAIL, **FEW)


def test_runs_of_zero_confirm_no_error_bar():
    assert vrcheck.check_error_bars(tail(0), **FEW).verdict == "inconclusive"
    assert vrcheck.check_error_bars(lambda: (0.0, 0.0)).verdict == "inconclusive"
    assert vrcheck.check_error_bars(lambda: (0.0, 0.0), truth=0)


def test_a_pass_that_rules_out_only_more_than_the_truth_is_none_unless_that_is_near_zero():
    values = stats.norm.ppf((np.arange(10) + 0.5) / 10)
    loose = vrcheck.check_runs(values + 2, 1, truth=2, runs=10)
    assert loose.verdict == "inconclusive"
    assert vrcheck.check_runs(values + 2, 1, truth=2, runs=10, atol=9)
    assert vrcheck.check_runs(values + 0.1, 1, truth=0.1, runs=10)["unbiased"].verdict == "pass"
    assert vrcheck.check_runs(values + 20, 1, truth=20, runs=10)["unbiased"].verdict == "pass"


def test_a_loss_in_one_bin_fails_although_others_are_empty():
    report = vrcheck.check_variance_reduction(depths(0.2), depths(1), at_least=1, n=10_000, runs=60)
    finding = report["variance_reduction"]
    assert (finding.verdict, finding.component) == ("fail", (0,))
    assert "at equal n" in finding.message


def test_a_gain_is_at_equal_cost_only_where_a_cost_is_known():
    report = vrcheck.check_variance_reduction(toys.antithetic, toys.crude, cost=(1, 1), **FEW)
    assert "at equal cost" in report["variance_reduction"].message


@pytest.mark.parametrize(
    "check",
    [
        lambda **k: vrcheck.check_unbiased(toys.crude, truth=E, n=100, rtol=5e-3, **k),
        lambda **k: vrcheck.check_variance_reduction(normal(0, 1.5), normal(), **k),
    ],
    ids=["bias", "gain"],
)
@pytest.mark.usually
def test_advice_on_runs_is_true_when_followed(check):
    (first,) = check(runs=12).findings
    assert first.verdict == "inconclusive"
    assert check(runs=first.details["runs_needed"]).verdict != "inconclusive"


def test_validate_warns_of_the_coverage_that_check_interval_fails():
    """Evenly spaced quantiles, of which 91.5% lie within their interval on any seed."""
    values = stats.norm.ppf((np.arange(6000) + 0.5) / 6000)
    half = stats.norm.isf(0.085 / 2)
    table = {"lower": values - half, "upper": values + half}
    assert vrcheck.check_study(table, truth=0)["coverage"].verdict == "fail"
    assert vrcheck.check_runs(values, half / 1.96, truth=0)["coverage"].verdict == "warn"


def test_a_snapshot_quotes_the_bin_in_which_it_ruled_out_least(tmp_path):
    def bins(rng):
        return rng.normal(1, [0.001, 0.05, 0.01])

    vrcheck.record(bins, tmp_path / "s.json")
    report = vrcheck.check_unchanged(lambda rng: bins(rng.spawn(1)[0]), tmp_path / "s.json")
    assert report
    assert report["mean"].component == (1,) or "faintly" in report["mean"].message


def test_a_probe_whose_runs_all_tie_does_not_cost_the_verdict():
    def strata(rng, n):
        return toys.summary(1.0 * ((np.arange(n) + rng.random(n)) / n > 0.9875))

    assert vrcheck.validate(strata, truth=0.0125, n=1000)["error_bar"].verdict == "fail"


def test_nor_does_any_fit_that_breaks_down(monkeypatch):
    monkeypatch.setattr("vrcheck.diagnosis._error_bar.few_streams", lambda *_: math.sqrt(-1))
    report = vrcheck.check_error_bars(normal(error=5), runs=200)
    assert (report.verdict, report.causes) == ("fail", ("unexplained",))


def test_runs_that_are_all_within_the_tolerance_pass_however_skewed():
    def reliability(rng):
        return 1 - 1e-4 * (rng.random() < 0.03)

    assert vrcheck.check_unbiased(reliability, truth=1 - 3e-6, atol=1e-3, runs=100)


def test_a_doubled_failure_rate_is_no_rounded_truth():
    report = vrcheck.check_unbiased(normal(0.99981, 1e-6), truth=0.9999, runs=30)
    assert (report.verdict, report.causes) == ("fail", ("unexplained",))


def test_bounds_that_allow_a_rare_event_do_not_hasten_a_fail():
    def run(rng):
        return rng.normal(0, 0.01) + 100 * (rng.random() < 0.02)

    assert vrcheck.check_unbiased(run, truth=2, bounds=(-1, 101), runs=1000).verdict != "fail"


def test_a_mean_that_rests_on_a_few_scores_can_be_too_large_and_not_too_small():
    """Each run is one score, and so is its own error bar."""
    values = np.array([1.0, 1.3, 0.8, 1.1, 0.9])
    low = vrcheck.check_runs(values, values, truth=1000, runs=5)["unbiased"]
    assert (low.verdict, "under 10 scores" in low.message) == ("inconclusive", True)
    assert vrcheck.check_runs(-values, values, truth=-1000, runs=5)["unbiased"].verdict != "fail"
    assert vrcheck.check_runs(values, values / 10, truth=1000, runs=5)["unbiased"].verdict == "fail"
    assert vrcheck.check_runs(values, values, truth=-1000, runs=5)["unbiased"].verdict == "fail"


def test_a_few_counts_may_tie_and_many_may_not():
    for runs, verdict in ((2, "skipped"), (5, "inconclusive")):
        few = vrcheck.check_error_bars(lambda: (1.0, 1.0), runs=runs)
        assert few["error_bar"].verdict == verdict
    assert vrcheck.check_error_bars(lambda: (1.0, 1.0), runs=30).verdict == "fail"
    assert (
        vrcheck.check_variance_reduction(normal(1, 0.1), lambda: (1.0, 1.0), runs=5).verdict
        != "fail"
    )


@pytest.mark.parametrize(("tied", "runs"), [((3.0, 1.7), 2), ((3.0, 1.7), 5), (3.0, 5)])
def test_a_few_tied_counts_are_no_infinite_gain(tied, runs):
    check = partial(vrcheck.check_variance_reduction, baseline=normal(3, 0.5), at_least=100)
    assert check(lambda: tied, runs=runs)["variance_reduction"].verdict == "inconclusive"
    assert check(lambda: (3.0, 0.0), runs=5)["variance_reduction"].value == math.inf


def test_counts_that_tie_but_for_round_off_show_no_bias():
    values = [0.3, 0.1 + 0.2] * 4
    assert vrcheck.check_runs(values, 0.17, truth=0.25, runs=8)["unbiased"].verdict != "fail"


@pytest.mark.parametrize("runs", [None, 30])
def test_runs_that_saw_nothing_have_not_converged(runs):
    check = partial(vrcheck.check_convergence, lambda n: 0.0, sizes=[10, 1000], runs=runs)
    assert check().verdict == "inconclusive"
    assert check(truth=0)
    assert check(truth=1e-9).causes == (() if runs else ("no-events",))


def test_a_method_that_sees_nothing_gains_nothing_over_one_that_sees_little():
    def crude(rng):
        return float(rng.random() < 0.002)

    assert not vrcheck.check_variance_reduction(lambda: 0.0, crude, max_calls=8000)
    assert vrcheck.check_variance_reduction(lambda: 0.0, normal())


def test_a_long_wait_for_an_event_of_one_run_in_a_thousand_is_no_fail():
    """Correct code begins with so many zeros in 1 check of 150."""
    calls = itertools.count(1)

    def hits(rng):
        return float((call := next(calls)) > 5000 and call % 500 == 0)

    assert vrcheck.check_unbiased(hits, truth=1e-3, max_calls=10_000).verdict != "fail"
