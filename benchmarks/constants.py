"""Switch off each constant of the verdict packages in turn, and see its witness go red.

    python -m benchmarks.constants [WORDS ...]

The witness is named above the constant: a test, a problem of the corpus or a calibration cell. It
runs in a copy of the source. The command exits with 1 if any witness stays green. A few
witnesses need PyTorch and NumPyro, and count as green without them.
"""

import argparse
import ast
import functools
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.off_values import OFF

ROOT = Path(__file__).parents[1]
PACKAGES = "evidence", "claims", "engine", "checks"
_COPIED = "vrcheck", "benchmarks", "tests", "properties", "examples", "reference_cases", "docs"


def constants() -> Iterator[str]:
    """Each named number, as "module NAME"."""
    for package in PACKAGES:
        for path in sorted((ROOT / "vrcheck" / package).rglob("*.py")):
            module = path.relative_to(ROOT / "vrcheck").with_suffix("").as_posix()
            for node in ast.parse(path.read_text(encoding="utf-8")).body:
                if not isinstance(node, ast.Assign):
                    continue
                kinds = {type(c.value) for c in ast.walk(node) if isinstance(c, ast.Constant)}
                names = [n.id for n in ast.walk(node.targets[0]) if isinstance(n, ast.Name)]
                if kinds & {int, float} and str not in kinds:
                    yield from (f"{module} {n}" for n in names if n.isupper())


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


@functools.cache
def _tests() -> dict[Path, str]:
    return {path: path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py")}


def witness(constant: str) -> tuple[str, str]:
    """Its kind, and its name. That of a test is a node id for pytest."""
    module, name = constant.split()
    source = (ROOT / "vrcheck" / f"{module}.py").read_text(encoding="utf-8")
    if found := re.search(rf'# {name}: (corpus|cell) "(.*)"$', source, re.MULTILINE):
        return found[1], found[2]
    if found := re.search(rf"# {name}: (test_\w+)$", source, re.MULTILINE):
        paths = [path for path, text in _tests().items() if f"def {found[1]}(" in text]
        if len(paths) == 1:
            return "test", f"{paths[0].relative_to(ROOT).as_posix()}::{found[1]}"
    raise LookupError(f"{constant} names no single test, problem of the corpus or cell.")


def say_if_red(kind: str, name: str) -> None:
    """Of a problem or a cell, as pytest says it of a test."""
    if kind == "cell":
        from benchmarks.calibration.cells import CELLS
        from benchmarks.calibration.harness import LOOSE, measure

        count = measure(CELLS[name], LOOSE, 0)
        changes = [] if count.holds else [f"{count.wrong} wrong, and {count.most} allowed"]
    else:
        from benchmarks.corpus import outcomes
        from benchmarks.corpus.problems import PROBLEMS, UNSTEADY

        old, new = outcomes.read()[name], outcomes.outcome_of(PROBLEMS[name])
        figures = not name.startswith(UNSTEADY)
        changes = [what for what, _ in outcomes.changes(old, new, figures=figures)]
    if changes:
        print(f"FAILED {name} ({changes[0]})")


def what_turns_red(copy: Path, kind: str, name: str) -> str:
    """Empty if nothing does."""
    words = ["-c", f"from benchmarks.constants import say_if_red; say_if_red({kind!r}, {name!r})"]
    if kind == "test":
        words = ["-m", "pytest", "-xq", "--tb=line", "-m", "", name]
    command = [sys.executable, "-B", *words]
    done = subprocess.run(command, cwd=copy, capture_output=True, text=True, check=False)
    if "ModuleNotFoundError" in done.stdout:
        return ""
    red = re.search(r"^FAILED (.*?)( - .*)?$", done.stdout, re.MULTILINE)
    return red[1] if red else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="only constants whose name holds one")
    words, green = parser.parse_args().words or [""], 0
    chosen = [name for name in OFF if any(word in name for word in words)]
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
            red = what_turns_red(copy, *witness(constant))
            path.write_text(source, encoding="utf-8")
            green += not red
            print(f"{constant} = {OFF[constant]}: {red or 'NOTHING'}", flush=True)
    print(f"{len(chosen) - green} of {len(chosen)} turn something red.")
    return int(green > 0)


if __name__ == "__main__":
    sys.exit(main())
