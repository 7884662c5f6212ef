"""One row, tied to the code that reruns it and to its exact values."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from vrcheck import cases
from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, InputError, UsageError, VrcheckError
from vrcheck.base._types import Array
from vrcheck.cases import Method
from vrcheck.estimators._ratio import ratio_of_means
from vrcheck.papers._format import FORMULAS, RATIOS, PrintedRow, Run, evaluate
from vrcheck.subjects._subject import Subject

#: A reference method, or any estimator.
Runnable = Callable[..., Any]
#: From ``file.py:function`` to that function.
Load = Callable[[str], Runnable]

# Many short runs are drawn as one block of scores, which spares the cost of a call for each.
_BLOCK = 16_384
# From this many scores for each unit of kurtosis, a run's mean and variance are taken as normal.
_NORMAL_FROM = 5000


class Reruns:
    """Independent runs of a method at one n. More are made as they are asked for."""

    def __init__(self, method: Runnable, n: int, *, seed: int):
        self._blocks = (
            _reference_runs(method, n, seed)
            if isinstance(method, Method)
            else _own_runs(method, n, seed)
        )
        self._made: list[Array] = []
        self._count = 0

    def first(self, count: int) -> tuple[Array, Array]:
        """The means and the errors of the first runs."""
        while self._count < count:
            self._made.append(next(self._blocks))
            self._count += len(self._made[-1])
        self._made = [np.concatenate(self._made)]
        return self._made[0][:count, 0], self._made[0][:count, 1]


def _reference_runs(method: Method, n: int, seed: int) -> Iterator[Array]:
    rng = np.random.default_rng(seed)
    scores, spare = divmod(n, method.cost)
    while method._shape is not None and scores >= _NORMAL_FROM * method._shape[1]:
        yield _normal_limit(method, method._shape, scores, rng)
    while method.scores is not None and not spare and 2 <= scores <= _BLOCK // 4:
        block = method.scores(rng, _BLOCK // scores * scores).reshape(-1, scores)
        yield np.column_stack([block.mean(axis=1), block.std(axis=1, ddof=1) / math.sqrt(scores)])
    while method._terms is not None and 2 <= n <= _BLOCK // 4:
        terms = method._terms(rng, _BLOCK // n * n).reshape(2, -1, n).transpose(1, 2, 0)
        means = terms.mean(axis=1)
        yield np.column_stack(ratio_of_means(means, terms - means[:, None], n)[:2])
    while True:
        yield np.array([tuple(method(rng, n))], dtype=np.float64)


def _normal_limit(
    method: Method, shape: Sequence[float], scores: int, rng: np.random.Generator
) -> Array:
    """The means and errors of long runs, from the exact moments of a score and at no cost."""
    skewness, kurtosis = shape
    covariance = np.array([[1, skewness], [skewness, kurtosis - 1]]) / scores
    shift, stretch = np.linalg.cholesky(covariance) @ rng.standard_normal((2, _BLOCK))
    means = method.mean + math.sqrt(method.variance) * shift
    return np.column_stack([means, np.sqrt(method.variance * np.exp(stretch) / scores)])


def _own_runs(method: Runnable, n: int, seed: int) -> Iterator[Array]:
    subject = Subject(method, n=n, seed=seed)
    for index in itertools.count():
        yield _run(subject, index)


def _run(subject: Subject, index: int) -> Array:
    """One row, of the mean and the error. The error is NaN if the method gives none."""
    runs = subject.runs(index, index + 1)
    if runs.values.shape[1] != 1:
        raise EstimatorError(
            f"{subject.name} returned {runs.values.shape[1]} values, and a row holds one. "
            "Name a function that returns only the value of this row."
        )
    mean = runs.values[0, 0]
    error = math.nan if runs.errors is None else runs.errors[0, 0]
    if not math.isfinite(mean) or (runs.errors is not None and not 0 <= error < math.inf):
        raise EstimatorError(
            f"{subject.label(index)} gave {mean}{'' if runs.errors is None else f' ± {error}'}. An "
            "estimate must be finite, and an error finite and not negative. "
            f"{subject.how_to_repeat(index)}"
        )
    return np.array([[mean, error]])


# The runs behind a verdict have seeds of their own, so that no choice of seed changes a verdict.
JUDGING_SEED = 1
_LARGE_N = 100_000  # for the rerun of a row that has no n


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place in the file before the message of any error."""
    try:
        yield
    except VrcheckError as error:
        kind = EstimatorError if isinstance(error, EstimatorError) else InputError
        raise kind(f"{where}: {error}") from error


