"""Which of rng, seed and n an estimator takes, and how to hand them over."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter
from typing import Any

from vrcheck.base._arguments import name_of, signature_of
from vrcheck.base._errors import UsageError

_NAMED = ("rng", "seed", "n")
_BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
# A parameter with a default keeps it, unless its name says that it is one of ours.
_ALIASES = {
    "rng": re.compile(r"gen|generator|prng|random_state"),
    "n": re.compile(r"N|(sample_)?size|(n|num)?_?(samples?|paths|draws|trials|points)"),
}


@dataclass(frozen=True)
class Binding:
    """What goes into each positional slot, and under each keyword: ``rng``, ``seed`` or ``n``."""

    positional: tuple[str, ...]
    keywords: tuple[tuple[str, str], ...]

    def takes(self, what: str) -> bool:
        return what in self.positional or any(given == what for _, given in self.keywords)


def bind(estimator: Callable[..., Any]) -> Binding:
    """Parameters named rng, seed or n get those; other names get (rng, n) by position."""
    try:
        parameters = list(signature_of(estimator).parameters.values())
    except (TypeError, ValueError):
        return Binding(("rng", "n"), ())
    names = {parameter.name for parameter in parameters}
    spare = [] if names & {"rng", "seed"} else ["rng"]
    spare += [] if "n" in names else ["n"]
    positional: list[str] = []
    keywords: list[tuple[str, str]] = []
    for parameter in parameters:
        if parameter.kind == Parameter.VAR_POSITIONAL:
            positional += [] if keywords else spare
            spare = spare if keywords else []
        elif parameter.kind == Parameter.VAR_KEYWORD:
            keywords += [] if positional or keywords else [(what, what) for what in spare]
        elif what := _role(parameter, spare, estimator):
            in_order = parameters.index(parameter) == len(positional)
            if parameter.kind in _BY_POSITION and in_order:
                positional.append(what)
            else:
                keywords.append((parameter.name, what))
    return Binding(tuple(positional), tuple(keywords))


def rng_parameter(estimator: Callable[..., Any], binding: Binding) -> str | None:
    """The name of the parameter that gets the generator, if one does."""
    try:
        by_position = zip(signature_of(estimator).parameters, binding.positional, strict=False)
    except (TypeError, ValueError):
        return None
    return next((name for name, what in (*by_position, *binding.keywords) if what == "rng"), None)


def _role(parameter: Parameter, spare: list[str], estimator: Callable[..., Any]) -> str | None:
    if parameter.name in _NAMED:
        return parameter.name
    for what in spare:
        if _ALIASES[what].fullmatch(parameter.name):
            spare.remove(what)
            return what
    if parameter.default is not Parameter.empty:
        return None
    if spare and parameter.kind in _BY_POSITION:
        return spare.pop(0)
    raise UsageError(
        f"{name_of(estimator)} needs an argument {parameter.name!r}, and vrcheck gives only rng, "
        "seed and n. Give it a default, or bind it with functools.partial."
    )
