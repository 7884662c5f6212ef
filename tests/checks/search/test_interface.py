"""Arguments, budgets, the database, stored reports, for_all and the command."""

import json
import math
import re
import shlex
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import hypothesis
import pytest
from hypothesis import strategies as st
from hypothesis.database import InMemoryExampleDatabase

import vrcheck
from tests.checks.search import toys
from tests.checks.search.toys import failing_if, stating
from vrcheck.testing import assert_unbiased, for_all

UNIT = {"x": (0.0, 1.0)}
STORED = Path(__file__).parents[2] / "stored"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"over": {"x": (2, 1)}}, r"x=\(2, 1\) is reversed"),
        ({"over": {"x": (1.0, 1.0)}}, "empty range"),
        ({"over": {"x": []}}, "is empty"),
        ({"over": {"x": (0, math.inf)}}, "finite"),
        ({"over": {"x": (math.nan, 1)}}, "finite"),
        ({"over": {"x": (1, 2, 3)}}, "give a list"),
        ({"over": {"x": (False, True)}}, "give a list"),
        ({"over": {"x": 3}}, "must be a range"),
        ({"over": {"x": st.nothing()}}, "gives no values"),
        ({"over": {}}, "must name a parameter"),
        ({"over": {"y": (0, 1)}}, "cannot be searched over y"),
        ({"over": UNIT, "examples": 0}, "examples=0"),
        ({"over": UNIT, "tolerance": 0.5}, "Give it to the check"),
        ({"over": UNIT, "job": 2}, "Did you mean 'jobs'"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(arguments, words):
    tried = []
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.search(lambda x: tried.append(x), **arguments)
    assert not tried


@pytest.mark.parametrize(
    ("check", "error", "words"),
    [
        (lambda x: None, vrcheck.UsageError, "must return the report"),
        (lambda x: bool(stating("pass")), vrcheck.UsageError, "returned True"),
        (lambda x: stating("pass", jobs=x), vrcheck.UsageError, "At x=.*jobs="),
        (lambda x: hypothesis.assume(False), vrcheck.UsageError, "rejected every point"),
        (lambda x: x.misspelt, vrcheck.EstimatorError, "Every point raised. At x=0.0"),
    ],
)
def test_a_mistake_in_the_check_is_no_verdict(check, error, words):
    with pytest.raises(error, match=words):
        vrcheck.search(check, over=UNIT, examples=5)


def test_a_budget_ends_a_search_without_a_pass():
    def check(x):
        return vrcheck.check_unbiased(toys.mean, truth=0, n=2)

    report = vrcheck.search(check, over=UNIT, max_calls=3000)
    assert (report.verdict, report.calls) == ("inconclusive", 3000)
    report = vrcheck.search(lambda x: time.sleep(0.01) or check(x), over=UNIT, max_seconds=0.05)
    assert report.verdict == "inconclusive"
    assert "max_seconds" in str(report)


def test_a_budget_that_ends_shrinking_keeps_the_fail():
    report = vrcheck.search(lambda x: failing_if(x > 0.5), over=UNIT, max_calls=3)
    assert report["search"].details["failing"] == {"x": 1}
    assert "while shrinking" in str(report)


@pytest.mark.slow
def test_workers_do_not_change_the_report():
    def check(x, y):
        estimator = partial(toys.mean, bias=float(0.3 < x < 0.6 and 0.3 < y < 0.6))
        return vrcheck.check_unbiased(estimator, truth=0, n=20, runs=30)

    one, two = (vrcheck.search(check, over=UNIT | {"y": (0.0, 1.0)}, jobs=j) for j in (1, 2))
    assert one.verdict == "fail"
    assert one == two


@pytest.fixture
def database():
    database = InMemoryExampleDatabase()
    hypothesis.settings.register_profile("remembers", derandomize=False, database=database)
    hypothesis.settings.load_profile("remembers")
    yield database
    hypothesis.settings.load_profile("suite")


def test_a_fail_is_tried_first_until_it_is_mended(database, seed):
    def search(seed, limit):
        over = UNIT | {"sizes": st.lists(st.integers(0, 9)), "f": [math.sin, math.cos]}
        return vrcheck.search(
            lambda x, sizes, f: failing_if(x > limit and sizes and f is math.cos),
            over=over,
            seed=seed,
        )

    first, second = search(seed, 0.5), search(seed + 1, 0.5)
    assert first["search"].details["failing"] == {"x": 0.6, "sizes": [0], "f": math.cos}
    assert second["search"].details["first_failing"] == first["search"].details["failing"]
    assert second.points[0].stage == "remembered"
    assert search(seed, 1)
    assert not any(database.data.values())


def test_a_report_opens_again_and_maps_its_points():
    over = UNIT | {"why": ["<b>", "b"], "k": (1, 1000)}
    report = vrcheck.search(lambda x, why, k: failing_if(x > 0.5), over=over)
    again = vrcheck.Report.from_dict(json.loads(json.dumps(report.to_dict())))
    assert again == report
    assert list(again.to_frame()) == ["x", "over_why", "k", "verdict", "stage", "why", "calls"]
    assert "points_x_k" in report.figures()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["search", "sweep"])
def test_a_stored_report_opens_in_a_fresh_process(kind):
    code = (
        "import json, sys, vrcheck; data = json.load(open(sys.argv[1], encoding='utf-8')); "
        "report = vrcheck.Report.from_dict(data); assert report.to_dict() == data; "
        "print(type(report).__name__)"
    )
    command = [sys.executable, "-c", code, STORED / f"report-1-{kind}.json"]
    assert subprocess.check_output(command, text=True).strip() == kind.title()


