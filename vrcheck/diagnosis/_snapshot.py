"""What a change from a snapshot means."""

from vrcheck.claims._lost_variation import SHRUNK_BAR, STUCK
from vrcheck.diagnosis._no_variation import REPEATED_STREAMS
from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.report._finding import follows

CHANGED_SCORES = Cause(
    "changed-scores",
    "the code makes the same draws, and scores them otherwise",
    "Look for a change in the formula or the inputs. If it was meant, record the snapshot again.",
)
CHANGED_MEAN = Cause(
    "changed-mean",
    "a change that moved the mean, which another random stream alone would not do",
    "One of the two versions is biased. If it is the old one, record the snapshot again.",
)
CHANGED_SPREAD = Cause(
    "changed-spread",
    "a change that added variance, as when a variance reduction is lost or fewer draws are used",
    "Restore it. If the rise was meant, record the snapshot again.",
)
CHANGED_ERROR_BAR = Cause(
    "changed-error-bar",
    "a change in the error bar's formula, or draws that now depend on each other",
    "Run check_error_bars, which seeks the cause.",
)
_OF_FAULTS = {STUCK: REPEATED_STREAMS, SHRUNK_BAR: CHANGED_ERROR_BAR, None: CHANGED_SPREAD}


def diagnose_change(mean: Finding, spread: Finding) -> list[Finding]:
    """Code that now estimates something else has another spread too, which is no second fault."""
    if mean.verdict == Verdict.FAIL:
        paired = mean.details["comparison"] == "paired"
        mean = blame(mean, CHANGED_SCORES if paired else CHANGED_MEAN)
    if spread.verdict != Verdict.FAIL:
        return [mean, spread]
    if mean.causes and "fault" not in spread.details:
        return [mean, follows(spread, [mean])]
    return [mean, blame(spread, _OF_FAULTS[spread.details.get("fault")])]
