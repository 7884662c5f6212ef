"""Reference estimators: one function for each variance-reduction method.

Each has the form ``method(f, n, *, dim=1, rng=None, ...)`` and returns a
:class:`vrcheck.Estimate`. ``n`` counts the evaluations of ``f``, pilot runs included. See
docs/methods.md.
"""

from vrcheck.estimators._allocation import allocate
from vrcheck.estimators._antithetic import antithetic
from vrcheck.estimators._best_density import BestDensity, best_density
from vrcheck.estimators._common_numbers import difference, finite_difference
from vrcheck.estimators._conditioning import conditioning
from vrcheck.estimators._control_variate import control_variate
from vrcheck.estimators._cross_fitted_control import cross_fitted_control
from vrcheck.estimators._crude import crude
from vrcheck.estimators._fitted_control import fitted_control
from vrcheck.estimators._function_of_means import function_of_means
from vrcheck.estimators._hit_or_miss import hit_or_miss
from vrcheck.estimators._huber_control import huber_control
from vrcheck.estimators._importance import importance
from vrcheck.estimators._pilot_control import pilot_control
from vrcheck.estimators._ratio import ratio, self_normalised, weighted_uniform
from vrcheck.estimators._samplers import inverse_transform, rejection
from vrcheck.estimators._strata import Stratum
from vrcheck.estimators._stratified import stratified
from vrcheck.estimators._stratified_antithetic import stratified_antithetic
from vrcheck.estimators._tuned_importance import tuned_importance
from vrcheck.estimators._two_level import two_level, two_level_sizes

__all__ = [
    "BestDensity",
    "Stratum",
    "allocate",
    "antithetic",
    "best_density",
    "conditioning",
    "control_variate",
    "cross_fitted_control",
    "crude",
    "difference",
    "finite_difference",
    "fitted_control",
    "function_of_means",
    "hit_or_miss",
    "huber_control",
    "importance",
    "inverse_transform",
    "pilot_control",
    "ratio",
    "rejection",
    "self_normalised",
    "stratified",
    "stratified_antithetic",
    "tuned_importance",
    "two_level",
    "two_level_sizes",
    "weighted_uniform",
]
