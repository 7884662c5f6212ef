"""Typed code whose imports are for the type checker alone. Python 3.14 needs no quotes for it."""

import json
import pickle
import sys

import pytest

from vrcheck.base._arguments import signature_of

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are lazy from 3.14")

TYPED = """
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from numpy.random import Generator
    from numpy.typing import NDArray

def logged(function):
    @functools.wraps(function)
    def wrapper(*given, **named):
        return function(*given, **named)
    return wrapper

def plain(rng: Generator, n: int, shift: float = 0) -> NDArray:
    def inner(draws: NDArray) -> NDArray:
        return draws[0:].mean()
    return inner(rng.standard_normal(n))

wrapped = logged(plain)

class Result(NamedTuple):
    value: NDArray
    stderr: NDArray

@dataclass
class Model:
    weights: NDArray | None = None

    def __call__(self, rng: Generator, n: int) -> Result:
        return Result(rng.standard_normal(), 1.0)

model = Model()
"""


@pytest.fixture
def typed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "typed.py").write_text(TYPED)
    yield tmp_path / "typed.py"
    sys.modules.pop("typed", None)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["plain", "wrapped", "model"])
def test_it_is_checked(cli, typed, name, jobs):
    outcome = cli("validate", f"{typed}:{name}", "--truth=9", "-n4", "--runs=30", f"-j{jobs}")
    assert (outcome.status, outcome.err) == (1, "")
    assert "rng" in signature_of(sys.modules["typed"].plain).parameters
    assert sys.modules["typed"].plain.__annotate__  # sending it has not cost it its annotations


def test_cloudpickle_alone_cannot_send_it():
    import cloudpickle

    exec("def typed(rng: Unknown): pass", space := {})
    with pytest.raises((NameError, pickle.PicklingError)):
        cloudpickle.dumps(space["typed"])


@pytest.mark.parametrize("command", ["sweep", "search"])
def test_it_is_varied(cli, typed, command):
    flags = "--over=shift=0,1", "--truth=9", "-n4", "--runs=30", "--json"
    assert json.loads(cli(command, f"{typed}:plain", *flags).out)["verdict"] == "fail"


def test_an_edited_slice_is_other_code(cli, typed):
    """It is a constant from 3.14 on."""
    flags = "--truth=0", "-n4", "--runs=5", "--resume", "--save-runs", typed.with_suffix(".jsonl")
    cli("validate", f"{typed}:plain", *flags)
    typed.write_text(TYPED.replace("[0:]", "[-9:]"))
    assert "the code of the function has changed" in cli("validate", f"{typed}:plain", *flags).err
