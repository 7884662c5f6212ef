"""The folder of one run: fresh copies of a program's input files, with the placeholders filled."""

import ast
import codecs
import contextlib
import functools
import os
import re
import shutil
import stat
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._paths import first_bytes, same_file
from vrcheck.subjects._sources import digest_of_file

PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")  # ${n} is a script's own variable


def filled(text: str, values: Mapping[str, object], pattern: re.Pattern[str] = PLACEHOLDER) -> str:
    """Braces round any other name stay as they are."""
    return pattern.sub(lambda match: str(values.get(match[1], match[0])), text)


class Inputs:
    """Files and folders. Each is copied under its own name, without the folders above it."""

    def __init__(self, given: Any, cwd: str) -> None:
        listed = [given] if isinstance(given, str | os.PathLike) else given
        if not isinstance(listed, Sequence) or not all(
            isinstance(each, str | os.PathLike) and str(each) for each in listed
        ):
            raise UsageError(f"inputs={show(given)} must be a list of paths.")
        self.paths: dict[str, Path] = {}
        for each in listed:
            path = Path(os.path.abspath(os.path.join(cwd, each)))
            if not (os.path.isfile(path) or os.path.isdir(path)):
                raise InputError(f"There is no input file {each} (looked for {path}).")
            if self.paths.setdefault(path.name, path) != path:
                raise UsageError(
                    f"The inputs {self.paths[path.name]} and {path} have one name, and would be "
                    "one file in a run's folder. Give a folder that holds one of them as the input."
                )
        self._copies: Path | None = None
        self._digests: dict[Path, str] = {}
        with _reading():
            self._scan()

    def _scan(self) -> None:
        self._entries = [
            entry for name, top in self.paths.items() for entry in _walk(Path(name), top)
        ]
        texts = ((path, text[0]) for _, path in self.files() if (text := _text(path)))
        found = (_pattern(path, text).findall(text) for path, text in texts)
        self.placeholders = {name for names in found for name in names if name}

    def files(self) -> Iterator[tuple[Path, Path]]:
        """Where the copy of each file goes in a run's folder, and the file."""
        return ((name, path) for name, path in self._entries if path is not None)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Within it, runs get the files as they are now, whatever becomes of them."""
        if self._copies is not None or not self.paths:
            yield
            return
        with tempfile.TemporaryDirectory(prefix="vrcheck-inputs-") as folder:
            with _reading():
                self._scan()
                for name, path in self.files():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    self._digests[name] = digest_of_file(shutil.copy(path, str(folder / name)))
            self._copies = Path(folder)
            try:
                yield
            finally:
                self._copies = None

    def copy_to(self, folder: Path, values: Mapping[str, object]) -> None:
        """Links become copies too, so that no run can write through one."""
        if self._copies is None:
            self._scan()
        for name, original in self._entries:
            if original is None:
                (folder / name).mkdir()
                continue
            path = self._as_held(name, original)
            if text := _text(path):
                # Bytes are Latin-1 here, so that any encoding and any line ends come through.
                own = {key: _in(text[1], str(value)) for key, value in values.items()}
                written = filled(text[0], own, _pattern(path, text[0]))
                (folder / name).write_bytes(written.encode(text[1]))
            else:
                shutil.copyfile(path, folder / name)
            (folder / name).chmod(stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)

    def _as_held(self, name: Path, original: Path) -> Path:
        """Another machine cannot see the copies, so there the original must still match."""
        if self._copies is None:
            return original
        if os.access(self._copies / name, os.R_OK):
            return self._copies / name
        if original.exists() and digest_of_file(str(original)) != self._digests[name]:
            reason = "it is not as it was when the check began. Set TMPDIR to a shared folder"
            raise OSError(0, f"{reason}, so that workers can read the copy from then", original)
        return original

    def redirected(self, words: Sequence[str], cwd: str) -> list[str]:
        """The command for a run's folder: an input means its copy, and the program stays put."""
        program, *rest = words
        if os.sep in program:
            copy = self._copy_of(program, cwd)
            program = os.path.join(cwd, program) if copy is None else f"./{copy}"
        parts = (word.rpartition("=") for word in rest)
        return [program, *(a + b + (self._copy_of(c, cwd) or c) for a, b, c in parts)]

    def _copy_of(self, word: str, cwd: str) -> str | None:
        path = Path(os.path.abspath(os.path.join(cwd, word)))
        for name, top in self.paths.items() if word and os.path.exists(path) else ():
            if path.is_relative_to(top):
                return str(name / path.relative_to(top))
            if same_file(path, top):
                return name
        return None


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot copy the input {error.filename}: {error.strerror}.") from None


def _walk(
    name: Path, path: Path, within: tuple[Path, ...] = ()
) -> Iterator[tuple[Path, Path | None]]:
    """Each name with its file, or with None for a folder. ``within`` are the folders on the way."""
    if not path.is_dir():
        if path.is_file() or not within:
            yield name, path
        return
    real = path.resolve()
    if any(folder.is_relative_to(real) for folder in within):
        raise InputError(
            f"The input {path} is a link to {real}, which holds it, so a copy would never end. "
            "Remove the link, or give the files that a run needs one by one."
        )
    yield name, None
    for each in sorted(os.listdir(path)) if os.access(path, os.R_OK) else ():
        yield from _walk(name / each, path / each, (*within, real))


def _pattern(path: Path, text: str) -> re.Pattern[str]:
    return _outside_f_strings(text) if path.suffix == ".py" else PLACEHOLDER


@functools.lru_cache(maxsize=64)
def _outside_f_strings(script: str) -> re.Pattern[str]:
    """An f-string that shows a Python script's own variables is matched whole, with no name."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(script)))
    except (SyntaxError, ValueError, RecursionError):
        return PLACEHOLDER
    bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
    bound |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    strings = (ast.get_source_segment(script, n) for n in nodes if isinstance(n, ast.JoinedStr))
    own = [
        re.escape(string)
        for string in strings
        if string and string[0].isalpha() and bound.issuperset(PLACEHOLDER.findall(string))
    ]
    return re.compile("|".join([*own, PLACEHOLDER.pattern]))


def checked_output(output: Any, inputs: Inputs) -> str:
    """A file outside the run's folder, or one of its inputs, could be a stale result."""
    if not isinstance(output, str | os.PathLike) or not os.fspath(output):
        raise UsageError(f"output={show(output)} must be the name of a file.")
    name = os.path.normpath(os.fspath(output))
    if os.path.isabs(name) or Path(name).parts[:1] in ((), (os.pardir,)):
        raise UsageError(
            f"output={show(str(output))} must lie in the run's own folder, as 'tally.out' does. "
            "Runs would share any other file."
        )
    if name in inputs.paths:
        raise UsageError(f"output={name!r} is also an input, so a run would find it already there.")
    return str(name)


def _text(path: Path) -> tuple[str, str] | None:
    """The text of a file and the encoding that writes it back the same; None if it is not text."""
    start = first_bytes(path)
    for mark, encoding in (codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be"):
        if start.startswith(mark):
            try:
                return path.read_bytes().decode(encoding), encoding
            except UnicodeDecodeError:
                return None
    if b"\0" in start or b"\0" in (data := path.read_bytes()):
        return None
    return data.decode("latin-1"), "latin-1"


def _in(encoding: str, value: str) -> str:
    return value.encode().decode(encoding) if encoding == "latin-1" else value
