"""Recorded runs and new ones on the same terms, and what a finding on the two says."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._types import Array, Interval
from vrcheck.engine import Claim, Columns, Given, Judgement, Said
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._normal import crossing, student
from vrcheck.evidence._permutation import ranks
from vrcheck.evidence._plan import FACT_Z, Plan
from vrcheck.evidence._quantities import Doubt, Fact, Quantity, Withholds
from vrcheck.evidence._regions import Regions
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Limit, Message, Step
from vrcheck.report._phrasing import (
    between,
    component_name,
    digits_for,
    figure,
    index_name,
    option,
    region_name,
    rounded_up,
    times,
)
from vrcheck.subjects._runs import Runs
from vrcheck.subjects.functions._labels import Labels
from vrcheck.words._finding import shown
from vrcheck.words._means import margin, of_components, within

# _IN_LINE: test_the_sds_of_runs_that_a_far_one_parts_are_not_paired
_IN_LINE = 0.99  # the correlation from which the SDs of runs can be paired


@dataclass(frozen=True)
class Summary:
    """Of each component and block: how far its runs reach from their mean, and the mean's blur."""

    mean: Array
    sd: Array
    below: Array
    above: Array
    blur: Array


@dataclass(frozen=True)
class Digest:
    """Each array but the ``summary`` has a row for each run.

    ``sums`` has the ``kept`` columns of the regions. ``errors`` has one column for each component,
    or their RMS. ``marks`` are what must be equal for a run to repeat, and ``steps`` the RMS
    distance from the run before.
    """

    regions: Regions
    labels: Labels | None
    epsilon: float
    kept: range
    sums: Array
    errors: Array | None
    marks: Array
    steps: Array
    summary: Summary | None = None

    def __len__(self) -> int:
        return len(self.sums)

    def values(self, column: int) -> Array:
        return self.sums[:, column - self.kept.start]

    def component(self, column: int) -> tuple[int, ...] | None:
        single = self.regions.shape and column < self.regions.scales[0].size
        return tuple(part.start for part in self.regions.box(column)) if single else None

    def name(self, column: int) -> str:
        return index_name(self.component(column) or (), self.labels)

    def place(self, column: int) -> str:
        """What to call the column in a sentence; nothing for a plain number."""
        if not self.regions.shape:
            return ""
        if component := self.component(column):
            return component_name(component, self.labels)
        return region_name(self.regions.box(column), self.regions.shape, self.labels)


class Part(NamedTuple):
    """One column of a claim about a snapshot, with its share of ``false_fail``."""

    quantity: Quantity
    share: float
    component: tuple[int, ...] | None = None
    place: str = ""
    prominence: float = 0.0
    spoken: bool = False  # a pass is stated for this one
    only_fails: bool = False


class _Parts(Columns):
    def __init__(self, parts: Sequence[Part]) -> None:
        super().__init__(range(len(parts)))
        self._parts = parts

    def share(self, column: int) -> float:
        return self._parts[column].share

    def component(self, column: int) -> tuple[int, ...] | None:
        return self._parts[column].component

    def place(self, column: int) -> str:
        return self._parts[column].place

    def prominence(self, column: int) -> float:
        return self._parts[column].prominence

    def looseness(self, column: int) -> float:
        return float(self._parts[column].spoken)

    def only_fails(self, column: int) -> bool:
        return self._parts[column].only_fails


def parted(name: str, new: Digest, parts: Sequence[Part], accepted: Interval, **more: Any) -> Claim:
    source, open_ = Given(Runs.from_arrays(new.sums, None)), (-math.inf, math.inf)

    def quantity(column: int, plan: Plan) -> Quantity:
        return parts[column].quantity

    return Claim(
        name, [source], quantity, accepted, open_, columns=_Parts(parts), strict=True, **more
    )


def round_off(recorded: Array, epsilon: float) -> float:
    """How far another order of sums can move one of these runs, in single precision too."""
    _, mean, sd = moments.standardise(recorded)
    size = max(abs(mean), sd)
    return max(moments.round_off(size, sd, epsilon), min(1e-3 * sd, 1e-5 * size))


