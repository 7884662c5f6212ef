"""Options that several commands share, so that each has one name and one description."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from vrcheck.base._errors import InputError, UsageError
from vrcheck.cli._code_under_test import number

Seed = Annotated[int | None, Option("--seed", help="The seed of all runs. Default: 0.")]
Truth = Annotated[
    str | None,
    Option(
        "--truth",
        metavar="T",
        help="The exact answer: a number, numbers with commas, a .npy file, or .npz for a dict.",
    ),
]
Where = Annotated[
    str | None,
    Option(
        "--where",
        metavar="MASK",
        help="The components that matter: 0 or 1 for each, with commas, or a .npy or .npz file.",
    ),
]
TruthError = Annotated[
    float | None,
    Option("--truth-error", help="How far the truth itself may be off, in its own units."),
]
Allow = Annotated[
    float | None, Option("--allow", help="A known bias to accept, in the truth's units.")
]
Side = Annotated[
    str | None,
    Option("--side", metavar="low|high", help="The one side of the truth on which --allow holds."),
]
Dof = Annotated[float | None, Option("--dof", help="Degrees of freedom of the error bar.")]
Conservative = Annotated[
    bool, Option("--conservative", help="Accept error bars that are too large.")
]
Bounds = Annotated[
    tuple[float, float] | None,
    Option("--bounds", metavar="LOW HIGH", help="Limits that no estimate can pass."),
]
Tolerance = Annotated[
    float | None, Option("--tolerance", help="The bias, in SDs, that cannot pass. Default: 0.1.")
]
Atol = Annotated[
    float | None, Option("--atol", help="The bias that cannot pass, in the estimate's units.")
]
Rtol = Annotated[
    float | None, Option("--rtol", help="The same, as a share of the truth. The two add up.")
]
FalseFail = Annotated[
    float | None, Option("--false-fail", help="The chance of a wrong fail. Default: 1e-6.")
]
FalsePass = Annotated[
    float | None, Option("--false-pass", help="The chance of a wrong pass. Default: 1e-3.")
]
SaveRuns = Annotated[
    Path | None, Option(metavar="FILE", help="Write each run to this file as it finishes.")
]
Resume = Annotated[bool, Option("--resume", help="Go on from the --save-runs file.")]
Replay = Annotated[
    str | None,
    Option(metavar="RUN", help="Only make the run that a message names, and print its result."),
]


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
