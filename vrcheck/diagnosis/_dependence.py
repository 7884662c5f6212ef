"""Whether the scores of one run are independent, from a replay or from runs of a few scores."""

import math
from typing import NamedTuple

import numpy as np

from vrcheck.diagnosis._inquiry import Inquiry
from vrcheck.diagnosis._scaling import Rung, log_bar, log_spread
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.report._phrasing import figure

_SHORT = 4  # scores
_OPEN = "Dependent scores would do that, but so would an estimate that weights them unequally."

_Seen = tuple[bool | None, str]


class _Sizes(NamedTuple):
    """Logs of an SD times √n: that of a few scores, that of the main runs, and their error bar."""

    seen: float
    same: float
    reported: float
    margin: float
    reach: float  # so few scores can have up to n times the variance of one, or none of it

    @classmethod
    def of(cls, few: Rung, main: Rung) -> "_Sizes":
        tiny, real, bar = log_spread(few), log_spread(main), log_bar(main)
        seen, same, reported = (p.value + math.log(p.n) / 2 for p in (tiny, real, bar))
        margin = DOUBT_Z * math.hypot(tiny.error, real.error)
        return cls(seen, same, reported, margin, math.log(few.n) / 2 + margin)

    @property
    def too_small(self) -> bool:
        return self.seen < self.reported - max(self.reach, math.log(3))

    @property
    def too_large(self) -> bool:
        return self.seen > self.reported + self.reach


def against_dependence(case: Inquiry, ratio: float) -> str:
    """A sentence, if the error bar is wrong even for so few scores that dependence cannot act."""
    few = case.few
    if few is None or not np.ptp(few.values):
        return ""
    sizes = _Sizes.of(few, case.main)
    if not (sizes.too_small if ratio < 1 else sizes.too_large):
        return ""
    return (
        f"But the SD at n={few.n} is {figure(math.exp(sizes.seen - sizes.reported), 2)} times what "
        "this error bar implies, so the estimate may be no mean of n scores."
    )


class Dependence:
    """``found`` is True, False, or None if no experiment can tell. ``words`` say what was seen.

    It is ``suspected`` where the estimate is no plain mean of n independent scores. That is not
    enough: nor is a weighted mean, a regression's slope, or the mean of some of the scores.
    """

    def __init__(self, case: Inquiry, ratio: float) -> None:
        self._case, self._ratio = case, ratio
        self.copies = 0  # how many scores each draw seems to make, if that is known
        self.suspected = False
        self.found: bool | None
        self.found, self.words = self._on_a_replay() or self._with_few_scores() or (None, "")

    def _on_a_replay(self) -> _Seen | None:
        replays, n = self._case.replays, self._case.n or 0
        if replays.order_matters:
            return self._with_order()
        if replays.layout(n) is None:
            copies = round(self._ratio**-2) if 0.05 < self._ratio < 0.8 else 2
            for each in (copies, 2):
                if replays.layout(n // each) and not replays.layout(n // each * 2):
                    self.copies = each
                    return True, f"On a replay, it makes {n // each:,} draws for n={n:,}."
        if self._ratio > 1 and replays.mirror_matters is False and self._several_scores_at_one():
            return True, "On a replay, mirrored draws give the same estimate, as pairs do."
        if replays.order_matters is False and replays.is_mean():
            return False, "On a replay, the estimate is a plain mean of independent scores."
        # Draws that are coupled by rank, as in a hypercube, ignore order too, and lower the spread.
        return self._by_its_order() if self._ratio < 1 else None

    def _with_order(self) -> _Seen:
        self.suspected = True
        words = "On a replay, the estimate changes when its draws change places"
        count = self._case.replays.scores_counted()
        # A bar that counts fewer than n scores may be too large for that reason alone.
        if count and (self._ratio < 1 or count > 0.9 * (self._case.n or 0)):
            return True, f"{words}, and the error bar is the one for independent scores."
        found, more = self._with_few_scores() or (None, "")
        return found or None, f"{words}. {more if found else _OPEN}"

    def _several_scores_at_one(self) -> bool:
        few = self._case.few
        if few is None or few.errors is None:
            return False
        return few.n == 1 and bool(np.all(few.errors > 0))

    def _with_few_scores(self) -> _Seen | None:
        """Independent scores have the same SD times √n at every n.

        With dependent ones it moves, as n falls, to what the formula for independent ones gives.
        """
        few, main = self._case.few, self._case.main
        if few is None or few.errors is None or not np.ptp(few.values):
            return None
        seen, same, reported, margin, reach = sizes = _Sizes.of(few, main)
        words = (
            f"The SD times √n is {figure(math.exp(seen), 2)} at n={few.n}, against "
            f"{figure(math.exp(same), 2)} here."
        )
        if few.n > 1 and np.all(few.errors <= 1e-12 * np.abs(few.values)):
            self.copies = few.n
            return True, f"At n={few.n} all scores of a run are the same."
        if abs(seen - same) > margin and (seen - same) * (reported - same) > 0:
            if sizes.too_small or sizes.too_large:
                return self._by_its_order()
            self.suspected = True
            if self._ratio > 1 or self._several_scores_at_one():
                return True, words
            alike = self._neighbours_alike(few)
            return bool(alike) or None, f"{words} {alike or _OPEN}"
        shows = few.n == 1 or (few.n == 2 and self._ratio < 1)
        if shows and abs(seen - same) < margin < abs(seen - reported) - reach + margin:
            return False, words
        return self._by_its_order()

    def _neighbours_alike(self, few: Rung) -> str:
        """A sentence, if a short run's scores vary less than a long run's, as a chain's do."""
        short = few
        if few.n == 1:
            if (runs := self._case.probes.tiny(_SHORT)) is None:
                return ""
            short = self._case.rung(_SHORT, runs)
        if short.errors is None or not np.all(short.errors >= 0) or not short.errors.any():
            return ""
        near, far = log_bar(short), log_bar(self._case.main)
        # An error of 0 for one score shows a variance that is divided by n, and not by n - 1.
        scores = short.n - (few.n == 1 and not np.any(few.errors))
        share = near.value - far.value + math.log(short.n**2 / scores / far.n) / 2
        if not share < -3 * math.hypot(near.error, far.error):
            return ""
        return f"At n={short.n} a run's scores have {figure(math.exp(share), 2)} of their SD here."

    def _by_its_order(self) -> _Seen | None:
        if self._case.replays.order_matters is False:
            return False, "On a replay, the order of the draws makes no difference."
        return None
