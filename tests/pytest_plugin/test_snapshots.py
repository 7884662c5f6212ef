from pathlib import Path

import pytest

from vrcheck.pytest_plugin._snapshots import safe_name

TESTS = """
import pytest

def price(rng, n):
    return {factor} * {rng}.random(n).mean()

@pytest.mark.parametrize("case", ["../../a", "b"])
def test_price(vrcheck_snapshot, case):
    vrcheck_snapshot(price, n=100)
    {more}
"""


def write(pytester, factor=1, rng="rng", more="vrcheck_snapshot(price, n=10, name='small')"):
    pytester.makepyfile(test_it=TESTS.format(factor=factor, rng=rng, more=more))


@pytest.mark.parametrize("options", [(), pytest.param(("-n", "2"), marks=pytest.mark.slow)])
def test_the_life_of_a_snapshot(pytester, options, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def run(*more, **outcomes):
        result = (pytester.runpytest_subprocess if options else pytester.runpytest)(*options, *more)
        result.assert_outcomes(**outcomes)
        return result.stdout.str()

    write(pytester)
    assert "pytest --vrcheck-update 'test_it.py::test_price[b]'" in run(failed=2)
    assert run("--vrcheck-update", passed=2).count("written") == 4
    folder = pytester.path / "__vrcheck__" / "test_it"
    assert sorted(pytester.path.rglob("*.json")) == sorted(folder.iterdir())
    assert (folder / "test_price[b]@small.json").exists()
    assert "unused" not in run("test_it.py::test_price[b]", "--vrcheck-seed=5", passed=1)

    write(pytester, rng="rng.spawn(1)[0]", more="")
    (folder / "test_gone.json").touch()
    said = run(passed=2)
    assert (said.count("unused"), said.count("cheap again")) == (3, 2)
    assert "rules out a shift" in said

    write(pytester, factor=1.01)
    run(failed=2)
    assert run("--vrcheck-update", passed=2).count("mean MOVED") == 4


def test_names_are_distinct_and_stay_in_their_folder():
    texts = ["t[a/b]", "t[a_b]", "t[A_b]", "..", "t[..\\x]", "t[é]", "t[" + "x" * 300, "t[a@b]"]
    names = [safe_name(text) for text in texts]
    assert len({name.lower() for name in names}) == len(texts)
    assert not any(set(name) & set("/\\@") or ".." in name or len(name) > 120 for name in names)


INDIRECT = """
def price(rng, n):
    return {factor} * rng.random(n).mean()

def test_late(request):
    request.getfixturevalue("vrcheck_snapshot")(price, n=10, recorded_runs=20)
"""
IN_SUBTESTS = """
def test_parts(subtests, vrcheck_snapshot):
    for name in "abc":
        with subtests.test(name):
            assert name != {broken!r}
            vrcheck_snapshot(price, n=10, name=name, recorded_runs=20)
"""


@pytest.mark.slow
def test_snapshots_in_subtests_or_asked_for_late(pytester, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    has_subtests = hasattr(pytest, "Subtests")
    count = 4 if has_subtests else 1

    def run(*more, factor=1, broken=""):
        text = INDIRECT + IN_SUBTESTS * has_subtests
        pytester.makepyfile(test_it=text.format(factor=factor, broken=broken))
        said = pytester.runpytest_subprocess(*more).stdout.str()
        assert "unused" not in said
        return said

    assert run("--vrcheck-update").count("written") == count
    run(broken="b")  # a subtest that fails has not reached its snapshot
    assert run("--vrcheck-update", factor=2).count("mean MOVED") == count


def test_a_folder_is_listed_a_fixed_number_of_times_and_a_dropped_fixture_shows(
    pytester, monkeypatch
):
    folder, listings, glob = pytester.path / "__vrcheck__" / "test_it", [], Path.glob
    folder.mkdir(parents=True)
    (folder / "test_it[3].json").touch()
    pytester.makepyfile(
        test_it="import pytest\n@pytest.mark.parametrize('k', range(20))\ndef test_it(k): pass"
    )
    monkeypatch.setattr(Path, "glob", lambda at, *a, **k: listings.append(at) or glob(at, *a, **k))
    assert "test_it[3].json: unused" in pytester.runpytest().stdout.str()
    assert listings.count(folder) <= 2
