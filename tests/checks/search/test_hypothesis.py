"""What a search assumes about Hypothesis. conftest.py patches it, so some tests need a process."""

import subprocess
import sys

import hypothesis
import pytest
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

import vrcheck
from tests.checks.search.toys import stating

MIXES_IN_CONSTANTS = hypothesis.__version_info__ >= (6, 131, 1)
PRIVATE = ("_get_local_constants", "CONSTANTS_CACHE")

SCRIPT = """
import hypothesis
from hypothesis import strategies as st
from vrcheck.testing import for_all

def points(decorate):
    seen = []
    decorate(lambda a, k: seen.append((a, k)))()
    return seen

def given(test):
    return hypothesis.seed(0)(hypothesis.given(**over)(test))

over = {"a": st.floats(0, 100), "k": st.integers(0, 10**6)}
before = points(for_all(**over)), points(given)
import neighbour
theirs = points(given)
print(before[0] == points(for_all(**over)), before[1] == theirs, theirs == points(given))
"""


@pytest.mark.skipif(not MIXES_IN_CONSTANTS, reason="this release draws on no local constants")
def test_the_names_that_a_search_replaces_are_there():
    assert all(hasattr(providers, name) for name in PRIVATE)


def test_a_search_puts_them_back():
    before = [getattr(providers, name, None) for name in PRIVATE]
    with pytest.raises(vrcheck.UsageError):
        vrcheck.search(lambda x: stating("pass"), over={"x": st.nothing()})
    assert all(getattr(providers, k, None) is v for k, v in zip(PRIVATE, before, strict=True))


@pytest.mark.slow
def test_another_module_changes_the_values_of_given_and_not_those_of_a_search(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "neighbour.py").write_text(
        f"X = {[k + 0.37 for k in range(99)]}, {[*range(777, 999)]}"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed.split() == ["True", str(not MIXES_IN_CONSTANTS), "True"]
