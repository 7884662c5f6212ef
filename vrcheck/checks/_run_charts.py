"""The plots of a report on runs. Of an array-valued estimator they show the worst component."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from vrcheck.base._types import Array
from vrcheck.claims._targets import Target
from vrcheck.evidence._moments import standardise
from vrcheck.report import Chart, Finding, Series, Verdict
from vrcheck.report._phrasing import component_name
from vrcheck.subjects._runs import Runs

_DOTS = 1000
_WITH_BARS = 100
_STEPS = 200


def of_runs(runs: Runs, targets: Sequence[Target], findings: Sequence[Finding]) -> list[Chart]:
    if len(runs) < 2:
        return []
    column, suffix = _worst(runs, findings)
    values, truth = runs.values[:, column], targets[column].value
    errors = None if runs.errors is None else runs.errors[:, column]
    level = [] if truth is None else [Series("level", "truth", y=[truth], role="reference")]
    dots = Series("points", "runs", *_dots(values))
    if errors is not None and len(values) <= _WITH_BARS:
        low, high = values - 2 * errors, values + 2 * errors
        dots = Series("points", "runs ± 2 errors", np.arange(len(values)), values, low, high)
    title = "The runs" if truth is None else "The runs against the truth"
    with np.errstate(all="ignore"):
        return [
            Chart("runs", title + suffix, "run", "estimate", [dots, *level]),
            *([] if errors is None else [_standardised(values, errors, truth, suffix)]),
            *_running(values, errors, level, suffix),
        ]


def side_by_side(named: Mapping[str, Runs], findings: Sequence[Finding]) -> Chart:
    """The runs of two estimators, the wider one behind."""
    column, suffix = _worst(next(iter(named.values())), findings)
    columns = [(name, runs.values[:, column]) for name, runs in named.items() if len(runs)]
    with np.errstate(all="ignore"):
        columns.sort(key=lambda item: -np.ptp(item[1]))
    series = [Series("points", name, *_dots(values)) for name, values in columns]
    return Chart("both", "The runs of both" + suffix, "run", "estimate", series)


def _worst(runs: Runs, findings: Sequence[Finding]) -> tuple[int, str]:
    named = [finding for finding in findings if finding.component]
    if not named:
        return 0, ""
    component = min(named, key=lambda finding: finding.verdict != Verdict.FAIL).component or ()
    return int(
        np.ravel_multi_index(component, runs.shape)
    ), f", {component_name(component, runs.labels)}"


def _dots(values: Array) -> tuple[Array, Array]:
    """Evenly spaced runs, and the two extremes."""
    shown = np.arange(0, len(values), math.ceil(len(values) / _DOTS))
    shown = np.append(shown, [values.argmin(), values.argmax()])
    return shown.astype(np.float64), values[shown]


def _standardised(values: Array, errors: Array, truth: float | None, suffix: str) -> Chart:
    centre, name = (standardise(values)[1], "mean") if truth is None else (truth, "truth")
    grid = np.linspace(-4, 4, 81)
    normal = np.exp(-grid * grid / 2) / math.sqrt(math.tau)
    series = [
        Series("histogram", "runs", (values - centre) / errors),
        Series("line", "standard normal", grid, normal, role="reference"),
    ]
    xlabel = f"(estimate − {name}) / reported error"
    return Chart("standardised", "Standardised errors" + suffix, xlabel, "density", series)


def _running(values: Array, errors: Array | None, level: list[Series], suffix: str) -> list[Chart]:
    z, mean, sd = standardise(values)
    count = np.unique(np.geomspace(min(10, len(z)), len(z), _STEPS).round().astype(int))
    means = np.cumsum(z)[count - 1] / count
    variances = np.maximum(np.cumsum(z * z)[count - 1] - count * means**2, 0) / (count - 1)
    centre, half = mean + sd * means, 2 * sd * np.sqrt(variances / count)
    mean_series = [
        Series("line", "mean", count, centre),
        Series("band", "", count, low=centre - half, high=centre + half),
        *level,
    ]
    # A variance can leave the range of floats where its SD does not.
    unit, label = (
        (sd * sd, "variance") if 1e-150 < sd < 1e150 else (1.0, "variance / final variance")
    )
    variance_series = [Series("line", "of the runs", count, variances * unit)]
    if errors is not None and sd:
        reported = np.cumsum((errors / sd) ** 2)[count - 1] / count
        variance_series.append(Series("line", "reported", count, reported * unit, role="reference"))
    runs = "number of runs, N"
    return [
        Chart(
            "mean", "The mean against N" + suffix, runs, "mean ± 2 errors", mean_series, xlog=True
        ),
        Chart(
            "variance", "The variance against N" + suffix, runs, label, variance_series, xlog=True
        ),
    ]
