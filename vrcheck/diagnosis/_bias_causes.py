"""What can make an estimator biased."""

from vrcheck.report import Cause

CONSTANT_FACTOR = Cause(
    "constant-factor",
    "a constant factor, such as a lost length, volume or normalising constant",
    "Check the scaling of the mean, and scale the error bar with it.",
)
SMALL_SAMPLE_BIAS = Cause(
    "small-sample-bias",
    "a bias that falls as n grows, as that of a ratio, a quantile or a chain's start does",
    "If it should be unbiased, look for a step that is not linear in the scores, or a count that "
    "is off by one.",
)
PERSISTENT_BIAS = Cause(
    "persistent-bias",
    "a bias that stays as n grows",
    "If there is a time step or a grid, halve it, and see if the bias falls. Then make the score "
    "a constant: if that is off too, the weights or the draws are. If not, check the score and "
    "the truth. allow= only silences it, which suits a step that you have chosen.",
)
FUNCTION_OF_MEAN = Cause(
    "function-of-mean",
    "a function applied to a mean, which biases it",
    "Check that mean itself, before the function is applied.",
)
FUNCTION_OF_BIASED_MEAN = FUNCTION_OF_MEAN._replace(
    explanation="a function applied to a mean, and that mean is off too, or rests on rare scores"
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
