"""Switch off each constant of evidence, claims and the sweep in turn, and say what turns red.

    python -m benchmarks.constants [WORDS ...] [--seconds 60]

It needs ``coverage``. It first finds which problems of the corpus, and which of the README's tests,
read each constant. Those then run in a copy of the source, the quickest first, until one is red.
It exits with 1 if none is.
"""

import argparse
import ast
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pytest

from benchmarks.off_values import OFF

ROOT = Path(__file__).parents[1]
PACKAGES = "evidence", "claims", "checks/sweep"
_COPIED = "vrcheck", "benchmarks", "tests", "properties", "examples", "reference_cases", "docs"
_READERS = ROOT / "build" / "readers.json"
_CORPUS = "corpus: "


def constants() -> Iterator[str]:
    """Each named number, as "module NAME"."""
    for package in PACKAGES:
        for path in sorted((ROOT / "vrcheck" / package).glob("*.py")):
            for node in ast.parse(path.read_text(encoding="utf-8")).body:
                if not isinstance(node, ast.Assign):
                    continue
                kinds = {type(c.value) for c in ast.walk(node) if isinstance(c, ast.Constant)}
                names = [n.id for n in ast.walk(node.targets[0]) if isinstance(n, ast.Name)]
                if kinds & {int, float} and str not in kinds:
                    yield from (f"{package}/{path.stem} {n}" for n in names if n.isupper())


def switched_off(source: str, name: str, value: str) -> str:
    """With a second assignment just after the first, so that what derives from it follows."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and name in re.findall(
            r"\w+", ast.unparse(node.targets[0])
        ):
            lines = source.splitlines()
            lines.insert(node.end_lineno, f"{name} = {value}")
            return "\n".join([*lines, ""])
    raise LookupError(name)


class _Readers:
    """A pytest plugin, which gives coverage each test's name and notes its time."""

    def __init__(self) -> None:
        import coverage

        self.coverage, self.seconds = coverage.Coverage(None, include="*/vrcheck/*"), {}

    def begin(self, name: str) -> None:
        self.coverage.switch_context(name)
        self.seconds[name] = -time.process_time()

    def end(self, name: str) -> None:
        self.seconds[name] += time.process_time()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self.begin(item.nodeid)
        try:
            return (yield)
        finally:
            self.end(item.nodeid)


def find_readers() -> dict[str, list[str]]:
    from benchmarks.corpus import outcomes
    from benchmarks.corpus.problems import PROBLEMS

    found = _Readers()
    found.coverage.start()
    for name, problem in PROBLEMS.items():
        found.begin(_CORPUS + name)
        outcomes.outcome_of(problem)
        found.end(_CORPUS + name)
    tests = "evidence", "engine", "checks", "diagnosis"
    pytest.main(["-q", *(f"tests/{each}" for each in tests)], plugins=[found])
    found.coverage.stop()
    data, readers = found.coverage.get_data(), {}
    files = {
        path: (
            ["", *Path(path).read_text(encoding="utf-8").split("\n")],
            data.contexts_by_lineno(path),
        )
        for path in data.measured_files()
        if path.endswith(".py") and Path(path).stat().st_size
    }
    for constant in OFF:
        module, name = constant.split()
        # A constant that is read only as its module loads is read wherever that module runs.
        own = str(ROOT / "vrcheck" / f"{module}.py")
        users = [own] if name.startswith("_") else files
        word = re.compile(rf"\b{name}\b")
        by_line = ((files[path][0], files[path][1]) for path in users if path in files)
        who = {c for lines, at in by_line for i in at if word.search(lines[i]) for c in at[i]}
        if not who & found.seconds.keys():
            who = {c for contexts in data.contexts_by_lineno(own).values() for c in contexts}
        readers[constant] = sorted(who & found.seconds.keys(), key=found.seconds.get)
    return readers


def first_change(names: list[str]) -> None:
    from benchmarks.corpus import outcomes
    from benchmarks.corpus.problems import PROBLEMS, UNSTEADY

    old = outcomes.read()
    for name in names:
        new = outcomes.outcome_of(PROBLEMS[name])
        for kind, _ in outcomes.changes(old[name], new, figures=not name.startswith(UNSTEADY)):
            print(f"FAILED {_CORPUS}{name} ({kind})")
            return


def what_turns_red(copy: Path, readers: list[str], seconds: float) -> str:
    """Empty if nothing does. The corpus has up to half of the time."""
    problems = [name.removeprefix(_CORPUS) for name in readers if name.startswith(_CORPUS)]
    tests = [name for name in readers if not name.startswith(_CORPUS)]
    (copy / "tests.txt").write_text("\n".join(tests), encoding="utf-8")
    corpus = ["-c", f"from benchmarks.constants import first_change; first_change({problems!r})"]
    for any_, words in (
        (problems, corpus),
        (tests, ["-m", "pytest", "-xq", "--tb=no", "@tests.txt"]),
    ):
        try:
            command = [sys.executable, *(words if any_ else ["-c", ""])]
            done = subprocess.run(
                command, cwd=copy, capture_output=True, text=True, timeout=seconds / 2, check=False
            )
        except subprocess.TimeoutExpired:
            continue
        if red := re.search(r"^FAILED (.*?)( - .*)?$", done.stdout, re.MULTILINE):
            return red[1]
    return ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="only constants whose name holds one")
    parser.add_argument("--seconds", type=float, default=1200, help="the most for one constant")
    parser.add_argument("--reuse", action="store_true", help="the readers that were last found")
    given = parser.parse_args()
    if not given.reuse:
        _READERS.parent.mkdir(exist_ok=True)
        _READERS.write_text(json.dumps(find_readers()), encoding="utf-8")
    readers, green = json.loads(_READERS.read_text(encoding="utf-8")), 0
    chosen = [name for name in OFF if any(word in name for word in given.words or [""])]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in _COPIED:
            shutil.copytree(ROOT / name, copy / name)
        for name in "conftest.py", "pyproject.toml":
            shutil.copy(ROOT / name, copy)
        for constant in chosen:
            module, name = constant.split()
            path = copy / "vrcheck" / f"{module}.py"
            source = path.read_text(encoding="utf-8")
            path.write_text(switched_off(source, name, OFF[constant]), encoding="utf-8")
            red = what_turns_red(copy, readers[constant], given.seconds)
            path.write_text(source, encoding="utf-8")
            green += not red
            print(f"{constant} = {OFF[constant]}: {red or 'NOTHING'}", flush=True)
    print(f"{len(chosen) - green} of {len(chosen)} turn something red.")
    return int(green > 0)


if __name__ == "__main__":
    sys.exit(main())
