"""The keywords that every check shares, the budget that they set, and the making of a report."""

import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, TypedDict

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.base._strict_json import decode, encode
from vrcheck.evidence._plan import Plan
from vrcheck.report import Basis, Chart, Finding, Report, resting_on
from vrcheck.report._report import strictly
from vrcheck.subjects._seeds import checked_max_seed

#: What a note calls each limit.
TIME, CALLS = "time limit (max_seconds)", "budget of calls (max_calls)"


class OutOfBudgetError(Exception):
    """Its text is the keyword that ended the work, with its value."""

    def __init__(self, keyword: str, limit: str) -> None:
        super().__init__(keyword)
        self.limit = limit


class Budget:
    """Its clock starts when it is made. None is no limit."""

    def __init__(self, max_calls: int | None, max_seconds: float | None) -> None:
        self.calls, self._max_calls, self._max_seconds = 0, max_calls, max_seconds
        self.deadline = perf_counter() + (max_seconds or math.inf)

    @property
    def calls_left(self) -> int | None:
        return None if self._max_calls is None else self._max_calls - self.calls

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    def stop_if_spent(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfBudgetError(f"max_seconds={self._max_seconds:g}", TIME)
        if self.calls >= (self._max_calls or math.inf):
            raise OutOfBudgetError(f"max_calls={self._max_calls}", CALLS)

    def spend(self) -> None:
        """Count one call, if there is room for it."""
        self.stop_if_spent()
        self.calls += 1


class Keywords(TypedDict, total=False):
    """See "Shared keywords" in docs/reference/index.md. None stands for the default."""

    seed: int | None
    max_seed: int | None
    false_fail: float | None
    false_pass: float | None
    tolerance: float | None
    max_calls: int | None
    max_seconds: float | None
    jobs: int | None
    strict: bool | None


#: The runs of a check that needs a budget, and is given none.
USUAL_RUNS = 30
_DEFAULTS = {"false_fail": 1e-6, "false_pass": 1e-3, "tolerance": 0.1, "max_calls": 50_000}
_THOROUGH = _DEFAULTS | {"false_pass": 1e-6, "tolerance": 0.05, "max_calls": 500_000}


@dataclass(frozen=True)
class Options:
    """The shared keywords, checked and with their defaults filled in."""

    seed: int
    false_fail: float
    false_pass: float
    tolerance: float
    max_calls: int
    max_seconds: float | None
    jobs: int | None
    strict: bool = False
    max_seed: int | None = None
    runs: int = 0  # the most calls of each estimator, where the user has set that
    takes_runs: bool = False
    tolerance_stated: bool = False
    own_units: bool = False  # atol or rtol takes the place of the tolerance

    @classmethod
    def with_runs(cls, keywords: Keywords, runs: int | None, own_units: bool = False) -> "Options":
        """For a check that has the keyword ``runs``."""
        stated = keywords.get("tolerance") is not None
        if stated and own_units:
            raise UsageError(
                f"tolerance={keywords['tolerance']} is in SDs of one run, and atol and rtol take "
                "its place. Give one kind or the other."
            )
        count = 0 if runs is None else arguments.integer("runs", runs)
        enough = {"max_calls": 3 * count} if 3 * count > _DEFAULTS["max_calls"] else {}
        resolved = cls.resolve(keywords, ["runs"], **enough)
        return replace(
            resolved, runs=count, takes_runs=True, tolerance_stated=stated, own_units=own_units
        )

    @property
    def few(self) -> bool:
        """Whether ``runs`` is too few for the betting test."""
        return self.plan(1, planned=self.runs).few

    def with_share(self, share: float) -> "Options":
        return replace(self, false_fail=self.false_fail * share)

    def plan(self, share: float, *, planned: int = 0, given: bool = False) -> Plan:
        """For a claim with that ``share`` of ``false_fail``, which will get ``planned`` runs."""
        rates = self.false_fail * share, self.false_pass, self.tolerance
        return Plan(*rates, planned, given, self.tolerance_stated, self.own_units)

    @classmethod
    def resolve(cls, keywords: Keywords, beside: Sequence[str] = (), **defaults: Any) -> "Options":
        """Refuse wrong keywords, and fill in the rest from ``defaults`` and the session.

        ``beside`` are the check's other keywords, of which a wrong one may be a misspelling.
        """
        known = Keywords.__annotations__
        for key, value in keywords.items():
            if key not in known:
                hint = arguments.suggestion(key, [*known, *beside])
                raise UsageError(f"{key}={arguments.show(value)} is not an option here.{hint}")
        session = _session.current()
        given: dict[str, Any] = {"seed": session.seed}
        given |= (_THOROUGH if session.thorough else _DEFAULTS) | defaults
        given |= {key: value for key, value in keywords.items() if value is not None}
        given |= session.impose(keywords, given["max_calls"])
        seconds, jobs = given.get("max_seconds"), given.get("jobs")
        false_fail = arguments.positive("false_fail", given["false_fail"], below=0.5)
        return cls(
            seed=arguments.integer("seed", given["seed"], minimum=0),
            false_fail=session.false_fail(false_fail),
            false_pass=arguments.positive("false_pass", given["false_pass"], below=0.5),
            tolerance=arguments.positive("tolerance", given["tolerance"], below=100),
            max_calls=arguments.integer("max_calls", given["max_calls"], minimum=2),
            max_seconds=None if seconds is None else arguments.positive("max_seconds", seconds),
            jobs=jobs if jobs in (None, -1) else arguments.integer("jobs", jobs),
            strict=is_strict(given.get("strict")),
            max_seed=checked_max_seed(given.get("max_seed")),
        )

    def report(
        self,
        check: str,
        subject: str,
        findings: Iterable[Finding],
        *,
        calls: int,
        settings: Mapping[str, Any],
        notes: Sequence[str] = (),
        charts: Sequence[Chart] = (),
        seeded: bool = True,
        basis: Basis = Basis.CALIBRATED,
    ) -> Report:
        """Make the report, and tell the session what it spent.

        ``jobs`` stays out of it, so that it is the same for any count of workers. ``basis`` is that
        of the findings that name none.
        """
        session = _session.current()
        session.record(calls, self.false_fail)
        shared = (
            [*_DEFAULTS, "max_seconds"] if seeded else ["false_fail", "false_pass", "tolerance"]
        )
        if self.own_units or (self.runs and not self.tolerance_stated):
            shared.remove("tolerance")
        shared += ["max_seed"] if seeded and self.max_seed else []
        settings = {**settings, "runs": self.runs} if self.runs else settings
        settings = {key: _brief(value) for key, value in settings.items()}
        report = Report(
            check=check,
            subject=subject,
            findings=tuple(resting_on(basis, findings)),
            calls=calls,
            seed=self.seed if seeded else None,
            settings=decode(encode({**settings, **{key: getattr(self, key) for key in shared}})),
            notes=tuple(notes),
            repeat=session.repeat(self.seed) if seeded else "",
            _charts=tuple(charts),
        )
        return delivered(report, strict=self.strict)


def is_strict(strict: bool | None) -> bool:
    """None stands for what the session says."""
    return _session.current().strict if strict is None else arguments.flag("strict", strict)


def delivered(report: Report, *, strict: bool) -> Report:
    """The last step of every check."""
    report = strictly(report) if strict else report
    _session.current().reported(report)
    return report


def _brief(setting: Any) -> Any:
    """A report names an array as large as an image, and does not list it."""
    if not isinstance(setting, np.ndarray) or setting.size <= 4096:
        return setting
    return f"an array of shape {setting.shape}, with CRC-32 {zlib.crc32(setting.tobytes()):08x}"
