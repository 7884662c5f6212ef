"""The suite's own seeding."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TESTS = """
from hypothesis import given, strategies as st

def test_import():
    import literals

@given(st.floats(0, 1000))
def test_draw(x):
    print("drew", x)
"""


@pytest.mark.slow
def test_the_seed_alone_decides_the_problems(pytester):
    """Even after an earlier test has loaded more of the project's modules."""
    shutil.copy(ROOT / "conftest.py", pytester.path)
    pytester.makepyfile(test_it=TESTS, literals=f"VALUES = {[k + 0.123 for k in range(50)]}")

    def problems(*options):
        lines = pytester.runpytest_subprocess("-s", *options).outlines
        return [line.partition("drew ")[2] for line in lines if "drew " in line]

    alone = problems("-k", "test_draw")
    assert len(alone) == 100
    assert problems() == alone
    assert problems("--vrcheck-seed=1") != alone


RATES = """
import pytest

@pytest.fixture
def seed():
    return 0

@pytest.mark.usually
@pytest.mark.parametrize("period", [1, 2, 100])
def test_marked(seed, period):
    assert seed % period

def test_unmarked(seed):
    assert seed % 100
"""


def test_a_test_that_usually_holds_may_miss_only_rarely(pytester):
    pytester.makeconftest("from tests.conftest import pytest_pyfunc_call")
    pytester.makepyfile(RATES)
    passed, _, failed = pytester.inline_run("-o", "markers=usually").listoutcomes()
    assert ([report.head_line for report in passed], len(failed)) == (["test_marked[100]"], 3)
