"""The reader checks what it guesses against the data."""

import bz2
import io
import json
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from scipy.special import ndtri

from tests.subjects.files.reading import runs, scores, table
from vrcheck import InputError
from vrcheck.subjects.files._design import Condition, Design
from vrcheck.subjects.files._open import read_bytes
from vrcheck.subjects.files._study_rows import read_runs

Z = ndtri((np.arange(30) * 7 % 30 + 0.5) / 30)  # as normal draws, with no seed
VALUES, ERRORS = (3 + 0.02 * Z).round(5), (0.02 + 0.001 * Z[::-1]).round(5)


def rows(form, values=VALUES):
    cells = enumerate(zip(values, ERRORS, strict=True), 1)
    return "".join(form.format(i=i, v=v, e=e, w=VALUES[-i], d=v - 3) + "\n" for i, (v, e) in cells)


CSV = "estimate,se\n" + rows("{v},{e}")
TRAILER = "Done after 30 runs on 4 cores\n\n99.5% of the time in the kernel\n"
READ = {
    "row names under a header with spaces": "Estimate Std. Error z value\n"
    + rows("{i} {v} {e} 9.5"),
    "a parameter called mean": "mean,value_at_risk,value_at_risk_se\n" + rows("0.5,{v},{e}"),
    "an error by its suffix": "flux,flux_err\n" + rows("{v},{e}"),
    "two header rows and an index name": ",x,x\n,mean,sem\nbatch,,\n" + rows("{i},{v},{e}"),
    "a parameter that is 0": "mean,price,price_se\n" + rows("0,{v},{e}"),
    "a parameter that is swept": "mean,price,price_se\n" + rows("{i}.5,{v},{e}"),
    "two header rows after reset_index": ",b,x,x,x\n,,mean,sem,count\n" + rows("{i},{i},{v},{e},9"),
    "a frame as pandas prints it": "  x\n  mean  sem\nbatch\n" + rows("{i} {v} {e}"),
    "a closing table with bars": rows("{v} {e}") + "Loop ended well\nPair | 0.1 | 0.2 | 80.1\n",
    "a name for every fit": "model,estimate,se\n" + rows("fit{i},{v},{e}"),
    "a banner": f"{'*' * 12}\n* pricer *\n{'*' * 12}\n" + rows("{v} {e}"),
    "a banner and a header": f"{'*' * 40}\nmean se\n" + rows("{v} {e}"),
    "a long trailer": "step mean se\n" + rows("{i} {v} {e}") + TRAILER + "Timer is up now\n" * 50,
    "a row of units": CSV.replace("\n", "\n-,-\n", 1),
    "errors in brackets": rows("{v} ({e})"),
    "Grace": '@ title "a"\n@TYPE xy\n@ s0 legend "mean"\n@ s1 legend "se"\n'
    + rows("0.{i} {v} {e}"),
}


@pytest.mark.parametrize("form", READ)
def test_the_right_columns_are_read(form):
    found = runs(READ[form])
    assert (found.estimates.tolist(), found.stderrs.tolist()) == (list(VALUES), list(ERRORS))