class TestForAll:
    @pytest.mark.parametrize("n", [5, 10])
    @for_all(shift=(-1.0, 1.0), examples=3)
    def test_it_works_with_fixtures_and_parametrize(self, shift, tmp_path, n):
        assert tmp_path.exists()
        assert_unbiased(partial(toys.mean, bias=shift), truth=shift, n=n, runs=30)

    def test_it_fails_with_the_point_and_the_exception(self):
        @for_all(k=(1, 1000))
        def careless(k):
            with pytest.raises(ZeroDivisionError):
                1 / (k > 12)

        with pytest.raises(AssertionError, match="fails at k=13") as failure:
            careless()
        assert "DID NOT RAISE" in str(failure.value.__cause__)

    @pytest.mark.filterwarnings("error")
    def test_undecided_points_are_told_to_the_session_and_only_strict_refuses_them(self):
        def careless(k):
            return stating("pass" if k > 1 else "inconclusive")

        assert (
            "1 point stayed undecided"
            in toys.heard(for_all(k=(1, 20))(careless))["undecided"].message
        )
        with pytest.raises(AssertionError, match="strict check allows no warning"):
            for_all(k=(1, 20), strict=True)(careless)()

    def test_a_parameter_may_be_called_strict(self):
        seen = []
        for_all(strict=[True, False])(lambda strict: seen.append(strict))()
        assert seen == [True, False]

    def test_a_name_that_the_test_lacks_is_refused(self):
        with pytest.raises(vrcheck.UsageError, match="cannot be searched over k"):
            for_all(k=(1, 2))(lambda x: None)

    @pytest.mark.slow
    def test_it_is_one_check_of_a_suite(self, pytester):
        pytester.makepyfile("""
            from vrcheck.testing import assert_unbiased, for_all

            @for_all(k=(1, 9), examples=20)
            def test_careless(k):
                assert_unbiased(lambda rng: rng.normal(5 * (k > 3)), truth=0, n=1, runs=30)
        """)
        result = pytester.runpytest_subprocess("--vrcheck-seed=7", "--vrcheck-false-fail=1e-4")
        result.stdout.fnmatch_lines(
            ["*fails at k=4.*", "*--vrcheck-seed=7*", "1 check, * 2.5e-08."]
        )


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("searched.py").write_text(
        "def f(rng, n, mean, steps):\n    return rng.normal(mean + 9 * (steps > 5)), 1.0\n"
        "def plain(rng, n, mean):\n    return rng.normal(mean), 1.0\n"
        "def exact(mean):\n    return mean\n"
    )
    return ["search", "searched.py:f", "-n", 1, "--runs", 30, "--examples", 8]


@pytest.mark.parametrize(
    "against", [["--truth", "searched.py:exact"], ["--reference", "searched.py:plain"]]
)
def test_the_command_finds_a_fail_and_its_line_repeats_it(cli, code, against):
    outcome = cli(*code, *against, "--over", "mean=-1.5:2", "--over", "steps=1:9", "--json")
    found, inner, *_ = json.loads(outcome.out)["findings"]
    assert (outcome.status, found["details"]["failing"]) == (1, {"mean": 0, "steps": 6})
    again = cli(*code, *against, *shlex.split(found["message"].partition("with: ")[2]), "--json")
    assert json.loads(again.out)["findings"][1] == inner


def test_the_command_says_what_no_point_tested(cli, code):
    outcome = cli(*code, "--over", "mean=1,2", "--over", "steps=9,10")
    assert re.search("Skipped unbiased.*no truth", outcome.out)


def test_the_command_takes_a_side(cli, code):
    words = [*code, "--over", "mean=0", "--over", "steps=9", "--truth", 0, "--allow", 20]
    assert cli(*words, "--side", "low").status == 1
    assert cli(*words, "--side", "high").status != 1


@pytest.mark.slow
def test_the_command_searches_a_program(cli, tmp_path):
    script = tmp_path / "mc.py"
    script.write_text(
        "import random, sys\nfor line in sys.stdin:\n"
        "    print(random.Random(line).gauss(9 * (sys.argv[1] == 'b'), 1), 1, flush=True)\n"
    )
    options = ["search", "-n", 1, "--runs", 30, "--truth", 0, "--persistent", "--over"]
    program = ["--", sys.executable, script, "{kind}"]
    assert cli(*options, "kind=a,c", *program).status == 0
    assert "fails at kind='b'" in cli(*options, "kind=a,b", *program).out


def test_the_command_fills_an_input_and_lists_its_points(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("deck.awk").write_text("BEGIN { srand({seed}); print rand() + 9 * ({k} > 1) }\n")
    options = ["-n", 1, "--runs", 30, "--truth", 0.5, "--input", "deck.awk", "--csv"]
    outcome = cli("search", *options, "--over", "k=1:2", "--", "awk", "-f", "deck.awk")
    header, _, last = outcome.out.splitlines()
    assert (outcome.status, header) == (1, "k,verdict,stage,why,calls")
    assert last.startswith("2,fail,landmark,unbiased,")


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ("mean=2:1", "is reversed"),
        ("mean=0:inf", "finite"),
        ("mean=0:x", "must be a number"),
        ("mean", "0.1:100"),
        ("n=1:9", "vrcheck sets it"),
        ("maen=0:1", "Did you mean 'mean'"),
    ],
)
def test_the_command_refuses_bad_ranges(cli, code, over, words):
    outcome = cli(*code, "--truth", 0, "--over", over)
    assert outcome.status == 2
    assert words in outcome.err
