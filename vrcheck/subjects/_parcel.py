"""A subject as it travels to a worker, which must run the very code that the caller has.

A function that travels by value leaves those lines behind, so a worker runs them first.
"""

import ast
import contextlib
import importlib
import io
import os
import pickle
import sys
import threading
import traceback
import uuid
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol, TypeVar

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.subjects._sources import Reach, file_of_import, is_own_path, own_file, stamp
from vrcheck.subjects._subject import Failure
from vrcheck.subjects.programs._program import Program

_UNNAMED = "_vrcheck_top_level"
_GUARDS = ("__name__ == '__main__'", "'__main__' == __name__")


Result = TypeVar("Result", covariant=True)


class Work(Protocol[Result]):
    """Numbered runs that a copy can make anywhere, as those of a ``Subject`` are."""

    @property
    def name(self) -> str: ...

    @property
    def estimator(self) -> Callable[..., Any]:
        """The user's code, of which a worker must have the same."""

    @property
    def program(self) -> Program | None: ...

    def outcomes(self, start: int, stop: int) -> Iterator[tuple[Result, float]]:
        """The result of each run, and the seconds that it took."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class TopLevel:
    """``source`` is what to run where ``name`` cannot be imported. No name is never imported."""

    name: str | None
    path: str
    source: bytes

    def run(self) -> None:
        if self.name and file_of_import(self.name):
            importlib.import_module(self.name)
            return
        module = sys.modules[_UNNAMED] = ModuleType(_UNNAMED)  # dataclasses look their module up
        module.__file__ = self.path
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        finally:
            del sys.modules[_UNNAMED]


def top_levels(modules: Mapping[str, str]) -> list[TopLevel]:
    """Of these modules, given with their files.

    One that is itself running the check would start the check again. So only its imports are run,
    unless the check lies under ``if __name__ == "__main__"``.
    """
    running = {
        frame.f_globals.get("__file__"): line
        for frame, line in traceback.walk_stack(sys._getframe())
        if frame.f_code.co_name == "<module>"
    }
    found = []
    for name, path in modules.items():
        try:
            source = Path(path).read_bytes() if path.endswith(".py") else b""
            if name == "__main__" or path in running:
                found.append(TopLevel(None, path, _safe_part(source, running.get(path, 0))))
            else:
                found.append(TopLevel(name, path, source))
        except (OSError, SyntaxError, ValueError):  # it has changed since it was imported
            continue
    return found


def _safe_part(source: bytes, line: int) -> bytes:
    begun = [node for node in ast.parse(source).body if node.lineno <= line]
    if begun and isinstance(last := begun[-1], ast.If) and ast.unparse(last.test) in _GUARDS:
        return source
    imports = (node for node in begun if isinstance(node, ast.Import | ast.ImportFrom))
    return "\n".join(map(ast.unparse, imports)).encode()


# The limits that joblib and Dask set in their workers.
_LIMITS = ("_NUM_THREADS", "_MAXIMUM_THREADS", "_MAX_THREADS", "ENABLE_IPC", "PYTHONHASHSEED")
_PROCESS = uuid.uuid4().hex
#: A check that begins within a worker's turn must make its own runs, or wait for itself.
IN_WORKER = ContextVar("in_worker", default=False)


@dataclass(frozen=True)
class Stale:
    """A worker's answer when it does not have the caller's code."""

    what: str


@dataclass(frozen=True)
class Parcel:
    """``expected`` holds the digests that the subject must have once it is unpacked."""

    subject: bytes
    expected: dict[str, str]
    top_levels: list[TopLevel]
    imported: list[str]
    folders: list[str]
    environment: dict[str, str]
    remote: bool
    sender: tuple[str, int]
    token: str
    max_seed: int | None  # for a check that begins in the worker, as those of a search do

    @classmethod
    def of(cls, subject: Work[Any], *, remote: bool) -> "Parcel":
        """The estimator's own module travels by value, and a worker imports the others."""
        code = _python_code(subject)
        function = getattr(code, "func", code)
        data = _pickled(subject, {getattr(function, "__module__", None) or ""})
        reach = Reach(code)
        # A cluster's machines have their own environment, and must not be sent our secrets.
        environment = {k: v for k, v in os.environ.items() if not remote or k.endswith(_LIMITS)}
        return cls(
            data,
            {} if subject.program else _digests(reach),
            top_levels(reach.modules),
            [name for name in reach.imported if name in sys.modules],
            [os.path.abspath(folder) for folder in sys.path],
            environment if subject.program else {},
            remote,
            (_PROCESS, os.getpid()),
            uuid.uuid4().hex,
            _session.MAX_SEED.get(),
        )

    def with_all_modules(self, subject: Work[Any]) -> "Parcel":
        """All of the user's modules travel by value. It is slower, and needs no file."""
        reach = Reach(_python_code(subject))
        return replace(
            self,
            subject=_pickled(subject, reach.modules),
            expected={} if subject.program else _digests(reach, without=reach.loose),
            token=uuid.uuid4().hex,
        )

    def work(self, start: int, stop: int) -> list[Any] | Stale:
        """Make those runs, in a worker. Its threads take turns, except at running programs."""
        away = self.sender != (_PROCESS, os.getpid())
        if away and threading.current_thread() is not threading.main_thread():
            found = _worker.thread.submit(self._in_turn, start, stop, away).result()
        else:
            found = self._in_turn(start, stop, away)
        return found if isinstance(found, list | Stale) else self._run(found, start, stop)

    def _in_turn(self, start: int, stop: int, away: bool) -> list[Any] | Stale | Work[Any]:
        """A program comes back with its runs still to be made."""
        with _worker.turn, _session.seeds_up_to(self.max_seed):
            unchecked, token = away and self.token not in _worker.checked, IN_WORKER.set(True)
            try:
                if unchecked:
                    _worker.prepare(self)
                subject = self._unpacked(check=unchecked)
                if isinstance(subject, Stale) or subject.program is not None:
                    return subject
                return self._run(subject, start, stop)
            finally:
                IN_WORKER.reset(token)
                if away:
                    _worker.note_modules()

    def _unpacked(self, *, check: bool) -> Work[Any] | Stale:
        try:
            subject: Work[Any] = pickle.loads(self.subject)
            for name in self.imported:
                importlib.import_module(name)
        except (ImportError, AttributeError) as error:
            return Stale(f"{type(error).__name__}: {error}")
        if check and self.expected:
            own = _digests(Reach(subject.estimator))
            for key, expected in self.expected.items():
                if own.get(key, expected) != expected:
                    return Stale(f"{key} differs there")
        _worker.checked.add(self.token)
        return subject

    def _run(self, subject: Work[Any], start: int, stop: int) -> list[Any]:
        if subject.program is not None:
            kept = {k: v for k, v in os.environ.items() if self.remote and not k.endswith(_LIMITS)}
            subject.program._live.environment = kept | self.environment
        try:
            outcomes = list(subject.outcomes(start, stop))
        finally:
            subject.close()
        if isinstance(last := outcomes[-1][0], Failure):
            # An exception may not survive the way back.
            outcomes[-1] = last._replace(cause=None), 0.0
        return outcomes