@pytest.mark.parametrize(
    "form", ["{i:3d}-{v:.5f} {e}", "{i:3d}-{v:.5E} {e}", "({v}),{e}", "{v}-;{e}", '"$({v})",{e}']
)
def test_signs_that_touch_or_are_an_accountants(form):
    assert runs(rows(form)).estimates.tolist() == list(-VALUES)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (rows("{v} {w}"), "looks like a second estimate"),
        (rows("{v} 0.9{i}"), "the estimates have an SD of 0.0196"),
        ("estimate,error\n" + rows("{v},{d}"), "has negative numbers"),
        ("mean,error\n" + rows("{v},{d}").replace("-", ""), "distance of each estimate"),
        ("estimate,x\n" + rows("{i},{v}"), "'estimate' counts the rows"),
        (rows("{i}.5 {v}"), "column 1 moves in even steps"),
        ("mean,price,se\n" + rows("0,{v},{e}"), "column 'mean' or column 'price'"),
        ("mean,y\n" + rows("0.5,{v}"), "column 'mean' or column 'y'"),
        ("mean,price,price_se\n" + rows("{w},{v},{e}"), "column 'mean' or column 'price'"),
        (rows("{v}{w} {e}"), "numbers that touch"),
        (rows("{v} {w} {v}"), "--wrapped"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_guess_that_the_data_speak_against_is_a_question_with_the_first_rows(content, expected):
    with pytest.raises(InputError, match=f"(?s){expected}.*first rows were read as"):
        runs(content)


def test_bzip2_at_any_level(tmp_path):
    (tmp_path / "runs").write_bytes(bz2.compress(CSV.encode(), 3))
    assert read_bytes(str(tmp_path / "runs"))[0] == CSV.encode()


def test_a_clearly_named_column_is_believed():
    assert runs("estimate,se\n" + rows("{v},{w}")).stderrs.mean() > 2
    assert runs("estimate,se\n" + rows("2.5,{e}")).estimates.tolist() == [2.5] * 30


@pytest.mark.parametrize(
    ("form", "found"), [("{d},{v},{v}1", True), ("{d},{v},{e}", False), ("0,{v},1{i:.0e}", False)]
)
def test_low_and_high_are_an_interval_if_they_hold_the_estimate_and_move_with_it(form, found):
    assert (runs("low,price,high\n" + rows(form)).ends is not None) == found


def test_a_row_of_group_names_is_not_taken_for_the_header_of_intervals():
    assert runs("Details,Values,\njob,lower,upper\n" + rows("a,{d},{v}")).ends.shape == (30, 2)


def test_labels_that_are_one_number_or_may_be_two_are_pointed_out():
    content = "n;estimate\n" + rows("1,000;{v}") + rows("10;{v}") + rows("10.0;{v}")
    notes = read_runs(table(content), design=Design(by=["n"])).notes
    assert "'10' and '10.0' look alike" in " ".join(notes)
    with pytest.raises(InputError, match="decimals or thousands"):
        read_runs(table(content), design=Design(where=[Condition.parse("n>5")]))


def test_wrapped_numbers_are_all_read():
    lines = (" ".join(map(str, VALUES[i : i + 7])) for i in range(0, 30, 7))
    assert runs("\n".join(lines), wrapped=True).estimates.tolist() == list(VALUES)


def test_the_user_can_end_the_table():
    content = CSV + "1,2,3\nmore,4,5,6\n7\n"
    with pytest.raises(InputError, match="--last-line 31"):
        runs(content)
    assert len(runs(content, last_line=31)) == 30


def test_a_label_that_recurs_is_a_group_and_no_total():
    content = "kind,estimate\n" + rows("plain,{v}") + rows("median,{v}")
    assert len(read_runs(table(content), design=Design(by=["kind"]))) == 60


@pytest.mark.parametrize("name", ["log_importance_weight", "logwt", "LogW", "ln_w", "weights_log"])
def test_names_of_logarithms(name):
    assert scores(f"{name}\n" + rows("-{v}")).log


@pytest.mark.parametrize("name", ["weight", "log10_weight"])
def test_weights_that_may_be_logarithms_are_a_question(name):
    with pytest.raises(InputError, match="--no-log"):
        scores(f"{name}\n" + rows("-{v}"))


def test_a_dash_below_a_lone_name_may_be_a_unit():
    with pytest.raises(InputError, match="If that line holds units"):
        scores("score\n-\n" + rows("{v}"))


@pytest.mark.parametrize("row", [0, 17, 29])
@pytest.mark.parametrize("columns", [["estimate"], ["estimate", "se"]])
@pytest.mark.parametrize("suffix", ["csv", "txt", "xlsx"])
def test_a_run_that_is_all_nan_never_passes(cli, tmp_path, row, columns, suffix):
    frame = pd.DataFrame({"estimate": VALUES, "se": ERRORS})[columns]
    write = partial(frame.to_csv, sep=" " if suffix == "txt" else ",")
    write = partial(frame.to_excel, engine="openpyxl") if suffix == "xlsx" else write
    path = tmp_path / f"runs.{suffix}"
    write(path, index=False)
    assert cli("runs", path, "--truth", 3, "--runs", 30).status == 0
    frame.iloc[row] = np.nan
    write(path, index=False)
    status, out, err = cli("runs", path, "--truth", 3, "--runs", 29)
    assert status in (2, 3)
    assert f"line {row + 2}" in out + err


def test_an_empty_row_between_numbered_runs_is_a_spacer_unless_a_number_is_missing():
    content = "run,estimate\n" + rows("{i},{v}")
    for text, doubts in (
        (content.replace("\n9,", "\n,\n9,"), 0),
        (content.replace(f"9,{VALUES[8]}", ","), 1),
    ):
        found = table(text)
        read_runs(found)
        assert len(found.doubts) == doubts


def test_formulas_that_a_script_stored_as_zero_are_refused():
    book, saved, changed = Workbook(), io.BytesIO(), io.BytesIO()
    for row in [["estimate", "se"], *([f"={v}+0", e] for v, e in zip(VALUES, ERRORS, strict=True))]:
        book.active.append(row)
    book.calculation.fullCalcOnLoad = True
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for empty in (b"<v/>", b"<v />", b"<v></v>"):
                part = part.replace(empty, b"<v>0</v>")
            new.writestr(name, part)
    with pytest.raises(InputError, match="never calculated"):
        runs(changed.getvalue())


def test_a_legacy_code_page_is_named_and_can_be_given():
    content = "".join(json.dumps({"name": "表", "mean": v}, ensure_ascii=False) for v in VALUES)
    with pytest.raises(InputError, match=r"not UTF-8.*--encoding"):
        runs(content.encode("cp932"))
    assert len(runs(content.encode("cp932"), encoding="cp932")) == 30
    assert "Windows-1252" in runs(content.replace("表", "é").encode("cp1252")).notes[-1]


@pytest.mark.parametrize(
    "header",
    [
        "estimate,error (%)",
        "estimate,error %",
        "mean,stderr_pct",
        "mean (s),stderr (ms)",
        "mean,stderr\ns,ms",
        "energy [MeV],energy_err [meV]",
    ],
)
def test_an_error_in_another_unit_is_asked_about(header):
    content = f"{header}\n" + rows("{v},{e}")
    with pytest.raises(InputError, match=r"--stderr 2.*--no-stderr"):
        runs(content)
    assert "taken as absolute" in " ".join(runs(content, (), ["2"]).notes)


@pytest.mark.parametrize("header", ["mean (%),se (%)", "mean (s),stderr", "mean,se(mean)"])
def test_an_error_in_the_same_unit_is_read(header):
    assert runs(f"{header}\n" + rows("{v},{e}")).stderrs.tolist() == ERRORS.tolist()
