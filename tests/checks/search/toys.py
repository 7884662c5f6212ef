"""Checks that cost microseconds, and samplers with faults that real libraries have had."""

import numpy as np
from scipy import special, stats

import vrcheck
from vrcheck.base import _session
from vrcheck.engine import Options
from vrcheck.report import Finding, Verdict


def stating(verdict, name="toy", **options):
    """A report with that verdict. Like any check, it takes its seed and rates from the session."""
    finding = Finding(name, Verdict(verdict), "as stated.")
    return Options.resolve(options).report("toy", "toy", [finding], calls=1, settings={})


def finding(*findings, runs=None):
    """A report of these findings, from a check with that budget."""
    return Options.with_runs({}, runs).report("toy", "toy", findings, calls=1, settings={})


def heard(test):
    """The one report that a door hears of a test."""
    reports, session = [], _session.Session()
    session.seed, session.reported = _session.current().seed, reports.append
    with _session.using(session):
        test()
    (report,) = reports
    return report


def failing_if(condition):
    return stating("fail" if condition else "pass")


def exact_test(data_seed=None):
    """A test of a true claim that fails exactly as often as its false_fail allows."""
    options = Options.resolve({})
    p = np.random.default_rng(options.seed if data_seed is None else data_seed).random()
    finding = Finding("toy", Verdict.FAIL if p < options.false_fail else Verdict.PASS, "")
    return options.report("toy", "toy", [finding], calls=1, settings={})


def mean(rng, n, bias=0.0):
    x = rng.normal(bias, size=n)
    return x.mean(), x.std(ddof=1) / n**0.5


def underflowing(power):
    """The density exp(-|x| ** power). Its gamma draws underflow to 0 at a large power."""

    def sample(rng, n):
        return rng.gamma(1 / power, size=n) ** (1 / power) * rng.choice([-1, 1], n)

    def logpdf(x):
        return np.log(power / 2) - special.gammaln(1 / power) - np.abs(x) ** power

    return vrcheck.Proposal(sample, logpdf=logpdf, support=(-np.inf, np.inf))


def dividing(a, b):
    """A beta variable as x / (x + y), which is 0 / 0 where both gamma draws underflow."""

    def sample(rng, n):
        x, y = rng.gamma(a, size=n), rng.gamma(b, size=n)
        return x / (x + y)

    return vrcheck.Proposal(sample, logpdf=stats.beta(a, b).logpdf, support=(0, 1))
