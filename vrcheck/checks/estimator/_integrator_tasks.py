"""The integrands that ``check_integrator`` sets, and the search for the simplest that fails."""

import math
import random
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

from vrcheck import cases
from vrcheck.base._types import Integrand

if TYPE_CHECKING:
    from vrcheck.cases._problem import Problem

_GENZ = ("gaussian", "oscillatory", "product-peak", "corner-peak", "continuous", "discontinuous")
_SEARCHED = 60  # generated integrands, for one that fails


class Task(NamedTuple):
    """An integrand with its exact mean and SD, and the Python expression that makes it."""

    name: str
    f: Integrand
    dim: int
    mean: float
    sd: float
    source: str


def reference_tasks(dims: Sequence[int]) -> list[Task]:
    """A smooth bump in each dimension, the other Genz families in turn, then the fixed cases.

    Unbounded and rare-event cases are left out: a correct integrator may need a far larger n there.
    """
    genz = [(_GENZ[0], dim) for dim in dims]
    genz += [(family, dims[-1 - k % len(dims)]) for k, family in enumerate(_GENZ[1:])]
    found = [(cases.genz(family, dim), f"genz({family!r}, {dim})") for family, dim in genz]
    found += [(cases.get(name), f"get({name!r})") for name in cases.names() if "genz" not in name]
    return [
        Task(
            f"{case.name} on [0, 1]" + (f"^{case.dim}" if case.dim > 1 else ""),
            case.f,
            case.dim,
            case.mean,
            math.sqrt(case.variance),
            f"vrcheck.cases.{source}.f",
        )
        for case, source in found
        if case.dim in dims and not {"rare", "unbounded"} & set(case.tags)
    ]


def generated_tasks(dims: Sequence[int], count: int, seed: int) -> list[Task]:
    tasks: dict[str, Task] = {}

    def enough(task: Task) -> bool:
        if len(tasks) < count:
            tasks[task.name] = task
        return len(tasks) == count

    _find(dims, enough, seed, examples=10 * count, shrink=False)
    return list(tasks.values())


def simplest(dims: Sequence[int], fails: Callable[[Task], bool], seed: int) -> Task | None:
    """Hypothesis finds a generated integrand that fails, and shrinks it."""
    return _find(dims, fails, seed, examples=_SEARCHED, shrink=True)


def _find(
    dims: Sequence[int],
    condition: Callable[[Task], bool],
    seed: int,
    *,
    examples: int,
    shrink: bool,
) -> Task | None:
    import hypothesis
    from hypothesis import strategies as st

    from vrcheck.cases._strategies import integrands

    phases = [hypothesis.Phase.generate, *([hypothesis.Phase.shrink] if shrink else [])]
    settings = hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples,
        phases=phases,
        database=None,
    )
    # The highest dimension is drawn as often as all others, since most faults show there.
    dimension = st.sampled_from([*dims, *[dims[-1]] * (len(dims) - 2) * shrink])
    strategy = dimension.flatmap(lambda dim: integrands(dim=dim)).map(_task)

    def search() -> Task | None:
        try:
            return hypothesis.find(
                strategy, condition, settings=settings, random=random.Random(seed)
            )
        except hypothesis.errors.NoSuchExample:
            return None

    if not hypothesis.currently_in_test_context():
        return search()
    # Hypothesis refuses a search inside one of its own tests, which it tracks for each thread.
    with ThreadPoolExecutor(1) as other_thread:
        return other_thread.submit(search).result()


def _task(problem: "Problem") -> Task:
    sd = math.sqrt(problem.variance)
    return Task(repr(problem), problem.f, problem.dim, problem.mean, sd, problem.source)
