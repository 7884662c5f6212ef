"""Why runs do not repeat, or are not independent."""

from vrcheck.diagnosis._inquiry import Inquiry
from vrcheck.diagnosis._no_variation import (
    CANCELLATION,
    IGNORES_DRAWS,
    REPEATED_STREAMS,
    cancelled,
)
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.words._finding import Worded

UNSEEDED = Cause(
    "unseeded",
    "draws that do not come from the given seed, or state that is kept from run to run",
    "Make every draw from the rng or the seed that is passed in, and keep nothing between calls.",
)


def diagnose_given_seeding(finding: Finding) -> Finding:
    if finding.verdict == Verdict.SKIPPED:
        return finding
    return blame(
        finding, REPEATED_STREAMS, *([UNSEEDED] if "correlation" in finding.details else [])
    )


def diagnose_seeding(judged: Worded, probes: Probes) -> Finding:
    if "unrepeated" in judged.quantity.facts:
        return blame(judged.finding, UNSEEDED)
    case = Inquiry(judged, probes)
    if case.sd or case.main.errors is None:
        return blame(case.finding, REPEATED_STREAMS)
    if case.replays.numbers == 0:
        case.note("On a replay it drew no number from its generator.", numbers_drawn=0)
        return blame(case.finding, IGNORES_DRAWS, REPEATED_STREAMS)
    if words := cancelled(case.main.values, case.main.errors, case.n):
        case.note(words)
        return blame(case.finding, CANCELLATION)
    return blame(case.finding, REPEATED_STREAMS)
