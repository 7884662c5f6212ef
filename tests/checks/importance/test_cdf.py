import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration.distributions import spectrum, spectrum_cdf
from vrcheck import Proposal, UsageError, check_importance, check_sampler


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_spectrum_with_lines_passes(kind):
    assert check_sampler(Proposal(lambda rng, m: spectrum()(rng, m).astype(kind), cdf=spectrum_cdf))


@pytest.mark.parametrize("fault", [{"smear": 1e-3}, {"smear": 1e-9}, {"moved": 0.1}])
def test_a_smeared_or_a_lost_line_fails(fault):
    report = check_sampler(Proposal(spectrum(**fault), cdf=spectrum_cdf), tolerance=0.3)
    assert report["sampler"].verdict == "fail"


@pytest.mark.parametrize(
    "cdf", [stats.expon.sf, lambda x: 2 * spectrum_cdf(x), lambda x: x * np.nan]
)
def test_what_is_no_cdf_fails(cdf):
    assert check_sampler(Proposal(spectrum(), cdf=cdf))["normalisation"].verdict == "fail"


def test_a_nan_fails():
    lossy = Proposal(lambda rng, m: np.append(rng.random(m - 1), np.nan), cdf=stats.uniform.cdf)
    assert check_sampler(lossy).verdict == "fail"


def test_a_cdf_is_refused_where_it_would_be_ignored():
    with pytest.raises(UsageError, match="leave out pdf="):
        Proposal(spectrum(), np.exp, cdf=spectrum_cdf)
    with pytest.raises(UsageError, match="has only a cdf"):
        check_importance(np.exp, Proposal(spectrum(), cdf=spectrum_cdf), n=10)


def test_a_fail_in_several_dimensions_names_a_coordinate():
    density = stats.multivariate_normal([0, 5]).logpdf
    off = Proposal(lambda rng, m: rng.normal([0, 6], size=(m, 2)), logpdf=density)
    report = check_sampler(off, tolerance=0.5)
    assert " in x[1] " in report["sampler"].message
