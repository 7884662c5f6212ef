"""A gross fault or a NaN in one leaf of a nested result is never a silent pass, in any units."""

import contextlib
import functools
import math
from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import vrcheck

GROUPS = st.sampled_from(["attn", "mlp", "greeks", "tally"])
# Some of these make a dict look like one estimate.
KEYS = st.sampled_from(["query", "key", "value", "price", "delta", "dose", "w", "bias"])
FAULTS = {
    "100 SDs up": lambda x, unit: x + unit,
    "100 times": lambda x, unit: 100 * x,
    "sign": lambda x, unit: -x,
    "lost": lambda x, unit: 0 * x,
    "nan": lambda x, unit: math.nan * x,
}
SETTINGS = [0, 1, 2]


@dataclass(frozen=True)
class Leaf:
    unit: float
    size: int  # 0 for a plain number


def leaves(tree, path=()):
    if isinstance(tree, Leaf):
        return [path]
    return [found for key, inner in tree.items() for found in leaves(inner, (*path, key))]


def mapped(tree, function, path=()):
    if isinstance(tree, Leaf):
        return function(path, tree)
    return {key: mapped(inner, function, (*path, key)) for key, inner in tree.items()}


@dataclass(frozen=True)
class Problem:
    """Each number is its unit, with 1% of noise. The fault is in the last number of one leaf."""

    tree: dict
    faulty: tuple[str, ...]
    fault: str
    bars: bool

    @property
    def truth(self):
        return mapped(self.tree, lambda _, leaf: np.full(leaf.size or (), leaf.unit)[()])

    def run(self, rng, k, wrong_at):
        def result(path, leaf):
            x = leaf.unit * rng.normal(1, 0.01, leaf.size or 1)
            if path == self.faulty and k in wrong_at:
                x[-1] = FAULTS[self.fault](x[-1], leaf.unit)
            x = x if leaf.size else x[0]
            error = np.full(np.shape(x), 0.01 * abs(leaf.unit))[()]
            return vrcheck.Estimate(x, error) if self.bars else x

        return mapped(self.tree, result)


@st.composite
def problems(draw):
    units = st.builds(
        lambda sign, power: sign * 10.0**power, st.sampled_from([1, -1]), st.integers(-30, 30)
    )
    leaf = st.builds(Leaf, units, st.sampled_from([0, 0, 3, 12]))

    flat = st.dictionaries(KEYS, leaf, min_size=2, max_size=3)
    tree = draw(
        st.recursive(
            flat, lambda inner: st.dictionaries(GROUPS, inner | leaf, min_size=1), max_leaves=3
        )
    )
    fault = draw(st.sampled_from(list(FAULTS)))
    return Problem(tree, draw(st.sampled_from(leaves(tree))), fault, draw(st.booleans()))


def assert_not_silent(check, *arguments, **keywords):
    """A refusal to read the result is no pass either."""
    with contextlib.suppress(vrcheck.UsageError, vrcheck.EstimatorError):
        report = check(*arguments, **keywords, over={"k": SETTINGS})
        assert not report or any(f.verdict == "warn" for f in report.findings), str(report)


@given(problems(), st.sampled_from(SETTINGS))
def test_a_fault_at_one_setting_of_a_sweep(problem, setting):
    assert_not_silent(vrcheck.sweep, functools.partial(problem.run, wrong_at=[setting]))


@given(problems())
def test_a_fault_at_every_setting_of_a_sweep_against_the_truth(problem):
    estimator = functools.partial(problem.run, wrong_at=SETTINGS)
    assert_not_silent(vrcheck.sweep, estimator, truth=problem.truth)


@given(problems(), st.sets(st.sampled_from(SETTINGS), min_size=1), st.booleans())
def test_a_fault_at_some_points_of_a_search(problem, points, has_truth):
    def check(k):
        against = {"reference": functools.partial(problem.run, k=k, wrong_at=[])}
        against = {"truth": problem.truth} if has_truth else against
        estimator = functools.partial(problem.run, k=k, wrong_at=points)
        return vrcheck.validate(estimator, **against, runs=30)

    assert_not_silent(vrcheck.search, check)
