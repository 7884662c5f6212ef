import csv
import io
import json

import pytest

import vrcheck

CRUDE = 'case = "exp"\nmethod = "crude"\nn = 100'
KNOWN = 'erratum = { cells = ["mean"], note = "A misprint." }'


@pytest.mark.parametrize(
    ("row", "status"),
    [
        ("mean = 1.72", 0),
        ("mean = 2.72", 1),
        (f"mean = 2.72, {KNOWN}", 0),
        (f"mean = 2.72, sd = 9.9, {KNOWN}", 1),
        ("mean = 'none'", 2),
        ("seconds = 0.4", 3),
    ],
)
def test_exit_status(cli, table, row, status):
    outcome = cli("reproduce", table(CRUDE, row))
    assert outcome.status == status
    assert bool(outcome.err) == (status == 2)


def test_json_is_the_dictionary_whatever_the_function_prints(cli, table):
    code = "def f(rng, n):\n    print('noise')\n    return rng.normal(), 1.0\n"
    path = table('method = "own.py:f"\nn = 4', "mean = 0.10", code=code)
    data = json.loads(cli("reproduce", path, "--json", "--seed", 3).out)
    assert data == vrcheck.reproduce(path, seed=3).to_dict()
    assert (data["format_version"], data["cells"][0]["printed"]) == (1, "0.10")


@pytest.mark.parametrize("form", ["markdown", "csv", "latex"])
def test_each_format_prints_what_python_returns_and_writes(cli, table, tmp_path, form):
    path = table(CRUDE, "mean = 1.7200")
    text = getattr(vrcheck.reproduce(path), f"to_{form}")(tmp_path / "out")
    assert "1.7200" in text
    assert cli("reproduce", path, "--format", form).out == text
    assert (tmp_path / "out").read_text("utf-8") == text


def test_csv_has_a_line_for_each_cell_and_no_formula(cli, table):
    path = table(CRUDE, 'label = "=1+1", mean = -1.7, sd = 0.5')
    rows = list(csv.DictReader(io.StringIO(cli("reproduce", path, "--format", "csv").out)))
    assert [(row["label"], row["printed"], row["verdict"]) for row in rows] == [
        ("'=1+1", "-1.7", "inconsistent"),
        ("'=1+1", "0.5", "consistent"),
    ]


def test_two_formats_are_refused(cli):
    assert cli("reproduce", "--json", "--format", "csv").status == 2


def test_the_page_is_written_beside_the_text(cli, table, tmp_path):
    outcome = cli("reproduce", table(CRUDE, "mean = 2.72"), "--html", tmp_path / "page.html")
    assert "T, row 1, mean = 2.72" in outcome.out
    assert "Printed means against exact values" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("number", ["0", "inf", "1e-300", "1.6e308"])
def test_extreme_cells_are_judged_and_shown(table, number):
    columns = ("mean", "error", "sd", "variance", "fsd", "relative_error")
    result = vrcheck.reproduce(table(CRUDE, ", ".join(f"{c} = {number}" for c in columns)))
    assert result.verdict == "fail"
    assert number in result.to_html()
    json.dumps(result.to_dict(), allow_nan=False)
