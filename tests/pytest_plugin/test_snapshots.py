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
