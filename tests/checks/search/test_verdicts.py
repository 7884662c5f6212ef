"""What a search finds, what it keeps from failing, and what it admits that it could miss."""

import math
import re
from functools import partial

import pytest
from hypothesis import assume
from hypothesis import strategies as st
from scipy import stats

import vrcheck
from tests.checks.search import toys
from tests.checks.search.toys import exact_test, failing_if, stating
from vrcheck.base import _session
from vrcheck.testing import assert_search, assert_unbiased

UNIT = (0.0, 1.0)


def failing(report):
    assert report.verdict == "fail"
    return report["search"].details["failing"]


def test_a_sound_family_passes():
    def check(shift):
        return vrcheck.validate(partial(toys.mean, bias=shift), truth=shift, n=100)

    report = assert_search(check, over={"shift": (-5.0, 5.0)}, examples=10)
    assert report["search"].details["failing"] is None
    assert report.calls == report.to_frame()["calls"].sum() > 0


def test_a_fail_is_moved_to_its_edge_and_its_line_repeats_it():
    def check(steps, scale, **options):
        estimator = partial(toys.mean, bias=float(steps > 20))
        return vrcheck.check_unbiased(estimator, truth=0, n=20, runs=30, **options)

    report = vrcheck.search(check, over={"steps": (1, 64), "scale": (0.01, 100.0)})
    assert failing(report) == {"steps": 21, "scale": 1}
    assert report["search"].details["passing"] == {"steps": 20, "scale": 1}
    line = report["search"].message.rpartition("alone with: ")[2]
    keywords = line.removesuffix(" in check_unbiased").replace(" and ", " ")
    again = eval(f"check({keywords})")
    assert again["unbiased"] == report["unbiased"]
    assert again.causes == report.causes


@pytest.mark.slow
def test_it_finds_the_zeros_of_an_underflow():
    report = vrcheck.search(
        lambda power: vrcheck.check_sampler(toys.underflowing(power)), over={"power": (0.1, 1000)}
    )
    assert 50 <= failing(report)["power"] <= 300
    assert "exactly 0" in report["sampler"].message


@pytest.mark.slow
def test_it_finds_the_nan_of_a_ratio():
    report = vrcheck.search(
        lambda a, b: vrcheck.check_sampler(toys.dividing(a, b)),
        over={"a": (1e-3, 1e3), "b": (1e-3, 1e3)},
    )
    assert max(report["search"].details["first_failing"].values()) < 0.02
    assert "nan" in str(report)


@pytest.mark.parametrize(
    ("over", "faulty", "plainest"),
    [
        ((1e-3, 1e3), lambda x: x < 0.035, 0.03),
        ((-1e3, -1e-3), lambda x: x < -45, -50),
        ((0.0, 1.0), lambda x: 0.42 < x < 0.47, None),
        ((0.0, 1.0), lambda x: x == 1, 1),
        ((-1.0, 1.0), lambda x: x == 0, 0),
        ((-1.0, 1.0), lambda x: x < -0.35, -0.4),
        ((50.0, 200.0), lambda x: x > 123, 130),
        ((0, 10**9), lambda x: x >= 1025, 1025),
        ((0.0, 1e9), lambda x: 15 < x < 45, 20),
        ((-1e300, 1e300), lambda x: x > 1e154, 2e154),
        ((1e-320, 1.0), lambda x: x < 1e-300, 9e-301),
        (["a", "b", "c"], lambda x: x != "a", "b"),
        (st.lists(st.integers(0, 9)), lambda x: len(x) > 0, [0]),
    ],
)
def test_the_plainest_value_that_fails(over, faulty, plainest):
    report = vrcheck.search(lambda x: failing_if(faulty(x)), over={"x": over})
    found = failing(report)["x"]
    assert faulty(found)
    assert plainest is None or found == plainest
    assert not faulty(report["search"].details["passing"]["x"])


def test_every_corner_is_tried_with_every_choice():
    over = {"x": UNIT, "k": (1, 64), "kind": ["call", "put"]}
    report = vrcheck.search(lambda **at: failing_if([*at.values()] == [0, 64, "put"]), over=over)
    assert failing(report) == {"x": 0, "k": 64, "kind": "put"}


def test_a_fail_at_the_plainest_value_has_a_pass_near_its_edge():
    report = vrcheck.search(lambda k: failing_if(k < 20), over={"k": (1, 64)})
    assert failing(report) == {"k": 1}
    assert 20 <= report["search"].details["passing"]["k"] <= 21


def test_shrinking_does_not_trade_a_fail_for_another_kind():
    def check(x):
        return failing_if(x > 0.75) if not 0.25 < x < 0.75 else 1 / 0

    report = vrcheck.search(check, over={"x": UNIT})
    assert failing(report) == {"x": 0.8}


