"""One seed, that of --vrcheck-seed, fixes every draw of the suite and every generated problem."""

import os

import hypothesis
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from vrcheck.base import _session

# pytest -n gives each core a process, so further threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Hypothesis mixes in the literals of whichever of our modules are loaded. Under pytest -n that
# depends on the tests that a worker got before, so one seed would give different problems.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants

settings.register_profile(
    "suite",
    settings.get_profile("default"),
    derandomize=True,  # for a @given that is no test of its own, such as one in the docs
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
)
settings.load_profile("suite")

# Each example of a property costs a thousand runs or more, so the README's command has few.
for name, examples in {"properties": 5, "theorems": 25, "deep": 100}.items():
    settings.register_profile(name, settings.get_profile("suite"), max_examples=examples)


@pytest.fixture
def seed():
    """The seed of --vrcheck-seed, for a test that draws by itself."""
    return _session.current().seed


def pytest_runtest_setup(item):
    test = getattr(item, "function", None)
    if hasattr(test, "hypothesis"):
        chosen = item.config.getoption("--hypothesis-seed") or _session.current().seed
        hypothesis.seed(f"{chosen} {item.nodeid}")(test)
