"""Checks of importance sampling that examine the functions themselves, and not only draws."""

from vrcheck.checks.importance._checks import check_importance, check_sampler

__all__ = ["check_importance", "check_sampler"]
