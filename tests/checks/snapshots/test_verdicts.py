"""What changed code gets from a snapshot."""

import itertools
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrcheck
from tests import toys
from vrcheck.claims._recorded import in_line, share_draws
from vrcheck.evidence._permutation import Group, Rise, log_p, summaries_log_p

SD = 0.492 / math.sqrt(1000)


def other_draws(estimator):
    return lambda rng, n: estimator(rng.spawn(1)[0], n)


@pytest.fixture
def against(tmp_path, seed):
    def check(old, new, n=1000, **keywords):
        vrcheck.record(old, tmp_path / "s.json", n=n, seed=seed)
        return vrcheck.check_unchanged(new, tmp_path / "s.json", **keywords)

    return check


def test_the_bounds_hold_against_every_permutation():
    values = np.array([0, 0, 0, 0.1, 0.2, 0.2, 1, 1, 3, 3.5, 4, 9])
    subsets = [list(chosen) for chosen in itertools.combinations(range(12), 4)]
    sums = np.array([values[chosen].sum() for chosen in subsets])
    for chosen, total in zip(subsets, sums, strict=True):
        exact = -math.log(np.mean(sums >= total - 1e-12)) + 1e-9
        assert log_p(np.delete(values, chosen), values[chosen]) <= exact
        old, new = np.delete(values, chosen), values[chosen]
        groups = (Group(len(x), x.std(ddof=1), x.max() - x.mean()) for x in (old, new))
        assert summaries_log_p(*groups, new.mean() - old.mean()) <= exact


@pytest.mark.parametrize(
    "code",
    [
        toys.crude,
        lambda rng, n: toys.summary(np.sort(np.exp(rng.random(n)))),
        lambda rng, n: toys.summary(np.exp(rng.random(n)).astype(np.float32)),
    ],
)
def test_code_that_repeats_passes_in_three_calls(against, code):
    report = against(toys.crude, code)
    assert (report.verdict, report.calls, report["mean"].details["comparison"]) == (
        "pass",
        3,
        "repeat",
    )


