"""An ``assert_`` twin for each check. It raises AssertionError unless the verdict is pass.

Each takes the arguments of its check, and returns the report.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import vrcheck

_P = ParamSpec("_P")
_R = TypeVar("_R", bound=vrcheck.Report)


def _twin(check: Callable[_P, _R]) -> Callable[_P, _R]:
    @functools.wraps(check)
    def assertion(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        __tracebackhide__ = True
        report = check(*args, **kwargs)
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
assert_multilevel = _twin(vrcheck.check_multilevel)
assert_multiple_importance = _twin(vrcheck.check_multiple_importance)
assert_points = _twin(vrcheck.check_points)
assert_resampling = _twin(vrcheck.check_resampling)
assert_unchanged = _twin(vrcheck.check_unchanged)
assert_interval = _twin(vrcheck.check_interval)
assert_study = _twin(vrcheck.check_study)
assert_sweep = _twin(vrcheck.sweep)

__all__ = [name for name in dir() if name.startswith("assert_")]
