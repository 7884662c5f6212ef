"""Estimators on the edges of the regions of check_tails. Each is a mean of 100 scores."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import vrcheck

N = 100
_UNSEEN = 1 - 0.95 ** (1 / N)  # the chance of a score that 1 run in 20 meets
_JUMP = 1e-6  # the chance of the jump below


def _event(rng: np.random.Generator, n: int) -> float:
    """It is seen, by a hair, so the ratio is 1. Were it any rarer, the ratio would be infinite."""
    return float(np.mean(rng.random(n) < _UNSEEN * (1 + 1e-9)))


def _jump(rng: np.random.Generator, n: int, ratio: float) -> float:
    """A coin of ±1, and a rare jump that multiplies its variance by ``ratio``."""
    coins, jumps = 2 * rng.integers(2, size=n) - 1, rng.random(n) < _JUMP
    return float(np.mean(coins + jumps * math.sqrt((ratio - 1) / (_JUMP * (1 - _JUMP)))))


def _fault(rng: np.random.Generator, n: int, chance: float) -> float:
    """NaN with that chance in a run."""
    z = rng.standard_normal(n)
    return float(np.mean(np.where(z < special.ndtri(chance / N), math.nan, np.tanh(z))))


ESTIMATORS = {
    "an event in 1 run of 20": _event,
    "a ratio of 2": partial(_jump, ratio=2),
    "a ratio of 100": partial(_jump, ratio=100),
    "a NaN in 1 run of 1e12": partial(_fault, chance=1e-12),
}
#: The verdict that each must not get.
WRONG: dict[str, Any] = dict.fromkeys(ESTIMATORS, "fail") | {"a ratio of 100": "pass"}


def tails(t: Any) -> vrcheck.Report:
    """One trial. Of the harness's keywords, only ``false_fail`` has a meaning here."""
    seed, rate = int(t.rng.integers(2**32)), t.keywords["false_fail"]
    return vrcheck.check_tails(ESTIMATORS[t.law], n=N, seed=seed, false_fail=rate)
