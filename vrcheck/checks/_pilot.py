"""Generators for a first look at a user's code, on draws that no verdict's runs share."""

import numpy as np

from vrcheck.engine import Options
from vrcheck.subjects._seeds import Role, generators


def pilot_rng(options: Options, index: int = 0) -> np.random.Generator:
    """The same options and index give the same draws."""
    return next(generators(options.seed, Role.PILOT, index, index + 1))
