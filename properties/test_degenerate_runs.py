"""Runs that tie, never vary or are rounded get a verdict, or an error of ours."""

import contextlib
from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import vrcheck

QUICK = {"false_fail": 0.01, "false_pass": 0.01}
CHECKS = {
    "validate": lambda f, g, **k: vrcheck.validate(f, truth=1, reference=g, baseline=g, n=16, **k),
    "error bars": lambda f, g, **k: vrcheck.check_error_bars(f, n=16, **k),
    "convergence": lambda f, g, **k: vrcheck.check_convergence(f, sizes=[4, 16, 64], truth=1, **k),
    "common": lambda f, g, **k: vrcheck.check_common_random_numbers(f, g, n=16, **k),
    "interval": lambda f, g, **k: vrcheck.check_interval(
        lambda rng, n: (lambda x, e: (x - e, x + e))(*f(rng, n)), truth=1, n=16, **k
    ),
}


@st.composite
def estimators(draw, shape):
    """A mean whose spread, rounding and error bar may each vanish, at one n or at all."""
    centre, sd = draw(st.sampled_from([0, 1, 1.5])), draw(st.sampled_from([0, 1e-17, 0.3, 4]))
    step, bar = draw(st.sampled_from([1e-30, 0.5, 4])), draw(st.sampled_from([0, 0.01, 1, 30]))
    chance = draw(st.sampled_from([1, 0.02]))

    def run(rng, n):
        noise = sd / n**0.5 * rng.standard_normal(shape) * (rng.random(shape) < chance)
        return centre + step * np.round(noise / step), np.full(shape, bar / n**0.5)[()]

    return run


@settings(max_examples=40)
@given(st.data(), st.sampled_from([(), (3,), (9,)]), st.sampled_from(list(CHECKS)))
def test_every_check_of_runs_ends_in_a_report(data, shape, name):
    pair = data.draw(estimators(shape)), data.draw(estimators(shape))
    budget = data.draw(
        st.sampled_from([{"runs": 1}, {"runs": 2}, {"runs": 12}, {"max_calls": 900}])
    )
    with mock.patch("vrcheck.diagnosis._diagnose.DEGENERATE", ()):
        report = CHECKS[name](*pair, **budget, **QUICK)
    assert vrcheck.Report.from_dict(report.to_dict()).verdict == report.verdict
    assert "nan" not in str(report)


@settings(max_examples=15)
@given(st.data(), st.sampled_from([(), (9,)]), st.sampled_from([2, 30]))
def test_so_does_a_snapshot(tmp_path_factory, data, shape, runs):
    path = tmp_path_factory.mktemp("snapshots") / "s.json"
    vrcheck.record(data.draw(estimators(shape)), path, n=16)
    assert "nan" not in str(vrcheck.check_unchanged(data.draw(estimators(shape)), path, runs=runs))


INTEGRANDS = [np.zeros_like, np.ones_like, np.round, lambda u: 1.0 * (u > 0.9999)]


@settings(max_examples=12)
@given(st.sampled_from(INTEGRANDS), st.sampled_from(INTEGRANDS), st.integers(0, 5))
def test_and_each_check_of_a_method_or_of_scores(f, g, which):
    few, u = {"n": 16, "max_calls": 300, **QUICK}, np.linspace(0, 1, 200)
    checks = [
        lambda: vrcheck.check_antithetic(f, **few),
        lambda: vrcheck.check_control_variate(f, g, control_mean=0.5, **few),
        lambda: vrcheck.check_conditioning(f, g, dim=1, **few),
        lambda: vrcheck.check_stratification(f, 4, **few),
        lambda: vrcheck.check_samples(f(u)),
        lambda: vrcheck.check_runs(f(u), g(u), truth=0.5),
    ]
    with contextlib.suppress(vrcheck.VrcheckError):
        assert checks[which]().verdict in ("pass", "fail", "inconclusive")
