"""Samplers against their densities. A sound one fails at most once in a million seeds."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.importance.problems import beyond_four, damped, one
from vrcheck import Proposal, check_importance, check_sampler
from vrcheck.densities._fit import compare_cells

COVARIANCE = np.array([[1, 0.6], [0.6, 1]])
ROOT = np.linalg.cholesky(COVARIANCE)
CORRELATED = stats.multivariate_normal([0, 0], COVARIANCE).pdf
TABLE = np.array([0.2, 0.5, 0.3])


def normal(rng, m):
    return rng.normal(size=m)


SOUND = {
    "normal": Proposal(normal, stats.norm.pdf),
    "a formula that goes on": Proposal(lambda r, m: r.random(m) ** 0.5, lambda x: 2 * x),
    "an edge that is not round": Proposal(
        lambda r, m: np.pi * r.random(m), lambda x: one(x) / np.pi
    ),
    "a pole": Proposal(lambda r, m: r.random(m) ** 2, lambda x: 0.5 / np.sqrt(x)),
    "log density": Proposal(lambda r, m: r.exponential(size=m), logpdf=lambda x: -x),
    "a die": Proposal(lambda r, m: r.integers(1, 7, m), lambda k: one(k) / 6),
    "a table": Proposal(lambda r, m: r.choice(3, m, p=TABLE), lambda k: TABLE[k]),
    "atoms": stats.rv_discrete(values=([0.5, 1.25, 7], TABLE)),
    "draws that round onto the edge": stats.beta(0.1, 0.1),
    "new style": 3 * stats.Normal() + 1e6,
    "correlated": Proposal(lambda r, m: r.normal(size=(m, 2)) @ ROOT.T, CORRELATED),
    "heavy tails": stats.multivariate_t([0, 0, 0], df=1),
}
FAULTY = {
    "scale": Proposal(lambda r, m: r.normal(0, 1.1, m), stats.norm.pdf),
    "rate for scale": Proposal(lambda r, m: r.exponential(2, m), lambda x: 2 * np.exp(-2 * x)),
    "clipped tails": Proposal(lambda r, m: np.clip(normal(r, m), -3, 3), stats.norm.pdf),
    "folded": Proposal(lambda r, m: abs(normal(r, m)), stats.norm.pdf),
    "one in ten": Proposal(lambda r, m: r.random(m) ** np.where(r.random(m) < 0.1, 0.5, 1), one),
    "NaN": Proposal(lambda r, m: np.where(r.random(m) < 0.01, np.nan, r.random(m)), one),
    "impossible draws": Proposal(normal, stats.expon.pdf),
    "off by one": Proposal(lambda r, m: r.geometric(0.3, m), lambda k: 0.3 * 0.7**k),
    "poisson": Proposal(lambda r, m: r.poisson(3.1, m), stats.poisson(3).pmf),
    "transposed": Proposal(lambda r, m: r.normal(size=(m, 2)) @ ROOT, CORRELATED),
    "counts": Proposal(
        lambda r, m: r.multinomial(4, TABLE, m), stats.multinomial(4, TABLE[::-1]).pmf
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_sampler_on_a_line_or_in_space_passes(name):
    report = check_sampler(SOUND[name])
    assert report, str(report)
    assert "ruled out" in report["sampler"].message


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] if name == "counts" else []) for name in FAULTY],
)
def test_a_faulty_sampler_fails(name):
    found = check_sampler(FAULTY[name])["sampler"]
    assert (found.verdict, found.causes) == ("fail", ("sampler-mismatch",))


@pytest.mark.parametrize(
    "proposal",
    [
        Proposal(normal, lambda x: 1.1 * stats.norm.pdf(x)),
        Proposal(lambda r, m: r.poisson(3, m), lambda k: 1.1 * stats.poisson(3).pmf(k)),
        Proposal(lambda r, m: r.normal(size=(m, 2)) @ ROOT.T, lambda x: 1.1 * CORRELATED(x)),
    ],
)
def test_a_wrong_constant_is_measured(proposal):
    found = check_sampler(proposal)["normalisation"]
    assert found.verdict == "fail"
    assert found.value == pytest.approx(1.1, rel=0.01)


def test_the_cell_test_keeps_its_rate(seed):
    rng, chances = np.random.default_rng(seed), np.array([1e-5, 1e-3, *[0.0624] * 16, 0.00059])
    trials = rng.multinomial(2000, chances, 600)
    fails = sum(compare_cells(counts, chances, 0, 0.05, 0.05).refuted for counts in trials)
    assert fails <= stats.binom(600, 0.05).isf(1e-9)


def test_a_spent_budget_is_no_pass():
    report = check_sampler(stats.norm(), max_calls=2)
    assert report.verdict == "inconclusive"
    assert "max_calls=2" in report["sampler"].message


def test_sound_proposals_agree():
    proposals = [stats.norm(4), stats.expon(4, 0.3)]
    report = check_importance(beyond_four, proposals, target=stats.norm(), n=1000)
    assert report
    assert report["agreement"].details["answers"] == pytest.approx([stats.norm.sf(4)] * 2, rel=0.05)


@pytest.mark.parametrize(
    ("other", "cause"), [(FAULTY["scale"], "sampler-mismatch"), (stats.expon(), "missing-support")]
)
def test_a_faulty_proposal_disagrees_and_is_named(other, cause):
    report = check_importance(damped, [stats.norm(), other], n=1000)
    assert (report["agreement"].verdict, report["agreement"].causes) == ("fail", (cause,))
    assert report["sampler" if cause == "sampler-mismatch" else "support"].component == (1,)


def test_a_starved_proposal_cannot_agree():
    proposals = [stats.norm(4), stats.norm(9)]
    report = check_importance(beyond_four, proposals, target=stats.norm(), n=1000)
    assert report["agreement"].verdict == "inconclusive"


def test_proposals_agree_though_the_scores_of_one_have_no_bound():
    proposals = [stats.norm(0, 0.9), stats.norm(0, 1.5)]
    report = check_importance(np.square, proposals, target=stats.norm(), n=1000)
    assert report["agreement"].verdict == "pass"
