"""The real claims and the real sequential loop, on runs that are drawn a batch at a time.

Calling an estimator once a run would take twenty times as long, and change no verdict.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vrcheck.base._types import Array
from vrcheck.engine import Claim, Experiment, Options
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._stream import Stream

Draw = Callable[[np.random.Generator, int], Array]


def _standard(draw: Draw, mean: float, variance: float) -> Draw:
    return lambda rng, m: (draw(rng, m) - mean) / math.sqrt(variance)


def bernoulli(p: float) -> Draw:
    return _standard(lambda rng, m: rng.random(m) < p, p, p * (1 - p))


#: Each has mean 0 and SD 1.
DISTRIBUTIONS: dict[str, Draw] = {
    "normal": lambda rng, m: rng.standard_normal(m),
    "exponential": _standard(lambda rng, m: rng.standard_exponential(m), 1, 1),
    "χ²(1)": _standard(lambda rng, m: rng.standard_normal(m) ** 2, 1, 2),
    "lognormal": _standard(
        lambda rng, m: np.exp(rng.standard_normal(m)), math.exp(0.5), math.e * (math.e - 1)
    ),
    "Poisson(0.1)": _standard(lambda rng, m: rng.poisson(0.1, m), 0.1, 0.1),
    "Bernoulli(0.01)": bernoulli(0.01),
    "normal + spikes": _standard(
        lambda rng, m: rng.standard_normal(m) + 100 * (rng.random(m) < 0.01), 1, 100
    ),
}


class Simulated(Stream):
    """Runs ``draw(rng, m)``, each with the same error bar, if any."""

    def __init__(self, draw: Callable[[int], Array], error: float | None) -> None:
        self._draw, self._error = draw, error
        self.runs, self.broken, self.n = Runs.of([], []), False, None

    def grow(self, count: int, **_: Any) -> None:
        if count > len(self.runs):
            values = self._draw(count - len(self.runs))
            errors = None if self._error is None else np.full_like(values, self._error)
            self.runs += Runs.from_arrays(values, errors)


@dataclass
class Bench:
    """One trial's experiment."""

    experiment: Experiment
    rng: np.random.Generator

    def stream(
        self, draw: Draw, *, mean: float = 0.0, sd: float = 1.0, error: float | None = None
    ) -> Stream:
        stream = Simulated(lambda m: mean + sd * draw(self.rng, m), error)
        stream.grow(1)
        self.experiment.streams.append(stream)
        return stream


def simulate(
    make: Callable[[Bench], Claim], trials: int, seed: Any = None, **options: Any
) -> Counter[str]:
    """Decide the claim that ``make`` builds, so many times."""
    resolved, rng, tally = (
        Options.resolve({"jobs": 1, **options}),
        np.random.default_rng(seed),
        Counter[str](),
    )
    for _ in range(trials):
        bench = Bench(Experiment(resolved), rng)
        (judged,) = bench.experiment.decide(make(bench))
        tally[judged.verdict if judged else "inconclusive"] += 1
    return tally
