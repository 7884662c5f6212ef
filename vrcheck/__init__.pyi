from . import cases as cases
from . import estimators as estimators
from . import strategies as strategies
from . import testing as testing
from .base._errors import EstimatorError as EstimatorError
from .base._errors import InputError as InputError
from .base._errors import UsageError as UsageError
from .base._errors import VrcheckError as VrcheckError
from .base._estimate import Estimate as Estimate
from .base._proposal import Proposal as Proposal
from .checks._kernel import check_kernel as check_kernel
from .checks._multilevel import check_multilevel as check_multilevel
from .checks._points import check_points as check_points
from .checks._resampling import check_resampling as check_resampling
from .checks._steering import check_tails as check_tails
from .checks.distributions._posterior import check_posterior as check_posterior
from .checks.distributions._same import check_same_distribution as check_same_distribution
from .checks.estimator._given_runs import check_runs as check_runs
from .checks.estimator._integrator import check_integrator as check_integrator
from .checks.estimator._own_claims import Claim as Claim
from .checks.estimator._own_claims import check_claims as check_claims
from .checks.estimator._single_claims import check_agreement as check_agreement
from .checks.estimator._single_claims import (
    check_common_random_numbers as check_common_random_numbers,
)
from .checks.estimator._single_claims import check_convergence as check_convergence
from .checks.estimator._single_claims import check_error_bars as check_error_bars
from .checks.estimator._single_claims import check_unbiased as check_unbiased
from .checks.estimator._single_claims import check_variance_reduction as check_variance_reduction
from .checks.estimator._validate import validate as validate
from .checks.importance._checks import check_importance as check_importance
from .checks.importance._checks import check_sampler as check_sampler
from .checks.importance._multiple import check_multiple_importance as check_multiple_importance
from .checks.methods._antithetic import check_antithetic as check_antithetic
from .checks.methods._conditioning import check_conditioning as check_conditioning
from .checks.methods._control_variate import check_control_variate as check_control_variate
from .checks.methods._stratification import check_stratification as check_stratification
from .checks.samples._check import check_samples as check_samples
from .checks.search._check import search as search
from .checks.snapshots._checks import check_unchanged as check_unchanged
from .checks.snapshots._checks import record as record
from .checks.studies._interval import check_interval as check_interval
from .checks.studies._study import check_study as check_study
from .checks.sweep._check import sweep as sweep
from .comparison import Comparison as Comparison
from .comparison import compare as compare
from .papers import Reproduction as Reproduction
from .papers import reproduce as reproduce
from .report._finding import Finding as Finding
from .report._finding import Verdict as Verdict
from .report._report import Report as Report
from .subjects._subject import replay as replay
from .subjects.programs._program import Program as Program

__version__: str
