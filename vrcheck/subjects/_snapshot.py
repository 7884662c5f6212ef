"""A snapshot, and its file: JSON with a line for each run. See docs/reference/formats.md."""

import base64
import json
import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, damage
from vrcheck.base._paths import check_writable, replace_text
from vrcheck.base._types import Array, Mask
from vrcheck.subjects._saved_runs import has_format, too_new
from vrcheck.subjects.files._text import decode
from vrcheck.subjects.functions._labels import Labels, labels_for, leaves_from, leaves_in


@dataclass(frozen=True)
class Snapshot:
    """``rows`` holds arrays with a row for each run, by name.

    A small estimate has its ``value`` and any ``stderr``. A large one has the figures of
    checks/snapshots/_digest.py there, and those of each component and block in ``summaries``.
    Either has a ``cost`` too, if its runs state one.
    """

    subject: str
    n: int
    seed: int
    shape: tuple[int, ...]
    labels: Labels | None
    epsilon: float
    rows: Mapping[str, Array]
    summaries: Mapping[str, Array]
    code: str = ""  # a digest of it, kept only where runs tie
    where: Mask | None = None  # outside it, the runs were recorded as 0

    def __len__(self) -> int:
        return len(next(iter(self.rows.values())))


FORMAT = "vrcheck-snapshot"
#: Version 2 adds ``leaves`` and ``where``, and is written only for a snapshot that has either.
FORMAT_VERSION = 2

_TYPES = ("<f8", "<f4", "|u1")
_LINE = 400  # characters of packed numbers
_CONFLICT = re.compile(r"^(<{7}|={7}|>{7})", re.MULTILINE)


def write(snapshot: Snapshot, path: Path) -> None:
    leaves = leaves_in(snapshot.labels)
    version = 2 if leaves or snapshot.where is not None else 1
    head = {"format": FORMAT, "format_version": version, "subject": snapshot.subject}
    head |= {
        key: getattr(snapshot, key) for key in ("n", "seed", "shape", "labels", "epsilon", "code")
    }
    if leaves:
        head |= {"labels": None, "leaves": leaves}
    head |= {"overview": _overview(snapshot), "crc32": _checksum(snapshot)}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    if snapshot.where is not None:
        lines.append(f' "where": {_packed(np.packbits(snapshot.where))}')
    runs = (
        {name: rows[run].tolist() for name, rows in snapshot.rows.items()}
        for run in range(len(snapshot))
    )
    lines.append(f' "runs": {_listed(map(json.dumps, runs), "[]")}')
    packed = (f'"{name}": {_packed(array)}' for name, array in snapshot.summaries.items())
    lines += [f' "summaries": {_listed(packed, "{}")}'] if snapshot.summaries else []
    replace_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def refuse_other_file(path: Path) -> None:
    """A recording replaces only a snapshot, though that may be a damaged one."""
    check_writable(path)
    if path.is_file() and path.stat().st_size:
        with open(path, "rb") as file:
            start = file.read(4096).replace(b"\0", b"")
        if not has_format(start, FORMAT):
            raise InputError(f"{path} is not a snapshot, and is left as it is. Name another file.")
        version = re.search(rb'"format_version"\s*:\s*(\d+)', start)
        if version and int(version[1]) > FORMAT_VERSION:
            raise too_new(path, int(version[1]), FORMAT_VERSION)


def read(path: Path) -> Snapshot:
    try:
        text = decode(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"Cannot read the snapshot {path}: {error.strerror}.") from None
    if marker := _CONFLICT.search(text):
        line = text.count("\n", 0, marker.start()) + 1
        raise InputError(
            f"{path} has a conflict marker on line {line}. Take one side whole, or record it again."
        )
    if FORMAT not in text:
        raise InputError(f"{path} is not a snapshot: it begins {show(text[:60])}.")
    try:
        data = json.loads(text)
        version = data["format_version"]
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise too_new(path, version, FORMAT_VERSION)
        return _snapshot(data)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError) as error:
        reason = damage(error)
        raise InputError(f"{path} is damaged ({reason}). Restore it, or record it again.") from None


def _snapshot(data: dict[str, Any]) -> Snapshot:
    runs, labels = data["runs"], data["labels"]
    if data["format"] != FORMAT or data["format_version"] not in (1, 2) or not runs:
        raise ValueError("its format, version or runs are not those of a snapshot")
    labels, where = labels and tuple((name, texts and tuple(texts)) for name, texts in labels), None
    if "leaves" in data:
        labels = labels_for(leaves_from(data["leaves"], math.prod(data["shape"])))
    if "where" in data:
        bits = _unpacked(data["where"]).view(np.uint8)
        where = np.unpackbits(bits, count=math.prod(data["shape"])).astype(bool)
    snapshot = Snapshot(
        subject=str(data["subject"]),
        n=data["n"],
        seed=data["seed"],
        shape=tuple(data["shape"]),
        labels=labels,
        epsilon=float(data["epsilon"]),
        rows={name: np.array([run[name] for run in runs], dtype=np.float64) for name in runs[0]},
        summaries={name: _unpacked(part) for name, part in data.get("summaries", {}).items()},
        code=str(data["code"]),
        where=where,
    )
    if not all(np.isfinite(rows).all() for rows in snapshot.rows.values()):
        raise ValueError("a run is not finite")
    if data["crc32"] != _checksum(snapshot):
        raise ValueError("its contents do not match their checksum")
    return snapshot


def _checksum(snapshot: Snapshot) -> str:
    """Of what it means, so that line ends, spaces and the order of keys may change."""
    total = zlib.crc32(
        json.dumps([snapshot.n, snapshot.seed, snapshot.shape, snapshot.labels]).encode()
    )
    for arrays in snapshot.rows, snapshot.summaries:
        for name in sorted(arrays):
            total = zlib.crc32(name.encode() + (arrays[name] + 0.0).astype("<f8").tobytes(), total)
    if snapshot.where is not None:
        total = zlib.crc32(snapshot.where.tobytes(), total)
    return f"{total:08x}"


def _overview(snapshot: Snapshot) -> str:
    """For the reader of a diff. Nothing reads it back."""
    values = snapshot.rows.get("value")
    totals = (
        snapshot.rows["sums"][:, -1]
        if values is None
        else values.reshape(len(values), -1).sum(axis=1)
    )
    unit = float(np.abs(totals).max()) or 1.0
    mean, sd = unit * np.mean(totals / unit), unit * np.std(totals / unit, ddof=1)
    whose = "the sum has " if snapshot.shape else ""
    return f"{whose}mean {mean:.8g}, SD {sd:.3g}, in {len(snapshot)} runs"


def _listed(items: Any, brackets: str) -> str:
    return f"{brackets[0]}\n  " + ",\n  ".join(items) + f"\n {brackets[1]}"


def _packed(array: NDArray[Any]) -> str:
    kind = array.dtype.newbyteorder("<").str
    text = base64.b64encode(array.astype(kind).tobytes()).decode()
    lines = (f'"{text[start : start + _LINE]}"' for start in range(0, len(text), _LINE))
    return f'{{"type": "{kind}", "base64": {_listed(lines, "[]")}}}'


def _unpacked(part: dict[str, Any]) -> Array:
    if part["type"] not in _TYPES:
        raise ValueError(f"{show(part['type'])} is not one of its types")
    return np.frombuffer(base64.b64decode("".join(part["base64"]), validate=True), part["type"])
