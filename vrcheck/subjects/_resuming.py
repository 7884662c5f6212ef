"""Whether saved runs are those of the code as it is now: by its fingerprint, and by calls."""

import os
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrcheck.base._errors import InputError
from vrcheck.base._paths import paths_in
from vrcheck.subjects._saved_runs import other_settings
from vrcheck.subjects._sources import Reach, digest, digest_of_file, with_imports
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._row import Row
from vrcheck.subjects.programs._program import Program

_SCRIPTS = (".py", ".r", ".jl", ".sh", ".bash", ".m", ".pl", ".rb", ".js", ".lua", ".jar", ".so")
_COMPILED = (".so", ".pyd", ".dll", ".dylib")
_SYSTEM = ("/usr/bin/", "/usr/lib/", "/bin/", "/opt/homebrew/")


@dataclass(frozen=True)
class Change:
    """``sure`` if the code was edited. If not, what differs may have no bearing on the runs."""

    what: str
    sure: bool
    setting: bool = False


@dataclass(frozen=True)
class Fingerprint:
    """Digests of the ``code`` that runs, of the ``data`` that it uses, and of their ``files``."""

    code: dict[str, str]
    data: dict[str, str]
    files: list[str]
    max_seed: int | None = None  # which decides the seed of each run

    @classmethod
    def of(cls, subject: Subject) -> "Fingerprint":
        program = subject.program
        found = cls._of_program(program) if program else cls._of_function(subject.estimator)
        return replace(found, max_seed=subject.max_seed if subject.takes("seed") else None)

    @classmethod
    def _of_function(cls, function: object) -> "Fingerprint":
        reach = Reach(function)
        # Whether a function has imported a module yet must not matter, so its file stands for it.
        code, data = (
            {key: value for key, value in part.items() if "import " not in key}
            for part in (reach.code, reach.data)
        )
        late = with_imports(reach.imported.values())
        code |= _by_name([*late, *(path for path in reach.files if path.endswith(_COMPILED))])
        return cls(code, data, with_imports([*reach.files, *late]))

    @classmethod
    def _of_program(cls, program: Program) -> "Fingerprint":
        words = program.settings()["command"]
        paths = [os.path.join(program._cwd, name) for word in words for name in paths_in(word)]
        found = os.path.realpath(shutil.which(words[0]) or os.devnull)
        if not found.startswith((*_SYSTEM, sys.prefix, sys.base_prefix)):
            paths.append(found)
        files = with_imports(path for path in paths if not path.startswith(_SYSTEM))
        # Any other file may be one that the program writes.
        code = [p for p in files if p.lower().endswith(_SCRIPTS) or os.access(p, os.X_OK)]
        inputs = [str(path) for _, path in program._inputs.files()]
        # A folder among the inputs may hold results and notes, which no run reads.
        code += [path for path in inputs if os.path.basename(path) in program._inputs.paths]
        reach = Reach(program._reader)
        read = {f"read {key}": value for key, value in reach.code.items() if "import " not in key}
        return cls(_by_name(code) | (read if program._reader else {}), {}, [*files, *inputs])

    def record(self) -> dict[str, Any]:
        """As JSON data. It holds names and digests, and no code, value or path."""
        python = f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}"
        return {
            "python": python,
            "code": self.code,
            "data": self.data,
            "files": _by_name(self.files),
            **({"max_seed": self.max_seed} if self.max_seed else {}),
        }

    def change_since(self, then: Mapping[str, Any]) -> Change | None:
        """How it differs from an earlier ``record``."""
        now = self.record()
        if then.get("max_seed") != self.max_seed:
            limits = f"{then.get('max_seed')} then, {self.max_seed} now"
            return Change(f"max_seed={limits}", sure=True, setting=True)
        if then.get("python") != now["python"]:  # each version compiles in its own way
            return Change("the version of Python", sure=False)
        code, data, files = (_differing(then.get(k), now[k]) for k in ("code", "data", "files"))
        if code:
            return Change(f"the code of {code[0] or 'the function'}", sure=True)
        if data:
            return Change(f"the value of {data[0] or 'the function'}", sure=bool(files))
        return Change(f"the file {files[0]}", sure=False) if files else None

    def change_after(self, time: float) -> Change | None:
        """All that can be said where no record was kept."""
        newer = (os.path.basename(path) for path in self.files if os.path.getmtime(path) > time)
        return next((Change(f"the file {name}", sure=False) for name in newer), None)


