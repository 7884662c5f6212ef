import pytest

import vrcheck

CRUDE = 'case = "exp"\nmethod = "crude"\nn = 100'


@pytest.mark.parametrize(
    ("settings", "row", "message"),
    [
        (CRUDE, "maen = 1.7", "row 1: unknown key 'maen'.*Did you mean 'mean'"),
        (f"{CRUDE}\nnote = 'x'", "mean = 1.7", "table 'T': unknown key 'note'"),
        (CRUDE, "mean = true", "mean = true; expected one number"),
        (CRUDE, "mean = nan", "mean = nan; expected one number"),
        (CRUDE, "mean = 1e999", "mean = 1e999; expected one number"),
        (CRUDE, "mean = [1.7]", "expected one number"),
        (CRUDE, 'mean = "1,72"', "decimal point"),
        (CRUDE, "mean = 1,72", "(?s)not valid TOML.*line 8.*decimal point.*mean = 1,72"),
        (CRUDE, "mean = −1.7", "in quotes"),
        (CRUDE, "sd = -0.5", "sd = -0.5; expected a number that is not negative"),
        (CRUDE, "mean = 1.7, n = 0", "n = 0; expected a whole number of at least 1"),
        (CRUDE, "mean = 1.7, n = 10.5", "n = 10.5; expected a whole number"),
        (CRUDE, "mean = 1.7, n = 1", "row 1: .*n=1"),
        (CRUDE, "mean = 1.7, n = 9, min_n = 9", "not both"),
        (CRUDE, "error = 0.1, min_n = 9", "n is missing; expected the sample size"),
        (CRUDE, "mean = 1.7, label = 1.5", "label = 1.5; expected text"),
        (CRUDE, "mean = 1.7, rounded = 1", "rounded = 1; expected true or false"),
        (CRUDE, 'label = "empty"', "has no cell"),
        (CRUDE, 'show = ["means"]', "show = .*Did you mean 'mean'"),
        (CRUDE, "gain = 2", "baseline is missing"),
        (CRUDE, "value = 2", "quantity is missing"),
        (CRUDE, 'value = 2, quantity = "rho"', "quantity='rho' must be one of: best_coeff"),
        (CRUDE, 'mean = 1.7, case = "expo"', "case='expo'.*Did you mean 'exp'"),
        (CRUDE, 'mean = 1.7, method = "crud"', "method='crud'.*Did you mean 'crude'"),
        (CRUDE, 'mean = 1.7, suspect = "bug"', "suspect='bug' must be one of"),
        (CRUDE, 'mean = 1.7, method = "antithetic"', "n_counts is missing"),
        (CRUDE, 'mean = 1.7, n_counts = "pairs"', "n_counts = 'pairs'; expected \"scores\""),
        (CRUDE, 'mean = 1.7, method = "no.py:f"', "method = 'no.py:f': There is no file"),
        (CRUDE, 'mean = 1.7, erratum = "wrong"', "erratum = 'wrong'; expected"),
        (CRUDE, 'mean = 1.7, erratum.cells = ["mean"]', "erratum 1: note is missing"),
        (CRUDE, 'mean = 1.7, erratum.note = "x"', "erratum 1: cells is missing"),
        ('case = "exp"\nmethod = "crude"', "mean = 1.7", "n is missing"),
        ('case = "exp"\nn = 9', "mean = 1.7", "method is missing"),
        ('method = "crude"\nn = 9', "mean = 1.7", "has no case"),
    ],
)
def test_a_mistake_is_reported_with_its_key(table, settings, row, message):
    with pytest.raises(vrcheck.VrcheckError, match=message) as raised:
        vrcheck.reproduce(table(settings, row))
    assert "paper.toml" in str(raised.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "format is missing"),
        ('format = "vrcheck-table"', "format_version is missing"),
        ('format = "vrcheck-table"\nformat_version = 2', "format_version = 2; expected 1"),
        ('format = "vrcheck-table"\nformat_version = 1', "table is missing"),
        ('format = "vrcheck-table"\nformat_version = 1\n[[table]]', "table 1: name is missing"),
        ('format = "vrcheck-table"\nformat_version = 1\n[[table]]\nname = "a"', "row is missing"),
    ],
)
def test_a_file_must_say_what_it_is(tmp_path, text, message):
    (tmp_path / "t.toml").write_text(text)
    with pytest.raises(vrcheck.InputError, match=message):
        vrcheck.reproduce(tmp_path / "t.toml")


def test_two_tables_cannot_share_a_name(table):
    path = table(CRUDE, "mean = 1.7")
    path.write_text(path.read_text() + '[[table]]\nname = "T"')
    with pytest.raises(vrcheck.InputError, match="table 2: name = 'T'; expected a name"):
        vrcheck.reproduce(path)


def test_a_mistake_in_a_later_row_is_found_before_any_run(table):
    code = "def f(rng, n):\n    raise RuntimeError('it ran')\n"
    path = table(
        'method = "own.py:f"\nn = 9', "mean = 1", 'mean = 1, method = "own.py:g"', code=code
    )
    with pytest.raises(vrcheck.InputError, match=r"row 2: .*no function 'g'"):
        vrcheck.reproduce(path)


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(table, encoding, ending):
    path = table(CRUDE, 'label = "café ±", mean = 1.7200')
    expected = vrcheck.reproduce(path).cells
    path.write_bytes(path.read_text("utf-8").replace("\n", ending).encode(encoding))
    result = vrcheck.reproduce(path)
    assert result.cells == expected
    assert ("read as Windows-1252" in str(result)) == (encoding == "cp1252")


def test_pasted_text_is_read(table):
    pasted = table('case =\xa0"exp"\nmethod = "crude"\nn = "100"', 'mean = " 1.7200"')
    cells = vrcheck.reproduce(pasted).cells
    assert cells == vrcheck.reproduce(table(CRUDE, "mean = 1.7200")).cells


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "rageb"}, "Did you mean 'ragheb'"),
        ({"source": "."}, "Cannot read"),
        ({"source": 3}, "source=3"),
        ({"tables": "Table 9"}, "table='Table 9' must be one of"),
        ({"tables": []}, r"table=\[\]"),
        ({"seed": -1}, "seed=-1"),
        ({"false_fail": 0.3}, "false_fail=0.3"),
        ({"max_calls": 0}, "max_calls=0"),
    ],
)
def test_wrong_arguments_are_refused(options, message):
    with pytest.raises(vrcheck.VrcheckError, match=message):
        vrcheck.reproduce(**options)


def test_a_table_file_in_a_legacy_code_page_is_named(cli, tmp_path):
    (tmp_path / "t.toml").write_bytes('title = "表"\n'.encode("cp932"))
    assert "not UTF-8" in cli("reproduce", tmp_path / "t.toml").err
