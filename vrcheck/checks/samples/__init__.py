"""Rules of thumb for the scores or weights of one run."""

from vrcheck.checks.samples._check import check_samples

__all__ = ["check_samples"]
