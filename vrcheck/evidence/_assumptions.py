"""The table of assumptions. A row that the runs do not bear out withholds a verdict.

Each row names the calibration cell that goes wrong without it, and a test holds it to that.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Interval
from vrcheck.evidence import _normal as normal
from vrcheck.evidence._moments import could_be_residue
from vrcheck.evidence._normal import Measure, share_measure
from vrcheck.evidence._plan import (
    FEWEST_FOR_A_SPREAD,
    RARE,
    RARE_AMONG_TIES,
    WARNING_Z,
    Evidence,
    Plan,
    Test,
)
from vrcheck.evidence._quantities import Doubt, Fact, Mean, Quantity, Ratio, Share, Withholds
from vrcheck.evidence._shape import FEWEST_EVENTS, Sample, growth, may_lack_variance, reach

VACUOUS = "vacuous"
# _CONFIRMATION: cell "error bar, heavy lognormal, bars, 6000 calls, at 1.03: fail"
_CONFIRMATION = 2.0  # while runs can still be made, a fail needs this many times its threshold
# _NOTABLE_GROWTH: test_symmetric_runs_that_decide_nothing_are_not_called_skewed
_NOTABLE_GROWTH = 1.1  # of the variance, from which skewness explains why a test is undecided
# A count with this skewness has five events a run, and its 95% intervals cover 87%.
# _SKEWED_INTERVALS: corpus "rare/tail(1), runs=30"
_SKEWED_INTERVALS = 0.45
_RAISE_N = (
    "Leave out runs= to allow more, or raise n: how far, only runs that met the tail could say."
)


class Stage(Enum):
    RUNNING = auto()  # more runs can be made
    STOPPED = auto()  # the check ended with budget to spare, as after Ctrl-C
    SPENT = auto()  # the budget has ended


@dataclass(frozen=True)
class Look:
    """One column of one claim, after so many runs. It is ``among`` so many columns."""

    quantity: Quantity
    evidence: Evidence
    accepted: Interval
    plan: Plan
    runs: int
    stage: Stage = Stage.RUNNING
    among: float = 1.0

    @property
    def refuted(self) -> bool:
        return self.evidence.for_fail >= self.plan.fail_threshold

    @property
    def supported(self) -> bool:
        return self.evidence.passable and self.evidence.for_pass >= self.plan.pass_threshold

    @property
    def near_normal(self) -> bool:
        return self.evidence.test is Test.NEAR_NORMAL

    @property
    def rare(self) -> float | None:
        """The rate of the rarest event that a fail allows for. Bounds help only the bets."""
        return self.quantity.rare or (RARE if self.near_normal else None)

    @property
    def wait(self) -> int:
        """The runs that would have met that event."""
        if (rare := self.rare) is None:
            return 0
        tied = any(sample.tied for sample in self.quantity.samples)
        return self.plan.fewest_to_fail(RARE_AMONG_TIES if tied else rare)

    def measure(self) -> Measure | None:
        return self.quantity.measure(self.near_normal, self.among)


class Sign(NamedTuple):
    """What a row found. The fields are those of a ``Doubt``."""

    reason: str
    remedy: str = ""
    until: int = 0
    lasting: bool = False
    longer: tuple[float, ...] = ()


def _rare_runs(look: Look) -> Sign | None:
    if look.stage is Stage.SPENT or look.runs >= look.wait:
        return None
    return Sign("", until=look.wait)


def _narrow_margin(look: Look) -> Sign | None:
    if look.rare is None or look.stage is not Stage.RUNNING:
        return None
    return Sign("") if look.evidence.for_fail < _CONFIRMATION * look.plan.fail_threshold else None


def _cut_short(look: Look) -> Sign | None:
    if look.near_normal or not look.refuted:
        return None
    if look.stage is not Stage.SPENT or look.runs >= look.wait:
        return None
    for runs in look.quantity.samples:
        if runs.tied:
            return Sign(f"{len(runs) - runs.events:,} of the {len(runs):,} runs tie")
        if runs.shape.surely_skewed:
            return Sign(f"the runs have a skewness of {runs.shape.skewness:.2g}")
        if runs.shape.has_outlier:
            return Sign("one run lies far from all others")
    return None


def _no_sd(look: Look) -> Sign | None:
    starved = [runs for runs in look.quantity.samples if runs.too_few_events]
    return saw_little(starved[-1], look.quantity.samples) if look.near_normal and starved else None


def _chance_ties(look: Look) -> Sign | None:
    """Counts tie, whatever their error bars say: m counts of one event with a chance of e⁻ᵐ."""
    q, plan = look.quantity, look.plan
    most = plan.pass_threshold if look.supported else plan.fail_threshold
    if not (look.near_normal and isinstance(q, Ratio)) or look.runs > most:
        return None
    unsure = (runs for runs in q.samples if runs.errors is None or runs.has_bars)
    tied = [runs for runs in unsure if runs.sd <= runs.noise]
    return Sign(f"so few runs of {tied[0].name} may tie by chance", "Raise runs.") if tied else None


def _few_scores(look: Look) -> Sign | None:
    """Larger scores may make up for a mean that is too small, and never for one too large."""
    q = look.quantity
    if not (look.near_normal and isinstance(q, Mean)) or (look.supported and q.gap):
        return None
    for runs, surplus in zip(q.samples, (q.bias, -q.bias), strict=False):
        if runs.sign * surplus < 0 and runs.shape.effective_sample_size < FEWEST_EVENTS:
            reason = f"the error bars show that {runs.name} rests on under {FEWEST_EVENTS} scores"
            longer = _only(
                runs, q.samples, FEWEST_EVENTS * len(runs) / runs.shape.effective_sample_size
            )
            return Sign(reason, "Or choose the biasing with a sweep.", longer=longer)
    return None


def _no_events(look: Look) -> Sign | None:
    """Runs of 0 beside runs of both signs are a quantity that cancels, and not a rare event."""
    samples = look.quantity.samples
    if look.quantity.anchored or look.evidence.test is Test.EXACT:
        return None
    found = [
        runs for runs in samples if look.near_normal and runs.too_few_events and not runs.constant
    ]
    if all(runs.sign for runs in samples):
        found += [runs for runs in samples if not runs.values.any() and not runs.has_bars]
    return saw_little(found[-1], samples) if found else None


def _only(runs: Sample, samples: Sequence[Sample], factor: float) -> tuple[float, ...]:
    return tuple(factor if each is runs else 1.0 for each in samples)


def saw_little(runs: Sample, samples: Sequence[Sample]) -> Sign:
    """Of runs with ``too_few_events``. At the n that it asks for, each would see enough."""
    if not runs.constant:
        longer = _only(runs, samples, FEWEST_EVENTS * len(runs) / max(runs.events, 1))
        reason = f"{runs.name} saw an event in only {runs.events} of {len(runs):,} runs"
        if np.median(runs.values):
            reason = f"all but {runs.events} of the {len(runs):,} runs of {runs.name} tie"
        return Sign(reason, longer=longer)
    if runs.values.any():
        return Sign(f"all runs of {runs.name} tie, as if none saw a rare event", _RAISE_N)
    remedy = (
        "Check that its score is not always 0, as from an underflow or a wrong condition. Raise "
        "its n if it is not: runs with no event cannot say how far."
    )
    return Sign(f"{runs.name} saw no event in {len(runs):,} runs", remedy)


def _unseen_event(look: Look) -> Sign | None:
    q, plan = look.quantity, look.plan
    if look.evidence.test is not Test.BETTING:
        return None
    fewest = plan.fewest_to_pass
    if isinstance(q, Mean) and q.gap:  # no SD limits what an unseen event can do to this mean
        fewest = math.ceil(plan.pass_threshold / (RARE_AMONG_TIES if q.deviations.tied else RARE))
    return Sign("", until=fewest) if look.runs < fewest else None


def _infinite_variance(look: Look) -> Sign | None:
    q = look.quantity
    if look.evidence.test is not Test.BETTING or not (q.needs_sd and q.samples):
        return None
    runs = q.deviations if isinstance(q, Mean) else q.samples[0]
    if not may_lack_variance(runs.z):
        return None
    return Sign("the tails are so heavy that the runs may have no SD to judge by")


def _far_from_normal(look: Look) -> Sign | None:
    """A variance that is far below another's stays so, unless its tail matters to the mean too."""
    q = look.quantity
    if isinstance(q, Ratio) and not q.of_sds:
        return _first_heavy(
            look, tuple(runs for runs in q.samples[:1] if runs.shape.high_relative_sd)
        )
    return None if isinstance(q, Mean) and q.all_accepted else _first_heavy(look, q.samples)


