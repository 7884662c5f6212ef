"""What windows.py should find. It needs OpenMC, so pytest runs it only by name: tox -e openmc."""

from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parent)
        import windows

        return dict(windows.reports(tmp_path_factory.mktemp("openmc")))


def test_windows_agree_with_analog_and_gain_with_depth(reports):
    report = reports["windows"]
    assert report, str(report)
    gains = report.to_frame()["gain"].dropna()
    assert len(gains) >= 10
    assert gains.corr(gains.index.to_series(), method="spearman") > 0.9
    assert gains.iloc[0] < 1 < gains.iloc[-1]


def test_a_source_bias_without_its_weights_fails_in_named_bins(reports):
    finding = reports["fault"]["agreement"]
    assert finding.verdict == "fail"
    assert "It fails in components" in finding.message
    assert (reports["fault"].to_frame()["verdict"][2:7] == "fail").all()


def test_the_sweep_picks_windows_that_fall_with_the_flux(reports):
    assert reports["sweep"].verdict != "fail", str(reports["sweep"])
    assert reports["sweep"].best["spacing"] > 1
