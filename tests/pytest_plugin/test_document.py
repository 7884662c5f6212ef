"""--vrcheck-report, and the properties of JUnit's cases."""

import json
import pickle
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import vrcheck
from vrcheck.pytest_plugin._code import code_in
from vrcheck.report import _html, _suite_rows

ROOT = Path(__file__).parents[2]
ALL = [f"--vrcheck-report=all.{ending}" for ending in ("html", "md", "json")]
MARKUP = "<script>alert(1)</script> | [x](y) & `z`"

HEAD = """
import os, signal
from functools import partial
import numpy, pytest, vrcheck
from vrcheck.testing import *

def normal(rng, n, mean=100.0, label=None):
    return rng.normal(mean), 1.0

def check(mean=100.0, **keywords):
    return assert_valid(partial(normal, mean=mean, **keywords), truth=100, n=10, runs=10)
"""
KINDS = """
from hypothesis import given, settings, strategies as st

check(label="collected")

@pytest.fixture(scope="module")
def shared():
    check(label="shared")

@pytest.mark.parametrize("case", range(4))
def test_plain(case, shared, tmp_path):
    check(label=(tmp_path / "deck.inp", object(), {"b", "a", "c"}))

@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 1000))
def test_given(level):
    assert_unbiased(lambda rng: normal(rng, 1, level), truth=level, runs=10, rtol=10)

def test_snapshot(vrcheck_snapshot):
    vrcheck_snapshot(normal, n=10, recorded_runs=10)

def test_sweep():
    vrcheck.sweep(normal, over={"label": ["p", "q"]}, n=10, runs=30)

def test_search():
    vrcheck.search(lambda label: check(label=label), over={"label": ["p", "q"]})

@for_all(mean=[100.0, 200.0])
def test_for_all(mean):
    check(mean)

def test_mesh():
    vrcheck.validate(lambda rng: rng.normal(100, 1, 5000), truth=numpy.full(5000, 100.), runs=30)
"""


@pytest.fixture
def run(pytester, monkeypatch):
    """Run these tests. A plot is its title, since drawing takes most of the time."""
    monkeypatch.setattr(_html, "_small_image", lambda chart: chart.name)

    def run(tests, *options):
        pytester.makepyfile(test_it=HEAD + tests)
        return pytester.runpytest_inprocess("-p", "no:cacheprovider", *(options or ALL))

    return run


def read(ending="json", name="all"):
    text = Path(f"{name}.{ending}").read_text(encoding="utf-8")
    return json.loads(text) if ending == "json" else text


def rows(name="all"):
    """The cells of the Markdown's table of checks, without their escapes."""
    lines = read("md", name).partition("## Checks")[2].strip().splitlines()[2:]
    return [[c.strip().replace("\\", "") for c in re.split(r"(?<!\\)\|", x)[1:-1]] for x in lines]


def test_each_check_has_a_row_and_the_worst_come_first(run):
    result = run(
        """
def test_a_tight(): check()
def test_b_blind(): assert_error_bars(normal, n=10, runs=30)
@pytest.mark.xfail(reason="ticket 7")
def test_c_known(): check(200.0)
def test_d_crashes(): vrcheck.validate(lambda rng: 1 / 0, truth=1)
def test_e_loose(): assert_unbiased(partial(normal, mean=10), truth=10, n=10, runs=10)
def test_f_other(): assert False
@pytest.mark.skip(reason="no licence")
def test_g_skipped(): pass
""",
        *ALL,
        "--junitxml=junit.xml",
    )
    result.stdout.fnmatch_lines(["vrcheck wrote all.html, all.md, all.json. Verdict: fail."])
    found = rows()
    assert [row[1].partition("::test_")[2][0] for row in found] == list("cdbea")
    assert found[0][0] == "FAIL"
    assert found[0][2].startswith("normal(mean=200.0, label=None) (validate, truth=100")
    assert found[0][5].startswith("Known fault: ticket 7 unbiased: ")
    assert (found[1][0], "ZeroDivisionError" in found[1][5]) == ("ERROR", True)
    data = read()
    tight = data["checks"][0]["report"]
    unbiased = vrcheck.Report.from_dict(tight)["unbiased"]
    assert unbiased.details["showed"].removesuffix(".") in found[4][5]
    assert found[4][3:5] == ["10", str(tight["calls"])]
    assert "coverage" in found[4][7]
    assert (data["partial"], data["seed"], data["false_fail"]) == (False, 0, pytest.approx(4e-6))
    for page in read("md"), read("html"):
        for words in "does not test whether the mean is right", "no licence", "other":
            assert words in page
    assert read("html").count('<details class="vr-row') == 5
    assert 'src="runs"' in read("html")
    cases = ElementTree.parse("junit.xml").iter("testcase")
    verdicts = [[p.get("value") for p in case.iter("property")][:1] for case in cases]
    assert verdicts == [["pass"], ["pass"], ["fail"], ["inconclusive"], ["pass"], [], []]


