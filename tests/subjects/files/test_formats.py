import gzip
import io
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.subjects.files.reading import ERRORS, VALUES, assert_runs, rows, runs, scores
from vrcheck import InputError
from vrcheck.subjects.files import _binary as _sheets
from vrcheck.subjects.files import _json_records as _json
from vrcheck.subjects.files import _open, _table

FRAME = pd.DataFrame({"stderr": ERRORS, "estimate": VALUES})
LINES = rows('{{"run": {i}, "estimate": {v}, "stderr": {e}}}')
SHEET = [["stderr", "estimate"], *map(list, zip(ERRORS, VALUES, strict=True))]


def saved(write, *arguments, **keywords):
    buffer = io.BytesIO()
    write(buffer, *arguments, **keywords)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    return saved(book.save)


FORMS = {
    "json lines": LINES,
    "json lines with comments": "// runs\n" + LINES.replace("}\n", ",},\n\n"),
    "json lines with a title": "My runs, 3 May\n" + LINES,
    "json lines of lists": rows("[{v}, {e}]"),
    "json lines from R": rows('{{"mean": [{v}], "se": ["{e}"]}}'),
    "json lines, nested": rows('{{"seed": {i}, "result": {{"value": {v}, "stderr": {e}}}}}'),
    "json, wrapped": f'{{"n": 10, "runs": {FRAME.to_json(orient="records")}}}',
    "json, lists": f'{{"n": 10, "value": {VALUES}, "se": {ERRORS}}}',
    **{
        f"json, {orient}": FRAME.to_json(orient=orient, indent=1)
        for orient in ("records", "columns", "index", "split", "table")
    },
    "npy": saved(np.save, np.column_stack([VALUES, ERRORS])),
    "npy, by column, big-endian": saved(np.save, np.array([VALUES, ERRORS], ">f8").T),
    "npy, records": saved(np.save, FRAME.to_records()),
    "npz": saved(np.savez_compressed, se=ERRORS, mean=VALUES, n=1000),
    "xlsx from pandas": saved(FRAME.to_excel, engine="openpyxl"),
    "xlsx with a margin": workbook(a=[["Title"], [], *([None, *row] for row in SHEET)]),
    "xlsx with notes": workbook(notes=[["Made on"], ["year", 2026]], data=SHEET, empty=[]),
    "xlsx of text": workbook(a=[[str(cell).replace(".", ",") for cell in row] for row in SHEET]),
    "xlsx with a total": workbook(a=[*SHEET, [], ["Total", "=SUM(B2:B13)"]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_runs(form):
    assert_runs(runs(FORMS[form]))


@pytest.mark.parametrize("shape", [(12,), (12, 1), (1, 12)])
def test_a_vector_of_scores_may_lie_either_way(shape):
    assert scores(saved(np.save, np.reshape(VALUES, shape))).scores.tolist() == VALUES


def test_a_json_list_of_scores_is_read():
    assert scores(str(VALUES)).scores.tolist() == VALUES


REFUSED = {
    "line 5: column 'estimate' is empty": LINES.replace("1.69", "null"),
    "line 5: column 'estimate' holds True": LINES.replace("1.69", "true"),
    "line 5: it has no column 'stderr'": LINES.replace(', "stderr": 0.0151', ""),
    "line 5: it is not JSON": LINES.replace("1.69", "1..69"),
    "line 12: it is not JSON.*cut off": LINES[:-5],
    "record 3: column 'se' is empty": '{"value": [1.5, 2.5, 3.5], "se": [0.5, 0.5]}',
    "nested too deeply": "[" * 100_000,
    "never unpickles": saved(np.save, np.array([1.5, None])),
    "is a pickle": pickle.dumps(VALUES),
    "is cut off": saved(np.save, VALUES)[:-4],
    "goes on after its first array": saved(np.save, VALUES) * 2,
    "damaged .npy": saved(np.save, VALUES)[:30],
    r"shape \(2, 2, 3\)": saved(np.save, np.reshape(VALUES, (2, 2, 3))),
    r"row 1: column 'value' holds '\(1\+2j\)'": saved(np.savez, value=[1 + 2j, 3]),
    "have 12 and 2 rows": saved(np.savez, value=VALUES, se=[1.5, 2.5]),
    "sheets 'a', 'b'. Choose one with --sheet": workbook(a=SHEET, b=SHEET),
    "line 14: column 'estimate' holds '=B2'": workbook(a=[*SHEET, ["=A2", "=B2"], SHEET[1]]),
    "line 14: column 'estimate' holds '2026-": workbook(a=[*SHEET, [1, pd.Timestamp(2026, 1, 7)]]),
    "damaged or cut off": workbook(a=SHEET)[:-100],
    "old .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
}


@pytest.mark.parametrize("expected", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_cause(expected):
    with pytest.raises(InputError, match=expected):
        runs(REFUSED[expected])


def test_json_keeps_its_line_numbers_across_blocks(monkeypatch):
    monkeypatch.setattr(_json, "_BLOCK", 100)
    content = LINES + "\n" + LINES * 3 + LINES.replace("1.69", "-nan")
    found = runs(content)
    assert len(found.estimates) == 60
    assert "nan, in line 54," in found.notes[1]


def test_a_line_of_settings_above_json_lines_can_be_skipped():
    content = '{"n": 1000}\n' + LINES
    with pytest.raises(InputError, match=r"line 1: .*--skip"):
        runs(content)
    assert_runs(runs(content, skip=1))


def test_a_sheet_is_chosen_by_name_or_number():
    content = workbook(first=SHEET[:5], Second=SHEET)
    assert_runs(runs(content, sheet="second"))
    assert_runs(runs(content, sheet="2"))
    with pytest.raises(InputError, match="Did you mean 'first'"):
        runs(content, sheet="frist")


def test_parquet_is_read_and_a_null_is_reported():
    pytest.importorskip("pyarrow")
    assert_runs(runs(saved(FRAME.set_axis(range(24, 0, -2)).to_parquet, index=True)))
    with pytest.raises(InputError, match="row 5: column 'estimate' is empty"):
        runs(saved(FRAME.replace(1.69, np.nan).to_parquet))
    with pytest.raises(InputError, match="damaged Parquet"):
        runs(saved(FRAME.to_parquet)[:-9])


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"vrcheck\[parquet\]"):
        runs(b"PAR1\x15")


def test_a_packed_file_is_unpacked_up_to_the_limit(tmp_path, monkeypatch):
    path = tmp_path / "runs.gz"
    path.write_bytes(gzip.compress(LINES.encode()))
    assert_runs(runs(_open.read_bytes(str(path))[0]))
    for limit in (len(LINES) - 1, 10):
        monkeypatch.setattr(_open, "MAX_BYTES", limit)
        with pytest.raises(InputError, match="more than the limit"):
            _open.read_bytes(str(path))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(_sheets, "MAX_UNPACKED", 2**20)
    buffer = io.BytesIO(workbook(a=SHEET))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        runs(buffer.getvalue())


@pytest.mark.parametrize("content", [rows("{v},{e}"), FORMS["npy"]], ids=["csv", "npy"])
def test_too_many_numbers_are_refused(content, monkeypatch):
    monkeypatch.setattr(_table, "MAX_NUMBERS", 20)
    with pytest.raises(InputError, match="more than 20 numbers"):
        runs(content)
