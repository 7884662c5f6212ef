"""What a sweep says of each setting. benchmarks/sweeps.py counts the outcomes that are not sure."""

import functools

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests.checks.sweep import problems
from vrcheck.checks.sweep._survey import Draws, survey
from vrcheck.evidence._plan import FACT_RATE
from vrcheck.evidence._regions import Regions
from vrcheck.testing import assert_sweep


def statuses(report):
    return [str(row.status) for row in report.rows]


def evenly(*laws, runs=30):
    """An estimator whose runs at setting k are the quantiles of law k, so that nothing is random.

    A law is (mean, SD) with honest error bars, or a function from a quantile to a result.
    """
    made = [0] * len(laws)

    def estimator(rng, n, k):
        step = (7, 11, 13, 17)[k % 4]  # another order at each setting
        u = ((made[k] * step + k) % runs + 0.5) / runs
        made[k] += 1
        if callable(laws[k]):
            return laws[k](u)
        return laws[k][0] + laws[k][1] * stats.norm.ppf(u), laws[k][1]

    return estimator


def swept(*laws, runs=30, **keywords):
    over = {"k": range(len(laws))}
    return vrcheck.sweep(evenly(*laws, runs=runs), over=over, n=1, runs=runs, **keywords)


def starving(u, median=0.01):
    score = median * np.exp(3 * stats.norm.ppf(u))
    return score, score


def unsteady(u):
    """Skewed, with error bars that still hold 1."""
    return stats.expon.ppf(u), 0.5 + stats.expon.ppf(u)


def test_the_tail_probability_flags_both_ends_and_picks_the_middle():
    report = vrcheck.sweep(problems.tail, over={"shift": [0, 2, 3.9, 4, 4.1, 6, 12]}, n=1000)
    assert report.verdict != "fail"
    assert statuses(report)[::6] == ["under-biased", "over-biased"]
    assert report.best["shift"] in (3.9, 4, 4.1)
    assert report.causes == ("under-biased", "over-biased")
    assert report.rows[-1].stderr < report.rows[3].stderr  # the trap


def test_a_wrong_weight_fails_and_leaves_no_best():
    wrong = functools.partial(problems.tail, two=2.1)
    with pytest.raises(AssertionError, match="depends-on-setting"):
        assert_sweep(wrong, over={"shift": range(10)}, n=1000)
    assert vrcheck.sweep(wrong, over={"shift": [3, 4, 5]}, n=4000).best is None


def test_mcgrath_and_irvings_ends_agree_with_each_other_and_are_both_flagged():
    report = vrcheck.sweep(problems.two_events, over={"chance": problems.CHANCES}, n=100)
    assert statuses(report)[::4] == ["under-biased", "over-biased"]
    assert report.best == {"chance": 0.5}
    assert report.rows[2].mean == pytest.approx(problems.TWO_EVENTS, rel=1e-4)


def test_the_efficiency_is_one_over_variance_and_cost():
    laws = (1, 0.2), (1, 0.1), (1, 0.4)
    report = swept(*laws)
    assert report
    assert [row.efficiency for row in report.rows] == pytest.approx([0.25, 1, 0.0625])
    assert swept(*laws, cost=[1, 8, 1]).best == {"k": 0}


def test_stated_evaluations_are_the_default_cost():
    def law(sd, work):
        return lambda u: vrcheck.Estimate(1 + sd * stats.norm.ppf(u), sd, evaluations=work)

    assert swept(law(0.2, 10), law(0.1, 80)).best == {"k": 0}


def test_error_bars_that_are_too_large_do_not_hide_the_best():
    report = swept((1, 0.2), lambda u: (1 + 0.1 * stats.norm.ppf(u), 1.0))
    assert report.best == {"k": 1}


