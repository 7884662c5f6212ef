"""Running what a table names: a method of a reference case, or the user's own function."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vrcheck.base._errors import EstimatorError
from vrcheck.base._types import Array
from vrcheck.cases import Method
from vrcheck.estimators._ratio import ratio_of_means
from vrcheck.subjects._subject import Subject
from vrcheck.subjects.functions._loader import load_function

#: A reference method, or any estimator.
Runnable = Callable[..., Any]

# Many short runs are drawn as one block of scores, which spares the cost of a call for each.
_BLOCK = 16_384
# From this many scores for each unit of kurtosis, a run's mean and variance are taken as normal.
_NORMAL_FROM = 5000


class Functions:
    """The user's functions, each imported once. Their files lie beside the table file."""

    def __init__(self, folder: Path):
        self._folder = folder
        self._loaded: dict[str, Runnable] = {}

    def __getitem__(self, spec: str) -> Runnable:
        if spec not in self._loaded:
            self._loaded[spec] = load_function(spec, folder=self._folder)
        return self._loaded[spec]


def one_run(method: Runnable, n: int, *, seed: int, index: int) -> tuple[float, float]:
    """The mean and the error of run ``index``. The error is NaN if the method gives none."""
    mean, error = _run(Subject(method, n=n, seed=seed), index)[0]
    return float(mean), float(error)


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
