"""The top level of the user's modules, which may set a library's global state.

A function that travels by value leaves those lines behind, so a worker runs them first.
"""

import ast
import importlib
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from vrcheck.subjects._sources import file_of_import

_UNNAMED = "_vrcheck_top_level"
_GUARDS = ("__name__ == '__main__'", "'__main__' == __name__")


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
