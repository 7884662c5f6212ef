"""The findings ``tails`` and ``finite`` from what steering found: their draws, words and chart."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from vrcheck.diagnosis._replays import Draw, record
from vrcheck.diagnosis._tails import HEAVY_TAILS, NOT_FINITE, OVER_BIASED, UNDER_BIASED
from vrcheck.report import Basis, Cause, Chart, Finding, Series, Verdict, blame
from vrcheck.report._finding import PASSED, WORST_FIRST, Caveat, Limit, Message, Step
from vrcheck.report._phrasing import capitalised, component_name, counted, figure, listed
from vrcheck.steering._generator import Source, Steered
from vrcheck.steering._laws import FARTHEST
from vrcheck.steering._splitting import Particle, Target
from vrcheck.steering._unseen import ACCEPTED, REJECTED, SEEN, Figures, Sample
from vrcheck.subjects._runs import Runs

FAULT_WARNS, FAULT_FAILS = 1e-12, 1e-6  # chances in one run

ROUGH = Message(
    "a nudge to the draws changes the result about as much as new draws do, so a search cannot "
    "follow them.",
    "That happens where the code seeds a generator of its own, or where a branch shifts all later "
    "draws.",
    Step("Make every draw with rng, or use a smaller n."),
)
ALL_ZERO = Message(
    "every call returned 0, so the search found nothing to judge.",
    "What scores may be too rare, or lie in too narrow a range of the draws.",
    Step("Check a case in which it is likelier."),
)
MISSED = Message(
    "the plain runs vary far more than any scores that the search found, so it has missed some.",
    "They may lie in a narrow range of the draws.",
)
_BRANCHES = (
    "Calls differ in how many draws they make, and a search of such code can find too little."
)
_ROUGH_FIGURES = Limit(
    "These figures are rough, and the unseen part of the mean can be far larger."
)
# The code's weights are hidden, so these say only what would follow if it has any.
_UNDER = UNDER_BIASED._replace(
    explanation="too little biasing, or none, toward the draws that matter",
    fix="Make those draws likelier, and weight them for it.",
)
_OVER = OVER_BIASED._replace(
    explanation="so much biasing that other draws have become rare, with huge weights",
    fix="Bias less, or mix in draws that favour those too.",
)
_HEAVY = HEAVY_TAILS._replace(
    explanation="a heavy tail, in the quantity itself or from a proposal that is too narrow",
    fix="Draw from a distribution with a heavier tail there, and weight for it.",
)
RARE_EXCEPTION = Cause(
    "rare-exception",
    "a draw that the code does not expect, such as one at the end of its range",
    "Handle that draw: catching the exception and drawing again biases the mean.",
)


@dataclass(frozen=True)
class Tail:
    """One component's tails, steered at n = ``size``. A ``doubt`` says why they are not known."""

    column: int
    verdict: Verdict
    sample: Sample
    figures: Figures
    depth: float
    size: int
    draws: str = ""
    plain_runs: int = 0
    repeats: int = 0
    doubt: str = ""
    branches: bool = False


class Fault(NamedTuple):
    """One component's chance of a fault in a run, and whether a search ``followed`` its draws."""

    column: int
    verdict: Verdict
    chance: float = 0.0
    what: str = ""
    draws: str = ""
    followed: bool = True


class Limits(NamedTuple):
    """What steering left out. An ``obstacle`` ended it early."""

    obstacle: str
    dropped: int
    other_draws: bool
    components: int

    def warnings(self, steered: int) -> list[str]:
        found = []
        if self.dropped:
            found.append(
                f"Steering dropped {counted(self.dropped, 'call')} that ran on or asked for a huge "
                "array, so it knows nothing of such draws."
            )
        if self.other_draws:
            found.append("Some draws come from a seed or the bit generator, and were not steered.")
        if steered < self.components and not self.obstacle:
            found.append(
                f"Only {steered} of {self.components:,} components were steered: those whose runs "
                "look least normal. Give where= to choose others."
            )
        return [*map(Caveat, found)]


def _named(column: int, runs: Runs) -> str:
    component = runs.component(column)
    return f"{component_name(component, runs.labels)}: " if component else ""