@pytest.mark.parametrize("fixed_data", [False, True])
def test_the_rates_of_all_full_judgements_add_up_to_false_fail(fixed_data):
    """Each look fails here, so that every point spends all that it may."""
    spent = []

    def check(x):
        reports = [stating("pass", seed=1 if fixed_data else None) for _ in range(5)]
        if reports[0].settings["false_fail"] == 0.01:
            return stating("fail")
        spent.extend((each.seed, each.settings["false_fail"]) for each in reports)
        return reports[0]

    report = assert_search(check, over={"x": UNIT}, examples=20, false_fail=0.01)
    assert 0.5 < sum(rate for _, rate in spent) / report.settings["false_fail"] <= 1
    assert len({seed for seed, _ in spent}) == 2 * 20


@pytest.mark.slow
@pytest.mark.parametrize("fixed_data", [False, True])
def test_false_fails_keep_their_rate(fixed_data, seed):
    def fails(trial):
        def check(x):
            return exact_test([seed, trial, int(x * 1e6)] if fixed_data else None)

        options = {"examples": 40, "false_fail": 0.05, "seed": 1000 * seed + trial}
        return vrcheck.search(check, over={"x": UNIT}, **options).verdict == "fail"

    with _session.using(_session.Session()):  # these fails are no risk to the suite
        count = sum(map(fails, range(300)))
    assert count <= stats.binom.isf(1e-6, 300, 0.05)


def test_a_rare_fault_that_only_the_look_saw_is_not_cleared():
    seeds = []

    def check(x):
        seeds.append(_session.current().seed)
        return failing_if(seeds[-1] == seeds[0])

    assert failing(vrcheck.search(check, over={"x": UNIT})) == {"x": 0}


def test_a_pass_says_what_it_could_miss():
    report = assert_search(lambda x: stating("pass"), over={"x": UNIT})
    spread = (report.to_frame()["stage"] == "spread").sum()
    share, false_pass = report["search"].details["could_miss"], report.settings["false_pass"]
    assert (1 - share * (0.99 - false_pass)) ** spread == pytest.approx(false_pass)
    assert f"under {math.ceil(100 * share)}% of the space" in " ".join(str(report).split())


def test_a_small_space_is_tried_whole_at_the_stated_false_pass():
    rates = []

    def check(k, kind):
        rates.append(stating("pass").settings["false_pass"])
        return stating("pass")

    report = assert_search(check, over={"k": (1, 5), "kind": [True, False]}, false_pass=1e-4)
    assert rates == [1e-4] * 10
    assert report["search"].details["could_miss"] == 0


def test_a_few_undecided_points_warn_and_many_are_no_pass():
    def search(beyond):
        return vrcheck.search(
            lambda x: stating("inconclusive" if x > beyond else "pass"), over={"x": UNIT}
        )

    none, few, many = search(1), search(0.96), search(0.5)
    assert (none.verdict, few.verdict, many.verdict) == ("pass", "pass", "inconclusive")
    assert few["undecided"].verdict == "warn"
    assert few["search"].details["could_miss"] > none["search"].details["could_miss"] + 0.04
    assert "toy: as stated." in str(few)


def test_a_suspect_that_stays_undecided_is_no_pass():
    def check(x):
        is_look = stating("pass").settings["false_fail"] == 0.01
        return stating("pass" if x < 1 else "fail" if is_look else "inconclusive")

    report = vrcheck.search(check, over={"x": UNIT})
    assert report.verdict == "inconclusive"
    assert "x=1.0 failed a first look" in report["search"].message


def test_an_exception_is_reported_with_its_point():
    report = vrcheck.search(lambda k: failing_if(1 / (k < 7) < 0), over={"k": (1, 500)})
    assert failing(report) == {"k": 7}
    assert "ZeroDivisionError" in report["exception"].message
    assert __file__ in report["exception"].message


def test_an_error_inside_vrcheck_is_no_evidence_against_the_code():
    def check(k):
        return stating("pass") if k > 1 else stating("pass")["no such finding"]

    report = vrcheck.search(check, over={"k": (1, 2)})
    assert report.verdict == "inconclusive"
    assert "vrcheck itself raised KeyError" in str(report)


def test_rejected_points_are_replaced():
    def check(a, b):
        assume(a < b)
        assert_unbiased(toys.mean, truth=0, n=5, runs=30)

    frame = assert_search(check, over={"a": UNIT, "b": UNIT}, examples=12).to_frame()
    assert len(frame) == 12
    assert (frame["a"] < frame["b"]).all()


def test_a_pass_says_how_large_a_bias_it_could_have_missed():
    """A tenth of the SD is 1% of a mean of 10, and 50% of one of 0.2."""

    def check(mean):
        return vrcheck.check_unbiased(lambda rng: rng.normal(mean), truth=mean)

    message = vrcheck.search(check, over={"mean": [1000, 10, 0.2]})["search"].message
    found = re.search(r"(\S+)% of the answer at the median.* (\S+)%, at mean=0.2\.", message)
    assert [*map(float, found.groups())] == pytest.approx([1, 50], rel=0.2)
