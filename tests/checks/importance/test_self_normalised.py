"""Σwf / Σw, whose weights must be sound as well as its scores."""

import numpy as np
import pytest
from scipy import stats

from vrcheck import Proposal, UsageError, check_importance


def check(f, proposal, n=1000, **keywords):
    return check_importance(f, proposal, n=n, self_normalised=True, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [{"target": stats.norm()}, {"log_target": lambda x: -x * x / 2 - 5000}],
    ids=["a distribution", "any constant"],
)
def test_the_variance_against_theory(keywords):
    """From N(0, a), ∫p²x²/q is a² / (2a − 1)^1.5, whatever is added to x."""
    report = check(lambda x: x + 7, stats.norm(0, 2), **keywords)
    assert report, str(report)
    assert report["integrand"].value == pytest.approx(7)
    assert report["finite_variance"].value == pytest.approx(16 / 7**1.5, rel=1e-4)


def test_the_whole_target_must_be_covered_also_where_f_is_zero():
    problem = {"f": lambda x: x > 1, "proposal": stats.expon(1), "target": stats.norm()}
    assert check_importance(**problem, n=1000)
    found = check(**problem)["support"]
    assert (found.verdict, found.causes) == ("fail", ("missing-support",))
    assert found.value == pytest.approx(stats.norm.cdf(1))


def test_the_weights_need_a_finite_variance_also_where_f_is_zero():
    problem = {"f": lambda x: abs(x) < 1, "proposal": stats.norm(0, 0.6), "target": stats.norm()}
    assert check_importance(**problem, n=1000)
    assert check(**problem)["finite_variance"].verdict == "fail"


def test_degenerate_weights_fail():
    found = check(lambda x: x, stats.norm(), target=stats.norm(3), n=100)["biasing"]
    assert found.verdict == "fail"
    assert "of the target" in found.message


@pytest.mark.parametrize("dim", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("scale", "verdict"), [(2, "pass"), (2.3, "fail")])
def test_the_proposal_may_lack_its_constant_but_not_its_shape(dim, scale, verdict):
    def squares(x):
        return (x * x).reshape(len(x), -1).sum(axis=1)

    proposal = Proposal(lambda r, m: r.normal(0, scale, (m, dim)), logpdf=lambda x: -squares(x) / 8)
    report = check(squares, proposal, log_target=lambda x: -squares(x) / 2)
    assert report.verdict == report["sampler"].verdict == verdict
    assert report["integrand"].value == pytest.approx(dim, rel=0.05)


def test_an_improper_target_fails():
    report = check(np.cos, stats.cauchy(), log_target=lambda x: -np.log1p(abs(x)) / 2)
    assert report.causes == ("divergent-integral",)


def test_the_target_is_asked_for():
    with pytest.raises(UsageError, match="needs one target"):
        check(np.cos, stats.norm())
    with pytest.raises(UsageError, match="needs self_normalised=True"):
        check_importance(np.cos, stats.norm(), log_target=np.negative, n=10)