def _unknown_variance(look: Look) -> Sign | None:
    return None if isinstance(look.quantity, Mean) else _first_heavy(look, look.quantity.samples)


def _first_heavy(look: Look, samples: tuple[Sample, ...]) -> Sign | None:
    for runs in samples if look.near_normal else ():
        if runs.shape.too_skewed:
            return Sign(f"the runs of {runs.name} are too skewed to be taken for normal", _RAISE_N)
        if runs.shape.has_outlier:
            return Sign(f"one run of {runs.name} lies far from all others", _RAISE_N)
    return None


def _skewed(look: Look) -> Sign | None:
    q = look.quantity
    if not (look.near_normal and isinstance(q, Mean)) or look.supported or not q.spread.sd:
        return None
    if q.beyond * math.sqrt(look.runs) < WARNING_Z * (q.bars or q.spread).sd:
        return None  # there is no difference to make up
    away = min(q.beyond / q.spread.sd, 1e100)
    if growth(q.skewness(-1 if q.bias > 0 else 1), away) < _NOTABLE_GROWTH:
        return None
    return Sign("the runs are skewed, so rare runs may make up the difference", _RAISE_N)


def _loose_bars(look: Look) -> Sign | None:
    q = look.quantity
    if not (look.near_normal and isinstance(q, Mean) and q.loose_bars) or q.gap or q.beyond <= 0:
        return None
    square = look.runs * min(q.beyond / q.spread.sd, 1e100) ** 2
    if normal.ratio_log_p(square, 1, q.spread.dof) < look.plan.fail_threshold:
        return None
    reason = "the error bars are far larger than the spread, by which there is a bias"
    return Sign(reason, "Raise runs, or check the error bar.")


