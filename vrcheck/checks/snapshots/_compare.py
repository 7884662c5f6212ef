"""New runs against a snapshot: which of the three comparisons applies, and what it shows."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vrcheck.base._errors import InputError
from vrcheck.base._types import Array
from vrcheck.checks._charts import z_maps
from vrcheck.checks._component_table import FAIL, OPEN, PASS, WARN, bounded, table_of
from vrcheck.checks._runner import judge_given
from vrcheck.checks.snapshots._digest import digest_of
from vrcheck.claims._recorded import Digest, often_tied, rare_change, repeated, round_off, to_repeat
from vrcheck.claims._same_mean import Allowance, Standing, pooled_z, same_mean
from vrcheck.claims._same_spread import SHRUNK_BAR, STUCK, same_spread
from vrcheck.claims._truth import Truth
from vrcheck.claims._usable_runs import finite
from vrcheck.diagnosis._seeding import REPEATED_STREAMS
from vrcheck.diagnosis._tails import diagnose_finite
from vrcheck.engine import Options
from vrcheck.evidence._moments import standardise
from vrcheck.report import Basis, Cause, Chart, Finding, Report, Series, Verdict, blame, resting_on
from vrcheck.report._components import ALONE, IN_BLOCKS, NOT_JUDGED
from vrcheck.report._finding import PASSED, Message, Shown, Step, follows
from vrcheck.report._page import MOST_TICKS
from vrcheck.report._phrasing import figure
from vrcheck.subjects._per_component import Where
from vrcheck.subjects._resuming import Fingerprint
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._snapshot import Snapshot
from vrcheck.subjects._sources import digest as hashed
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._labels import aligned

CHANGED_SCORES = Cause(
    "changed-scores",
    "the code makes the same draws, and scores them otherwise",
    "Look for a change in the formula or the inputs. If it was meant, record the snapshot again.",
)
CHANGED_MEAN = Cause(
    "changed-mean",
    "a change that moved the mean, which another random stream alone would not do",
    "One of the two versions is biased. If it is the old one, record the snapshot again.",
)
CHANGED_SPREAD = Cause(
    "changed-spread",
    "a change that added variance, as when a variance reduction is lost or fewer draws are used",
    "Restore it. If the rise was meant, record the snapshot again.",
)
CHANGED_ERROR_BAR = Cause(
    "changed-error-bar",
    "a change in the error bar's formula, or draws that now depend on each other",
    "Run check_error_bars, which seeks the cause.",
)
_OF_FAULTS = {STUCK: REPEATED_STREAMS, SHRUNK_BAR: CHANGED_ERROR_BAR, None: CHANGED_SPREAD}


def diagnose_change(mean: Finding, spread: Finding) -> list[Finding]:
    """Code that now estimates something else has another spread too, which is no second fault."""
    if mean.verdict == Verdict.FAIL:
        paired = mean.details["comparison"] == "paired"
        mean = blame(mean, CHANGED_SCORES if paired else CHANGED_MEAN)
    if spread.verdict != Verdict.FAIL:
        return [mean, spread]
    if mean.causes and "fault" not in spread.details:
        return [mean, follows(spread, [mean])]
    return [mean, blame(spread, _OF_FAULTS[spread.details.get("fault")])]


REPEAT = "repeat"
SAID = {
    REPEAT: "The code repeats the recorded runs.",
    "paired": "The code makes the same draws as before, so each run was paired with its record.",
    "fresh": "The code does not repeat the recorded runs, so fresh runs were compared with them.",
}


def code_digest(subject: Subject) -> str:
    """It changes with the user's own code and the values that it uses."""
    found = Fingerprint.of(subject)
    command = subject.program and subject.program.settings()["command"][1:]
    return hashed(json.dumps([found.code, found.data, command], sort_keys=True))


def as_recorded(runs: Runs, snapshot: Snapshot, path: Path) -> Runs:
    """The runs with their components in the recorded order; or an error, if they are others."""
    if runs.labels and snapshot.labels and runs.labels != snapshot.labels:
        try:
            index = np.arange(runs.values.shape[1], dtype=np.float64).reshape(runs.shape)
            order = aligned(index, runs.labels, snapshot.labels)
        except ValueError as error:
            raise InputError(
                f"The code returns {error}, which {path} has. Record it again."
            ) from None
        columns = order.ravel().astype(int)
        errors = None if runs.errors is None else runs.errors[:, columns]
        runs = replace(runs, values=runs.values[:, columns], errors=errors, shape=order.shape)
        runs = replace(runs, labels=snapshot.labels)
    if runs.shape != snapshot.shape:
        raise InputError(
            f"{path} was recorded for results of shape {snapshot.shape}, and the code returns "
            f"shape {runs.shape}. Record it again."
        )
    return runs.only(snapshot.where)


