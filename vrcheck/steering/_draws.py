"""Which draws make a score extreme, in the terms of the code that asked for them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from vrcheck.diagnosis.experiments._tape import Draw, record
from vrcheck.report._phrasing import figure
from vrcheck.steering._generator import Source, Steered
from vrcheck.steering._laws import FARTHEST
from vrcheck.steering._splitting import Particle, Target

_NORMAL = "normal", "standard_normal"
_ORDINALS = "first", "second", "third", "fourth", "fifth"


class _Group(NamedTuple):
    """``surprise`` is minus the log of its chance, allowing for how many such groups there are."""

    surprise: float
    places: NDArray[np.intp]
    words: str


def harmful_draws(target: Target, example: Particle | None, fresh: "np.random.Generator") -> str:
    """Such as "the first call of rng.normal, 5.1 SDs below its mean".

    It is empty unless putting those draws at their medians takes most of the harm away.
    """
    if example is None:
        return ""
    point, caller = example.point, target.caller
    source = Source(point.z, 1.0, fresh, caller.most_numbers)
    _, tape = record(Steered(source, point.seed), caller.on)
    if not tape.whole or len(tape.draws) != source.calls or source.used != len(point.z):
        return ""
    counts = [math.prod(shape) for _, shape in source.takes]
    calls = np.repeat([call - 1 for call, _ in source.takes], counts)
    group = max(_groups(tape.draws, calls, point.z), key=lambda each: each.surprise)
    z = point.z.copy()
    z[group.places] = 0.0
    values = caller(point._replace(z=z), 1.0, fresh).values
    calmed = values is not None and abs(values[target.column] - target.centre) < example.size / 2
    return group.words if calmed else ""


def _groups(draws: list[Draw], calls: NDArray[np.intp], z: NDArray[np.float64]) -> Iterator[_Group]:
    """The most extreme draw, the call that leans furthest to one side, and each method."""
    methods = np.array([draw.method for draw in draws])

    def call_named(call: int) -> str:
        rank = int(np.sum(methods[:call] == methods[call]))
        which = f"the {_ORDINALS[rank]} call" if rank < len(_ORDINALS) else f"call {rank + 1}"
        return f"{which} of rng.{methods[call]}"

    def group(places: NDArray[np.intp], among: int, words: str) -> _Group:
        lean = abs(z[places].sum()) / math.sqrt(len(places))
        return _Group(-float(special.log_ndtr(-lean)) - math.log(among), places, words)

    place = int(np.argmax(np.abs(z)))
    call = int(calls[place])
    some = "one draw of " if np.sum(calls == call) > 1 else ""
    words = f"{some}{call_named(call)}, {_how_far(methods[call], z[place])}"
    yield group(np.array([place]), len(z), words)
    call = int(np.argmax(np.abs(np.bincount(calls, z)) / np.sqrt(np.bincount(calls).clip(1))))
    together = {call_named(call): (np.flatnonzero(calls == call), len(draws))}
    for method in dict.fromkeys(methods):
        together[f"rng.{method}"] = np.flatnonzero(methods[calls] == method), len(set(methods))
    for name, (places, among) in together.items():
        if len(places) > 1:
            side = "high" if z[places].sum() > 0 else "low"
            yield group(places, among, f"the {len(places):,} draws of {name}, {side} together")


def _how_far(method: str, z: float) -> str:
    z = min(max(z, -FARTHEST), FARTHEST)
    if method in _NORMAL:
        return f"{abs(z):.1f} SDs {'above' if z > 0 else 'below'} its mean"
    chance = figure(float(special.ndtr(-abs(z))), 1)
    return f"in the {'top' if z > 0 else 'bottom'} {chance} of its distribution"
