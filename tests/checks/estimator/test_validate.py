import json

import numpy as np
import pytest

import vrcheck
from tests import toys
from tests.toys import E


def slow_where_repeated(faults):
    """The README's command runs the first fault of each finding and cause."""
    seen = set()
    for fault in faults:
        yield pytest.param(*fault, marks=pytest.mark.slow if fault[2:] in seen else ())
        seen.add(fault[2:])


@pytest.mark.usually
@pytest.mark.parametrize(
    ("estimator", "truth", "name", "cause"), [*slow_where_repeated(toys.FAULTS)]
)
def test_a_fault_fails_well_within_the_budget(estimator, truth, name, cause):
    report = vrcheck.validate(estimator, truth=truth, n=1000)
    assert not report
    assert report.verdict == report[name].verdict == "fail"
    assert report[name].causes
    assert cause is None or cause in report.causes
    assert report.calls < 25_000


@pytest.mark.parametrize("name", toys.CORRECT)
def test_a_correct_estimator_passes(name):
    estimator, truth = toys.CORRECT[name]
    report = vrcheck.validate(estimator, truth=truth, n=1000)
    assert report, str(report)


@pytest.mark.parametrize(
    ("factor", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9), (1e-17, -E * 1e-17)]
)
def test_a_fault_does_not_pass_at_any_scale(factor, offset):
    truth = offset + factor * (E + 0.05)
    assert not vrcheck.validate(toys.scaled(factor, offset), truth=truth, n=30)
    assert vrcheck.check_unbiased(toys.scaled(factor, offset), truth=offset + factor * E, n=30)


def test_values_that_may_be_round_off_around_zero_are_not_called_biased():
    report = vrcheck.check_unbiased(toys.normal(1e-16, 1e-17), truth=0, n=1)
    assert report.verdict == "inconclusive"
    assert report.causes == ("rounding",)


def test_mcgrath_irving_is_unbiased_and_does_not_cover():
    assert vrcheck.check_unbiased(toys.mcgrath_irving, truth=0.019999, n=100)
    report = vrcheck.validate(toys.mcgrath_irving, truth=0.019999, n=100)
    assert report.verdict == report["coverage"].verdict == "fail"
    assert report["unbiased"].verdict != "fail"
    assert report["tails"].verdict == "warn"
    assert "rare runs carry the mean" in report["tails"].message
    assert report.causes[0] == "rare-runs"


def test_a_bias_of_order_one_over_n_is_caught():
    assert not vrcheck.check_unbiased(toys.fitted_control, truth=E, n=20)


def test_an_estimator_that_refuses_a_larger_n_still_gets_its_verdict():
    def fixed_size(rng, n):
        assert n == 5
        return 1 + rng.standard_normal()

    assert vrcheck.check_unbiased(fixed_size, truth=0, n=5).verdict == "fail"


def test_the_finding_names_the_component():
    def greeks(rng):
        return rng.standard_normal((2, 2)), np.array([[1, 3], [1, 1]])

    report = vrcheck.validate(greeks, truth=[[0, 0], [0.5, 0]], n=1)
    assert report["unbiased"].component == (1, 0)
    assert report["error_bar"].component == (0, 1)
    assert report["unbiased"].message.startswith("component [1, 0]: ")
    assert vrcheck.validate(lambda rng: (rng.standard_normal(3), np.ones(3)), truth=0, n=1)


@pytest.mark.parametrize("keyword", ["allow", "truth_error"])
def test_a_stated_bias_is_accepted_and_a_larger_one_is_not(keyword):
    assert vrcheck.validate(toys.normal(-2), truth=0, n=1, **{keyword: 2})
    finding = vrcheck.validate(toys.normal(-2.5), truth=0, n=1, **{keyword: 2})["unbiased"]
    assert finding.verdict == "fail"
    assert finding.value == pytest.approx(-0.5, abs=0.12)


def test_bounds_give_a_fail_without_an_assumption():
    report = vrcheck.check_unbiased(lambda rng: rng.random(), truth=0.6, n=1, bounds=(0, 1))
    assert report.verdict == "fail"
    assert "no rare run could" in report["unbiased"].message
    assert vrcheck.check_unbiased(lambda rng: rng.random(), truth=0.5, n=1, bounds=(0, 1))
    stray = vrcheck.check_unbiased(toys.normal(), truth=0, n=1, bounds=(-1, 1))
    assert stray.causes == ("out-of-bounds",)


