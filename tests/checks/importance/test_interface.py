import json
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.checks.importance.problems import beyond_four, damped, one
from vrcheck import EstimatorError, Proposal, Report, UsageError, check_importance
from vrcheck.base._proposal import as_distribution


@pytest.mark.parametrize(
    ("given", "dim", "discrete"),
    [
        (stats.norm(1, 2), 1, False),
        (stats.poisson(3), 1, True),
        (stats.Normal(mu=1, sigma=2), 1, False),
        (stats.multivariate_normal([0, 0]), 2, False),
        (stats.dirichlet([1, 2, 3]), 3, False),
        (stats.multinomial(3, [0.2, 0.8]), 2, True),
        (stats.gaussian_kde([1.0, 2.0, 4.0]), 1, False),
        (Proposal(lambda rng, m: rng.random((m, 1)), one), 1, False),
        (Proposal(lambda rng, m: rng.integers(2, size=m), lambda k: one(k) / 2), 1, True),
    ],
)
@pytest.mark.parametrize("m", [1, 3])
def test_every_kind_of_proposal_has_one_interface(given, dim, discrete, m):
    q = as_distribution(given)
    x = q.sample(np.random.default_rng(0), m)
    assert (q.dim, q.discrete, x.shape) == (dim, discrete, (m,) if dim == 1 else (m, dim))
    assert q.pdf(x).shape == (m,)
    assert np.log(q.pdf(x)) == pytest.approx(q.logpdf(x))
    assert np.array_equal(x, q.sample(np.random.default_rng(0), m))
    assert as_distribution(q) is q


def test_a_stated_support_overrides_the_formula():
    q = as_distribution(Proposal(lambda rng, m: rng.random(m), one, support=(0, 1)))
    assert q.pdf(np.array([-1, 0.5, 2])).tolist() == [0, 1, 0]


def test_a_proposal_needs_a_density():
    with pytest.raises(UsageError, match="pdf or logpdf"):
        Proposal(lambda rng, m: rng.random(m))


@pytest.mark.parametrize(
    ("keywords", "error", "text"),
    [
        ({"n": 0}, UsageError, "n=0"),
        ({"f": 3}, UsageError, "f=3"),
        ({"log": "yes"}, UsageError, "log='yes'"),
        ({"sead": 1}, UsageError, "Did you mean 'seed'"),
        ({"proposal": "norm"}, UsageError, "proposal='norm'"),
        ({"proposal": []}, UsageError, "at least one"),
        ({"proposal": stats.gamma}, UsageError, "call it with its parameters"),
        ({"proposal": stats.norm(0, -1)}, UsageError, r"norm\(0, -1\)"),
        ({"proposal": stats.norm([0, 1])}, UsageError, "array parameters"),
        ({"target": stats.poisson(2)}, UsageError, r"target=poisson\(2\) is discrete"),
        ({"domain": (1, 0)}, UsageError, r"domain=\(1, 0\)"),
        ({"domain": [(0, 1), (0, 1)]}, UsageError, "has 2 axes"),
        ({"domain": (2, 3), "target": stats.uniform()}, UsageError, "is empty"),
        ({"f": math.exp}, EstimatorError, "works on arrays"),
        ({"f": lambda x: 1.0}, EstimatorError, "one value for each point"),
        (
            {"proposal": Proposal(lambda rng, m: rng.random(3), one)},
            EstimatorError,
            r"shape \(3,\)",
        ),
    ],
)
def test_bad_input_is_named(keywords, error, text):
    with pytest.raises(error, match=text):
        check_importance(**{"f": damped, "proposal": stats.norm(), "n": 100, **keywords})


def test_too_few_floats_are_inconclusive():
    far = stats.norm(1e15)
    assert check_importance(one, far, target=far, n=100).verdict == "inconclusive"


def test_a_report_repeats_survives_json_and_draws():
    def check():
        return check_importance(beyond_four, stats.norm(9), target=stats.norm(), n=1000, seed=3)

    report = check()
    assert report == check()
    assert Report.from_dict(json.loads(json.dumps(report.to_dict(), allow_nan=False))) == report
    assert list(report.figures()) == ["densities", "starvation", "sampler"]


def test_the_example_runs(capsys):
    runpy.run_path(Path(__file__).parents[3] / "examples/mcgrath_irving.py", run_name="__main__")
    output = capsys.readouterr().out
    assert "under-biased" in output
    assert "over-biased" in output
