"""Whether the scores of one run are independent, from a replay or from runs of a few scores."""

import math
from functools import cached_property

import numpy as np

from vrcheck.diagnosis._inquiry import Inquiry
from vrcheck.diagnosis.experiments._scaling import Rung, log_bar, log_spread
from vrcheck.report._phrasing import figure

_SURE = 4.0  # standard errors


class Dependence:
    """``found`` is True, False, or None if no experiment can tell. ``words`` say what was seen."""

    def __init__(self, case: Inquiry, ratio: float) -> None:
        self._case, self._ratio = case, ratio
        self.copies = 0  # how many scores each draw seems to make, if that is known
        self.found: bool | None
        self.found, self.words = self._on_a_replay() or self._with_few_scores() or (None, "")

    def _on_a_replay(self) -> tuple[bool, str] | None:
        replays, n = self._case.replays, self._case.n or 0
        if replays.order_matters:
            return True, "On a replay, the estimate changes when its draws change places."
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

    @cached_property
    def _few(self) -> Rung | None:
        found = self._case.probes.fewest
        return found and self._case.rung(*found)

    def _several_scores_at_one(self) -> bool:
        few = self._few
        if few is None or few.errors is None:
            return False
        return few.n == 1 and bool(np.all(few.errors > 0))

    def _with_few_scores(self) -> tuple[bool, str] | None:
        """Independent scores have the same SD times √n at every n.

        With dependent ones it moves, as n falls, to what the formula for independent ones gives.
        """
        few, main = self._few, self._case.main
        if few is None or few.errors is None or not np.ptp(few.values):
            return None
        tiny, real, bar = log_spread(few), log_spread(main), log_bar(main)
        seen, same, reported = (p.value + math.log(p.n) / 2 for p in (tiny, real, bar))
        margin = _SURE * math.hypot(tiny.error, real.error)
        words = (
            f"The SD times √n is {figure(math.exp(seen), 2)} at n={few.n}, against "
            f"{figure(math.exp(same), 2)} here."
        )
        if few.n > 1 and np.all(few.errors <= 1e-12 * np.abs(few.values)):
            self.copies = few.n
            return True, f"At n={few.n} all scores of a run are the same."
        # So few scores can have up to n times the variance of one, or none of it.
        reach = math.log(few.n) / 2 + margin
        if abs(seen - same) > margin and (seen - same) * (reported - same) > 0:
            fits = reported - max(reach, math.log(3)) < seen < reported + reach
            return (True, words) if fits else self._by_its_order()
        shows = few.n == 1 or (few.n == 2 and self._ratio < 1)
        if shows and abs(seen - same) < margin < abs(seen - reported) - reach + margin:
            return False, words
        return self._by_its_order()

    def _by_its_order(self) -> tuple[bool, str] | None:
        if self._case.replays.order_matters is False:
            return False, "On a replay, the order of the draws makes no difference."
        return None
