"""What every search for the cause of a bias starts from."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from vrcheck.claims._components import Blocks
from vrcheck.diagnosis._inquiry import Inquiry
from vrcheck.diagnosis.experiments import _scaling as scaling
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.engine import abreast
from vrcheck.evidence._moments import mostly_tied
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.evidence._shape import carriers
from vrcheck.report import Cause
from vrcheck.words._finding import Worded

FLAT = 0.05  # a power of n
_RATE_STEP = 0.05  # check_convergence fails no rate within this of the claim
_QUANTITIES: dict[str, Callable[[np.float64], np.float64]] = {
    "1 minus": lambda truth: 1 - truth,
    "the reciprocal of": np.reciprocal,
    "the square of": np.square,
    "the root of": np.sqrt,
    "the log of": np.log,
}


class BiasInquiry(Inquiry):
    """``error`` is that of the mean. The truth is a second estimator's mean if ``paired``."""

    def __init__(self, judged: Worded, probes: Probes) -> None:
        blocks, column, mean = judged.claim.columns, judged.column, judged.quantity
        assert isinstance(blocks, Blocks) and judged.judgement  # noqa: PT018
        summed = None if column < blocks.size else lambda v: blocks.regions.column(v, column)
        super().__init__(judged, probes, summed)
        self._blocks, self._column, root = blocks, column, math.sqrt(len(mean.deviations))
        self.truth, self.bias, self.paired = mean.level, mean.bias, len(mean.samples) > 1
        self.truth_error = mean.samples[1].sd / root if self.paired else 0.0
        on_bars = judged.judgement.look.near_normal and not self.paired
        self.error = (mean.unit(near_normal=True).sd if on_bars else self.sd) / root
        if self.truth and not self.paired:
            self.note("", mean_over_truth=1 + self.bias / self.truth)

    @cached_property
    def points(self) -> list[scaling.Point]:
        return scaling.biases(self.main, self.others, self.truth, self.truth_error)

    def if_consistent(self, cause: Cause) -> Cause:
        """With a call that checks the error's fall, at a rate that these runs support."""
        rungs = sorted([self.main, *self.others], key=lambda rung: rung.n)
        if self.paired or len(rungs) == 1:
            return cause
        power, _ = scaling.power([scaling.log_error(rung, self.truth) for rung in rungs])
        rate = min(np.floor(power.interval[0] / _RATE_STEP + 1) * _RATE_STEP, 0.5)
        how = "over larger sizes: the error hardly falls over these"
        if rate > 2 * _RATE_STEP:
            how = f"with this truth, sizes={[rung.n for rung in rungs]} and rate={rate:.2g}"
        step = f"If it need only be consistent, run check_convergence {how}."
        return cause._replace(fix=f"{cause.fix} {step}")

    def shared_by_its_block(self, factor: float) -> bool:
        """Whether each component of a sum has that factor, as far as their noise can show."""
        blocks, column = self._blocks, self._column
        if column < blocks.size:
            return True
        shape, box = (-1, *blocks.regions.shape), (slice(None), *blocks.regions.box(column))
        values, *other = (runs.values.reshape(shape)[box] for runs in abreast(blocks.sources))
        levels = other[0] if other else blocks.levels().reshape(shape)[box]
        left = (values - factor * levels).reshape(len(values), -1)
        if len(left) < 2:
            return False
        chance = left.var(axis=0, ddof=1).sum() / len(left) * (2 + 30 / left.shape[1])
        return bool(np.sum(left.mean(axis=0) ** 2) <= chance + 1e-12 * np.sum(values[0] ** 2))

    def times(self, factor: str) -> str:
        if self.paired:
            return f"The first is {factor} times the second"
        return f"The mean is {factor} times the truth"

    def note_other_quantity(self) -> None:
        """A ratio to the truth can be a known constant by accident, as 4 is 2 times 2."""
        margin = DOUBT_Z * math.hypot(self.error, self.truth_error)
        for name, of in _QUANTITIES.items():
            if abs(of(np.float64(self.truth)) - self.mean) <= margin < 0.02 * abs(self.bias):
                other = "the second" if self.paired else "the truth"
                self.note(f"That is also {name} {other}, so check that both mean one quantity.")
                return

    def rounded_to(self) -> int:
        """The digits of the truth, or of single precision, if the bias is within the last; or 0."""
        if abs(self.bias) < 1e-6 * abs(self.truth):
            return 7
        typed = np.format_float_scientific(self.truth).partition("e")[0].strip("-").replace(".", "")
        # A truth such as 0.9999 is far more often exact than rounded.
        if not self.truth or len(typed.lstrip("9")) < 3:
            return 0
        last_digit = 10.0 ** (math.floor(math.log10(abs(self.truth))) - len(typed) + 1)
        return len(typed) if abs(self.bias) < last_digit else 0

    def waits_for_rare_runs(self) -> bool:
        """A few runs stand out, toward the truth. A plain mean has no other bias that falls."""
        values = self.main.values
        toward = (self.mean - float(np.median(values))) * self.bias < 0
        few = carriers(values).few or mostly_tied(values)
        return toward and few and self.replays.is_mean() is not False
