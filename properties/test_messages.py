"""A message agrees with its verdict: no finding passes while its own figures refute its claim."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrcheck

# Around the accepted regions, where a pass and a real fault can meet.
BIASES = st.sampled_from([0, 0.03, 0.06, 0.1, 0.5, 2])
BARS = st.sampled_from([0.5, 0.88, 0.92, 1, 1.1, 2])


def assert_agrees(report):
    for finding in report.findings:
        assert finding.verdict != "pass" or "difference_of_means" not in finding.details
        if finding.interval is None or finding.accepted is None:
            continue
        (low, high), (least, most) = finding.interval, finding.accepted
        if finding.verdict == "pass":
            assert low <= most, finding
            assert high >= least, finding
        if finding.verdict == "fail":
            assert not least < finding.value < most, finding


@settings(max_examples=2 * settings().max_examples)
@given(BIASES, BARS, st.sampled_from([(), (3,), (10, 10)]), st.sampled_from([None, 5, 60]))
def test_findings_on_an_estimator_agree_with_their_figures(bias, bar, shape, runs):
    def estimator(rng):
        return bias + rng.standard_normal(shape), np.full(shape, bar)

    def baseline(rng):
        return 1.3 * rng.standard_normal(shape)

    others = {"reference": baseline, "baseline": baseline, "max_calls": 6000}
    assert_agrees(vrcheck.validate(estimator, truth=np.zeros(shape), n=1, runs=runs, **others))


@pytest.mark.slow
@given(st.sampled_from([0.5, 0.5001, 0.5003]), st.sampled_from([0.1, 1, 1.69]))
def test_findings_on_a_method_agree_with_their_figures(mean, coefficient):
    pieces = {"control_mean": mean, "coefficient": coefficient, "n": 100, "max_calls": 2000}
    assert_agrees(vrcheck.check_control_variate(np.exp, lambda u: u, **pieces))
