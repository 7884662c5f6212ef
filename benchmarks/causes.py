"""How often the first cause is right, and what the search for it costs.

Run it as ``python -m benchmarks.causes [SEEDS [NAME ...]]``. With names, it prints their reports.
"""

import sys
import time
import warnings
from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from typing import Any
from unittest import mock

import numpy as np

import vrcheck
from benchmarks import faults, faults_blind, faults_held_out
from vrcheck.checks import _runner as _runner

_SETS = {
    "Developed on": faults.FAULTS,
    "Written blind, then developed on": faults_blind.FAULTS,
    "Held out": faults_held_out.FAULTS,
}
_OUTCOMES = ("right", "wrong", "unexplained", "no fail")


def score(fault: faults_blind.Fault, seed: int) -> tuple[str, vrcheck.Report, float]:
    """The outcome, the report, and the CPU time of the diagnosis over that of the rest."""
    diagnose, spent = _runner.diagnose, []

    def timed(*arguments: Any) -> Any:
        began = time.process_time()
        findings = diagnose(*arguments)
        spent.append(time.process_time() - began)
        return findings

    began = time.process_time()
    with mock.patch.object(_runner, "diagnose", timed), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = vrcheck.validate(fault.estimator, truth=fault.truth, n=fault.n, seed=seed)
    share = sum(spent) / (time.process_time() - began - sum(spent))
    if report.verdict != "fail":
        return "no fail", report, share
    first = report.causes[0]
    outcome = "right" if first in fault.causes else "wrong"
    return "unexplained" if first == "unexplained" else outcome, report, share


def table(title: str, cases: Mapping[str, faults_blind.Fault], seeds: int) -> None:
    counts: Counter[str] = Counter()
    shares = []
    for name, fault in cases.items():
        scored = [score(fault, seed) for seed in range(seeds)]
        shares.append((float(np.median([share for _, _, share in scored])), name))
        for seed, (outcome, report, _) in enumerate(scored):
            counts[outcome] += 1
            if outcome != "right":
                print(f"  {name}, seed {seed}: {outcome}, {report.causes} for {fault.causes}")
    total = counts.total()
    rates = ", ".join(f"{counts[o]} {o} ({counts[o] / total:.1%})" for o in _OUTCOMES)
    print(f"{title}: {len(cases)} faults on {seeds} seeds: {rates}")
    most, name = max(shares)
    typical = np.median([share for share, _ in shares])
    print(f"  diagnosis adds {typical:.2f} of a fail's time (median), and {most:.2f} on {name}")


def main(words: Sequence[str]) -> None:
    seeds = int(words[0]) if words else 5
    vrcheck.validate(lambda rng, n: (rng.normal(), 2.0), truth=1, n=8)  # loads what is lazy
    for name in words[1:]:
        print(score(ChainMap(*_SETS.values())[name], seeds - 1)[1], end="\n\n")
    if not words[1:]:
        for title, cases in _SETS.items():
            table(title, cases, seeds)


if __name__ == "__main__":
    main(sys.argv[1:])
