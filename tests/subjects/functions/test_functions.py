import collections
import functools
from types import SimpleNamespace

import numpy as np
import pytest

import vrcheck
from vrcheck.subjects._seeds import Role, integer_seeds
from vrcheck.subjects._subject import Subject


def kinds(estimator):
    positional, named = next(Subject(estimator, n=7, seed=0).calls(0, 1))
    name = lambda v: "n" if v == 7 else "seed" if type(v) is int else "rng"  # noqa: E731
    return [name(v) for v in positional], {key: name(v) for key, v in named.items()}


@pytest.mark.parametrize(
    ("estimator", "positional", "named"),
    [
        (lambda rng, n: 0, ["rng", "n"], {}),
        (lambda n, seed: 0, ["n", "seed"], {}),
        (lambda a, b: 0, ["rng", "n"], {}),
        (lambda seed, count: 0, ["seed", "n"], {}),
        (lambda size: 0, ["n"], {}),
        (lambda: 0, [], {}),
        (lambda *arguments: 0, ["rng", "n"], {}),
        (lambda rng, mirrored=True: 0, ["rng"], {}),
        (lambda gen, size=100: 0, ["rng", "n"], {}),
        (lambda strike=1, *, n, rng=None: 0, [], {"n": "n", "rng": "rng"}),
        (functools.partial(vrcheck.estimators.crude, np.exp), ["n"], {"rng": "rng"}),
    ],
)
def test_arguments_go_by_name_and_else_by_position(estimator, positional, named):
    assert kinds(estimator) == (positional, named)


def test_an_argument_that_nothing_can_fill_is_named():
    with pytest.raises(vrcheck.UsageError, match="needs an argument 'strike'"):
        Subject(lambda rng, n, strike: 0, n=1, seed=0)


Pair = collections.namedtuple("Pair", "first second")


@pytest.mark.parametrize(
    ("result", "values", "errors"),
    [
        (2, [2], None),
        (np.float32(2), [2], None),
        (np.array(2.0), [2], None),
        ((2, 1), [2], [1]),
        (Pair(2, 1), [2], [1]),
        ({"estimate": 2, "se": 1}, [2], [1]),
        (vrcheck.Estimate(2, 1), [2], [1]),
        (vrcheck.Estimate(2), [2], None),
        (SimpleNamespace(integral=2, standard_error=1), [2], [1]),
        (SimpleNamespace(mean=2, sdev=1), [2], [1]),
        ([2, 3], [2, 3], None),
        (([2, 3], [1, 0]), [2, 3], [1, 0]),
        (np.array([SimpleNamespace(mean=2, sdev=1)] * 2), [2, 2], [1, 1]),
    ],
)
def test_results_are_read(result, values, errors):
    runs = Subject(lambda: result, n=1, seed=0).runs(0, 1)
    assert runs.values[0].tolist() == values
    assert (runs.errors if errors is None else runs.errors[0].tolist()) == errors


def test_an_array_that_the_estimator_reuses_is_copied():
    buffer = np.zeros(2)
    runs = Subject(lambda rng: rng.random(out=buffer), n=1, seed=0).runs(0, 2)
    assert runs.values[0, 0] != runs.values[1, 0]


def test_integer_seeds_are_plain_distinct_and_in_range(seed):
    streams = Role.ESTIMATOR, Role.REFERENCE, Role.BASELINE
    seeds = [s for stream in streams for s in integer_seeds(seed, stream, 0, 100_000)]
    assert {type(s) for s in seeds} == {int}
    assert len(set(seeds)) == len(seeds)
    assert 1 <= min(seeds) < max(seeds) <= 2**31 - 1


@pytest.mark.parametrize("estimator", [lambda rng: rng.random(), lambda seed: seed])
def test_a_run_depends_on_the_seed_and_its_index_alone(estimator, seed):
    whole = Subject(estimator, n=1, seed=seed).runs(0, 10).values
    assert Subject(estimator, n=1, seed=seed).runs(6, 8).values.tolist() == whole[6:8].tolist()
    assert vrcheck.replay(estimator, n=1, run=9, seed=seed) == whole[9, 0]
    assert vrcheck.replay(estimator, n=1, run=9, seed=seed + 1) != whole[9, 0]


@pytest.mark.parametrize(
    ("estimator", "made"), [(lambda key, n: key[0], "jax"), (lambda rng, n: rng.rand(n), "numpy")]
)
def test_code_that_wants_a_key_or_a_seed_is_shown_how_to_get_one(estimator, made):
    with pytest.raises(vrcheck.EstimatorError, match=rf"lambda seed, n: estimator\({made}"):
        Subject(estimator, n=1, seed=0).runs(0, 1)
