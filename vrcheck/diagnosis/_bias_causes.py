"""What can make an estimator biased."""

from vrcheck.report import Cause

CONSTANT_FACTOR = Cause(
    "constant-factor",
    "a constant factor, such as a lost length, volume or normalising constant",
    "Check the scaling of the mean, and scale the error bar with it.",
)
SMALL_SAMPLE_BIAS = Cause(
    "small-sample-bias",
    "a bias that falls as n grows, as from a ratio, self-normalised weights that a few draws "
    "dominate, a coefficient fitted on the same draws, a chain's start, or a count off by one",
    "Raise n, widen the proposal, fit on separate draws, or drop the burn-in. allow= only "
    "silences it.",
)
PERSISTENT_BIAS = Cause(
    "persistent-bias",
    "a bias that stays as n grows: a time step or grid that is too coarse, draws that miss part of "
    "the domain or do not follow their density, scores that are clipped, dropped or wrongly "
    "scaled, a wrong control mean, or a wrong truth",
    "Check the weights, the support and the truth. If there is a step, halve it and check again. "
    "allow= only silences it, which suits a step that you have chosen.",
)
FUNCTION_OF_MEAN = Cause(
    "function-of-mean",
    "a function applied to an unbiased mean, which biases it",
    "Average on the scale that is unbiased and apply the function last, or raise n.",
)
ACCUMULATED_ROUND_OFF = Cause(
    "accumulated-round-off",
    "round-off that builds up with n, as in a running sum in single precision",
    "Sum in double precision, or pairwise as numpy.sum does, or subtract the offset first.",
)
ROUNDING = Cause(
    "rounding",
    "a difference in the last digits, as from a rounded truth, printed results or single precision",
    "Use more digits. truth_error= or allow= only states that the difference is expected.",
)
SWAPPED = Cause(
    "swapped-results",
    "the error bar in the place of the estimate, and the estimate in its place",
    "Give the estimate first, and then its standard error.",
)
OUT_OF_BOUNDS = Cause(
    "out-of-bounds",
    "an estimate outside the bounds that were stated for it",
    "Mend the estimator, or give bounds that hold for every run.",
)
DIFFERENT_MEANS = Cause(
    "different-means",
    "a bias in at least one of the two, or they estimate different things",
    "Check each against a case with a known answer.",
)
