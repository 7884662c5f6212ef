"""What can be wrong with one piece of a method. A check names the claim that shows each."""

from vrcheck.report import Cause

WRONG_MIRROR = Cause(
    "wrong-mirror",
    "a reflection that changes the distribution",
    "Mirror a uniform draw as 1 − u, and a centred normal one as −x.",
)
WRONG_CONDITIONAL = Cause(
    "wrong-conditional",
    "a function that is not the conditional expectation of f",
    "Derive it again, and check that it gets the coordinates that it is conditioned on.",
)
WRONG_CONTROL_MEAN = Cause(
    "wrong-control-mean",
    "a stated mean that is not the control's, which biases every estimate",
    "Derive the mean again, and give all its digits.",
)
POOR_COEFFICIENT = Cause(
    "poor-coefficient",
    "a coefficient far from the best one",
    "Use the covariance of f and the control over the control's variance, not their correlation.",
)
WRONG_WEIGHTS = Cause(
    "wrong-weights",
    "weights that are not the probabilities of the strata, or strata that overlap or leave a gap",
    "Weight each stratum by its probability, and let the strata cover everything once.",
)
