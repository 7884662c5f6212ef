"""Neither saved runs nor workers may stand for code that has been edited since."""

import functools
import importlib
import itertools
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vrcheck
from vrcheck.subjects._saved_runs import Journal
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Subject

MODEL = """
import numpy as np
import sidekick
CUT = 3.0
CALLS = []

def rare(rng, n):
    CALLS.append(n)
    return float(np.mean(rng.normal(size=n) > CUT + sidekick.shift()))

def unseeded(n):
    return np.random.default_rng().normal() + sidekick.Model().offset()

def smooth(rng, n):
    return rng.normal() + sidekick.shift()

def late(rng, n):
    from latecomer import shift
    return shift()

def direct(rng, n):
    return sidekick.shift()

def unrelated():
    return 1
"""
HELPER = """
SHIFT = 0.0
def shift():
    return SHIFT * 1
class Model:
    def offset(self):
        return 0.25
"""
NAMES = "latecomer", "sidekick", "modelled"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in zip(NAMES, (HELPER, HELPER, MODEL), strict=True):
        Path(f"{name}.py").write_text(text)
    yield
    forget()


def forget():
    for name in NAMES:
        sys.modules.pop(name, None)


def load(name):
    forget()
    importlib.invalidate_caches()
    return getattr(importlib.import_module("modelled"), name)


def edit(name, old, new):
    path = Path(f"{name}.py")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def stream_of(estimator, workers=1, saved=True):
    journal = Journal("runs", {}, resume=True) if saved else None
    return Stream(Subject(estimator, n=10, seed=0), workers=workers, journal=journal)


def grown(stream, count=40):
    stream.grow(count, limit=count, go_on=lambda: True)
    stream.subject.close()
    if stream._journal:
        stream._journal.close()
    return stream.runs.values[:, 0].tolist()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("rare", ("modelled", "CUT = 3.0", "CUT = 3.001")),
        ("rare", ("modelled", "> CUT", ">= CUT")),
        ("rare", ("sidekick", "SHIFT = 0.0", "SHIFT = 0.001")),
        ("unseeded", ("sidekick", "0.25", "0.5")),
        ("late", ("latecomer", "SHIFT * 1", "SHIFT * 2")),
    ],
)
def test_an_edit_is_refused_without_a_call(name, change):
    grown(stream_of(estimator := load(name)))
    assert stream_of(estimator).refuse_changed_code(calls=0) == 0
    assert stream_of(load(name)).refuse_changed_code(calls=0) == 0
    edit(*change)
    with pytest.raises(vrcheck.InputError, match=r"made by other code: the (code|value) of"):
        stream_of(load(name)).refuse_changed_code(calls=0)


def test_a_comment_is_no_edit_and_repeated_runs_clear_an_edit_elsewhere():
    grown(stream_of(load("smooth")))
    edit("modelled", "import sidekick", "# a remark\n\nimport sidekick")
    assert stream_of(load("smooth")).refuse_changed_code(calls=0) == 0
    edit("modelled", "return 1", "return 22")
    assert stream_of(load("smooth")).refuse_changed_code() == 1


def tail(rng, n, law):
    return float(law.rvs(random_state=rng) > 9)


@pytest.mark.parametrize(
    "build",
    [
        lambda cut: lambda rng: float(rng.normal() > cut),
        lambda cut: functools.partial(tail, law=stats.norm(-cut)),
    ],
)
def test_a_rare_events_zeros_do_not_clear_another_parameter(build):
    grown(stream_of(build(8.0)))
    assert stream_of(build(8.0)).refuse_changed_code() == 1
    with pytest.raises(vrcheck.InputError, match="the value of"):
        stream_of(build(9.0)).refuse_changed_code()


def seeded_reader(rng):
    return float(Path("mean.txt").read_text()) + rng.random()


def reader_with_its_own_generator(n):
    Path("state.txt").write_text(str(state := int(Path("state.txt").read_text()) + 1))
    return seeded_reader(np.random.default_rng(state))


def reader_that_ignores_its_seed(seed):
    return reader_with_its_own_generator(1)


