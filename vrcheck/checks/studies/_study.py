"""``check_study``: the claims of ``check_runs``, on each group of a table's rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError, UsageError
from vrcheck.checks._runner import assumption
from vrcheck.checks.estimator._given_runs import Claimed
from vrcheck.checks.studies._groups import (
    Judged,
    find_baseline,
    judge_group,
    split,
    usable,
    with_gains,
    worst_findings,
)
from vrcheck.checks.studies._interval import checked_level, zip_plot
from vrcheck.claims._truth import Side
from vrcheck.evidence._normal import half_width
from vrcheck.report import Chart, Series, Verdict
from vrcheck.report._finding import WORST_FIRST
from vrcheck.report._page import MOST_PLOTS
from vrcheck.report._phrasing import option
from vrcheck.report._study import Group, Study
from vrcheck.subjects.files._binary import read_frame
from vrcheck.subjects.files._design import Condition, Design
from vrcheck.subjects.files._study_rows import Rows, read_runs


def check_study(
    frame: Any,
    *,
    by: str | Sequence[str] = (),
    truth: float | str | None = None,
    estimate: str | None = None,
    stderr: str | bool | None = None,
    lower: str | None = None,
    upper: str | None = None,
    level: float | None = None,
    where: Mapping[str, Any] | None = None,
    baseline: object = None,
    replicate: str | None = None,
    pool: bool = False,
    drop_failed: bool = False,
    truth_error: float = 0.0,
    allow: float = 0.0,
    side: Side = None,
    bounds: tuple[float, float] | None = None,
    dof: float | None = None,
    conservative: bool = False,
    runs: int | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    false_fail: float | None = None,
    false_pass: float | None = None,
    tolerance: float | None = None,
    strict: bool | None = None,
) -> Study:
    """Judge each group of a simulation study. The groups share one ``false_fail``.

    Columns with usual names are found. The keywords from ``truth_error`` on are those of
    :func:`check_runs`, and hold for each group: ``runs`` is how many rows each must have.

    Args:
        frame: A pandas DataFrame with a row for each run, or a mapping of columns.
        by: The columns whose labels name the groups, such as ``["method", "n"]``.
        truth: The exact answer, or the column that holds it.
        estimate: The column of estimates.
        stderr: The column of their standard errors, or False to read none.
        lower: The column of the intervals' lower ends. They are judged as in
            :func:`check_interval`, in place of intervals made from the standard errors.
        upper: The column of their upper ends.
        level: The level of those intervals. The default is 0.95.
        where: Only the rows with this label, or one of these labels, in each column.
        baseline: The label of the method over which the others' gains are measured.
        replicate: The column that pairs the rows which share their draws.
        pool: Judge rows together even where another column seems to divide them.
        drop_failed: Leave out the runs with a NaN, and count them. Otherwise they fail.
    """
    in_column = isinstance(truth, str)
    claimed = Claimed.checked(
        1.0 if in_column else truth,
        **{"truth_error": truth_error, "allow": allow, "bounds": bounds, "dof": dof},
        **{"side": side, "strict": strict},
        **{"conservative": conservative, "runs": runs, "atol": atol, "rtol": rtol},
        **{"false_fail": false_fail, "false_pass": false_pass, "tolerance": tolerance},
        in_column=in_column,
    )
    design = Design(
        by=_names(by),
        where=_conditions(where),
        truth=truth if isinstance(truth, str) else None,
        has_truth=truth is not None,
        lower=lower,
        upper=upper,
        level=level,
        baseline=None if baseline is None else str(baseline),
        replicate=replicate,
        pool=arguments.flag("pool", pool),
        drop_failed=arguments.flag("drop_failed", drop_failed),
    )
    errors = None if stderr is False else _names(None if stderr is True else stderr)
    table = replace(read_frame(_as_frame(frame), "the frame"), in_python=True)
    rows = read_runs(table, _names(estimate), errors, design)
    return judge_study(rows, design, claimed)


def judge_study(rows: Rows, design: Design, claimed: Claimed) -> Study:
    """With ``design.truth``, the value of ``claimed``'s own truth is not used."""
    level = 0.95 if design.level is None else checked_level(design.level)
    if np.ndim(rows.estimates) > 1:  # type: ignore[arg-type]
        raise UsageError("A study has one estimate in a row. Judge each column of them by itself.")
    if (truth := claimed.known.value) is not None and truth.size > 1:
        raise UsageError(f"truth={show(truth)} must be one number, or the name of a column.")
    baseline = None if design.baseline is None else find_baseline(design.baseline, rows.by)
    parts = split(rows)
    good = usable(rows) if design.drop_failed else np.ones(len(rows), bool)
    if rows.truths is not None and (bad := np.flatnonzero(good & ~np.isfinite(rows.truths))).size:
        raise InputError(
            f"The truth in column {show(design.truth)} must be finite, and is "
            f"{rows.truths[bad[0]]} in run {bad[0]:,} (counted from 0)."
        )
    share = replace(claimed.options, false_fail=claimed.options.false_fail / len(parts))
    each = replace(claimed, options=share)
    with np.errstate(all="ignore"):
        judged = [judge_group(rows, labels, at, at[good[at]], each, level) for labels, at in parts]
        groups = [one.group for one in judged]
        groups = with_gains(judged, *baseline, rows.replicates) if baseline else groups
    settings = claimed.settings() | ({"truth": design.truth} if design.truth else {})
    settings |= {"by": list(rows.by), "where": list(map(str, design.where)) or None}
    settings |= {"level": None if rows.ends is None else level, "baseline": design.baseline}
    report = claimed.options.report(
        "check_study",
        f"{len(rows):,} runs",
        worst_findings(groups),
        calls=0,
        settings=settings | {"drop_failed": design.drop_failed},
        notes=[*_summary(groups, claimed), *rows.notes, *assumption(claimed.options)],
        charts=[*side_by_side(groups, level), *_zip_plots(judged, level)],
        seeded=False,
    )
    return Study(**vars(report), groups=tuple(groups))


