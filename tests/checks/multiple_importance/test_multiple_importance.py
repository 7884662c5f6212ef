import numpy as np
import pytest
from scipy import stats

from vrcheck import EstimatorError, Proposal, UsageError, check_multiple_importance, estimators
from vrcheck.testing import assert_multiple_importance

WIDE_AND_NARROW = [stats.norm(), stats.norm(3, 0.3)]
WHOLE, LEFT, RIGHT = stats.uniform(), stats.uniform(0, 0.5), stats.uniform(0.5, 0.5)
QUICK = {"n": 1000, "tolerance": 0.3}
slow = pytest.mark.slow


def two_peaks(x):
    return np.exp(-x * x / 2) + np.exp(-8 * (x - 3) ** 2)


def heuristic(power=1, factors=(1, 1), total=1):
    def weights(x):
        terms = (np.column_stack([q.pdf(x) for q in WIDE_AND_NARROW]) * factors) ** power
        return total * terms / terms.sum(axis=1, keepdims=True)

    return weights


def maximum(x):
    return np.eye(2, dtype=np.float32)[heuristic()(x).argmax(axis=1)].tolist()


@pytest.mark.parametrize("weights", [heuristic(2), pytest.param(maximum, marks=slow), None])
def test_the_usual_heuristics_pass(weights):
    report = assert_multiple_importance(two_peaks, WIDE_AND_NARROW, weights=weights, **QUICK)
    assert report["integrand"].value == pytest.approx(1.25 * np.sqrt(2 * np.pi))


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (heuristic(total=0.5), "selection-chance"),
        (heuristic(factors=(50, 1)), "mixed-measures"),
        (lambda x: heuristic()(x) ** 2, "weights-not-a-partition"),
        pytest.param(lambda x: 2 * heuristic()(x) - 0.5, "weights-not-a-partition", marks=slow),
        pytest.param(lambda x: heuristic()(x) * np.nan, "weights-not-a-partition", marks=slow),
    ],
)
def test_each_fault_fails_with_its_cause(weights, cause):
    report = check_multiple_importance(two_peaks, WIDE_AND_NARROW, weights=weights, **QUICK)
    assert (report.verdict, report.causes) == ("fail", (cause,))


@pytest.mark.parametrize(
    ("second", "weights", "share"),
    [
        (LEFT, lambda x: np.full((len(x), 2), 0.5), 1 / 2),
        (Proposal(lambda rng, m: rng.random(m) / 2, lambda x: np.full(len(x), 2)), None, 2 / 3),
    ],
)
def test_a_weight_where_a_technique_never_draws_is_named_with_its_loss(second, weights, share):
    report = check_multiple_importance(
        np.exp, [WHOLE, second], weights=weights, domain=(0, 1), **QUICK
    )
    lost = share * (np.e - np.exp(0.5)) / (np.e - 1)
    assert report.causes == ("unreachable-weight",)
    assert report["weights"].details == {"proposal": 1, "lost": pytest.approx(lost, abs=0.01)}


def test_the_proposals_need_only_cover_f_together():
    assert_multiple_importance(np.exp, [LEFT, RIGHT], domain=(0, 1), **QUICK)
    gap = check_multiple_importance(np.exp, [LEFT, stats.uniform(0.6, 0.4)], domain=(0, 1), **QUICK)
    assert gap.causes == ("missing-support",)


@slow
def test_the_weights_are_free_where_f_is_zero():
    def weights(x):
        return np.where((x < 0.5)[:, None], [1 / 3, 2 / 3], np.nan)

    report = assert_multiple_importance(
        lambda x: x * (x < 0.5), [WHOLE, LEFT], weights=weights, domain=(0, 1), **QUICK
    )
    assert next(iter(report.figures())) == "weights"


@slow
def test_a_wrong_sampler_is_named():
    wrong = Proposal(lambda rng, m: rng.normal(3, 0.5, m), WIDE_AND_NARROW[1].pdf)
    report = check_multiple_importance(two_peaks, [stats.norm(), wrong], **QUICK)
    assert (report.causes[0], report["sampler"].component) == ("sampler-mismatch", (1,))


@slow
def test_discrete_points_and_several_dimensions():
    counts = [stats.poisson(2), stats.poisson(9)]
    assert_multiple_importance(np.positive, counts, target=stats.poisson(4), n=1000)
    clouds = [stats.multivariate_normal(centre) for centre in ([0, 0], [1, 0])]
    assert_multiple_importance(lambda x: np.exp(-(x * x).sum(axis=1)), clouds, n=1000)


@slow
def test_directions_with_lost_draws():
    def above(rng, m):
        x = stats.uniform_direction(3).rvs(m, random_state=rng)
        return x * (x[:, 2:] > 0)

    def cosine(x):
        return np.maximum(x[:, 2], 0)

    surface = Proposal(above, lambda x: (x[:, 2] > 0) / (4 * np.pi), support="sphere", lossy=True)
    both = [surface, stats.vonmises_fisher([0.6, 0, 0.8], 20)]
    report = assert_multiple_importance(cosine, both, n=1000)
    assert report["integrand"].value == pytest.approx(np.pi, rel=0.02)
    value, stderr = estimators.multiple_importance(cosine, 10_000, proposals=both, rng=0)
    assert abs(value - np.pi) < 7 * stderr < 1


def test_weights_of_the_wrong_shape_are_an_error():
    with pytest.raises(EstimatorError, match="a column for each proposal"):
        check_multiple_importance(two_peaks, WIDE_AND_NARROW, weights=np.ones_like, **QUICK)


@pytest.mark.parametrize(
    ("proposals", "words"),
    [(WHOLE, "must be a list"), ([WHOLE], "two or more"), ([WHOLE, stats.poisson(1)], "alike")],
)
def test_wrong_proposals_are_echoed(proposals, words):
    with pytest.raises(UsageError, match=words):
        check_multiple_importance(np.exp, proposals, n=10)


@pytest.mark.slow
def test_the_error_of_the_mixture_is_given_as_a_bound(seed):
    found = check_multiple_importance(two_peaks, WIDE_AND_NARROW, **QUICK)["finite_variance"]
    assert "from the mixture" in found.message
    own = estimators.multiple_importance(two_peaks, 100_000, proposals=WIDE_AND_NARROW, rng=seed)
    assert own.stderr * np.sqrt(own.evaluations / 2000) < found.details["stderr"]


@slow
def test_weights_that_are_a_little_worse_than_every_heuristic_pass():
    """Of two equal techniques, weights of 0.7 and 0.3 have 1.16 times the variance of halves."""
    report = check_multiple_importance(
        np.exp, [WHOLE, WHOLE], weights=lambda x: np.tile([0.7, 0.3], (len(x), 1)), **QUICK
    )
    assert report["variance"].verdict == "pass"
