"""Run the calibration cells, by default at a tight stated rate.

    python -m benchmarks.calibration [WORDS ...] [--rate 0.001] [--long] [--trials N] [--jobs 2]

WORDS choose the cells whose names hold one of them. It exits with 1 if a cell is red.
"""

import argparse
import secrets
from time import process_time

import joblib

from benchmarks.calibration.cells import CELLS, QUICK
from benchmarks.calibration.harness import Count, measure
from vrcheck.evidence import _assumptions
from vrcheck.evidence._assumptions import ASSUMPTIONS


def _timed(name: str, given: argparse.Namespace) -> tuple[Count, float]:
    _assumptions.ASSUMPTIONS = tuple(row for row in ASSUMPTIONS if row.name != given.without)
    began = process_time()
    return measure(CELLS[name], given.rate, given.seed, trials=given.trials), process_time() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--rate", type=float, default=1e-3, help="the stated rate of both errors")
    parser.add_argument("--long", action="store_true", help="also the cells that CI leaves out")
    rows = [row.name for row in ASSUMPTIONS]
    parser.add_argument("--without", choices=rows, help="leave out this row of the assumptions")
    parser.add_argument("--trials", type=int, help="in place of those that the rate needs")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    given = parser.parse_args()
    names = list(CELLS) if given.long else [cell.name for cell in QUICK]
    names = [name for name in names if any(words in name for words in given.words or [""])]
    if not names:
        parser.error(f"no cell's name holds {' or '.join(map(repr, given.words))}")
    counts = joblib.Parallel(given.jobs, return_as="generator")(
        joblib.delayed(_timed)(name, given) for name in names
    )
    print(
        f"seed {given.seed}\n\n| cell | wrong | allowed | outcomes | seconds |\n" + "|---" * 5 + "|"
    )
    red = 0
    for name, (count, seconds) in zip(names, counts, strict=True):
        red += not count.holds
        outcomes = ", ".join(f"{times:,} {what}" for what, times in count.outcomes.most_common())
        wrong = f"{count.wrong:,} of {count.trials:,}{'' if count.holds else ' RED'}"
        print(f"| {name} | {wrong} | {count.most} | {outcomes} | {seconds:.1f} |", flush=True)
    return int(red > 0)


if __name__ == "__main__":
    raise SystemExit(main())
