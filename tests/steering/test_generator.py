"""The steered generator, against NumPy's own."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import vrcheck
from vrcheck.steering._generator import Runaway, Source, Steered
from vrcheck.steering._laws import LAWS

COVARIANCE = [[4.0, 1.0], [1.0, 1.0]]
#: For each method, its arguments and the law of its draws, or of their first component.
METHODS = {
    "random": ((), stats.uniform()),
    "uniform": ((-1, 3), stats.uniform(-1, 4)),
    "integers": ((-2, 5), stats.randint(-2, 5)),
    "triangular": ((1, 2, 5), stats.triang(0.25, 1, 4)),
    "standard_normal": ((), stats.norm()),
    "normal": ((1, 2), stats.norm(1, 2)),
    "lognormal": ((1, 0.5), stats.lognorm(0.5, scale=math.e)),
    "standard_exponential": ((), stats.expon()),
    "exponential": ((3,), stats.expon(scale=3)),
    "pareto": ((2.5,), stats.lomax(2.5)),
    "weibull": ((1.5,), stats.weibull_min(1.5)),
    "power": ((3,), stats.powerlaw(3)),
    "rayleigh": ((2,), stats.rayleigh(scale=2)),
    "gumbel": ((1, 2), stats.gumbel_r(1, 2)),
    "laplace": ((1, 2), stats.laplace(1, 2)),
    "logistic": ((1, 2), stats.logistic(1, 2)),
    "standard_cauchy": ((), stats.cauchy()),
    "standard_t": ((3,), stats.t(3)),
    "standard_gamma": ((0.7,), stats.gamma(0.7)),
    "gamma": ((3, 2), stats.gamma(3, scale=2)),
    "chisquare": ((3,), stats.chi2(3)),
    "noncentral_chisquare": ((3, 2), stats.ncx2(3, 2)),
    "f": ((4, 7), stats.f(4, 7)),
    "noncentral_f": ((4, 7, 2), stats.ncf(4, 7, 2)),
    "beta": ((2, 3), stats.beta(2, 3)),
    "dirichlet": (([2, 1, 3],), stats.beta(2, 4)),
    "wald": ((2, 3), stats.invgauss(2 / 3, scale=3)),
    "geometric": ((0.3,), stats.geom(0.3)),
    "logseries": ((0.7,), stats.logser(0.7)),
    "poisson": ((4.5,), stats.poisson(4.5)),
    "binomial": ((12, 0.3), stats.binom(12, 0.3)),
    "negative_binomial": ((2.5, 0.4), stats.nbinom(2.5, 0.4)),
    "multinomial": ((9, [0.2, 0.3, 0.5]), stats.binom(9, 0.2)),
    "zipf": ((3.5,), stats.zipf(3.5)),
    "choice": ((5,), stats.randint(0, 5)),
    "multivariate_normal": (([1, 0], COVARIANCE), stats.norm(1, 2)),
    "vonmises": ((0, 2), None),
    "hypergeometric": ((7, 5, 4), stats.hypergeom(12, 7, 4)),
    "multivariate_hypergeometric": (([7, 3, 2], 4), stats.hypergeom(12, 7, 4)),
}
VECTORS = {"dirichlet", "multinomial", "multivariate_normal", "multivariate_hypergeometric"}


def steered(fresh, z=(), most=10**7):
    return Steered(Source(np.array(z, float), 1.0, fresh, most), int(fresh.integers(2**63)))


def at(z):
    """A generator all of whose normals are z."""
    return steered(np.random.default_rng(0), np.full(50, z))


def test_every_method_of_numpys_is_accounted_for():
    others = {"bit_generator", "bytes", "spawn", "permutation", "permuted", "shuffle"}
    assert {name for name in dir(np.random.Generator) if name[0] != "_"} == {*METHODS, *others}


def sampler(name, law, last=False):
    def sample(rng, m):
        draws = getattr(steered(rng), name)(*METHODS[name][0], size=m)
        return draws[:, -1 if last else 0] if name in VECTORS else draws

    density = law.logpmf if hasattr(law, "logpmf") else law.logpdf
    return vrcheck.Proposal(sample, logpdf=density, support=tuple(map(float, law.support())))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, (_, law) in METHODS.items() if law])
def test_a_method_has_its_law(name):
    assert vrcheck.check_sampler(sampler(name, METHODS[name][1]))["sampler"].verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "law"), [("dirichlet", stats.beta(3, 3)), ("multinomial", stats.binom(9, 0.5))]
)
def test_the_last_part_of_a_whole_has_its_law(name, law):
    assert vrcheck.check_sampler(sampler(name, law, last=True))["sampler"].verdict == "pass"


@pytest.mark.slow
def test_another_law_fails():
    wrong = sampler("gamma", stats.gamma(3, scale=2.2))
    assert vrcheck.check_sampler(wrong, false_pass=1e-6)["sampler"].verdict == "fail"


@pytest.mark.parametrize("z", [-6.0, -1.0, 0.3, 6.0])
@pytest.mark.parametrize(
    "name", ["gamma", "beta", "standard_t", "poisson", "binomial", "pareto", "gumbel", "laplace"]
)
def test_a_draw_is_the_quantile_of_its_normal_far_into_the_tails(name, z):
    arguments, law = METHODS[name]
    exact = law.ppf(stats.norm.cdf(z)) if z < 0 else law.isf(stats.norm.sf(z))
    assert getattr(at(z), name)(*arguments) == pytest.approx(exact, rel=1e-6)


def assert_alike(ours, numpys):
    assert type(ours) is type(numpys)
    assert np.shape(ours) == np.shape(numpys)
    assert np.asarray(ours).dtype == np.asarray(numpys).dtype


@settings(max_examples=10)
@given(
    st.none() | st.integers(0, 3) | st.lists(st.integers(0, 3), max_size=2).map(tuple), st.data()
)
def test_shapes_and_types_are_numpys(size, data):
    fresh, shape = np.random.default_rng(0), () if size is None else np.empty(size).shape
    as_array, by_position = data.draw(st.booleans()), data.draw(st.booleans())
    for name, (arguments, _) in METHODS.items():
        keywords = {"size": size}
        if as_array and arguments and name not in VECTORS | {"choice"}:
            shape = (2,) if size is None else shape
            arguments = (np.full(shape[-1:], arguments[0]), *arguments[1:])
        if by_position:
            arguments, keywords = (*arguments, size), {}
        ours = getattr(steered(fresh), name)(*arguments, **keywords)
        assert_alike(ours, getattr(fresh, name)(*arguments, **keywords))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.random(dtype=np.float32),
        lambda rng: rng.random(3, "float32"),
        lambda rng: rng.standard_gamma(2, 3, dtype=np.float32),
        lambda rng: rng.standard_exponential(3, method="inv"),
        lambda rng: rng.standard_normal(out=np.empty((2, 3), order="F")),
        lambda rng: rng.normal(scale=[1, 2], loc=3),
        lambda rng: rng.integers(5, dtype=np.uint8),
        lambda rng: rng.integers(0, 1, 4, bool, True),
        lambda rng: rng.integers(2**64, size=2, dtype=np.uint64),
        lambda rng: rng.multinomial([3, 4], [[0.5, 0.5], [1, 0]]),
        lambda rng: rng.choice(["a", "b"], 3, p=[0.1, 0.9]),
        lambda rng: rng.permutation(np.ones((2, 3)), axis=1),
        lambda rng: rng.permutation(4),
        lambda rng: rng.permuted(np.ones((2, 3))),
    ],
)
def test_keywords_give_numpys_types(draw):
    fresh = np.random.default_rng(0)
    assert_alike(draw(steered(fresh)), draw(fresh))


@pytest.mark.parametrize("z", [-40.0, 40.0])
@pytest.mark.parametrize("name", LAWS)
def test_the_farthest_draws_are_finite_and_in_range(name, z):
    arguments, law = METHODS[name]
    draw = np.ravel(getattr(at(z), name)(*arguments))[0]
    assert np.isfinite(draw)
    assert law.support()[0] <= draw <= law.support()[1]


def test_the_ends_of_a_range_are_numpys():
    assert (at(-40).random(), at(40).random()) == (0, 1 - 2**-53)
    assert (at(-5.4).random(dtype="f4"), at(40).random(dtype="f4")) == (0, 1 - 2**-24)
    assert at(-5.4).standard_exponential(dtype="f4") == 0 < at(-5.4).standard_exponential()
    assert (at(40).integers(3), at(40).integers(3, endpoint=True)) == (2, 3)


@pytest.mark.parametrize("z", [-40.0, 0.0, 40.0])
def test_degenerate_parameters_give_numpys_constants(z):
    rng = at(z)
    assert (rng.binomial(5, 0), rng.binomial(5, 1), rng.binomial(0, 0.5)) == (0, 5, 0)
    assert (rng.poisson(0), rng.gamma(0), rng.geometric(1), rng.weibull(0)) == (0, 0, 1, 0)
    assert rng.multinomial(3, [0, 1, 0]).tolist() == [0, 3, 0]


def test_a_wrong_parameter_raises_as_in_numpy():
    with pytest.raises(ValueError, match="scale < 0"):
        at(0).normal(0, -1)


def test_orders_follow_the_normals():
    items, fresh, z = list("abc"), np.random.default_rng(0), [0.5, -1, 0]
    steered(fresh, z).shuffle(items)
    assert items == list("bca")
    assert steered(fresh, z).permutation(3).tolist() == [1, 2, 0]
    assert steered(fresh, z).permuted([[4, 5, 6]], axis=1).tolist() == [[5, 6, 4]]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: stats.norm.rvs(random_state=rng),
        lambda rng: stats.gamma(2).rvs(random_state=rng),
        lambda rng: stats.truncnorm(0, 9).rvs(random_state=rng),
        lambda rng: stats.poisson(3).rvs(random_state=rng),
        lambda rng: stats.Normal().sample(rng=rng),
        lambda rng: rng.choice(9, p=np.ones(9) / 9),
        lambda rng: rng.spawn(2)[1].normal(),
        lambda rng: np.random.default_rng(rng).normal(),
    ],
)
def test_draws_through_others_are_steered(draw):
    low, high = at(-3), at(3)
    assert draw(low) < draw(high)
    assert not high.used_its_seed()


def test_a_huge_array_is_refused_before_it_is_made():
    with pytest.raises(Runaway):
        at(0).normal(size=(10**9, 10**9))