def test_error_bars_that_are_too_small_are_no_pass_and_no_fail():
    report = swept(*[lambda u: (1 + 0.1 * stats.norm.ppf(u), 0.01)] * 3)
    assert report.verdict == "inconclusive"
    assert "check_error_bars" in report["agreement"].message


def test_the_one_wrong_setting_is_named_though_it_is_the_most_precise():
    report = swept((1, 0.1), (1.5, 0.01), (1, 0.05), (1, 0.2))
    assert report.verdict == "fail"
    assert statuses(report) == ["sound", "disagrees", "sound", "sound"]
    assert report.best == {"k": 2}


def test_two_that_differ_both_disagree_unless_a_truth_decides():
    assert statuses(swept((1, 0.1), (2, 0.1))) == ["disagrees", "disagrees"]
    assert statuses(swept((1, 0.1), (2, 0.1), truth=2)) == ["disagrees", "doubtful"]


@pytest.mark.parametrize("truth", [None, 1])
def test_a_failed_sweep_has_a_best_only_if_two_are_sound_for_each_that_is_off(truth):
    assert swept((1, 0.1), (2, 0.1), (1, 0.2), truth=truth).best == {"k": 0}
    report = swept((1.2, 1), (1.3, 0.01), (1.4, 0.01), truth=truth)
    assert (report.verdict, report.best) == ("fail", None)
    assert "sound setting" not in str(report)


def drifting(step, count):
    return [(1 + step * k, 0.1) for k in range(count)]


@pytest.mark.parametrize("truth", [None, 1.047])
def test_a_drift_fails_though_no_pair_does(truth):
    laws = drifting(0.0085, 12)
    assert swept(laws[0], laws[-1], truth=truth).verdict != "fail"
    report = swept(*laws, truth=truth)
    assert (report.verdict, report.best) == ("fail", None)
    assert "depends-on-setting" in report.causes


def test_the_steeper_a_drift_the_worse_the_verdict():
    reports = [swept(*drifting(step, 12)) for step in (0.002, 0.0075, 0.0125)]
    assert [report.verdict for report in reports] == ["pass", "inconclusive", "fail"]
    assert [report.best is None for report in reports] == [False, True, True]
    assert "drifts across 12 steady settings" in reports[2]["agreement"].message
    assert swept(*drifting(0.0125, 12), allow=0.14)


def test_a_mean_that_nearly_fails_withholds_the_pass():
    report = swept((1, 0.1), (0.906, 0.1), (1, 0.01), (1, 0.1))
    assert (report.verdict, report.best) == ("inconclusive", None)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_unsteady_mean_that_is_surely_larger_withholds_the_pass_and_the_best(sign):
    def whole(u):
        hits = stats.poisson.ppf(u, 2.5)
        return sign * hits, np.sqrt(hits)

    report = swept(whole, (sign * 0.5, 0.02), (sign * 0.5, 0.01))
    assert (report.verdict, report.best) == ("inconclusive", None)
    assert "miss a part of the answer" in report["agreement"].message
    assert swept(whole, (sign * 2.5, 0.02), (sign * 2.5, 0.01)).best == {"k": 2}


def test_a_setting_that_misses_rare_losses_is_larger_and_no_evidence():
    def no_losses(u):
        return 2 - starving(u, 1e-4)[0], starving(u, 1e-4)[1]

    assert swept((1, 0.1), (1, 0.2), no_losses)


def test_a_noisy_setting_does_not_join_two_that_differ():
    assert swept((1, 0.01), (1.05, 1), (1.1, 0.01)).verdict == "fail"


def test_a_bias_that_all_settings_share_shows_only_against_the_truth():
    laws = (1, 0.1), (1, 0.2)
    assert swept(*laws)
    assert swept(*laws, truth=1)
    assert swept(*laws, truth=2).causes == ("bias-at-every-setting",)


