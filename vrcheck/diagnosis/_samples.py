"""What can be wrong with one run's scores."""

from vrcheck.report import Cause

FEW_SCORES = Cause(
    "few-scores",
    "a few scores carry the answer",
    "Draw more, or move the proposal toward those draws; check_importance says which way.",
)
CORRELATED_SCORES = Cause(
    "correlated-scores",
    "the scores are not independent, or not in the order drawn",
    "For a Markov chain, quote the corrected error bar. For pairs or strata, pass the means of "
    "independent batches.",
)
DRIFTING_MEAN = Cause(
    "drifting-mean",
    "the scores' distribution changes during the run",
    "Drop the burn-in, or stop adapting before scoring. Give the scores in the order drawn.",
)
