"""What programs write: a warm-up above the draws, several tables among prose, and odd names."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.subjects.files.reading import ERRORS, VALUES, assert_runs, rows, runs, table
from vrcheck import InputError
from vrcheck.subjects.files._column_choice import read_scores

DRAWS = np.random.default_rng(0).normal(size=60).round(5)


def chain(warm_up, mark="# Adaptation terminated"):
    lines = ["# model = m", "#     save_warmup = 1", "lp__,theta.1"]
    lines += [f"-7.5,{50 + i}.5" for i in range(warm_up)]
    lines += [mark, "# Step size = 0.9", "# Diagonal elements of inverse mass matrix:", "# 0.5"]
    lines += [f"-1.5,{draw}" for draw in DRAWS]
    return "\n".join([*lines, "# ", "#  Elapsed Time: 0.01 seconds (Warm-up)", "# ", ""])


@pytest.mark.parametrize("mark", ["# Adaptation terminated", "% burn-in done", "## End of warm-up"])
@pytest.mark.parametrize("warm_up", [0, 40, 1500])
@pytest.mark.parametrize("chains", [1, 3])
def test_rows_above_the_end_of_a_warm_up_are_left_out(mark, warm_up, chains):
    found = table(chain(warm_up, mark) * chains)
    assert found.read([1])[:, 0].tolist() == DRAWS.tolist() * chains
    assert sum(f"the {warm_up:,} row(s) above" in n for n in found.notes) == chains * bool(warm_up)


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("x\n1.5\n2.5\n# burn-in done\n", [1.5, 2.5]),
        ("x\n1.5\n# burn-in not done\n2.5\n", [1.5, 2.5]),
        ("x\n1.5\n# tuning done\n2.5\n# tuning done\n3.5\n", [2.5, 3.5]),
    ],
)
def test_no_other_rows_are(text, kept):
    assert table(text).read([0])[:, 0].tolist() == kept


def test_lines_below_a_warm_up_keep_their_numbers():
    with pytest.raises(InputError, match="line 5:"):
        table("x\n1.5\n# tuning done\n2.5\noops\n3.5\n").read([0])


@pytest.mark.parametrize(("burn_in", "first"), [(0, 0), (40, 0), (50, 10)])
def test_a_burn_in_counts_the_rows_of_the_warm_up(cli, tmp_path, burn_in, first):
    (tmp_path / "f").write_text(chain(40))
    words = "--column", "theta[1]", "--burn-in", burn_in, "--json"
    report = json.loads(cli("samples", tmp_path / "f", *words).out)
    assert report["findings"][1]["details"]["mean"] == pytest.approx(DRAWS[first:].mean())
    assert any("left out as warm-up" in note for note in report["notes"])


TABLES = {
    "radius": "  cell  radius  density\n  ----  ------  -------\n  1 0.5 2.25\n  2 0.7 1.5\n",
    "energy": "# step energy\n# -----------\n" + "".join(f"{i} {x}\n" for i, x in enumerate(DRAWS)),
    "seconds": "part,seconds,share\n,(s),(%)\nsetup,0.5,10.0\nrun,4.5,90.0\n",
}
LOG = (
    'Solver 2.1, built on Monday\nReading the deck "slab\n\nGeometry\n{radius}\nSampling begins\n'
    "{energy}\nThat was all of the steps.\n\n{seconds}Goodbye\n"
).format(**TABLES)


@pytest.mark.parametrize("command", ["samples", "runs"])
@pytest.mark.parametrize("log", [LOG, LOG.replace('"', "")], ids=["odd quote", "none"])
def test_a_refusal_lists_the_tables_with_options_that_read_them(cli, tmp_path, command, log):
    (tmp_path / "f").write_text(log)
    refused = cli(command, tmp_path / "f")
    options = re.findall(r"--skip (\d+) --last-line (\d+): (.*)", refused.err)
    assert (refused.status, len(options)) == (2, 3)
    expected = [0.5, 0.7], DRAWS.tolist(), [0.5, 4.5]
    for (skip, last, words), name, numbers in zip(options, TABLES, expected, strict=True):
        assert repr(name) in words
        picked = table(log, skip=int(skip), last_line=int(last))
        assert read_scores(picked, name).scores.tolist() == numbers


def test_an_odd_quotation_mark_above_one_table_gets_its_options():
    with pytest.raises(InputError, match="--skip 1 --last-line 14"):
        table('Deck "slab\nestimate stderr\n' + rows("{v} {e}"))


def test_a_table_that_is_passed_over_is_named():
    found = table(f"{TABLES['radius']}\nNow we sample\n{TABLES['energy'][2:]}")
    assert read_scores(found, "energy").scores.tolist() == DRAWS.tolist()
    assert any("--skip 0 --last-line 4" in note for note in found.notes)


def test_a_damaged_row_does_not_make_two_tables():
    found = table("estimate,stderr\n" + rows("{v},{e}") + "1.7,oops\n" + rows("{v},{e}"))
    assert found.others() == ""


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_stata_file(version):
    frame = pd.DataFrame({"estimate": VALUES, "se": ERRORS, "method": pd.Categorical(["a"] * 12)})
    frame.to_stata(file := io.BytesIO(), version=version)
    assert_runs(runs(file.getvalue()))
    with pytest.raises(InputError, match="Stata file that pandas cannot read"):
        table(file.getvalue()[:200])


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_an_array_with_a_greek_field():
    np.save(file := io.BytesIO(), np.array(VALUES).astype([("μ", float)]))
    assert read_scores(table(file.getvalue()), "μ").scores.tolist() == VALUES


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [("theta[1]", "theta", "theta[2]"), ("Cost (USD)", "cost", "cost (EUR)"), ("a", "A", "a(2)")],
)
def test_a_column_is_not_taken_for_one_with_another_index_or_unit(name, right, wrong):
    found = table(f"run,{name}\n" + rows("{i},{v}"))
    assert read_scores(found, right).scores.tolist() == VALUES
    with pytest.raises(InputError, match="has no column"):
        read_scores(found, wrong)


def test_a_lone_column_that_counts_the_rows_is_not_taken_for_scores():
    with pytest.raises(InputError, match="'step' counts the rows"):
        read_scores(table("step\n" + rows("{i}")))
