"""Samplers of unit vectors, and samplers that lose draws."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.importance.problems import one
from vrcheck import EstimatorError, Proposal, UsageError, check_importance, check_sampler
from vrcheck.densities._sphere import Cells


def at_height(z, rng):
    angle, across = rng.uniform(0, 2 * np.pi, len(z)), np.sqrt(1 - z * z)
    return np.column_stack([across * np.cos(angle), across * np.sin(angle), z])


def uniform(rng, m):
    return at_height(rng.uniform(-1, 1, m), rng)


def cosine(rng, m):
    return at_height(np.sqrt(rng.random(m)), rng)


def cosine_pdf(x):
    return np.maximum(x[:, 2], 0) / np.pi


def upper(height):
    return lambda x: (x[:, 2] > 0) * height


def sphere(sample, pdf, **keywords):
    return Proposal(sample, pdf, support="sphere", **keywords)


TILT = np.array([[0.8, 0, -0.6], [0, 1, 0], [0.6, 0, 0.8]])


def sky_and_sun(share, size):
    """A uniform sky, and a tilted cone of half-angle ``size``."""
    depth = 1 - np.cos(size)

    def sample(rng, m):
        return at_height(1 - rng.random(m) * np.where(rng.random(m) < share, depth, 2), rng) @ TILT

    def pdf(x):
        return (1 - share) / (4 * np.pi) + share * (x @ TILT[2] > 1 - depth) / (2 * np.pi * depth)

    return sphere(sample, pdf)


def lobe(drawn, claimed, axis=(0, 0, 1)):
    sampler, density = (stats.vonmises_fisher(axis, kappa) for kappa in (drawn, claimed))
    return sphere(lambda rng, m: sampler.rvs(m, rng), density.pdf)


SOUND = {
    "cosine": sphere(cosine, cosine_pdf),
    "narrow": stats.vonmises_fisher([0.6, 0, 0.8], 1e5),
    "cone": sky_and_sun(1, 0.3),
    "small sun": sky_and_sun(0.002, 0.002),
}
FAULTY = {
    "uniform in the angle": sphere(
        lambda r, m: at_height(np.cos(np.pi * r.random(m)), r), lambda x: one(x) / (4 * np.pi)
    ),
    "narrow at the pole": lobe(1.1e6, 1e6),
    "narrow on the seam": lobe(1.1e4, 1e4, (-1, 0, 0)),
    "not normalised": sphere(lambda r, m: 1.01 * cosine(r, m), cosine_pdf),
}


def cases(table, quick):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name not in quick)) for name in table]


@pytest.mark.parametrize("name", cases(SOUND, ["cosine"]))
def test_a_sound_sampler_of_directions_passes(name):
    report = check_sampler(SOUND[name])
    assert report, str(report)


@pytest.mark.parametrize("name", cases(FAULTY, ["uniform in the angle", "not normalised"]))
def test_a_faulty_sampler_of_directions_fails(name):
    found = check_sampler(FAULTY[name])["sampler"]
    assert (found.verdict, found.causes) == ("fail", ("sampler-mismatch",))


def test_the_cells_against_theory(seed):
    cells = Cells.of(cosine_pdf, cosine(np.random.default_rng(seed), 1000))
    bands = np.diff(np.sin(np.minimum(cells.polar, np.pi / 2)) ** 2)
    exact = np.outer(bands, np.diff(cells.azimuth)) / (2 * np.pi)
    assert cells.chances == pytest.approx(exact, abs=1e-9)


def test_the_wrong_region_is_named_and_mapped():
    def sample(rng, m):
        extra = stats.vonmises_fisher([0, 0.6, 0.8], 300).rvs(m, rng)
        return np.where(rng.random((m, 1)) < 0.01, extra, cosine(rng, m))

    report = check_sampler(sphere(sample, cosine_pdf))
    details = report["sampler"].details
    assert np.mean(details["polar"]) == pytest.approx(37, abs=10)
    assert np.mean(details["azimuth"]) == pytest.approx(90, abs=15)
    z = report._charts[0].zmap.z
    assert np.unravel_index(np.nanargmax(z), z.shape) in [(3, 26), (3, 27)]
    assert list(report.figures()) == ["sphere"]


def normal_below_one(rng, m):
    x = rng.normal(size=m)
    return np.where(x < 1, x, np.nan)


LOSSY = {
    "sphere": (uniform, upper(1 / (4 * np.pi)), "sphere", 0.5),
    "line": (normal_below_one, lambda x: stats.norm.pdf(x) * (x < 1), None, stats.norm.sf(1)),
    "counts": (lambda r, m: r.integers(4, size=m), lambda k: one(k) / 4, (1, 3), 0.25),
    "disc": (
        lambda r, m: r.uniform(-1, 1, (m, 2)),
        lambda x: ((x * x).sum(axis=1) < 1) / 4,
        (-1, 1),
        1 - np.pi / 4,
    ),
}


@pytest.mark.parametrize("name", cases(LOSSY, ["line"]))
def test_the_lost_share_must_be_what_the_density_lacks(name):
    sample, pdf, support, lost = LOSSY[name]
    report = check_sampler(Proposal(sample, pdf, support=support, lossy=True))
    assert report, str(report)
    assert report["normalisation"].details["lost"] == pytest.approx(lost, abs=0.007)
    rescaled = Proposal(sample, lambda x: pdf(x) / (1 - lost), support=support, lossy=True)
    found = check_sampler(rescaled)["normalisation"]
    assert (found.verdict, found.causes) == ("fail", ("lost-draws",))


def test_losses_that_are_not_declared_fail_with_a_hint():
    found = check_sampler(sphere(uniform, upper(1 / (4 * np.pi))))["sampler"]
    assert found.verdict == "fail"
    assert "lossy=True" in found.message


@pytest.mark.slow
def test_irradiance_from_a_lossy_sampler_against_theory():
    """The score is 4πz half of the time, and otherwise 0."""
    proposal = sphere(uniform, upper(1 / (4 * np.pi)), lossy=True)
    report = check_importance(lambda x: np.maximum(x[:, 2], 0), proposal, n=1000)
    assert report, str(report)
    assert report["integrand"].value == pytest.approx(np.pi, rel=0.03)
    assert report["finite_variance"].value == pytest.approx(5 * np.pi**2 / 3, rel=0.05)


@pytest.mark.slow
def test_a_cosine_proposal_is_too_thin_at_the_horizon():
    report = check_importance(upper(1.0), SOUND["cosine"], n=1000)
    assert report.causes[0] == "infinite-variance"


def test_bad_directions_are_explained():
    with pytest.raises(UsageError, match="support='spere'"):
        Proposal(uniform, one, support="spere")
    with pytest.raises(EstimatorError, match=r"must return shape \(\d+, 3\)"):
        check_sampler(sphere(lambda r, m: r.random((m, 2)), one))
    with pytest.raises(UsageError, match="cannot restrict a proposal on the sphere"):
        check_importance(one, SOUND["cosine"], domain=(0, 1), n=10)
