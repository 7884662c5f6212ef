"""The one place that chooses a test. Each takes a quantity, its two regions and a plan."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from vrcheck.base._types import Interval
from vrcheck.evidence import _betting as betting
from vrcheck.evidence import _near_normal as near_normal
from vrcheck.evidence import _permutation as permutation
from vrcheck.evidence._plan import Evidence, Plan
from vrcheck.evidence._quantities import Average, Fact, ManyMeans, Mean, Quantity, Ratio, Share

_Test = Callable[[Any, Interval, Interval, Plan], Evidence]

#: For each quantity, its test, and its test for a budget that the first does not fit in.
_TESTS: dict[type, tuple[_Test, _Test | None]] = {
    Mean: (betting.mean, near_normal.mean),
    Ratio: (betting.ratio, near_normal.ratio),
    Share: (betting.share, near_normal.share),
    Average: (betting.average, near_normal.average),
    ManyMeans: (betting.many_means, None),
    Fact: (betting.fact, None),
    permutation.Shift: (permutation.shift, None),
    permutation.Rise: (permutation.rise, None),
}
# The share of each error rate for a last look that follows the betting test.
_SECOND_CHANCE = 0.1


def evidence_on(
    quantity: Quantity, accepted: Interval, rejected: Interval, plan: Plan, runs: int
) -> Iterator[tuple[Evidence, Plan]]:
    """Of each test to try after so many runs. The first that decides has the last word.

    So a budget that the betting test decides within changes nothing. If it ends first, the
    near-normal test has one look. A budget of ``few`` runs has the near-normal test alone.
    """
    first, second = next(_TESTS[kind] for kind in type(quantity).__mro__ if kind in _TESTS)
    if second is None or not plan.few:
        yield first(quantity, accepted, rejected, plan), plan
    if second is not None and (plan.few or runs == plan.runs):
        share = 1.0 if plan.few else _SECOND_CHANCE
        own = replace(plan, false_fail=share * plan.false_fail, false_pass=share * plan.false_pass)
        yield second(quantity, accepted, rejected, own), own
