"""What a search did not test is named, and each kind of fail that it met is shown."""

import unittest
from functools import partial

import pytest

import vrcheck
from tests.checks.search import toys
from tests.checks.search.toys import failing_if, finding, heard, stating
from vrcheck.engine import Options
from vrcheck.report import Cause, Finding, Verdict, blame, skipped
from vrcheck.testing import assert_unbiased, for_all

TEN = {"k": (1, 10)}
PASSES = Finding("toy", Verdict.PASS, "")


def at_loose_rates():
    return Options.resolve({}).false_fail > 1e-3


def test_a_claim_that_no_point_tested_is_skipped_and_one_that_some_did_not_warns():
    def check(k):
        some = skipped("some", "k is small.") if k < 3 else Finding("some", Verdict.PASS, "")
        return finding(PASSES, skipped("none", "no truth was given."), some)

    report = vrcheck.search(check, over=TEN)
    assert (report.verdict, report["none"].verdict) == ("pass", "skipped")
    assert "some at 2 points, first k=1: k is small." in report["untested"].message
    assert "in toy or some." in report["search"].details["showed"]


def test_each_warning_is_named_with_its_reason():
    def check(k):
        name, details = ("one", {"warning": "Why."}) if k == 4 else ("other", {})
        return finding(PASSES, Finding(name, Verdict.WARN, "Its message.", details=details))

    report = vrcheck.search(check, over=TEN)
    assert [f.message for f in report.findings if f.verdict == "warn"] == [
        "there is a warning on other at 9 points, first k=1: Its message.",
        "there is a warning on one at k=4: Why.",
    ]
    assert vrcheck.search(check, over=TEN, strict=True).verdict == "inconclusive"


def test_a_warning_that_other_seeds_do_not_repeat_is_only_noted():
    calls = []

    def check(k):
        calls.append(k)
        return finding(PASSES, *[Finding("chance", Verdict.WARN, "")] * (len(calls) == 1))

    report = vrcheck.search(check, over=TEN, strict=True)
    assert report
    assert "chance warned at k=1, but not on other seeds" in str(report)


def test_what_the_check_cannot_decide_is_no_pass():
    def check(k):
        return vrcheck.validate(lambda rng: rng.normal(5), truth=5, runs=3)

    assert check(1).verdict == vrcheck.search(check, over=TEN).verdict == "inconclusive"


@pytest.mark.parametrize("budgeted", [range(1, 11), range(4, 8)])
@pytest.mark.parametrize("budget", ["runs", "max_calls"])
def test_loose_rates_clear_no_point_that_has_a_budget(budgeted, budget):
    def check(k):
        if k not in budgeted:
            return stating("pass")
        options = Options.with_runs({}, 5) if budget == "runs" else Options.resolve({budget: 5})
        verdict = Verdict.PASS if options.false_fail > 1e-3 else Verdict.INCONCLUSIVE
        return options.report("toy", "toy", [Finding("toy", verdict, "")], calls=1, settings={})

    report = vrcheck.search(check, over=TEN)
    assert report["search"].details["undecided"] == len(budgeted)


def test_a_budget_is_spent_once_at_a_point():
    assert vrcheck.search(lambda k: finding(PASSES, runs=5), over=TEN).calls == 11


def test_a_point_at_which_the_check_itself_would_fail_warns():
    def check(k):
        fails = k == 3 and Options.resolve({}).false_fail >= 1e-6
        return finding(Finding("toy", Verdict.FAIL, "") if fails else PASSES, runs=5)

    report = vrcheck.search(check, over=TEN, false_fail=1e-6)
    assert "k=3" in report["suspects"].message


@pytest.mark.parametrize("verdict", ["fail", "inconclusive"])
def test_a_report_that_a_test_ignores_warns(verdict):
    def careless(k):
        stating("pass" if k < 9 else verdict)

    message = heard(for_all(**TEN)(careless))["warnings"].message
    assert f"verdict was {verdict}, which was caught or ignored" in message


def test_a_fail_that_a_test_expects_is_no_fail():
    @for_all(k=(9, 10))
    def expecting(k):
        with pytest.raises(AssertionError):
            assert_unbiased(partial(toys.mean, bias=k), truth=0, n=50, runs=30)

    assert "caught or ignored" in heard(expecting)["warnings"].message


def skip_test(reason):
    raise unittest.SkipTest(reason)


