"""What a change from a snapshot means."""

from vrcheck.report import Cause, Finding, Verdict, blame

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


def diagnose_change(finding: Finding) -> Finding:
    if finding.verdict != Verdict.FAIL:
        return finding
    if finding.name == "spread":
        return blame(finding, CHANGED_SPREAD)
    return blame(
        finding, CHANGED_SCORES if finding.details["comparison"] == "paired" else CHANGED_MEAN
    )
