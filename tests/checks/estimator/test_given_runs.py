import numpy as np
import pytest

import vrcheck


@pytest.fixture
def z(seed):
    return np.random.default_rng(seed).standard_normal(20_000)


def test_many_runs_pass_and_their_order_does_not_matter(z):
    report = vrcheck.check_runs(z, np.ones(len(z)), truth=0)
    assert report
    assert report["unbiased"].details["runs"] == len(z)
    assert vrcheck.check_runs(np.sort(z), 1, truth=0)["unbiased"].value == pytest.approx(
        z.mean() / z.std(ddof=1)
    )
    assert not vrcheck.check_runs(z, 1, truth=0.2)
    assert not vrcheck.check_runs(z, 0.7)


@pytest.mark.parametrize("count", [20, 30])
def test_a_few_runs_give_intervals_and_the_tolerance_they_support(z, count):
    finding = vrcheck.check_runs(z[:count], truth=0)["unbiased"]
    assert finding.verdict == "inconclusive"
    assert np.isfinite(finding.interval).all()
    assert vrcheck.check_runs(z[:count], truth=0, tolerance=finding.details["supported_tolerance"])


@pytest.mark.parametrize(("shift", "error"), [(8, 1), (-8, 1), (0, 30), (0, 0.03)])
def test_a_gross_fault_fails_on_thirty_runs(z, shift, error):
    assert vrcheck.check_runs(z[:30] + shift, error, truth=0).verdict == "fail"


def test_columns_are_components(z):
    assert vrcheck.check_runs(z.reshape(-1, 2), truth=[0, 1])["unbiased"].component == (1,)


@pytest.mark.parametrize("bad", [np.nan, np.inf, None, np.ma.masked])
def test_a_missing_run_never_passes(z, bad):
    runs = np.ma.array(z, dtype=object if bad is None else float)
    runs[17] = bad
    report = vrcheck.check_runs(runs, truth=0)
    assert report.verdict == "fail"
    assert "run 17" in report["finite"].message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1.0],), "at least 2 runs"),
        ((["a", "b"],), "must be real numbers"),
        (([[1, 2], [3]],), "must be real numbers"),
        (([1, 2, 3], [1, 1]), r"stderrs has shape \(2,\)"),
        (([1, 2, 3],), "nothing to check"),
    ],
)
def test_bad_runs_are_refused(arguments, words):
    with pytest.raises(vrcheck.VrcheckError, match=words):
        vrcheck.check_runs(*arguments)


@pytest.mark.parametrize(
    "copied",
    [
        lambda z: np.tile(z[:500], 10),
        lambda z: np.sort(np.r_[z[:4000], z[:1000]]),
        lambda z: np.tile(z[:3000].reshape(30, 10, 10), (2, 1, 1)),
    ],
    ids=["ten jobs", "one job twice, sorted", "arrays"],
)
def test_copied_runs_fail_and_say_nothing_of_a_bias(z, copied):
    report = vrcheck.check_runs(copied(z), 1, truth=0)
    assert (report["seeding"].verdict, report.causes) == ("fail", ("repeated-streams",))
    assert report["unbiased"].verdict == "skipped"


@pytest.mark.parametrize("values", [2, 100, 2500, 10_000])
def test_independent_runs_that_tie_are_no_copies(seed, values):
    """Equally likely values are the edge of what the test allows."""
    runs = np.random.default_rng(seed).integers(values, size=5000)
    assert vrcheck.check_runs(runs, truth=(values - 1) / 2)["seeding"].verdict == "skipped"


def test_runs_from_a_few_random_seeds_warn(z, seed):
    picked = np.random.default_rng(seed).integers(300, size=5000)
    assert vrcheck.check_runs(z[picked], 1)["seeding"].verdict == "warn"


def test_rows_that_follow_their_neighbours_warn_unless_they_are_sorted(z):
    overlapping = np.convolve(z, np.full(4, 0.5), "valid")
    assert vrcheck.check_runs(overlapping, 1)["seeding"].verdict == "warn"
    for rows in z, np.sort(z):
        assert vrcheck.check_runs(rows, 1)["seeding"].verdict == "skipped"


def test_copied_rows_fail_although_their_first_component_is_constant(seed):
    rows = np.column_stack([np.ones(200), np.random.default_rng(seed).normal(size=200)])
    assert vrcheck.check_runs(np.tile(rows, (2, 1)), truth=[1, 0])["seeding"].verdict == "fail"
