import pytest
from hypothesis import settings


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """A test takes its settings when it is imported, so this profile reaches this folder only."""
    if collector.config.getoption("--hypothesis-profile"):
        return (yield)
    settings.load_profile("properties")
    try:
        return (yield)
    finally:
        settings.load_profile("suite")
