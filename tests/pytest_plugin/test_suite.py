import re

import pytest

SUITE = """
from hypothesis import given, settings, strategies as st
from vrcheck.testing import assert_unbiased

def normal(rng):
    return rng.standard_normal()

def test_one():
    assert_unbiased(normal, truth=0, n=1)

@settings(max_examples=3, deadline=None)
@given(st.sampled_from([1, 2, 3]))
def test_three(n):
    assert_unbiased(normal, truth=0, n=n, tolerance=0.5)

def test_biased():
    assert_unbiased(normal, truth=1, n=1)

def test_raises():
    assert_unbiased(lambda rng: 1 / 0, truth=1, n=1)
"""


@pytest.fixture
def suite(pytester):
    pytester.makepyfile(SUITE)
    return lambda *options: pytester.runpytest_inprocess("-p", "no:cacheprovider", *options)


def summary(result):
    pattern = r"(\d+) checks?, ([\d,]+) calls, seed (\d+)\. .* at most (\S+)\.$"
    checks, calls, seed, chance = re.search(pattern, result.stdout.str(), re.MULTILINE).groups()
    return int(checks), int(calls.replace(",", "")), int(seed), float(chance)


def test_the_summary_counts_every_check_and_a_failure_shows_only_the_users_code(suite):
    result = suite("--vrcheck-seed=7")
    result.assert_outcomes(passed=2, failed=2)
    checks, calls, seed, chance = summary(result)
    assert (checks, seed, chance) == (5, 7, 5e-6)
    assert calls > 3000
    result.stdout.fnmatch_lines(["*FAIL*unbiased*", "*Repeat with: pytest --vrcheck-seed=7"])
    result.stdout.fnmatch_lines(["*Run 0 of <lambda>*ZeroDivisionError*"])
    assert not re.search(r"vrcheck/\S+\.py", result.stdout.str())


@pytest.mark.slow
def test_xdist_and_order_change_nothing(suite, pytester):
    spread = pytester.runpytest_subprocess(
        "-n2", "--vrcheck-seed=random", "--vrcheck-false-fail=1e-4"
    )
    _, _, seed, chance = summary(spread)
    assert 0 < chance <= 1e-4
    path = next(pytester.path.glob("test_*.py")).name
    backward = [f"{path}::test_{name}" for name in ("raises", "biased", "three", "one")]
    assert summary(
        suite(f"--vrcheck-seed={seed}", "--vrcheck-false-fail=1e-4", *backward)
    ) == summary(spread)


def test_a_random_seed_changes_and_a_thorough_run_spends_more(suite):
    quick, other = (summary(suite("-k", "test_one", "--vrcheck-seed=random")) for _ in range(2))
    assert quick[2] != other[2]
    assert summary(suite("-k", "test_one", "--vrcheck-thorough"))[1] > 5000


@pytest.mark.parametrize("option", ["--vrcheck-seed=soon", "--vrcheck-false-fail=2"])
def test_a_wrong_option_is_refused(suite, option):
    result = suite(option)
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert "must be" in result.stderr.str()


def test_another_project_pays_for_no_import_and_sees_no_summary(pytester):
    pytester.makepyfile(
        """
        import sys

        def test_light():
            assert "vrcheck.pytest_plugin" in sys.modules
            assert not {"numpy", "scipy", "rich", "typer", "joblib"} & sys.modules.keys()
        """
    )
    result = pytester.runpytest_subprocess("-p", "no:hypothesispytest")
    result.assert_outcomes(passed=1)
    assert "false fail" not in result.stdout.str()


@pytest.mark.parametrize("plugin", ["terminal", "cacheprovider"])
def test_the_plugin_needs_no_other(pytester, plugin):
    pytester.makepyfile(
        """
        import vrcheck
        def test_plain(): pass
        def test_misused(): vrcheck.validate(3, n=1)
        """
    )
    pytester.inline_run("-p", f"no:{plugin}").assertoutcome(passed=1, failed=1)


WARNS = """
import pytest
import vrcheck
from vrcheck.testing import assert_valid

def greeks(rng):
    return {"price": rng.normal(10, 0.1), "delta": 0.6}

def test_twin():
    for _ in range(3):
        assert_valid(greeks, truth=10, runs=10)

def test_plain():
    assert vrcheck.validate(greeks, truth=10, runs=10)

def test_opts_out():
    assert vrcheck.validate(greeks, truth=10, runs=10, strict=False)

def test_expects_a_fail():
    assert not vrcheck.validate(greeks, truth=20, runs=10)
"""


@pytest.mark.parametrize("options", [[], pytest.param(["-n2"], marks=pytest.mark.slow)])
def test_the_summary_lists_each_warning_with_its_test(pytester, options):
    pytester.makepyfile(test_warns=WARNS)
    run = pytester.runpytest_subprocess if options else pytester.runpytest_inprocess
    result = run("-W", "error", "-p", "no:cacheprovider", *options)
    result.assert_outcomes(passed=4, warnings=0)
    lines = ["test_warns.py::test_plain", "  WARN left_out, in validate: greeks. *'delta'*"]
    result.stdout.fnmatch_lines(lines, consecutive=True)
    result.stdout.fnmatch_lines(["test_warns.py::test_twin", "*(2 more like it.)"])
    assert "test_expects_a_fail" not in result.stdout.str()


def test_a_strict_suite_fails_on_a_warning(pytester):
    pytester.makepyfile(WARNS)
    result = pytester.runpytest_inprocess("--vrcheck-strict", "-p", "no:cacheprovider")
    result.assert_outcomes(passed=2, failed=2)
    result.stdout.fnmatch_lines(["*Repeat with: pytest --vrcheck-seed=0 --vrcheck-strict"])


def test_rates_that_add_up_to_one_give_no_figure(pytester):
    pytester.makepyfile(
        """
        import vrcheck
        def test_loose():
            for _ in range(3):
                vrcheck.check_runs([1, 2, 3], truth=2, false_fail=0.4)
        """
    )
    printed = pytester.runpytest_inprocess("-p", "no:cacheprovider").stdout.str()
    assert ("3 checks" in printed, "false fail" in printed) == (True, False)
