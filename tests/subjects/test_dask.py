"""Clusters of worker processes on this machine's loopback address."""

import contextlib
import decimal
import json
import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import pytest

import vrcheck

pytestmark = pytest.mark.cluster


@contextlib.contextmanager
def cluster_of(workers, threads):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=threads, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster_of(2, threads=1) as client:
        yield client


def test_killing_a_worker_loses_no_run_and_counts_none_twice(client, tmp_path, seed):
    here, fuse, saved = os.getpid(), tmp_path / "fuse", tmp_path / "runs.jsonl"
    victim = vrcheck.replay(lambda seed: seed, n=1, run=400, seed=seed)
    fuse.touch()

    def estimator(seed, n):
        import numpy as np

        if os.getpid() != here:
            time.sleep(0.001)
            if seed == victim and fuse.exists():
                fuse.unlink()
                os.kill(os.getpid(), signal.SIGKILL)
        return np.random.default_rng(seed).standard_normal(), 1.0

    with joblib.parallel_config(backend="dask"):
        report = vrcheck.validate(estimator, truth=0, n=1, save_runs=saved)
    assert not fuse.exists()
    assert report.to_dict() == vrcheck.validate(estimator, truth=0, n=1).to_dict()
    records = [json.loads(line) for line in saved.read_text().splitlines()[1:]]
    assert len({(r["stream"], r["run"]) for r in records}) == len(records) == report.calls


def marking_its_process(folder, parameters, value, name="remote"):
    """A file whose estimator f leaves pid-N in the folder, for each process that runs it."""
    script = folder / f"{name}.py"
    script.write_text(
        "import os, pathlib\n"
        f"def f({parameters}):\n"
        f"    pathlib.Path({str(folder)!r}, f'pid-{{os.getpid()}}').touch()\n"
        f"    return {value}, 1.0\n"
    )
    return script


def test_the_command_line_reaches_a_scheduler(client, cli, tmp_path, seed):
    client.wait_for_workers(2)
    script = marking_its_process(tmp_path, "rng", "rng.standard_normal()")
    command = ["validate", f"{script}:f", "--truth=0", "-n1", f"--seed={seed}", "--json"]
    remote = cli(*command, "--scheduler", client.scheduler.address)
    assert len({path.name for path in tmp_path.glob("pid-*")} - {f"pid-{os.getpid()}"}) == 2
    assert remote[:2] == cli(*command)[:2]


def test_a_malformed_scheduler_address_is_a_usage_error(cli):
    outcome = cli("validate", "tests.toys:crude", "-n9", "--scheduler", "nonsense://127.0.0.1")
    assert outcome.status == 2
    assert "cannot be reached" in outcome.err


def test_a_search_reaches_a_scheduler(client, cli, tmp_path, seed):
    client.wait_for_workers(2)
    script = marking_its_process(tmp_path, "rng, k", "rng.normal(5 * (k > 6))", "searched")
    command = ["search", f"{script}:f", "--over=k=0:9", "--truth=0", "--runs=30", f"--seed={seed}"]
    remote = cli(*command, "--scheduler", client.scheduler.address)
    assert {path.name for path in tmp_path.glob("pid-*")} - {f"pid-{os.getpid()}"}
    assert (remote.status, "fails at k=7" in remote.out) == (1, True)
    assert remote.out == cli(*command).out


QUANTLIB = """
import QuantLib as ql

ql.Settings.instance().evaluationDate = ql.Date(15, 1, {year})

def call(seed, n):
    days, calendar = ql.Actual365Fixed(), ql.NullCalendar()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(0, calendar, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(0, calendar, 0.2, days)),
    )
    expiry = ql.EuropeanExercise(ql.Date(15, 1, {year} + 1))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, 100.0), expiry)
    engine = ql.MCEuropeanEngine(process, "pr", timeSteps=1, requiredSamples=n, seed=seed)
    option.setPricingEngine(engine)
    return option.NPV(), option.errorEstimate()
"""


def test_quantlibs_evaluation_date_with_one_job_two_jobs_and_dask(client, tmp_path, seed):
    """The cluster outlives each command, and goes back to the first date after the second."""

    def report(year, *how):
        flags = "--truth=10.450583572185565", "-n1000", "--runs=30", f"--seed={seed}", "--json"
        command = [sys.executable, "-m", "vrcheck", "validate", f"y{year}.py:call", *flags, *how]
        return json.loads(subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE).stdout)

    for year in 2021, 2101:
        (tmp_path / f"y{year}.py").write_text(QUANTLIB.format(year=year))
    alone, remote = report(2101), ("--scheduler", client.scheduler.address)
    assert alone["verdict"] != "fail"
    assert report(2101, "--jobs=2") == report(2101, *remote) == alone
    assert report(2021, *remote)["verdict"] != "fail"
    assert report(2101, *remote) == alone


def test_a_workers_threads_run_programs_at_once_and_share_what_a_module_set(tmp_path, cli):
    (tmp_path / "begun").mkdir()
    # It ends only once eight have begun.
    script = "touch begun/{seed}; until [ $(ls begun | wc -l) -ge 8 ]; do sleep 0.05; done; echo 1"
    program = vrcheck.Program(["sh", "-c", script], cwd=tmp_path, timeout=20)
    (tmp_path / "rounded.py").write_text(
        "import decimal\n"
        "decimal.getcontext().prec = 2  # in this thread alone\n"
        "def f(rng): return float(+decimal.Decimal(rng.random()))\n"
    )
    command = "validate", f"{tmp_path}/rounded.py:f", "--truth=0.5", "--runs=30", "--json"
    with cluster_of(1, threads=8) as client:
        with joblib.parallel_config(backend="dask"):
            assert vrcheck.check_unbiased(program, truth=1, runs=16).calls > 8
        with decimal.localcontext():
            assert cli(*command, "--scheduler", client.scheduler.address)[:2] == cli(*command)[:2]


def test_a_check_stops_at_max_seconds_when_the_last_worker_has_left(tmp_path):
    last = vrcheck.replay(lambda seed: seed, n=1, run=5, seed=0)
    script = (
        f"if [ {{seed}} = {last} ]; then touch reached; sleep 600; fi; sleep 0.2; echo {{seed}}"
    )
    program = vrcheck.Program(["sh", "-c", script], cwd=tmp_path, timeout=None)

    def leave():
        while not (tmp_path / "reached").exists():
            time.sleep(0.05)
        client.cluster.scale(0)

    with cluster_of(1, threads=1) as client, joblib.parallel_config(backend="dask"):
        vrcheck.check_unbiased(lambda rng: rng.random(), truth=0.5, runs=2)  # it has now started up
        threading.Thread(target=leave, daemon=True).start()
        report = vrcheck.check_unbiased(program, truth=2**30, seed=0, max_seconds=8)
    assert report.verdict == "inconclusive"
    assert "(max_seconds) ran out. The cluster had no worker left." in str(report.notes)
