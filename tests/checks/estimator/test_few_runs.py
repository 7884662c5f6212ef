"""``runs``, ``atol`` and ``rtol``."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests import toys
from tests.toys import E, normal, normal_scores
from vrcheck.base import _session


class Counted:
    def __init__(self, estimator):
        self.estimator, self.calls = estimator, 0

    def __call__(self, rng, n):
        self.calls += 1
        return self.estimator(rng, n)


def bare(mean):
    return lambda rng: mean + rng.standard_normal()


@pytest.mark.parametrize("runs", [1, 2, 5, 20, 25, 200])
def test_a_correct_estimator_passes_within_its_runs(runs):
    estimator, reference = Counted(toys.crude), Counted(toys.crude)
    report = vrcheck.validate(estimator, truth=E, reference=reference, n=1000, runs=runs)
    assert report
    assert reference.calls <= estimator.calls == runs
    finding = report["unbiased"]
    assert finding.details["ruled_out"] == pytest.approx(
        finding.rejected[1] * finding.details["sd"]
    )
    assert "% of the truth" in finding.message
    assert "near normal" in report.notes[0]
    assert ("rests on the error bar" in finding.message) == (runs < 5)


LIMITS = [
    (normal, m, b) for m, b in {1: 7.98, 5: 3.57, 10: 2.52, 20: 1.78, 50: 1.13, 200: 0.56}.items()
]
LIMITS += [(bare, 5, 47.6), (bare, 10, 6.63), (bare, 20, 2.64), (bare, 50, 1.29), (bare, 200, 0.58)]


@pytest.mark.parametrize(("kind", "runs", "limit"), LIMITS)
def test_the_region_follows_from_the_runs_and_is_near_the_limit(kind, runs, limit):
    edges = {
        vrcheck.validate(kind(0), truth=0, n=1, runs=runs, seed=s)["unbiased"].rejected
        for s in (1, 2)
    }
    ((_, edge),) = edges
    assert 0.99 * limit < edge < 1.1 * limit
    assert (
        vrcheck.validate(kind(-(2.5 if runs <= 10 else 1.5) * edge), truth=0, n=1, runs=runs)[
            "unbiased"
        ].verdict
        == "fail"
    )


@pytest.mark.parametrize("runs", [5, 50, 200])
def test_a_gross_bias_fails_once_the_budget_has_shown_no_rare_event(runs):
    report = vrcheck.validate(normal(100), truth=0, n=1, runs=runs)
    assert (report["unbiased"].verdict, report.calls) == ("fail", runs)


def test_a_fail_that_no_rare_event_could_undo_ends_the_check():
    report = vrcheck.check_unbiased(normal(100), truth=0, bounds=(-9, 9), runs=200)
    assert (report.verdict, report.calls) == ("fail", 5)


def test_a_claim_that_cannot_be_judged_is_skipped_and_nothing_passes():
    report = vrcheck.validate(bare(0), truth=0, n=1, runs=1)
    assert (report.verdict, report["unbiased"].verdict) == ("inconclusive", "skipped")
    assert vrcheck.check_error_bars(normal(), n=1, runs=3).verdict == "inconclusive"


@pytest.mark.parametrize("error", [0.1, 10])
def test_wrong_error_bars_fail_and_are_not_taken_for_a_bias(error):
    assert vrcheck.check_error_bars(normal(), n=1, runs=50)
    assert vrcheck.check_error_bars(normal(error=error), n=1, runs=50).verdict == "fail"
    assert vrcheck.check_unbiased(normal(error=error), truth=0, n=1, runs=50).verdict != "fail"


def test_error_bars_that_are_far_too_large_hide_no_bias():
    assert vrcheck.check_unbiased(normal(8, error=1000), truth=0, n=1, runs=20).verdict == "fail"


@pytest.mark.parametrize("runs", [1, 5, 50])
def test_an_event_that_no_run_saw_is_a_doubt(runs):
    report = vrcheck.validate(
        lambda rng, n: toys.summary(1.0 * (rng.random(n) < 1e-12)), truth=1e-12, n=10, runs=runs
    )
    assert report.verdict == "inconclusive"


def test_a_scheme_with_no_variance_passes():
    assert vrcheck.validate(toys.only_round_off, truth=E, n=100, runs=20)


def test_an_ignored_seed_fails():
    assert vrcheck.validate(toys.fixed_seed, truth=E, n=1000, runs=10)["seeding"].verdict == "fail"


def test_a_generator_of_its_own_nearly_always_fails(seed):
    """So few runs spare one for a repeat, which a few times in 1,000 comes close by chance."""
    own = np.random.default_rng(seed)
    reports = [
        vrcheck.validate(lambda rng, n: toys.crude(own, n), truth=E, n=100, runs=30)
        for _ in range(10)
    ]
    assert sum(report["seeding"].verdict == "fail" for report in reports) >= 7


def test_a_gain_must_be_shown():
    assert vrcheck.check_variance_reduction(toys.antithetic, toys.crude, n=1000, runs=40)
    assert not vrcheck.check_variance_reduction(
        toys.crude, toys.crude, n=1000, runs=5, false_pass=1e-6
    )
    assert (
        vrcheck.check_variance_reduction(toys.crude, toys.antithetic, n=1000, runs=100).verdict
        == "fail"
    )


def test_agreement():
    assert vrcheck.check_agreement(toys.crude, toys.antithetic, n=1000, runs=5)
    assert vrcheck.check_agreement(toys.crude, toys.scaled(1.2), n=1000, runs=5).verdict == "fail"


@pytest.mark.parametrize("runs", [None, 50])
@pytest.mark.parametrize("tolerance", [{"atol": 20}, {"rtol": 0.02}, {"atol": 10, "rtol": 0.01}])
def test_half_the_tolerance_does_not_fail_and_all_of_it_does_not_pass(runs, tolerance):
    within = vrcheck.validate(normal(1009.99), truth=1000, n=1, runs=runs, **tolerance)
    assert within
    assert within["unbiased"].details["ruled_out"] == pytest.approx(20)
    assert within.calls < (runs or 50_000)
    edge = {"n": 1, "runs": runs, "false_pass": 1e-6, **tolerance}
    assert vrcheck.validate(normal(980), truth=1000, **edge).verdict == "fail"
    pair = normal(1004), normal(1000)
    assert vrcheck.check_agreement(*pair, n=1, runs=runs, **tolerance)
    assert not vrcheck.check_agreement(normal(1021), pair[1], **edge)


def test_runs_that_cannot_decide_say_what_would():
    """The mean is 2.5 standard errors low, and the error bars rise a little with the estimates."""
    z = stats.norm.ppf((np.arange(10) + 0.5) / 10)
    runs = zip(9.2 + z, 1 + z / 15, strict=True)
    report = vrcheck.check_unbiased(lambda n: next(runs), truth=10, n=100, runs=10, rtol=1e-3)
    finding = report["unbiased"]
    assert finding.verdict == "inconclusive"
    assert finding.details["runs_needed"] > 10
    assert "runs=" in finding.message
    assert "or n=" in finding.message


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"runs": 0}, "runs=0"),
        ({"runs": 2.5}, "runs=2.5"),
        ({"rtol": 0.1, "truth": 0}, "truth of 0"),
        ({"rtol": 0.1, "truth": [1, 0, 2]}, "truth of 0"),
        ({"rtol": 0.1, "tolerance": 0.2}, "tolerance=0.2"),
        ({"atol": 0}, "no room"),
        ({"atol": -1}, "atol=-1"),
        ({"rtol": math.nan}, "rtol=nan"),
        ({"atol": 1, "truth": None}, "no use"),
    ],
)
def test_bad_values_are_refused_before_any_run(keywords, words):
    estimator = Counted(toys.crude)
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.validate(estimator, **{"truth": 1, "n": 10, **keywords})
    assert estimator.calls == 0


def test_given_runs_must_all_be_there(seed):
    values = np.random.default_rng(seed).normal(2, 0.1, 10)
    assert vrcheck.check_runs(values, 0.1, truth=2, runs=10)
    assert vrcheck.check_runs(values[:1], 0.1, truth=4, runs=1).verdict == "fail"
    with pytest.raises(vrcheck.InputError, match=r"runs=11 .* there are 10"):
        vrcheck.check_runs(values, 0.1, truth=2, runs=11)


def test_a_resume_may_raise_the_runs(tmp_path):
    settings = {"truth": E, "n": 100, "save_runs": tmp_path / "runs.jsonl", "resume": True}
    vrcheck.validate(toys.crude, runs=10, **settings)
    resumed = vrcheck.validate(toys.crude, runs=40, **settings)
    assert resumed == vrcheck.validate(toys.crude, truth=E, n=100, runs=40)
    assert len(settings["save_runs"].read_text().splitlines()) == 41
    with pytest.raises(vrcheck.InputError, match="other settings"):
        vrcheck.validate(toys.crude, **settings)


@pytest.mark.slow
def test_workers_cost_one_more_call_and_change_no_report(tmp_path):
    """That call is made here, to see that workers give the same runs."""

    def logged(rng, n):
        with open(tmp_path / "calls", "a") as log:
            log.write("x")
        return toys.crude(rng, n)

    report = vrcheck.validate(logged, truth=E, n=100, runs=30, jobs=2)
    assert (tmp_path / "calls").read_text() == "x" * 31
    assert report == vrcheck.validate(logged, truth=E, n=100, runs=30)


def test_the_command_line(cli, tmp_path):
    example = "examples/exponential.py:crude"
    passed = cli("validate", example, "--truth", E, "-n", 10_000, "--runs", 50, "--rtol", 0.02)
    assert (passed.status, "The mean is within" in passed.out) == (0, True)
    assert cli("validate", example, "--truth", 2, "-n", 1000, "--runs", 1).status == 1
    assert cli("validate", example, "--truth", 2, "-n", 1000, "--runs", 0).status == 2
    np.save(tmp_path / "truth.npy", E)
    assert (
        cli("validate", example, "--truth", tmp_path / "truth.npy", "-n", 1000, "--runs", 5).status
        == 0
    )


def test_a_slow_check_says_so_after_its_first_calls(monkeypatch):
    """The clock is a fake one, on which every call takes a second."""
    told, clock = [], iter(range(10**6))
    monkeypatch.setattr("vrcheck.subjects._subject.perf_counter", lambda: next(clock))
    session, estimator = _session.Session(), Counted(toys.crude)
    session.tell = lambda message: told.append((estimator.calls, message))
    with _session.using(session):
        vrcheck.validate(estimator, truth=E, n=10, runs=5)
        assert not told
        estimator.calls = 0
        vrcheck.check_unbiased(estimator, truth=E, n=10, max_calls=600)
    ((calls, message),) = told
    assert calls <= 3
    assert "10 minutes" in message
    assert "runs=20" in message


@pytest.mark.slow
def test_pytest_shows_that_warning_while_it_captures(pytester):
    pytester.makepyfile(
        """
        from vrcheck.base import _session
        def test_it():
            _session.current().warn_slow("render", 2000, 7200)
        """
    )
    result = pytester.runpytest_subprocess()
    assert "about 2.0 hours" in result.stderr.str()


def cycling(values, error=None):
    runs = itertools.cycle(values)
    return lambda: next(runs) if error is None else (next(runs), error)


def test_huge_error_bars_do_not_hide_a_bias_that_the_spread_shows():
    values = np.array([-1.2, 0.3, 1.1, -0.6, 0.4])
    hidden = vrcheck.check_unbiased(cycling(values + 30, 1e3), truth=0, n=1, runs=5)
    assert hidden.verdict == "inconclusive"
    assert hidden["unbiased"].value == pytest.approx(30 / values.std(ddof=1))
    assert vrcheck.check_unbiased(cycling(values, 1e3), truth=0, n=1, runs=5)


@pytest.mark.parametrize(
    ("estimator", "truth", "runs"),
    [
        (lambda rng: rng.normal(), 1e4, 20),
        (lambda rng: (rng.normal(), 1e4), -100, 20),
        (lambda rng: rng.lognormal(0, 2.5), 1e9, None),
        (lambda rng: rng.normal(size=(16, 16)), np.ones((16, 16)), 10),
    ],
)
def test_the_interval_of_a_failed_bias_leaves_out_zero(estimator, truth, runs):
    finding = vrcheck.check_unbiased(estimator, truth=truth, n=1, runs=runs)["unbiased"]
    low, high = finding.interval
    assert finding.verdict == "fail"
    assert low <= finding.value <= high
    assert low * high > 0


def test_no_count_of_runs_is_advised_for_a_loss_that_skewness_could_explain():
    counts = [0.0] * 3 + [1.0] * 4 + [2.0] * 2 + [3.0]
    check = vrcheck.check_variance_reduction(cycling(counts), cycling(counts), at_least=2, runs=500)
    assert check.verdict == "inconclusive"
    assert "would decide" not in check["variance_reduction"].message


def test_a_larger_n_is_advised_only_where_it_helps():
    values = np.linspace(-1, 1, 10)
    gain = vrcheck.validate(cycling(values), baseline=cycling(1.2 * values), n=100, runs=10)
    assert re.search(r"About runs=[\d,]+ would decide", gain["variance_reduction"].message)
    bias = vrcheck.validate(cycling(values), truth=0, n=100, runs=10, atol=0.1)
    assert "times as many draws in each of the runs" in bias["unbiased"].message


@pytest.mark.parametrize("runs", [2, 3])
def test_a_few_runs_show_no_correlation(runs):
    """They come in rising order, so that their ranks give one or two equal scores."""
    values = iter([9.9, 10.0, 10.1])
    report = vrcheck.validate(lambda: (next(values), 0.1), truth=10, runs=runs)
    assert report["seeding"].verdict == "pass"


def test_three_runs_give_no_count_of_those_that_a_gain_needs():
    report = vrcheck.check_variance_reduction(
        cycling([-1, 0, 1], 1), cycling([-3, 0, 3], 3), at_least=8.99, runs=3
    )
    assert report.verdict == "inconclusive"
    assert "Raise runs." in report["variance_reduction"].message


def test_a_gain_that_a_few_far_runs_spoil_lists_heavy_tails_first():
    method = cycling([*np.linspace(-1, 1, 98), -12, 12])
    baseline = cycling(np.linspace(-3, 3, 100))
    report = vrcheck.check_variance_reduction(method, baseline, at_least=1e6, runs=1000)
    assert (report.verdict, report.causes[0]) == ("fail", "heavy-tails")


def test_runs_that_miss_a_long_tail_are_not_blamed_on_a_bias_alone():
    """Means of n scores with a tail index of 1.1 are mostly too low, and slowly come nearer."""
    errors = (1 - np.arange(30) / 32) ** (-1 / 1.1) - 1.1 / 0.1
    typical = {n: cycling(errors * n**-0.09) for n in (10, 10**4, 10**7)}
    report = vrcheck.check_convergence(lambda n: typical[n](), sizes=[*typical], truth=0, runs=30)
    assert (report.verdict, report.causes) == ("fail", ("heavy-tails", "persistent-bias"))


def test_runs_that_tie_above_0_are_not_said_to_lack_events():
    report = vrcheck.check_agreement(cycling([1.1, 0.9, 1]), cycling([1, 1, 1, 1, 2]), runs=5)
    assert "all but 1 of the 5 runs of the second tie" in report["agreement"].message


def test_skewness_is_named_where_it_keeps_an_error_bar_from_failing():
    report = vrcheck.check_error_bars(cycling([0] * 20 + [1] * 6 + [2, 2, 4, 6], 0.7), runs=300)
    assert report.verdict == "inconclusive"
    assert "The runs are skewed" in report["error_bar"].message


TEN = normal_scores(10) / normal_scores(10).std(ddof=1)


def test_error_bars_that_are_a_little_too_small_feign_no_bias():
    """The mean is 3 standard errors off, which ten runs show in 1 check of 70."""
    runs, truth = 100 + TEN, 100 - 3 / 10**0.5
    report = vrcheck.check_runs(runs, np.full(10, 0.6), truth=truth, runs=10)
    assert report["unbiased"].verdict != "fail"


def test_wrong_error_bars_feign_no_loss():
    """The true gain is 2, and the error bars put it at 0.09."""

    def estimator(sd, bar):
        values = itertools.cycle(100 + sd * TEN)
        return lambda rng: (next(values), bar)

    report = vrcheck.check_variance_reduction(estimator(0.7, 2.0), estimator(1, 0.6), runs=10)
    assert report.verdict != "fail"


def test_symmetric_runs_that_decide_nothing_are_not_called_skewed():
    report = vrcheck.check_runs(100 + TEN, truth=98.5, atol=0.01, runs=10)
    assert report.verdict == "inconclusive"
    assert "skewed" not in report["unbiased"].message


def test_single_scores_fail_nothing_when_their_error_bars_were_rounded_up():
    """Each run rests on one score, so its error bar is the run itself, here to two digits."""
    values = np.array([1.06, 1.16, 0.955]) * 1e-3
    report = vrcheck.check_runs(values, [1.1e-3, 1.2e-3, 0.96e-3], truth=0.1, runs=3)
    assert report["unbiased"].verdict == "inconclusive"


@pytest.mark.slow
def test_skewed_runs_that_met_no_large_value_feign_no_gain(seed):
    law = stats.lognorm(1)
    mean, sd = law.mean(), law.std()
    pair = (lambda rng: rng.lognormal()), (lambda rng: rng.normal(mean, sd))
    passes = sum(
        bool(vrcheck.check_variance_reduction(*pair, runs=20, false_pass=0.03, seed=200 * seed + i))
        for i in range(200)
    )
    assert passes <= stats.binom.isf(1e-6, 200, 0.03)


def test_a_budget_that_the_bets_do_not_decide_within_has_a_last_look(seed):
    def check(trial):
        return vrcheck.check_unbiased(
            lambda rng: 100 + rng.normal(), truth=100, runs=1400, seed=12 * seed + trial
        )

    assert all(map(check, range(12)))
