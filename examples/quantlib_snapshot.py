"""A golden file and a snapshot of one QuantLib price, through three changes.

The golden file breaks on all three. The snapshot passes the harmless one. Needs the examples extra.
"""

import functools
import tempfile
from pathlib import Path

from quantlib_options import asian

import vrcheck

PRICE = functools.partial(asian, controlled=True)
CHANGES = {
    "a new path generator": functools.partial(PRICE, bridge=False),
    "another day count": functools.partial(PRICE, day_count="Actual/360"),
    "no control variate": functools.partial(PRICE, controlled=False),
}


def reports():
    """For each change: whether the golden file still holds, and the snapshot's report."""
    golden = PRICE(seed=42, n=1024)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "asian.json")
        vrcheck.record(PRICE, path, n=1024)
        return {
            name: (code(seed=42, n=1024) == golden, vrcheck.check_unchanged(code, path))
            for name, code in {"nothing": PRICE, **CHANGES}.items()
        }


if __name__ == "__main__":
    for name, (holds, report) in reports().items():
        print(f"Changed: {name}. The golden file {'holds' if holds else 'breaks'}.\n{report}\n")
