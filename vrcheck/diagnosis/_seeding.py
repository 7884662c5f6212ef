"""Why runs do not repeat, or are not independent."""

from vrcheck.base import _session
from vrcheck.claims._seed_limit import SeedLimit, repeats_run
from vrcheck.diagnosis._inquiry import Inquiry
from vrcheck.diagnosis._no_variation import (
    CANCELLATION,
    IGNORES_DRAWS,
    REPEATED_STREAMS,
    cancelled,
)
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.report import Cause, Finding, Verdict, amend, blame
from vrcheck.report._message import Step
from vrcheck.subjects._stream import Stream
from vrcheck.words._finding import Worded

UNSEEDED = Cause(
    "unseeded",
    "draws that do not come from the given seed, or state that is kept from run to run",
    "Make every draw from the rng or the seed that is passed in, and keep nothing between calls.",
)
SEED_LIMIT = Cause(
    "seed-limit",
    "code that takes seeds only up to a limit, and uses one and the same for all above it",
    "Give {}, which keeps all seeds distinct and no larger than that.",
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
    if "limit" in judged.quantity.facts:
        return _limited(judged.finding, probes, **judged.quantity.facts)
    case = Inquiry(judged, probes)
    if case.sd or case.main.errors is None:
        return blame(case.finding, REPEATED_STREAMS)
    if case.replays.numbers == 0:
        case.note("On a replay it drew no number from its generator.", numbers_drawn=0)
        return blame(case.finding, IGNORES_DRAWS, REPEATED_STREAMS)
    if words := cancelled(case.main.values, case.main.errors, case.n):
        case.note(words)
        return blame(case.finding, CANCELLATION)
    if probes.subject and probes.subject.takes("seed") and not probes.allowed:
        limit = _session.current().keyword("max_seed", "N")
        case.note(
            "No small seed was tried.", Step(f"If the code takes seeds only up to N, give {limit}.")
        )
    return blame(case.finding, REPEATED_STREAMS)


def _limited(finding: Finding, probes: Probes, *, limit: SeedLimit, main: Stream) -> Finding:
    """Bisection finds the limit, unless runs below it can be the same as those above by chance."""
    below, above = limit.below, limit.above
    while limit.only and above - below > 1 and probes.spend():
        middle = (below + above) // 2
        if (same := repeats_run(main, limit.run, middle)) is None:
            break
        below, above = (below, middle) if same else (middle, above)
    if above - below == 1:
        seen = f"Further calls show that seed {above:,} is the first to give that run."
        finding = amend(finding, seen, seed_limit=below)
    keyword = _session.current().keyword("max_seed", below)
    return blame(finding, SEED_LIMIT._replace(fix=SEED_LIMIT.fix.format(keyword)))