def _residue(look: Look) -> Sign | None:
    q = look.quantity
    if not isinstance(q, Mean) or len(q.samples) > 1 or q.truth or not q.may_be_residue:
        return None
    if not (look.refuted and could_be_residue(q.samples[0].values)):
        return None
    reason = "values this small may be round-off alone, which a truth of 0 cannot show"
    return Sign(reason, lasting=True)


def _surely_outside(look: Look) -> Sign | None:
    q = look.quantity
    if isinstance(q, Share):
        ends = [share_measure(hits, q.runs, look.among).interval for hits in (q.hits, q.sure_hits)]
        (low, high), measured = q.nominal, (ends[1][0], ends[0][1])
    elif isinstance(q, Fact) or look.runs < 2 or (isinstance(q, Mean) and not look.supported):
        return None
    elif not _chance_ties(look) and (found := look.measure()):
        (low, high), measured = look.accepted, found.interval
    else:
        return None
    if measured[1] >= low and measured[0] <= high:
        return None
    if isinstance(q, Share):
        return Sign(f"that is surely {'below' if measured[1] < low else 'above'} their level")
    reason = "the discrepancy is beyond chance, though the evidence is short of a fail"
    if isinstance(q, Mean) and q.unit(look.near_normal).sd < q.spread.sd and look.near_normal:
        reason = f"by the error bars {reason}"
    if isinstance(q, Mean) and q.bounds is None and len(q.samples) == 1:
        runs = q.samples[0]
        if runs.shape.high_relative_sd and runs.sign * q.bias > 0:
            return Sign(reason, "Give bounds= if no run can cross 0, so that fewer runs decide.")
    return Sign(reason)


def resolution(look: Look) -> float:
    """The bias, in SDs, that a pass of a mean leaves open. A long tail reaches beyond the plan."""
    q, planned = look.quantity, look.evidence.rejected[1]
    if not (look.near_normal and isinstance(q, Mean)):
        return planned
    skewness = q.skewness(1 if q.level > 0 else -1)
    return max(planned, float(reach(1.0, look.runs, q.unit(True).dof, skewness)))


def _imprecise(look: Look) -> Mean | None:
    """The mean, if a pass of it would rule out only more than the answer itself."""
    q = look.quantity
    if not (isinstance(q, Mean) and look.supported) or q.gap:
        return None
    return q if q.as_large_as_level(resolution(look), look.near_normal) else None


def _near_zero(look: Look, q: Mean) -> bool:
    return abs(q.level) < WARNING_Z * q.unit(look.near_normal).sd / math.sqrt(look.runs)


