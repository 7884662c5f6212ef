"""Samplers, proposals and printed tables, each right or wrong by a known amount."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import vrcheck


def _shifted(gap: float) -> float:
    """The shift that moves a standard normal distribution function by at most ``gap``."""
    return float(2 * stats.norm.ppf((1 + gap) / 2))


def _directions(rng: np.random.Generator, m: int, upper: float) -> np.ndarray:
    x = rng.normal(size=(m, 3))
    x[:, 2] = np.abs(x[:, 2]) * np.where(rng.random(m) < upper, 1, -1)
    return np.asarray(x / np.linalg.norm(x, axis=1, keepdims=True))


def _even(x: np.ndarray) -> np.ndarray:
    return np.full(len(x), 1 / (4 * math.pi))


#: From the largest error in the probability of a half-space, to a proposal that has it.
SAMPLERS = {
    "normal": lambda gap: vrcheck.Proposal(
        lambda rng, m: rng.normal(_shifted(gap), 1, m), logpdf=stats.norm.logpdf
    ),
    # A share 2·gap of the draws comes from below the median.
    "exponential": lambda gap: vrcheck.Proposal(
        lambda rng, m: -np.log1p(-rng.random(m) / (1 + (rng.random(m) < 2 * gap))),
        logpdf=np.negative,
        support=(0, math.inf),
    ),
    "Bernoulli(0.01)": lambda gap: vrcheck.Proposal(
        lambda rng, m: 1 * (rng.random(m) < 0.01 + gap),
        lambda x: np.where(x == 1, 0.01, 0.99),
        support=(0, 1),
    ),
    "normal, 2 axes": lambda gap: vrcheck.Proposal(
        lambda rng, m: rng.normal([_shifted(gap), 0], 1, (m, 2)),
        logpdf=lambda x: -(x * x).sum(axis=1) / 2 - math.log(math.tau),
    ),
    # A share gap of the draws moves from the lower half to the upper.
    "sphere": lambda gap: vrcheck.Proposal(
        lambda rng, m: _directions(rng, m, 0.5 + gap), _even, support="sphere"
    ),
    "sphere, lossy": lambda gap: vrcheck.Proposal(
        lambda rng, m: _directions(rng, m, 0.5 + gap),
        lambda x: _even(x) * (x[:, 2] > 0),
        support="sphere",
        lossy=True,
    ),
}


def proposals(gap: float, **options: Any) -> vrcheck.Finding:
    """∫₀¹ x dx from two uniform densities, one with a sampler whose mean is ``gap`` SDs higher."""
    mean = 0.5 + gap / math.sqrt(12)
    both = [
        vrcheck.Proposal(lambda rng, m, p=power: rng.random(m) ** p, np.ones_like, support=(0, 1))
        for power in (1, 1 / mean - 1)
    ]
    report = vrcheck.check_importance(lambda x: x, both, domain=(0, 1), n=1000, **options)
    return report["agreement"]


def table(rng: np.random.Generator) -> vrcheck.Reproduction:
    """A paper that prints correct runs of crude sampling on eˣ, at three sizes."""
    lines = ['format = "vrcheck-table"', "format_version = 1", "[[table]]", 'name = "T"']
    lines += ['case = "exp"', 'method = "crude"']
    for n in 5, 30, 200:
        y = np.exp(rng.random(n))
        lines += ["[[table.row]]", f"n = {n}", f"mean = {y.mean():.6f}"]
        lines += [f"sd = {y.std(ddof=1):.6f}"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.toml")
        path.write_text("\n".join(lines))
        return vrcheck.reproduce(path)
