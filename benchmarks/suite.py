"""What the document of a suite of 1,000 checks costs, as HTML, Markdown and JSON together.

    python -m benchmarks.suite

The same suite is run without the document and with it. It exits with 1 if a target is missed.
"""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import Row, print_rows

SUITE = """
from functools import partial
import pytest
import vrcheck

def normal(rng, n, mean):
    return rng.normal(mean), 1.0

@pytest.mark.parametrize("case", range(1000))
def test_mean(case):
    mean = 100 + case + (case % 50 == 0)
    vrcheck.validate(partial(normal, mean=mean), truth=100 + case, n=1000, runs=200, seed=case)
"""
FILES = "all.html", "all.md", "all.json"


def seconds(folder: str, *options: str) -> float:
    """Of the processor, so that other work on the machine counts for little."""

    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    command = [sys.executable, "-m", "pytest", "-q", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return spent() - before


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_many.py").write_text(SUITE)
        without = seconds(folder)
        whole = seconds(folder, *(f"--vrcheck-report={name}" for name in FILES))
        both = f"{whole:.3g} s against {without:.3g} s"
        yield Row("1,000 checks with the document / without", whole / without, both)
        yield Row("seconds more", whole - without, both, most=20)
        for name in FILES:
            yield Row(f"MB of {name}", Path(folder, name).stat().st_size / 1e6, "", most=10)


if __name__ == "__main__":
    raise SystemExit(print_rows(rows()))
