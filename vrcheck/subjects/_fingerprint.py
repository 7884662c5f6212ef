"""A record of an estimator's code that takes no call of it, to tell later whether it was edited."""

import os
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from vrcheck.base._paths import paths_in
from vrcheck.subjects._sources import digest, digest_of_file, with_imports
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._reach import Reach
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
