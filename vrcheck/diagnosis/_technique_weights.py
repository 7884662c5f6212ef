"""What can be wrong with the weights of multiple importance sampling."""

from vrcheck.report import Cause

UNREACHABLE_WEIGHT = Cause(
    "unreachable-weight",
    "a technique has weight where it never draws, so that part of the integral is lost",
    "Make a technique's density, and so its weight, 0 wherever it cannot draw.",
)
SELECTION_CHANCE = Cause(
    "selection-chance",
    "the chance of picking a technique, or its count of draws, is in only one side of the weights",
    "Use cₖqₖ / Σcⱼqⱼ as the weight, and divide the score by cₖqₖ.",
)
WEIGHTS_NOT_A_PARTITION = Cause(
    "weights-not-a-partition",
    "weights that do not share each point out among the techniques",
    "Compute all the weights at a point from the same densities, and divide by their sum.",
)
MIXED_MEASURES = Cause(
    "mixed-measures",
    "weights that do not follow the densities, as when one is by area and one by solid angle",
    "Convert all densities to one measure before weighting. The mean is right either way.",
)