@pytest.mark.parametrize(
    "estimator", [seeded_reader, reader_with_its_own_generator, reader_that_ignores_its_seed]
)
def test_one_call_finds_that_a_data_file_has_changed(estimator, seed):
    Path("state.txt").write_text(str(seed))
    Path("mean.txt").write_text("0")
    grown(stream_of(estimator), 20)
    assert stream_of(estimator).refuse_changed_code(calls=1) in (1, 2)
    Path("mean.txt").write_text("30")
    with pytest.raises(vrcheck.InputError, match=r"made by other code: .* gives 30\."):
        stream_of(estimator).refuse_changed_code(calls=1)


def test_an_edited_program_is_refused():
    Path("run.sh").write_text("echo 0")
    grown(stream_of(vrcheck.Program("sh run.sh")), 2)
    assert stream_of(vrcheck.Program("sh run.sh")).refuse_changed_code() == 1
    Path("run.sh").write_text("echo 0.0")
    with pytest.raises(vrcheck.InputError, match=r"the code of run.sh"):
        stream_of(vrcheck.Program("sh run.sh")).refuse_changed_code()


def test_a_file_without_a_fingerprint_resumes_unless_the_code_is_newer():
    grown(stream_of(load("unseeded")))
    header, *lines = Path("runs").read_text().splitlines()
    old = {key: value for key, value in json.loads(header).items() if key != "fingerprints"}
    Path("runs").write_text("\n".join([json.dumps(old), *lines]))
    assert stream_of(load("unseeded")).refuse_changed_code() in (1, 2)
    os.utime("sidekick.py", (time.time() + 9,) * 2)
    with pytest.raises(vrcheck.InputError, match=r"the file sidekick.py"):
        stream_of(load("unseeded")).refuse_changed_code()


@pytest.mark.parametrize("length", [5, 40, 100])
def test_a_torn_first_line_holds_no_runs(cli, length):
    whole = grown(stream_of(load("smooth")))
    Path("runs").write_bytes(Path("runs").read_bytes()[:length])
    assert "cut off within its first line" in cli("runs", "runs").err
    assert grown(stream_of(load("smooth"))) == whole
    assert len(Path("runs").read_text().splitlines()) == 41


def in_workers(estimator):
    return set(grown(stream_of(estimator, workers=2, saved=False), 4))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "helper"), [("direct", "sidekick"), ("late", "latecomer")])
def test_workers_run_an_edited_helper(name, helper):
    for old, new in itertools.pairwise(["0.0", "1.25", "2.125"]):
        assert in_workers(load(name)) == {float(old)}
        edit(helper, f"SHIFT = {old}", f"SHIFT = {new}")


def test_workers_run_what_is_in_memory_and_not_what_is_on_disk_or_refuse():
    direct = load("direct")
    edit("sidekick", "SHIFT * 1", "SHIFT + 100")
    sys.modules["sidekick"].SHIFT = 7.0
    assert in_workers(direct) == {7}
    late = load("late")
    importlib.import_module("latecomer").SHIFT = 7.0
    with pytest.raises(vrcheck.EstimatorError, match=r"does not have the code.*SHIFT"):
        in_workers(late)


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "STRIKE"])
def test_a_program_has_the_callers_environment_in_a_worker(monkeypatch, name):
    program = vrcheck.Program(["sh", "-c", f"echo ${{{name}:-99}}"])
    monkeypatch.delenv(name, raising=False)
    assert in_workers(program) == {99}
    if name == "STRIKE":
        monkeypatch.setenv(name, "5")
        assert in_workers(program) == {5}


@pytest.mark.cluster
def test_a_cluster_of_one_thread_is_used_and_follows_an_edit():
    import joblib
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    here = os.getpid()
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert here not in in_workers(vrcheck.Program(["sh", "-c", "echo $PPID"]))
        assert in_workers(load("direct")) == {0}
        edit("sidekick", "SHIFT = 0.0", "SHIFT = 1.25")
        assert in_workers(load("direct")) == {1.25}
