"""A spread that fell for a bad reason: the runs ignore their seed, or only the error bar fell."""

from dataclasses import replace

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._recorded import Digest, round_off, share_draws
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._permutation import surprise_of_ranks, surprise_of_ties
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import figure

STUCK, SHRUNK_BAR = "stuck", "shrunk-bar"
_MARGIN = 1.18  # the ratio of an error bar to the spread that counts as wrong


def lost_variation(old: Digest, new: Digest, rules: Rules) -> Finding | None:
    """The finding ``spread`` for the worst such column, if there is one.

    Each fail needs a permutation test, so that unchanged code keeps ``false_fail`` on any shape.
    """
    judged = [column for column in old.kept if old.component(column)] or [old.kept[-1]]
    rules = replace(rules, false_fail=rules.false_fail / len(judged) / 2)
    found = [_stuck(old, new, c, rules) or _shrunk_bar(old, new, c, rules) for c in judged]
    return max(filter(None, found), key=lambda f: f.verdict == Verdict.FAIL, default=None)


def _errors(digest: Digest, column: int) -> Array | None:
    """Of a large array only their RMS is kept, which stands for every column."""
    return None if digest.errors is None else digest.errors[:, 0 if digest.summary else column]


def _stuck(old: Digest, new: Digest, column: int, rules: Rules) -> Finding | None:
    was, now, errors = old.values(column), new.values(column), _errors(new, column)
    floor = round_off(was, new.epsilon)
    if standardise(was)[2] <= floor or surprise_of_ties(was, now) < rules.to_fail:
        return None
    if errors is not None and errors.max() <= floor:  # it says that it is exact
        return None
    finding = Finding(
        "spread",
        Verdict.INCONCLUSIVE if errors is None else Verdict.FAIL,
        f"{old.place(column)}every run is now {figure(now[0], 6)}, where the recorded runs vary.",
        value=0.0,
        component=old.component(column),
        details={"fault": STUCK},
    )
    if errors is not None:
        return amend(finding, "Yet the error bar says that runs vary.")
    return amend(finding, "The code may ignore its seed. If it is now exact, record it again.")


def _shrunk_bar(old: Digest, new: Digest, column: int, rules: Rules) -> Finding | None:
    """It warns if the bars fell more than the spread, and fails if the new runs refute them too."""
    before, after = _errors(old, column), _errors(new, column)
    was, now = old.values(column), new.values(column)
    if before is None or after is None or old.summary or not np.ptp(was):
        return None
    if standardise(now)[2] <= round_off(was, new.epsilon):
        return None
    if surprise_of_ranks(after * _MARGIN, before) < rules.to_fail:
        return None
    bars, spread = spreads.reported(after, np.inf), spreads.with_tails(now)
    fell = spreads.measure(bars, spreads.reported(before, np.inf)).root()
    real = spreads.measure(spread, spreads.with_tails(was)).root()
    if share_draws(was, now):
        real = spreads.of_pairs(was, now)[0]
    if real.interval[0] <= fell.interval[1] * _MARGIN:
        return None
    witnesses = spread, spreads.with_tails(_without_farthest(now))
    refuted = all(spreads.wealth_above(w, bars, _MARGIN**2) >= rules.to_fail for w in witnesses)
    finding = Finding(
        "spread",
        Verdict.FAIL if refuted else Verdict.WARN,
        f"{old.place(column)}the reported errors are {figure(fell.value)} times as large as "
        f"before, but the SD of the runs is {figure(real.value)} times as large.",
        value=real.value,
        interval=real.interval,
        unit="new SD / recorded SD",
        component=old.component(column),
        details={"fault": SHRUNK_BAR},
    )
    if refuted:
        return amend(finding, f"The errors are now {figure(bars.sd / spread.sd)} times the spread.")
    return amend(finding, "Check the error bar with check_error_bars.")


def _without_farthest(values: Array) -> Array:
    """Skewed runs have a far one now and then, which refutes no error bar by itself."""
    return np.delete(values, np.argmax(np.abs(values - np.median(values))))
