"""One run of simulation-based calibration: simulate, fit, and rank each true value."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._libraries import entry_names
from vrcheck.base._types import Array
from vrcheck.estimators._user_calls import called
from vrcheck.evidence._ranks import effective_draws, rank, thinned
from vrcheck.report._phrasing import listed

Simulate = Callable[[np.random.Generator], tuple[Any, Any]]
Fit = Callable[[np.random.Generator, Any], Any]
Quantities = Callable[[Any, Any], Any]
Named = dict[str, Array]
_UNNAMED = "theta"  # parameters that come in no dict


class Table(NamedTuple):
    """Each has a row for each fit and a column for each scalar. ``kept`` counts thinned draws."""

    rank: Array
    kept: Array
    effective: Array
    truth: Array
    median: Array


class Fits:
    """The first simulation fixes the names and the shapes. ``labels`` has the parameters first."""

    def __init__(
        self, simulate: Simulate, fit: Fit, quantities: Quantities | None, rng: np.random.Generator
    ) -> None:
        self._simulate = arguments.function("simulate", simulate)
        self._fit = arguments.function("fit", fit)
        self._quantities = quantities
        parameters, data = self._simulated(rng)
        self._shapes = _shapes(_named(parameters, _UNNAMED, "simulate"))
        if not (labels := _labels(self._shapes)):
            raise EstimatorError(f"simulate returned no parameters: {arguments.show(parameters)}.")
        self.parameters = len(labels)
        self._derived: dict[str, tuple[int, ...]] = {}
        if quantities is not None:
            arguments.function("quantities", quantities)
            self._derived = _shapes(self._computed(parameters, data))
        self.labels = labels + _labels(self._derived)
        #: What the latest fit in this process returned beside the parameters.
        self.unjudged: list[str] = []

    def run(self, rng: np.random.Generator, n: int) -> Array:
        """A row of the ``Table``, flattened, and then the count of ``unjudged`` variables."""
        parameters, data = self._simulated(rng)
        named = _named(parameters, _UNNAMED, "simulate")
        truth = _flat(named, self._shapes, "simulate", finite=True)
        if self._quantities is not None:
            truth = np.append(truth, self._derive(parameters, data))
        draws = self._draws(called("fit(rng, data)", self._fit, rng, data), parameters)
        lead = next(x.shape[:2] for x in draws.values())
        columns = np.concatenate([x.reshape(*lead, -1) for x in draws.values()], axis=2)
        _refuse_unusable(columns, self.labels, "The draws of fit", finite=True)
        if self._quantities is not None:
            each = (_like(parameters, draws, index) for index in np.ndindex(lead))
            derived = np.array([self._derive(one, data) for one in each])
            columns = np.concatenate([columns, derived.reshape(*lead, -1)], axis=2)
        rows = []
        for j, chains in enumerate(np.moveaxis(columns, 2, 0)):
            kept = thinned(chains, effective := effective_draws(chains))
            located = (truth[j], np.median(chains)) if j < self.parameters else (0.0, 0.0)
            rows.append([rank(truth[j], kept, rng), len(kept), effective, *located])
        return np.append(np.transpose(rows), len(self.unjudged))

    def table(self, runs: Array) -> Table:
        return Table(*np.split(runs[:, :-1], len(Table._fields), axis=1))

    def _simulated(self, rng: np.random.Generator) -> tuple[Any, Any]:
        result = called("simulate(rng)", self._simulate, rng)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise EstimatorError(
                f"simulate(rng) returned {arguments.show(result)}, and must return "
                "(parameters, data)."
            )
        return result[0], result[1]

    def _computed(self, parameters: Any, data: Any) -> Named:
        assert self._quantities is not None
        result = called("quantities(parameters, data)", self._quantities, parameters, data)
        return _named(result, "quantity", "quantities")

    def _derive(self, parameters: Any, data: Any) -> Array:
        """A log likelihood may be −inf, which has a rank like any other value."""
        return _flat(self._computed(parameters, data), self._derived, "quantities", finite=False)

    def _draws(self, result: Any, parameters: Any) -> Named:
        """Of each parameter, with the shape (chain, draw, ...)."""
        result = getattr(result, "posterior", result)
        if chained := hasattr(result, "data_vars"):
            variables = result.data_vars.items()
            result = {name: x.transpose("chain", "draw", ...).values for name, x in variables}
            if not isinstance(parameters, Mapping) and len(result) == 1:
                (result,) = result.values()
        found = _named(result, _UNNAMED, "fit")
        if missing := [name for name in self._shapes if name not in found]:
            has = f"It has {listed(list(found))}." if found else "It is empty."
            raise EstimatorError(
                f"fit returned no draws of {listed(missing)}. "
                + (has if isinstance(result, Mapping) else "It must return a dict of draws.")
            )
        self.unjudged = [name for name in found if name not in self._shapes]
        draws = {name: found[name] if chained else found[name][None] for name in self._shapes}
        first = next(iter(draws))
        for name, x in draws.items():
            if x.ndim < 2 or x.shape[2:] != self._shapes[name] or not x.shape[1]:
                due = ", ".join(["chains"] * chained + ["draws", *map(str, self._shapes[name])])
                raise EstimatorError(
                    f"fit returned shape {found[name].shape} for {name}, which has shape "
                    f"{self._shapes[name]}. It must return shape ({due}), with at least one draw."
                )
            if x.shape[:2] != draws[first].shape[:2]:
                raise EstimatorError(
                    f"fit returned {x.shape[1]} draws of {name}, and {draws[first].shape[1]} of "
                    f"{first}. It must return as many of each."
                )
        return draws


def _named(value: Any, default: str, source: str) -> Named:
    found = {}
    for name, part in value.items() if isinstance(value, Mapping) else [(default, value)]:
        if (x := real_numbers(part.detach() if hasattr(part, "detach") else part)) is None:
            raise EstimatorError(
                f"{source} returned {arguments.show(part)} for {name}, not real numbers."
            )
        found[str(name)] = x.copy()
    return found


def _shapes(named: Named) -> dict[str, tuple[int, ...]]:
    return {name: x.shape for name, x in named.items()}


def _labels(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    return [label for name, shape in shapes.items() for label in entry_names(name, shape)]


def _flat(named: Named, shapes: Mapping[str, tuple[int, ...]], source: str, finite: bool) -> Array:
    if _shapes(named) != shapes:
        raise EstimatorError(
            f"{source} returned the shapes {_shapes(named)}, and at first {shapes}. They must stay."
        )
    values = np.concatenate([np.empty(0), *(named[name].ravel() for name in shapes)])
    if not np.isfinite(values).all():
        _refuse_unusable(values, _labels(shapes), f"The results of {source}", finite)
    return values


def _refuse_unusable(values: Array, labels: list[str], what: str, finite: bool) -> None:
    if (bad := ~np.isfinite(values) if finite else np.isnan(values)).any():
        where = tuple(np.argwhere(bad)[0])
        raise EstimatorError(f"{what} hold {values[where]} for {labels[where[-1]]}.")


def _like(parameters: Any, draws: Named, index: tuple[int, ...]) -> Any:
    """One draw in the form of the true parameters. Integers stay integers, so they can index."""

    def one(name: str, true: Any) -> Any:
        x = draws[name][index]
        integers = isinstance(true, int) or "int" in str(getattr(true, "dtype", ""))
        return x.astype(np.int64) if integers and np.all(x == np.rint(x)) else x.copy()

    if isinstance(parameters, Mapping):
        return {name: one(str(name), true) for name, true in parameters.items()}
    return one(_UNNAMED, parameters)
