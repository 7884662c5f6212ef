"""What a sweep says: whether the answer depends on the setting, which is best, and which starve."""

import math
from collections.abc import Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.checks.sweep._statuses import Objection, Panel, Standing
from vrcheck.checks.sweep._views import shown
from vrcheck.evidence._normal import normal_measure
from vrcheck.evidence._plan import WARNING_Z
from vrcheck.report import Cause, Finding, Verdict, amend, blame
from vrcheck.report._finding import Message, Step
from vrcheck.report._phrasing import (
    digits_for,
    figure,
    first_few,
    option,
    rough,
    rounded_up,
    with_error,
)
from vrcheck.report._sweep import STARVING, SettingRow, Status, text_of
from vrcheck.subjects._seeds import MAX_RUNS_A_SETTING

DEPENDS_ON_SETTING = Cause(
    "depends-on-setting",
    "the weights do not undo the biasing",
    "A weight must be the natural chance over the biased one, at every step that is biased.",
)
BIAS_AT_EVERY_SETTING = Cause(
    "bias-at-every-setting",
    "a fault that does not depend on the setting, or a wrong truth",
    "Run validate at one setting, to seek its cause.",
)
_STARVED = Cause(
    "starved",
    "a setting seldom or never draws some scores that carry the mean",
    "Use another setting.",
)
_STARVED_UNSEEN = _STARVED._replace(
    fix="Add settings between those that disagree, where such scores would show."
)
_UNDER_BIASED = Cause(
    "under-biased", "too little biasing to reach the scores that matter", "Bias more."
)
_OVER_BIASED = Cause(
    "over-biased", "so much biasing that the mean rests on rare, large weights", "Bias less."
)
_STARVATION = {
    Status.UNDER_BIASED: _UNDER_BIASED,
    Status.OVER_BIASED: _OVER_BIASED,
    Status.STARVED: _STARVED,
}
_NO_FIGURE = "Runs that are not steady cannot say what n would make them so."
_TRY_OTHERS = Message(Step("Try other settings, or raise n."), _NO_FIGURE)


def names(rows: Sequence[SettingRow]) -> str:
    """As "shift=0, 8 and 9". The settings of a grid are in brackets."""
    if len(rows[0].labels) > 1:
        return first_few([f"({row.name})" for row in rows])
    values = (text_of(label) for row in rows[1:] for label in row.labels.values())
    return first_few([rows[0].name, *values])


def agreement(panel: Panel, rows: Sequence[SettingRow], standings: Sequence[Standing]) -> Finding:
    """The finding that makes the verdict. ``rows`` are those of the panel's settings."""
    name = "unbiased" if panel.has_truth else "agreement"
    if panel.objection:
        return _objection(name, panel, rows, panel.objection)
    if any(row.status == Status.DISAGREES for row in rows):
        return _disagreement(name, panel, rows, standings)
    for index, each in enumerate(standings):
        if each.refuted:
            doubt = Message(panel.doubt(index, each.column))
            message: str = doubt.after(f"at {rows[index].name} {each.why}, but ")
            return Finding(name, Verdict.INCONCLUSIVE, message)
    sound = [index for index, row in enumerate(rows) if row.status == Status.SOUND]
    if len(sound) < 2:
        count = f"only {names([rows[sound[0]]])} is" if sound else "no setting is"
        message = Message(f"{count} sound, and a pass takes two.", _remedy(panel, standings))
        return Finding(name, Verdict.INCONCLUSIVE, message)
    agree, found = f"{names([rows[index] for index in sound])} agree", panel.survey
    words, details = shown(panel, rows, standings)
    if panel.runs[0].shape:
        message = f"{agree}{' with the truth' if panel.has_truth else ''}, in every component"
        finding = Finding(name, Verdict.PASS, f"{message} that could be judged.")
        return amend(finding, showed=f"{finding.message} {words}", **details)
    source = min(sound, key=lambda index: found.stderr[index, 0])
    mean, error, answer = found.mean[source, 0], found.stderr[source, 0], float(panel.answer[0])
    if panel.has_truth:
        message = f"{agree} with the truth, {figure(answer, digits_for(answer, error))}."
    else:
        message = f"{agree} on {with_error(mean, error)}."
    measure = normal_measure(float(mean), float(error), len(panel.runs[source]))
    finding = Finding(name, Verdict.PASS, message, value=measure.value, interval=measure.interval)
    finding = amend(finding, showed=f"{message} {words}", **details)
    tests = [(standings[index].tested, index) for index in sound]
    limits = [(t.details["ruled_out"], i) for t, i in tests if t and "ruled_out" in t.details]
    if not limits:
        return finding
    size, index = min(limits)
    share = f"{100 * size / abs(answer):.2g}%" if size < abs(answer) else figure(size, 2)
    whose = "it" if panel.has_truth else "the others"
    words = f"At {names([rows[index]])}, that rules out a difference of {share} from {whose}."
    return amend(finding, words, ruled_out=size)