def test_a_test_of_many_checks_is_one_row_that_opens(run):
    run("def test_many():\n    for k in range(8): check(200.0 if k == 7 else 100.0, label=k)")
    ((verdict, _, code, *_),) = rows()
    assert verdict == "FAIL"
    assert re.match(r"8 checks: 1 failed, .* The weakest: normal\(mean=200.0, label=7\)", code)
    assert read("html").count("<details") == 9
    assert len(read()["checks"]) == 8


def test_users_text_stays_text_and_the_environment_stays_out(run, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2-secret")
    tests = f"""
@pytest.mark.parametrize("label", [{MARKUP!r}, "x" * 5000])
def test_text(label):
    def keyed(rng):
        return {{"value": rng.normal(100), label[:50]: 1.5}}
    vrcheck.check_unbiased(keyed, truth=100, runs=10)
def test_environment():
    check(label=[os.environ, dict(os.environ), "key=" + os.environ["TOKEN"]])
def test_error():
    vrcheck.validate(lambda rng: int(os.environ["TOKEN"]), truth=1)
"""
    run(tests, *ALL, "--junitxml=junit.xml")
    assert "<script" not in read("html")
    assert "&lt;script&gt;alert(1)" in read("html")
    assert not re.search(r"(?<!\\)(<|`|\[x)", read("md"))
    assert {len(row) for row in rows()} == {8}
    assert any(MARKUP in row[1] and MARKUP in row[2] for row in rows())
    for ending in "html", "md":
        assert "x" * 250 not in read(ending)
    assert not any("hunter2" in str(read(ending)) for ending in ("html", "md", "json"))
    warnings = ElementTree.parse("junit.xml").find(".//property[@name='vrcheck_warnings']")
    assert MARKUP in warnings.get("value")


@dataclass
class Option:
    strike: float

    def price(self, rng):
        return rng.normal(self.strike)


class Opaque:
    def __call__(self, rng):
        return rng.normal()

    def __repr__(self):
        raise RuntimeError


def barrier(rng, n, level=90):
    return rng.normal(level)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (partial(barrier, level=np.float64(80)), "barrier(level=80.0)"),
        (partial(barrier, level=np.ones((9, 9))), "barrier(level=array of shape (9, 9))"),
        ([lambda: barrier(80), lambda: barrier(70)][0], "lambda: barrier(80)"),
        ((lambda k: lambda: barrier(k))(60), "lambda: barrier(k), with k=60"),
        (Option(95.0).price, "Option(strike=95.0).price"),
        (Opaque(), "Opaque"),
        (vrcheck.Program("./slab {seed} {n}"), "./slab {seed} {n}"),
    ],
)
def test_code_is_named_with_its_arguments(code, words):
    assert code_in(vrcheck.validate, [code], {"n": 1}) == {"estimator": words}


def test_a_public_check_can_be_pickled():
    assert pickle.loads(pickle.dumps(vrcheck.validate)) is vrcheck.validate


def test_junit_needs_no_document(run):
    run("def test_one(): check()", "--junitxml=junit.xml")
    found = ElementTree.parse("junit.xml").find(".//property[@name='vrcheck_verdict']")
    assert found.get("value") == "pass"


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("missing/all.html", "the folder * does not exist"),
        ("all.pdf", "must end in .html, .md or .json"),
        ("folder.md", "it is a folder"),
        ("README.md", "would overwrite a file"),
        (f"{'x' * 300}.md", "too long"),
    ],
)
def test_a_bad_path_is_refused_before_any_test(run, name, why):
    Path("folder.md").mkdir()
    Path("README.md").write_text("# Mine")
    result = run("def test_one(): open('ran', 'w').close()", f"--vrcheck-report={name}")
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines([f"ERROR: --vrcheck-report={name}: *{why}*"])
    assert not Path("ran").exists()
    assert Path("README.md").read_text() == "# Mine"


def test_a_file_that_cannot_be_written_at_the_end_costs_no_other(run):
    Path("gone").mkdir()
    tests = "def test_one():\n    check()\n    __import__('shutil').rmtree('gone')"
    result = run(tests, "--vrcheck-report=gone/all.md", ALL[2])
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stdout.fnmatch_lines(["Cannot write *all.md*"])
    assert read()["verdict"] == "pass"


