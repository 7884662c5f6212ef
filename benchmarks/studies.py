"""The cost of a large study.

    python -m benchmarks.studies

It exits with 1 if a target is missed. Times are CPU seconds of the whole command.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed import Row, print_rows

ROWS = 1_000_000


def write(path: str, count: int, failed: float) -> None:
    rng, cell = np.random.default_rng(), np.arange(ROWS) % count
    frame = pd.DataFrame(
        {"rep": np.arange(ROWS) // count, "method": cell % 5, "scenario": cell // 5}
    )
    frame["method"] = "m" + frame["method"].astype(str)
    frame["estimate"] = np.where(rng.random(ROWS) < failed, np.nan, rng.normal(1, 0.1, ROWS))
    frame["se"] = 0.1 * np.sqrt(rng.chisquare(99, ROWS) / 99)
    frame.to_csv(path, index=False)


def _cost(count: int, failed: float = 0.0) -> tuple[float, float]:
    """Seconds and MB. A child's peak counts its parent's memory, so another writes the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "study.csv"))
        code = f"from benchmarks.studies import write; write({path!r}, {count}, {failed})"
        subprocess.run([sys.executable, "-c", code], check=True)
        command = [sys.executable, "-m", "vrcheck", "runs", path, "--truth", "1"]
        command += ["--by", "method,scenario", *["--drop-failed"] * bool(failed)]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise RuntimeError(f"{command} gave no pass, so its time is that of something else.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def costs() -> Iterator[Row]:
    seconds, memory = _cost(100)
    yield Row("seconds for a million rows in 100 groups", seconds, "", most=10)
    yield Row("MB for the same", memory, "", most=500)
    for what, cost in ("1,000 groups", _cost(1000)), ("1% of runs failed", _cost(100, 0.01)):
        detail = f"{cost[0]:.3g} s, {cost[1]:.0f} MB"
        yield Row(f"time with {what}, against that", cost[0] / seconds, detail, most=2)


if __name__ == "__main__":
    raise SystemExit(print_rows(costs()))
