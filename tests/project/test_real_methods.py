"""The examples on SciPy's point sets and on an emcee move."""

import importlib

import pytest

pytestmark = pytest.mark.libraries


def outcomes(example):
    reports = importlib.import_module(example).reports()
    return {name: (report.verdict, *report.causes) for name, report in reports.items()}


def test_scipys_engines():
    assert outcomes("scipy_point_sets") == {
        **dict.fromkeys(["sobol", "halton", "hypercube"], ("pass",)),
        "centred": ("fail", "cell-centres"),
        "skipping": ("fail", "dropped-point"),
    }


def test_emcees_stretch_move():
    found = outcomes("emcee_move")
    assert found == {"stretch": ("pass",), "without_factor": ("fail", "wrong-acceptance")}
