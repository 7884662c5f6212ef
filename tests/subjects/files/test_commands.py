import io
import json
import sys

import numpy as np
import pandas as pd
import pytest

import vrcheck

GRID = (np.arange(30) + 0.5) / 30  # evenly spread, so that nothing here depends on a seed
VALUES = 2 + 0.1 * np.sqrt(12) * (GRID[np.arange(30) * 7 % 30] - 0.5)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "runs.csv"
    lines = [f"{i};{value};0.1\n".replace(".", ",") for i, value in enumerate(VALUES)]
    path.write_text("Run;Mean;SE\n" + "".join(lines), encoding="utf-16")
    return path


def test_runs_gives_the_report_of_check_runs_and_names_its_columns(cli, file):
    status, out, _ = cli("runs", file, "--truth", 2, "--tolerance", 0.2, "--dof", 9, "--json")
    report = json.loads(out)
    expected = vrcheck.check_runs(VALUES, [0.1] * 30, truth=2, tolerance=0.2, dof=9).to_dict()
    assert (status, report["subject"]) == (3, str(file))
    assert report["findings"] == expected["findings"]
    assert "estimates from column 'Mean', errors from column 'SE'" in report["notes"][0]


def test_a_gross_bias_fails_on_thirty_runs(cli, file):
    status, out, _ = cli("runs", file, "--truth", 3, "--no-stderr")
    assert status == 1
    assert "column 'Mean', no errors" in out


def test_enough_good_runs_pass(cli, tmp_path):
    rng = np.random.default_rng(0)  # a fail has the chance 1e-6, and 40,000 runs decide
    np.save(tmp_path / "runs.npy", rng.normal([1, 5], size=(40_000, 2)))
    assert cli("runs", tmp_path / "runs.npy", "--truth", "1,5").status == 0


def test_a_nan_fails_and_its_line_is_given(cli, tmp_path):
    (tmp_path / "runs").write_text("".join(f"{value}\n" for value in VALUES) + "NaN\n")
    for command in (["runs", "--truth", 2], ["samples"]):
        status, out, _ = cli(*command, tmp_path / "runs")
        assert status == 1
        assert "line 31" in out


def test_samples_reads_standard_input_and_writes_a_page(cli, monkeypatch, tmp_path):
    logs = np.log(np.linspace(1, 2, 500))
    text = "x log_weight\n" + "".join(f"0.5 {value}\n" for value in logs)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    report = json.loads(cli("samples", "-", "--json", "--html", tmp_path / "page.html").out)
    assert report["findings"] == vrcheck.check_samples(logs, log=True).to_dict()["findings"]
    assert report["subject"] == "standard input"
    assert "log_weight" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_saved_runs_bring_their_settings_and_options_override_them(cli, tmp_path):
    def estimator(rng, n):
        return rng.normal(), 1.0

    path = tmp_path / "saved.jsonl"
    vrcheck.validate(estimator, n=1, truth=0, allow=0.5, max_calls=100, save_runs=path)
    settings = json.loads(cli("runs", path, "--json").out)["settings"]
    assert (settings["truth"], settings["allow"]) == (0, 0.5)
    status, out, _ = cli("runs", path, "--truth", 50, "--allow", 0, "--json")
    assert (status, json.loads(out)["settings"]["allow"]) == (1, 0)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["runs", "absent.csv"], "Cannot read absent.csv"),
        (["samples", "."], "Cannot read ."),
        (["samples", "runs.csv", "--column", "9"], "no column '9'"),
        (["runs", "runs.csv", "--delimiter", "ab"], "--delimiter 'ab'"),
        (["runs", "runs.csv", "--decimal", "x"], "point or comma"),
        (["runs", "runs.csv", "--sheet", "1"], "not a workbook"),
        (["runs", "runs.csv", "--stderr", "SE", "--no-stderr"], "not both"),
        (["runs", "runs.csv", "--estimate", "SE", "--stderr", "SE"], "one other --stderr"),
        (["runs", "runs.csv", "--html", "runs.csv"], "would overwrite"),
    ],
)
def test_bad_usage_exits_with_2(cli, file, monkeypatch, arguments, expected):
    monkeypatch.chdir(file.parent)
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "")
    assert expected in err


def test_saved_runs_bring_their_labels_their_precision_and_their_plan(cli, tmp_path):
    def estimator(rng, n):
        return pd.Series(np.float32([1.1, 5 + rng.normal()]), ["fixed", "noisy"])

    path = tmp_path / "saved.jsonl"
    vrcheck.validate(estimator, n=1, truth=[1.1, 5], runs=20, save_runs=path)
    status, out, _ = cli("runs", path)
    assert (status, "runs=20" in out) == (0, True)
    assert "[noisy]" in cli("runs", path, "--truth", "1.1,50").out
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": "1"'))
    assert "without quotes" in cli("runs", path).err
