"""What can be wrong with an importance sampler."""

from vrcheck.diagnosis._bias_causes import ROUNDING
from vrcheck.report import Cause

INFINITE_VARIANCE = Cause(
    "infinite-variance",
    "the proposal is too thin where the integrand still has weight",
    "Give it a heavier tail or the integrand's own pole, or mix in a tenth of a proposal that has.",
)
INFINITE_FOURTH_MOMENT = Cause(
    "infinite-fourth-moment",
    "rare, large scores dominate the sample variance",
    "Error bars will vary widely and mostly be too small. A wider proposal steadies them.",
)
DIVERGENT_INTEGRAL = Cause(
    "divergent-integral",
    "the integral of |f| is itself infinite, so no proposal can help",
    "Check f, and pass domain= or target= if it is not meant over all space.",
)
MISSING_SUPPORT = Cause(
    "missing-support",
    "the proposal's density is 0 where the integrand is not",
    "Use a proposal that covers the whole domain, or pass domain= to leave that part out.",
)
SAMPLER_MISMATCH = Cause(
    "sampler-mismatch",
    "the density is not that of the draws, so every weight is wrong",
    "Check its normalising constant and Jacobian, and that both use the same parameters "
    "(rate or scale, variance or standard deviation) and the same range.",
)
ROUNDED_DENSITY = ROUNDING._replace(
    explanation="round-off in the density, as when large terms cancel in single precision",
    fix="Compute the density in float64, and check again.",
)
UNDER_BIASED = Cause(
    "under-biased",
    "the proposal has not been moved far enough from the target toward the draws that matter",
    "Put more probability on the starved region, or raise n.",
)
OVER_BIASED = Cause(
    "over-biased",
    "the proposal has been moved so far from the target that it starves a region that matters",
    "Move it back toward the target, or mix in a tenth of the target.",
)
UNDEFINED_INTEGRAND = Cause(
    "undefined-integrand",
    "f is called outside its domain, or overflows",
    "Pass domain=, and score 0 outside it without dropping those draws from the count. "
    "For overflow, return log f and pass log=True.",
)
LOST_DRAWS = Cause(
    "lost-draws",
    "the share of draws that are lost is not what the density lacks",
    "Do not draw again after a loss or rescale the density, unless you do both. Check the "
    "density's constant, and that both drop the same region.",
)
DEPENDENT_DRAWS = Cause(
    "dependent-draws",
    "a sampler whose draws depend on each other, as those of a Markov chain do",
    "Return the last state of each of m independent chains, or test the step with check_kernel.",
)
SAMPLER_UNDERFLOW = Cause(
    "sampler-underflow",
    "underflow or rounding in the sampler, which loses values that the type of its draws can hold",
    "Work with logarithms until the last step, and look for a clamp, a threshold or a step in a "
    "narrower type.",
)
