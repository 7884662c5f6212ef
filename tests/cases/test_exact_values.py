"""The stored values, against figures computed outside the project and against fresh quadrature."""

import math
import tomllib

import numpy as np
import pytest
from scipy import integrate, signal, stats

from tests.cases import polytopes
from vrcheck import cases
from vrcheck.base._paths import reference_cases

SDS = {
    "exp": {
        "hit-or-miss": 1.3108324944,
        "crude": 0.49197114494,
        "control-1": 0.2089276651,
        "control-2": 0.060705072506,
        "control-3": 0.013571130571,
        "control-4": 0.0024732371434,
        "importance-1": 0.16403788643,
        "importance-2": 0.04498150712,
        "importance-3": 0.010026075644,
        "importance-4": 0.0018441979222,
        "importance-exponential": 0.048403253865,
        "weighted-uniform-1": 0.16933114335,
        "weighted-uniform-2": 0.048316506876,
        "weighted-uniform-3": 0.011091294793,
        "weighted-uniform-4": 0.0020810080719,
        "antithetic": 0.062549955632,
        "t2": 0.015914459079,
        "t3": 0.0070964060395,
        "t4": 0.0039963401591,
    },
    "die": {"crude": math.sqrt(35 / 12), "antithetic": 0},
    "log-product": {
        **dict.fromkeys(["crude", "antithetic", "control-sum"], math.sqrt(2)),
        "control-distances": 0.70710678,
        "control-squares": 0.94280904,
    },
    "bell": {
        "crude": 0.21609103147,
        "antithetic": 0.049681060641,
        "control-sum": 0.051633595582,
        "control-squares": 0.048103427811,
    },
    "exp-decay": {"crude": 0.18098606987, "antithetic": 0.023010842723},
    "reciprocal": {"crude": 0.13981053638, "antithetic": 0.024414058828},
}
VARIANCES = {
    "largest-exponential": {"conditioning": 5.5422608576e-10},
    "sign-change": {"best-density": 0.0576},
    "gaussian-cauchy": {
        "importance-0.4": math.inf,
        "importance-0.5": 0.082924225,
        "importance-0.51": 0.065653097,
        "importance-0.55": 0.044797223,
        "importance-0.6": 0.057748633,
        "importance-0.7": 0.13053088,
        "importance-1": 0.44035288,
        "importance-2": 1.4395047,
    },
}
MEANS = {
    "die": 3.5,
    "exp": 1.718281828459,
    "log-product": -3.3862943611,
    "bell": 0.55774628535,
    "bridge": 1339 / 1440,
    "largest-exponential": 5.654477498e-6,
    "exp-decay": 0.63212055883,
    "reciprocal": 0.69314718056,
    "gaussian-cauchy": 1.6435448801,
    "sign-change": 0.1,
    "mcgrath-irving": 0.019999,
}


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-25)


def stratum_sds(name):
    text = (reference_cases() / "exact" / f"{name}.toml").read_text(encoding="utf-8")
    return np.array(tomllib.loads(text)["stratum_sds"])


def test_against_independent_figures():
    assert {name: cases.get(name).mean for name in MEANS} == close(MEANS)
    for table, power in (SDS, 0.5), (VARIANCES, 1):
        for name, figures in table.items():
            methods = cases.get(name).methods
            assert {key: methods[key].variance ** power for key in figures} == close(figures, 5e-8)
    exp = cases.get("exp")
    assert list(exp.figures.values()) == close([1.6903090292, 0.016279517568, -0.96767007143])
    assert exp.methods["weighted-uniform-1"].bias == close(-0.030266, 2e-5)
    misdrawn = [exp.methods[f"misdrawn-control-{degree}"].mean for degree in range(1, 5)]
    assert misdrawn == close([1.75663, 1.73312, 1.72175, 1.71890], 3e-6)
    assert cases.get("gaussian-cauchy").figures["best_a"] == close(0.5529, 1e-4)