def _by_name(paths: list[str]) -> dict[str, str]:
    """Without their folders, so that a project may move."""
    found: dict[str, set[str]] = {}
    for path in paths:
        found.setdefault(os.path.basename(path), set()).add(digest_of_file(path))
    return {name: digest("".join(sorted(digests))) for name, digests in found.items()}


def _differing(then: Any, now: dict[str, str]) -> list[str]:
    then = then if isinstance(then, dict) else {}
    return [key for key in {**now, **then} if then.get(key) != now.get(key)]


MOST_CALLS = 8
_CHANCE = 1e-6  # that a near-normal run of the same code is taken to be far from the saved ones


def refuse_other_code(
    subject: Subject,
    saved: Sequence[Row],
    change: Change | None,
    *,
    make: Callable[[int], Row],
    calls: int,
    source: str,
) -> int:
    """Raise unless the runs can be trusted, and return how many of the ``calls`` that took.

    A sure ``change`` is refused. Given a call, a run is always made again, to catch what a
    fingerprint cannot see, such as a data file, and to clear a doubtful change. Only runs without
    ties can clear one, since other code may well repeat a count. A run that differs costs one call
    more, even beyond ``calls``, to tell other code from code that does not repeat itself.
    """
    other = f"{source} was made by other code"
    if change is not None and change.setting:
        raise other_settings(source, change.what)
    if change is not None and change.sure:
        raise InputError(f"{other}: {change.what} has changed since. Name another file.")
    order, untied = most_telling(saved)
    made, repeated = 0, False
    for run in order[: min(calls, MOST_CALLS if change and subject.seeded and not untied else 1)]:
        now, made = make(run), made + 1
        if repeated := subject.seeded and same(now, saved[run]):
            continue
        if subject.seeded or _far_from(saved, now):
            again, made = make(run), made + 1
            # One that does not even repeat itself is left to the seeding finding.
            if same(now, again) or (_far_from(saved, now) and _far_from(saved, again)):
                raise InputError(
                    f"{other}: {subject.label(run)} gave {shown(saved[run])} then, and gives "
                    f"{shown(now)} now. Name another file."
                )
        break
    if change is not None and not (repeated and untied):
        raise InputError(
            f"{other}, it seems: {change.what} has changed since, and the runs of {subject.name} "
            "cannot show that this makes no difference. Undo that, or name another file."
        )
    return made


def most_telling(saved: Sequence[Row]) -> tuple[list[int], bool]:
    """The runs, the rarest and farthest first, and whether they are free of ties."""
    values = [row.value if isinstance(row.value, float) else row.value.sum() for row in saved]
    sums = np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)
    counts = Counter(sums.tolist())
    order = np.lexsort((-np.abs(sums - np.median(sums)), [counts[x] for x in sums.tolist()]))
    # A few runs have no ties by luck, so one must also have the digits of a continuous value.
    rich = len(sums) >= 30 or float(f"{sums[order[0]]:.5g}") != sums[order[0]]
    return order.tolist(), rich and len(counts) > 0.9 * len(sums)


def _far_from(saved: Sequence[Row], new: Row) -> bool:
    """Whether it is outside Student's prediction interval: the test for runs that never repeat."""
    from scipy.special import stdtrit

    if len(saved) < 2 or any(same(new, row) for row in saved):
        return False
    with np.errstate(all="ignore"):
        sums = np.array([np.sum(row.value) for row in saved])
        spread = sums.std(ddof=1) * np.sqrt(1 + 1 / len(sums))
        limit = -stdtrit(len(sums) - 1, _CHANCE / 2) * spread
        return bool(abs(np.sum(new.value) - sums.mean()) > limit)


def same(one: Row, other: Row) -> bool:
    """Equal but for the round-off by which two machines may differ."""
    if (one.error is None) != (other.error is None) or np.shape(one.value) != np.shape(other.value):
        return False
    rtol = 1e-9 if one.epsilon < 1e-9 else 4 * one.epsilon
    pairs = ((a, b) for a, b in zip(one[:2], other[:2], strict=True) if a is not None)
    return all(np.allclose(a, b, rtol=rtol, atol=0, equal_nan=True) for a, b in pairs)


def shown(row: Row) -> str:
    with np.printoptions(threshold=6):
        return " ± ".join(" ".join(str(part).split()) for part in row[:2] if part is not None)
