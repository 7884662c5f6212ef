"""Keister's integral, the Euler levels, the rod, the walk and the two techniques, derived again."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.cases import branching, euler_quadrature
from vrcheck import cases


@pytest.mark.parametrize(("dim", "known"), [(2, 1.808186429), (9, -71.63323428), (25, None)])
def test_keister_against_a_radial_integral(dim, known):
    def moment(k):
        radial = stats.chi(dim, scale=0.5**0.5)
        return math.pi ** (k * dim / 2) * radial.expect(lambda r: np.cos(r) ** k)

    case = cases.get("keister", dim=dim)
    assert (case.mean, case.variance) == pytest.approx((moment(1), moment(2) - moment(1) ** 2))
    assert case.mean == pytest.approx(known or case.mean, rel=1e-9)


@pytest.mark.parametrize(
    ("level", "known"), [(1, (0.09453369, 6.932425)), (2, (0.02438028, 1.731576))]
)
def test_the_final_prices_against_the_moments_of_one_step(level, known):
    w, along = euler_quadrature.hermite(6)
    fine, coarse, chances = euler_quadrature.one_step(level, w, 6)

    def mean(growth):
        return np.sum(along[:, None] * chances * growth) ** 4 ** (level - 1)

    square = mean(fine**2) + mean(coarse**2) - 2 * mean(fine * coarse)
    figures = cases.get("euler-call").figures
    stored = figures[f"final_mean_{level}"], figures[f"final_square_{level}"]
    assert stored == pytest.approx((100 * (mean(fine) - mean(coarse)), 1e4 * square))
    assert stored == pytest.approx(known)


def test_level_zero_against_the_normal_law_and_the_levels_against_black_and_scholes():
    case, z = cases.get("euler-call"), 0.25
    first = 20 * math.exp(-0.05) * (stats.norm.pdf(z) + z * stats.norm.cdf(z))
    second = 400 * math.exp(-0.1) * (z * stats.norm.pdf(z) + (1 + z * z) * stats.norm.cdf(z))
    levels = [case.method(f"level-{k}") for k in range(6)]
    assert (levels[0].mean, levels[0].variance) == pytest.approx((first, second - first**2))
    assert sum(level.mean for level in levels[:3]) == pytest.approx(case.mean, abs=1e-5)
    limit = sum(level.mean for level in levels) + levels[-1].mean / 3  # each is ¼ of the last
    assert limit == pytest.approx(cases.get("black-scholes").mean, abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("level", range(6))
def test_each_level_against_quadrature_and_against_its_paths(level):
    method = cases.get("euler-call").method(f"level-{level}")
    fine, coarse, chances = euler_quadrature.law(level)
    mean, variance, *shape = euler_quadrature.moments(fine - coarse, chances)
    assert method.mean == pytest.approx(mean, abs=1e-5)
    assert method.variance == pytest.approx(variance, rel=method.precision)
    assert method._shape == pytest.approx(shape, rel=0.01)
    y = method.scores(np.random.default_rng(0), 50_000)
    assert abs(y.mean() - mean) < 7 * math.sqrt(variance / len(y))
    assert abs(y.var() / variance - 1) < 7 * math.sqrt(shape[1] / len(y))


def test_the_rod_against_its_integral_equation():
    case = cases.get("rod")
    stored = [case.mean, case.figures["scattering_9_in_10"], case.figures["length_20"]]
    assert stored == pytest.approx([0.02828600, 0.15195247, 7.001195e-7])
    solved = [branching.rod(0, *rod)[0] for rod in ((5, 0.5), (5, 0.9), (20, 0.5))]
    assert stored == pytest.approx(solved, rel=1e-3)
    for name, rate in ("splitting-weak", 0.1), ("splitting", 0.4), ("splitting-strong", 1.5):
        _, variance, steps = branching.rod(rate)
        work = steps / branching.rod(0)[2]
        found = case.method(name).variance, case.figures[f"work_of_{name}"]
        assert found == pytest.approx((variance * work, work), rel=1e-4)


def test_splitting_on_the_rod_can_be_too_weak_and_too_strong():
    crude, weak, best, strong = (method.variance for method in cases.get("rod").methods.values())
    assert best < weak < crude < strong / 5


def test_the_walk_against_its_linear_equations():
    case, plain, split = cases.get("walk"), branching.walk(1), branching.walk(2)
    assert (case.mean, case.variance) == pytest.approx(plain[:2])
    assert case.method("splitting").variance == pytest.approx(split[1] * split[2] / plain[2])


def test_the_two_techniques_against_quadrature_in_the_proposals_own_variable():
    def mean(score):
        """Of score(own density, other density), for draws x = u^(5/3)."""

        def at(t):
            u, du = special.betainc(6, 6, t), stats.beta.pdf(t, 6, 6)  # flat at both poles
            far = (
                -math.expm1(math.log1p(-special.betainc(6, 6, 1 - t)) / 0.6)
                if t > 0.5
                else 1 - u ** (1 / 0.6)
            )
            return du * score(0.6 * u ** (-2 / 3), 0.6 * far**-0.4)

        return integrate.quad(at, 0, 1)[0]

    def variance(own, other, power):
        def score(p, q):
            return (own + other * q / p) / (1 + (q / p) ** power if power else 1)

        return mean(lambda p, q: score(p, q) ** 2) - mean(score) ** 2

    found = {name: method.variance for name, method in cases.get("two-techniques").methods.items()}
    assert found == pytest.approx(
        {
            "crude": 1.44 * special.beta(0.6, 0.6),
            "left": variance(1, 2, 0),
            "right": variance(2, 1, 0),
            "balance": 2 * (variance(1, 2, 1) + variance(2, 1, 1)),
            "power": 2 * (variance(1, 2, 2) + variance(2, 1, 2)),
        },
        rel=1e-5,
    )
