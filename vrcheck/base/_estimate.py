"""The result of one run of an estimator."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate. It unpacks as ``value, stderr``.

    Attributes:
        value: The estimate, a number, an array or a dict of results.
        stderr: Its standard error, of the same shape, or None.
        evaluations: How many times the integrand was evaluated, if that is known.
        dof: The degrees of freedom of ``stderr``, if they are known.
        cost: What the run cost, in any unit, such as a program's seconds of transport. Gains and
            sweeps prefer it to ``evaluations``.
        details: What the method worked out on the way, by name, such as ``"coefficients"``.
    """

    value: Any
    stderr: Any = None
    _: KW_ONLY
    evaluations: int | None = None
    dof: float | None = None
    cost: float | None = field(default=None, compare=False, repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.stderr))

    @property
    def fsd(self) -> Any:
        """The fractional standard deviation, stderr / |value|; None without an error bar."""
        if self.stderr is None:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(self.stderr, np.abs(self.value))
