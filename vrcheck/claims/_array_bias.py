"""A bias in an array: in its single components, and in their sums over blocks of every size."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._bias import Bias
from vrcheck.claims._bias_words import margin
from vrcheck.claims._targets import Target, Targets
from vrcheck.evidence._intervals import Measure
from vrcheck.evidence._moments import rms
from vrcheck.evidence._regions import Regions, Scale
from vrcheck.evidence._running import highest
from vrcheck.evidence._sequential import Evidence, Rules
from vrcheck.evidence._shape import shared_skewness
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._phrasing import region_name

_LISTED = 2  # suspects on each side at each scale; single components get four times as many
_SKEWED_MEAN = 0.3  # the skewness of a column's mean, from which it is left to larger blocks
_SKEWED_SCALE = 1.0


class ArrayBias(Bias):
    """Blocks have no error bars, since nothing says how their components are correlated."""

    @cached_property
    def regions(self) -> Regions:
        return Regions(self.sources[0].runs.shape)

    def columns(self) -> Sequence[int]:
        return range(self.regions.count)

    def single(self, column: int) -> bool:
        return column < len(self.targets)

    def component(self, column: int) -> tuple[int, ...] | None:
        return super().component(column) if self.single(column) else None

    def share(self, column: int) -> float:
        return self.regions.share(column)

    def place(self, column: int) -> str:
        if self.single(column):
            return super().place(column)
        runs = self.sources[0].runs
        return region_name(self.regions.box(column), runs.shape, runs.labels)

    def values(self, column: int) -> Array:
        return self.regions.column(self.runs().values, column)

    def errors(self, column: int) -> Array | None:
        return super().errors(column) if self.single(column) else None

    def all_targets(self) -> Targets:
        return Targets.of(self.targets)

    def target(self, column: int) -> Target:
        if self.single(column):
            return self.targets[column]
        if (key := (column, self.count)) not in self._sums:
            self._sums[key] = self.all_targets().summed(
                self.regions.shape, self.regions.box(column)
            )
        return self._sums[key]

    @cached_property
    def _sums(self) -> dict[tuple[int, int], Target]:
        return {}

    def prominence(self, column: int) -> float:
        """Its bias over the noise of its components, which is steadier than a block's own SD."""
        if len(self.regions.scales) == 1:
            return 0.0
        errors = self.standard_errors()[: len(self.targets)].reshape(self.regions.shape)
        inside = errors[self.regions.box(column)].ravel()
        beyond = abs(self.tallies[0].mean[column]) - self.target(column).slack
        return float(beyond / (np.float64(rms(inside)) * math.sqrt(len(inside))))

    def covered(self, column: int) -> bool:
        return self.screened and column < self.regions.count - 1

    def weigh(self, column: int, rules: Rules) -> Evidence:
        return self._unless_implied(column, super().weigh(column, rules), rules)

    def weigh_few(self, column: int, rules: Rules) -> Evidence:
        return self._unless_implied(column, super().weigh_few(column, rules), rules)

    def _unless_implied(self, column: int, evidence: Evidence, rules: Rules) -> Evidence:
        """A block need not pass if its components' tolerances imply its own, or it cannot."""
        if self.single(column) or evidence.for_fail >= rules.to_fail:
            return evidence
        if self.target(column).gap or self.beyond_reach(column, rules):
            return replace(evidence, for_pass=math.inf, doubt="")
        return evidence

    def all_differences(self, runs: slice) -> Array:
        return np.asarray(self.runs().values[runs] - self.all_targets().centre)

    def all_errors(self, runs: slice) -> Array | None:
        errors = self.runs().errors
        return None if errors is None else errors[runs]

    def rows(self, runs: slice) -> Sequence[Array]:
        sums = self.regions.sums(np.ascontiguousarray(self.all_differences(runs)))
        errors = self.all_errors(runs) if self.rules.runs else None
        return [sums] if errors is None else [sums, errors]

    def standard_errors(self) -> Array:
        """Of the mean in each column."""
        self.tally()
        sd = self.tallies[0].sd.copy()
        if len(self.tallies) > 1:
            singles = self.regions.scales[0].span
            sd[singles] = np.maximum(self.tallies[1].rms, sd[singles] / 2)
        return sd / math.sqrt(self.count)

    def z_scores(self) -> Array:
        errors = self.standard_errors()
        with np.errstate(all="ignore"):
            return self.tallies[0].mean / errors

    def lean(self, column: int) -> dict[int, float]:
        return (
            self._lean(self.regions.scale_of(column)) if self.regions.count > 1 else {1: 0, -1: 0}
        )

    def _lean(self, scale: Scale) -> dict[int, float]:
        """A few runs of one column hide its skewness. Many columns of one scale show it."""
        self.tally()
        skews = self.tallies[0].skewness[scale.span]
        return {sign: shared_skewness(sign * skews, self.count) for sign in (1, -1)}

    def suspicions(self) -> Iterable[Sequence[int]]:
        targets, mean, errors = self.all_targets(), self.tallies[0].mean, self.standard_errors()
        slack, sizes = self.regions.sums(np.array([targets.slack, np.abs(targets.centre)]))
        gap = self.regions.sums(targets.relative_to(targets.centre).atol[None])[0] / 2
        skews, left_out = self.tallies[0].skewness, self._left_out()
        slack = slack + 4 * self.epsilon * sizes
        for scale in self.regions.scales:
            span, count = scale.span, _LISTED * (1 if scale.start else 4)
            lean = self._lean(scale) if self.rules.runs else {1: 0.0, -1: 0.0}
            for sign in 1, -1:
                z = np.where(left_out[span], np.nan, (sign * mean - slack)[span] / errors[span])
                skew = np.maximum(-sign * skews[span], lean[-sign])
                doubted = z / np.sqrt(1 + skew * np.abs(z) / math.sqrt(self.count))
                for scores in z, doubted, z - gap[span] / errors[span]:
                    yield [scale.start + column for column in highest(scores, count)]
        yield [self.regions.count - 1]

    def _left_out(self) -> Array:
        """Columns whose mean is still far from normal, or that have yet to show any spread."""
        skewed = np.abs(self.tallies[0].skewness) > _SKEWED_MEAN * math.sqrt(self.count)
        return np.asarray((skewed & (not self.rules.runs)) | (self.standard_errors() == 0))

    def explain(self, column: int, finding: Finding, measure: Measure, rules: Rules) -> Finding:
        finding = super().explain(column, finding, measure, rules)
        if "ruled_out" in finding.details and len(self.targets) > 1 and not self.target(column).gap:
            finding = amend(finding, "Each component has its own limit, in proportion to its SD.")
        if len(self.regions.scales) == 1:
            return finding
        box = self.regions.box(column)
        finding = amend(finding, region=[[part.start, part.stop] for part in box])
        if not self.single(column):
            finding = replace(finding, component=self._worst_within(box))
        return self._with_reach(finding, column) if finding.verdict == Verdict.PASS else finding

    def _worst_within(self, box: tuple[slice, ...]) -> tuple[int, ...]:
        singles = self.regions.scales[0].span
        z = self.z_scores()[singles]
        inside = np.nan_to_num(np.abs(z).reshape(self.regions.shape)[box])
        offsets = np.unravel_index(np.argmax(inside), inside.shape)
        return tuple(int(part.start + offset) for part, offset in zip(box, offsets, strict=True))

    def _with_reach(self, finding: Finding, column: int) -> Finding:
        """Say what was ruled out for the whole array, and which scales were too skewed to judge."""
        whole, rules = self.regions.count - 1, self.rules
        if rules.runs and column != whole and not self.target(whole).gap:
            own = replace(
                rules, false_fail=rules.false_fail / self.share(column) * self.share(whole)
            )
            if 0 < (size := self.ruled_out(whole, own)) < math.inf:
                words = f"For the sum of all, that is {margin(size, self.level(whole), self.whose)}"
                finding = amend(finding, f"{words}.", ruled_out_in_sum=size)
        if not self.screened:
            return finding
        sound = next((scale for scale in self.regions.scales if self._judgeable(scale)), None)
        if sound is self.regions.scales[0]:
            return finding
        widths = (sound or self.regions.scales[-1]).widths
        words = "Some single components are too skewed to judge, so the pass rests on blocks of "
        return amend(
            finding, f"{words}{' × '.join(map(str, widths))} and up.", finest_blocks=widths
        )

    def _judgeable(self, scale: Scale) -> bool:
        still = (self.standard_errors() == 0) & (self.tallies[0].mean == 0)
        if (self._left_out() & ~still)[scale.span].any():
            return False
        return not self.rules.runs or max(self._lean(scale).values()) < _SKEWED_SCALE