@pytest.mark.parametrize(
    ("second", "option", "cut", "checks"),
    [
        ("check(); pytest.exit('enough')", "-q", True, 2),
        ("assert False", "-x", True, 1),
        ("assert False", "-q", False, 2),
    ],
)
def test_a_suite_that_is_cut_short_or_red_is_no_pass(run, second, option, cut, checks):
    run(f"def test_a(): check()\ndef test_b(): {second}\ndef test_c(): check()", *ALL, option)
    data = read()
    assert (data["verdict"], data["partial"]) == ("inconclusive", cut)
    assert len(data["checks"]) == checks
    assert ("PARTIAL" in read("md")) == ("PARTIAL" in read("html")) == cut


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_head_has_the_commit_and_the_packages(run, pytester):
    pytester.makepyfile(pricer="__version__ = '7.1'\ndef price():\n    import pandas")
    pytester.syspathinsert()
    tests = "import pricer\ndef test_one(): pricer.price(); check()"
    run(tests, ALL[2])
    assert (read()["commit"], read()["clean"]) == (None, None)
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=0"]
    for words in ["init"], ["add", "*.py"], ["commit", "-m", "First"]:
        subprocess.run([*git, *words], check=True, capture_output=True)
    run(tests, ALL[2])
    data = read()
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], text=True).strip()
    assert (data["verdict"], data["commit"], data["clean"]) == ("pass", commit, True)
    versions = {"vrcheck": vrcheck.__version__, "numpy": np.__version__, "pricer": "7.1"}
    assert versions.items() <= data["versions"].items()
    assert {"pandas", "python-dateutil"} <= data["versions"].keys()
    run(f"{tests}  # edited", ALL[2])
    assert read()["clean"] is False


@pytest.mark.slow
def test_a_large_suite_draws_only_its_worst_and_says_so(run, monkeypatch):
    monkeypatch.setattr(_suite_rows, "_PLOTS_IF_SMALL", 1)
    run("def test_a(): check()\ndef test_b(): check(200.0)")
    failed, passed = read("html").split("<details")[1:]
    assert "<img" in failed
    assert "<img" not in passed
    assert "Only the weakest checks have plots" in passed


@pytest.mark.slow
def test_every_kind_of_check_has_the_same_row_under_xdist(pytester):
    pytester.makepyfile(test_it=HEAD + KINDS)
    pytester.runpytest_subprocess("--vrcheck-update", "-k", "snapshot")
    pytester.runpytest_subprocess("--vrcheck-report=one.md", "--vrcheck-report=one.json")
    # A search first tries where it failed before, except in CI, where Hypothesis keeps nothing.
    shutil.rmtree(".hypothesis", ignore_errors=True)
    pytester.runpytest_subprocess("-n2", *ALL)
    assert rows("one") == rows()
    assert read(name="one") | {"date": ""} == read() | {"date": ""}
    found = {re.split("::test_|, ", row[1])[1]: row for row in rows()}
    assert len(found) == len(rows()) == 12
    assert {"while collecting", "fixture shared"} <= found.keys()
    assert re.match(r"10 checks: .*normal\(rng, 1, level\), with level=\d+", found["given"][2])
    assert "mean=200" in found["for_all"][5]
    assert "2 of 2 points" in found["search"][5]
    assert "agree" in found["sweep"][5]
    assert "made again" in found["snapshot"][5]
    for part in "efficiency %", "<h2>Components</h2>", 'src="data:image/png':
        assert part in read("html")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "options", "checks", "said"),
    [
        ("os.kill(os.getpid(), signal.SIGINT)", [], 2, "was interrupted"),
        ("os.kill(os.getpid(), signal.SIGTERM)", [], 2, "was interrupted"),
        ("os.kill(os.getpid(), signal.SIGKILL)", [], 1, "crashed or been killed"),
        ("os._exit(1)", ["-n2"], 2, "test_b are missing"),
    ],
)
def test_a_suite_that_is_ended_writes_what_it_has(pytester, ending, options, checks, said):
    tests = f"""
def test_a(request):
    check()
    if document := request.config.pluginmanager.getplugin("vrcheck-document"):
        document._next_draft = 0
def test_b(): check(); {ending}
def test_c(): check()
"""
    pytester.makepyfile(test_it=HEAD + tests)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # if a shell ignores it
    try:
        pytester.runpytest_subprocess(ALL[2], *options)
    finally:
        signal.signal(signal.SIGINT, before)
    data = read()
    assert (data["partial"], data["verdict"], len(data["checks"])) == (True, "inconclusive", checks)
    assert said in " ".join(data["notes"])


@pytest.mark.libraries
def test_the_validation_of_quantlib(tmp_path):
    file = tmp_path / "validation.json"
    command = [sys.executable, "-m", "pytest", "examples/quantlib_validation.py"]
    subprocess.run([*command, f"--vrcheck-report={file}"], cwd=ROOT, check=True)
    data = json.loads(file.read_text(encoding="utf-8"))
    failed = [check["code"] for check in data["checks"] if check["verdict"] != "pass"]
    assert failed == [{"estimator": "barrier(level=90, biased=True)"}]
    assert "QuantLib" in data["versions"]
