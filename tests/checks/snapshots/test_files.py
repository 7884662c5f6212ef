"""Recording, and the file."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest

import vrcheck
from tests import toys

STORED = Path(__file__).parents[2] / "stored"


def stored_number(seed, n):
    """Plain arithmetic on the seed, so that it repeats with any NumPy."""
    return seed * 48271 % 2147483647 / 2147483647, 0.29


def stored_image(seed, n):
    return ((seed % 65521 + 1) * np.arange(1, 145) ** 2 % 65521 / 65521).reshape(12, 12)


@pytest.fixture
def path(tmp_path):
    vrcheck.record(toys.crude, tmp_path / "new folder" / "s.json", n=100)
    return tmp_path / "new folder" / "s.json"


@pytest.mark.parametrize("code", [stored_number, stored_image])
def test_version_1_opens(code):
    path = STORED / f"snapshot-1-{code.__name__.removeprefix('stored_')}.json"
    assert vrcheck.check_unchanged(code, path).calls == 3
    doubled = vrcheck.check_unchanged(
        lambda seed, n: 2 * np.asarray(code(seed, n))[0 if code is stored_number else ...] + 9, path
    )
    assert doubled["mean"].verdict == "fail"


def test_it_survives_a_checkout_and_a_formatter(path):
    text = path.read_text()
    for changed in (
        text.replace("\n", "\r\n"),
        "\ufeff" + json.dumps(json.loads(text), sort_keys=True),
    ):
        path.write_bytes(changed.encode())
        assert vrcheck.check_unchanged(toys.crude, path).calls == 3


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:900], "damaged"),
        (lambda text: text.replace('"value": 1.', '"value": 2.', 1), "checksum"),
        (lambda text: text.replace('"n": 100', '"n": 10'), "checksum"),
        (lambda text: text.replace('"runs"', '"other"'), "lacks 'runs'"),
        (
            lambda text: text.replace(' "runs"', '<<<<<<< HEAD\n "runs"'),
            "conflict marker on line 13",
        ),
        (lambda text: text.replace('"format_version": 1', '"format_version": 3'), "Upgrade"),
        (lambda text: "1.718\n", "not a snapshot"),
    ],
)
def test_a_damaged_file_is_an_error(path, damage, words):
    path.write_text(damage(path.read_text()))
    with pytest.raises(vrcheck.InputError, match=words):
        vrcheck.check_unchanged(toys.crude, path)


def test_another_shape_or_n_or_no_file_is_an_error(path):
    with pytest.raises(vrcheck.InputError, match=r"shape \(\), and .* \(3,\)"):
        vrcheck.check_unchanged(lambda rng: rng.random(3), path)
    with pytest.raises(vrcheck.InputError, match="n=100, not n=5"):
        vrcheck.check_unchanged(toys.crude, path, n=5)
    with pytest.raises(vrcheck.InputError, match=r"vrcheck\.record\(crude"):
        vrcheck.check_unchanged(toys.crude, path.with_name("missing.json"))
    assert vrcheck.record(lambda rng: rng.random(3), path, n=100)


def test_an_update_leaves_what_repeats_and_says_what_moved(path):
    written = path.stat().st_ino
    assert vrcheck.record(toys.crude, path, n=100).calls == 3
    assert path.stat().st_ino == written
    report = vrcheck.record(toys.scaled(1.01), path, n=100)
    assert (report.verdict, report["mean"].verdict, report["spread"].verdict) == (
        "pass",
        "warn",
        "pass",
    )
    assert vrcheck.check_unchanged(toys.scaled(1.01), path).calls == 3


def test_a_failed_recording_leaves_the_old_file_whole(path, monkeypatch):
    before = path.read_bytes()
    with pytest.raises(vrcheck.EstimatorError, match="Nothing was recorded"):
        vrcheck.record(lambda rng: math.nan if rng.random() < 0.5 else 1.0, path, n=100)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(vrcheck.InputError, match="No space"):
        vrcheck.record(toys.antithetic, path, n=100)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_only_a_snapshot_is_replaced(path):
    path.write_text("<<<<<<< HEAD\n" + path.read_text())
    assert "damaged" in vrcheck.record(toys.crude, path, n=100).notes[-1]
    path.write_text('{"my": "data"}')
    with pytest.raises(vrcheck.InputError, match="left as it is"):
        vrcheck.record(toys.crude, path, n=100)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_any_units(tmp_path, factor):
    def code(shift):
        return lambda rng: factor * (1e9 + shift + rng.spawn(1 + bool(shift))[-1].random((12, 12)))

    vrcheck.record(code(0), tmp_path / "s.json", n=1)
    assert vrcheck.check_unchanged(code(1e-9), tmp_path / "s.json")
    assert vrcheck.check_unchanged(code(0.2), tmp_path / "s.json").verdict == "fail"


def test_the_commands(cli, tmp_path):
    file = ["--snapshot", tmp_path / "s.json"]
    missing = cli("unchanged", "examples/exponential.py:crude", *file)
    assert (missing.status, "vrcheck record" in missing.err) == (2, True)
    assert cli("record", "examples/exponential.py:antithetic", "-n", 100, *file).status == 0
    assert cli("unchanged", "examples/exponential.py:antithetic", *file).status == 0
    assert cli("unchanged", "examples/exponential.py:crude", *file).status == 1
    assert cli("unchanged", "examples/exponential.py:crude", *file, "--html", file[1]).status == 2
