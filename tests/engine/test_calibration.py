"""Every calibration cell, at loose rates. Each goes red by chance at most once in a million."""

import re
from operator import itemgetter
from pathlib import Path

import pytest
from scipy import stats

from benchmarks.calibration.cells import CELLS, QUICK
from benchmarks.calibration.harness import (
    EXCESS,
    FALSE_ALARM,
    LOOSE,
    POWER,
    allowed,
    design,
    measure,
)
from vrcheck.evidence import _assumptions


@pytest.mark.slow
@pytest.mark.parametrize("name", [cell.name for cell in QUICK])
def test_a_cell_keeps_its_stated_rate(name, seed):
    count = measure(CELLS[name], LOOSE, seed)
    assert count.holds, count


@pytest.mark.parametrize("rate", [0.1, 0.01, 1e-3])
def test_the_design_against_the_binomial_law(rate):
    most = allowed(trials := design(rate), rate)
    assert stats.binom.sf(most, trials, rate) <= FALSE_ALARM
    assert stats.binom.sf(most, trials, EXCESS * rate) >= POWER


def test_five_times_the_false_passes_turn_a_cell_red(seed):
    cell, rate = CELLS["bias, normal, at 0.3: pass"], 0.09
    assert not measure(cell, rate, seed, given=5 * rate).holds


def test_five_times_the_false_fails_turn_a_cell_red(seed):
    """The last look is a test of fixed size, so normal runs fail at the very rate that is given."""
    cell, rate = CELLS["bias, normal, runs=5: fail"], 0.09
    assert measure(cell, rate, seed).holds
    count = measure(cell, rate, seed, given=5 * rate)
    assert not count.holds
    assert stats.binomtest(count.wrong, count.trials, 5 * rate).pvalue > FALSE_ALARM


def test_each_assumption_names_a_cell_and_is_in_the_docs():
    page = Path("docs/method/index.md").read_text()
    for row in _assumptions.ASSUMPTIONS:
        assert row.cell in CELLS
        assert re.search(rf"\| `{row.name}` \|.*\| {re.escape(row.cell)} \|", page), row.name


@pytest.mark.slow
@pytest.mark.parametrize(
    "row", [row for row in _assumptions.ASSUMPTIONS if CELLS[row.cell] in QUICK], ids=itemgetter(0)
)
def test_an_assumptions_cell_goes_wrong_without_it(row, seed, monkeypatch):
    others = tuple(other for other in _assumptions.ASSUMPTIONS if other is not row)
    monkeypatch.setattr(_assumptions, "ASSUMPTIONS", others)
    count = measure(CELLS[row.cell], LOOSE, seed)
    assert not count.holds, count
