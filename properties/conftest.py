"""Hypothesis profiles. Each example costs a thousand runs or more, so the default has few."""

import pytest
from hypothesis import HealthCheck, settings

_UNHURRIED = {
    "deadline": None,
    "suppress_health_check": [HealthCheck.too_slow, HealthCheck.filter_too_much],
}
settings.register_profile("properties", max_examples=5, **_UNHURRIED)
settings.register_profile("deep", max_examples=40, **_UNHURRIED)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """A test takes its settings when it is imported, so the default reaches this folder only."""
    if collector.config.getoption("--hypothesis-profile"):
        return (yield)
    settings.register_profile("outside", settings.default)
    settings.load_profile("properties")
    try:
        return (yield)
    finally:
        settings.load_profile("outside")