def _summary(groups: Sequence[Group], claimed: Claimed) -> list[str]:
    counts = Counter(group.verdict for group in groups)
    said = ", ".join(f"{counts[verdict]:,} {verdict}" for verdict in Verdict if counts[verdict])
    notes = [f"Of {len(groups):,} groups: {said}."] if len(groups) > 1 else []
    sizes = {group.runs + group.failed for group in groups}
    if counts[Verdict.INCONCLUSIVE] and not claimed.options.runs and len(sizes) == 1:
        budget = option("runs", *sizes)
        notes.append(f"If runs are near normal, {budget} judges what this many can rule out.")
    return notes


def _zip_plots(judged: Sequence[Judged], level: float) -> list[Chart]:
    ordered = sorted(judged, key=lambda one: one.group.verdict != Verdict.FAIL)
    return [
        zip_plot(one.ends[:, 0], one.ends[:, 1], one.truth, level, one.group.name)
        for one in ordered[:MOST_PLOTS]
        if one.ends is not None and one.truth is not None
    ]


def _as_frame(frame: Any) -> Any:
    import pandas as pd

    if isinstance(frame, pd.DataFrame):
        return frame
    try:
        if hasattr(frame, "columns") and hasattr(frame, "to_dict"):  # such as Polars'
            return pd.DataFrame({name: np.asarray(frame[name]) for name in frame.columns})
        if frame is not None:
            return pd.DataFrame(frame)
    except (TypeError, ValueError):
        pass
    raise UsageError(f"frame={show(frame)} must be a DataFrame, or a mapping of equal columns.")


def _names(given: Any) -> list[str]:
    several = isinstance(given, list | tuple) or np.ndim(given) == 1
    return [] if given is None else list(map(str, given if several else [given]))


def _conditions(where: Mapping[str, Any] | None) -> list[Condition]:
    if where is not None and not isinstance(where, Mapping):
        raise UsageError(f"where={show(where)} must be a mapping, such as {{'method': 'crude'}}.")
    return [Condition(str(column), "=", _names(labels)) for column, labels in (where or {}).items()]


_MOST_GROUPS = 40


def side_by_side(groups: Sequence[Group], level: float) -> list[Chart]:
    """Of many groups, those that do not pass come first."""
    kept = sorted(range(len(groups)), key=lambda i: WORST_FIRST.index(groups[i].verdict))[
        :_MOST_GROUPS
    ]
    shown = [groups[i] for i in sorted(kept)]
    names = [", ".join(group.labels.values()) or "all" for group in shown]
    among = f" ({len(shown)} of {len(groups):,} groups)" if len(shown) < len(groups) else ""

    def points(key: str, label: str = "", shift: float = 0.0, scale: float = 1.0) -> list[Series]:
        y, error = (
            scale * np.array([group.measures.get(name, np.nan) for group in shown])
            for name in (key, f"{key}_mcse")
        )
        x = np.flatnonzero(np.isfinite(y))
        y, reach = y[x], half_width() * error[x]
        return [Series("points", label, x + shift, y, y - reach, y + reach)] if len(x) else []

    spreads = points("sd", "empirical SD", -0.1) + points("rms_error", "RMS reported error", 0.1)
    plots = [
        ("bias", "Bias", "estimate − truth", points("bias"), [0.0]),
        ("spread", "Spread", "in the estimate's units", spreads, []),
        ("coverage", "Coverage", "%", points("coverage", scale=100), [100 * level]),
        ("gain", "Gain over the baseline", "ratio of variances", points("gain"), [1.0]),
    ]
    return [
        Chart(
            name,
            f"{title} ± {half_width():.3g} Monte Carlo errors{among}",
            ", ".join(shown[0].labels),
            unit,
            series + ([Series("level", y=aim, role="reference")] if aim else []),
            categories=names,
        )
        for name, title, unit, series, aim in plots
        if series
    ]
