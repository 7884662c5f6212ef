import numpy as np
import pytest
from scipy import stats

from benchmarks.distributions import copula, normal
from vrcheck import EstimatorError, InputError, UsageError, check_same_distribution
from vrcheck.testing import assert_same_distribution

slow = pytest.mark.slow


def rainfall(dry):
    return lambda rng, m: rng.exponential(size=m) * (rng.random(m) > dry)


def test_equal_laws_with_an_atom_pass():
    def other(rng, m):
        return np.maximum(rng.exponential(size=m) + np.log(0.7), 0)

    report = assert_same_distribution(other, rainfall(0.3))
    assert "differ by under 0.01" in report["same_distribution"].details["showed"]


def test_an_atom_of_another_weight_fails():
    assert check_same_distribution(rainfall(0.33), rainfall(0.3)).verdict == "fail"


def test_atoms_are_equal_in_either_precision():
    def single(rng, m):
        return np.float32(0.1) * rng.poisson(3, m).astype(np.float32)

    assert_same_distribution(single, lambda rng, m: rng.poisson(3, m) / 10)


@slow
def test_a_scale_that_is_five_percent_off_fails_on_a_coordinate():
    sound = assert_same_distribution(normal(), stats.multivariate_normal(np.zeros(5)))
    assert sound.figures()["same_distribution"].axes[0].get_xlabel().startswith("x[")
    report = check_same_distribution(normal(1.05), normal(), false_pass=1e-6)
    assert report.verdict == "fail"
    assert "x[" in report["same_distribution"].message
    assert "same_distribution" in report.figures()


@slow
def test_a_lost_dependence_in_the_tails_fails_on_a_corner():
    found = check_same_distribution(lambda rng, m: rng.random((m, 2)), copula(4))
    assert found.verdict == "fail"
    assert found["same_distribution"].details["coordinates"] == ["x[0]", "x[1]"]
    assert "a and x[1]" in found.figures()["same_distribution"].axes[0].get_title()


def test_arrays_say_what_they_rule_out(seed):
    a, b = np.random.default_rng(seed).normal(size=(2, 4000, 2))
    found = assert_same_distribution(a, b)["same_distribution"]
    assert 0.04 < found.interval[1] < 0.12
    assert "3,500 and 3,500 draws" in found.details["showed"]
    assert check_same_distribution(a + np.array([0, 1]), b).verdict == "fail"
    assert check_same_distribution(a[:200], b[:200]).verdict == "inconclusive"
    assert check_same_distribution(a, b, tolerance=0.1).verdict == "inconclusive"


def test_an_array_is_compared_with_a_distribution(seed):
    x = np.random.default_rng(seed).normal(size=3000)
    assert_same_distribution(x, stats.norm())
    assert check_same_distribution(x, stats.Normal(mu=0, sigma=2)).verdict == "fail"


def test_a_chain_is_not_taken_for_independent_draws(seed):
    x = np.repeat(np.random.default_rng(seed).normal(size=100), 40)
    assert check_same_distribution(x, stats.norm()).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("new", "error", "words"),
    [
        (normal(dim=3), UsageError, r"new has shape \(3,\), and one of old has shape \(5,\)"),
        (lambda rng, m: rng.random((5, m)), EstimatorError, "a first axis of 1024"),
        (normal(np.array([1, 1, np.nan, 1, 1])), EstimatorError, r"nan for x\[2\]"),
        (lambda rng, m: np.random.default_rng(0).random((m, 5)), EstimatorError, "repeats"),
        (np.zeros((3, 5)), InputError, "3 draws"),
        ("draws.csv", InputError, "not an array of draws"),
    ],
)
def test_bad_input_is_named(new, error, words):
    with pytest.raises(error, match=words):
        check_same_distribution(new, normal())


@pytest.mark.parametrize("fixed", [False, True])
def test_an_axis_of_round_off_does_not_fail_and_hides_no_other(fixed, seed):
    def centred(rng, m, scale=1):
        x = scale * rng.normal(size=(m, 3))
        return np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1)

    def exact(rng, m):
        return centred(rng, m) * [1, 1, 0]

    old = exact(np.random.default_rng(seed), 5000) if fixed else exact
    found = check_same_distribution(centred, old)["same_distribution"]
    assert (found.verdict, "only round-off" in found.message) == ("inconclusive", True)
    assert check_same_distribution(lambda rng, m: centred(rng, m, 2), old).verdict == "fail"


@slow
def test_signs_that_agree_only_in_the_tails_fail_in_a_corner():
    """That moves 0.4% of the draws, and changes neither an axis nor the radius."""

    def linked(rng, m):
        x = rng.standard_normal((m, 6))
        far = np.abs(x[:, [0, 3]]).min(axis=1) > 1.7
        x[far, 3] = np.copysign(x[far, 3], x[far, 0])
        return x

    report = check_same_distribution(
        linked, lambda rng, m: rng.standard_normal((m, 6)), false_pass=1e-6
    )
    assert report.verdict == "fail"
    assert report["same_distribution"].details["coordinates"] == ["x[0]", "x[3]"]


@slow
def test_a_rare_value_that_is_never_drawn_fails():
    def among(*chances):
        return lambda rng, m: rng.choice(4, m, p=chances)

    new, old = among(0.05, 0.008, 0, 0.942), among(0.05, 0.001, 0.007, 0.942)
    assert check_same_distribution(new, old, false_pass=1e-6).verdict == "fail"


def test_a_short_array_is_enough_beside_a_sampler(seed):
    assert_same_distribution(np.random.default_rng(seed).normal(size=650), stats.norm())
