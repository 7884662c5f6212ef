"""A gross fault or a NaN in any one leaf of a nested result, in any units, is no silent pass."""

import math
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import vrcheck

# Among them are the names that make a dict one estimate, and those that pass for bookkeeping.
KEYS = ["value", "mean", "price", "query", "flux", "dose", "delta", "count", "wait_time", "w"]
LEAVES = st.tuples(st.sampled_from([(), (), (3,), (4, 5), (150,)]), st.integers(-30, 30))
TREES = st.recursive(
    LEAVES,
    lambda inner: st.dictionaries(st.sampled_from(KEYS), inner, min_size=1, max_size=3),
    max_leaves=6,
).filter(lambda tree: isinstance(tree, dict))


def paths(tree, above=()):
    if not isinstance(tree, dict):
        return [above]
    return [path for key, inner in tree.items() for path in paths(inner, (*above, key))]


def built(tree, leaf, above=()):
    """``leaf`` is given the path, the shape and the unit of each."""
    if not isinstance(tree, dict):
        return leaf(above, tree[0], 10.0 ** tree[1])
    return {key: built(inner, leaf, (*above, key)) for key, inner in tree.items()}


@st.composite
def problems(draw):
    """Sound code, the same with the fault, and their truth."""
    tree, bars = draw(TREES), draw(st.booleans())
    faulty, factor = (
        draw(st.sampled_from(paths(tree))),
        draw(st.sampled_from([1.5, 0, -1, math.nan])),
    )
    whole_leaf, skip = draw(st.booleans()), draw(st.integers(0, 1))

    def code(broken):
        def run(rng):
            rng.random(skip if broken else 0)

            def leaf(path, shape, unit):
                value = np.array(unit * rng.normal(1, 0.01, shape))
                if broken and path == faulty:
                    value[... if whole_leaf else (-1,) * len(shape)] *= factor
                value = value if shape else float(value)
                return (value, np.full(shape, 0.01 * unit)) if bars else value

            return built(tree, leaf)

        return run

    return code(False), code(True), built(tree, lambda _, shape, unit: np.full(shape, unit))


def assert_not_silent(check):
    """A result that is refused as unclear has not passed either."""
    try:
        report = check()
    except (vrcheck.EstimatorError, vrcheck.UsageError):
        return
    assert not report or any(f.verdict == "warn" for f in report.findings), str(report)


@settings(max_examples=4 * settings().max_examples)
@given(problems())
def test_validate_sees_every_leaf(problem):
    sound, broken, truth = problem
    assert_not_silent(lambda: vrcheck.validate(broken, truth=truth, runs=20))
    assert_not_silent(lambda: vrcheck.validate(broken, reference=sound, runs=20))


@settings(max_examples=2 * settings().max_examples)
@given(problems())
def test_a_snapshot_sees_every_leaf(problem):
    sound, broken, _ = problem

    def against(check):
        with tempfile.TemporaryDirectory() as folder:
            vrcheck.record(sound, path := Path(folder, "snapshot.json"), runs=40)
            return check(path)

    assert_not_silent(lambda: against(lambda path: vrcheck.check_unchanged(broken, path)))
    assert_not_silent(lambda: against(lambda path: vrcheck.validate(broken, reference=path)))