def _remedy(panel: Panel, standings: Sequence[Standing]) -> str:
    found = panel.survey
    if panel.ruled_out and not found.steady.any():
        return Message("Steering ruled out all that look steady.", Step("See its finding, tails."))
    if (found.steady & found.misses).any():
        step = Step("Check them with check_error_bars.")
        return Message("Steady error bars miss the answer too often.", step)
    if any(each.status == Status.DOUBTFUL and each.tested for each in standings):
        return _more_precision(panel, standings)
    if found.tied.all():
        step = Step(
            "Check that the seed is used. If it is, they need a larger n, and runs that saw so "
            "little cannot say how large."
        )
        return Message("At every setting, most runs are the same.", step)
    if found.steady.any():
        return Message(Step("Add settings near the steadiest, or raise n."), _NO_FIGURE)
    return _TRY_OTHERS


def _more_precision(panel: Panel, standings: Sequence[Standing]) -> str:
    """What would make two settings sound, of those that are steady and not shown to agree."""
    count, options = float(panel.survey.counts.max()), panel.options

    def factor(each: Standing) -> float:
        """On the variance. A blur is brought to half the answer, as the SD may be understated."""
        if (blur := panel.blur(each.tested, each.column)) > 1:
            return (2 * blur) ** 2
        return each.tested.details.get("runs_needed", math.inf) / count if each.tested else math.inf

    lacking = 2 - sum(each.status == Status.SOUND for each in standings)
    doubtful = sorted((each for each in standings if each.status == Status.DOUBTFUL), key=factor)
    hardest = doubtful[:lacking][-1]
    if math.isinf(more := factor(hardest)):
        return panel.more_runs()
    blurred = panel.blur(hardest.tested, hardest.column) > 1
    ways = []
    if count * more < MAX_RUNS_A_SETTING and not (blurred and options.tolerance_stated):
        ways.append(option("runs", rough(count * more)))
    if blurred or options.own_units:  # a tolerance in SDs shrinks as n grows
        longer = f"{rounded_up(more)} times as many draws in each run"
        ways.append(option("n", rough(panel.n * more)) if panel.n else longer)
    advice = f"About {', or '.join(ways)}{',' * (len(ways) > 1)} would do." if ways else ""
    if not blurred:
        return Step(advice or "Give a wider tolerance.")
    step = Step(f"{advice} Or give atol or rtol, the difference that matters.")
    return Message("These runs cannot tell the answer from twice the answer.", step)


def _mean_at(panel: Panel, rows: Sequence[SettingRow], index: int, column: int) -> str:
    value = with_error(panel.survey.mean[index, column], panel.survey.stderr[index, column])
    return f"{value} at {names([rows[index]])}"


def _against_the_answer(panel: Panel, rows: Sequence[SettingRow], index: int, column: int) -> str:
    found = panel.survey
    mean, answer = float(found.mean[index, column]), float(panel.answer[column])
    if panel.has_truth:
        other = f"the truth is {figure(answer, digits_for(answer, abs(mean - answer)))}"
    else:
        other = _mean_at(panel, rows, int(found.source[column]), column)
    return f"the mean{panel.place(column)} is {_mean_at(panel, rows, index, column)}, and {other}."


def _component(panel: Panel, column: int) -> tuple[int, ...] | None:
    runs = panel.runs[0]
    return runs.component(column) if column < runs.values.shape[1] else None


def _objection(
    name: str, panel: Panel, rows: Sequence[SettingRow], objection: Objection
) -> Finding:
    kind, among, column, fails = objection
    if kind == "trend":
        first, last = (_mean_at(panel, rows, among[end], column) for end in (0, -1))
        message = (
            f"the mean{panel.place(column)} {'drifts' if fails else 'seems to drift'} across "
            f"{len(among)} steady settings, from {first} to {last}."
        )
    else:
        message = _against_the_answer(panel, rows, among[0], column)
    verdict = Verdict.FAIL if fails else Verdict.INCONCLUSIVE
    finding = Finding(name, verdict, message, component=_component(panel, column))
    finding = amend(finding, settings=[rows[index].labels for index in among])
    if kind == "above" and not panel.has_truth:
        finding = amend(
            finding,
            "Missed rare scores make a mean small, so the settings with the smaller mean may all "
            "miss a part of the answer.",
            Step(f"Run validate with {names([rows[among[0]]])} as reference."),
        )
    elif not fails:
        finding = amend(
            finding, "That is far beyond chance, but short of a fail.", panel.more_runs()
        )
    return blame(finding, DEPENDS_ON_SETTING, _STARVED_UNSEEN) if fails else finding