class _Worker:
    """What a worker's process remembers. It outlives a check, and so do the modules it imported."""

    def __init__(self) -> None:
        self.turn = threading.Lock()  # estimators may seed a global generator
        self.thread = ThreadPoolExecutor(1)  # and what a module sets may hold in one thread only
        self.checked: set[str] = set()
        self._ran: set[TopLevel] = set()
        self._needed = {name.partition(".")[0] for name in list(sys.modules)}
        self._origin: object = None
        self._stamps: dict[str, tuple[str, object]] = {}

    def prepare(self, parcel: Parcel) -> None:
        """Run the top levels: afresh for another caller or other folders, or after an edit."""
        folders = parcel.folders
        edited = any(stamp(path) != then for path, then in self._stamps.values())
        if edited or (parcel.sender, folders) != self._origin:
            for name in self._stamps:
                sys.modules.pop(name, None)
            self._stamps.clear()
            self._ran.clear()
        self._origin = parcel.sender, folders
        first = [folder for folder in folders if is_own_path(folder)]
        sys.path[:] = dict.fromkeys([*first, *sys.path, *folders])
        importlib.invalidate_caches()
        for top_level in parcel.top_levels:
            if top_level not in self._ran:
                self._ran.add(top_level)
                # It may need a file that is not here. Comparing a run shows whether that matters.
                with contextlib.suppress(Exception, SystemExit):
                    top_level.run()

    def note_modules(self) -> None:
        """Those that can be imported again: not our own needs, nor a package with compiled code."""
        modules = list(sys.modules.items())
        files = {name: path for name, module in modules if (path := own_file(module))}
        compiled = {name.partition(".")[0] for name, f in files.items() if not f.endswith(".py")}
        for name, path in files.items():
            if name not in self._stamps and name.partition(".")[0] not in self._needed | compiled:
                self._stamps[name] = path, stamp(path)


_worker = _Worker()


def _python_code(subject: Work[Any]) -> Callable[..., Any] | None:
    return subject.program._reader if subject.program else subject.estimator


def _digests(reach: Reach, without: Container[str] = ()) -> dict[str, str]:
    data = {f"the value of {key}": v for key, v in reach.data.items() if key not in without}
    return {f"the code of {key or 'the function'}": v for key, v in reach.code.items()} | data


def _pickled(subject: Work[Any], by_value: Iterable[str]) -> bytes:
    """Where one of those modules holds something that does not pickle, their names travel."""
    import cloudpickle

    by_value = set(by_value) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in by_value if own_file(sys.modules.get(name))]
    with contextlib.suppress(Exception), contextlib.ExitStack() as registered:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dumps(subject)
    try:
        return _dumps(subject)
    except Exception as error:
        raise UsageError(
            f"{subject.name} cannot be sent to workers: {type(error).__name__}: {error}. Create "
            "that object inside the estimator, or use jobs=1."
        ) from error


def _dumps(subject: Work[Any]) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: Any) -> Any:
            """From Python 3.14 reading annotations evaluates them, and cloudpickle reads them."""
            try:
                return super().reducer_override(thing)
            except NameError:
                annotate, thing.__annotations__ = thing.__annotate__, {}
                try:
                    return super().reducer_override(thing)
                finally:
                    thing.__annotate__ = annotate

    file = io.BytesIO()
    Pickler(file).dump(subject)
    return file.getvalue()
