import inspect
import warnings
from typing import NamedTuple

import pytest

from vrcheck.base import _session
from vrcheck.cli import main

pytest_plugins = ["pytester"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


# A claim that is wrong on 1 seed in 100 then fails its test about once in 20 million.
_FURTHER_SEEDS, _MOST_MISSES = 12, 3


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """A test marked ``usually`` asserts a rate: if it fails, it must hold on 9 of 12 more seeds.

    That is for what has no stated error rate, such as a cause. It is never for a false fail.
    """
    try:
        return (yield)
    except AssertionError as failure:
        if not pyfuncitem.get_closest_marker("usually"):
            raise
        first, misses = _session.current().seed, 0
        for seed in range(first + 1, first + 1 + _FURTHER_SEEDS):
            misses += not _holds(pyfuncitem, seed)
            if misses > _MOST_MISSES:
                failure.add_note(f"It also failed on {misses} of the next {seed - first} seeds.")
                raise
        warnings.warn(f"It failed on seed {first}, and on {misses} of the next ones.", stacklevel=1)
        return True


def _holds(item, seed):
    session, given = _session.Session(), item.funcargs | {"seed": seed}
    session.seed = seed
    try:
        with _session.using(session):
            item.obj(**{name: given[name] for name in inspect.signature(item.obj).parameters})
    except AssertionError:
        return False
    return True
