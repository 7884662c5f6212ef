"""``record`` and ``check_unchanged``."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import EstimatorError, InputError, UsageError
from vrcheck.base._paths import make_folder
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.checks.snapshots import _compare as comparing
from vrcheck.checks.snapshots._compare import of_both, with_table
from vrcheck.checks.snapshots._digest import digest_of, rows_of, summaries_of
from vrcheck.claims._recorded import Digest, often_tied
from vrcheck.claims._truth import Truth
from vrcheck.engine import Ending, Keywords, Options
from vrcheck.report import Finding, Report, Verdict, amend
from vrcheck.report._finding import PASSED
from vrcheck.subjects import _snapshot as files
from vrcheck.subjects._per_component import PerComponent, Where, stated
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._snapshot import Snapshot
from vrcheck.subjects._stream import Stream
from vrcheck.subjects._subject import Subject, size_for

RECORD_AGAIN = "If the code follows its seed, recording it again makes this test cheap again."
_FEWEST = 10  # recorded runs
_OTHER_COMPONENTS = "The old snapshot was for other components, so nothing was compared."


def check_unchanged(
    estimator: Estimator,
    path: str | os.PathLike[str],
    *,
    runs: int = 30,
    atol: PerComponent | None = None,
    rtol: float | None = None,
    n: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Does the estimator still give the mean of its snapshot, with no more spread?

    Code that repeats the recorded runs passes in three calls. On the same draws, runs are paired
    with their records, which shows a shift far below their noise. On other draws, fresh runs are
    compared with the recorded ones by a permutation test, which assumes nothing of their shape.

    Args:
        estimator: A callable of ``rng`` or ``seed``, and ``n``; or a :class:`Program`.
        path: The file that :func:`record` wrote. The runs take its ``n`` and its seeds.
        runs: The most calls to make.
        atol: With ``rtol``, the shift that matters. One beyond ``atol + rtol * abs(mean)`` cannot
            pass, and one within half of that cannot fail.
        rtol: The same, as a share of the recorded mean.
        n: If given, the sample size that the snapshot must have.
        where: True in the components that matter. The default is that of the recording.
        **options: false_fail, false_pass, max_seconds and jobs.
    """
    known, file = Truth.checked(None, atol=atol, rtol=rtol, where=where), _path(path)
    resolved = _options(options, runs)
    if not file.exists():
        how = _session.current().how_to_record(arguments.name_of(estimator), str(file))
        raise InputError(f"There is no snapshot at {file}. Record it with: {how}")
    snapshot = comparing.restricted(files.read(file), known.where, file)
    if n is not None and arguments.integer("n", n) != snapshot.n:
        raise InputError(f"{file} was recorded with n={snapshot.n}, not n={n}. Record it again.")
    seed = snapshot.seed if options.get("seed") is None else resolved.seed
    chosen = Where.of(snapshot.where, snapshot.shape, snapshot.labels)
    with Runner("check_unchanged", replace(resolved, seed=seed), where=chosen) as runner:
        stream = runner.stream(estimator, snapshot.n)
        coupled = stream.subject.seeded and seed == snapshot.seed
        tried, new, standing = _begin(runner, stream, snapshot, file, coupled), None, None
        if tried.same:
            findings = comparing.repeats(snapshot, 1 + tried.calls)
        elif tried.unusable:
            findings = [tried.unusable]
        elif runner.grow({stream: resolved.runs - tried.calls}) or not stream.broken:
            new = digest_of(snapshot, comparing.as_recorded(stream.runs, snapshot, file))
            findings, standing = comparing.compare(
                snapshot, new, known, resolved, coupled=coupled, tried=tried
            )
        else:
            findings = [runner.all_finite()]
    if runner.ending in (Ending.BUDGET, Ending.INTERRUPTED):
        findings = [
            replace(f, verdict=Verdict.INCONCLUSIVE) if f.verdict in PASSED else f for f in findings
        ]
    used, broken = findings[0].details.get("comparison", ""), findings[0].name == "finite"
    notes = [comparing.SAID.get(used, ""), *runner.notes()]
    cheaper = coupled and used in ("fresh", "paired")
    if cheaper and all(f.verdict == Verdict.PASS for f in findings):
        notes.append(RECORD_AGAIN)
    report = runner.options.report(
        "check_unchanged",
        f"{stream.subject.name} against {file.name}",
        [*findings, *runner.unjudged()],
        calls=runner.calls + tried.calls,
        settings={
            "n": snapshot.n,
            "recorded_runs": len(snapshot),
            **known.tolerances(),
            **stated(chosen),
        },
        notes=list(filter(None, notes)),
        charts=[] if broken else of_both(digest_of(snapshot), new, findings[0]),
    )
    return report if broken else with_table(report, snapshot, new, standing)


