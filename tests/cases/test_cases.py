import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import qmc

from vrcheck import UsageError, cases

CASES = [cases.get(name) for name in cases.names()]

# These have no finite fourth moment, or rest on events too rare for a short test.
HEAVY = {
    "largest-exponential": ["crude", "conditioning"],
    "mcgrath-irving": ["crude", "over-biased"],
    "gaussian-tail": ["crude", "antithetic"],
    "gaussian-cauchy": [f"importance-{a}" for a in (0.4, 0.5, 0.51, 0.55, 0.6, 0.7, "best")],
    "two-techniques": ["crude", "left", "right"],
    "euler-call": ["level-4", "level-5"],  # slow
}
LIGHT = [
    pytest.param(method, id=f"{case.name}:{name}", marks=[pytest.mark.slow] * (case.dim > 50))
    for case in CASES
    for name, method in case.methods.items()
    if name not in HEAVY.get(case.name, ())
]


def assert_mean(samples, truth, allow):
    """Student's t on 29 degrees of freedom passes 9 less than once in 10⁹."""
    assert len(samples) == 30
    assert abs(np.mean(samples) - truth) <= 9 * np.std(samples, ddof=1) / math.sqrt(30) + allow


@pytest.mark.parametrize("method", LIGHT)
def test_each_method_reaches_its_exact_mean_and_variance(method):
    rng, n = np.random.default_rng(0), 10_240 if "4⁵" in method.description else 2400
    runs = [method(rng, n) for _ in range(30)]
    assert_mean(
        [run.value for run in runs], method.mean, allow=5 / n * method.variance**0.5 + 1e-14
    )
    variances = [run.stderr**2 * run.evaluations / method.cost for run in runs]
    assert_mean(variances, method.variance, allow=0.005 * method.variance + 1e-30)  # whole counts
    if method.scores:
        scores = method.scores(rng, 30 * 2000).reshape(30, -1)
        assert_mean(scores.mean(axis=1), method.mean, allow=1e-14)
        assert_mean(scores.var(axis=1, ddof=1), method.variance, allow=1e-30)


class Lattice:
    """Stands for a generator, and draws the midpoints of (0, 1): a mean becomes a quadrature."""

    def random(self, m):
        return (np.arange(m) + 0.5) / m


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("largest-exponential", "conditioning"),
        ("mcgrath-irving", "crude"),
        ("mcgrath-irving", "over-biased"),
        ("gaussian-tail", "crude"),
        ("gaussian-tail", "antithetic"),
    ],
)
def test_the_scores_of_rare_events_against_a_lattice(name, method):
    method = cases.get(name).method(method)
    scores = method.scores(Lattice(), 2_000_000)
    assert [scores.mean() / method.mean, scores.var() / method.variance] == pytest.approx(
        [1, 1], 0.02
    )


def test_the_first_exponential_is_largest_only_when_a_hundred_times_the_others():
    unit = -np.expm1(-np.array([[1, 0.009, 0.009, 0.009], [1, 0.009, 0.011, 0.009]]))
    assert cases.get("largest-exponential").f(unit).tolist() == [1, 0]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_each_case_says_how_it_was_derived_and_keeps_its_tags(case):
    assert case.derivation and case.source and case.description  # noqa: PT018
    assert all(method.derivation and method.description for method in case.methods.values())
    assert next(iter(case.methods)) == "crude"
    u = np.random.default_rng(0).random((500, case.dim))
    assert case.f(u).shape == (500,)
    if case.dim == 1:
        assert np.array_equal(case.f(u), case.f(u[:, 0]))
    if "symmetric" in case.tags:
        assert case.f(1 - u) == pytest.approx(case.f(u))
    for axis in range(case.dim) if "monotone" in case.tags else ():
        change = case.f(np.where(np.arange(case.dim) == axis, np.sqrt(u), u)) - case.f(u)
        assert change.min() >= 0 or change.max() <= 0


@pytest.mark.parametrize("name", [name for name in cases.names() if name.startswith("genz-")])
@pytest.mark.parametrize("dim", [10, 300])
def test_genz_in_many_dimensions_against_sampling(name, dim):
    case = cases.get(name, dim=dim)
    y = case.f(np.random.default_rng(0).random((30 * 400, dim))).reshape(30, -1)
    assert_mean(y.mean(axis=1), case.mean, allow=0)
    assert_mean(y.var(axis=1, ddof=1), case.variance, allow=0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cases.get("brigde"), "Did you mean 'bridge'"),
        (lambda: cases.get("bridge", dim=2), "dim=2 does not fit bridge"),
        (lambda: cases.get("exp").method("t9"), "method='t9' must be one of"),
        (lambda: cases.get("bridge").f(np.zeros(7)), r"dim=5, .* shape \(7,\)"),
        (lambda: cases.genz("gaussian", 0), "dim=0"),
        (lambda: cases.genz("gaussian", 2, a=[1, 2, 3]), "each axis: 2, not 3"),
        (lambda: cases.genz("gaussian", 2, a=0), "above 0"),
        (lambda: cases.genz("gaussian", 2, w=2), "from 0 to 1"),
        (lambda: cases.genz("discontinuous", 3, a=1000), "out of range"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(UsageError, match=words):
        call()


def test_scipy_can_integrate_a_case(seed):
    case = cases.get("bridge")
    found = integrate.qmc_quad(
        lambda x: case.f(x.T), np.zeros(5), np.ones(5), qrng=qmc.Halton(5, rng=seed)
    )
    assert found.integral == pytest.approx(case.mean, abs=0.03)  # 7 errors of crude sampling


def test_the_cases_load_nothing_heavy():
    code = (
        "import sys; from vrcheck import cases as c; [*map(c.get, c.names())]; print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"hypothesis", "scipy.stats", "statsmodels"} & set(loaded.stdout.split())


def test_the_command_lists_every_case(cli):
    status, out, _ = cli("cases")
    assert status == 0
    assert all(name in out for name in cases.names())
    listed = json.loads(cli("cases", "--json").out)
    assert listed["format_version"] == 1
    assert [(case["name"], case["mean"]) for case in listed["cases"]] == [
        (case.name, case.mean) for case in CASES
    ]


def test_the_command_shows_one_case_with_its_derivations(cli, tmp_path):
    status, out, _ = cli("cases", "bridge", "--html", tmp_path / "page.html")
    assert status == 0
    assert "1339/1440" in out
    assert "0.01822868441" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert (
        json.loads(cli("cases", "genz-gaussian", "--dim", 7, "--json").out)["cases"][0]["dim"] == 7
    )
    assert cli("cases", "nothing").status == 2
