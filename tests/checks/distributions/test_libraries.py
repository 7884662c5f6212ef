"""The distribution objects of PyTorch and NumPyro, and NumPyro's posteriors."""

import importlib
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from benchmarks.distributions import COVARIANCE, flow, flow_without_jacobian, library
from vrcheck import UsageError, check_posterior, check_same_distribution, check_sampler
from vrcheck.testing import assert_same_distribution, assert_sampler

pytestmark = pytest.mark.distributions
SOUND = {
    "scalar": lambda d, array: d.Laplace(1.0, 2.0),
    "discrete, with round-off": lambda d, array: d.Poisson(1000.0),
    "overflows within its formula": lambda d, array: d.Pareto(0.01, 0.1),
    "narrow and far from 0": lambda d, array: d.Normal(1e4, 0.1),
    "batched": lambda d, array: d.Exponential(array([0.5, 3.0])),
    "multivariate normal": lambda d, array: d.MultivariateNormal(
        array([0.0, 1]), array(COVARIANCE)
    ),
    "Dirichlet": lambda d, array: d.Dirichlet(array([0.5, 2, 3])),
    "Wishart": lambda d, array: d.Wishart(array(5.0), array(COVARIANCE)),
    "transformed": flow,
    "narrower than its support": lambda d, array: d.TransformedDistribution(
        d.Exponential(1.0), [d.transforms.AffineTransform(1.0, 2.0)]
    ),
    "multinomial": lambda d, array: d.Multinomial(5, array([0.2, 0.3, 0.5])),
}
both = pytest.mark.parametrize("name", ["torch", "numpyro"])


@both
@pytest.mark.parametrize("kind", SOUND)
def test_sound_distributions_pass(name, kind):
    assert_sampler(SOUND[kind](*library(name)))


@both
def test_a_flow_without_its_jacobian_fails(name):
    assert check_sampler(flow_without_jacobian(*library(name))).verdict == "fail"


def test_the_lkj_of_pytorch_fails_in_its_last_row_and_that_of_numpyro_passes():
    report = check_sampler(library("torch")[0].LKJCholesky(3, 2.0))
    assert report.verdict == "fail"
    assert " in x[2, " in report["sampler"].message
    assert "sampler" in report.figures()
    assert_sampler(library("numpyro")[0].LKJCholesky(3, 2.0))


def test_the_faulty_member_of_a_batch_is_named():
    d, array = library("torch")

    class Careless(d.Normal):
        def sample(self, shape):
            return super().sample(shape) * array([1.0, 1.2, 1.0])

    found = check_sampler(Careless(array([0.0, 0, 0]), 1.0))["sampler"]
    assert (found.verdict, found.component) == ("fail", (1,))


@pytest.mark.parametrize("value", [np.nan, -0.5])
def test_a_rare_draw_outside_the_support_fails(value):
    d, array = library("torch")

    class Careless(d.Dirichlet):
        def sample(self, shape):
            x = super().sample(shape)
            x[-1, 0] = value
            return x

    assert check_sampler(Careless(array([2.0, 2, 2])))["sampler"].verdict == "fail"


@pytest.mark.parametrize("kind", ["Pareto", "Wishart"])
def test_the_ends_of_single_precision_do_not_fail(kind):
    d, array = library("torch")
    law = d.Pareto(1.0, 0.1) if kind == "Pareto" else d.Wishart(array(2.0), array(COVARIANCE))
    assert check_sampler(law).verdict != "fail"


def test_a_narrow_law_is_judged_until_too_few_floats_span_it():
    d, _ = library("torch")

    class Wide(d.Normal):
        def sample(self, shape):
            return self.loc + 1.1 * (super().sample(shape) - self.loc)

    assert check_sampler(Wide(1e4, 0.1)).verdict == "fail"
    assert check_sampler(d.Normal(1e4, 0.001)).verdict == "inconclusive"


def test_a_small_fault_is_not_put_down_to_single_precision():
    d, _ = library("torch")

    class Clipped(d.Normal):
        def sample(self, shape):
            return super().sample(shape).clamp(max=2.7)

    assert check_sampler(Clipped(0.0, 1.0)).verdict == "fail"


def test_draws_that_rounding_blurs_are_inconclusive():
    d, array = library("torch")
    assert check_sampler(d.Dirichlet(array([0.02] * 3))).verdict == "inconclusive"


@both
@pytest.mark.parametrize("concentration", [0.07, 0.1, 0.13])
def test_a_sparse_dirichlet_does_not_fail_for_what_its_map_loses(name, concentration):
    d, array = library(name)
    assert check_sampler(d.Dirichlet(array([concentration] * 3))).verdict != "fail"


def test_a_density_that_moves_in_steps_of_round_off_passes():
    assert_sampler(library("torch")[0].Poisson(1e4))


def test_a_dirichlet_in_double_precision():
    d, array = library("torch")
    assert_sampler(d.Dirichlet(array([2.0, 2.0]).double()))
    sparse = check_sampler(d.Dirichlet(array([0.05] * 3).double()))
    assert sparse.verdict == "inconclusive"
    assert "in double precision" not in str(sparse)


def test_the_global_seed_is_left_alone_and_has_no_say():
    import torch

    law, before = torch.distributions.Normal(0.0, 1.0), torch.get_rng_state()
    first = check_sampler(law)
    assert torch.equal(before, torch.get_rng_state())
    torch.rand(3)
    assert check_sampler(law).to_dict() == first.to_dict()


def test_a_large_batch_is_refused():
    d, array = library("torch")
    with pytest.raises(UsageError, match=r"batch_shape=\(100,\)"):
        check_sampler(d.Normal(array([0.0] * 100), 1.0))


def test_libraries_are_compared_with_each_other():
    ours, theirs = (library(name)[0].Gumbel(0.0, 1.0) for name in ("torch", "numpyro"))
    assert_same_distribution(ours, theirs)
    assert check_same_distribution(ours, stats.gumbel_l()).verdict == "fail"


def test_nuts_passes():
    example = importlib.import_module("numpyro_posterior")
    assert example.check(example.simulate_hierarchy, example.nuts, runs=200)


def test_mean_field_inference_is_too_narrow():
    example = importlib.import_module("numpyro_posterior")
    report = example.check(example.simulate_regression, example.mean_field, runs=100)
    assert (report.verdict, report.causes[0]) == ("fail", "too-narrow")


@pytest.mark.parametrize("tree", [True, False])
def test_the_chains_of_an_arviz_result_are_read(tree):
    import xarray

    def fit(rng, data):
        draws = xarray.Dataset({"b": (("chain", "draw", "axis"), rng.normal(size=(4, 50, 2)))})
        if tree:
            return xarray.DataTree.from_dict({"posterior": draws})
        return SimpleNamespace(posterior=draws)

    assert check_posterior(lambda rng: ({"b": rng.normal(size=2)}, None), fit, runs=150)


def test_a_mixture_has_the_union_of_its_supports():
    d, array = library("torch")
    parts = d.Uniform(array([0.0, 2]), array([1.0, 5]), validate_args=False)
    assert_sampler(
        d.MixtureSameFamily(d.Categorical(array([0.4, 0.6])), parts, validate_args=False)
    )
