import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.subjects.files.reading import ERRORS, VALUES, assert_runs, rows, runs, scores, table
from vrcheck import InputError, VrcheckError
from vrcheck.subjects.files import _delimited

HEADER = "run,estimate,stderr\n"
BODY = rows("{i},{v},{e}")
CSV = HEADER + BODY
SPACED = rows("{v} {e}")
LINE = rows("{v}")


def commas(text):
    return text.replace(".", ",")


RUNS = {
    "csv": CSV,
    "no header": rows("{v},{e}"),
    "no header, an index": BODY,
    "no header, seeds and n": rows("{seed} 1000 {v} {e}"),
    "capitals": "RUN , Mean , Std. Error\n" + rows("{i} , {v} , {e}"),
    "units in names": "Value (USD),stdErr [USD]\n" + rows("{v},{e}"),
    "other order": "se\tnote\tvalue\n" + rows("{e}\ta b\t{v}"),
    "an unusual name": "run,pi,se,seconds\n" + rows("{i},{v},{e},0.5"),
    "windows": CSV.replace("\n", "\r\n"),
    "windows, twice": CSV.replace("\n", "\r\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "utf-16 with tabs": CSV.replace(",", "\t").encode("utf-16"),
    "code page": ("Größe;estimate;se\n" + commas(rows("é;{v};{e}"))).encode("cp1252"),
    "write.csv": '"","estimate","se"\n' + rows('"{i}",{v},{e}'),
    "write.csv2": '"";"estimate";"se"\n' + commas(rows('"{i}";{v};{e}')),
    "write.table": '"estimate" "se"\n' + rows('"{i}" {v} {e}'),
    "write.table, bare": "estimate\tse\n" + rows("{i}\t{v}\t{e}"),
    "write.table, sorted": "estimate se\n" + rows("{seed} {v} {e}"),
    "write.table, sorted with commas": '"estimate","se"\n' + rows("{seed},{v},{e}"),
    "write.table, sorted with tabs": "mean\tstderr\n" + rows("{seed}\t{v}\t{e}"),
    "write.table, matrix": '"V1" "V2"\n' + rows('"{i}" {v} {e}'),
    "printed by R": rows("[1] {v} {e}"),
    "pandas": ",estimate,stderr\n" + BODY,
    "pandas, twice": ",Unnamed: 0,x,stderr\n" + rows("{i},{seed},{v},{e}"),
    "pandas, no names": ",0,1\n" + BODY,
    "pandas, no names or index": "0,1\n" + rows("{v},{e}"),
    "savetxt": "# stderr estimate\n" + rows("{e:.18e} {v:.18e}"),
    "savetxt with commas": "# my runs\n# se,mean\n# n = 10\n" + rows("{e},{v}"),
    "columns in a comment": "% columns: se, value\n" + rows("{e} {v}"),
    "a comment as title": "# my runs\n" + SPACED,
    "fortran": "   RUN   ESTIMATE   STD ERROR\n"
    + rows("{i:6d}{v:16.6E}{e:16.6E}").replace("E", "D"),
    "plus or minus": rows("{v} +/- {e}"),
    "plus-minus sign": rows("{v}±{e}"),
    "tabs that align": "run\testimate\tse\n" + rows("{i}\t\t{v}\t{e}"),
    "tabs and spaces": rows("{i}\t{v} {e}"),
    "comma and tab": "estimate,\tse\n" + rows("{v},\t{e}"),
    "decimal commas and spaces": commas(SPACED),
    "decimal commas, no header": commas(rows("{v};{e}")),
    "decimal commas in quotes": "estimate,se\n" + commas(rows('"{v}","{e}"')),
    "thousands": "estimate,se\n" + rows('"{v:,}",{e}'),
    "thousands points": "mean;se\n" + commas(rows("{v:_};{e}")).replace("_", "."),
    "thousands spaces": "mean;se\n" + commas(rows("{v:_};{e}")).replace("_", "\xa0"),
    "typography": CSV.replace("-", "−").replace("1.69", "１．６９"),
    "sep line": "sep=:\n" + CSV.replace(",", ":"),
    "title and details": "Results, 3 May; v2\nSeed,42\nn = 1000\n\n" + CSV,
    "padded title": "Estimates,,\n,,\n" + CSV + ",,\n,,\n",
    "title, no header": "Monte Carlo results\n" + rows("{i} {v} {e}"),
    "title of as many words": "Estimate of pi\nn = 1000\n" + rows("{i} {v} {e}"),
    "title of unknown words": "Bridge network\n" + SPACED,
    "title set apart": "Bridge, antithetic\n\n" + rows("{v},{e}"),
    "labels in rows": rows("se = {e} mean = {v}"),
    "labels without spaces": rows("seed={seed} stderr={e} estimate={v}"),
    "a matrix printed by R": "  [,1] [,2]\n" + rows("[{i},] {v} {e}"),
    "group names and units": ",Result,Result\n" + HEADER + ",USD,USD\n" + BODY,
    "empty rows and comments": CSV.replace("\n4,", "\n\n  \n,,\n# restart\n4,"),
    "comments at line ends": rows("{v} {e} # run {i}"),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter, not in the header": HEADER + BODY.replace("\n", ",\n"),
    "a rare remark": "estimate,se,note\n" + rows("{v},{e}").replace("0.02\n", "0.02,slow\n"),
    "joined files": "# job\n" + CSV.replace("\n7,", "\n# job\n\ufeff" + HEADER + "7,"),
    "line breaks in cells": "note,estimate,se\n" + rows('"a,\n""b""",{v},{e}'),
    "markdown": "```\n| mean | se |\n|---|---|\n" + rows("| {v} | {e} |") + "```\n",
    "a mean at the foot": CSV + "\nMean,144.5,0.03\nStd. dev.,495.1,0.07\n",
    "a total at the foot": "job,value,se\n" + rows("a{i},{v},{e}") + "Total,1734,0.4\n",
    "words at the foot": SPACED + "Finished in 3.2 s\n",
}


@pytest.mark.parametrize("form", RUNS)
def test_every_form_gives_the_same_runs(form):
    assert_runs(runs(RUNS[form]))


@pytest.mark.parametrize(
    "content",
    [
        LINE,
        "x\n" + LINE,
        "Importance weight\n" + LINE,
        "My run, again\n\nscore\n" + LINE,
        "n = 12\n" + LINE,
        "weight\n" + commas(LINE),
        commas(LINE),
        '"x"\n' + rows('"{i}" {v}'),
        ",0\n" + rows("{i},{v}"),
        rows("{i},{v}"),
        "x,Weight\n" + rows("{e},{v}"),
        "sample,f\n" + rows("{i},{v}"),
        "score,\n" + rows("{v},"),
        LINE + "mean: 144.5\n",
    ],
)
def test_every_form_gives_the_same_scores(content):
    assert scores(content).scores.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CSV.replace("1.69", ""), "line 6: column 'estimate' is empty"),
        (CSV.replace("1.7231", "NA"), "line 2: column 'estimate' holds 'NA'"),
        (CSV.replace("0.0154", "#DIV/0!"), "line 13: column 'stderr' holds '#DIV/0!'"),
        (CSV.replace("1.69", "1_69"), "line 6.*'1_69'"),
        (CSV.replace("1.69", "10²"), "line 6.*'10²'"),
        (CSV.replace("1.69", "1,69"), "line 6.* 4 cell"),
        (CSV.replace("1.69", '"1,69"'), "line 6.*decimal point"),
        (CSV.replace("1.69", '"1.69'), "line 6: a quotation mark"),
        (CSV.replace("5,1.69,", "5,"), "line 6.* 2 cell"),
        (CSV.replace("\n7,", "\nsubtotal,9,1\n7,"), "line 8.*may be a total"),
        (CSV + "Snitt,144.5,0.03\n", "line 14.*may be a total"),
        (CSV + ",144.5,0.03\n", "line 14.*may be a total"),
        (CSV + "13,1.7", "line 14: the file is cut off"),
        (rows("{v:.6f} {e:.6f}")[:-4], "line 12.*cut off in '0.015'"),
        (HEADER + rows("{v},{e}"), "line 2.* 2 cell"),
        ("estimate,stderr\n" + commas(rows("{v},{e}")), "line 2.* 4 cell"),
        (SPACED.replace("1.7231", "******"), r"line 1: column 1 holds '\*\*"),
        (SPACED.replace("1.7231 0.015", "NA NA"), "line 1: column 1 holds 'NA'"),
        (SPACED + "NA NA\n", "line 13: column 1 holds 'NA'"),
        (SPACED.replace("1.69", "#N/A"), "line 5: column 1 holds '#N/A'"),
        ("#N/A\n" + LINE, "line 1: column 1 holds '#N/A'"),
        ("about 1.5\n" + LINE, "line 1.*damaged row"),
        ("value\noops\n" + LINE, "line 2.*'oops'"),
        ("value\n" + LINE.replace("1.69", '""'), "line 6.*is empty"),
        ("0\n" + LINE, "--no-header or --header"),
        ("1,5\n2,25\n1,75\n", "one number or two"),
        ('value\n"1,718"\n"1,720"\n', "'1,718' may be 1718 or 1.718"),
        ("value;se\n1.718;0,5\n1.720;0,5\n", "'1.718' may be 1.718 or 1718"),
        ("mean,value\n" + rows("{v},{e}"), "column 'mean' or column 'value'"),
        ("a,b\n" + rows("{v},{e}"), "column 'a' or column 'b'"),
        ("value,error,exact\n" + rows("{v},{e},1.7"), "--no-stderr"),
        ("Final estimate\n" + SPACED, "--estimate"),
        (rows("{seed} {v}"), "--estimate"),
        (rows("{e} {e} {v}"), "--estimate"),
        ("run,stderr\n" + rows("{i},{e}"), "no column of estimates"),
        (HEADER, "no rows of numbers"),
        (" \n", "is empty"),
        ("1.5 " * 30_000, "one score, to a line"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_what_is_damaged_or_ambiguous_is_refused_with_its_cause(content, expected):
    with pytest.raises(InputError, match=expected):
        runs(content)


@pytest.mark.parametrize(
    ("content", "hints", "expected"),
    [
        ("1,5\n2,25\n1,75\n", {"decimal": ","}, [1.5, 2.25, 1.75]),
        ("1,5\n2,25\n1,75\n", {"delimiter": ","}, [5, 25, 75]),
        ('w\n"1,718"\n"1,720"\n', {"decimal": "."}, [1718, 1720]),
        ("0\n1.5\n2.5\n", {"header": True}, [1.5, 2.5]),
        ("0\n1.5\n2.5\n", {"header": False}, [0, 1.5, 2.5]),
        ("7\n8\n1.5\n2.5\n", {"skip": 2}, [1.5, 2.5]),
    ],
)
def test_an_option_settles_a_doubt(content, hints, expected):
    found = table(content, **hints)
    assert found.read([len(found.columns) - 1])[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CSV, "Read 12 rows: estimates from column 'estimate', errors from column 'stderr'."),
        (BODY, "estimates from column 2, errors from column 3"),
        (CSV.replace("1.69", "NaN"), "nan, in line 6, column 'estimate'"),
        (CSV + "mean,1,2\n", "Line 14, below the data, was left out: 'mean,1,2'"),
        (CSV.replace("\n4,", "\n#4,"), "comment line at line 5"),
        ("value\n\n" + LINE, "empty row at line 2"),
        (LINE.replace("1.69", "\n"), "2 empty rows were left out, the first at line 5"),
        ("mean,sd\n" + rows("{v},{e}"), "If column 'sd' holds standard errors"),
        ("n,mean\n" + rows("{seed},{v}"), "differ in column 'n'"),
        (LINE + f"{sum(VALUES)}\n", "the sum of the others"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_notes_say_what_was_used_and_what_was_left_out(content, expected):
    assert expected in " ".join(runs(content).notes)


def test_columns_are_chosen_by_name_or_number_and_errors_follow_their_names():
    content = "price,delta,delta_se,price_se\n" + rows("{v},{e},7,{e}")
    assert_runs(runs(content, ["PRICE"]))
    assert_runs(runs(content, ["1"], ["4"]))
    both = runs(content, ["price,delta"])
    assert both.estimates.T.tolist() == [VALUES, ERRORS]
    assert both.stderrs.T.tolist() == [ERRORS, [7] * 12]
    with pytest.raises(InputError, match="Did you mean 'price'"):
        runs(content, ["prise"])


def test_a_name_says_that_scores_are_logarithms():
    assert scores("log_weight\n" + LINE).log
    assert not scores("weight\n" + LINE).log


def test_fortran_exponents_of_three_digits_are_read():
    assert scores("0.5-100\n1.0D+00\n-.25+101\n").scores.tolist() == [0.5e-100, 1, -0.25e101]


@pytest.mark.slow
def test_a_rare_score_far_down_sets_the_decimal_mark():
    assert scores("w\n" + "0\n" * 2000 + "0,25\n0\n").scores.sum() == 0.25


def test_blocks_lose_no_row_and_no_line_number(monkeypatch, seed):
    monkeypatch.setattr(_delimited, "_BLOCK", 50)
    values = np.random.default_rng(seed).normal(size=1500)
    lines = [f'"a\nb",{x}' if i % 7 == 0 else f"c,{x}" for i, x in enumerate(values)]
    content = "note,score\n" + "\n".join(lines) + "\n"
    np.testing.assert_array_equal(scores(content).scores, values)
    bad = content.count("\n") + 1
    with pytest.raises(InputError, match=f"line {bad:,}:"):
        scores(content + "c,x\nc,1\n")


@settings(deadline=None, max_examples=50)
@given(
    st.lists(st.floats(allow_nan=False), min_size=1, max_size=20),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_floats_are_read_exactly(values, marks, encoding):
    lines = [f"{i}{marks[0]}{x:.17e}".replace(".", marks[1]) for i, x in enumerate(values)]
    content = "\n".join([f"run{marks[0]}score", *lines, ""]).encode(encoding)
    assert scores(content).scores.tolist() == values


PIECES = [*'\n\n\n,,; \t"#-.[]{}:', "0", "1", "2.5", "1e400", "nan", "NA", "mean", "se", '"value"']


@settings(deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from([None, True, False]))
def test_any_text_is_read_or_refused_but_never_crashes(pieces, header):
    try:
        found = runs("".join(pieces), header=header)
    except VrcheckError as error:
        message = str(error)
    else:
        message = found.notes[0]
    assert message.startswith(("f", "Read "))
