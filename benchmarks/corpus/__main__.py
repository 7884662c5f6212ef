"""List what a change has altered in the verdicts, findings, causes, text and JSON of the corpus.

It exits with 1 if anything differs from the record. The record says what vrcheck does, which
need not be right. It holds for the versions in requirements.txt beside this file.
"""

import argparse
import statistics
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from time import process_time

from benchmarks.corpus import outcomes
from benchmarks.corpus.outcomes import Outcome
from benchmarks.corpus.problems import PROBLEMS, UNSTEADY


def print_changes(old: Mapping[str, Outcome], new: Mapping[str, Outcome]) -> int:
    """Print the changes by kind, those of verdicts first, and count the problems that changed."""
    kinds, changed = defaultdict(list), set()
    for name, outcome in new.items():
        for kind, detail in outcomes.changes(
            old.get(name), outcome, figures=not name.startswith(UNSTEADY)
        ):
            kinds[kind].append(f"  {name}  {detail}".rstrip())
            changed.add(name)
    for kind in sorted(kinds, key=lambda kind: (not kind.startswith("verdict"), kind)):
        print(f"{kind} ({len(kinds[kind])})", *kinds[kind], sep="\n", end="\n\n")
    return len(changed)


def print_calls_to_a_pass(old: Mapping[str, Outcome], new: Mapping[str, Outcome]) -> None:
    ratios = {
        name: new[name].calls / old[name].calls
        for name in new
        if name in old and old[name].verdict == new[name].verdict == "pass"
        if old[name].calls and new[name].calls
    }
    if ratios:
        worst = max(ratios, key=ratios.__getitem__)
        print(
            f"Calls to a pass, over the record's, on the {len(ratios)} that pass in both: "
            f"geometric mean {statistics.geometric_mean(ratios.values()):.2f}, "
            f"median {statistics.median(ratios.values()):.2f}, most {ratios[worst]:.2f} ({worst})."
        )


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="TEXT", help="run only names that hold one")
    parser.add_argument("--record", action="store_true", help="rewrite those problems' lines")
    parser.add_argument("--list", action="store_true", help="print each outcome and its CPU time")
    parser.add_argument("--reports", action="store_true", help="print the reports, and no changes")
    given = parser.parse_args(words)
    names = [name for name in PROBLEMS if any(part in name for part in given.parts or [""])]
    if not names:
        parser.error(f"no problem's name holds {' or '.join(map(repr, given.parts))}")
    if given.reports:
        for name in names:
            print(name, PROBLEMS[name](), sep="\n", end="\n\n")
        return 0

    old, new, began = outcomes.read(), {}, process_time()
    for name in names:
        before = process_time()
        new[name] = outcomes.outcome_of(PROBLEMS[name])
        if given.list:
            print(f"{process_time() - before:5.2f} s  {name}  {new[name]}", flush=True)
    changed = print_changes(old, new)
    print_calls_to_a_pass(old, new)
    print(f"{changed} of {len(new)} problems changed, in {process_time() - began:.0f} CPU seconds.")
    if given.record:
        known = old | new
        outcomes.write({name: known[name] for name in PROBLEMS if name in known})
        return 0
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main())
