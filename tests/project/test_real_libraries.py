"""The examples on real libraries."""

import importlib

import pytest

pytestmark = pytest.mark.libraries


def reports(example):
    return importlib.import_module(example).reports()


def test_scipy():
    found = reports("scipy_qmc")
    assert [report.verdict for report in found.values()] == ["pass", "fail", "pass"]
    assert found["hypercube"].causes[0] == "dependent-draws"


def test_vegas():
    found = reports("vegas_peak")
    assert found["warmed_up"]
    for name in "unbiased", "error_bar", "coverage":
        assert found["adapting"][name].verdict == "fail"


def test_quantlib():
    found = reports("quantlib_options")
    assert all(found.values())
    assert found["european"]["variance_reduction"].value == pytest.approx(1.97, rel=0.5)
    assert found["asian"]["variance_reduction"].value == pytest.approx(580, rel=0.5)


def test_emcee():
    found = reports("emcee_chain")
    assert found["posterior_mean"]
    assert found["as_if_independent"]["error_bar"].verdict == "fail"


def test_mitsuba():
    found = reports("mitsuba_cornell")
    assert found["integrators"]
    assert found["bounces"]["agreement"].verdict == "fail"
    assert found["bounces"]["agreement"].value < 0
    assert "map" in found["bounces"].figures()


def test_a_snapshot_of_quantlib():
    found = reports("quantlib_snapshot").values()
    assert [holds for holds, _ in found] == [True, False, False, False]
    assert [report.causes[:1] for _, report in found] == [
        (),
        (),
        ("changed-scores",),
        ("changed-spread",),
    ]
    assert [bool(report) for _, report in found] == [True, True, False, False]
