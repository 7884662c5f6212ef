"""The result of a comparison, and its page."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from vrcheck.base._strict_json import encode
from vrcheck.base._types import Interval
from vrcheck.evidence._normal import LEVEL
from vrcheck.report import Chart, Page, Series, Table
from vrcheck.report._phrasing import to_its_error
from vrcheck.report._result import Result, versions

_TAME = 1.2  # between the ends of the interval for a variance that is surely finite


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One method in a :class:`Comparison`. Each ratio is crude's figure over this method's.

    A ratio of variances is NaN where it would mean nothing, and ``no_ratio`` then says why.

    Attributes:
        name: The method.
        description: What it does.
        estimate: From the first run, of n evaluations; so are ``stderr`` and ``fsd``.
        variance: Of one score, from all runs.
        variance_interval: A 95% interval, as are the others.
        exact_variance: Of one score, where it is known.
        evaluations_per_score: 2 for an antithetic pair, for instance.
        variance_ratio: V.
        labour_ratio: L, of the cost of one score.
        efficiency_ratio: F = V L, the gain at equal cost.
        sd_efficiency_ratio: F′ = √V L.
        efficiency: 1 / (MSE × cost), for one run.
        bias: How far the runs are off the truth, or else off crude sampling, where that is more
            than chance allows. Otherwise 0.
        settled: Whether the variance rests on enough points to be trusted.
        no_ratio: ``"bias"``; ``"crude"``, whose variance is not finite; ``"weights"``, where a
            few weighted draws carry the estimate; ``"missed"``, where the runs may have missed the
            few points that carry crude's variance; or empty.
        points_per_set: For a randomised point set, the size at which its gain holds.
    """

    name: str
    description: str
    estimate: float
    stderr: float
    fsd: float
    variance: float
    variance_interval: Interval
    exact_variance: float | None
    evaluations_per_score: int
    variance_ratio: float
    variance_ratio_interval: Interval
    labour_ratio: float
    efficiency_ratio: float
    efficiency_ratio_interval: Interval
    sd_efficiency_ratio: float
    efficiency: float
    bias: float
    settled: bool = True
    no_ratio: str = ""
    points_per_set: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Result):
    """Methods side by side. ``comparison["antithetic"]`` looks one up.

    Attributes:
        subject: The case or integrand.
        truth: Its exact integral, if that is known.
        methods: A :class:`Measurement` for each, crude sampling first.
        skipped: The methods that did not apply, with the reason.

    The other attributes are the settings of :func:`compare`.
    """

    subject: str
    dim: int
    truth: float | None
    n: int
    runs: int
    cost: str
    seed: int
    methods: tuple[Measurement, ...]
    skipped: Mapping[str, str]
    versions: Mapping[str, str] = field(default_factory=versions)

    def __getitem__(self, name: str) -> Measurement:
        for method in self.methods:
            if method.name == name:
                return method
        names = ", ".join(method.name for method in self.methods)
        raise KeyError(f"No method is named {name!r}. This comparison has: {names}.")

    def __iter__(self) -> Iterator[Measurement]:
        return iter(self.methods)

    def __contains__(self, name: object) -> bool:
        return any(method.name == name for method in self.methods)

    @property
    def best(self) -> Measurement | None:
        """The unbiased method of greatest assured gain; None if the runs cannot say.

        The gain comes from the exact variance where that is known, and otherwise from the low
        end of its interval. Where crude sampling has no variance, the settled variances compete.
        """
        crude = self.methods[0]
        if self._infinite_variance:
            tame = [m for m in self.methods[1:] if m.no_ratio == "crude" and _is_tame(m)]
            return min(tame, key=lambda m: m.variance_interval[1] / m.labour_ratio, default=None)

        def gain(method: Measurement) -> float:
            if method.exact_variance is None or crude.exact_variance is None:
                return method.efficiency_ratio_interval[0]
            exact = method.exact_variance
            return crude.exact_variance / exact * method.labour_ratio if exact else math.inf

        ranked = [m for m in self.methods if not m.bias and not math.isnan(gain(m))]
        if crude.exact_variance is None and _saw_nothing(crude):
            return None
        return max(ranked, key=gain, default=None)

    @property
    def _infinite_variance(self) -> bool:
        return any(method.no_ratio == "crude" for method in self.methods)

    def __repr__(self) -> str:
        best = self.best.name if self.best else None
        return f"<Comparison of {len(self.methods)} methods on {self.subject}: best is {best}>"

    def to_dict(self) -> dict[str, Any]:
        head = {"format": "vrcheck-comparison", "format_version": 1}
        best = self.best.name if self.best else None
        return dict(encode(head | {"best": best} | asdict(self) | {"notes": self._notes()}))

    def _page(self) -> Page:
        settings = {
            key: getattr(self, key) for key in ("seed", "dim", "n", "runs", "cost", "truth")
        }
        return Page(
            title=f"compare: {self.subject}",
            verdict=None,
            summary="\n".join([*self._notes(), self._advice()]),
            tables=[self._estimates(), self._ratios()],
            charts=[self._chart()],
            facts={key: str(value) for key, value in settings.items() if value is not None},
            versions=self.versions,
        )

    def _estimates(self) -> Table:
        exact = any(method.exact_variance is not None for method in self.methods)
        columns = ["method", "estimate", "stderr", "fsd", "variance", *(["exact"] if exact else [])]
        rows = [
            [
                m.name,
                to_its_error(m.estimate, m.stderr),
                *(_figure(x, 2) for x in (m.stderr, m.fsd)),
                *(_figure(x, 4) for x in [m.variance, *([m.exact_variance] if exact else [])]),
            ]
            for m in self.methods
        ]
        notes = [
            f"The estimate is one run of {self.n:,} evaluations. The variance is that of one "
            f"score, from {self.runs} runs with seed {self.seed}.",
            *([] if self.truth is None else [f"The truth is {self.truth:.12g}."]),
        ]
        return Table("Estimates", columns, rows, notes=notes)

    def _ratios(self) -> Table:
        rows = [
            [
                m.name,
                _figure(m.variance_ratio, 4),
                _span(*m.variance_ratio_interval),
                *(_figure(x, 3) for x in (m.labour_ratio, m.efficiency_ratio)),
                *(_figure(x, 3) for x in (m.sd_efficiency_ratio, m.efficiency)),
            ]
            for m in self.methods
        ]
        unit = "seconds" if self.cost == "time" else "evaluations"
        note = (
            f"V is the variance ratio, and L the labour ratio in {unit}. F = V·L is the gain at "
            "equal cost, and F′ = √V·L."
        )
        columns = ["method", "V", f"{LEVEL:.0%} interval", "L", "F", "F′", "1/(MSE·cost)"]
        return Table("Against crude sampling", columns, rows, notes=[note])

    def _chart(self) -> Chart:
        low, high = zip(*(m.efficiency_ratio_interval for m in self.methods), strict=True)
        gains = [m.efficiency_ratio for m in self.methods]
        return Chart(
            name="efficiency",
            title="Efficiency by method",
            xlabel="",
            ylabel="gain over crude sampling at equal cost",
            series=[
                Series("bars", "F", x=range(len(gains)), y=gains, low=low, high=high),
                Series("level", "crude", y=[1], role="reference"),
            ],
            ylog=True,
            categories=[m.name for m in self.methods],
        )

    def _notes(self) -> list[str]:
        notes = [f"Skipped {name}: {reason}" for name, reason in self.skipped.items()]
        against = "crude sampling" if self.truth is None else "the truth"
        for m in self.methods:
            if m.bias:
                notes.append(
                    f"{m.name} is off {against} by {m.bias:.3g}, far more than its error bar "
                    "allows. A stated value is wrong, or rare points carry the mean."
                )
            elif m.no_ratio == "weights":
                notes.append(f"{m.name} has no ratio: a few of its draws carry its estimate.")
            elif m.exact_variance == math.inf:
                notes.append(f"{m.name} has infinite variance, whatever these runs measured.")
        if missed := [m.name for m in self.methods if m.no_ratio == "missed"]:
            notes.append(
                f"No ratio for: {', '.join(missed)}. Their runs may have missed the few points "
                "that carry the variance of crude sampling. Raise n."
            )
        if unsettled := [m.name for m in self.methods if _is_unsettled(m)]:
            notes.append(
                "The variance rests on few points, and so does its interval, for: "
                f"{', '.join(unsettled)}. Raise n; if it does not settle, it may be infinite."
            )
        if self._infinite_variance:
            notes.append(
                "No ratio is given: the tails of f are so heavy that its variance is infinite, or "
                "cannot be measured."
            )
        elif sets := [m for m in self.methods if m.points_per_set and not m.no_ratio]:
            sizes = ", and ".join(f"{m.name} for sets of {m.points_per_set:,}" for m in sets)
            growing = (
                " That of QMC grows with n."
                if any(m.name == "randomised-qmc" for m in sets)
                else ""
            )
            notes.append(f"These gains hold at n = {self.n:,}: {sizes}.{growing}")
            notes += [
                f"Rare sets carry the variance of {m.name}. Its gain is that of a usual run, and "
                "may be far above the true one."
                for m in sets
                if not m.settled
            ]
        return notes

    def _advice(self) -> str:
        best = self.best
        if best is None and _saw_nothing(self.methods[0]):
            return "No advice: f never varied. It is constant, or n is too small to see it change."
        if best is None and self._infinite_variance:
            return "No advice: no method shows a finite variance. Try a proposal with f's pole."
        if best is None:
            return "No advice: no method agrees with the truth."
        if best is self.methods[0]:
            return "Use crude sampling: no other method shows a gain at equal cost."
        start, gain = f"Use {best.name} ({best.description})", best.efficiency_ratio
        if self._infinite_variance:
            return f"{start}: its variance settles."
        if math.isnan(gain):
            return f"{start}. Crude sampling saw no variation at this n."
        if math.isinf(gain):
            return f"{start}: no variance was seen."
        how_sure = (
            "as timed here" if self.cost == "time" else _span(*best.efficiency_ratio_interval)
        )
        size = f"at n = {self.n:,} " if best.points_per_set else ""
        return f"{start}: {size}it is {_figure(gain, 3)} times as efficient as crude ({how_sure})."


def _is_unsettled(method: Measurement) -> bool:
    return not (method.settled or method.points_per_set) and method.exact_variance != math.inf


def _is_tame(method: Measurement) -> bool:
    """A few runs can all miss a pole, and so look settled. Their interval is wide even then."""
    low, high = method.variance_interval
    return high <= _TAME * low


def _saw_nothing(crude: Measurement) -> bool:
    return crude.variance == 0 and crude.stderr == 0


def _figure(x: float | None, digits: int) -> str:
    if x is None or math.isnan(x):
        return "-"
    return f"{x:,.0f}" if 999.5 <= x < 1e6 else f"{x:.{digits}g}"


def _span(low: float, high: float) -> str:
    return f"{_figure(low, 4)} to {_figure(high, 4)}" if low < high else "-"
