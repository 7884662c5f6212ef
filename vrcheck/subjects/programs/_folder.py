"""The folder of one run: fresh copies of a program's input files, with the placeholders filled."""

import codecs
import os
import re
import shutil
import stat
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._paths import first_bytes, same_file

PLACEHOLDER = re.compile(r"\{(\w+)\}")


def filled(text: str, values: Mapping[str, object]) -> str:
    """Braces round any other name stay as they are."""
    return PLACEHOLDER.sub(lambda match: str(values.get(match[1], match[0])), text)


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
        try:
            texts = (_text(path) for _, path in self.files())
            self.placeholders = {
                name for text in texts if text for name in PLACEHOLDER.findall(text[0])
            }
        except OSError as error:
            raise InputError(f"Cannot read the input {error.filename}: {error.strerror}.") from None

    def files(self) -> Iterator[tuple[Path, Path]]:
        """Where the copy of each file goes in a run's folder, and the file."""
        return ((name, path) for name, path in self._entries() if not path.is_dir())

    def _entries(self) -> Iterator[tuple[Path, Path]]:
        for name, top in self.paths.items():
            yield Path(name), top
            for folder, folders, files in os.walk(top, followlinks=True):
                for path in (Path(folder, each) for each in sorted([*folders, *files])):
                    if path.is_dir() or path.is_file():
                        yield name / path.relative_to(top), path

    def copy_to(self, folder: Path, values: Mapping[str, object]) -> None:
        """Links become copies too, so that no run can write through one."""
        for name, path in self._entries():
            if path.is_dir():
                (folder / name).mkdir()
                continue
            if text := _text(path):
                # Bytes are Latin-1 here, so that any encoding and any line ends come through.
                own = {key: _in(text[1], str(value)) for key, value in values.items()}
                (folder / name).write_bytes(filled(text[0], own).encode(text[1]))
            else:
                shutil.copyfile(path, folder / name)
            (folder / name).chmod(stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)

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
