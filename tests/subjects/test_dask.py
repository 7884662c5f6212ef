"""A cluster of two worker processes on this machine's loopback address."""

import json
import os
import signal
import time

import joblib
import pytest

import vrcheck

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as c,
    ):
        yield c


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
    assert len(list(tmp_path.glob("pid-*"))) == 2
    assert not (tmp_path / f"pid-{os.getpid()}").exists()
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
