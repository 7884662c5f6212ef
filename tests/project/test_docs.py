"""The examples in the docs run, their links lead somewhere, and every cause has its paragraph."""

import ast
import re
import shlex
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

from vrcheck.base import _session

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))], ids=name)
def test_the_examples_run_in_order(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("reader")
    monkeypatch.setitem(sys.modules, "reader", script)
    with _session.using(_session.Session()):  # a reader's defaults, whatever pytest was given
        for kind, source in BLOCK.findall(text(page)):
            if kind == "python":
                exec(compile(source, page.name, "exec"), vars(script))
                continue
            for line in re.findall(r"^\$ vrcheck (.*)", source, re.MULTILINE):
                outcome = cli(*shlex.split(line))
                assert outcome.status in ((1,) if "careless" in line else (0, 3)), outcome
        for key, test in vars(script).items():
            if key.startswith("test_careless"):
                with pytest.raises(AssertionError) as failure:
                    test()
                assert_shown(page, str(failure.value))
            elif key.startswith("test_"):
                test()


@pytest.mark.libraries
def test_the_jax_recipe_runs():
    """In a process of its own, since JAX starts threads and other tests fork."""
    page = text(ROOT / "docs" / "tasks" / "jax.md")
    first, second = re.findall(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert subprocess.run([sys.executable, "-c", first + second], check=False).returncode == 0


def assert_shown(page, report):
    """The page's report is the real one, apart from its figures and the lines that it omits."""
    (shown,) = re.findall(r"^```text\n(Verdict.*?)^```", text(page), re.MULTILINE | re.DOTALL)
    shown, real = (re.sub(r"-?\d+([.,]\d+)*", "0", words) for words in (shown, report))
    for part in shown.split("..."):
        assert " ".join(part.split()) in " ".join(real.split())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", text(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_source_names_only_pages_that_exist():
    source = "".join(map(text, (ROOT / "vrcheck").rglob("*.py")))
    named = set(re.findall(r"docs/[\w/-]+\.md", source))
    assert sorted(page for page in named if not (ROOT / page).exists()) == []


def test_ci_calls_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*", text(PAGES[0]), re.MULTILINE)
    assert command in text(ROOT / ".ci" / "run")


def test_every_cause_has_a_paragraph_and_no_paragraph_is_left_over():
    codes = {
        node.args[0].value
        for path in (ROOT / "vrcheck").rglob("*.py")
        if "Cause(" in text(path)
        for node in ast.walk(ast.parse(text(path)))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Cause"
    }
    pages = "".join(map(text, (ROOT / "docs" / "causes").glob("*.md")))
    assert codes == set(re.findall(r"^### (.*)", pages, re.MULTILINE))