def _vacuous(look: Look) -> Sign | None:
    """Unless the answer may be 0 and the runs straddle it, when twice the answer means nothing."""
    if (q := _imprecise(look)) is None:
        return None
    first, *second = q.samples
    if second:  # the level is noisy, and correct code whose answer is 0 must stay green
        t = abs(q.level) * math.sqrt(look.runs) / (second[0].sd or math.ulp(q.level))
        nonzero = (
            look.runs > 1 and normal.student_log_p(t, look.runs - 1) > look.plan.fail_threshold
        )
    else:
        nonzero = not _near_zero(look, q)
    one_sign = first.sign and first.sign == q.samples[-1].sign and look.runs >= FEWEST_FOR_A_SPREAD
    if not (nonzero or one_sign):
        return None
    return Sign(
        "these runs cannot tell the answer from twice the answer", lasting=not look.plan.runs
    )


def _maybe_vacuous(look: Look) -> Sign | None:
    if (q := _imprecise(look)) is None or (_near_zero(look, q) and not q.samples[-1].sign):
        return None
    reason = "unless the answer is near 0, an estimator that is off by a factor of 2 could pass too"
    return Sign(reason, "Give atol, the bias that matters.")


def _skewed_intervals(look: Look) -> Sign | None:
    """Many runs count the misses themselves."""
    q = look.quantity
    if not look.plan.few or not (
        isinstance(q, Share) or (isinstance(q, Ratio) and q.for_intervals)
    ):
        return None
    for runs in q.samples:
        sure = abs(runs.shape.bar_correlation) * math.sqrt(len(runs)) > WARNING_Z
        if sure and abs(runs.shape.bar_skewness) > _SKEWED_INTERVALS:
            reason = "the error bars rise with the estimates, so a few scores carry each run"
            return Sign(reason)
    return None


class Assumption(NamedTuple):
    name: str
    withholds: Withholds
    looks_for: Callable[[Look], Sign | None]
    cell: str


_FAIL, _PASS, _SILENCE = Withholds.FAIL, Withholds.PASS, Withholds.SILENCE

ASSUMPTIONS = (
    Assumption("no-sd", _FAIL, _no_sd, "agreement, 0 misses, bars, runs=30: fail"),
    Assumption("chance-ties", _FAIL | _PASS, _chance_ties, "gain over, 1 hits, bars, runs=3: fail"),
    Assumption("few-scores", _FAIL | _PASS, _few_scores, "bias, tail(9), bars, runs=1: fail"),
    Assumption(
        "unknown-variance",
        _FAIL,
        _unknown_variance,
        "error bar, wider lognormal, bars, runs=100, at 1.0: fail",
    ),
    Assumption("rare-runs", _FAIL, _rare_runs, "bias, spikes: fail"),
    Assumption(
        "narrow-margin",
        _FAIL,
        _narrow_margin,
        "error bar, heavy lognormal, bars, 6000 calls, at 1.03: fail",
    ),
    Assumption("cut-short", _FAIL, _cut_short, "bias, 0.01 hits, 100 calls: fail"),
    Assumption("residue", _FAIL, _residue, "bias, residue: fail"),
    Assumption("no-events", _PASS, _no_events, "twins, 0 hits, bars, runs=30, at 9.0: pass"),
    Assumption("unseen-event", _PASS, _unseen_event, "given, 0.25 hits, 2 calls, at 0.5: pass"),
    Assumption(
        "infinite-variance",
        _PASS,
        _infinite_variance,
        "bias, Cauchy, 3000 calls, default rates: pass",
    ),
    Assumption("far-from-normal", _PASS, _far_from_normal, "raised, tail(8), runs=100: pass"),
    Assumption(VACUOUS, _PASS | Withholds.OWN_PASS, _vacuous, "bias, exponential, runs=10: pass"),
    Assumption("loose-bars", _PASS, _loose_bars, "loose bars, normal, bars, runs=5, at 2.0: pass"),
    Assumption("skewed", _PASS, _skewed, "bias, skewed vector, runs=10: inconclusive"),
    Assumption("surely-outside", _SILENCE, _surely_outside, "share, die, bars, at 0.88: silent"),
    Assumption(
        "maybe-vacuous", _SILENCE, _maybe_vacuous, "bias, exponential, bars, runs=2: silent"
    ),
    Assumption(
        "skewed-intervals", _SILENCE, _skewed_intervals, "validate, tail(7), bars, runs=30: silent"
    ),
)


def doubts(look: Look, withholding: Withholds) -> list[Doubt]:
    """Those of the claim itself, and then those of the table."""
    found = [doubt for doubt in look.quantity.doubts if doubt.withholds & withholding]
    for row in ASSUMPTIONS:
        if row.withholds & withholding and (sign := row.looks_for(look)):
            found.append(Doubt(row.name, row.withholds, *sign))
    return found
