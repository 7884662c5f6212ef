"""What arrays cost vrcheck itself, in CPU time and memory, and how well it keeps a time limit.

python -m benchmarks.arrays
"""

from collections.abc import Iterator
from time import perf_counter, process_time
from typing import Any

import numpy as np

import vrcheck
from benchmarks.speed import Row, peak_megabytes, print_rows


def own_seconds(shape: tuple[int, ...], *, bars: bool = False, **keywords: Any) -> float:
    """The CPU time of ``validate``, less that of the estimator."""
    theirs, ones = 0.0, np.ones(shape)

    def noise(rng: np.random.Generator) -> Any:
        nonlocal theirs
        began = process_time()
        image = rng.standard_normal(shape)
        theirs += process_time() - began
        return (image, ones) if bars else image

    began = process_time()
    vrcheck.validate(noise, truth=np.zeros(shape), n=1, **keywords)
    return process_time() - began - theirs


def rows() -> Iterator[Row]:
    own_seconds((8, 8), runs=30)
    for bars in False, True:
        what = "a 256 × 256 × 3 image, `runs=30`" + ", with error bars" * bars
        call = f"own_seconds((256, 256, 3), bars={bars}, runs=30)"
        yield Row(f"seconds for {what}", own_seconds((256, 256, 3), bars=bars, runs=30), "", most=3)
        peak = peak_megabytes(f"from benchmarks.arrays import own_seconds; {call}")
        yield Row("its peak memory, in MB", peak, "the whole process", most=500)
    for keywords in {"runs": 30}, {"max_calls": 500}:
        small, large = (
            min(own_seconds((k * 32, 128, 3), **keywords) for _ in range(2)) for k in (1, 10)
        )
        detail = f"{large:.3g} s against {small:.3g} s"
        yield Row(f"122,880 components / 12,288, with {keywords}", large / small, detail, most=12)
    for shape, limit in ((64, 64, 3), 5), ((256, 256, 3), 5), ((60,), 1):
        began = perf_counter()
        own_seconds(shape, bars=True, max_seconds=limit, tolerance=0.01)
        taken = perf_counter() - began
        yield Row(f"time taken / `max_seconds={limit}`, shape {shape}", taken / limit, "", most=1.1)
    call = "print(own_seconds((64, 64, 3)))"
    peak = peak_megabytes(f"from benchmarks.arrays import own_seconds; {call}")
    yield Row("MB for a pass of 64 × 64 × 3 values without `runs`", peak, "the whole process")
    yield Row("seconds for that", own_seconds((64, 64, 3)), "")


if __name__ == "__main__":
    raise SystemExit(print_rows(rows()))