@pytest.mark.parametrize("skip", [pytest.skip, pytest.xfail, pytest.importorskip, skip_test])
class TestASkip:
    def search(self, skip, where, faulty):
        def body(k):
            if where(k):
                skip("no_such_module")
            return failing_if(faulty)

        try:
            return vrcheck.search(body, over=TEN)
        except (pytest.skip.Exception, pytest.xfail.Exception, unittest.SkipTest) as error:
            return error

    def test_hides_no_fail_elsewhere(self, skip):
        report = self.search(skip, lambda k: k == 1, faulty=True)
        assert report["search"].details["failing"] == {"k": 2}
        assert "skipped at k=1" in report["skipped"].message

    def test_is_named_and_could_hold_a_fault(self, skip):
        report = self.search(skip, lambda k: k > 7, faulty=False)
        assert report
        assert "no_such_module" in report["skipped"].message
        assert report["search"].details["could_miss"] == pytest.approx(0.3)
        assert list(report.to_frame()["verdict"]).count("skipped") == 3

    def test_at_every_point_is_the_whole_tests(self, skip):
        with pytest.raises(BaseException, match="no_such_module") as alone:
            skip("no_such_module")
        assert type(self.search(skip, lambda k: True, faulty=True)) is alone.type


def test_pytests_exit_is_no_fail_of_a_point():
    with pytest.raises(pytest.exit.Exception):
        for_all(**TEN)(lambda k: pytest.exit("enough"))()


def width(lift, fix):
    ratio = 1 - lift
    if abs(lift) < 0.1:
        return stating("pass")
    found = Finding(
        "width", Verdict.FAIL, f"it is {ratio:.1f}.", value=ratio, accepted=(0.95, 1.05)
    )
    return finding(blame(found, Cause("toy", "a toy", fix(lift))))


@pytest.mark.parametrize("shared", [False, True])
def test_both_sides_of_a_fault_are_shown_with_only_the_advice_that_suits_both(shared):
    def fix(lift):
        return "Mend it." if shared else "Widen it." if lift > 0 else "Narrow it."

    report = vrcheck.search(lambda lift: width(lift, fix), over={"lift": (-0.2, 0.5)})
    own, wide, narrow = report.findings
    assert own.details["also_failing"] == [{"lift": 0.5}]
    assert (wide.message, narrow.message) == ("at lift=-0.1, it is 1.1.", "at lift=0.5, it is 0.5.")
    assert bool(wide.advice) == bool(narrow.advice) == bool(report.causes) == shared


def test_faults_of_other_kinds_each_keep_their_advice():
    def check(lift):
        return 1 / 0 if lift > 0.4 else width(min(lift, 0), lambda lift: "Narrow it.")

    report = vrcheck.search(check, over={"lift": (-0.2, 0.5)})
    assert "Narrow it." in report["width"].advice
    assert report["exception"].message.startswith("at lift=0.5, ZeroDivisionError")


@pytest.mark.slow
def test_an_interval_that_is_too_wide_and_too_narrow():
    def interval(rng, lift):
        x, half = rng.normal(), 1.96 * (1 - 1.5 * lift)
        return x - half, x + half

    report = vrcheck.search(
        lambda lift: vrcheck.check_interval(partial(interval, lift=lift), truth=0),
        over={"lift": (-0.2, 0.5)},
    )
    assert {f.value > 0.95 for f in report.findings if f.name == "coverage"} == {True, False}
    assert "conservative" not in str(report)


def test_a_point_that_only_a_cheap_look_cleared_is_not_said_to_pass():
    report = vrcheck.search(
        lambda k: failing_if(k > 7 or (k == 7 and not at_loose_rates())), over=TEN
    )
    assert report["search"].details["passing"] == {"k": 6}


def test_a_point_that_failed_its_look_is_not_said_to_pass():
    report = vrcheck.search(lambda k: failing_if(k > 7 or (k == 7 and at_loose_rates())), over=TEN)
    assert report["search"].details["passing"] == {"k": 6}


def test_a_pass_shows_the_bias_that_its_runs_allow():
    def check(k):
        details = {"ruled_out_share": 0.5} | ({"bias_share": k / 100} if k > 1 else {})
        return finding(Finding("unbiased", Verdict.PASS, "", details=details))

    found = vrcheck.search(check, over=TEN)["search"]
    assert found.details["showed"].endswith(
        "7% of the answer at the median point, and at most 50%, at k=1."
    )
    assert "50% of the answer at the median point" in found.message
