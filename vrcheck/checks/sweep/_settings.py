"""The settings of a sweep, and the estimator at each. Mistakes are refused before any run."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import signature_of
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.report._sweep import Label, name_of_setting
from vrcheck.subjects._seeds import MAX_SETTINGS
from vrcheck.subjects.functions._signature import bind
from vrcheck.subjects.programs._program import Program

_OURS = ("rng", "seed", "n")


@dataclass(frozen=True)
class Setting:
    """The ``values`` of the parameters, the ``labels`` that a file holds, and the code at them."""

    values: dict[str, Any]
    labels: dict[str, Label]
    estimator: Estimator

    @property
    def name(self) -> str:
        return name_of_setting(self.labels)


def settings_of(estimator: Estimator, over: Mapping[str, Iterable[Any]]) -> list[Setting]:
    """Every combination, with the last parameter changing fastest."""
    if not isinstance(over, Mapping) or not over:
        raise UsageError(
            f"over={arguments.show(over)} must name a parameter and its values, as in "
            "over=dict(shift=[0, 2, 4])."
        )
    axes = {name: _axis(name, values) for name, values in over.items()}
    count = math.prod(map(len, axes.values()))
    if count < 2:
        raise UsageError(f"over={arguments.show(over)} is one setting. A sweep needs at least two.")
    if count > MAX_SETTINGS:
        raise UsageError(f"over= makes more than {MAX_SETTINGS:,} settings. List fewer values.")
    settings = []
    for pairs in itertools.product(*axes.values()):
        values, labels = (dict(zip(axes, part, strict=True)) for part in zip(*pairs, strict=True))
        at = _program_at if isinstance(estimator, Program) else _function_at
        settings.append(Setting(values, labels, at(estimator, values)))
    return settings


def labels_by_name(settings: Sequence[Setting]) -> dict[str, list[Label]]:
    """Each parameter's labels, in order."""
    names = settings[0].labels
    return {name: list(dict.fromkeys(each.labels[name] for each in settings)) for name in names}


def lines_of(settings: Sequence[Setting]) -> list[list[int]]:
    """The indices of each set of settings that differ in one number alone. Names have no order."""
    ordered = [k for k, labels in labels_by_name(settings).items() if all(map(_is_number, labels))]
    lines: dict[object, list[int]] = {}
    for index, setting in enumerate(settings):
        for name in ordered:
            others = tuple(item for item in setting.labels.items() if item[0] != name)
            lines.setdefault((name, others), []).append(index)
    return [line for line in lines.values() if len(line) > 1]


def _axis(name: str, given: Any) -> list[tuple[Any, Label]]:
    if not isinstance(name, str) or not name.isidentifier():
        raise UsageError(f"{arguments.show(name)} in over= must be the name of a parameter.")
    shown = f"{name}={arguments.show(given)} in over="
    if name in _OURS:
        raise UsageError(f"{shown} cannot be swept: vrcheck sets rng, seed and n itself.")
    in_order = np.iterable(given) and not isinstance(given, str | bytes | Set | Mapping)
    if not in_order:
        raise UsageError(f"{shown} must be a list of values, from the least biased to the most.")
    values = list(itertools.islice(given, MAX_SETTINGS + 1))
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not values:
        raise UsageError(f"{shown} is empty. List the values to try.")
    labels: dict[Label, None] = {}
    for index, value in enumerate(values):
        label = _label(value)
        if isinstance(value, float) and math.isnan(value):
            raise UsageError(f"{shown} holds a NaN.")
        if label in labels and _is_plain(value):
            raise UsageError(f"{shown} lists {arguments.show(value)} twice.")
        labels[f"{label} #{index}" if label in labels else label] = None
    return list(zip(values, labels, strict=True))


def _is_number(label: Label) -> bool:
    """A program's numbers may be text, as they were typed."""
    try:
        float(str(label))
    except ValueError:
        return False
    return True


def _is_plain(value: object) -> bool:
    return value is None or type(value) in (bool, int, float, str)


def _label(value: Any) -> Label:
    """The same in every process, so that a resume knows its settings again."""
    if _is_plain(value):
        return value  # type: ignore[no-any-return]
    if isinstance(name := getattr(value, "__name__", None), str):
        return name
    if " at 0x" in repr(value):
        return type(value).__name__
    return " ".join(str(value).split())


def _function_at(estimator: Estimator, values: Mapping[str, Any]) -> Estimator:
    who = arguments.name_of(estimator)
    try:
        parameters = list(signature_of(estimator).parameters.values())
    except (TypeError, ValueError):  # compiled code, which will say itself what it does not take
        return functools.partial(estimator, **values)
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
    for name in values:
        if name not in named and not takes_any:
            others = [other for other in named if other not in _OURS]
            takes = f" It takes: {', '.join(others)}." if others else ""
            hint = arguments.suggestion(name, others) or takes
            raise UsageError(f"{who} takes no keyword {name!r} to vary.{hint}")
    bound = functools.partial(estimator, **values)
    try:
        binding = bind(bound)
    except UsageError as error:
        raise UsageError(f"{error} Or sweep it too, with one value or more.") from None
    for name, what in binding.keywords:
        if name in values:
            raise UsageError(f"{name!r} cannot be swept: it is where {who} is given {what}.")
    return bound


def _program_at(program: Any, values: Mapping[str, Any]) -> Estimator:
    """A copy of the program, with all its options, whose placeholders are filled."""
    found = program._placeholders() - set(_OURS)
    for name in values:
        if name not in found:
            hint = arguments.suggestion(name, found) or " Put it where the value goes."
            inputs = " in its command or its inputs" if program._inputs.paths else ""
            raise UsageError(f"`{program}` has no {{{name}}}{inputs} to vary.{hint}")
    at: Program = program._at(values)
    return at
