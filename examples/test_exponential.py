"""Monte Carlo tests as a project would write them. Run: pytest examples/test_exponential.py"""

import numpy as np
from exponential import antithetic, crude
from hypothesis import given, settings

from vrcheck.strategies import monotone_integrands
from vrcheck.testing import assert_antithetic, assert_convergence, assert_valid


def test_antithetic_sampling_is_valid_and_gains_a_factor_of_25():
    assert_valid(antithetic, truth=np.e - 1, n=1000, baseline=crude, at_least=25)


def test_the_error_falls_as_one_over_root_n():
    assert_convergence(crude, truth=np.e - 1, sizes=[100, 1000, 10_000])


@settings(max_examples=5, deadline=None)
@given(monotone_integrands())
def test_mirroring_helps_any_monotone_function(problem):
    assert_antithetic(problem.f, dim=problem.dim)
