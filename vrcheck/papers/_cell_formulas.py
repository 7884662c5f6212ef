"""What each kind of cell means, as a formula of one run.

The same formula gives the exact value, the rerun and the sampling distribution.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Run(NamedTuple):
    """Numbers for one run, or arrays for many. Whatever is unknown is NaN."""

    mean: Any
    error: Any
    baseline_error: Any  # at the same number of evaluations
    truth: Any
    n: int
    cost: int  # evaluations for each of the n


FORMULAS: dict[str, Callable[[Run], Any]] = {
    "mean": lambda run: run.mean,
    "error": lambda run: run.error,
    "sd": lambda run: run.error * np.sqrt(run.n),
    "variance": lambda run: np.square(run.error) * run.n,
    "fsd": lambda run: np.divide(run.error, np.abs(run.mean)),
    "relative_error": lambda run: np.abs(np.divide(run.mean - run.truth, run.truth)),
    "variance_ratio": lambda run: FORMULAS["gain"](run) * run.cost,
    "gain": lambda run: np.square(FORMULAS["error_ratio"](run)),
    "error_ratio": lambda run: np.divide(run.baseline_error, run.error),
}
SPREADS = ("sd", "variance", "error")
RATIOS = ("variance_ratio", "gain", "error_ratio")
COLUMNS = ("true_value", *FORMULAS, "value", "seconds")


def evaluate(column: str, run: Run) -> Any:
    """The column's value in this run. A zero divisor gives infinity or NaN."""
    with np.errstate(all="ignore"):
        return FORMULAS[column](run)
