"""What a finding on the seeding says."""

from typing import Any

from vrcheck.base import _session
from vrcheck.engine import Judgement, Said
from vrcheck.report import Verdict
from vrcheck.report._message import Message, Step
from vrcheck.report._phrasing import between, figure
from vrcheck.words._finding import shown

_NO_FIGURES = dict.fromkeys(("value", "interval", "accepted", "rejected")) | {"unit": ""}
_COMMON_LIMIT = 900_000_000


def _say_seeding(j: Judgement) -> Said:
    facts = j.quantity.facts
    if "unrepeated" in facts:
        twice = "{} gave {}, then {}.".format(*facts["unrepeated"])
        return Said(Message("the same seed does not repeat.", twice))
    if "limit" in facts:
        return _limit(facts["limit"], sure=j.verdict == Verdict.FAIL)
    if "period" in facts:
        return Said(f"seeds that differ by a multiple of {facts['period']:,} give the same run.")
    if j.verdict == Verdict.SKIPPED:
        return Said("one run has nothing to be compared with.")
    measure, figures = shown(j).within((-1, 1)), {}
    if "stuck" in facts:
        seen = "every run is the same, though its error bar says that runs vary."
    elif "identical" in facts:
        fault = "ignored or too large" if facts["integer"] else "ignored"
        seen = f"every run is the same, as in a zero-variance scheme, or where the seed is {fault}."
    elif j.look.plan.few and j.verdict == Verdict.PASS:
        seen, figures = "the runs differ from each other.", _NO_FIGURES
    else:
        who = "neighbouring seeds" if facts["neighbours"] else "successive runs"
        value = min(max(measure.value, -1.0), 1.0)
        seen = f"{who} have a correlation of {figure(value, 2)} {between(measure)}."
        figures = {"value": value, "interval": measure.interval}
    if j.verdict == Verdict.FAIL:
        return Said(seen, {"identical": "identical" in facts}, figures)
    repeat = "The same seed repeats." if facts["repeated"] else "No call was spent on a repeat."
    repeat = repeat if facts["seeded"] else "It takes no seed, so no run repeats."
    return Said(Message(seen, repeat if j.verdict == Verdict.PASS else ""), {}, figures)


def _limit(limit: Any, *, sure: bool) -> Said:
    seen = (
        f"the {limit.ties:,} runs with a seed of {limit.above:,} or more are all the same, and "
        f"seed {limit.below:,} gives another."
    )
    if limit.below <= _COMMON_LIMIT < limit.above:
        seen = Message(seen, f"Pythia and LAMMPS take seeds only up to {_COMMON_LIMIT:,}.")
    if not sure:
        keyword = _session.current().keyword("max_seed", limit.below)
        step = Step(f"If the code limits its seeds, give {keyword}.")
        seen = Message(seen, "That is short of a fail.", step)
    return Said(seen, {"seed_limit": limit.below}, _NO_FIGURES)
