"""Reference estimators: one function for each variance-reduction method.

Each has the form ``method(f, n, *, dim=1, rng=None, ...)`` and returns a
:class:`vrcheck.Estimate`. ``n`` counts the evaluations of ``f``, pilot runs included. See
docs/reference/estimators.md.
"""

from vrcheck.estimators._allocation import allocate as allocate
from vrcheck.estimators._antithetic import antithetic as antithetic
from vrcheck.estimators._best_density import BestDensity as BestDensity
from vrcheck.estimators._best_density import best_density as best_density
from vrcheck.estimators._common_numbers import difference as difference
from vrcheck.estimators._common_numbers import finite_difference as finite_difference
from vrcheck.estimators._conditioning import conditioning as conditioning
from vrcheck.estimators._control_variate import control_variate as control_variate
from vrcheck.estimators._cross_fitted_control import cross_fitted_control as cross_fitted_control
from vrcheck.estimators._crude import crude as crude
from vrcheck.estimators._fitted_control import fitted_control as fitted_control
from vrcheck.estimators._function_of_means import function_of_means as function_of_means
from vrcheck.estimators._hit_or_miss import hit_or_miss as hit_or_miss
from vrcheck.estimators._huber_control import huber_control as huber_control
from vrcheck.estimators._importance import importance as importance
from vrcheck.estimators._latin_hypercube import latin_hypercube as latin_hypercube
from vrcheck.estimators._multilevel import multilevel as multilevel
from vrcheck.estimators._multiple_importance import multiple_importance as multiple_importance
from vrcheck.estimators._pilot_control import pilot_control as pilot_control
from vrcheck.estimators._randomised_qmc import randomised_qmc as randomised_qmc
from vrcheck.estimators._ratio import ratio as ratio
from vrcheck.estimators._ratio import self_normalised as self_normalised
from vrcheck.estimators._ratio import weighted_uniform as weighted_uniform
from vrcheck.estimators._resampling import resample as resample
from vrcheck.estimators._resampling import split_or_roulette as split_or_roulette
from vrcheck.estimators._samplers import inverse_transform as inverse_transform
from vrcheck.estimators._samplers import rejection as rejection
from vrcheck.estimators._splitting import splitting as splitting
from vrcheck.estimators._strata import Stratum as Stratum
from vrcheck.estimators._stratified import stratified as stratified
from vrcheck.estimators._stratified_antithetic import stratified_antithetic as stratified_antithetic
from vrcheck.estimators._tuned_importance import tuned_importance as tuned_importance
from vrcheck.estimators._two_level import two_level as two_level
from vrcheck.estimators._two_level import two_level_sizes as two_level_sizes

__all__ = [name for name in dir() if name[0].isalpha()]