def repeated(old: Digest, new: Digest, runs: list[int]) -> bool:
    """Whether the new runs are those recorded ``runs``, with their error bars."""
    if (old.errors is None) != (new.errors is None):
        return False
    margins = np.array([round_off(column, new.epsilon) for column in old.marks.T])
    if old.summary is not None:
        # A sum hides a change in one component, and their round-off largely cancels in it.
        cancels = min(8 / math.sqrt(old.regions.scales[0].size), 1)
        noise = max(cancels * moments.noise(1, new.epsilon), moments.noise(1))
        margins = 1e-2 * margins + noise * np.abs(old.marks).max(axis=0)
    if np.any(np.abs(new.marks - old.marks[runs]) > margins):
        return False
    if old.errors is None or new.errors is None:
        return True
    floor = 0.0 if old.summary else moments.noise(1, new.epsilon) * np.abs(old.marks[runs])
    return bool(np.all(np.abs(new.errors - old.errors[runs]) <= 1e-3 * old.errors[runs] + floor))


def often_tied(old: Digest) -> bool:
    """Whether over a tenth of the runs are one value. An edit then leaves most runs as they are."""
    return bool(np.unique(old.marks, axis=0, return_counts=True)[1].max() > max(len(old) / 10, 1))


def to_repeat(old: Digest) -> list[int]:
    """Three runs that differ from each other."""
    _, kinds, counts = np.unique(old.marks, axis=0, return_inverse=True, return_counts=True)
    kinds = kinds.ravel()
    away = np.max([np.abs(moments.standardise(column)[0]) for column in old.marks.T], axis=0)
    chosen = [0]
    for _ in range(min(2, len(old) - 1)):
        left = [run for run in range(len(old)) if run not in chosen]
        chosen.append(
            min(left, key=lambda run: (kinds[run] in kinds[chosen], counts[kinds[run]], -away[run]))
        )
    return chosen


def share_draws(old: Array, new: Array) -> bool:
    """Whether runs on the same seeds move together, in size and in order."""
    old, new = old[: len(new)], new[: len(old)]
    sd = moments.standardise(old)[2]
    if len(old) < 3 or not sd:
        return False
    if moments.standardise(new - old)[2] < 0.1 * sd:
        return True
    if len(old) < 10 or moments.mostly_tied(old):
        return False
    by_chance = FACT_Z / math.sqrt(FACT_Z**2 + len(old) - 2)
    return moments.correlation(ranks(old), ranks(new)) > by_chance


def in_line(old: Array, new: Array) -> bool:
    """Whether they move so closely that their SDs can be paired: one far run would upset that."""
    old, new = old[: len(new)], new[: len(old)]
    return share_draws(old, new) and moments.correlation(old, new) > _IN_LINE


def linear_image(old: Array, new: Array, margin: float) -> Array | None:
    """If the new runs are a straight line in the recorded ones: what all of those would become."""
    z, mean, sd = moments.standardise(old[: len(new)])
    if len(new) > len(old) or len(np.unique(z)) < 4:
        return None
    level = moments.standardise(new)[1]
    slope = float(z @ (new - level)) / (len(z) - 1)
    exact = np.abs(new - level - slope * z).max() <= margin
    return level + slope * ((old - mean) / sd) if exact else None


PAIRED, FRESH = "paired", "fresh"
ALL_RECORDED_TIE = Doubt(
    "recorded-ties",
    Withholds.FAIL,
    "all recorded runs tie, so they may lack a rare event that the new runs allow for",
)
FAINT_SHIFT = Doubt(
    "faint-shift",
    Withholds.SILENCE,
    "a shift shows, too faintly to fail",
    "More runs would tell.",
)
LOOSE_COMPONENTS = Doubt(
    "loose-components",
    Withholds.PASS,
    "in some components a shift beyond atol and rtol is not ruled out",
    "Record it with a larger n: the intervals in the table of components narrow as its root.",
)
MOVED_SOMEWHERE = Doubt(
    "moved-somewhere",
    Withholds.SILENCE,
    "on the same draws some component has moved, by too little to say which",
    "Record the components that matter by themselves, up to 128, so that each is paired.",
)
OUTGROWN = Doubt(
    "outgrown-bars",
    Withholds.PASS,
    "draws may have become dependent, as when workers share a seed",
    "Raise runs, or use check_error_bars.",
)