def _roughly(value: float) -> str:
    return figure(float(f"{value:.2g}"), 2)


def _one_in(chance: float) -> str:
    return f"1 run in {_roughly(1 / chance)}"


def tails(
    found: Sequence[Tail], runs: Runs, n: int, limits: Limits
) -> tuple[Finding, tuple[Chart, ...]]:
    """On the worst component."""
    ranked = sorted(found, key=lambda t: (WORST_FIRST.index(t.verdict), -t.figures.variance_ratio))
    harmful = ranked and ranked[0].figures.variance_ratio > ACCEPTED
    if not ranked or (limits.obstacle and not harmful):
        return Finding("tails", Verdict.INCONCLUSIVE, limits.obstacle, basis=Basis.NUMERICAL), ()
    tail, verdict = ranked[0], ranked[0].verdict
    if limits.obstacle and verdict != Verdict.FAIL:
        verdict = Verdict.INCONCLUSIVE
    where, component = _named(tail.column, runs), runs.component(tail.column)
    if tail.doubt:
        message = Message(tail.doubt).after(where)
        return Finding("tails", verdict, message, component=component, basis=Basis.NUMERICAL), ()
    figures, warnings = tail.figures, limits.warnings(len(found))
    needed = max(float(f"{np.ceil(tail.sample.scores_needed() * tail.size):.1e}"), n)
    details: dict[str, Any] = {
        "unseen_mean": figures.unseen_mean,
        "variance_ratio": figures.variance_ratio,
        "n_needed": int(needed) if needed < 2**63 else needed,
        "depth": tail.depth,
        "steered_n": tail.size,
    }
    if verdict == Verdict.PASS:
        sentences = [where + _harmless(tail, len(found)), *warnings]
        sentences += [Limit(_BRANCHES)] * tail.branches
        details["showed"] = f"{capitalised(sentences[0])} {_BRANCHES * tail.branches}".strip()
        details |= {"warning": " ".join(warnings)} if warnings else {}
    else:
        sentences = [where + _harm(figures), *_evidence(tail, runs, needed, n)]
        if others := [_named(t.column, runs)[:-2] for t in ranked[1:] if t.verdict == verdict]:
            sentences.append(f"The verdict is the same for {listed(others)}.")
        stopped = Message(limits.obstacle)
        sentences += [*warnings, capitalised(stopped.headline), *stopped.sentences]
        details |= {"draws": tail.draws} if tail.draws else {}
    finding = Finding(
        "tails",
        Verdict.WARN if verdict == Verdict.PASS and warnings else verdict,
        Message(*sentences),
        value=figures.variance_ratio,
        accepted=(-math.inf, ACCEPTED),
        rejected=(-math.inf, REJECTED),
        unit="variance ratio",
        component=component,
        details=details,
        basis=Basis.CALIBRATED if verdict == Verdict.FAIL else Basis.NUMERICAL,
    )
    causes = () if verdict in PASSED else _causes(tail)
    return blame(finding, *causes), _charts(tail, where)


def _harmless(tail: Tail, components: int) -> str:
    unit = "score" if tail.sample.count > 1 else "run"
    worst = f" It is the worst of {components} components." if components > 1 else ""
    return (
        f"the {unit}s that are too rare to be seen multiply the variance by about "
        f"{tail.figures.variance_ratio:.2f}, in a search down to a chance of "
        f"{figure(tail.depth, 1)} for one {unit}.{worst}"
    )


def _harm(figures: Figures) -> str:
    rare = f"scores that fewer than {_one_in(SEEN)} meets"
    if figures.variance_ratio == math.inf:
        return f"{rare} hold all of the variance."
    return f"{rare} multiply the variance by about {_roughly(figures.variance_ratio)}."