def record(
    estimator: Estimator,
    path: str | os.PathLike[str],
    *,
    n: int | None = None,
    runs: int = 100,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Write runs of the estimator to a snapshot, for :func:`check_unchanged`.

    A snapshot that the code still repeats is left as it is. Of one that is replaced, the report
    says whether the mean or the spread moved, as a warning: see to that before you keep the file.

    Args:
        estimator: A callable of ``rng`` or ``seed``, and ``n``; or a :class:`Program`.
        path: The file to write. Its folder is made if need be.
        n: The sample size of one run, if the code takes one.
        runs: How many runs to record, at least 10.
        where: True in the components that matter. No others are kept.
        **options: seed, false_fail, false_pass, max_seconds and jobs.
    """
    file, n, chosen = _path(path), size_for(n, estimator), Where.checked(where)
    resolved = _options(options, arguments.integer("runs", runs, minimum=_FEWEST))
    make_folder(file.parent)
    files.refuse_other_file(file)
    before, notes = _earlier(file)
    seed = before.seed if before and options.get("seed") is None else resolved.seed
    if before is not None and not _chooses_alike(before, chosen):
        before = None
        notes.append(_OTHER_COMPONENTS)
    with Runner("record", replace(resolved, seed=seed), where=chosen) as runner:
        stream = runner.stream(estimator, n)
        subject, code = stream.subject, comparing.code_digest(stream.subject)
        wanted = n, seed, resolved.runs
        alike = before is not None and (before.n, before.seed, len(before)) == wanted
        same, extra = False, 0
        if before is not None and alike:
            with contextlib.suppress(InputError):  # another shape, which is now to be recorded
                same, extra, *_ = _begin(runner, stream, before, file, subject.seeded)
        runner.begin(stream, more=False)
        if not same and not runner.grow({stream: resolved.runs}):
            why = runner.all_finite().message if stream.broken else " ".join(runner.notes())
            raise EstimatorError(f"Nothing was recorded, and {file} is as it was. {why}")
    findings, new = [] if same else [runner.all_finite()], None
    if before is not None and same:
        findings += comparing.repeats(before, 1 + extra)
    elif before is not None:
        coupled = subject.seeded and (before.n, before.seed) == (n, seed)
        new, moved = _against(before, stream.runs, file, resolved, coupled=coupled)
        findings, notes = findings + moved, notes + ([] if new else [_OTHER_COMPONENTS])
    after = before if before is not None and same else _snapshot(stream.runs, subject, code)
    repeats = findings[-2:][0].details.get("comparison") == comparing.REPEAT
    kept = same or (alike and repeats)
    if not kept:
        files.write(after, file)
    done = (
        "still repeats, and is left as it is"
        if kept
        else f"{'replaced' if before or notes else 'written'}, with {len(after)} runs"
    )
    return runner.options.report(
        "record",
        subject.name,
        [*findings, *runner.unjudged()],
        calls=runner.calls + extra,
        settings={"n": n, **stated(chosen)},
        notes=[f"{file}: {done}.", *notes],
        charts=of_both(digest_of(before if before and new else after), new, findings[-2:][0]),
    )


def _begin(
    runner: Runner, stream: Stream, snapshot: Snapshot, file: Path, coupled: bool
) -> comparing.Tried:
    """Make the first run, and see whether the code repeats: see ``try_repeats``."""
    code = comparing.code_digest(stream.subject) if snapshot.code else ""
    runner.begin(stream, more=False)
    first = comparing.as_recorded(stream.runs, snapshot, file)
    if stream.broken or not coupled:
        return comparing.UNTRIED
    return comparing.try_repeats(snapshot, file, first, stream.subject, runner.options, code)


def _against(
    before: Snapshot, runs: Runs, file: Path, options: Options, *, coupled: bool
) -> tuple[Digest | None, list[Finding]]:
    """What has moved since the snapshot that these runs replace, if it has their components."""
    try:
        new = digest_of(before, comparing.as_recorded(runs, before, file))
    except InputError:
        return None, []
    findings, _ = comparing.compare(before, new, Truth.checked(None), options, coupled=coupled)
    return new, [*map(_moved, findings)]


def _snapshot(runs: Runs, subject: Subject, code: str) -> Snapshot:
    summaries = summaries_of(runs)
    parts = subject.name, subject.n, subject.seed, runs.shape, runs.labels, runs.epsilon
    costs = {} if runs.costs is None else {"cost": runs.costs}
    snapshot = Snapshot(*parts, rows_of(runs, summaries) | costs, summaries, where=runs.where)
    return replace(snapshot, code=code) if often_tied(digest_of(snapshot)) else snapshot


def _chooses_alike(snapshot: Snapshot, where: Where | None) -> bool:
    if where is None or snapshot.where is None:
        return where is None and snapshot.where is None
    try:
        return bool((where.over(snapshot.shape, snapshot.labels) == snapshot.where).all())
    except UsageError:
        return False


def _moved(finding: Finding) -> Finding:
    """A change is what a new recording is for, so it warns."""
    if finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
        moved = finding.verdict == Verdict.FAIL or "fault" in finding.details
        return amend(
            replace(finding, verdict=Verdict.WARN, advice="", causes=()),
            moved=moved,
        )
    return finding


def _earlier(file: Path) -> tuple[Snapshot | None, list[str]]:
    if not file.is_file() or not file.stat().st_size:
        return None, []
    try:
        return files.read(file), []
    except InputError:
        return None, ["The old snapshot was damaged, so nothing was compared."]


def _options(options: Keywords, runs: int) -> Options:
    for name, instead in ("tolerance", "atol or rtol"), ("max_calls", "runs"):
        if options.get(name) is not None:
            raise UsageError(
                f"{name}={options.get(name)} has no use with a snapshot. Give {instead}."
            )
    return Options.with_runs(options, arguments.integer("runs", runs))


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise UsageError(f"path={arguments.show(path)} must be the path of a file.")
    return Path(path)
