"""An estimator at one sample size and seed, turned into numbered runs."""

import copy
import math
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._types import Estimator
from vrcheck.subjects._runs import Runs
from vrcheck.subjects._seeds import Role, checked_max_seed, generators, integer_seeds, source_of
from vrcheck.subjects._sources import PACKAGE
from vrcheck.subjects.functions._loader import bind, rng_parameter
from vrcheck.subjects.functions._returned import read, with_whole
from vrcheck.subjects.functions._row import Row, Unreadable, UnreadableResult
from vrcheck.subjects.programs._child import ProgramFailed
from vrcheck.subjects.programs._program import Program


class Failure(NamedTuple):
    """A run that gave no estimate. ``what`` completes "run 3 of f ...".

    The code's own words, in an exception or a program's output, may be about its seed. A failure
    that ``has_command`` quotes a program's command line and seed.
    """

    what: str
    cause: BaseException | None = None
    about_seed: bool = False
    has_command: bool = False


#: A run's result, and the seconds that it took.
Outcome = tuple[Row | Failure, float]


@dataclass(frozen=True)
class Composed:
    """An estimator that a check has built around a user's function ``func``, and is named for."""

    func: Callable[..., Any]
    run: Callable[["np.random.Generator", int], Any]

    def __call__(self, rng: "np.random.Generator", n: int) -> Any:
        return self.run(rng, n)


class Subject:
    """It holds no results, so a worker can be sent a copy and make any of the runs."""

    def __init__(
        self, estimator: Estimator, *, n: int, seed: int, stream: int = Role.ESTIMATOR
    ) -> None:
        self.estimator = estimator
        self.n = n
        self.seed = seed
        self.stream = stream
        self.max_seed = checked_max_seed(None)
        self._only_seed: int | None = None
        self.binding = bind(estimator)
        self.name = arguments.name_of(estimator)
        #: Whether a dict that may be one estimate is read as several results.
        self.whole = False
        #: How the first run that was made here was read, if that is worth saying.
        self.note = ""
        #: The parameters that a sweep has fixed, without which a run cannot be repeated.
        self.keywords: Mapping[str, object] = {}
        #: The numbers that accepted runs held beside their estimate, and whether none was NaN.
        self.left_out: dict[str, bool] = {}

    @property
    def program(self) -> Program | None:
        return self.estimator if isinstance(self.estimator, Program) else None

    @property
    def seeded(self) -> bool:
        return self.takes("rng") or self.takes("seed")

    def takes(self, what: str) -> bool:
        """Whether ``rng``, ``seed`` or ``n`` reaches the code under test."""
        if self.program is None:
            return self.binding.takes(what)
        return what != "rng" and what in self.program._placeholders()

    def seeds(self, start: int, stop: int) -> list[int]:
        if self._only_seed is not None:
            return [self._only_seed] * (stop - start)
        return integer_seeds(self.seed, self.stream, start, stop, self.max_seed)

    def at(self, n: int, stream: int = Role.ESTIMATOR) -> "Subject":
        """The same code, read in the same way, at another size."""
        other = copy.copy(self)
        other.n, other.stream, other.left_out = n, stream, {}
        return other

    def row(self, result: Any) -> Row:
        """What a call returned, read as the runs are."""
        return self._reading(_read(result))

    def with_seed(self, seed: int) -> Row | Failure:
        """One call with that integer seed, which belongs to no run."""
        other = copy.copy(self)
        other._only_seed = seed
        outcome = next(other.outcomes(0, 1))[0]
        return self._reading(outcome) if isinstance(outcome, Row) else outcome

    def calls(self, start: int, stop: int) -> Iterator[tuple[list[Any], dict[str, Any]]]:
        """The arguments of each run."""
        positional, keywords = self.binding.positional, self.binding.keywords
        takes_rng, takes_seed = self.binding.takes("rng"), self.binding.takes("seed")
        seeds = self.seeds(start, stop) if takes_seed else []
        rngs = generators(self.seed, self.stream, start, stop)
        given: dict[str, Any] = {"n": self.n}
        lookup = given.__getitem__
        for run in range(start, stop):
            if takes_rng:
                given["rng"] = next(rngs)
            if takes_seed:
                given["seed"] = seeds[run - start]
            named = {name: given[what] for name, what in keywords} if keywords else {}
            yield [*map(lookup, positional)], named

    def outcomes(self, start: int, stop: int) -> Iterator[Outcome]:
        """Make the runs in order, up to and including the first that gives no estimate."""
        estimator, program = self.estimator, self.program
        for positional, named in self.calls(start, stop):
            began = perf_counter()
            try:
                result = estimator(*positional, **named)
                seconds = perf_counter() - began
                row = _read(result)
            except (Exception, SystemExit) as error:
                yield _failure(error, self._hint(error)), 0.0
                return
            yield row._replace(note=program._note) if program else row, seconds

    def _hint(self, error: BaseException) -> str:
        """For code that was handed a Generator, and seems to want a key or a seed."""
        name = rng_parameter(self.estimator, self.binding)
        if name is None or not isinstance(error, TypeError | AttributeError | ValueError):
            return ""
        if "key" not in name.lower() and "Generator" not in str(error):
            return ""
        made = "jax.random.key" if "key" in name.lower() else "numpy.random.RandomState"
        return (
            f"\nIts argument {name!r} was given a numpy.random.Generator. For an integer, name it "
            "seed, and make your own key or generator from that, as in:\n"
            f"    lambda seed, n: {self._variable()}({made}(seed), n)"
        )

    def _variable(self) -> str:
        return self.name if self.name.isidentifier() else "estimator"

    def accept(self, run: int, outcome: Row | Failure, first: Row | None) -> Row:
        """The run's row, or an error if it has none or is not of the same form as the ``first``."""
        if isinstance(outcome, Failure):
            raise self._error(run, outcome) from outcome.cause
        if outcome.left_out:
            outcome = self._reading(outcome)
        self.note = self.note or outcome.note
        if first is None:
            return outcome
        try:
            return _like_first(outcome, first)
        except UnreadableResult as error:
            raise self._error(run, Failure(str(error))) from None

    def _reading(self, row: Row) -> Row:
        row = row.whole if self.whole and row.whole else row._replace(whole=None)
        for name, sound in row.left_out:
            self.left_out[name] = sound and self.left_out.get(name, True)
        return row

    def runs(self, start: int, stop: int) -> Runs:
        """Those runs, made here and now."""
        rows: list[Row] = []
        try:
            for run, (outcome, _) in enumerate(self.outcomes(start, stop), start):
                rows.append(self.accept(run, outcome, rows[0] if rows else None))
        finally:
            self.close()
        return Runs.of(rows, [math.nan] * len(rows))

    def close(self) -> None:
        """End the process of a program that stays alive between runs."""
        if self.program is not None:
            self.program.close()

    def label(self, run: int) -> str:
        """Which run this is, to start a sentence."""
        seed = f"seed={self.seeds(run, run + 1)[0]}, " if self.takes("seed") else ""
        return f"Run {run} of {self.name} ({seed}n={self.n})"

    def how_to_repeat(self, run: int) -> str:
        if not self.seeded:
            return "It takes no rng or seed, so that run cannot be repeated."
        if self.keywords and self.program is not None:
            return ""  # its message has the command
        if isinstance(self.estimator, Composed):
            return f"Repeat with: {_session.current().repeat(self.seed)}"
        name = self._variable()
        if self.keywords:
            keywords = ", ".join(f"{key}={label!r}" for key, label in self.keywords.items())
            name = f"functools.partial({name}, {keywords})"
        where = {"n": self.n, "seed": self.seed, "run": run, "stream": source_of(self.stream)}
        with _session.seeds_up_to(self.max_seed):
            how = _session.current().replay(name, **where)
        return f"Repeat that run alone with: {how}"

    def _error(self, run: int, failure: Failure) -> EstimatorError:
        what = failure.what
        label = f"Run {run}" if self.program and failure.has_command else self.label(run)
        if self.takes("seed") and self.max_seed is None and failure.about_seed:
            limit = _session.current().keyword("max_seed", "N")
            what += f"\nIf the code takes seeds only up to N, give {limit}."
        ending = "\n" if "\n" in what else " " if what.endswith((".", "?", "!")) else ". "
        seen, repeat = f"{label} {what}{ending}".strip(), self.how_to_repeat(run)
        error = EstimatorError(f"{seen}{ending[-1]}{repeat}".strip())
        error._parts = seen, repeat
        return error