def _evidence(tail: Tail, runs: Runs, needed: float, n: int) -> list[str]:
    typical = figure(float(np.median(runs.values[:, tail.column])), 2)
    sentences = [
        f"A typical run gives {typical}, and they add about {_roughly(tail.figures.unseen_mean)} "
        "to the mean."
    ]
    if tail.draws:
        sentences.append(f"One such score depends on {tail.draws}.")
    if needed > n:
        sentences.append(f"A run would need n of {figure(needed, 2)} or so to hold them.")
    if tail.verdict == Verdict.INCONCLUSIVE and tail.plain_runs:
        repeats = f" and {tail.repeats} repeats of the search" if tail.repeats else ""
        sentences.append(
            f"That is not proved: {tail.plain_runs:,} plain runs{repeats} leave it open."
        )
    elif tail.verdict == Verdict.INCONCLUSIVE and tail.branches:
        sentences.append(_BRANCHES)
    return [*sentences, _ROUGH_FIGURES]


def _causes(tail: Tail) -> tuple[Cause, ...]:
    """Scores seldom tell these apart: an over-biased sampler can mirror an under-biased one."""
    figures = tail.figures
    if figures.seen_mean == figures.seen_sd == 0:
        return (_UNDER, _OVER) if figures.varied else (_UNDER,)
    if figures.varied:
        return (_HEAVY, _OVER, _UNDER) if tail.sample.diverges() else (_OVER, _UNDER, _HEAVY)
    # Code mostly writes `u < chance` for the event that it favours.
    return (_UNDER, _OVER) if "bottom" in tail.draws else (_OVER, _UNDER)


def _charts(tail: Tail, where: str) -> tuple[Chart, ...]:
    sample = tail.sample
    chances, values = sample.chances[::-1], sample.values[::-1]
    deviations = values - tail.figures.seen_mean - tail.figures.unseen_mean
    if not np.ptp(values) > sample.rounding:
        return ()
    rarity = 1 / (sample.beyond[::-1] * sample.count)
    parts = {
        "the mean" if values.min() * values.max() >= 0 else "the mean of |score|": abs(values),
        "the variance": (deviations / np.abs(deviations).max()) ** 2,
    }
    shares = {name: np.cumsum(chances * each) / (chances @ each) for name, each in parts.items()}
    # The plot ends soon after both curves do, and always shows some unseen scores.
    full = int(np.argmax(np.minimum(*shares.values()) > 0.999))
    end = 10 * max(rarity[full], 1 / SEEN**2)
    x = np.repeat([*rarity[: full + 1], end], 2)[:-1]
    series = [
        Series("line", name, x, 100 * np.repeat([0, *share[: full + 1]], 2)[1:])
        for name, share in shares.items()
    ]
    edge = 1 / SEEN
    series += [
        Series("line", "", [edge, edge], [0, 100], role="reference"),
        Series("span", f"unseen: under {_one_in(SEEN)}", low=[edge], high=[end], role="reference"),
    ]
    title = f"{where}Where the mean and the variance lie"
    xlabel, ylabel = (
        "rarity: a score as far out comes once in so many runs",
        "share in the commoner scores (%)",
    )
    return (Chart("tails", title, xlabel, ylabel, series, xlog=True),)


def finite(found: Sequence[Fault], runs: Runs, limits: Limits, plain_fault: str) -> Finding:
    """On the worst component. A ``plain_fault`` came in one of the runs that steering added."""
    ranked = sorted(found, key=lambda fault: (WORST_FIRST.index(fault.verdict), -fault.chance))
    clean = f"no NaN, infinity or negative error bar in {counted(len(runs), 'run')}"
    fault = ranked[0] if ranked else None
    if plain_fault and (fault is None or fault.verdict != Verdict.FAIL):
        message = f"the code {plain_fault} in one of the further plain runs that steering made."
        return _blamed(Finding("finite", Verdict.FAIL, message, basis=Basis.EXACT), plain_fault)
    if fault is None or fault.verdict == Verdict.PASS:
        if fault is None or limits.obstacle or not fault.followed:
            message = Message(f"{clean}.", "Steering could not search for rarer ones.")
            return Finding("finite", Verdict.PASS, message, basis=Basis.EXACT)
        message = f"{clean}, and steering found none with a chance of {FAULT_WARNS:g} in a run."
        details = {"chance": fault.chance}
        return Finding("finite", Verdict.PASS, message, details=details, basis=Basis.NUMERICAL)
    message = f"{_named(fault.column, runs)}the code {fault.what} in about {_one_in(fault.chance)}."
    if fault.draws:
        message = Message(message, f"One such run depends on {fault.draws}.")
    if fault.verdict == Verdict.INCONCLUSIVE:
        message = Message(message, "That chance is not confirmed.")
    finding = Finding(
        "finite",
        fault.verdict,
        message,
        value=fault.chance,
        accepted=(-math.inf, FAULT_WARNS),
        rejected=(-math.inf, FAULT_FAILS),
        unit="chance in one run",
        component=runs.component(fault.column),
        details={"chance": fault.chance} | ({"draws": fault.draws} if fault.draws else {}),
        basis=Basis.EXACT if fault.verdict == Verdict.FAIL else Basis.NUMERICAL,
    )
    return _blamed(finding, fault.what)


