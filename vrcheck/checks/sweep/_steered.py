"""A sweep with ``steer=True``: a setting counts only once steering has found its tails harmless."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from vrcheck.checks import _steering as steering
from vrcheck.checks._runner import Runner
from vrcheck.checks.sweep._settings import SettingRuns
from vrcheck.checks.sweep._statuses import Panel, Standing
from vrcheck.report import Finding, Verdict, amend
from vrcheck.report._finding import PASSED, placed, worst_first
from vrcheck.report._message import Message
from vrcheck.report._phrasing import capitalised, counted
from vrcheck.report._sweep import Status
from vrcheck.steering._steer import Steering

Judged = tuple[Panel, list[Standing]]
_RULED_OUT = {
    Verdict.FAIL: Standing(Status.STARVED, "steering found scores that its runs miss"),
    Verdict.INCONCLUSIVE: Standing(Status.DOUBTFUL, "steering could not clear its tails"),
}


def with_steering(
    judge: Callable[[Mapping[int, Standing]], Judged],
    runner: Runner,
    samples: Sequence[SettingRuns],
    *,
    within_calls: bool,
) -> tuple[Judged, dict[int, Steering]]:
    """Once a setting is ruled out, the others are judged anew, and more may need steering."""
    found: dict[int, Steering] = {}
    rate = steering.SHARE * runner.options.false_fail / len(samples)
    while True:
        verdicts = {row: each.tails.verdict for row, each in found.items()}
        judged = judge({row: _RULED_OUT[v] for row, v in verdicts.items() if v not in PASSED})
        if not (new := [row for row in judged[0].relied_on if row not in found]):
            return judged, found
        for row in new:
            stream = samples[row].stream
            found[row] = steering.steered(runner, stream, rate, within_calls=within_calls)


def findings_of(found: Mapping[int, Steering], samples: Sequence[SettingRuns]) -> list[Finding]:
    """The worst ``finite`` and ``tails``. A starved setting only warns, as it does unsteered."""
    if not found:
        return []
    findings = []
    for name in "finite", "tails":
        own: dict[int, Finding] = {row: getattr(each, name) for row, each in found.items()}
        row = min(own, key=lambda each: (worst_first(own[each]), -(own[each].value or 0)))
        among = f"It is the worst of {counted(len(found), 'steered setting')}."
        worst = amend(placed(own[row], f"at {samples[row].setting.name}, "), among)
        if "showed" in worst.details:
            worst = amend(worst, showed=f"{capitalised(Message(worst.message).headline)} {among}")
        if name == "tails" and worst.verdict not in PASSED:
            worst = replace(worst, verdict=Verdict.WARN)
        findings.append(worst)
    return findings
