"""Search the shapes of every distribution of scipy.stats for draws that do not follow the density.

    python examples/scipy_survey.py [NAME ...] [--examples 20] [--seconds 10]

Each fail is then looked at without vrcheck. The draws, the density and the distribution function
are three accounts of one law, so the two that agree point to the third.
"""

import argparse
import itertools
import multiprocessing
import warnings

import hypothesis
import numpy as np
from hypothesis import strategies as st
from scipy import integrate, stats

from vrcheck import VrcheckError, check_sampler, search

SMALL, LARGE = 1e-3, 1e3
DRAWS = 100_000
HUGE = 1e150  # its square is near the largest float


def ranges(family):
    """Each shape's domain, as SciPy states it for fitting, cut to a size of 0.001 to 1000."""
    if family is stats.poisson_binom:  # its one shape is a vector
        return {"p": st.lists(st.floats(SMALL, 1 - SMALL), min_size=1)}
    over = {}
    for shape in family._shape_info():
        low, high = shape.endpoints
        if shape.integrality:
            over[shape.name] = int(max(shape.domain[0], -LARGE)), int(min(shape.domain[1], LARGE))
        else:
            over[shape.name] = max(low + SMALL, -LARGE), min(high - SMALL, LARGE)
    return over


def overflows(law):
    """Whether floats cannot hold the law. That is no fault, and would hide real ones."""
    if isinstance(law.dist, stats.rv_discrete):
        return False
    return max(law.logpdf([-HUGE, HUGE])) + np.log(HUGE) > np.log(1e-12)  # mass in one e-fold


def integral(density, low, high):
    """On a log scale where it can be, since a heavy tail spans many decades."""
    if low <= 0 <= high:
        return integrate.quad(density, low, high)[0]
    sign, ends = np.sign(low), np.sort(np.log(np.abs([low, high])))
    return integrate.quad(lambda t: density(sign * np.exp(t)) * np.exp(t), *ends)[0]


def second_opinion(law):
    """What NumPy and SciPy alone show at a point."""
    x = np.asarray(law.rvs(DRAWS, random_state=0), dtype=float)
    seen = [f"NaN {np.isnan(x).mean():.2%}", f"infinite {np.isinf(x).mean():.2%}"]
    if not len(x := np.sort(x[np.isfinite(x)])):
        return ", ".join(seen)
    edges = x[np.linspace(0, len(x) - 1, 22).astype(int)[1:-1]]
    drawn = np.diff(np.searchsorted(x, edges, side="right")) / DRAWS
    by_cdf, pairs = np.diff(law.cdf(edges)), itertools.pairwise(edges)
    if isinstance(law.dist, stats.rv_discrete):
        by_density = np.array([law.pmf(np.arange(a, min(b, a + 1e6)) + 1).sum() for a, b in pairs])
    else:
        values, counts = np.unique(x, return_counts=True)
        seen.append(f"exactly {values[counts.argmax()]:g} {counts.max() / DRAWS:.2%}")
        by_density = np.array([integral(law.pdf, a, b) for a, b in pairs])
    for name, one, other in [
        ("draws-cdf", drawn, by_cdf),
        ("draws-density", drawn, by_density),
        ("cdf-density", by_cdf, by_density),
    ]:
        seen.append(f"{name} {np.abs(np.cumsum(one - other)).max():.2g}")
    return ", ".join(seen)


def survey(name, examples, seconds):
    warnings.simplefilter("ignore")
    hypothesis.settings.register_profile("survey", database=None)
    hypothesis.settings.load_profile("survey")
    family = getattr(stats, name)

    def check(**shapes):
        hypothesis.assume(not np.isnan(family.support(**shapes)).any())  # SciPy accepts them
        law = family(**shapes)
        hypothesis.assume(not overflows(law))
        return check_sampler(law)

    try:
        if over := ranges(family):
            report = search(check, over=over, examples=examples, max_seconds=seconds)
        else:
            report = check_sampler(family(), max_seconds=seconds)
    except (VrcheckError, ValueError, AttributeError) as error:
        print(f"{name}: not searched: {error}", flush=True)
        return
    print(f"{name}: {report.verdict}", flush=True)
    if report.verdict == "fail":
        failed = [f for f in report.findings if f.verdict == "fail" and f.name != "search"]
        point = report["search"].details["failing"] if over else {}
        print(f"    at {point}: {failed[0].message}", flush=True)
        try:
            print(f"    without vrcheck: {second_opinion(family(**point))}", flush=True)
        except Exception as error:
            print(f"    without vrcheck: {type(error).__name__}: {error}", flush=True)


if __name__ == "__main__":
    kinds = stats.rv_continuous, stats.rv_discrete
    every = [name for name in dir(stats) if isinstance(getattr(stats, name), kinds)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=every)
    parser.add_argument("--examples", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=10)
    asked = parser.parse_args()
    for name in asked.names:  # each in a process, since one call of SciPy may take hours
        process = multiprocessing.Process(target=survey, args=(name, asked.examples, asked.seconds))
        process.start()
        process.join(2 * asked.seconds)
        if process.is_alive():
            process.kill()
            print(f"{name}: stopped after {2 * asked.seconds:g} s", flush=True)
        elif process.exitcode:
            print(f"{name}: ended with status {process.exitcode}", flush=True)
