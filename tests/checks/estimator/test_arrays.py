"""Vectors and images: blocks at every scale, labels, and what a finding names."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrcheck
from vrcheck.evidence._regions import Regions

SHAPE = (32, 32, 3)


def noise(bias=0.0, shape=SHAPE, error=None):
    def run(rng):
        image = rng.standard_normal(shape) + bias
        return image if error is None else (image, np.broadcast_to(error, shape))

    return run


def patch(size, *box):
    bias = np.zeros(SHAPE)
    bias[box] = size
    return bias


@settings(max_examples=30, deadline=None)
@given(st.lists(st.integers(1, 13), min_size=1, max_size=3).map(tuple))
def test_every_block_is_the_sum_of_its_box_and_the_shares_add_up(shape):
    regions, rows = Regions(shape), np.arange(2.0 * np.prod(shape)).reshape(2, -1) ** 2
    columns = range(regions.count)
    assert np.array_equal(regions.sums(rows).T, [regions.column(rows, c) for c in columns])
    assert sum(map(regions.share, columns)) == pytest.approx(1)


@pytest.mark.parametrize("error", [None, 1.0])
def test_noise_passes_with_no_claim_of_a_real_bias(error):
    report = vrcheck.validate(noise(error=error), truth=np.zeros(SHAPE), n=1, runs=30)
    assert report
    assert "real" not in report["unbiased"].message
    assert "sum of all" in report["unbiased"].message


def test_noise_passes_without_runs_and_a_thin_bias_does_not():
    settings = {"truth": np.zeros((12, 12)), "n": 1, "tolerance": 0.3}
    assert vrcheck.check_unbiased(noise(shape=(12, 12)), **settings)
    assert vrcheck.check_unbiased(noise(0.1, (12, 12)), **settings).verdict == "fail"


def test_a_thin_fault_is_found_in_its_block():
    thin = patch(0.4, slice(16, 32), slice(0, 16))
    report = vrcheck.check_unbiased(noise(thin), truth=np.zeros(SHAPE), n=1, runs=30)
    finding = report["unbiased"]
    assert finding.verdict == "fail"
    assert finding.details["region"][:2] == [[16, 32], [0, 16]]
    assert "[16:32, 0:16" in finding.message
    assert len(finding.message) < 300
    assert report.figures()["map"].axes[0].images


def test_one_wrong_pixel_is_named():
    wrong = noise(patch(50, 3, 7, 1))
    finding = vrcheck.check_agreement(wrong, noise(), n=1, runs=30)["agreement"]
    assert (finding.verdict, finding.component) == ("fail", (3, 7, 1))


def test_one_wrong_error_bar_is_named():
    errors = 1 - patch(0.99, 30, 2, 0)
    finding = vrcheck.check_error_bars(noise(error=errors), n=1, runs=30)["error_bar"]
    assert (finding.verdict, finding.component) == ("fail", (30, 2, 0))


@pytest.mark.parametrize("kind", ["lognormal", "rare"])
def test_skewed_pixels_are_left_to_their_blocks(kind):
    def run(rng):
        if kind == "rare":
            return 100.0 * (rng.random(SHAPE) < 0.01)
        return np.exp(1.5 * rng.standard_normal(SHAPE) - 1.125)

    report = vrcheck.check_unbiased(run, truth=np.ones(SHAPE), n=1, runs=30)
    assert report
    assert "too skewed" in report["unbiased"].message
    assert not vrcheck.check_unbiased(run, truth=np.full(SHAPE, 3), n=1, runs=30)


def test_labels_name_the_components_and_order_the_truth():
    def greeks(rng):
        return pd.Series(rng.normal([10, 0.6], 0.01), index=["price", "delta"])

    assert vrcheck.validate(greeks, truth=pd.Series({"delta": 0.6, "price": 10}), n=1, runs=20)
    report = vrcheck.validate(greeks, truth=[10, 0.7], n=1, runs=20)
    assert report["unbiased"].message.startswith("component [delta]")
    ticks = report.figures()["components"].axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["price", "delta"]
    with pytest.raises(vrcheck.UsageError, match="gamma"):
        vrcheck.validate(greeks, truth=pd.Series({"gamma": 0.6, "price": 10}), n=1, runs=20)


def test_runs_too_large_to_keep_end_the_check(monkeypatch):
    monkeypatch.setattr("vrcheck.engine._experiment._MOST_VALUES", 20 * np.prod(SHAPE))
    report = vrcheck.check_unbiased(noise(), truth=np.zeros(SHAPE), n=1)
    assert (report.verdict, report.calls) == ("inconclusive", 20)
    assert "runs=" in report.notes[0]


def test_faint_biases_of_two_channels_do_not_cancel(seed):
    runs = np.random.default_rng(seed).normal(100, 1, (30, 32, 32, 3)) + np.array([0.2, -0.2, 0])
    assert vrcheck.check_runs(runs, truth=100).verdict == "fail"
