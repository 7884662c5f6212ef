"""Private: the pytest plugin. pytest loads it in every project, so it imports nothing heavy."""

from __future__ import annotations  # older releases of pytest lack some of the types

import argparse
import contextlib
import math
import secrets

import pytest

from vrcheck.base import _session
from vrcheck.pytest_plugin._document import Document, Recorder
from vrcheck.pytest_plugin._snapshots import Snapshots
from vrcheck.pytest_plugin._snapshots import vrcheck_snapshot as vrcheck_snapshot
from vrcheck.pytest_plugin._suite import Suite


def _seed(text: str) -> int:
    if text == "random":
        return secrets.randbelow(2**32)
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number, or 'random'")
    return int(text)


def _chance(text: str) -> float:
    try:
        chance = float(text)
    except ValueError:
        chance = math.nan
    if not 0 < chance < 1:
        raise argparse.ArgumentTypeError(f"{text!r} must be a chance between 0 and 1")
    return chance


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vrcheck", "Monte Carlo checks")
    group.addoption(
        "--vrcheck-seed",
        type=_seed,
        default=0,
        metavar="N|random",
        help="the seed of every check that does not set its own (default: 0)",
    )
    group.addoption(
        "--vrcheck-thorough",
        action="store_true",
        help="for a nightly run: default to tolerance=0.05, false_pass=1e-6 and max_calls=500000",
    )
    group.addoption(
        "--vrcheck-strict",
        action="store_true",
        help="make a report with a warning inconclusive, unless its check sets strict=False",
    )
    group.addoption(
        "--vrcheck-update",
        action="store_true",
        help="record the snapshots that are missing or no longer repeat, and say what moved",
    )
    group.addoption(
        "--vrcheck-false-fail",
        type=_chance,
        metavar="CHANCE",
        help="the most that the chance of any false fail in the whole suite may be",
    )
    group.addoption(
        "--vrcheck-report",
        action="append",
        default=[],
        metavar="FILE",
        help="write one document of all checks, as .html, .md or .json; may be repeated",
    )


def pytest_configure(config: pytest.Config) -> None:
    documented, recorder = config.getoption("vrcheck_report"), None
    if documented or config.getoption("xmlpath", None):
        recorder = Recorder(config)
        config.pluginmanager.register(recorder, "vrcheck-recorder")
    suite = Suite(config, recorder)
    if recorder and documented and not hasattr(config, "workerinput"):
        config.pluginmanager.register(Document(config, recorder, suite.seed), "vrcheck-document")
    config.pluginmanager.register(suite, "vrcheck-suite")
    config.pluginmanager.register(Snapshots(config), "vrcheck-snapshots")
    stack = contextlib.ExitStack()
    stack.enter_context(_session.using(suite))
    config.add_cleanup(stack.close)
