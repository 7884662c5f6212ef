"""Options that several commands share, alone or as groups, so that each is declared once."""

import contextlib
import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from vrcheck.base._errors import InputError, UsageError


@dataclass(frozen=True)
class Group:
    """A command that takes one as a parameter gets each of its fields as an option."""

    def keywords(self) -> dict[str, Any]:
        """Those that were given, for a function whose keywords have the same names."""
        return {name: value for name, value in vars(self).items() if value is not None}


def keywords(*groups: Group, **others: Any) -> dict[str, Any]:
    """Those of the groups, and the ``others``."""
    return {name: value for group in groups for name, value in group.keywords().items()} | others


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer wants it, with a parameter for each option."""
    groups, parameters = {}, list[inspect.Parameter]()
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(kind := parameter.annotation, type) and issubclass(kind, Group):
            groups[name] = kind
            parameters += inspect.signature(kind).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**options: Any) -> None:
        for name, kind in groups.items():
            options[name] = kind(**{f.name: options.pop(f.name) for f in dataclasses.fields(kind)})
        command(**options)

    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


Seed = Annotated[int | None, Option("--seed", help="The seed of all runs. Default: 0.")]
Size = Annotated[
    str | None,
    Option("-n", "--n", metavar="N", help="One run's sample size, if the code takes it."),
]
Truth = Annotated[
    str | None,
    Option(
        "--truth",
        metavar="T",
        help="The exact answer: a number, numbers with commas, a .npy file, or .npz for a dict.",
    ),
]
Steer = Annotated[
    bool, Option("--steer", help="Also steer a function's draws into the scores that runs miss.")
]
Conservative = Annotated[
    bool, Option("--conservative", help="Accept error bars that are too large.")
]
Bounds = Annotated[
    tuple[float, float] | None, Option(metavar="LOW HIGH", help="Limits that no estimate can pass.")
]
MaxCalls = Annotated[int | None, Option(help="The budget of calls. Default: 50000.")]
MaxSeed = Annotated[
    int | None, Option(metavar="N", help="The largest seed that the code takes. Default: 2^31-1.")
]
Replay = Annotated[
    str | None,
    Option(metavar="RUN", help="Only make the run that a message names, and print its result."),
]


@dataclass(frozen=True)
class Rates(Group):
    false_fail: Annotated[
        float | None, Option(help="The chance of a wrong fail. Default: 1e-6.")
    ] = None
    false_pass: Annotated[
        float | None, Option(help="The chance of a wrong pass. Default: 1e-3.")
    ] = None


@dataclass(frozen=True)
class Units(Group):
    """The tolerance, in the estimate's own units."""

    atol: Annotated[
        float | None, Option(help="The bias that cannot pass, in the estimate's units.")
    ] = None
    rtol: Annotated[
        float | None, Option(help="The same, as a share of the truth. The two add up.")
    ] = None


@dataclass(frozen=True)
class Tolerances(Units):
    """All that says how far a mean may be from the truth."""

    tolerance: Annotated[
        float | None, Option(help="The bias, in SDs, that cannot pass. Default: 0.1.")
    ] = None
    truth_error: Annotated[
        float | None, Option(help="How far the truth itself may be off, in its own units.")
    ] = None
    allow: Annotated[float | None, Option(help="A known bias to accept, in the truth's units.")] = (
        None
    )
    side: Annotated[
        str | None,
        Option(metavar="low|high", help="The one side of the truth on which --allow holds."),
    ] = None
    dof: Annotated[float | None, Option(help="Degrees of freedom of the error bar.")] = None


def number(option: str, text: str | None) -> Any:
    if text is None:
        return None
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise UsageError(f"{option} {text!r} must be a number.")


def parse_cost(text: str | None) -> Any:
    """The numbers of ``--cost``, or "time"."""
    if text is None or text == "time":
        return text
    return tuple(number("--cost", part) for part in text.split(","))


def parse_truth(text: str | None) -> Any:
    """The number, or the numbers, of ``--truth``."""
    if text is None:
        return None
    if text.lower().endswith((".npy", ".npz")):
        return _array("--truth", text)
    try:
        numbers = [float(word) for word in text.strip("[] ").split(",")]
    except ValueError:
        raise UsageError(
            f"--truth {text!r} must be a number, or numbers with commas between them."
        ) from None
    return numbers if len(numbers) > 1 or "[" in text else numbers[0]


def parse_where(text: str | None) -> Any:
    """The mask of ``--where``."""
    if text is None:
        return None
    if text.lower().endswith((".npy", ".npz")):
        return _array("--where", text)
    words = [word.strip() for word in text.strip("[] ").split(",")]
    if not set(words) <= {"0", "1"}:
        raise UsageError(
            f"--where {text!r} must be 0 or 1 for each component, as in 0,0,1,1, or a .npy file."
        )
    return [word == "1" for word in words]


def _array(option: str, path: str) -> Any:
    """The arrays of a .npz file are a dict, whose keys are paths."""
    import tokenize
    import zipfile
    import zlib

    import numpy as np

    damage = ValueError, EOFError, zipfile.BadZipFile, zlib.error, tokenize.TokenError
    try:
        with open(path, "rb") as file:
            found = np.load(file, allow_pickle=False)
            return found if isinstance(found, np.ndarray) else dict(found)
    except (OSError, *damage) as error:
        reason = getattr(error, "strerror", None) or "it is not an array of numbers from numpy.save"
        raise InputError(f"Cannot read {option} {path}: {reason}.") from None
