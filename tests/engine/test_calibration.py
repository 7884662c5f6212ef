"""Every calibration cell, at loose rates. Each goes red by chance at most once in a million."""

import pytest

from benchmarks.calibration.cells import CELLS, QUICK
from benchmarks.calibration.harness import LOOSE, measure

pytestmark = pytest.mark.slow

WRONG = {
    "bias, Cauchy, 400 calls, at 1.0: pass",
    "agreement, 0 hits, 8000 calls: fail",
    "bias, tail(8), runs=30: fail",
    "bias, tail(8), bars, runs=30: fail",
    "bias, tail(9), runs=30: fail",
    "bias, tail(9), bars, runs=30: fail",
    "bias, wide lognormal, runs=30: fail",
    "bias, spikes, runs=1000: fail",
    "bias, spikes, runs=5000: fail",
    "bias, spikes, runs=5000: inconclusive",
    "bias, 0.1 hits, bars, runs=30, at 0.3: pass",
    "validate, tail(1), bars, runs=30: silent",
    "validate, tail(7), bars, runs=30: silent",
    "error bar, lognormal, bars, runs=100, at 1.0: fail",
    "error bar, wide lognormal, bars, runs=30, at 1.0: fail",
    "error bar, 0 hits, bars, runs=30, at 5.0: pass",
    "error bar, 0.01 hits, bars, runs=30, at 5.0: pass",
    "agreement, 0 hits, bars, runs=5: fail",
    "agreement, 0 hits, bars, runs=30: fail",
    "agreement, 0 hits, runs=30: fail",
    "agreement, 0 hits, runs=200: fail",
    "agreement, 0.1 hits, bars, runs=5: fail",
    "agreement, 0.1 hits, bars, runs=30: fail",
    "agreement, 0.1 hits, runs=30: fail",
    "agreement, 0.1 hits, runs=200: fail",
    "agreement, tail(8), bars, runs=30: fail",
    "agreement, tail(9), bars, runs=30: fail",
    "gain over, tail(9), runs=30: fail",
    "twins, 0 hits, bars, runs=30, at 9.0: pass",
    "twins, 0.01 hits, bars, runs=30, at 9.0: pass",
    "agreement, short mesh, runs=30: fail",
    "agreement, short mesh, bars, runs=30: fail",
    "agreement, mesh, runs=30: fail",
    "agreement, mesh, bars, runs=30: fail",
    "agreement, long mesh, runs=30: fail",
    "agreement, long mesh, bars, runs=30: fail",
    "bias, mesh, 8000 calls: fail",
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(cell.name, marks=pytest.mark.xfail(cell.name in WRONG, reason="", strict=True))
        for cell in QUICK
    ],
)
def test_a_cell_keeps_its_stated_rate(name, seed):
    count = measure(CELLS[name], LOOSE, seed)
    assert count.holds, count
