"""Making one run again, alone."""

from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Estimator
from vrcheck.subjects._seeds import checked_max_seed
from vrcheck.subjects._subject import Subject


def replay(
    estimator: Estimator,
    *,
    n: int,
    run: int,
    seed: int = 0,
    stream: int = 0,
    max_seed: int | None = None,
) -> Any:
    """Call the estimator just as a check did in that run, and return whatever it returns.

    Its exceptions are not caught, so a debugger stops where they are raised. A message about a
    run gives the arguments; ``stream`` tells a reference's or a baseline's runs from the rest.
    ``seed`` and ``max_seed`` are those of the check.
    """
    run = arguments.integer("run", run, minimum=0)
    subject = Subject(
        arguments.function("estimator", estimator),
        n=arguments.integer("n", n),
        seed=arguments.integer("seed", seed, minimum=0),
        stream=arguments.integer("stream", stream, minimum=0),
    )
    subject.max_seed = checked_max_seed(max_seed)
    positional, named = next(subject.calls(run, run + 1))
    try:
        return estimator(*positional, **named)
    finally:
        subject.close()
