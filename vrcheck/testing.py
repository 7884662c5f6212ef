"""An ``assert_`` twin for each check. It raises AssertionError unless the verdict is pass.

Each takes the arguments of its check, and returns the report. :func:`for_all` makes a test of
them into a search of its parameters.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import vrcheck
from vrcheck.base import _arguments, _session
from vrcheck.base._arguments import signature_of
from vrcheck.checks.search import _check
from vrcheck.checks.search import _points as _axes

_P = ParamSpec("_P")
_R = TypeVar("_R", bound=vrcheck.Report)


def _twin(check: Callable[_P, _R]) -> Callable[_P, _R]:
    @functools.wraps(check)
    def assertion(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        __tracebackhide__ = True
        report = check(*args, **kwargs)
        _session.current().asserted(report)
        if not report:
            raise AssertionError(str(report))
        return report

    name = "assert_" + check.__name__.removeprefix("check_").replace("validate", "valid")
    assertion.__name__ = assertion.__qualname__ = name
    assertion.__module__ = __name__
    assertion.__doc__ = f"Raise AssertionError unless :func:`vrcheck.{check.__name__}` passes."
    return assertion


assert_valid = _twin(vrcheck.validate)
assert_unbiased = _twin(vrcheck.check_unbiased)
assert_error_bars = _twin(vrcheck.check_error_bars)
assert_agreement = _twin(vrcheck.check_agreement)
assert_variance_reduction = _twin(vrcheck.check_variance_reduction)
assert_convergence = _twin(vrcheck.check_convergence)
assert_claims = _twin(vrcheck.check_claims)
assert_runs = _twin(vrcheck.check_runs)
assert_antithetic = _twin(vrcheck.check_antithetic)
assert_control_variate = _twin(vrcheck.check_control_variate)
assert_conditioning = _twin(vrcheck.check_conditioning)
assert_common_random_numbers = _twin(vrcheck.check_common_random_numbers)
assert_stratification = _twin(vrcheck.check_stratification)
assert_importance = _twin(vrcheck.check_importance)
assert_sampler = _twin(vrcheck.check_sampler)
assert_integrator = _twin(vrcheck.check_integrator)
assert_samples = _twin(vrcheck.check_samples)
assert_kernel = _twin(vrcheck.check_kernel)
assert_posterior = _twin(vrcheck.check_posterior)
assert_same_distribution = _twin(vrcheck.check_same_distribution)
assert_multilevel = _twin(vrcheck.check_multilevel)
assert_multiple_importance = _twin(vrcheck.check_multiple_importance)
assert_points = _twin(vrcheck.check_points)
assert_resampling = _twin(vrcheck.check_resampling)
assert_unchanged = _twin(vrcheck.check_unchanged)
assert_interval = _twin(vrcheck.check_interval)
assert_study = _twin(vrcheck.check_study)
assert_tails = _twin(vrcheck.check_tails)
assert_sweep = _twin(vrcheck.sweep)
assert_search = _twin(vrcheck.search)


def for_all(
    *, examples: int = _check.EXAMPLES, **over: Any
) -> Callable[[Callable[..., Any]], Callable[..., None]]:
    """Make a test into a :func:`vrcheck.search` of some of its arguments.

    Its other arguments stay as they are, for fixtures and ``parametrize``. A fixture is made once,
    and serves every point. ``pytest.skip`` and ``pytest.xfail`` leave out one point. pytest's
    summary lists those, and the points that stay undecided.

    Args:
        examples: How many points to try.
        **over: For each argument a range ``(low, high)``, a list or a Hypothesis strategy. The
            names seed, false_fail, false_pass, max_calls, max_seconds and jobs are the search's,
            and so is ``strict`` if it is True or False.
    """
    options = {name: over.pop(name) for name in _check.OPTIONS if name in over}
    if "strict" in over and isinstance(over["strict"], bool | None):
        options["strict"] = over.pop("strict")
    _axes.axes_of(over)  # a wrong range is refused where it is written

    def decorate(test: Callable[..., Any]) -> Callable[..., None]:
        signature = signature_of(_arguments.function("the test", test))
        _check.refuse_other_names(test, over, partly=True)

        @functools.wraps(test)
        def searched(*args: Any, **kwargs: Any) -> None:
            __tracebackhide__ = True
            given = searched.__signature__.bind(*args, **kwargs).arguments  # type: ignore[attr-defined]
            for parameter in signature.parameters.values():
                if parameter.kind == parameter.VAR_KEYWORD:
                    given |= given.pop(parameter.name, {})
            body = functools.partial(test, **given)
            report, error = _check.explore(body, over, examples, options, is_test=True)
            _session.current().asserted(report)
            if not report:
                raise AssertionError(str(report)) from error

        left = [each for each in signature.parameters.values() if each.name not in over]
        searched.__signature__ = signature.replace(parameters=left)  # type: ignore[attr-defined]
        return searched

    return decorate


__all__ = [*(name for name in dir() if name.startswith("assert_")), "for_all"]
