"""The examples in the docs run, their links lead somewhere, and every cause has its paragraph."""

import ast
import configparser
import os
import re
import shlex
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

from vrcheck.base import _session

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMPY = "2.4."
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


def name(page):
    return page.relative_to(ROOT).as_posix()


def run_page(page, cli, capfd, kinds=("python", "console", "sh", "text")):
    """Run the blocks in order. A ``text`` block is what the one before it printed."""
    script, printed = sys.modules["reader"], None
    for kind, source in BLOCK.findall(text(page)):
        if kind not in kinds:
            printed = None
        elif kind == "text" and printed is not None:
            assert_shown(source, printed)
        elif kind in ("python", "py"):
            exec(compile(source, page.name, "exec"), vars(script))
            printed = capfd.readouterr().out
            for key in [key for key in vars(script) if key.startswith("test_careless")]:
                with pytest.raises(AssertionError) as failure:
                    vars(script).pop(key)()
                printed = str(failure.value)
        elif kind != "text":
            printed = None
            for line in re.findall(r"^(?:\$ |python3 .* \.venv/bin/)vrcheck (.*)", source, re.M):
                outcome = cli(*shlex.split(line))
                assert outcome.status in ((1,) if "careless" in line else (0, 3)), outcome
                printed = outcome.out
    for key, test in vars(script).items():
        if key.startswith("test_"):
            test()


def assert_shown(shown, printed):
    """But for what "..." leaves out. The figures are those of one NumPy's random streams."""
    if not np.__version__.startswith(NUMPY):
        shown, printed = (re.sub(r"-?\d[\d.,]*(e-?\d+)?", "0", each) for each in (shown, printed))
    for part in shown.split("..."):
        assert " ".join(part.split()) in " ".join(printed.split()), printed


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A clone's examples, and a reader's defaults, whatever pytest was given."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "reader", types.ModuleType("reader"))
    with _session.using(_session.Session()):
        yield


LONG = {"search", "methods", "steering", "estimators", "studies", "pages", "distributions", "mcmc"}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name(page), marks=[pytest.mark.slow] * (page.stem in LONG))
        for page in PAGES
        if BLOCK.search(text(page))
    ],
)
def test_the_examples_run_in_order_and_print_what_is_shown(page, reader, cli, capfd):
    run_page(page, cli, capfd)


def test_the_readme_shows_all_that_its_first_command_prints(reader, cli):
    (_, command), (_, shown) = BLOCK.findall(text(PAGES[0]))[:2]
    printed = cli(*shlex.split(command.partition(".venv/bin/vrcheck ")[2])).out
    assert "..." not in shown
    assert_shown(shown, printed)
    assert_shown(printed, shown)


@pytest.mark.cluster
def test_the_dask_recipe_runs(reader, cli, capfd):
    run_page(ROOT / "docs" / "tasks" / "long-runs.md", cli, capfd, kinds=("py",))


@pytest.mark.libraries
def test_the_jax_recipe_runs():
    """In a process of its own, since JAX starts threads and other tests fork."""
    page = text(ROOT / "docs" / "tasks" / "jax.md")
    first, second = re.findall(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert subprocess.run([sys.executable, "-c", first + second], check=False).returncode == 0


@pytest.mark.languages
def test_the_commands_for_programs_run(reader):
    page = text(ROOT / "docs" / "tasks" / "programs.md")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for block in (source for kind, source in BLOCK.findall(page) if kind == "sh"):
        done = subprocess.run(["bash", "-ec", block], env=os.environ | {"PATH": path}, check=False)
        assert done.returncode == 0, block


def test_the_snapshot_fixture_runs(pytester):
    blocks = BLOCK.findall(text(ROOT / "docs" / "tasks" / "snapshots.md"))
    pytester.makepyfile("\n".join(source for kind, source in blocks if kind.startswith("py")))
    pytester.runpytest("--vrcheck-update").assert_outcomes(passed=1)
    pytester.runpytest().assert_outcomes(passed=1)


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


def test_ci_runs_every_environment_of_tox():
    tox = configparser.ConfigParser()
    tox.read(ROOT / "tox.ini", encoding="utf-8")
    labels = dict(line.split(" = ") for line in tox["tox"]["labels"].strip().splitlines())
    assert all(f"-m {label} " in text(ROOT / ".ci" / "run") for label in labels)
    run = {"py311", *", ".join(labels.values()).split(", ")}
    assert run == set(tox["tox"]["env_list"].split(", "))
