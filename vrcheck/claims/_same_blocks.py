"""A shift in the small blocks of a large array, of whose recorded runs only a summary is kept."""

import math

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._recorded import Digest
from vrcheck.evidence._few_runs import crossing
from vrcheck.evidence._intervals import student
from vrcheck.evidence._moments import noise
from vrcheck.evidence._permutation import surprise_of_summaries
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, Verdict
from vrcheck.report._phrasing import digits_for, figure


def shifted_block(
    old: Digest, new: Digest, allowed: Array, rules: Rules
) -> tuple[Finding, float] | None:
    """The fail on the block that stands out most, with its z; None if no block fails."""
    was, now = old.summary, new.summary
    if was is None or now is None:
        return None
    share, total = len(new) / (len(old) + len(new)), len(old) + len(new)
    shift = now.mean - was.mean
    beyond = np.maximum(
        np.abs(shift) - allowed - was.blur - noise(1, new.epsilon) * np.abs(was.mean), 0
    )
    with np.errstate(all="ignore"):
        unit = np.maximum(beyond, np.maximum(was.sd, now.sd))
        gap, old_sd, new_sd = beyond / unit, was.sd / unit, now.sd / unit
        within = ((len(old) - 1) * old_sd**2 + (len(new) - 1) * new_sd**2) / total
        old_end, new_end = (
            np.where(shift > 0, each.above, each.below) / unit for each in (was, now)
        )
        reach = np.maximum(old_end - share * gap, new_end + (1 - share) * gap)
        variance = within + share * (1 - share) * gap**2
        evidence = surprise_of_summaries(len(new), (1 - share) * gap, variance, reach)
        z = gap / np.sqrt(old_sd**2 / len(old) + new_sd**2 / len(new))
    for scale in old.regions.scales:
        evidence[scale.span] += np.log(old.regions.share(scale.start) / 2)
    # Recorded runs that all tie may lack a rare event, which their larger blocks have.
    doubted = (was.sd == 0) & (now.sd > 0)
    failed = np.flatnonzero(((evidence >= rules.to_fail) & ~doubted)[: old.kept.start])
    if not len(failed):
        return None
    column = int(failed[np.argmax(z[failed])])
    digits = digits_for(was.mean[column], abs(shift[column]))
    means = (figure(each.mean[column], digits) for each in (now, was))
    message = "{}the mean is {}, and was {}.".format(old.place(column), *means)
    details = {"comparison": "fresh", "column": column}
    finding = Finding(
        "mean",
        Verdict.FAIL,
        message,
        value=float(shift[column]),
        component=old.component(column),
        details=details,
    )
    return finding, float(z[column])


def reach_in_components(old: Digest, new: Digest, rules: Rules) -> str:
    """A sentence on the shift that one normal component would show."""
    rest = len(old) / (len(old) + len(new))

    def evidence(shift: float) -> float:
        rise, variance = np.array(rest * shift), np.array(1 + rest * (1 - rest) * shift**2)
        return float(surprise_of_summaries(len(new), rise, variance, rise + 3.5))

    seen = crossing(evidence, rules.to_fail - math.log(old.regions.share(0) / 2), 1e-2)
    if seen > 1e3:
        return "So few runs can show a shift only in the largest blocks."
    return f"In one component alone, it takes a shift of about {seen:.0f} SDs to show."


def within_everywhere(old: Digest, new: Digest, allowed: Array, rules: Rules) -> bool:
    """Whether every component's shift is surely less than twice what is allowed."""
    was, now, singles = old.summary, new.summary, old.regions.scales[0].span
    assert was is not None and now is not None  # noqa: PT018
    errors = np.hypot(was.sd / math.sqrt(len(old)), now.sd / math.sqrt(len(new)))
    reach = np.abs(now.mean - was.mean) + student(1 - rules.false_pass, len(new) - 1) * errors
    return bool(np.all((reach <= 2 * allowed + was.blur)[singles]))
