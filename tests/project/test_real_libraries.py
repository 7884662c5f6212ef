"""The examples on SciPy, vegas and QuantLib."""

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
