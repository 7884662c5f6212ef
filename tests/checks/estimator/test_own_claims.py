import math

import numpy as np
import pytest

import vrcheck
from tests.toys import normal
from vrcheck.testing import assert_claims

SHARE = {"accepted": (0.9, math.inf), "rejected": (0.8, math.inf), "bounds": (0, 1)}
NEAR = vrcheck.Claim("near", lambda run: abs(run.value) < 2 * run.stderr, **SHARE)
SQUARE = vrcheck.Claim("square", lambda run: run.value**2, accepted=(0.9, 1.1), rejected=(0.3, 1.7))


@pytest.mark.parametrize("runs", [None, 1000])
def test_claims_pass_and_fail_on_shared_runs(runs):
    report = assert_claims(normal(), NEAR, SQUARE, runs=runs)
    assert [finding.name for finding in report.findings] == ["near", "square"]
    wrong = vrcheck.check_claims(normal(sd=0.3, error=0.1), NEAR, SQUARE, runs=runs)
    assert [finding.verdict for finding in wrong.findings] == ["fail", "fail"]
    assert "The claim is at least 0.9" in wrong["near"].message


def test_a_score_gets_the_whole_of_an_array():
    rising = vrcheck.Claim("rising", lambda run: np.all(np.diff(run.value) >= 0), **SHARE)
    assert vrcheck.check_claims(lambda rng: np.sort(rng.random((2, 3))), rising)
    assert not vrcheck.check_claims(lambda rng: rng.random((2, 3)), rising)


@pytest.mark.parametrize(
    ("score", "words"),
    [
        (lambda run: math.nan, "nan on run 0"),
        (lambda run: 2, "bounds"),
        (len, "TypeError on run 0"),
    ],
)
def test_a_bad_score_is_an_error_and_never_a_pass(score, words):
    with pytest.raises(vrcheck.EstimatorError, match=words):
        vrcheck.check_claims(normal(), vrcheck.Claim("mine", score, **SHARE))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rejected": (0.9, math.inf)}, "must lie beyond"),
        ({"accepted": (1, 0)}, r"accepted=\(1, 0\)"),
        ({"accepted": (-math.inf, math.inf), "rejected": (-math.inf, math.inf)}, "finite end"),
        ({"bounds": (0, math.inf)}, "both be finite"),
    ],
)
def test_bad_regions_are_refused(change, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.Claim("mine", bool, **SHARE | change)


@pytest.mark.parametrize("claims", [(), (NEAR, NEAR), ("near",)])
def test_claims_must_be_given_and_have_their_own_names(claims):
    with pytest.raises(vrcheck.UsageError):
        vrcheck.check_claims(normal(), *claims)
