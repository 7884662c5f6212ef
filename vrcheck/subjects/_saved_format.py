"""Reading the lines of saved runs, whose format is described in docs/reference/formats.md."""

import json
import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.base._strict_json import decode
from vrcheck.subjects.functions._labels import Labels
from vrcheck.subjects.functions._leaves import labels_for, leaves_from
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
    return is_torn_header(first_bytes) or (
        re.search(rb'"format"\s*:\s*"%b"' % FORMAT.encode(), first_bytes.replace(b"\0", b""))
        is not None
    )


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
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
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
    if version != FORMAT_VERSION:
        raise InputError(
            f"{source} has format_version={show(version)}, and this vrcheck reads "
            f"{FORMAT_VERSION}. Upgrade vrcheck."
        )
    return settings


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
