"""The options of the commands that run a function or a program, and what loads it."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vrcheck.base import _session
from vrcheck.base._errors import UsageError
from vrcheck.cli._shared_options import Group, MaxSeed, number, parse_where

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.subjects._runs import Runs


@dataclass(frozen=True)
class Code(Group):
    """The code under test, and how and where to run it."""

    estimator: Annotated[
        list[str],
        Argument(
            metavar="FILE.py:FUNCTION | -- PROGRAM ARGUMENTS...",
            help="A Python function, or a command in which {seed} and {n} are replaced.",
        ),
    ]
    where: Annotated[
        str | None,
        Option(
            metavar="MASK",
            help="The components that matter: 0 or 1 for each, with commas, or a .npy or .npz.",
        ),
    ] = None
    max_seconds: Annotated[float | None, Option(help="The budget of time.")] = None
    max_seed: MaxSeed = None
    jobs: Annotated[
        int | None, Option("--jobs", "-j", help="Worker processes; -1 for all cores. Default: 1.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Make the runs on this Dask cluster.")
    ] = None
    pattern: Annotated[
        str | None,
        Option(
            metavar="REGEX", help="Groups that hold a program's estimate and error, or its ends."
        ),
    ] = None
    timeout: Annotated[float, Option(help="The seconds that one run of a program may take.")] = 60
    persistent: Annotated[
        bool, Option("--persistent", help="Start a program once, and give it one seed a line.")
    ] = False
    inputs: Annotated[
        list[str] | None,
        Option(
            "--input",
            metavar="FILE",
            help="Copy this into a fresh folder for each run of a program, with {seed} and {n} "
            "replaced. Repeatable.",
        ),
    ] = None
    output: Annotated[
        str | None, Option(metavar="FILE", help="Read a program's result from this file.")
    ] = None
    read: Annotated[
        str | None,
        Option(
            metavar="FILE.py:FUNCTION", help="Get a program's result from the folder of its run."
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """One job would stay on this machine, although a cluster was named."""
        jobs = None if self.scheduler is not None and self.jobs == 1 else self.jobs
        return {"where": parse_where(self.where), "max_seconds": self.max_seconds, "jobs": jobs}

    @contextlib.contextmanager
    def loaded(
        self, *, replays: bool = True, only_one_run: bool = False, **others: str | None
    ) -> Iterator[dict[str, Any]]:
        """The estimator and those ``others``, by name. Checks within it show their progress.

        They all keep to ``max_seed``, and give a program the same inputs. A command that has no
        ``--replay`` of its own points to that of ``validate``.
        """
        from vrcheck.cli._terminal_session import CommandSession
        from vrcheck.subjects.functions._loader import load_function
        from vrcheck.subjects.programs._program import Program

        with _session.seeds_up_to(self.max_seed), contextlib.ExitStack() as held:
            specs = {"estimator": self.estimator, **others}
            read = self.read and load_function(self.read)
            subjects = {k: self._load(spec, read) for k, spec in specs.items() if spec is not None}
            programs = [each for each in subjects.values() if isinstance(each, Program)]
            if not programs:
                self._refuse_program_options()
            for program in programs:
                held.enter_context(program._inputs.held())
            session = CommandSession(() if replays else self._words())
            if not only_one_run:
                held.enter_context(_cluster(self.scheduler))
                held.enter_context(session)
            with _session.using(session):
                yield subjects

    def _refuse_program_options(self) -> None:
        if self.pattern or self.persistent:
            raise UsageError("--pattern and --persistent are for a program, not a Python function.")
        if self.inputs or self.output or self.read:
            raise UsageError(
                "--input, --output and --read are for a program, not a Python function."
            )

    def _words(self) -> list[str]:
        """The end of a command line that names this code."""
        words = ["--persistent"] if self.persistent else []
        words += [f"--input={path}" for path in self.inputs or ()]
        named = {"pattern": self.pattern, "output": self.output, "read": self.read}
        words += [f"--{name}={value}" for name, value in named.items() if value]
        words += [f"--timeout={self.timeout:g}"] if self.timeout != Code.timeout else []
        return [*words, "--", *self.estimator]

    def _load(self, spec: str | list[str], read: Any) -> "Estimator":
        """One word that ends in :name or .py is Python; anything else is a command."""
        from vrcheck.subjects.functions._loader import is_python_file, load_function
        from vrcheck.subjects.programs._program import Program

        words = [spec] if isinstance(spec, str) else spec
        where, colon, name = words[0].rpartition(":")
        spaced = " " in where and not is_python_file(where)
        is_function = colon and not spaced and all(map(str.isidentifier, name.split(".")))
        if is_function and len(words) > 1:
            raise UsageError(f"{words[1]!r} is unexpected after the function {words[0]}.")
        bare_file = is_python_file(words[0]) and " " not in words[0] and not self.persistent
        if is_function or (bare_file and len(words) == 1):
            return load_function(words[0])
        # One quoted word with a placeholder in it is a whole command line.
        command = words[0] if len(words) == 1 and "{" in words[0] else spec
        options = {
            key: getattr(self, key) for key in ("pattern", "timeout", "persistent", "output")
        }
        return Program(command, inputs=self.inputs or (), read=read, **options)


def replayed(subjects: dict[str, Any], which: str, *, n: int | None, seed: int | None) -> "Runs":
    """The one run that ``--replay`` names, as ``RUN`` or ``ROLE:RUN``."""
    from vrcheck.base import _arguments as arguments
    from vrcheck.subjects._seeds import MAX_RUNS, Role
    from vrcheck.subjects._subject import Subject, size_for

    stream, _, index = which.rpartition(":")
    run = arguments.integer("--replay", number("--replay", index), minimum=0)
    if run > MAX_RUNS:
        raise UsageError(f"--replay {which} must be at most {MAX_RUNS}.")
    role = arguments.choice("--replay", stream or "estimator", [*subjects, "neighbours"])
    return Subject(
        subjects.get(role, subjects["estimator"]),
        n=size_for(n, subjects["estimator"]),
        seed=arguments.integer("seed", seed or 0, minimum=0),
        stream=Role[role.upper()],
    ).runs(run, run + 1)


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: install vrcheck with its dask extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, RuntimeError) as error:
        raise UsageError(f"--scheduler {address!r} cannot be reached: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise UsageError(f"--scheduler {address!r} has had no worker for a minute.") from None
        with joblib.parallel_config(backend="dask"):
            yield