@pytest.mark.parametrize(
    "name", ["exp", "linear", "exp-decay", "reciprocal", "sign-change", "die", "black-scholes"]
)
def test_one_dimensional_cases_against_quadrature(name):
    case = cases.get(name)

    def mean(g, low=0, high=1):
        """In a normal variable, in which the call's payoff has no singularity."""
        kinks = [*stats.norm.ppf(np.arange(1, 6) / 6), -0.15, 0.15]
        ends = np.unique(np.clip([-8, *kinks, 8], *np.clip(stats.norm.ppf([low, high]), -8, 8)))
        nodes, weights = np.polynomial.legendre.leggauss(60)
        half = np.diff(ends)[:, None] / 2
        z = (ends[:-1, None] + half * (nodes + 1)).ravel()
        return (half * weights).ravel() * stats.norm.pdf(z) @ g(stats.norm.cdf(z)) / (high - low)

    def variance(g, *ends):
        return mean(lambda u: (g(u) - mean(g, *ends)) ** 2, *ends)

    assert (case.mean, case.variance) == close((mean(case.f), variance(case.f)))
    pair = variance(lambda u: (case.f(u) + case.f(1 - u)) / 2)
    assert case.methods["antithetic"].variance == close(pair)
    if "stratified" in case.methods:
        k = 10 if name == "black-scholes" else 4
        within = np.mean([variance(case.f, j / k, (j + 1) / k) for j in range(k)])
        assert case.methods["stratified"].variance == close(within)


def test_the_gaussian_tail_against_quadrature():
    case = cases.get("gaussian-tail")
    assert case.mean == close(stats.norm.sf(4))
    for name, q in ("importance", stats.norm(4)), ("importance-exponential", stats.expon(4, 0.25)):
        square = integrate.fixed_quad(lambda z, q=q: stats.norm.pdf(z) ** 2 / q.pdf(z), 4, 12, n=80)
        assert case.methods[name].variance == close(square[0] - case.mean**2)


@pytest.mark.slow
def test_the_bridge_against_integration_over_polytopes():
    case, paths = cases.get("bridge"), polytopes.PATHS
    variance, c = polytopes.covariance(paths), polytopes.covariance(paths, polytopes.DIRECT)
    sds = stratum_sds("bridge")
    assert case.mean == close(polytopes.mean_of_product(paths, polytopes.ONE))
    assert {name: method.variance for name, method in case.methods.items()} == close(
        {
            "crude": variance,
            "antithetic": (variance + polytopes.covariance(paths, polytopes.MIRRORED)) / 2,
            "control": variance - 2 * c + 1 / 6,
            "fitted-control": variance - 6 * c * c,
            "stratified": np.mean(sds**2),
            "neyman": np.mean(sds) ** 2,
            "conditioning": polytopes.variance_given_three(),
            "control-added": variance + 2 * c + 1 / 6,
        }
    )
    assert sds[::41] == close([polytopes.cell_sd(cell) for cell in range(0, 1024, 41)])


def test_rainfall_against_a_lattice_convolution():
    step, case = 5 / 20_000.5, cases.get("rainfall")  # 5 lies halfway between two lattice points
    depth = np.diff(stats.weibull_min(0.8, scale=3).cdf(step * (np.arange(20_002) - 0.5)))
    total, dry = np.eye(1, len(depth))[0], []
    for _ in range(30):
        dry.append(total.sum())
        total = signal.fftconvolve(total, depth)[: len(depth)]
    chances = stats.poisson.pmf(np.arange(30), 5.8)
    weights = np.append(chances[:9], chances[9:].sum())
    q = np.append(dry[:9], chances[9:] @ dry[9:] / weights[-1])
    assert case.mean == close(chances @ dry, 1e-6)
    assert stratum_sds("rainfall") == close(np.sqrt(q * (1 - q)), 1e-6)
    assert case.methods["stratified"].variance == close(weights @ (q * (1 - q)), 1e-6)
    assert case.methods["neyman"].variance == close((weights @ np.sqrt(q * (1 - q))) ** 2, 1e-6)


@pytest.mark.parametrize("name", [name for name in cases.names() if name.startswith("genz-")])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_genz_against_a_product_rule(name, dim):
    a, w = [2.5, 0.7, 4][:dim], [0.3, 0.8, 0.5][:dim]
    case = cases.genz(name.removeprefix("genz-"), dim, a=a, w=w)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes, weights = (nodes + 1) / 2, weights / 2
    axes = [np.append(cut * nodes, cut + (1 - cut) * nodes) for cut in w]
    volumes = np.prod(
        np.meshgrid(*(np.outer([cut, 1 - cut], weights) for cut in w)), axis=0
    ).ravel()
    y = case.f(np.reshape(np.meshgrid(*axes), (dim, -1)).T)
    assert (case.mean, case.variance) == close((volumes @ y, volumes @ (y - case.mean) ** 2))