@pytest.mark.parametrize(
    ("code", "comparison", "causes"),
    [
        (other_draws(toys.crude), "fresh", ()),
        (other_draws(toys.antithetic), "fresh", ()),
        (other_draws(toys.scaled(1, 4 * SD)), "fresh", ("changed-mean",)),
        (toys.scaled(1 + 0.05 * SD / toys.E), "paired", ("changed-scores",)),
        (other_draws(lambda rng, n: toys.crude(rng, n // 2)), "fresh", ("changed-spread",)),
    ],
)
def test_changed_code(against, code, comparison, causes):
    report = against(toys.crude, code)
    assert (bool(report), report.causes) == (not causes, causes)
    assert report["mean"].details["comparison"] == comparison
    assert report.calls == 30
    assert causes or "rules out a shift" in report["mean"].message
    silent = all(finding.verdict == "pass" for finding in report.findings)
    assert ("cheap" in report.notes[-1]) == silent


def test_a_spread_without_error_bars(against):
    def bare(sd):
        return lambda rng, n: sd * rng.standard_normal()

    assert against(bare(1), other_draws(bare(30)))["spread"].verdict == "fail"
    assert against(bare(1), bare(1.1))["spread"].verdict == "fail"
    assert "It fell" in against(bare(1), other_draws(bare(0.1)))["spread"].message


def test_a_rare_events_zeros_prove_nothing(against):
    def event(chance):
        return lambda rng, n: float(rng.random() < chance)

    assert against(event(0.3), event(0.3)).calls == 3
    assert against(event(0.3), lambda rng, n: 0.0).calls == 30
    assert against(event(1e-9), event(0.9)).verdict == "fail"
    assert against(event(1e-9), lambda rng, n: 1e-9 * rng.exponential()).verdict == "inconclusive"


def test_an_edit_that_leaves_the_rarest_runs_alone_is_compared(against):
    def payoff(threshold):
        return lambda rng, n: float(x if (x := rng.exponential()) > threshold else 0)

    # Both score 0 in most runs, and agree on the two largest.
    assert against(payoff(1.0), payoff(0.5)).calls == 30


@pytest.mark.parametrize("draws", [lambda code: code, other_draws])
@pytest.mark.parametrize("shape", [(), (3,)])
def test_code_that_no_longer_sees_an_event_does_not_pass(against, draws, shape):
    def events(threshold):
        return lambda rng, n: 1.0 * (rng.exponential(size=shape) > threshold)

    report = against(events(1.5), draws(events(80)))
    assert report["mean"].verdict in ("inconclusive", "fail")
    assert report["mean"].verdict == "fail" or "saw no event in" in report["mean"].message
    assert against(events(1.5), draws(events(80)), atol=2)["mean"].verdict in toys.PASSED


def largest_replaced(tmp_path, seed, replacement):
    """A snapshot of uniform runs, and code that differs from it in the run farthest out alone."""
    seen, path = [], tmp_path / "s.json"
    vrcheck.record(lambda rng: seen.append(rng.random()) or 0, tmp_path / "draws.json", seed=seed)
    last = seen[-1]
    vrcheck.record(lambda rng: 2.0 if (x := rng.random()) == last else x, path, seed=seed)
    return (lambda rng: replacement if (x := rng.random()) == last else x), path


def test_a_change_in_a_rare_run_alone_is_no_repeat(tmp_path, seed):
    report = vrcheck.check_unchanged(*largest_replaced(tmp_path, seed, 1.0))
    mean = report["mean"]
    assert (mean.verdict, mean.details["comparison"], report.calls) == ("warn", "fresh", 30)
    assert "run 99, one of the rarest, has changed" in mean.message


def test_a_nan_in_a_rare_run_alone_fails(tmp_path, seed):
    report = vrcheck.check_unchanged(*largest_replaced(tmp_path, seed, math.nan))
    assert (report.verdict, report.causes) == ("fail", ("not-finite",))
    assert report["finite"].message.startswith("Run 99 of")
    assert report["finite"].details["run"] == 99


def test_counts_on_the_same_draws_are_paired(against):
    """About 10 events a run, and 2 more above the lower threshold: under an SD, in few values."""

    def events(lower):
        return lambda rng, n: float(rng.poisson(10) + lower * rng.binomial(4, 0.5))

    mean = against(events(0), events(1))["mean"]
    assert mean.details["comparison"] == "paired"
    assert mean.verdict in ("fail", "warn")


def test_one_far_run_on_shared_draws_is_no_rise_in_the_spread(against):
    """Skewed runs, of which a few are drawn anew, give that in about 1 check of 200."""
    calls = itertools.count()
    report = against(
        lambda rng: rng.lognormal(), lambda rng: rng.lognormal() + 300 * (next(calls) == 5) + 0.1
    )
    assert report["spread"].verdict != "fail"


def test_code_that_takes_no_seed(against, seed):
    rng = np.random.default_rng(seed)
    assert against(lambda: rng.normal(), lambda: rng.normal())
    assert against(lambda: rng.normal(), lambda: rng.normal(5)).verdict == "fail"


def test_tolerances(against):
    assert against(toys.crude, toys.scaled(1.0049), rtol=0.01)
    assert against(toys.crude, toys.scaled(1.01), rtol=0.01).verdict == "fail"
    assert against(toys.crude, other_draws(toys.crude), atol=1e-4).verdict == "inconclusive"


def test_too_few_runs_do_not_pass(against):
    for runs in 1, 2:
        assert against(toys.crude, other_draws(toys.crude), runs=runs).verdict == "inconclusive"


def test_a_nan_fails(against):
    assert against(toys.crude, lambda rng, n: (math.nan, 1.0))["finite"].verdict == "fail"


def test_labelled_vectors(against):
    def greeks(order, delta=0.6):
        return lambda rng: pd.Series(rng.normal([10, delta], 0.01), ["price", "delta"])[order]

    old = greeks(["price", "delta"])
    assert against(old, greeks(["delta", "price"])).calls == 3
    assert "[delta]" in against(old, greeks(["price", "delta"], 0.601))["mean"].message
    with pytest.raises(vrcheck.InputError, match="labels"):
        against(old, lambda rng: pd.Series([1.0, 2.0], ["price", "vega"]))


def image(change=lambda x: x):
    return lambda rng, n: change(rng.exponential(size=(24, 24, 3)))


@pytest.mark.parametrize("draws", [lambda code: code, other_draws])
def test_images(against, draws):
    hot = np.zeros((24, 24, 3))
    hot[5, 6, 1] = 60
    assert against(image(), draws(image()))
    report = against(image(), draws(image(lambda x: x + hot)))
    assert report["mean"].verdict == "fail"
    assert "[5, 6, 1]" in report["mean"].message or report["mean"].details["comparison"] == "paired"
    assert against(image(), draws(image(lambda x: 1 + 1.3 * (x - 1))))["spread"].verdict == "fail"


def test_an_image_whose_pixels_moved_does_not_repeat(against):
    def swapped(x):
        x[[0, 1]] = x[[1, 0]]
        return x

    report = against(image(), image(swapped))
    assert report.calls == 30
    assert {"map", "runs"} <= report.figures().keys()


def test_code_that_now_ignores_its_seed(against):
    def stuck(rng, n):
        return toys.crude(np.random.default_rng(1), n)

    assert against(toys.crude, stuck)["spread"].causes == ("repeated-streams",)
    assert against(toys.crude, lambda rng, n: stuck(rng, n)[0])["spread"].verdict == "inconclusive"
    assert against(toys.crude, lambda rng, n: (toys.E, 0.0))


@pytest.mark.parametrize("hits", [1, 2, 3])
def test_round_off_does_not_part_runs_that_tie(hits):
    for low, high in np.random.default_rng(hits).normal(size=(40, 2)):
        old, new = np.full(100, low), np.r_[np.full(30 - hits, low), np.full(hits, high)]
        assert Rise(old=old, new=new, of="runs").log_p(1.03) < -math.log(0.01)


def test_a_factor_is_one_story(against):
    assert against(toys.crude, other_draws(toys.scaled(1.5))).causes == ("changed-mean",)


def test_one_component_that_no_longer_varies(against):
    report = against(lambda rng: rng.normal(size=3), lambda rng: np.r_[rng.normal(size=2), 0.0])
    assert (report["spread"].verdict, report["spread"].component) == ("inconclusive", (2,))


@pytest.mark.parametrize("draws", [lambda code: code, other_draws])
def test_an_error_bar_that_fell_without_the_spread(against, draws):
    def with_bar(size):
        return lambda rng, n: (rng.standard_normal(), size)

    report = against(with_bar(1), draws(with_bar(0.03)))
    assert (report["spread"].verdict, report.causes) == ("fail", ("changed-error-bar",))
    assert against(with_bar(30), draws(with_bar(1)))["spread"].verdict == "warn"


def test_a_smaller_error_bar_on_the_same_values_warns(against):
    report = against(lambda rng: (rng.normal(), 1.4), lambda rng: (rng.normal(), 1.0))
    assert report["spread"].verdict == "warn"


def test_a_gross_rise_in_a_few_runs_does_not_pass(against):
    """The rise is real, and on about one seed in fifty its eight runs are enough for a fail."""
    calls = itertools.count()
    report = against(
        lambda rng: rng.normal(), lambda rng: rng.normal() + 100 * (next(calls) % 4 == 0)
    )
    assert report.verdict in ("inconclusive", "fail")
    assert report.verdict == "fail" or "too few runs show that rise" in report["spread"].message


def test_one_large_recorded_run_is_no_fall_in_the_variance(against):
    def cycling(last):
        values = itertools.cycle([*np.tile(np.arange(10.0), 10)[:-1], last])
        return lambda: next(values)

    report = against(cycling(1e4), cycling(9.0))
    assert report["spread"].verdict == "pass"
    assert "may be chance" in report["spread"].message


def test_a_mean_near_zero_gives_no_percentage(against):
    report = against(lambda rng: rng.normal(), other_draws(lambda rng, n: rng.normal()))
    assert "more than the recorded mean itself" in report["mean"].message


def test_importance_sampling_an_event_that_was_never_recorded_does_not_fail(against):
    report = against(lambda rng: (0.0, 0.0), lambda rng: (1e-9 * rng.normal(1, 0.1), 1e-10))
    assert report["mean"].verdict == report["spread"].verdict == "inconclusive"


@pytest.mark.parametrize("keywords", [{}, {"rtol": 1.0}])
def test_one_far_run_is_only_a_warning(against, keywords):
    calls = itertools.count()
    report = against(
        lambda rng: rng.normal(), lambda rng: -rng.normal() + 1e6 * (next(calls) == 5), **keywords
    )
    assert report["spread"].verdict in ("warn", "pass")


def test_a_spread_that_outgrows_its_error_bars_does_not_pass(against):
    """Eight workers with one seed: the SD is 2.8 times as large, and the error bar the same."""

    def shared(rng, n):
        return toys.summary(np.tile(np.exp(rng.spawn(1)[0].random(n // 8)), 8))

    assert against(toys.crude, shared, runs=50).verdict != "pass"


def test_a_shift_that_shows_does_not_pass_in_silence(against):
    """On the same draws, the quantile below is always the lower, by a skewed amount."""

    def quantile(method):
        return lambda rng, n: np.quantile(rng.standard_t(4, n), 0.99, method=method)

    report = against(quantile("linear"), quantile("lower"), n=1050, runs=60)
    assert report["mean"].verdict in ("warn", "fail")
    assert not any("recording it again" in note for note in report.notes)


def test_one_far_run_refutes_no_smaller_error_bar(against):
    calls = itertools.count()

    def halved(rng, n):
        return 0.5 * rng.normal() + 30 * (next(calls) == 5), 0.5

    report = against(lambda rng: (rng.normal(), 1.0), other_draws(halved))
    assert report["spread"].verdict in ("warn", "inconclusive")


def tallies(flux, dose_shift=0.0):
    def run(rng):
        return {"flux": flux * rng.normal(1, 0.01, 200), "dose": rng.normal(1 + dose_shift, 0.01)}

    return run


@pytest.mark.parametrize("flux", [1e-9, 1, 1e3, np.geomspace(1, 1e-30, 200)], ids=range(4))
def test_one_component_of_a_large_result_fails_in_any_units(against, flux):
    report = against(tallies(flux), tallies(flux, 0.04))
    assert report["mean"].verdict == "fail"
    assert "dose" in report["mean"].message


@pytest.mark.parametrize("column", [0, 199])
def test_one_bin_of_a_mesh_of_thirty_decades_fails_on_other_draws(against, column):
    def mesh(shift):
        offset = shift * (np.arange(200) == column)
        return lambda rng, n: np.geomspace(1, 1e-30, 200) * (rng.normal(1, 0.01, 200) + offset)

    assert against(mesh(0), other_draws(mesh(0.06)))["mean"].component == (column,)


def test_a_slight_shift_of_one_component_on_the_same_draws_is_not_silent(against):
    finding = against(tallies(1e3), tallies(1e3, 0.003))["mean"]
    assert finding.verdict in ("warn", "fail")


def test_a_pass_quotes_its_worst_component(against):
    def mesh(rng, n):
        return rng.normal(1, [*[0.001] * 199, 0.1]) * [*[1e3] * 199, 1]

    report = against(mesh, other_draws(mesh))
    assert "The loosest, [199], is within" in report["mean"].details["showed"]
    low, high = report.to_frame().loc[199, ["low", "high"]]
    assert 0.05 < high - low < 0.3


@pytest.mark.usually
def test_a_snapshot_that_cannot_tell_twice_its_mean_is_inconclusive_and_its_advice_works(against):
    def hits(rng, n):
        return rng.poisson(n / 1000) / n

    finding = against(hits, other_draws(hits))["mean"]
    assert finding.verdict == "inconclusive"
    factor = int(finding.message.split("n about ")[1].split()[0])
    assert against(hits, other_draws(hits), n=1000 * factor)


def test_one_far_run_has_not_outgrown_its_error_bars(against):
    calls = itertools.count()
    report = against(
        lambda rng: (rng.normal(), 1.0),
        lambda rng: (-rng.normal() / 2 + 1e3 * (next(calls) == 5), 1.0),
    )
    assert report["spread"].verdict in ("warn", "pass")


def test_the_sds_of_runs_that_a_far_one_parts_are_not_paired():
    old = stats.lognorm(1).ppf((np.arange(30) + 0.5) / 30)
    new = old + 100 * (np.arange(30) == 27)
    assert share_draws(old, new)
    assert not in_line(old, new)
    assert in_line(old, 2 * old)


def test_three_paired_runs_do_not_pass_a_gross_shift(against):
    def shifted(rng):
        return 105 + rng.normal() + 0.01 * rng.normal()

    assert not against(lambda rng: 100 + rng.normal(), shifted, runs=3)


@pytest.mark.parametrize("level", [0, 100])
def test_paired_runs_that_could_fail_no_shift_do_not_pass(against, level):
    def recorded(rng):
        return level + rng.normal()

    def shifted(rng):
        return 500 + recorded(rng) + 0.01 * rng.normal()

    report = against(recorded, shifted, runs=3, false_fail=1e-12)
    assert report["mean"].verdict == "inconclusive"
    assert "too few to fail any shift" in report["mean"].message
    assert against(recorded, shifted, runs=10, false_fail=1e-12)["mean"].verdict == "fail"


def test_the_runs_that_too_few_fresh_ones_ask_for_fail_a_gross_shift(against):
    shifted = other_draws(toys.scaled(1, 20 * SD))
    finding = against(toys.crude, shifted, runs=3)["mean"]
    assert finding.verdict == "inconclusive"
    runs = int(re.search(r"About runs=(\d+) would do", finding.message)[1])
    assert against(toys.crude, shifted, runs=runs)["mean"].verdict == "fail"


def test_five_runs_beyond_most_recorded_ones_warn_though_they_scatter(tmp_path, seed):
    old = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    values = iter([*np.random.default_rng(seed).permutation(old), 2, 2.4, 3, 5, 6.5])
    vrcheck.record(lambda: next(values), tmp_path / "s.json")
    finding = vrcheck.check_unchanged(lambda: next(values), tmp_path / "s.json", runs=5)["mean"]
    assert finding.interval[0] < 0
    assert finding.verdict == "warn"
    assert "A shift shows" in finding.message
