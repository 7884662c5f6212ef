"""``check_integrator``: a general-purpose integrator, on many integrands with exact answers."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from vrcheck import cases
from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import signature_of
from vrcheck.base._errors import EstimatorError, UsageError
from vrcheck.base._types import Integrand
from vrcheck.checks._runner import Runner
from vrcheck.claims._error_bar import error_bar as bar_claim
from vrcheck.claims._means import unbiased
from vrcheck.claims._truth import Target
from vrcheck.engine import Ending, Keywords, Options
from vrcheck.engine._options import Budget
from vrcheck.report import Finding, Report, Verdict, amend, skipped
from vrcheck.report._finding import PASSED, Message, placed
from vrcheck.report._phrasing import capitalised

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


def _find(
    dims: Sequence[int],
    condition: Callable[[Task], bool],
    seed: int,
    *,
    examples: int,
    shrink: bool,
) -> Task | None:
    """Hypothesis finds a generated integrand that meets the condition, and may shrink it."""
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


# _TOLERANCE: test_by_default_a_bias_of_two_fifths_of_an_sd_fails
_TOLERANCE = 0.25  # dozens of integrands share the budget, and a fault rarely spares them all
# _PATIENCE: test_sound_error_bars_get_the_runs_to_pass
_PATIENCE = 3000  # runs for an error bar to pass, on the first integrand of each dimension
# A bias below this share of one point's worth, σ / n, is accepted. It covers the round-off of the
# exact mean, and a step so close to the edge of a stratum that hardly any run crosses it.
# _NEGLIGIBLE: test_a_step_that_hardly_any_run_crosses_is_no_bias
_NEGLIGIBLE = 0.01


@dataclass
class _Bench:
    """One integrator and one budget."""

    integrator: Callable[..., Any]
    n: int
    conservative: bool
    options: Options

    def __post_init__(self) -> None:
        self.budget = Budget(self.options.max_calls, self.options.max_seconds)
        try:
            names = signature_of(self.integrator).parameters.keys()
        except (TypeError, ValueError):
            names = {}.keys()
        self.by_name = {"dim", "rng", "n"} <= names

    def call(self, dim: int) -> str:
        """The source of a call of the integrator."""
        name = arguments.name_of(self.integrator)
        rest = f"dim={dim}, rng=rng, n=n" if self.by_name else f"{dim}, rng, n"
        return f"{name if name.isidentifier() else 'integrator'}(f, {rest})"

    def judge(
        self, task: Task, *, error_bar: int | None = None, calls: int | None = None
    ) -> dict[str, Finding]:
        """Findings on one integrand, or none if the budget has ended.

        ``error_bar`` is how many runs that claim may ask for, if it is to be judged.
        """
        left = min(self.budget.calls_left or 0, calls or self.options.max_calls)
        seconds = self.budget.seconds_left
        if left < 2 or seconds <= 0:
            return {}
        integrator, by_name, f, dim = self.integrator, self.by_name, task.f, task.dim

        def run(rng: np.random.Generator, n: int) -> Any:
            return integrator(f, dim=dim, rng=rng, n=n) if by_name else integrator(f, dim, rng, n)

        with Runner(
            "check_integrator", replace(self.options, max_calls=left, max_seconds=seconds)
        ) as runner:
            size = abs(task.mean) + task.sd
            targets = [Target(task.mean, _NEGLIGIBLE * task.sd / self.n + 1e-12 * size, scale=size)]
            try:
                stream = runner.composed(integrator, run, self.n)
                if stream.runs.values.shape[1] != 1:
                    raise EstimatorError(f"it returned shape {stream.runs.shape}, not one number.")
                claims = [unbiased(stream, targets, is_answer=False)]
                if error_bar is not None and stream.runs.errors is not None:
                    bar = bar_claim(stream, targets, conservative=self.conservative)
                    claims.append(replace(bar, patience=error_bar))
                findings = runner.judge(*claims)
            except EstimatorError as error:
                raise EstimatorError(f"On {task.name}: {error}") from error.__cause__
            self.budget.calls += runner.calls
            broken = runner.ending is Ending.BROKEN
            return {f.name: f for f in ([runner.all_finite()] if broken else findings)}

    def with_repeat(self, finding: Finding, task: Task) -> Finding:
        """The failed finding, with its integrand and the lines that show the fault again."""
        bars = finding.name == "error_bar"
        check = "check_error_bars" if bars else "check_unbiased"
        keywords = f"truth={task.mean!r}, n={self.n}, seed={self.options.seed}"
        keywords += ", conservative=True" if bars and self.conservative else ""
        lines = [
            "import numpy as np, vrcheck",
            f"f = {task.source}",
            f"run = lambda rng, n: {self.call(task.dim)}",
            f"print(vrcheck.{check}(run, {keywords}))",
        ]
        finding = placed(finding, f"on {task.name}: ")
        return amend(finding, integrand=task.name, dim=task.dim, repeat="\n".join(lines))


def check_integrator(
    integrator: Callable[..., Any],
    *,
    n: int,
    dims: Iterable[int] = (1, 2, 3, 5),
    examples: int = 12,
    conservative: bool = False,
    **options: Unpack[Keywords],
) -> Report:
    """Check ``integrator(f, dim, rng, n)`` over the unit cube, within one false-fail budget.

    It gets the reference cases and ``examples`` generated integrands, in each of ``dims``. A bias
    is shrunk to the simplest integrand that shows it. ``tolerance`` defaults to 0.25 here.
    ``conservative`` accepts error bars that are too large.
    """
    resolved = Options.resolve(options, tolerance=_TOLERANCE)
    listed = list(dims) if isinstance(dims, Iterable) else []
    if not listed:
        raise UsageError(f"dims={arguments.show(dims)} must list dimensions, such as [1, 2, 5].")
    dims = sorted({arguments.integer("dims", dim) for dim in listed})
    examples = arguments.integer("examples", examples)
    n, conservative = arguments.integer("n", n), arguments.flag("conservative", conservative)
    arguments.function("integrator", integrator)
    tasks = [*reference_tasks(dims), *generated_tasks(dims, examples, resolved.seed)]
    shared = replace(resolved, false_fail=resolved.false_fail / len(tasks))
    bench = _Bench(integrator, n, conservative, shared)

    seen: dict[str, list[tuple[Task, Finding]]] = {"finite": [], "unbiased": [], "error_bar": []}
    failures: dict[str, Finding] = {}
    for task in tasks:
        first_of_dim = all(other.dim != task.dim for other, _ in seen["unbiased"])
        patience = None if "error_bar" in failures else _PATIENCE * first_of_dim
        for name, finding in bench.judge(task, error_bar=patience).items():
            seen[name].append((task, finding))
            if finding.verdict == Verdict.FAIL:
                shown = (
                    _shrunk(bench, task, finding, dims) if name == "unbiased" else (task, finding)
                )
                failures[name] = bench.with_repeat(shown[1], shown[0])
        if failures.keys() - {"error_bar"}:
            break
    findings = [failures["finite"]] if "finite" in failures else []
    findings.append(failures.get("unbiased") or _all_unbiased(seen["unbiased"], len(tasks), dims))
    findings.append(failures.get("error_bar") or _all_error_bars(seen["error_bar"]))
    repeats = [f"To see it again:\n{f.details['repeat']}" for f in findings if f.name in failures]
    return resolved.report(
        "check_integrator",
        arguments.name_of(integrator),
        findings,
        calls=bench.budget.calls,
        settings={"n": n, "dims": dims, "examples": examples, "conservative": conservative},
        notes=repeats[:1],
    )


def _shrunk(bench: _Bench, task: Task, failure: Finding, dims: list[int]) -> tuple[Task, Finding]:
    """The verdict stands already, so a candidate gets only the calls that a like bias needs."""
    calls = int(min(max(200 / (failure.value or 1) ** 2, 100), 2000))
    found: dict[str, Finding | None] = {}

    def fails(candidate: Task) -> bool:
        if candidate.name not in found:
            try:
                found[candidate.name] = bench.judge(candidate, calls=calls).get("unbiased")
            except EstimatorError:
                found[candidate.name] = None
        finding = found[candidate.name]
        return finding is not None and (
            finding.verdict == Verdict.FAIL or "confirmed" in finding.details
        )

    lower = [dim for dim in dims if dim <= task.dim]
    smaller = _find(lower, fails, bench.options.seed, examples=_SEARCHED, shrink=True)
    confirmed = bench.judge(smaller).get("unbiased") if smaller else None
    if smaller and confirmed and confirmed.verdict == Verdict.FAIL:
        return smaller, amend(confirmed, first_seen_on=task.name)
    return task, failure


def _all_unbiased(seen: list[tuple[Task, Finding]], count: int, dims: list[int]) -> Finding:
    passed = [(task, finding) for task, finding in seen if finding.verdict in PASSED]
    if len(passed) < count:
        message = f"{len(passed)} of {count} integrands passed before the runs ended."
        return Finding("unbiased", Verdict.INCONCLUSIVE, message)
    task, worst = max(passed, key=lambda pair: abs(pair[1].value or 0))
    seen_in = f"all {count} integrands pass, in dimensions {', '.join(map(str, dims))}."
    furthest = f"The furthest off is {task.name}: "
    showed = f"{capitalised(seen_in)} {furthest}{worst.details['showed']}"
    message = Message(seen_in, Message(worst.message).after(furthest))
    return amend(replace(worst, message=message), integrands=count, showed=showed)


def _all_error_bars(seen: list[tuple[Task, Finding]]) -> Finding:
    if not seen:
        return skipped("error_bar", "no error bars were seen.")
    dims = {task.dim for task, _ in seen}
    unproved = dims - {task.dim for task, finding in seen if finding.verdict in PASSED}
    message = f"they are refuted on none of {len(seen)} integrands, "
    if unproved:
        message += f"but too erratic to pass in dimension {', '.join(map(str, sorted(unproved)))}."
        return Finding("error_bar", Verdict.WARN, message)
    return Finding(
        "error_bar", Verdict.PASS, message + "and pass on one or more in each dimension."
    )