def restricted(snapshot: Snapshot, where: Where | None, path: Path) -> Snapshot:
    """With only the chosen components. Summaries cannot be taken apart, so theirs must be those."""
    if where is None:
        return snapshot
    mask = where.over(snapshot.shape, snapshot.labels)
    recorded = np.ones_like(mask) if snapshot.where is None else snapshot.where
    if np.array_equal(mask, recorded):
        return snapshot
    if snapshot.summaries or (mask & ~recorded).any():
        raise InputError(
            f"{path} was recorded for {recorded.sum():,} components, and cannot give the "
            f"{mask.sum():,} that where chooses. Record it again with this where."
        )
    rows = {
        name: rows if name == "cost" else np.where(mask.reshape(snapshot.shape), rows, 0.0)
        for name, rows in snapshot.rows.items()
    }
    return replace(snapshot, rows=rows, where=mask)


class Tried(NamedTuple):
    """What three runs showed. ``same`` is enough for a pass, and ``calls`` leaves out the first."""

    same: bool = False
    calls: int = 0
    differs: int | None = None  # the run that did not repeat
    unusable: Finding | None = None


UNTRIED = Tried()


def try_repeats(
    snapshot: Snapshot, path: Path, first: Runs, subject: Subject, options: Options, code: str
) -> Tried:
    """Where runs often tie, other code could match three, so the code itself must be as it was."""
    old = digest_of(snapshot)
    chosen = to_repeat(old)[: options.runs]
    for calls, run in enumerate(chosen):
        runs = as_recorded(subject.runs(run, run + 1), snapshot, path) if calls else first
        if runs.unusable().any():
            return Tried(False, calls, run, diagnose_finite(finite(runs, subject, first=run), runs))
        if not repeated(old, digest_of(snapshot, runs), [run]):
            return Tried(False, calls, run)
    unedited = bool(code and code == snapshot.code and old.marks.any())
    return Tried(unedited or not often_tied(old), len(chosen) - 1)


def repeats(snapshot: Snapshot, count: int) -> list[Finding]:
    old = digest_of(snapshot)
    size = round_off(old.values(old.kept[-1]), old.epsilon)
    same = f"{count} of the {len(snapshot)} recorded runs were made again, and are the same"
    same += f", to within {figure(size, 2)}{' in their sum' * bool(snapshot.shape)}" if size else ""
    tied = not np.ptp(old.marks, axis=0).any()
    blind = "All of them tie, so a change in a rare event would not show." if tied else ""
    details = {"comparison": REPEAT, "ruled_out": size}
    mean = Finding(
        "mean", Verdict.PASS, Message(Shown(f"{same}."), Shown(blind)), value=0.0, details=details
    )
    spread = Finding("spread", Verdict.PASS, "runs that repeat have the same spread.", value=1.0)
    return resting_on(Basis.NUMERICAL, [mean, spread])


def compare(
    snapshot: Snapshot,
    new: Digest,
    known: Truth,
    options: Options,
    *,
    coupled: bool,
    tried: Tried = UNTRIED,
) -> tuple[list[Finding], Standing | None]:
    """The findings ``mean`` and ``spread``, which share ``false_fail``; and each component's."""
    old, plan, doubts = digest_of(snapshot), options.plan(1 / 2), []
    enough = 3 - tried.calls <= len(new) <= len(old)
    if coupled and enough and repeated(old, new, list(range(len(new)))):
        if tried.differs is None:
            return repeats(snapshot, len(new)), None
        # Pairs that are all alike would rule out any shift, and the change lies in other runs.
        coupled, doubts = False, [rare_change(len(new), tried.differs)]
    if len(new) < 2:
        seen = "one run cannot show a shift, where the recorded runs do not repeat."
        words = Message(seen, Step("Raise runs."))
        return [Finding("mean", Verdict.INCONCLUSIVE, words, details={"comparison": "fresh"})], None
    shaped = replace(Runs.of([], []), shape=snapshot.shape, labels=snapshot.labels)
    targets = known.for_runs(shaped)
    allowance = Allowance(old.regions.sums(targets.atol[None])[0], targets.rtol)
    with np.errstate(all="ignore"):
        chosen = math.prod(snapshot.shape) if snapshot.where is None else int(snapshot.where.sum())
        mean, standing = same_mean(
            old, new, allowance, plan, coupled=coupled, chosen=chosen, doubts=doubts
        )
        spread = same_spread(old, new, targets.rtol, plan, coupled=coupled)
    return diagnose_change(*judge_given([mean, spread], replace(options, runs=0))), standing


