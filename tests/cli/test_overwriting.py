import sys
from pathlib import Path

import pytest

import vrcheck

FILES = {
    "priced.py": "import aide\ndef f(rng):\n    open('ran', 'w').close()\n",
    "aide.py": "",
    "run.sh": "touch ran; cat deck.txt",
    "deck.txt": "1 0.1",
    "form.html": "an input",
    "empty.txt": "",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("soft.html").symlink_to("priced.py")
    Path("hard.html").hardlink_to("deck.txt")
    Path("dangling.html").symlink_to("new")
    yield
    for name in "priced", "aide":
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "words",
    [
        "priced.py:f --html priced.py",
        "priced:f --html soft.html",
        "priced.py:f --html aide.py",
        "priced.py:f --save-runs aide.py",
        "priced.py:f --html new --save-runs=./new",
        "priced.py:f --html dangling.html --save-runs new",
        "--html run.sh -- sh run.sh",
        "--html deck.txt -- sh run.sh",
        "--html hard.html -- sh run.sh",
        "--html form.html -- sh run.sh --form=form.html",
        "--save-runs empty.txt -- sh run.sh empty.txt",
    ],
)
def test_no_output_lands_on_an_input_or_on_another_output(cli, words):
    outcome = cli("validate", "-n1", *words.split())
    assert outcome.status == 2
    assert "would overwrite" in outcome.err
    assert {name: Path(name).read_text() for name in FILES} == FILES
    assert not Path("ran").exists()


def test_a_page_replaces_a_page(cli):
    for name in "form.html", "cases", "cases":
        assert cli("cases", "--html", name).status == 0
        assert Path(name).read_text().lower().startswith("<!doctype html")


def test_a_report_is_not_written_over_code_or_saved_runs():
    report = vrcheck.validate(lambda rng: rng.normal(), truth=0, n=1, max_calls=5, save_runs="runs")
    for name in "runs", "soft.html":
        with pytest.raises(vrcheck.InputError, match="would overwrite"):
            report.to_html(name)
