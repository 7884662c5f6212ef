import os
import signal
import subprocess
import sys
import time

import pytest

import vrcheck


@pytest.mark.parametrize(
    "filter_", ["tee /dev/null", pytest.param("sleep 0.3; cat", marks=pytest.mark.slow), "sort"]
)
def test_output_is_read_to_its_end_through_a_filter(filter_):
    script = f"echo so far 1 0.5; exec > >({filter_}); echo 2 0.25"
    with vrcheck.Program(["bash", "-c", script]) as program:
        assert [tuple(program(seed, 1)) for seed in range(3)] == [(2, 0.25)] * 3


def test_a_suspended_program_is_not_called_slow():
    with pytest.raises(vrcheck.EstimatorError, match="suspended by a signal"):
        vrcheck.Program(["sh", "-c", "kill -STOP $$"], timeout=0.5)(1, 1)


@pytest.mark.slow
def test_time_for_which_vrcheck_was_suspended_is_not_held_against_a_program(tmp_path):
    program = "vrcheck.Program(['sh', '-c', 'touch started; sleep 0.5; echo 1 2'], timeout=1)"
    command = [sys.executable, "-c", f"import vrcheck; {program}(1, 1)"]
    with subprocess.Popen(command, cwd=tmp_path) as run:
        while not (tmp_path / "started").exists() and run.poll() is None:
            time.sleep(0.01)
        os.kill(run.pid, signal.SIGSTOP)
        time.sleep(1.5)
        os.kill(run.pid, signal.SIGCONT)
    assert run.returncode == 0