def of_both(old: Digest, new: Digest | None, mean: Finding) -> list[Chart]:
    """Without ``new`` runs, the recorded ones alone."""
    pointed = mean.details.get("column", old.kept[-1])
    column = pointed if pointed in old.kept else old.kept[-1]
    was, place = old.values(column), old.place(column)
    series = [Series("points", "recorded", np.arange(len(was)), was)]
    if new is not None:
        series.append(Series("points", "new", np.arange(len(new)), new.values(column)))
    series.append(Series("level", "recorded mean", y=[standardise(was)[1]], role="reference"))
    title = ("Recorded and new runs" if new else "The recorded runs") + (
        f", {place}" if place else ""
    )
    found = [Chart("runs", title, "run", "estimate", series)]
    if new is None:
        return found
    if mean.details.get("comparison") == "paired":
        count = min(len(old), len(new))
        steps = Series("points", "", np.arange(count), new.values(column)[:count] - was[:count])
        zero = Series("level", "no change", y=[0], role="reference")
        found.append(Chart("pairs", "On the same draws", "run", "new − recorded", [steps, zero]))
    if old.regions.scales[0].size == 1:
        return found
    z, box = pooled_z(old, new), old.regions.box(pointed)
    region = [[part.start, part.stop] for part in box]
    if maps := z_maps(
        old.regions,
        z,
        old.labels,
        region,
        [part.start for part in box],
        marked=mean.verdict == Verdict.FAIL,
    ):
        return [*maps, *found]
    singles = z[old.regions.scales[0].span]
    few = len(singles) <= MOST_TICKS
    names = old.labels[0][1] if old.labels and len(old.labels) == 1 and few else None
    dots = [
        Series("points", "", np.arange(len(singles)), singles),
        Series("level", "no change", y=[0], role="reference"),
    ]
    return [
        Chart(
            "components",
            "The shift of each component",
            "component",
            "z",
            dots,
            categories=names or (),
        ),
        *found,
    ]


def with_table(
    report: Report, snapshot: Snapshot, new: Digest | None, standing: Standing | None
) -> Report:
    """Without ``new`` runs, the code repeats the recorded ones. The verdicts are on the mean."""
    size, finding = math.prod(snapshot.shape), report.findings[0]
    if size < 2 or (new is not None and len(new) < 2):
        return report
    old = digest_of(snapshot)
    now = old if new is None else new
    (expected, _), (mean, sd) = _moments(old, size), _moments(now, size)
    figures = {"mean": mean, "stderr": sd / math.sqrt(len(now)), "expected": expected}
    figures |= {"z": pooled_z(old, now)[:size], "gain": np.full(size, np.nan)}
    passed = finding.verdict in PASSED
    unjudged = (expected == 0) & (mean == 0) & (sd == 0) if standing is None else ~standing.alone
    how = np.where(unjudged, NOT_JUDGED, ALONE).astype(np.int8)
    verdicts = np.where(unjudged, OPEN, PASS if passed else OPEN).astype(np.int8)
    if standing is not None and passed:
        verdicts[standing.suspect & ~unjudged] = WARN
    for component in finding.details.get("failed_components", ()):
        column = np.ravel_multi_index(component, snapshot.shape)
        verdicts[column], how[column] = FAIL, ALONE
    if finding.verdict == Verdict.FAIL and not (verdicts == FAIL).any():
        box = old.regions.box(finding.details.get("column", old.regions.count - 1))
        verdicts.reshape(snapshot.shape)[box], how.reshape(snapshot.shape)[box] = FAIL, IN_BLOCKS
    table = table_of(snapshot.shape, snapshot.labels, figures, how, verdicts, snapshot.where)
    with np.errstate(all="ignore"):
        return replace(report, _components=bounded(table, standing.ends) if standing else table)


def _moments(digest: Digest, size: int) -> tuple[Array, Array]:
    if digest.summary is not None:
        return digest.summary.mean[:size], digest.summary.sd[:size]
    mean, sd = np.array([standardise(column)[1:] for column in digest.sums.T[:size]]).T
    return mean, sd
