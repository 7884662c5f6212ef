"""The claim ``unbiased``: the mean of the runs is the truth."""

from vrcheck.claims._array_bias import ArrayBias


class Unbiased(ArrayBias):
    name = "unbiased"
