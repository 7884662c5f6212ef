"""Why runs do not repeat, or are not independent."""

from vrcheck.claims._seeding import Seeding
from vrcheck.engine import Judgement
from vrcheck.report import Cause, Finding, blame

UNSEEDED = Cause(
    "unseeded",
    "draws that do not come from the given seed, or state that is kept from run to run",
    "Make every draw from the rng or the seed that is passed in, and keep nothing between calls.",
)
REPEATED_STREAMS = Cause(
    "repeated-streams",
    "repeated random streams: a seed that is ignored, cut short, or shared by workers or runs",
    "Derive every stream from the whole seed, as rng.spawn() does, and never as seed + i.",
)


def diagnose_seeding(judged: Judgement[Seeding], _experiment: object) -> Finding:
    repeats = judged.claim.unrepeated(judged.column) is None
    return blame(judged.finding, REPEATED_STREAMS if repeats else UNSEEDED)