def vacuous(factor: float) -> Doubt:
    """``factor`` is the one on n that would rule out half of the mean."""
    longer = (
        f"Record it with n about {rounded_up(factor)} times as large, or give"
        if factor < 1e12
        else "Give"
    )
    reason = "these runs cannot tell the recorded mean from twice that"
    return Doubt("imprecise", Withholds.PASS, reason, f"{longer} atol, the shift that matters.")


def unjudged(names: str) -> Doubt:
    reason = f"the pass says nothing of {names}, whose runs are too noisy to be judged alone"
    return Doubt("unjudged", Withholds.SILENCE, reason)


def faint_shift_in(places: str) -> Doubt:
    return FAINT_SHIFT._replace(reason=f"a shift shows in {places}, too faintly to fail")


def no_events(events: int, old: int, new: int) -> Doubt:
    reason = f"the code saw no event in {new:,} runs, where {events:,} of {old:,} recorded runs did"
    remedy = (
        "Check for an underflow or a wrong condition, or else record it with n about "
        f"{rounded_up(10 * old / events)} times as large."
    )
    return Doubt("no-events", Withholds.PASS, reason, remedy)


def rare_change(repeating: int, run: int) -> Doubt:
    reason = f"the first {repeating:,} runs repeat, but run {run}, one of the rarest, has changed"
    return Doubt("rare-change", Withholds.SILENCE, reason, f"runs={run + 3} would compare it too.")


def mean(j: Judgement) -> Said:
    q = j.quantity
    details: dict[str, Any] = {"comparison": FRESH, "column": q.facts["column"]}
    if isinstance(q, Fact):
        now, was = q.facts["means"]
        both = (figure(each, digits_for(was, abs(now - was))) for each in (now, was))
        figures = {"value": now - was, "accepted": None, "rejected": None}
        return Said("the mean is {}, and was {}.".format(*both), details, figures)
    (shift, error, _), level, measure = q.estimate, q.old.mean, shown(j)
    digits = digits_for(level, max(abs(shift), error))
    seen = f"the mean is {figure(level + shift, digits)}, and was {figure(level, digits)}"
    seen += f": a shift of {figure(shift)}"
    # One far run widens Student's interval, but does not weaken the permutation test.
    telling = j.verdict != Verdict.FAIL or not measure.holds(0)
    if telling and error > q.round_off:
        seen += f" {between(measure)}"
    seen += f", or {figure(shift / q.old.sd, 2)} SD of one run." if q.old.sd else "."
    details["comparison"] = FRESH if q.pairs is None else PAIRED
    interval = measure.interval if telling else None
    figures = {"accepted": (-q.slack, q.slack), "rejected": None, "interval": interval}
    more = []
    if j.verdict in PASSED and not (q.old.sd or q.new.sd):
        rarity = max(len(q.new) / j.look.plan.pass_threshold, 1)
        more = [f"All runs tie, so an event rarer than 1 run in {rarity:.0f} could be missed."]
    elif j.verdict in PASSED:
        size = details["ruled_out"] = q.facts.get("ruled_out") or q.ruled_out(j.look.plan)
        more = [f"This rules out a shift of {margin(size, level, 'the recorded mean')}."]
        figures["rejected"] = -size, size
        if "caught" in q.facts and not q.allowed:
            more.append(_in_one_component(q.facts["caught"]))
        details |= _showed(j, measure.interval)
    elif not j.look.supported and not j.look.refuted:
        more = _too_few(q, j.look.plan)
    return Said(Message(seen, *more), details, figures)