def size_for(n: int | None, *estimators: Estimator | None) -> int:
    """The sample size, checked. Code that does not take one needs none, and is said to have 1."""
    if n is not None:
        return arguments.integer("n", n)
    for subject in (Subject(each, n=1, seed=0) for each in estimators if callable(each)):
        if subject.takes("n"):
            example = _session.current().keyword("n", 1000)
            raise UsageError(f"{subject.name} takes n, so give its sample size, such as {example}.")
    return 1


def _read(result: Any) -> Row:
    row = read(result)
    return with_whole(row, result) if row.left_out else row


def _like_first(row: Row, first: Row) -> Row:
    """In the order of the first run's labels, if it has the same form."""
    try:
        row = row.in_order(first.labels)
    except ValueError as difference:
        raise UnreadableResult(f"{difference}, which run 0 had") from None
    plain = isinstance(row.value, float) and isinstance(first.value, float)
    if not plain and (shape := np.shape(row.value)) != np.shape(first.value):
        raise UnreadableResult(f"shape {shape}, and run 0 had shape {np.shape(first.value)}")
    if (row.error is None) != (first.error is None):
        now, then = ("no", "one") if row.error is None else ("an", "none")
        raise UnreadableResult(f"{now} error bar, and run 0 had {then}")
    return row


def _failure(error: BaseException, hint: str) -> Failure:
    if isinstance(error, Unreadable):
        return Failure(str(error))
    if isinstance(error, ProgramFailed):
        about_seed = "seed" in error.printed.lower()
        return Failure(f"failed. {error}", error.__cause__, about_seed, has_command=True)
    if isinstance(error, EstimatorError):
        return Failure(f"failed. {error}", error.__cause__)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(PACKAGE)]
    # The deepest line in the estimator's own file says more than one inside a library.
    own = [frame for frame in theirs if frame.filename == theirs[0].filename]
    where = ""
    if own:  # code that was sent to a worker has lost its file's name
        place = own[-1].name if own[-1].filename.startswith("<") else Path(own[-1].filename).name
        where = f" at {place}, line {own[-1].lineno}"
    if error.__traceback__ is not None:
        error = error.with_traceback(error.__traceback__.tb_next)
    what = f"raised {type(error).__name__}{where}: {error}{hint}"
    return Failure(what, error, about_seed="seed" in str(error).lower())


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
