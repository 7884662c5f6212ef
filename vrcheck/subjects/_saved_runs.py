"""Saved runs: JSON Lines, with the settings first and then a line for each run as it finishes.

The format is described in docs/reference/formats.md.
"""

import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError, damage
from vrcheck.base._paths import check_writable
from vrcheck.base._strict_json import decode, encode
from vrcheck.base._types import Array
from vrcheck.base._version import __version__
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._seeds import Role
from vrcheck.subjects._subject import Outcome
from vrcheck.subjects.files._text import decode as decode_text
from vrcheck.subjects.functions._labels import Labels, labels_for, leaves_from, leaves_in
from vrcheck.subjects.functions._returned import with_extras
from vrcheck.subjects.functions._row import EPSILON, Row, Unreadable, row_of

FORMAT = "vrcheck-runs"
FORMAT_VERSION = 1
_START = b'{"format": "%b"' % FORMAT.encode()


def is_torn_header(data: bytes) -> bool:
    """Whether the process ended while it wrote the first line."""
    line = data.rstrip()
    if (
        len(line) < 3
        or b"\n" in line
        or b"\r" in line
        or not _START.startswith(line[: len(_START)])
    ):
        return False
    try:
        json.loads(line)
    except ValueError:
        return True
    return False


def is_journal(first_bytes: bytes) -> bool:
    return is_torn_header(first_bytes) or has_format(first_bytes, FORMAT)


def has_format(first_bytes: bytes, name: str) -> bool:
    """Whether a file says that it is in that format of ours, in any encoding."""
    pattern = rb'"format"\s*:\s*"%b"' % name.encode()
    return re.search(pattern, first_bytes.replace(b"\0", b"")) is not None


def parse(
    data: bytes, source: str
) -> tuple[dict[str, Any], dict[int, list[tuple[Row, float]]], int]:
    """The settings, each stream's runs, and the length of the data without a torn last line."""
    if is_torn_header(data):
        raise InputError(f"{source} holds no runs: it was cut off within its first line.")
    lines = data.splitlines(keepends=True)
    settings = _settings(lines[0], source)
    length = len(data)
    if len(lines) > 1 and not data.endswith(b"\n") and not data.rstrip().endswith(b"}"):
        length -= len(lines.pop())
    streams: dict[int, list[tuple[Row, float]]] = defaultdict(list)
    for number, line in enumerate(lines[1:], 2):
        try:
            if line.strip():
                _add(json.loads(line), streams)
        except (ValueError, TypeError, KeyError, Unreadable) as error:
            reason = damage(error)
            text = show(line.decode(errors="replace").strip())
            raise InputError(f"{source}, line {number} is damaged ({reason}): {text}") from None
    return settings, streams, length


def _settings(line: bytes, source: str) -> dict[str, Any]:
    try:
        header = json.loads(line)
        ours = header["format"] == FORMAT
        version, settings = header["format_version"], dict(decode(header["settings"]))
    except (ValueError, TypeError, KeyError):
        ours = False
    if not ours:
        start = show(line.decode(errors="replace").strip())
        if is_journal(line):
            raise InputError(f"{source}, line 1 is damaged, and its settings are lost: {start}")
        raise InputError(f"{source} is not a file of saved runs: it begins {start}.")
    if version == FORMAT_VERSION:
        return settings
    if type(version) is int and version > FORMAT_VERSION:
        raise too_new(source, version, FORMAT_VERSION)
    # No release writes any other version, so none newer would read it.
    raise InputError(
        f"{source}, line 1 is damaged: format_version={show(version)} must be a whole number "
        f"without quotes, such as {FORMAT_VERSION}."
    )


def too_new(source: object, version: int, newest: int) -> InputError:
    return InputError(
        f"{source} has format_version={show(version)}, and this vrcheck reads {newest}. "
        "Upgrade vrcheck."
    )


def _add(record: Any, streams: dict[int, list[tuple[Row, float]]]) -> None:
    rows = streams[record["stream"]]
    if record["run"] != len(rows):
        raise ValueError(f"run {len(rows)} should come next")
    row = row_of(decode(record["value"]), decode(record.get("stderr")))
    row = with_extras(row, *(decode(record.get(key)) for key in ("dof", "evaluations", "cost")))
    if "epsilon" in record or "labels" in record:
        epsilon = float(record.get("epsilon", EPSILON))
        if not 0 < epsilon < 1:
            raise ValueError("its epsilon is not between 0 and 1")
        row = row._replace(epsilon=epsilon, labels=_labels(record.get("labels"), row))
    if "leaves" in record:
        row = row._replace(labels=labels_for(leaves_from(record["leaves"], np.size(row.value))))
    if "left_out" in record:
        rest = dict(record["left_out"]).items()
        row = row._replace(left_out=tuple((str(name), bool(sound)) for name, sound in rest))
    first = rows[0][0] if rows else row
    if np.shape(row.value) != np.shape(first.value) or (row.error is None) != (first.error is None):
        raise ValueError("its shape differs from that of run 0")
    row = row._replace(labels=row.labels or first.labels)  # they are written once
    rows.append((row, float(record.get("seconds", math.nan))))


def _labels(axes: Any, row: Row) -> Labels | None:
    if axes is None:
        return None
    labels = tuple((str(name), texts and tuple(map(str, texts))) for name, texts in axes)
    for (_, texts), size in zip(labels, np.shape(row.value), strict=True):
        if texts is not None and len(texts) != size:
            raise ValueError("its labels do not match its shape")
    return labels


