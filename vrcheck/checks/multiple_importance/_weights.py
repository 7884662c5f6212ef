"""The two conditions on the weights, tried at the draws of every technique."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._types import Array
from vrcheck.checks.multiple_importance._techniques import Draws
from vrcheck.diagnosis import _technique_weights as faults
from vrcheck.estimators._multiple_importance import heuristic_weights
from vrcheck.report import Basis, Cause, Chart, Finding, Series, Verdict, blame
from vrcheck.report._message import Message

_ROUND_OFF = 1e-5
_DOTS = 400

_weights = partial(Finding, "weights", basis=Basis.NUMERICAL)


@dataclass(frozen=True)
class Weighted:
    """All the draws at which f is not 0. ``parts`` are their shares of ∫|f|."""

    x: Array
    logs: Array
    weights: Array
    parts: Array

    @classmethod
    def of(cls, draws: Sequence[Draws]) -> "Weighted":
        parts = np.concatenate(
            [np.abs(d.alone) * heuristic_weights(d.logs, 1)[:, k] for k, d in enumerate(draws)]
        )
        x, _, _, logs, weights = (np.concatenate(field) for field in zip(*draws, strict=True))
        return cls(x, logs, weights, parts / (parts.sum() or 1))

    def finding(self, names: Sequence[str], drawn: int, unsure: float) -> Finding:
        """``unsure`` is the share of draws that an inferred end of a support may misplace."""
        weights, total = self.weights, self.weights.sum(axis=1)
        if not len(weights):
            return _weights(Verdict.INCONCLUSIVE, "f is 0 at every draw.")
        if (bad := ~np.all((weights >= -_ROUND_OFF) & (weights < np.inf), axis=1)).any():
            words = f"the weights are negative or undefined, such as {_point(weights[bad][0])},"
            return self._failed(words, bad, faults.WEIGHTS_NOT_A_PARTITION)
        if (bad := np.abs(total - 1) > _ROUND_OFF).any():
            low, high = total[bad].min(), total[bad].max()
            steady = high - low <= _ROUND_OFF * high
            words = f"the weights add up to {low:.6g}" + (f" to {high:.6g}" if not steady else "")
            scaled = steady and bad.all() and low > 0
            cause = faults.SELECTION_CHANCE if scaled else faults.WEIGHTS_NOT_A_PARTITION
            return self._failed(f"{words}, not 1,", bad, cause)
        lost = np.where(self.logs == -np.inf, weights, 0)
        k = int(np.argmax(self.parts @ lost))
        bad = lost[:, k] > _ROUND_OFF
        if bad.any() and self.parts[bad].sum() >= unsure:
            share = float(self.parts @ lost[:, k])
            words = f"proposal {k}, {names[k]}, never draws but has a weight"
            more = f"That loses {share:.2%} of ∫|f|."
            return self._failed(words, bad, faults.UNREACHABLE_WEIGHT, more, proposal=k, lost=share)
        message = (
            f"at {drawn:,} draws of each proposal, the weights add up to 1 wherever f is not 0, "
            "and each is 0 where its proposal cannot draw."
        )
        return _weights(Verdict.PASS, message)

    def _failed(
        self, words: str, bad: Any, cause: Cause, more: str = "", **details: Any
    ) -> Finding:
        x, share = self.x[bad], float(self.parts[bad].sum())
        place = f"around x = {_point(x[np.argmax(self.parts[bad])])}"
        if x.ndim == 1:
            place = f"from x = {x.min():.4g} to {x.max():.4g}"
        message = Message(f"{words} in a region {place} that holds {share:.2%} of ∫|f|.", more)
        found = _weights(Verdict.FAIL, message, value=share, unit="share of ∫|f|", details=details)
        return blame(found, cause)

    def follow_densities(self) -> bool:
        """Whether the technique of the greatest density has the greatest weight, and alone."""
        logs, weights = (np.sort(values, axis=1) for values in (self.logs, self.weights))
        clear = logs[:, -1] > logs[:, -2] + 0.01
        best = np.take_along_axis(self.weights, self.logs.argmax(axis=1)[:, None], axis=1)[:, 0]
        return bool(np.all(best[clear] > weights[clear, -2]))

    def chart(self) -> Chart:
        shown = slice(None, None, max(len(self.x) // _DOTS, 1))
        x, weights = (self.x if self.x.ndim == 1 else self.x[:, 0])[shown], self.weights[shown]
        series = [Series("points", f"proposal {k}", x, w) for k, w in enumerate(weights.T)]
        series.append(Series("points", "sum", x, weights.sum(axis=1), role="reference"))
        xlabel = "x" if self.x.ndim == 1 else "x[0]"
        return Chart("weights", "The weights at the draws", xlabel, "weight", series)


def _point(x: Array) -> str:
    return show([float(f"{value:.4g}") for value in np.ravel(x)])
