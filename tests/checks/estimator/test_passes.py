"""What a pass means: it says what the runs showed, and it can tell the answer from twice that."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests import toys
from tests.toys import PASSED, E, normal

LEVELS = np.geomspace(1, 1e-4, 16)


def quantiles(count):
    """Normal runs that no seed can make odd, in an order that follows no trend."""
    return np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(count) + 0.5) / count))


def text(report):
    return " ".join(str(report).split())


def advised(finding, keyword):
    return int(re.search(rf"\b{keyword}=([\d,]*\d)", finding.message)[1].replace(",", ""))


def count_is_plausible(hits, trials, at_least):
    return stats.binom.cdf(hits, trials, at_least) > 1e-6


def splitting(rng, n):
    """At n = 20 its mean is 66% above 1e-9."""
    return math.exp(-rng.poisson(n * math.log(1e9)) / n)


def test_a_pass_gives_the_interval_of_these_runs_and_keeps_the_plan_for_verbose():
    report = vrcheck.check_runs(100 + quantiles(30), 1.0, truth=100, runs=30)
    low, high = report["unbiased"].details["bias_interval"]
    assert -low == pytest.approx(high) == pytest.approx(3.3 / math.sqrt(30), rel=0.02)
    assert "unbiased: The mean is within -0.61% and +0.61% of the truth." in text(report)
    assert "error_bar: The error bars are 0.6 to 1.5 times the spread." in text(report)
    assert "rules out" not in text(report)
    assert "This rules out a bias of" in " ".join(report.to_text(verbose=True).split())
    assert "The mean is within" in report.to_html()


def test_the_interval_reaches_further_toward_a_long_tail():
    runs = 5 + stats.expon.ppf((np.arange(200) + 0.5) / 200)
    low, high = vrcheck.check_runs(runs, truth=6, runs=200)["unbiased"].details["bias_interval"]
    assert high > -1.2 * low > 0


def test_a_truth_of_zero_has_its_interval_in_units():
    report = vrcheck.check_runs(quantiles(30), truth=0, runs=30)
    assert "The mean is within -0.67 and +0.67 of the truth (0)." in text(report)


def test_only_a_skip_that_leaves_something_open_is_shown():
    assert "Skipped" not in str(vrcheck.validate(toys.crude, truth=E, n=100, runs=50))
    assert "no truth" in str(vrcheck.validate(toys.crude, n=100, runs=50))
    report = vrcheck.validate(toys.crude, truth=E, n=100, runs=100)
    assert report["tails"].verdict in toys.PASSED
    assert "no reference or baseline" in report.to_text(verbose=True)


def test_runs_that_cannot_tell_twice_the_answer_say_what_would():
    report = vrcheck.validate(splitting, truth=1e-9, n=20, runs=50)
    assert report.verdict != "pass"


@pytest.mark.usually
def test_that_advice_decides_when_followed():
    finding = vrcheck.validate(splitting, truth=1e-9, n=20, runs=50)["unbiased"]
    assert "twice the answer" in finding.message
    assert vrcheck.validate(splitting, truth=1e-9, n=advised(finding, "n"), runs=50)
    more = vrcheck.validate(splitting, truth=1e-9, n=20, runs=advised(finding, "runs"))
    assert more.verdict == "fail"


def test_with_no_budget_too_and_a_stated_tolerance_overrides_it():
    def hits(rng, n):
        return rng.poisson(n * 1e-4) / n

    finding = vrcheck.check_unbiased(hits, truth=1e-4, n=30)["unbiased"]
    assert finding.verdict == "inconclusive"
    assert vrcheck.check_unbiased(normal(1, 0.5), truth=1, n=1, runs=30, rtol=4)


def test_a_quantity_that_is_zero_stays_green_against_a_reference(seed):
    reports = [
        vrcheck.check_agreement(normal(), normal(), n=1, runs=20, seed=seed + s) for s in range(20)
    ]
    assert all(reports)


@pytest.mark.slow
def test_a_few_large_scores_never_pass(seed):
    def thin(rng, n):
        x = rng.exponential(1 / 2e-4, n)
        return toys.summary((x > 20) * np.exp((2e-4 - 1) * x) / 2e-4)

    check = {"truth": math.exp(-20), "n": 1000, "runs": 25}
    assert not any(vrcheck.validate(thin, **check, seed=100 * seed + s) for s in range(100))


@pytest.mark.slow
@pytest.mark.parametrize(("runs", "share"), [(30, 0.65), (50, 0.93)])
def test_error_bars_of_half_their_size_fail_near_the_limit(runs, share, seed):
    check = {"truth": 100, "n": 1, "runs": runs}
    seeds = range(1000 * seed, 1000 * seed + 1000)
    fails = sum(
        vrcheck.validate(normal(100, error=0.5), **check, seed=s).verdict == "fail" for s in seeds
    )
    assert count_is_plausible(fails, 1000, share)


@pytest.mark.parametrize(
    ("bias", "side", "verdict"),
    [
        (0.01, None, "pass"),
        (0.01, "low", "fail"),
        (0.01, "high", "pass"),
        (-0.039, "low", "pass"),
        (-0.05, "low", "fail"),
        (-0.01, "high", "fail"),
    ],
)
def test_an_allowance_may_have_a_side(bias, side, verdict):
    def price(rng, bias=bias):
        return rng.normal(4.48 + bias, 0.002), 0.002

    keywords = {"allow": 0.04, "side": side, "runs": 30}
    report = vrcheck.validate(price, truth=4.48, **keywords)
    assert report.verdict == verdict
    assert report["unbiased"].details["bias"] == pytest.approx(bias, abs=0.003)
    assert vrcheck.check_agreement(price, lambda rng: price(rng, 0), **keywords).verdict == verdict
    rows = 4.48 + bias + 0.002 * quantiles(30)
    assert vrcheck.check_runs(rows, truth=4.48, **keywords).verdict == verdict
    assert vrcheck.check_study({"estimate": rows}, truth=4.48, **keywords).verdict == verdict

    def image(rng):
        return rng.normal(4.48 + bias, 0.004, (10, 10))

    assert vrcheck.check_unbiased(image, truth=4.48, **keywords).verdict == verdict


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"side": "low"}, "no use without allow"),
        ({"side": "below", "allow": 1}, "side='below' must be one of: low, high"),
        ({"strict": "yes"}, "strict='yes' must be True or False"),
    ],
)
def test_a_wrong_side_or_strict_is_refused(keywords, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.validate(normal(), truth=0, n=1, **keywords)


def test_coverage_under_a_wide_allowance_is_skipped_unless_it_fails():
    keywords = {"truth": 10, "allow": 1.2, "runs": 100}
    wide = vrcheck.check_runs(9.1 + 0.3 * quantiles(100), 0.3, **keywords)
    assert (wide.verdict, wide["coverage"].verdict) == ("pass", "skipped")
    assert "wider than the error bars" in text(wide)
    assert (
        vrcheck.check_runs(5 + 0.3 * quantiles(100), 0.3, **keywords)["coverage"].verdict == "fail"
    )


def test_zero_against_zero_warns_and_strict_makes_that_inconclusive(cli, tmp_path):
    def underflows(rng):
        return math.exp(-1100 + rng.standard_normal())

    report = vrcheck.validate(underflows, truth=math.exp(-1200), runs=10)
    assert (report.verdict, report["unbiased"].verdict) == ("pass", "warn")
    assert "Nothing varied" in text(report)
    strict = vrcheck.validate(underflows, truth=0, runs=10, strict=True)
    assert strict.verdict == "inconclusive"
    assert vrcheck.Report.from_dict(strict.to_dict()).verdict == "inconclusive"
    assert vrcheck.check_runs(100 + quantiles(30), truth=100, runs=30, strict=True)

    (tmp_path / "zeros.csv").write_text("estimate\n" + "0\n" * 10)
    command = "runs", tmp_path / "zeros.csv", "--truth", 0, "--runs", 10
    assert (cli(*command).status, cli(*command, "--strict").status) == (0, 3)


def test_runs_that_are_all_zero_confirm_no_error_bar_and_no_tail():
    report = vrcheck.validate(lambda rng: (0.0, 0.0), truth=1e-6, runs=100)
    assert [report[name].verdict for name in ("error_bar", "tails")] == ["skipped"] * 2
    against = vrcheck.validate(lambda rng: (0.0, 0.0), reference=normal(175), n=1, runs=30)
    assert "always 0" in text(against)


def test_a_gain_that_one_run_cannot_judge_warns():
    report = vrcheck.validate(toys.antithetic, truth=E, baseline=toys.crude, n=100, runs=1)
    assert (report.verdict, report["runs"].verdict) == ("pass", "warn")


def mesh(levels, duct=None):
    """``duct`` gives the factors of the last four bins, in each of ten batches."""

    def run(rng):
        batches = levels * rng.normal(1, 0.1, (10, len(levels)))
        if duct:
            batches[:, -4:] = levels[-4:] * duct(rng)
        return batches.mean(axis=0), batches.std(axis=0, ddof=1) / math.sqrt(10)

    return run


@pytest.mark.usually
@pytest.mark.parametrize("bins", [16, 100])
def test_starved_bins_never_pass_and_are_named_first(bins):
    levels = np.geomspace(1, 1e-4, bins)
    starved = mesh(levels, lambda rng: np.exp(4.5 * rng.standard_normal((10, 4)) - 10.125))
    report = vrcheck.validate(starved, reference=mesh(levels), runs=30)
    frame, finding = report.to_frame(), report["agreement"]
    assert (report.verdict, finding.verdict) == ("pass", "warn")
    assert list(frame["verdict"] == "pass") == [True] * (bins - 4) + [False] * 4
    assert f"{bins - 4} of {bins} components were judged alone" in text(report)
    far = [index for (index,) in finding.details["far_components"]]
    assert f"ratios to the reference: [{far[0]}] (0." in text(report)
    assert [row[0] for row in report._page().tables[0].rows[: len(far)]] == [f"[{i}]" for i in far]
    assert "over-biased" in finding.causes
    stored = vrcheck.Report.from_dict(report.to_dict())
    assert stored.to_frame().equals(frame)
    assert stored._page().tables == report._page().tables


@pytest.mark.usually
def test_correct_windows_are_not_told_that_they_over_bias():
    noisy = mesh(LEVELS, lambda rng: rng.poisson(0.2, (10, 4)) / 0.2)
    report = vrcheck.validate(noisy, reference=mesh(LEVELS), runs=30)
    assert report["agreement"].verdict == "warn"
    assert "over-biased" not in report.causes


def test_each_component_has_its_own_interval():
    runs = LEVELS * (1 + np.outer(quantiles(30), np.geomspace(0.001, 0.1, 16)))
    report = vrcheck.check_runs(runs, truth=LEVELS, runs=30)
    frame, half = report.to_frame(), stats.t.isf(0.0005, 29) * runs.std(axis=0, ddof=1) / 30**0.5
    assert np.allclose(frame["low"], 1 - half / LEVELS)
    assert np.allclose(frame["high"], 1 + half / LEVELS)
    assert "The loosest, [15], is within -6.7% and +6.7% of the truth." in text(report)


def test_a_gain_on_a_dict_is_given_by_key():
    def method(sd):
        return lambda rng: {"delta": rng.normal(1, sd, 3), "gamma": rng.normal(1, 0.1)}

    keywords = {"at_least": 10, "runs": 100}
    finding = vrcheck.check_variance_reduction(method(0.01), method(0.1), **keywords).findings[0]
    assert (finding.verdict, finding.causes) == ("fail", ())
    assert finding.details["leaf_gains"]["delta"] > 30 > finding.details["total_gain"] > 1
    assert "where=" in finding.message
    where = {"delta": True, "gamma": False}
    assert vrcheck.check_variance_reduction(method(0.01), method(0.1), **keywords, where=where)


@pytest.mark.usually
@pytest.mark.parametrize("recorded_n", [1000, 10**7])
def test_advice_against_a_stored_reference_works(recorded_n, tmp_path, seed):
    def run(rng, n):
        return rng.normal(1, 5 / math.sqrt(n)), 5 / math.sqrt(n)

    vrcheck.record(run, path := tmp_path / "reference.json", n=recorded_n, runs=30, seed=seed)
    finding = vrcheck.validate(run, reference=path, n=1000, rtol=0.05)["agreement"]
    assert (finding.verdict, "runs=" in finding.message) == ("inconclusive", False)
    assert ("recorded at" in finding.message) == (recorded_n == 1000)
    if recorded_n == 1000:
        vrcheck.record(run, path, n=advised(finding, "recorded at n"), runs=30, seed=seed)
    assert vrcheck.validate(run, reference=path, n=advised(finding, "n"), rtol=0.05)


def test_two_runs_without_error_bars_rule_out_too_little_to_pass():
    assert vrcheck.check_runs([-1.0, 1.0], truth=0, runs=2)["unbiased"].verdict not in PASSED