def _too_few(q: Any, plan: Plan) -> list[str]:
    if not q.allowed:
        few = f"{len(q.old)} recorded and {len(q.new)} new runs are too few to fail any shift."
        more = (2**k * len(q.new) for k in range(1, 10))
        if fewest := next((runs for runs in more if q.could_fail(runs, plan)), 0):
            return [few, Step(f"About {option('runs', 2 * fewest)} would do.")]
        return [few, Step("Record more runs.")]
    shift, error, _ = q.estimate
    room = max(2 * q.allowed - max(abs(shift) - 3 * error, 0), q.allowed)
    step = f"Record it with n about {math.ceil((6 * error / room) ** 2):,} times as large."
    return ["That does not rule out a shift beyond atol and rtol.", Step(step)]


def _showed(j: Judgement, ends: Interval) -> dict[str, Any]:
    """The column that speaks for a claim may not be the one that has the facts on all."""
    known = (each.look.quantity.facts for each in j.weighed.values())
    facts = next(facts for facts in known if "standing" in facts)
    standing, whose = facts["standing"], "the recorded mean"
    if len(standing.levels) == 1:
        return {"showed": f"The mean is {within(ends, j.quantity.old.mean, whose)}."}
    words, details = of_components(
        standing.ends, standing.levels, standing.alone, facts["chosen"], facts["name"], whose
    )
    if whole := facts["whole"]:
        words += (
            f" The sum of all is {within(whole.measure(False, 1).interval, whole.old.mean, whose)}."
        )
    return details | {"showed": words}


def _in_one_component(caught: float) -> str:
    if caught > 1e3:
        return Limit("So few runs can show a shift only in the largest blocks.")
    return f"In one component alone, it takes a shift of about {caught:.0f} SDs to fail."


def spread(j: Judgement) -> Said:
    q, plan = j.quantity, j.look.plan
    if isinstance(q, Fact):
        details = {"fault": q.facts["fault"]} if "fault" in q.facts else {}
        return Said(q.facts["seen"], details, {"rejected": None})
    measure = q.measure() if j.verdict == Verdict.PASS else shown(j)
    ratio, figures = measure.value, {"rejected": None, "interval": measure.interval}
    seen = f"{q.facts['what']} {times(ratio)} as large as before"
    seen += f" {between(measure)}." if measure.error > 1e-6 else "."
    if j.verdict not in PASSED or measure.interval[0] > j.claim.accepted[1]:
        return Said(seen, {}, figures)
    if q.facts["fell"]:
        fall = f"{figure(ratio**-2)} times smaller" if ratio else "gone"
        return Said(Message(seen, f"It fell: the variance is {fall}."), {"fell": True}, figures)
    if q.facts["lower"]:
        return Said(Message(seen, "That fall rests on few runs, and may be chance."), {}, figures)
    if not 0 < ratio < math.inf:
        return Said(seen, {}, figures)
    edge = j.claim.accepted[1] * ratio
    most = crossing(lambda rise: q.log_p(edge / rise), plan.fail_threshold, 1e-2)
    most *= math.exp(float(student(1 - plan.false_pass, j.look.runs - 1)) * measure.error / ratio)
    if most >= 1e6:
        return Said(Message(seen, "These runs cannot rule out a rise."), {}, figures)
    seen = Message(seen, f"This rules out an SD {figure(most)} times as large.")
    return Said(seen, {"ruled_out": most}, figures | {"rejected": (-math.inf, most)})


def stuck(value: float, *, with_bar: bool) -> str:
    seen = f"every run is now {figure(value, 6)}, where the recorded runs vary."
    return Message(seen, "Yet the error bar says that runs vary.") if with_bar else seen


def shrunk_bar(bars: float, sd: float, ratio: float) -> str:
    return Message(
        f"the reported errors are {times(bars)} as large as before, but the SD of the runs "
        f"is {times(sd)} as large.",
        f"The error bar is now {times(ratio)} the spread.",
    )


def outgrown(ratio: float, before: float) -> str:
    return f"the SD is {times(ratio)} the reported error, and was {times(before)}."