def _disagreement(
    name: str, panel: Panel, rows: Sequence[SettingRow], standings: Sequence[Standing]
) -> Finding:
    found = panel.survey
    wrong = [index for index, row in enumerate(rows) if row.status == Status.DISAGREES]
    refuted = [index for index in wrong if standings[index].refuted]
    worst = max(refuted, key=lambda index: found.z[index, standings[index].column])
    column = standings[worst].column
    message = _against_the_answer(panel, rows, worst, column)
    if len(wrong) > 1:
        message = Message(message, f"In all, {names([rows[index] for index in wrong])} disagree.")
    mean, component = float(found.mean[worst, column]), _component(panel, column)
    finding = Finding(name, Verdict.FAIL, message, value=mean, component=component)
    finding = amend(finding, settings=[rows[index].labels for index in wrong])
    if panel.has_truth and found.alike(column):
        finding = amend(finding, "The steady settings agree with each other.")
        return blame(finding, BIAS_AT_EVERY_SETTING)
    return blame(finding, DEPENDS_ON_SETTING, _STARVED_UNSEEN)


def best(panel: Panel, rows: Sequence[SettingRow], costs: Array, *, last: bool) -> list[str]:
    """Sentences on the most efficient setting, if there is one."""
    index = next((index for index, row in enumerate(rows) if row.best), None)
    if index is None:
        return []
    words, work = [f"Best: {rows[index].name}."], panel.survey.work(costs)
    found = panel.survey
    unsure = ~(found.symmetric.all(axis=1) | (found.misses | found.tied).any(axis=1))
    open_ = [row.status in (Status.DOUBTFUL, Status.SOUND) for row in rows]
    promising = unsure & (work < work[index]) & open_
    if any(row.status == Status.DISAGREES for row in rows):
        words.append("It may share the fault of the settings that disagree, so mend that first.")
    if not panel.has_truth and sum(row.status == Status.SOUND for row in rows) == 1:
        words.append("No other sound setting confirms its answer, so it may yet be starved.")
    if not panel.runs[0].shape:
        variances = 2 / panel.survey.sd_dof[:, 0]  # of the logarithms of the efficiencies
        reach = WARNING_Z * np.sqrt(variances + variances[index])
        close = [
            row
            for row, limit in zip(rows, reach, strict=True)
            if row.efficiency and not row.best and -math.log(row.efficiency) < limit
        ]
        if close:
            words.append(f"These runs cannot tell its efficiency from that of {names(close)}.")
    if rivals := [row for row, each in zip(rows, promising, strict=True) if each]:
        words.append(f"{names(rivals)} may be better, but skewed runs understate their variance.")
    if last:
        words.append("It is the last of the list, so more biasing may be better still.")
    return [" ".join(words)]


def warnings(rows: Sequence[SettingRow]) -> list[Finding]:
    findings = []
    if starved := [row for row in rows if row.status in STARVING]:
        groups = {s: [row for row in starved if row.status == s] for s in STARVING}
        groups = {status: group for status, group in groups.items() if group}
        said = [f"{names(g)} {'is' if len(g) == 1 else 'are'} {s}" for s, g in groups.items()]
        message = Message(
            f"{'; '.join(said)}.",
            "Such runs miss the rare scores that carry the mean, so they can look precise and be "
            "wrong.",
        )
        causes = (_STARVATION[status] for status in groups)
        findings.append(blame(Finding("biasing", Verdict.WARN, message), *causes, rivals=False))
    return findings


def doubts(
    panel: Panel, rows: Sequence[SettingRow], standings: Sequence[Standing]
) -> list[Finding]:
    """What a pass does not cover: a mean that seems off, and components that nothing checks."""
    findings = []
    pairs = zip(rows, standings, strict=True)
    if alarming := [row for row, each in pairs if each.alarming and not each.refuted]:
        step = "Run check_error_bars there."
        if panel.has_truth:
            step = "Run validate there."
        elif any(row.status == Status.SOUND for row in rows):
            step = "Run validate there, with a sound setting as its reference."
        message: str = Message(
            f"the mean or the error bars may be wrong at {names(alarming)}.", Step(step)
        )
        findings.append(Finding("doubtful", Verdict.WARN, message))
    width = panel.runs[0].values.shape[1]
    left = np.flatnonzero(~panel.checked()[:width])
    if len(left) and panel.checked().any():
        message = (
            f"{len(left):,} of {width:,} were steady at too few settings to be judged alone, "
            f"first{panel.place(int(left[0]))}."
        )
        if len(missed := left[panel.survey.misses[:, left].all(axis=0)]):
            message = Message(
                message,
                f"Every setting misses the truth in {len(missed):,} of them, "
                f"first{panel.place(int(missed[0]))}.",
            )
        message = Message(message, _TRY_OTHERS)
        details = {"unjudged": len(left)}
        findings.append(Finding("components", Verdict.WARN, message, details=details))
    if len(blurred := np.flatnonzero(panel.blurred(standings)[:width])):
        where = f" in {len(blurred):,} of {width:,} components, first" if width > 1 else ""
        message = Message(
            f"these runs cannot tell the answer from twice the answer{where}"
            f"{panel.place(int(blurred[0]))}.",
            Step("Give atol or rtol, the difference that matters."),
        )
        findings.append(Finding("precision", Verdict.WARN, message))
    return findings
