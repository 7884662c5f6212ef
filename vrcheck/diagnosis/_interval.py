"""Why intervals do not cover as often as they say."""

from vrcheck.diagnosis._finite import NOT_FINITE
from vrcheck.evidence._plan import WARNING_RATE
from vrcheck.report import Cause, Finding, Verdict, blame

NARROW = Cause(
    "narrow-interval",
    "intervals that are too narrow for their level",
    "Check the level. Few scores need Student's quantile, and dependent ones a larger error.",
)
WIDE = Cause(
    "wide-interval",
    "intervals that are wider than their level needs",
    "Check the level. If they are meant to be safe, as exact ones for counts are, pass "
    "conservative=True.",
)
LOPSIDED = Cause(
    "lopsided-misses",
    "intervals that mostly miss on one side, as from a bias, skewed scores, or ends on another "
    "scale",
    "Check the estimate for bias, and that the ends hold it. For skew, raise n, or use an interval "
    "that allows for it, such as the bootstrap-t.",
)
REVERSED = Cause(
    "reversed-ends",
    "the ends in the wrong order, or an estimate and its error in their place",
    "Give (low, high).",
)


def diagnose_interval(finding: Finding) -> Finding:
    """For the findings ``finite`` and ``coverage`` on ends. Others are left as they are."""
    from scipy.special import bdtr

    seen = finding.details
    if finding.verdict != Verdict.FAIL or not {"reversed", "below"} & set(seen):
        return finding
    if "reversed" in seen:
        return blame(finding, REVERSED if seen["reversed"] else NOT_FINITE)
    if (finding.value or 0) > seen["level"]:
        return blame(finding, WIDE)
    fewer, more = sorted([seen["below"], seen["above"]])
    if not seen["two_sided"]:  # with one end, its place and its reach cannot be told apart
        return blame(finding, NARROW, LOPSIDED)
    lopsided = more > 2 * fewer and 2 * bdtr(fewer, fewer + more, 0.5) < WARNING_RATE
    both = fewer > seen["runs"] * (1 - seen["level"]) * 0.75
    return blame(
        finding,
        *([LOPSIDED] if lopsided else []),
        *([NARROW] if both or not lopsided else []),
    )
