"""The claim ``error_bar``: the reported errors are the size of the real spread.

Mean squares are compared, since the square of an honest error bar is what is unbiased.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._components import Components
from vrcheck.claims._tallies import tally_of
from vrcheck.claims._truth import Target, Targets, sample_of
from vrcheck.engine import Claim, Judgement, Said, Source
from vrcheck.evidence import _moments as moments
from vrcheck.evidence._near_normal import FEWEST_FOR_A_BAR
from vrcheck.evidence._plan import Plan
from vrcheck.evidence._quantities import Fact, Quantity, Ratio, Squares
from vrcheck.report import Verdict
from vrcheck.report._finding import PASSED, Message
from vrcheck.report._phrasing import between, counted, figure, times
from vrcheck.words._finding import shown
from vrcheck.words._means import in_each, span

# ACCEPTED: test_an_update_leaves_what_repeats_and_says_what_moved
# REJECTED: test_given_runs_get_no_guess
ACCEPTED, REJECTED = (0.97, 1.03), (0.85, 1.18)
_NOTABLE_LEEWAY = 1.2


def error_bar(
    source: Source,
    targets: Sequence[Target],
    *,
    conservative: bool,
    dof: float | None = None,
    few: bool = False,
) -> Claim:
    def quantity(column: int, plan: Plan) -> Quantity:
        runs, target = source.runs, targets[column]
        size = target.magnitude(runs.values[:, column], source.n)
        sample = sample_of(runs, column, size, dof)
        assert sample.errors is not None
        reported = moments.rms(sample.errors)
        facts = {"rms_error": reported, "sd": sample.sd}
        if (scale := max(sample.sd, reported)) <= sample.noise:
            sure = target.is_exact_for(sample.values, size, runs.epsilon, few=plan.few)
            return Fact(holds=True, value=1.0, passable=sure, facts=facts)
        return Ratio(
            top=Squares((sample.errors / scale) ** 2, sample.dof),
            bottom=Squares(moments.squared_deviations(sample.z * (sample.sd / scale))),
            samples=(sample,),
            for_intervals=target.value is None,
            facts=facts,
        )

    def suspicion() -> Iterator[Array]:
        tally, singles = tally_of(source), slice(len(targets))
        sd, bars = tally.values.sd[singles], tally.errors.rms
        noise = moments.noise(1, source.runs.epsilon) * np.abs(tally.values.mean[singles])
        ratios = np.where(np.maximum(sd, bars) > noise, np.log(bars / sd), np.nan)
        # A few runs that tie, or that hold one large value, are no evidence against an error bar.
        sound = np.where((sd > 0) & (np.abs(tally.values.skewness[singles]) < 2), ratios, np.nan)
        return (sign * scores for scores in (ratios, sound) for sign in (1, -1))

    accepted, rejected = (
        (low, math.inf if conservative else high) for low, high in (ACCEPTED, REJECTED)
    )
    return Claim(
        "error_bar",
        [source],
        quantity,
        accepted,
        rejected,
        words=_say_error_bar,
        unit="RMS reported error / SD of the runs",
        columns=Components([source], suspicion, truth=Targets.of(targets).value, few=few),
        kind="error_bar",
    )


def _say_error_bar(j: Judgement) -> Said:
    facts, measure = j.quantity.facts, shown(j)
    if isinstance(j.quantity, Fact):
        seen = "the reported errors and the real spread are both 0, but for round-off."
        if not j.quantity.passable:
            seen = Message(seen, "That cannot be told from an event that no run saw.")
    elif j.verdict == Verdict.SKIPPED:
        runs = j.look.plan.runs
        seen = f"{counted(runs, 'run')} cannot confirm an error bar. It takes {FEWEST_FOR_A_BAR}."
    elif measure.value == math.inf:
        seen = f"the reported errors are {figure(facts['rms_error'])}, but the runs do not vary."
    elif measure.value == 0:
        seen = f"the reported errors are 0, but the runs have an SD of {figure(facts['sd'])}."
    else:
        sizes = figure(facts["rms_error"]), figure(facts["sd"])
        seen = f"the reported errors are {times(measure.value)} the real spread {between(measure)}"
        seen += ": they are {}, and the runs have an SD of {}.".format(*sizes)
        if j.look.near_normal and j.verdict == Verdict.PASS:
            low, high = j.look.evidence.rejected
            above = f" or above {figure(high, 2)}" if high < math.inf else ""
            seen = Message(seen, f"This rules out a ratio below {figure(low, 2)}{above}.")
        (least, most), (low, high) = measure.interval, j.claim.accepted
        unsure = j.look.near_normal and j.verdict == Verdict.INCONCLUSIVE
        if unsure and (most < low or least > high) and j.quantity.leeway > _NOTABLE_LEEWAY:
            seen = Message(
                seen, "The runs are skewed, so they may misstate their SD by more than that."
            )
    if j.verdict in PASSED and j.look.supported and not np.isnan(ends := span(j)).any():
        digits = 2 if ends[1] > 1.5 * ends[0] else 3
        clause = "the error bars are {} to {} times the spread".format(
            *(figure(e, digits) for e in ends)
        )
        exact = isinstance(j.quantity, Fact) and len(j.weighed) == 1
        facts = {
            **facts,
            "showed": "The error bars are 0, as the spread is." if exact else in_each(j, clause),
        }
    return Said(seen, facts)
