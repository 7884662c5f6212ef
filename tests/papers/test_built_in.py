"""The built-in sources. One test module runs them all, once."""

import json
import math
import re
from pathlib import Path

import pytest

import vrcheck
from vrcheck.base._paths import reference_cases

TABLES = reference_cases() / "tables"
SPREADS = ("error", "sd", "fsd")

FLAGGED = {
    *(("Table 1", row, column) for row in (1, 2, 3) for column in SPREADS),
    *(("Table 3", row, "mean") for row in (1, 3)),
    *(("Table 3", row, "fsd") for row in (3, 5)),
    ("Table 4", 5, "fsd"),
    *(("Table 5", row, column) for row in range(1, 8) for column in ("mean", *SPREADS)),
    ("McGrath-Irving", 2, "value"),
    ("Table I", 1, "sd"),
    ("Table II", 1, "relative_error"),
    ("Bridge", 4, "variance"),
    ("Bridge", 4, "gain"),
    ("Gaussian proposal", 4, "variance"),
}
# About 7.5 runs in 10,000 are as high, against a level of 4.2: another stream could flag it.
BORDERLINE = {("Table 3", 6, "mean")}


def having(verdict, result):
    return {(cell.table, cell.row, cell.column) for cell in result.cells if cell.verdict == verdict}


@pytest.mark.slow
def test_every_source_is_reproduced_and_its_errors_are_found():
    # One test, so that the tables are run once however the tests are spread over workers.
    result = vrcheck.reproduce()
    assert result.verdict == "pass"
    assert {cell.paper for cell in result.cells} == {path.stem for path in TABLES.iterdir()}
    assert having("inconsistent", result) - BORDERLINE == FLAGGED
    assert having("not determinable", result) == {
        (table, row, column)
        for table in ("Table I", "Table II")
        for row in (3, 4, 5)
        for column in ("mean", "sd")
    }
    unjudged = [cell for cell in result.cells if cell.verdict == "not judged"]
    assert {cell.column for cell in unjudged if cell.printed} == {"seconds"}
    assert [cell.verdict for cell in result.suspected] == ["consistent"] * 6
    for cell in result.cells:
        if cell.column in ("mean", "sd", "error"):
            assert math.isfinite(cell.rerun + cell.exact), cell
    json.dumps(result.to_dict(), allow_nan=False)
    plots = [f"Exercise {k} {column}" for k in (1, 2) for column in ("mean", "variance")]
    assert list(result.figures()) == ["means", "sds", *plots]


def edited(tmp_path, name, pattern, replacement):
    text, count = re.subn(pattern, replacement, (TABLES / f"{name}.toml").read_text("utf-8"))
    assert count
    (tmp_path / f"{name}.toml").write_text(text, "utf-8")
    return tmp_path / f"{name}.toml"


@pytest.mark.parametrize(
    ("name", "table", "old", "new", "cell"),
    [
        ("ragheb", "Table 2", "1.772332", "1.972332", (3, "mean")),
        ("ragheb", "Table 7", "1.717516", "1.714516", (1, "mean")),
        ("ragheb", "Table 6", "0.065540", "0.035540", (3, "sd")),
        ("ragheb", "Table 6", "0.006554", "0.006654", (3, "error")),
        ("ragheb", "Die", "2.917", "2.915", (1, "variance")),
        ("antithetic-in-r", "exp(-x)", "0.63408", "0.65408", (6, "mean")),
    ],
)
def test_changing_one_number_flips_that_cell_alone(tmp_path, name, table, old, new, cell):
    result = vrcheck.reproduce(edited(tmp_path, name, old, new), tables=table)
    assert result.verdict == "fail"
    assert having("inconsistent", result) == {(table, *cell)}


@pytest.mark.slow
def test_a_wrong_mean_or_variance_of_a_level_is_flagged(tmp_path):
    wrong = edited(
        tmp_path, "multilevel-test", "0.0071699, variance = 0.2736", "0.0121699, variance = 0.2836"
    )
    cells = {("Euler levels", 4, column) for column in ("mean", "variance")}
    assert having("inconsistent", vrcheck.reproduce(wrong)) == cells


def test_the_flags_do_not_come_from_the_errata(tmp_path):
    bare = edited(tmp_path, "ragheb", r"erratum\.\w+ = .*", "")
    result = vrcheck.reproduce(bare, tables="Table 4")
    assert (result.verdict, having("inconsistent", result)) == ("fail", {("Table 4", 5, "fsd")})


def test_the_seed_changes_the_reruns_and_no_verdict():
    first, again, other = (vrcheck.reproduce("ragheb", tables="Table 3", seed=s) for s in (0, 0, 7))
    assert first.to_dict() == again.to_dict()
    for one, two in zip(first.cells, other.cells, strict=True):
        assert one.rerun != two.rerun
        assert (one.verdict, one.evidence) == (two.verdict, two.evidence)


def test_the_example_runs(cli):
    outcome = cli("reproduce", Path(__file__).parents[2] / "examples/table/table.toml")
    assert outcome.status == 0
    assert "Known erratum (error)" in outcome.out


def test_the_help_names_every_built_in_paper(cli):
    text = "".join(cli("reproduce", "--help").out.split())
    assert all(path.stem in text for path in TABLES.iterdir())
