import numpy as np
import pytest

import vrcheck
from vrcheck import estimators

ADVICE = "A lost draw must be returned as NaN and not left out"


def ones(x):
    return np.ones(len(x))


def error_of(shape, **keywords):
    proposal = vrcheck.Proposal(lambda rng, m: rng.random(shape(m)), ones, **keywords)
    with pytest.raises(vrcheck.EstimatorError, match="returned shape") as caught:
        vrcheck.check_sampler(proposal)
    return str(caught.value)


@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize(
    ("shape", "support"),
    [(lambda m: m - 1, None), (lambda m: (m // 2, 2), None), (lambda m: (m - 1, 3), "sphere")],
)
def test_too_few_draws_are_told_how_to_lose_one(shape, support, lossy):
    assert ADVICE in error_of(shape, support=support, lossy=lossy)


@pytest.mark.parametrize("support", [None, "sphere"])
@pytest.mark.parametrize("shape", [lambda m: (), lambda m: m + 1, lambda m: (3, m)])
def test_other_shapes_are_not_blamed_on_lost_draws(shape, support):
    assert ADVICE not in error_of(shape, support=support)


def test_lost_draws_returned_as_nan_score_zero(seed):
    def sample(rng, m):
        x = 2 * rng.random(m)
        return np.where(x < 1, x, np.nan)

    proposal = vrcheck.Proposal(sample, lambda x: ones(x) / 2, support=(0, 1), lossy=True)
    value, _ = estimators.importance(ones, 10_000, proposal=proposal, rng=seed)
    assert value == pytest.approx(1, abs=0.07)  # 7 standard errors