def test_tolerances_mean_what_they_do_in_validate():
    laws = (1, 0.001), (1.01, 0.002)
    assert swept(*laws).verdict == "fail"
    assert swept(*laws, rtol=0.05)
    assert swept(*laws, allow=0.02)
    assert swept((1, 0.1), (1, 0.2), rtol=0.001).verdict == "inconclusive"


@pytest.mark.parametrize("scale", [1e-200, -1, 1e200])
def test_units_change_no_status(scale):
    def scaled(u):
        score, error = starving(u)
        return scale * score, abs(scale) * error

    report = swept((scale, abs(scale) / 10), (scale, abs(scale) / 5), scaled)
    assert statuses(report) == ["sound", "sound", "over-biased"]


def test_runs_that_all_tie_are_never_sound():
    report = swept((1, 0.1), lambda u: (1.0, 0.0), lambda u: (0.0, 0.0))
    assert statuses(report) == ["sound", "doubtful", "over-biased"]
    assert report.verdict == "inconclusive"
    assert swept(lambda u: 0.0, lambda u: 0.0).best is None


def test_runs_beyond_the_answer_are_not_called_starved():
    report = swept((1, 0.1), (1, 0.2), lambda u: (10 + starving(u)[0], starving(u)[1]))
    assert statuses(report)[2] == "doubtful"
    assert (report.verdict, report.best) == ("inconclusive", None)


def test_a_setting_that_is_steady_again_beyond_a_starved_one_is_starved_too():
    report = swept((1, 0.2), (1, 0.1), starving, (0.1, 0.001))
    assert report
    assert statuses(report) == ["sound", "sound", "over-biased", "over-biased"]


def test_a_low_setting_beyond_an_unsteady_one_is_neither_a_fail_nor_the_best():
    assert swept((1, 0.2), (1, 0.1), unsteady, (0.1, 0.001)).verdict == "inconclusive"
    assert swept((1, 0.2), (1, 0.1), unsteady, (0.97, 0.01)).best == {"k": 1}


def test_names_have_no_order_that_could_excuse_a_setting():
    estimator = evenly((1, 0.2), (1, 0.1), starving, (0.1, 0.001))
    report = vrcheck.sweep(
        lambda rng, n, way: estimator(rng, n, "abcd".index(way)), over={"way": list("abcd")}, n=1
    )
    assert report.verdict == "fail"


def bare(mean, sd):
    return lambda u: mean + sd * stats.norm.ppf(u)


def test_without_error_bars_the_shape_of_the_runs_serves():
    report = swept(bare(1, 0.2), bare(1, 0.1), lambda u: starving(u)[0])
    assert report
    assert statuses(report) == ["sound", "sound", "over-biased"]
    assert report.to_frame()["coverage"].isna().all()
    assert swept(bare(1, 0.2), bare(3, 0.1)).verdict == "fail"


def test_few_runs_without_error_bars_cannot_fail():
    assert swept(bare(1, 0.1), bare(9, 0.1), runs=10).verdict == "inconclusive"
    assert swept((1, 0.1), (9, 0.1), runs=5).verdict == "fail"


def test_a_grid_has_starved_settings_and_no_sides():
    estimator = evenly(starving, (1, 0.2), (1, 0.1), (1, 0.3))
    report = vrcheck.sweep(
        lambda rng, n, a, b: estimator(rng, n, 2 * a + b), over={"a": [0, 1], "b": [0, 1]}, n=1
    )
    assert statuses(report) == ["starved", "sound", "sound", "sound"]
    assert report.best == {"a": 1, "b": 0}


RATES = {"rate": [1, 0.25, 0.2, 0.15, 0.1]}


def test_a_setting_that_leaves_bins_empty_is_starved_and_a_bin_that_none_reaches_is_named():
    report = vrcheck.sweep(problems.histogram, over=RATES, n=3000, truth=problems.depths(24))
    assert report.verdict != "fail"
    assert statuses(report)[0] == "under-biased"
    assert "component [24]" in report["components"].message


