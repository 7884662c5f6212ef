"""Hypothesis strategies for problems with exact answers. See docs/reference/cases.md.

Hypothesis draws the problem. The random points stay with the estimator, and the verdict with
``vrcheck.testing``.
"""

from vrcheck.cases._partition import Partition
from vrcheck.cases._problem import ControlledProblem, Problem
from vrcheck.cases._strategies import (
    controlled_integrands,
    integrands,
    monotone_integrands,
    partitions,
    symmetric_integrands,
)

__all__ = [
    "ControlledProblem",
    "Partition",
    "Problem",
    "controlled_integrands",
    "integrands",
    "monotone_integrands",
    "partitions",
    "symmetric_integrands",
]
