"""Options that several commands share, so that each has one name and one description."""

from typing import Annotated

from typer import Option

from vrcheck.base._errors import UsageError

Seed = Annotated[int | None, Option("--seed", help="The seed of all runs. Default: 0.")]
Truth = Annotated[
    str | None,
    Option("--truth", metavar="T", help="The exact answer; for an array, numbers with commas."),
]
TruthError = Annotated[
    float | None,
    Option("--truth-error", help="How far the truth itself may be off, in its own units."),
]
Allow = Annotated[
    float | None, Option("--allow", help="A known bias to accept, in the truth's units.")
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
FalseFail = Annotated[
    float | None, Option("--false-fail", help="The chance of a wrong fail. Default: 1e-6.")
]
FalsePass = Annotated[
    float | None, Option("--false-pass", help="The chance of a wrong pass. Default: 1e-3.")
]


def parse_truth(text: str | None) -> float | list[float] | None:
    """The number, or the numbers, of ``--truth``."""
    if text is None:
        return None
    try:
        numbers = [float(word) for word in text.strip("[] ").split(",")]
    except ValueError:
        raise UsageError(
            f"--truth {text!r} must be a number, or numbers with commas between them."
        ) from None
    return numbers if len(numbers) > 1 or "[" in text else numbers[0]
