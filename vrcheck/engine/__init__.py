"""Private: options, budgets and the loop that judges a claim. It knows no claim by name."""

from vrcheck.engine._claim import Claim, Columns, Given, Said, Source, abreast
from vrcheck.engine._experiment import Experiment
from vrcheck.engine._options import Keywords, Options
from vrcheck.engine._trial import Ending, Judgement, trials

__all__ = [
    "Claim",
    "Columns",
    "Ending",
    "Experiment",
    "Given",
    "Judgement",
    "Keywords",
    "Options",
    "Said",
    "Source",
    "abreast",
    "trials",
]
