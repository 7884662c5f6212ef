"""No process of a check outlives it. ``VRCHECK_KILLS`` sets how many moments are tried."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import time
import uuid

import psutil
import pytest

pytestmark = pytest.mark.slow

# While the file `hang` exists, a run starts a process in another group, which would never end.
SCRIPT = "[ -e hang ] && timeout 600 sleep 600; sleep 0.1; echo {seed}"
HOLDS_THE_INTERPRETER = """
import ctypes, os, random, time
def f(seed):
    if os.path.exists("hang"):
        ctypes.PyDLL(None).sleep(600)
    time.sleep(0.1)
    return random.Random(seed).random()
"""


def marked(mark):
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get("MARK") == mark and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


@pytest.mark.parametrize("trial", range(int(os.environ.get("VRCHECK_KILLS", 2))))
def test_nothing_is_left_and_a_resume_gives_the_same_report(
    tmp_path, monkeypatch, cli, seed, trial
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(HOLDS_THE_INTERPRETER)
    rng, mark = random.Random(f"{seed} {trial}"), uuid.uuid4().hex
    code = ["model.py:f"] if trial % 2 else ["--", "sh", "-c", SCRIPT]
    flags = ["validate", "--truth=0.5", "--runs=12", f"--seed={seed}", "--json"]
    saving = ["--save-runs=runs.jsonl", "--resume", "--jobs=2"]
    command = [sys.executable, "-m", "vrcheck", *flags, *saving, *code]
    check = subprocess.Popen(command, env=os.environ | {"MARK": mark}, stdout=subprocess.DEVNULL)
    try:
        while check.poll() is None and len(marked(mark)) < 3:  # the command itself is two
            time.sleep(0.02)
        time.sleep(rng.uniform(0, 2))
        (tmp_path / "hang").touch()
        time.sleep(rng.uniform(0, 0.5))
        check.send_signal(rng.choice([signal.SIGTERM, signal.SIGKILL]))
        check.wait()
        deadline = time.monotonic() + 10
        while marked(mark) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert [process.cmdline() for process in marked(mark)] == []
    finally:
        for process in marked(mark):
            with contextlib.suppress(psutil.Error):
                process.kill()
    (tmp_path / "hang").unlink()
    resumed, unbroken = (json.loads(cli(*flags, *more, *code)[1]) for more in (saving[:2], ()))
    # A note quotes the output of a run that this process made.
    assert len(resumed.pop("notes")) == len(unbroken.pop("notes"))
    assert resumed == unbroken