class RowRerun:
    """Making one checks the row's names, and imports the user's functions that it names."""

    def __init__(self, row: PrintedRow, load: Load):
        self.row = row
        self.simulated = 0
        self._case = cases.get(row.case) if row.case else None
        self._method = self._find("method", row.method, load)
        compares = any(column in RATIOS for column in row.columns)
        self._baseline = self._find("baseline", row.baseline, load) if compares else None
        self._find("suspect", row.suspect, load)
        self._quantity = self._figure() if "value" in row.columns else math.nan
        self._cost = self._evaluations_for_each()
        #: The true value of the problem; NaN if it is not known.
        self.truth = _first(row.exact_mean, self._case.mean if self._case else math.nan)
        self._samples = [
            Reruns(method, n, seed=JUDGING_SEED + offset)
            for offset, (method, n) in enumerate(self._calls(row.n or 1))
        ]

    def exact(self, column: str) -> float:
        """What the column estimates; NaN if that is not known."""
        if column not in FORMULAS or (column == "relative_error" and self.row.n):
            return {"true_value": self.truth, "value": self._quantity}.get(column, math.nan)
        n = self.row.n or 1
        mean = self._method.mean if isinstance(self._method, Method) else self.truth
        error = _first(self.row.exact_sd / math.sqrt(n), _error(self._method, n * self._cost))
        baseline = _error(self._baseline, n * self._cost)
        run = Run(_first(self.row.exact_mean, mean), error, baseline, self.truth, n, self._cost)
        return float(evaluate(column, run))

    def rerun(self, *, seed: int, index: int) -> dict[str, float]:
        """The row as one new run would print it."""
        n = self.row.n if self.row.n and not self.row.at_least else max(self.row.n or 0, _LARGE_N)
        columns = [column for column in self.row.columns if column in FORMULAS]
        if not columns or self._method is None:
            return {}
        (mean, error), *others = (
            _run(Subject(method, n=size, seed=seed), 2 * index + offset)[0].tolist()
            for offset, (method, size) in enumerate(self._calls(n))
        )
        run = Run(mean, error, others[0][1] if others else math.nan, self.truth, n, self._cost)
        return {column: float(evaluate(column, run)) for column in columns}

    def simulate(self, count: int) -> Run:
        """The first ``count`` of a fixed sequence of runs at the row's n."""
        self.simulated = max(self.simulated, count)
        (means, errors), *others = (sample.first(count) for sample in self._samples)
        baseline = others[0][1] if others else math.nan
        return Run(means, errors, baseline, self.truth, self.row.n or 1, self._cost)

    def _calls(self, n: int) -> list[tuple[Runnable, int]]:
        """The method and its baseline, each with its n. Reference methods count evaluations."""
        if self._method is None:
            return []
        calls = [(self._method, n * self._cost if isinstance(self._method, Method) else n)]
        return calls if self._baseline is None else [*calls, (self._baseline, n * self._cost)]

    def _find(self, key: str, name: str, load: Load) -> Runnable | None:
        if not name:
            return None
        if ":" in name:
            with located(f"{key} = {name!r}"):
                return load(name)
        if self._case is None:
            raise UsageError(
                f"{key} = {name!r} has no case; expected case = one of those that `vrcheck cases` "
                f'lists, or {key} = "file.py:function".'
            )
        return self._case.methods[arguments.choice(key, name, self._case.methods)]

    def _figure(self) -> float:
        if not math.isnan(self.row.exact_value):
            return self.row.exact_value
        figures = dict(self._case.figures) if self._case else {}
        if isinstance(self._method, Method) and self._method.bias is not None:
            figures["bias_times_n"] = self._method.bias
        if not figures:
            raise UsageError(f"quantity = {self.row.quantity!r}, but the case has no such figures.")
        return figures[arguments.choice("quantity", self.row.quantity, figures)]

    def _evaluations_for_each(self) -> int:
        if not isinstance(self._method, Method):
            return self.row.cost
        if self._method.cost > 1 and not self.row.n_counts:
            raise UsageError(
                f'n_counts is missing; expected "scores" or "evaluations", because one score of '
                f"{self._method.name} takes {self._method.cost} evaluations."
            )
        return 1 if self.row.n_counts == "evaluations" else self._method.cost


def _error(method: Runnable | None, evaluations: int) -> float:
    if not isinstance(method, Method):
        return math.nan
    return math.sqrt(method.variance * method.cost / evaluations)


def _first(preferred: float, otherwise: float) -> float:
    return otherwise if math.isnan(preferred) else preferred
