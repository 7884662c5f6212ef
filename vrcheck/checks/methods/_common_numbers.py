"""Do two scenarios stay in step on the same random numbers?"""

from typing import Unpack

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import UsageError
from vrcheck.base._types import Estimator
from vrcheck.checks._runner import Runner
from vrcheck.claims._gain import common_gain
from vrcheck.claims._truth import Truth
from vrcheck.engine import Keywords, Options
from vrcheck.report import Report
from vrcheck.subjects._per_component import PerComponent
from vrcheck.subjects._seeds import Role


def check_common_random_numbers(
    first: Estimator,
    second: Estimator,
    *,
    n: int | None = None,
    at_least: float = 1.2,
    runs: int | None = None,
    where: PerComponent | None = None,
    **options: Unpack[Keywords],
) -> Report:
    """Does giving two estimators the same seed cut the variance of their difference?

    The gain is over separate seeds, which cost the same. Scenarios that fall out of step part-way
    keep a small gain, so set ``at_least`` near the gain that you expect. Of an array,
    ``where`` is True in the components that matter.
    """
    at_least = arguments.positive("at_least", at_least)
    resolved, known = Options.with_runs(options, runs), Truth.checked(None, where=where)
    with Runner("check_common_random_numbers", resolved, known) as runner:
        one, two = runner.start(n, first=(first, Role.ESTIMATOR), second=(second, Role.ESTIMATOR))
        if not any(one.subject.takes(what) and two.subject.takes(what) for what in ("rng", "seed")):
            raise UsageError(
                f"{one.subject.name} and {two.subject.name} must both take rng, or both take seed, "
                "to share their random numbers."
            )
        findings = runner.judge(common_gain(one, two, at_least=at_least, few=runner.few))
        return runner.report(findings, {"at_least": at_least}, pair="and")
