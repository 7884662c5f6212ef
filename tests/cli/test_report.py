"""vrcheck report, and the stored formats of suites and reproductions."""

import json
from pathlib import Path

import pytest

import vrcheck
from vrcheck.report._suite import SuiteReport

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored"
SWEEP, SUITE = STORED / "report-1-sweep.json", STORED / "suite-1.json"


def stored(file):
    return json.loads(file.read_text(encoding="utf-8"))


def test_stored_reports_make_one_document(cli, tmp_path):
    page = tmp_path / "validation.html"
    outcome = cli("report", SWEEP, STORED / "report-1.json", "--html", page)
    assert outcome.status == 1
    for text in outcome.out, page.read_text(encoding="utf-8"):
        assert "2 checks: 1 failed, 1 passed with a warning." in text
        assert text.index("pairs_as_independent") < text.index("shift [0, 3, 4, 9]")


def test_a_stored_suite_keeps_its_head_and_its_checks(cli):
    assert SuiteReport.from_dict(stored(SUITE)).to_dict() == stored(SUITE)
    assert json.loads(cli("report", SUITE, "--json").out) == stored(SUITE)


def test_joined_suites_name_what_they_do_not_share(cli, tmp_path):
    other = stored(SUITE) | {"commit": "f" * 40, "partial": True, "versions": {"numpy": "0.9"}}
    (tmp_path / "other.json").write_text(json.dumps(other))
    data = json.loads(cli("report", SUITE, tmp_path / "other.json", "--json").out)
    assert (data["commit"], data["partial"], len(data["checks"])) == (None, True, 6)
    assert data["versions"]["numpy"].endswith(" and 0.9")
    assert "f" * 40 in data["notes"][-1]


@pytest.mark.parametrize(
    ("form", "encoding", "checks"),
    [("{0}", "utf-16", 1), ("{0}\r\n{0}", "utf-8-sig", 2), ("[{0}, {0}]", "utf-8", 2)],
)
def test_reports_are_read_as_shells_leave_them(cli, tmp_path, form, encoding, checks):
    (tmp_path / "all.json").write_text(form.format(json.dumps(stored(SWEEP))), encoding)
    outcome = cli("report", tmp_path / "all.json", "--json")
    assert (outcome.status, len(json.loads(outcome.out)["checks"])) == (0, checks)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        ("Verdict: pass.", "is not JSON"),
        (stored(STORED / "reproduction-1.json"), "has the format 'vrcheck-reproduction'"),
        (stored(SUITE) | {"format_version": 2}, "Upgrade vrcheck"),
        (stored(SUITE) | {"checks": [{}]}, "is damaged: it lacks '"),
        (stored(SWEEP) | {"findings": [{}]}, "is damaged: it lacks '"),
        (stored(SUITE) | {"clean": "false"}, "clean='false'"),
        (stored(SWEEP) | {"calls": "many"}, "is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_and_no_page_is_lost(cli, tmp_path, content, said):
    bad, page = tmp_path / "bad.json", tmp_path / "page.html"
    bad.write_text(content if isinstance(content, str) else json.dumps(content))
    page.write_text("<html>earlier")
    outcome = cli("report", SWEEP, bad, "--html", page)
    assert outcome.status == 2
    assert outcome.err.startswith(f"Error: {bad}")
    assert said in outcome.err
    assert page.read_text() == "<html>earlier"


def test_a_reproduction_has_the_stored_keys_and_the_docs_name_them():
    then = stored(STORED / "reproduction-1.json")
    now = vrcheck.reproduce(ROOT / "examples" / "table" / "table.toml").to_dict()
    assert then.keys() <= now.keys()
    assert (now["format"], now["format_version"]) == (then["format"], then["format_version"])
    for part in "tables", "cells":
        assert then[part][0].keys() <= now[part][0].keys()
    suite, docs = stored(SUITE), (ROOT / "docs" / "reference" / "formats.md").read_text("utf-8")
    keys = [*now, *now["tables"][0], *now["cells"][0], *suite, *suite["checks"][0]]
    assert [key for key in keys if f"`{key}`" not in docs] == []
