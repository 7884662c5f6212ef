"""The error rates and the budget that a test works to, and the evidence that it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from statistics import NormalDist

from vrcheck.base._types import Interval

#: The assumption: what decides a mean or a variance happens in at least this share of runs.
# RARE: test_where_both_verdicts_are_right_a_strict_claim_fails
RARE = 1 / 200
#: The same where most runs tie, which is how an event that has not yet come looks.
# RARE_AMONG_TIES: test_a_long_wait_for_an_event_of_one_run_in_a_thousand_is_no_fail
RARE_AMONG_TIES = 1 / 1000
#: Runs, below which their spread shows no SD, and hardly checks an error bar.
# FEWEST_FOR_A_SPREAD: test_a_fail_that_no_rare_event_could_undo_ends_the_check
FEWEST_FOR_A_SPREAD = 5

#: The chance that correct code meets a sign that only bears out another, one that warns, one that
#: casts doubt on an assumption, and one that is taken as fact.
# HINT_RATE: test_wrong_error_bars_feign_no_loss
# WARNING_RATE: test_a_pass_gives_the_interval_of_its_loosest_setting
# DOUBT_RATE: corpus "agreement/2% high, runs=5"
# FACT_RATE: test_two_settings_with_one_law_pass_as_check_agreement_does
HINT_RATE, WARNING_RATE, DOUBT_RATE, FACT_RATE = 1e-2, 1e-3, 1e-4, 1e-6


def normal_z(chance: float) -> float:
    """The standard errors that a normal mean exceeds with that chance, on one side."""
    return -NormalDist().inv_cdf(chance)


#: The last three, as standard errors on either side: 3.3, 3.9 and 4.9.
WARNING_Z, DOUBT_Z, FACT_Z = (normal_z(rate / 2) for rate in (WARNING_RATE, DOUBT_RATE, FACT_RATE))


@dataclass(frozen=True)
class Plan:
    """For one claim about one column, with that column's share of ``false_fail``."""

    false_fail: float
    false_pass: float
    tolerance: float
    runs: int = 0  # the budget, where the user has set one
    given: bool = False  # all runs are there already, and their order must not matter
    tolerance_stated: bool = False
    own_units: bool = False  # atol or rtol takes the place of the tolerance

    @property
    def fail_threshold(self) -> float:
        """The log e-value that a fail needs."""
        return -math.log(self.false_fail)

    @property
    def pass_threshold(self) -> float:
        return -math.log(self.false_pass)

    @property
    def few(self) -> bool:
        """Whether the budget is too small to count on meeting an event of the rate ``RARE``."""
        return 0 < self.runs < self.pass_threshold / RARE

    @property
    def fewest_to_pass(self) -> int:
        """An event in a share p of the runs moves the mean by at most √(p / (1 − p)) SDs.

        A pass waits until any event common enough to move it by the tolerance would have come.
        The chance of missing it is a tenth of ``false_pass``.
        """
        needed = (self.pass_threshold + math.log(10)) / math.log1p(self.tolerance**2)
        return math.ceil(needed)

    def fewest_to_fail(self, rare: float = RARE) -> int:
        """So many runs miss an event of that rate with a chance of half of ``false_fail``."""
        return math.ceil((self.fail_threshold + math.log(2)) / rare)


class Test(Enum):
    """What a test assumes, beyond independent runs."""

    EXACT = auto()  # nothing: bets on bounded scores, binomial tests and permutation tests
    BETTING = auto()  # that nothing rarer than ``RARE`` matters
    NEAR_NORMAL = auto()  # that the runs are near normal


@dataclass(frozen=True)
class Evidence:
    """Log e-values against the ``rejected`` region (for a pass) and the accepted one (for a fail).

    A test that is made once, at the last run, gives −log p in place of a log e-value.
    """

    test: Test
    for_pass: float
    for_fail: float
    rejected: Interval
    latest: float | None = None  # the present value, where ``for_pass`` is the highest so far
    passable: bool = True  # False: the budget is too small for a pass to mean anything


#: The evidence that a quantity is above an edge (+1), or below it (−1).
Beyond = Callable[[int, float], float]


def on_each_side(
    beyond: Beyond, accepted: Interval, rejected: Interval, for_pass: Beyond | None = None
) -> tuple[float, float]:
    """The evidence for a pass, and for a fail. An infinite end of a region is not tested.

    A pass must win on both sides, so the two share no error rate. A fail may win on either, so
    they split it.
    """

    def tried(test: Beyond, edges: Interval, signs: tuple[int, int]) -> list[float]:
        return [test(sign, c) for sign, c in zip(signs, edges, strict=True) if math.isfinite(c)]

    inward, outward = tried(for_pass or beyond, rejected, (1, -1)), tried(beyond, accepted, (-1, 1))
    return min(inward), max(outward) - math.log(len(outward))
