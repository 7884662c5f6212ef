"""What a pass of a sweep is worth, and the advice where the runs are too noisy for one."""

import re

import numpy as np
import pytest
from scipy import stats

import vrcheck
from tests.checks.sweep import problems
from tests.checks.sweep.test_statuses import bare, starving, statuses, swept


def few_hits(u):
    hits = stats.poisson.ppf(u, 1.2)
    return hits, np.sqrt(hits)


def vector(*laws):
    return lambda u: tuple(np.array([(m + sd * stats.norm.ppf(u), sd) for m, sd in laws]).T)


def test_a_pass_gives_the_interval_of_its_loosest_setting():
    found = swept((2, 0.1), (2, 0.3), truth=2)["unbiased"]
    half = stats.norm.isf(0.0005) * 0.3 / np.sqrt(30)
    assert found.details["bias_interval"] == pytest.approx([-half, half], rel=1e-3)
    assert found.details["bias_share"] == pytest.approx(half / 2, rel=1e-3)
    assert re.search("loosest, k=1, .* best, k=0, ", found.details["showed"])
    assert "share a fault" not in found.details["showed"]
    assert found.basis == "rule of thumb"


def test_an_arrays_pass_names_its_loosest_component_in_any_units():
    law = vector((1e6, 1e4), (1e-6, 1e-7), (0, 1))
    assert "in component [1], is within" in swept(law, law)["agreement"].details["showed"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pass_says_what_the_least_biased_setting_that_varies_allows(sign):
    def hits(u):
        return sign * few_hits(u)[0], few_hits(u)[1]

    report = swept(lambda u: (0.0, 0.0), hits, (sign, 0.02), (sign, 0.01))
    found = report["agreement"].details
    exact = stats.gamma.ppf([0.0005, 0.9995], [36, 37]) / 30  # of a Poisson count of 36
    low, high = sorted(sign * np.array(found["less_biased_interval"]))
    assert found["less_biased"] == {"k": 1}
    assert 0 < low < exact[0] < exact[1] < high < 1.2 * exact[1]
    assert "could share a fault, and the less biased k=1 allows" in " ".join(str(report).split())


@pytest.mark.parametrize(
    ("before", "words"), [([], "was tried"), ([lambda u: (0.0, 0.0)], "saw enough")]
)
def test_a_pass_says_if_nothing_bounds_a_shared_fault(before, words):
    showed = swept(*before, (1, 0.1), (1, 0.2))["agreement"].details["showed"]
    assert f"could share a fault, and no less biased setting {words}" in showed


@pytest.mark.slow
@pytest.mark.usually
def test_a_part_of_the_answer_that_every_steady_setting_misses_is_allowed_for(seed):
    reports = [
        vrcheck.sweep(problems.either, over={"shift": range(6)}, n=5000, seed=20 * seed + trial)
        for trial in range(20)
    ]
    intervals = [each["agreement"].details["less_biased_interval"] for each in reports if each]
    assert intervals
    assert all(low < problems.EITHER < high for low, high in intervals)


@pytest.mark.parametrize("truth", [None, 1])
def test_runs_that_cannot_tell_the_answer_from_twice_it_are_no_pass(truth):
    laws = (1, 0.7), (1, 0.8)
    report = swept(*laws, truth=truth)
    assert report.verdict == "inconclusive"
    assert "twice the answer" in report.findings[0].message
    assert swept(*laws, truth=truth, atol=3)
    assert swept(*laws, (1, 0.1), (1, 0.2), truth=truth)


def test_an_answer_of_0_needs_no_such_precision():
    assert swept((0, 1), (0, 2), truth=0, strict=True)
    assert swept((0, 1), (0, 2), strict=True)


@pytest.mark.parametrize("truth", [None, [1, 1]])
def test_one_such_component_warns_and_all_are_no_pass(truth):
    some, every = vector((1, 0.01), (1, 0.8)), vector((1, 0.8), (1, 0.8))
    report = swept(some, some, truth=truth)
    assert report
    assert "1 of 2 components, first in component [1]" in report["precision"].message
    assert swept(every, every, truth=truth).verdict == "inconclusive"


def noisy(rng, n, k):
    return 1 + 6 * k * rng.standard_normal() / np.sqrt(n), 6 * k / np.sqrt(n)


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize("keyword", ["n", "runs"])
@pytest.mark.parametrize(
    "given", [{"truth": 1}, {}, {"rtol": 0.5}, {"truth": 1, "rtol": 0.2}], ids=str
)
def test_the_advice_works_when_followed(given, keyword):
    given = {"over": {"k": [1, 1.1, 1.2]}, "n": 100, **given}
    report = vrcheck.sweep(noisy, **given)
    assert report.verdict == "inconclusive"
    advised = re.search(rf"\b{keyword}=(\d+)", report.findings[0].message)[1]
    assert vrcheck.sweep(noisy, **given | {keyword: int(advised)})


def test_advice_names_no_n_that_the_code_does_not_take():
    report = vrcheck.sweep(lambda rng, k: noisy(rng, 100, k), over={"k": [1, 1.1]}, truth=1)
    assert "n=" not in str(report)


def test_the_runs_that_a_lucky_shape_asks_for_decide():
    laws = bare(1, 0.1), bare(1, 0.1)
    advised = re.search(r"runs=(\d+)", swept(*laws, runs=10, truth=9)["unbiased"].message)[1]
    runs = int(advised) + 1  # a count that ``evenly`` can shuffle
    assert swept(*laws, runs=runs, truth=9).verdict == "fail"


def test_a_side_accepts_a_bias_on_that_side_only():
    laws, given = ((0.9, 0.01), (0.9, 0.02)), {"truth": 1, "allow": 0.2}
    assert "with the truth, 1." in swept(*laws, **given, side="low")["unbiased"].message
    report = swept(*laws, **given, side="high")
    assert statuses(report) == ["disagrees", "disagrees"]
    assert "the truth is 1." in report["unbiased"].message
    assert swept((0.7, 0.01), (0.7, 0.02), **given, side="low").verdict == "fail"


def test_settings_may_differ_by_the_whole_of_an_allowance_that_has_a_side():
    laws = [(1 - 0.05 * k, 0.01) for k in range(5)]
    assert swept(*laws, truth=1, allow=0.2, side="low")


def test_a_side_holds_in_the_components_that_where_chose():
    law, given = vector((0.9, 0.01), (5, 0.01)), {"truth": [1, 1], "where": [True, False]}
    assert swept(law, law, **given, allow=0.2, side="low")
    assert swept(law, law, **given, allow=0.2, side="high").verdict == "fail"


def test_strict_refuses_a_starved_setting():
    laws = (1, 0.1), (1, 0.2), starving
    assert swept(*laws)
    assert swept(*laws, strict=True)["strict"].verdict == "inconclusive"