def test_without_a_truth_the_error_bar_and_a_reference_are_checked():
    report = vrcheck.validate(toys.crude, n=100, reference=toys.antithetic)
    assert report
    assert [report[name].verdict for name in ("unbiased", "coverage")] == ["skipped"] * 2
    assert all(report[name].verdict in toys.PASSED for name in ("error_bar", "agreement"))
    assert not vrcheck.validate(toys.variance_halved, n=100)
    assert vrcheck.validate(toys.contaminated, n=100, reference=toys.crude)["agreement"].causes


def test_a_baseline_adds_the_gain():
    assert vrcheck.validate(toys.antithetic, truth=E, n=100, baseline=toys.crude, at_least=20)
    report = vrcheck.validate(toys.partner_repeats, truth=E, n=100, baseline=toys.crude)
    assert [f.name for f in report.findings if f.verdict == "fail"] == ["variance_reduction"]


def test_nothing_to_check_is_a_usage_error():
    with pytest.raises(vrcheck.UsageError, match="nothing to check"):
        vrcheck.validate(toys.no_error_bar, n=10)


def test_an_estimator_without_a_seed_is_validated_and_its_memory_is_caught(seed):
    own, state = np.random.default_rng(seed), [0.0]

    def chain():
        state[0] = 0.8 * state[0] + 0.6 * own.standard_normal()
        return state[0], 1.0

    assert vrcheck.validate(lambda n: toys.crude(own, n), truth=E, n=100)
    assert vrcheck.validate(chain, truth=0, n=1)["seeding"].verdict == "fail"


def test_a_seeded_estimator_passes_on_neighbouring_seeds_even_with_ties():
    report = vrcheck.validate(lambda seed: np.random.default_rng(seed).integers(2), truth=0.5, n=1)
    assert report
    assert "neighbouring seeds" in report["seeding"].message


def test_a_few_recycled_streams_are_pointed_out():
    table = np.sin(np.arange(200.0))
    report = vrcheck.validate(lambda rng: table[rng.integers(200)], truth=table.mean(), n=1)
    assert report
    assert report["seeding"].verdict == "warn"
    assert (
        vrcheck.validate(lambda rng: rng.integers(200), truth=99.5, n=1)["seeding"].verdict
        == "pass"
    )


def test_a_small_budget_is_inconclusive_and_says_what_would_decide():
    report = vrcheck.validate(toys.normal(), truth=0, n=1, max_calls=200)
    finding = report["unbiased"]
    assert (report.verdict, report.calls, bool(report)) == ("inconclusive", 200, False)
    assert finding.details["calls_needed"] > 200
    assert "would decide" in finding.message
    assert finding.interval[0] < finding.value < finding.interval[1]


def test_evidence_that_stands_when_the_budget_ends_fails_and_says_so():
    finding = vrcheck.check_unbiased(toys.normal(3), truth=0, n=1, max_calls=100)["unbiased"]
    assert finding.verdict == "fail"
    assert "before this was confirmed" in finding.message


@pytest.mark.parametrize("max_calls", [3, 4, 9, 17, 30, 101])
def test_the_budget_is_never_overspent(max_calls):
    calls = []

    def counted(seed):
        calls.append(seed)
        return np.random.default_rng(seed).random(), 0.29

    others = {"reference": counted, "baseline": counted}
    report = vrcheck.validate(counted, truth=0.5, n=1, max_calls=max_calls, **others)
    assert report.calls == len(calls) <= max_calls
    assert report.verdict == "inconclusive"


def test_a_time_limit_ends_the_runs():
    report = vrcheck.validate(toys.normal(), truth=0, n=1, max_seconds=1e-9)
    assert report.verdict == "inconclusive"
    assert "time limit" in str(report)


def test_a_verdict_repeats_and_its_report_survives_json():
    report = vrcheck.validate(toys.normal(1, error=0), truth=0, n=1, conservative=True)
    assert report == vrcheck.validate(toys.normal(1, error=0), truth=0, n=1, conservative=True)
    assert (
        vrcheck.Report.from_dict(json.loads(json.dumps(report.to_dict(), allow_nan=False)))
        == report
    )
    assert set(report.figures()) == {"runs", "standardised", "mean", "variance"}
    with pytest.raises(KeyError, match="This report has: finite, seeding"):
        report["bias"]