@dataclass(frozen=True)
class Saved:
    """The estimator's own runs, of shape (runs, *shape), and the settings that made them."""

    values: Array
    errors: Array | None
    settings: dict[str, Any]
    cut_short: bool  # the last line was being written when the process ended
    labels: Labels | None = None
    epsilon: float = EPSILON


def read_journal(data: bytes, source: str) -> Saved:
    """For ``vrcheck runs``. Where the runs state one dof, it stands in for a missing setting."""
    data = decode_text(data, source).encode()
    settings, streams, length = parse(data, source)
    if "over" in settings:
        raise InputError(
            f"{source} holds the runs of a sweep. To judge them again, repeat that sweep with "
            "--resume (resume=True)."
        )
    rows = [row for row, _ in streams[Role.ESTIMATOR]]
    if not rows:
        raise InputError(f"{source} holds no runs yet.")
    runs = Runs.of(rows, [math.nan] * len(rows))
    if settings.get("dof") is None and np.isfinite(runs.dofs).all():
        settings["dof"] = float(runs.dofs.min())
    shape = (len(runs), *runs.shape)
    errors = None if runs.errors is None else runs.errors.reshape(shape)
    values = runs.values.reshape(shape)
    return Saved(values, errors, settings, length < len(data), runs.labels, runs.epsilon)


class Journal:
    """The file of one check. It is created with its first run, and never overwritten."""

    def __init__(
        self, path: str | os.PathLike[str], settings: Mapping[str, Any], *, resume: bool
    ) -> None:
        self.path = Path(path)
        check_writable(path)
        self._header: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION}
        self._header |= {"vrcheck": __version__, "settings": encode(settings)}
        self._header["fingerprints"] = {}
        self._then: Any = None
        self.written = 0.0  # when the file was last changed
        self._descriptor: int | None = None
        self._streams: dict[int, list[tuple[Row, float]]] = defaultdict(list)
        self._seen = self._length = 0
        data = self._contents()
        if data and not resume:
            raise InputError(
                f"{path} already exists, and is left as it is. Go on from it with --resume "
                "(resume=True), or name another file."
            )
        if b"\0" in data[:4]:
            raise InputError(f"{path} is in UTF-16 or UTF-32. Save it as UTF-8 to add runs to it.")
        self._seen = len(data)
        if data and not is_torn_header(data):  # that holds no run, and is written again
            saved, self._streams, self._length = parse(data, str(path))
            self._refuse_other(encode(saved))
            self._then = json.loads(data.splitlines()[0]).get("fingerprints")
            self.written = self.path.stat().st_mtime

    def describe(self, stream: int, fingerprint: Mapping[str, Any]) -> None:
        """Keep this with the settings, if the file is still to be created."""
        self._header["fingerprints"][str(int(stream))] = fingerprint

    def fingerprint(self, stream: int) -> dict[str, Any] | None:
        """That of the code which made the stream's saved runs, if the file has one."""
        found = self._then.get(str(int(stream))) if isinstance(self._then, dict) else None
        return found if isinstance(found, dict) else None

    def saved(self, stream: int) -> list[Outcome]:
        return list(self._streams[stream])

    def write(self, stream: int, run: int, row: Row, seconds: float) -> None:
        record = {"stream": int(stream), "run": run, "value": row.value, "stderr": row.error}
        record |= {"dof": row.dof, "evaluations": row.evaluations, "seconds": round(seconds, 9)}
        record["epsilon"] = None if row.epsilon == EPSILON else row.epsilon
        record |= {"cost": row.cost, "left_out": dict(row.left_out) or None}
        if not run:
            leaves = leaves_in(row.labels)
            record |= {"leaves": leaves} if leaves else {"labels": row.labels}
        try:
            if self._descriptor is None:
                self._open()
            self._append({key: value for key, value in record.items() if value is not None})
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. The runs so far are kept in it."
            ) from error

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _contents(self) -> bytes:
        try:
            return self.path.read_bytes() if self.path.is_file() else b""
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from error

    def _open(self) -> None:
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._descriptor = descriptor = os.open(self.path, flags, 0o666)
        if not _lock(descriptor) or os.fstat(descriptor).st_size != self._seen:
            raise InputError(f"Another process is writing to {self.path}. Name another file.")
        if self._length < self._seen:
            os.ftruncate(descriptor, self._length)
        if not self._length:
            self._append(self._header)
        elif not self._contents().endswith(b"\n"):
            os.write(descriptor, b"\n")

    def _append(self, record: Mapping[str, Any]) -> None:
        assert self._descriptor is not None
        line = (json.dumps(encode(record)) + "\n").encode()
        while line:
            line = line[os.write(self._descriptor, line) :]

    def _refuse_other(self, saved: Mapping[str, Any]) -> None:
        now: Any = self._header["settings"]
        changes = [
            f"{key}={show(saved.get(key))} then, {show(now.get(key))} now"
            for key in sorted(saved.keys() | now.keys())
            if saved.get(key) != now.get(key)
        ]
        if changes:
            raise other_settings(self.path, "; ".join(changes))


def other_settings(source: object, changes: str) -> InputError:
    return InputError(
        f"{source} was made with other settings: {changes}. Resume with the same ones, or "
        "name another file."
    )


def journal_at(
    path: str | os.PathLike[str] | None, settings: Mapping[str, Any], *, resume: bool
) -> Journal | None:
    """The journal that a check's ``save_runs`` and ``resume`` ask for, if they ask for one."""
    if path is None and resume:
        raise UsageError("resume needs the file to go on from: give save_runs (--save-runs FILE).")
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"save_runs={show(path)} must be the path of a file.")
    return Journal(path, settings, resume=resume)


def _lock(descriptor: int) -> bool:
    """False if another process holds the file. Where there are no locks, true."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True