@pytest.mark.parametrize(("bins", "factor"), [(slice(5, 6), 2), (slice(0, 24), 1.2)])
def test_a_fault_in_one_bin_or_in_all_fails(bins, factor):
    def faulty(rng, n, rate):
        mean, error = problems.histogram(rng, n, rate)
        mean[bins] *= factor if rate == 0.2 else 1
        return mean, error

    report = vrcheck.sweep(faulty, over=RATES, n=6000)
    assert statuses(report)[2] == "disagrees"


def test_a_block_that_holds_a_starved_component_does_not_fail():
    def law(last):
        def run(u):
            pairs = [(1 + 0.01 * stats.norm.ppf(u), 0.01)] * 15 + [last(u)]
            return tuple(np.array(pairs).T)

        return run

    sound = law(lambda u: (1 + 0.01 * stats.norm.ppf(u), 0.01))
    report = swept(sound, sound, law(lambda u: (0.0, 0.0)))
    assert statuses(report) == ["sound", "sound", "over-biased"]


def test_a_component_that_is_never_steady_and_never_right_is_named():
    def law(u):
        return np.array([1 + 0.1 * stats.norm.ppf(u), 0.0, 0.0]), np.array([0.1, 0.0, 0.0])

    message = swept(law, law, truth=[1, 0, 1e-9])["components"].message
    assert "misses the truth in 1 of them, first in component [2]" in message


@pytest.mark.parametrize("law", [stats.norm, stats.expon, stats.lognorm(1)])
def test_two_settings_with_one_law_pass_as_check_agreement_does(law):
    quantiles = 10 + law.ppf((np.arange(30) + 0.5) / 30)
    swept, agreed = problems.both_ways([quantiles, quantiles[np.arange(30) * 7 % 30] + 0.01])
    assert (swept.verdict, agreed.verdict) == ("pass", "pass")


def test_one_unsteady_component_among_many_leaves_a_setting_sound():
    def mesh(odd):
        def law(u):
            places = (u + np.arange(20) * 7 / 30) % 1
            values = 1 + 0.1 * stats.norm.ppf(places)
            values[:odd] += 9 * (places[:odd] > 29 / 30)  # one run lies far from all others
            return values, np.full(20, 0.1)

        return law

    assert statuses(swept(mesh(0), mesh(0), mesh(1)))[2] == "sound"
    assert statuses(swept(mesh(0), mesh(0), mesh(5)))[2] != "sound"


def test_a_loose_false_fail_does_not_object_to_a_chance_difference():
    """The means are 1.2 standard errors apart."""
    assert swept((1, 0.1), (1.033, 0.11), false_fail=0.09).verdict == "pass"


def test_two_steady_settings_make_no_trend():
    report = swept((1, 0.1), (1.12, 0.09))
    assert report.verdict == "inconclusive"
    assert "trend" not in str(report)


def test_a_few_starved_runs_are_seldom_trusted_for_their_error_bars(seed):
    """Lognormal runs with σ = 3, on an offset that hides their one sign."""
    x = np.exp(3 * np.random.default_rng(seed).standard_normal((3, 20_000)))
    regions = Regions(x.shape[1:], fewest=np.inf)
    found = survey([Draws(x + 1e4, x, np.inf, 0.0)], regions, [], None, np.zeros(x.shape[1]))
    trusted = np.sum(found.symmetric & found.no_tail[:, 1])
    assert trusted <= stats.binom.isf(1e-6, x.shape[1], FACT_RATE)


def test_a_plain_trend_of_skewed_counts_does_not_pass():
    def count(events, mean):
        def law(u):
            hits = stats.poisson.ppf(u, events)
            return mean * hits / events, mean * np.sqrt(hits) / events

        return law

    assert swept(count(78, 1), count(34, 1), count(13, 1)).verdict == "pass"
    assert swept(count(78, 1), count(34, 0.895), count(13, 0.79)).verdict == "inconclusive"
