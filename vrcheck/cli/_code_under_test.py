"""The options of the commands that run a function or a program, and what loads it."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vrcheck.base import _session
from vrcheck.base._errors import UsageError

if TYPE_CHECKING:
    from vrcheck.base._types import Estimator
    from vrcheck.subjects._runs import Runs

Code = Annotated[
    list[str],
    Argument(
        metavar="FILE.py:FUNCTION | -- PROGRAM ARGUMENTS...",
        help="A Python function, or a command in which {seed} and {n} are replaced.",
    ),
]
Size = Annotated[
    str | None,
    Option("-n", "--n", metavar="N", help="One run's sample size, if the code takes it."),
]
MaxCalls = Annotated[int | None, Option(help="The budget of calls. Default: 50000.")]
MaxSeconds = Annotated[float | None, Option(help="The budget of time.")]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", help="Worker processes; -1 for all cores. Default: 1.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Make the runs on this Dask cluster.")
]
Pattern = Annotated[
    str | None,
    Option(metavar="REGEX", help="Groups that hold a program's estimate and its error."),
]
Timeout = Annotated[float, Option(help="The seconds that one run of a program may take.")]
Persistent = Annotated[
    bool, Option("--persistent", help="Start a program once, and give it one seed a line.")
]
Inputs = Annotated[
    list[str] | None,
    Option(
        "--input",
        metavar="FILE",
        help="Copy this into a fresh folder for each run of a program, with {seed} and {n} "
        "replaced. Repeatable.",
    ),
]
Output = Annotated[
    str | None, Option("--output", metavar="FILE", help="Read a program's result from this file.")
]
Read = Annotated[
    str | None,
    Option(metavar="FILE.py:FUNCTION", help="Get a program's result from the folder of its run."),
]
MaxSeed = Annotated[
    int | None,
    Option(
        "--max-seed", metavar="N", help="The largest seed that the code takes. Default: 2^31-1."
    ),
]

_held: ContextVar[contextlib.ExitStack] = ContextVar("held")


@contextlib.contextmanager
def whole_command(max_seed: int | None) -> Iterator[None]:
    """All its checks keep to ``max_seed``, and give a program the same inputs."""
    with _session.seeds_up_to(max_seed), contextlib.ExitStack() as held:
        held.callback(_held.reset, _held.set(held))
        yield


def number(option: str, text: str | None) -> Any:
    if text is None:
        return None
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise UsageError(f"{option} {text!r} must be a number.")


def program_options(*values: Any) -> dict[str, Any]:
    """The options that only a program has, by the names that ``Program`` gives them."""
    names = "pattern", "timeout", "persistent", "inputs", "output", "read"
    return dict(zip(names, values, strict=True))


def words_for(spec: list[str], program: dict[str, Any]) -> list[str]:
    """The end of a command line that names this code, with these ``program_options``."""
    words = ["--persistent"] if program["persistent"] else []
    words += [f"--input={path}" for path in program["inputs"] or ()]
    words += [
        f"--{name}={program[name]}" for name in ("pattern", "output", "read") if program[name]
    ]
    words += [f"--timeout={program['timeout']:g}"] if program["timeout"] != 60 else []
    return [*words, "--", *spec]


def load_all(specs: dict[str, Any], program: dict[str, Any]) -> dict[str, Any]:
    from vrcheck.subjects.functions._loader import load_function
    from vrcheck.subjects.programs._program import Program

    read = program.get("read") and load_function(program["read"])
    program = {**program, "inputs": program.get("inputs") or (), "read": read}
    subjects = {role: _load(spec, program) for role, spec in specs.items() if spec is not None}
    has_program = any(isinstance(subject, Program) for subject in subjects.values())
    if not has_program and (program["pattern"] or program["persistent"]):
        raise UsageError("--pattern and --persistent are for a program, not a Python function.")
    if not has_program and (program["inputs"] or program.get("output") or read):
        raise UsageError("--input, --output and --read are for a program, not a Python function.")
    return subjects


def load_one(spec: list[str], program: dict[str, Any]) -> "Estimator":
    subject: Estimator = load_all({"estimator": spec}, program)["estimator"]
    return subject


def _load(spec: str | list[str], program: dict[str, Any]) -> "Estimator":
    """One word that ends in :name or .py is Python; anything else is a command."""
    from vrcheck.subjects.functions._loader import is_python_file, load_function
    from vrcheck.subjects.programs._program import Program

    words = [spec] if isinstance(spec, str) else spec
    where, colon, name = words[0].rpartition(":")
    spaced = " " in where and not is_python_file(where)
    is_function = colon and not spaced and all(map(str.isidentifier, name.split(".")))
    if is_function and len(words) > 1:
        raise UsageError(f"{words[1]!r} is unexpected after the function {words[0]}.")
    bare_file = is_python_file(words[0]) and " " not in words[0] and not program["persistent"]
    if is_function or (bare_file and len(words) == 1):
        return load_function(words[0])
    # One quoted word with a placeholder in it is a whole command line.
    found = Program(words[0] if len(words) == 1 and "{" in words[0] else spec, **program)
    _held.get().enter_context(found._inputs.held())
    return found


def workers(jobs: int | None, scheduler: str | None) -> int | None:
    """One job would stay on this machine, although a cluster was named."""
    return None if scheduler is not None and jobs == 1 else jobs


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


@contextlib.contextmanager
def running(scheduler: str | None = None, *, as_validate: Sequence[str] = ()) -> Iterator[None]:
    """Checks within it show their progress, and make their runs on that cluster, if any.

    A command that lacks ``--replay`` gives the words with which ``validate`` loads the same code.
    """
    from vrcheck.cli._terminal_session import CommandSession

    with _cluster(scheduler), CommandSession(as_validate) as session, _session.using(session):
        yield
