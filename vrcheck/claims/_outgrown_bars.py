"""A snapshot's spread that has outgrown error bars which used to describe it."""

import math

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._recorded import Digest
from vrcheck.evidence import _spreads as spreads
from vrcheck.evidence._few_runs import surprise_of_ratio
from vrcheck.evidence._sequential import Rules
from vrcheck.report import Finding, Verdict
from vrcheck.report._phrasing import figure

_SURE = -math.log(1e-6)


def outgrown_bars(old: Digest, new: Digest, edge: float, rules: Rules) -> Finding | None:
    """Error bars show a rise sooner than recorded runs do. That takes normal runs, so no fail."""
    singles = old.regions.scales[0].size
    if old.errors is None or new.errors is None or old.errors.shape[1] < singles or len(new) < 5:
        return None
    for column in range(singles):
        was, now = (spreads.with_tails(each.values(column)) for each in (old, new))
        before, bars = (spreads.reported(e[:, column], math.inf) for e in (old.errors, new.errors))
        if not (before.sd and bars.sd and was.sd) or spreads.exceeds(was, before):
            continue
        if _bulk_sd(new.values(column)) < 1.3 * bars.sd:
            continue  # a few far runs hold the rise
        then, ratio = was.sd / before.sd, now.sd / bars.sd
        excess = min(ratio / max(then, 1) / edge, 1e100) ** 2
        if surprise_of_ratio(excess, now.dof, bars.dof) >= max(rules.to_fail, _SURE) + math.log(
            singles
        ):
            message = (
                f"{old.place(column)}the SD is {figure(ratio)} times the reported error, and was "
                f"{figure(then)} times. Draws may have become dependent, as when workers share a "
                "seed. Raise runs, or use check_error_bars."
            )
            return Finding("spread", Verdict.INCONCLUSIVE, message, component=old.component(column))
    return None


def _bulk_sd(values: Array) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
