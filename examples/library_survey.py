"""Search the distributions of PyTorch and NumPyro for draws that do not follow the density.

python examples/library_survey.py torch|numpyro [NAME ...] [--examples 6] [--seconds 20]
"""

import argparse
import importlib
import textwrap
import warnings

import hypothesis

from vrcheck import check_sampler, search

SHAPE, CHANCE, COUNT, DIM = (0.1, 100.0), (0.01, 0.99), (1, 200), (2, 4)


def families(d, array):
    """For each name, the ranges of its parameters and what builds it."""

    def plain(name, **over):
        return over, lambda **point: getattr(d, name)(*map(array, point.values()))

    def scaled(name):
        return {"s": SHAPE}, lambda s: getattr(d, name)(array(0.0), array(s))

    one = "Chi2 Exponential HalfCauchy HalfNormal Poisson StudentT"
    two = "Beta FisherSnedecor Gamma InverseGamma Kumaraswamy Pareto Weibull GammaPoisson Gompertz"
    located = "Cauchy Gumbel Laplace Logistic Normal VonMises SoftLaplace"
    found = {name: plain(name, a=SHAPE) for name in one.split()}
    found |= {name: plain(name, a=SHAPE, b=SHAPE) for name in two.split()}
    found |= {name: scaled(name) for name in located.split()}
    found |= {n: plain(n, p=CHANCE) for n in ("Bernoulli", "ContinuousBernoulli", "Geometric")}
    found["Binomial"] = {"n": COUNT, "p": CHANCE}, lambda n, p: d.Binomial(n, array(p))
    found["Dirichlet"] = {"a": SHAPE, "b": SHAPE}, lambda a, b: d.Dirichlet(array([a, b, 1.0]))
    found["LKJCholesky"] = {"dim": DIM, "a": SHAPE}, lambda dim, a: d.LKJCholesky(dim, array(a))
    scale = array([[1.0, 0.5], [0.5, 2.0]])
    found["Wishart"] = {"dof": (2.0, 100.0)}, lambda dof: d.Wishart(array(dof), scale)
    return {name: family for name, family in found.items() if hasattr(d, name)}


def survey(name, over, build, examples, seconds):
    def check(**point):
        return check_sampler(build(**point))

    report = search(check, over=over, examples=examples, max_seconds=seconds)
    print(f"{name}: {report.verdict}", flush=True)
    if report.verdict == "fail":
        failed = [f for f in report.findings if f.verdict == "fail"]
        print(f"    at {report['search'].details['failing']}:")
        print(*(f"    {found.message}" for found in failed[1:]), sep="\n", flush=True)
    elif report.verdict == "inconclusive":
        print(textwrap.indent(str(report), "    "), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", choices=["torch", "numpyro"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--examples", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=20)
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    hypothesis.settings.register_profile("survey", database=None)
    hypothesis.settings.load_profile("survey")
    module, maker = ("torch", "tensor") if asked.library == "torch" else ("jax.numpy", "array")
    array = getattr(importlib.import_module(module), maker)
    every = families(importlib.import_module(f"{asked.library}.distributions"), array)
    for name in asked.names or every:
        survey(name, *every[name], asked.examples, asked.seconds)