def _blamed(finding: Finding, fault: str) -> Finding:
    if fault.startswith("raises"):
        return blame(finding, RARE_EXCEPTION)
    return finding if "error bar" in fault else blame(finding, NOT_FINITE)


_NORMAL = "normal", "standard_normal"
_ORDINALS = "first", "second", "third", "fourth", "fifth"


class _Group(NamedTuple):
    """``surprise`` is minus the log of its chance, allowing for how many such groups there are."""

    surprise: float
    places: NDArray[np.intp]
    words: str


def harmful_draws(target: Target, example: Particle | None, fresh: "np.random.Generator") -> str:
    """Such as "the first call of rng.normal, 5.1 SDs below its mean".

    It is empty unless putting those draws at their medians takes most of the harm away.
    """
    if example is None:
        return ""
    point, caller = example.point, target.caller
    source = Source(point.z, 1.0, fresh, caller.most_numbers)
    _, tape = record(Steered(source, point.seed), caller.on)
    if not tape.whole or len(tape.draws) != source.calls or source.used != len(point.z):
        return ""
    counts = [math.prod(shape) for _, shape in source.takes]
    calls = np.repeat([call - 1 for call, _ in source.takes], counts)
    group = max(_groups(tape.draws, calls, point.z), key=lambda each: each.surprise)
    z = point.z.copy()
    z[group.places] = 0.0
    values = caller(point._replace(z=z), 1.0, fresh).values
    calmed = values is not None and abs(values[target.column] - target.centre) < example.size / 2
    return group.words if calmed else ""


def _groups(draws: list[Draw], calls: NDArray[np.intp], z: NDArray[np.float64]) -> Iterator[_Group]:
    """The most extreme draw, the call that leans furthest to one side, and each method."""
    methods = np.array([draw.method for draw in draws])

    def call_named(call: int) -> str:
        rank = int(np.sum(methods[:call] == methods[call]))
        which = f"the {_ORDINALS[rank]} call" if rank < len(_ORDINALS) else f"call {rank + 1}"
        return f"{which} of rng.{methods[call]}"

    def group(places: NDArray[np.intp], among: int, words: str) -> _Group:
        lean = abs(z[places].sum()) / math.sqrt(len(places))
        return _Group(-float(special.log_ndtr(-lean)) - math.log(among), places, words)

    place = int(np.argmax(np.abs(z)))
    call = int(calls[place])
    some = "one draw of " if np.sum(calls == call) > 1 else ""
    words = f"{some}{call_named(call)}, {_how_far(methods[call], z[place])}"
    yield group(np.array([place]), len(z), words)
    call = int(np.argmax(np.abs(np.bincount(calls, z)) / np.sqrt(np.bincount(calls).clip(1))))
    together = {call_named(call): (np.flatnonzero(calls == call), len(draws))}
    for method in dict.fromkeys(methods):
        together[f"rng.{method}"] = np.flatnonzero(methods[calls] == method), len(set(methods))
    for name, (places, among) in together.items():
        if len(places) > 1:
            side = "high" if z[places].sum() > 0 else "low"
            yield group(places, among, f"the {len(places):,} draws of {name}, {side} together")


def _how_far(method: str, z: float) -> str:
    z = min(max(z, -FARTHEST), FARTHEST)
    if method in _NORMAL:
        return f"{abs(z):.1f} SDs {'above' if z > 0 else 'below'} its mean"
    chance = figure(float(special.ndtr(-abs(z))), 1)
    return f"in the {'top' if z > 0 else 'bottom'} {chance} of its distribution"
