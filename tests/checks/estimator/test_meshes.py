"""Meshes: references with their own n or from a snapshot, ``where``, and the table of bins."""

import csv
import io
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrcheck
from benchmarks.meshes import analog, flux, windows
from tests.toys import PASSED
from vrcheck.checks.snapshots._digest import stored_summary, summaries_of
from vrcheck.claims._tallies import Summarised
from vrcheck.subjects._runs import Runs

slipped = partial(windows, slip=1.25)


def normal(rng, shape=(4,), shift=0.0, sd=0.01):
    return rng.normal(1, sd, shape) + shift, np.full(shape, sd)


def test_a_reference_has_its_own_n():
    given = {"reference": analog, "reference_n": 10**7, "n": 10**4, "runs": 30}
    report = vrcheck.validate(windows, **given)
    assert report.verdict != "fail", str(report)
    assert (report.to_frame()["judged"][:18] == "alone").all()
    failed = vrcheck.validate(slipped, **given)
    assert "It fails in components [15], [16] and [17]." in failed["agreement"].message


@pytest.mark.parametrize("bins", [32, 160])
def test_a_snapshot_is_a_reference(tmp_path, bins):
    path, middle = tmp_path / "analog.json", [bins // 2 + step for step in (-1, 0, 1)]
    vrcheck.record(partial(analog, bins=bins), path, n=10**8)
    check = partial(vrcheck.validate, reference=path, n=10**4)
    assert check(partial(windows, bins=bins)).verdict != "fail"
    frame = check(partial(slipped, bins=bins)).to_frame()
    assert list(frame.index[frame["verdict"] == "fail"]) == middle
    assert frame["verdict"][: bins // 4].isin(PASSED).mean() > 0.5
    np.testing.assert_allclose(frame["expected"][middle], flux(bins)[middle], rtol=0.05)
    assert check(partial(slipped, bins=bins), where=np.arange(bins) < bins // 3)
    with pytest.raises(
        vrcheck.InputError, match=rf"shape \({bins},\), and each run has shape \(8,"
    ):
        check(partial(windows, bins=8))
    with pytest.raises(vrcheck.UsageError, match="more than the 100"):
        check(windows, runs=200)


def test_code_is_independent_of_its_own_snapshot(tmp_path, seed):
    vrcheck.record(normal, tmp_path / "own.json", runs=10, seed=seed)
    report = vrcheck.validate(normal, reference=tmp_path / "own.json", seed=seed)
    assert report.seed != seed
    assert report.to_frame()["z"].abs().min() > 0


def test_rtol_is_not_met_by_bins_that_the_reference_never_saw():
    given = {"reference": analog, "reference_n": 10**6, "n": 10**4, "runs": 30, "rtol": 0.2}
    assert vrcheck.validate(windows, **given).verdict == "inconclusive"
    assert vrcheck.validate(windows, where=np.arange(32) < 12, **given)


def test_each_bin_has_its_gain_and_the_claim_is_on_every_chosen_one():
    sds = np.array([0.1, 0.01, 0.001, 0.0001])
    method = partial(normal, sd=sds)
    report = vrcheck.check_variance_reduction(method, normal, runs=30)
    assert report.verdict == "fail"
    assert report.to_frame()["verdict"][0] == "fail"
    report = vrcheck.check_variance_reduction(method, normal, runs=30, where=sds < 0.01)
    assert report, str(report)
    np.testing.assert_allclose(
        np.log10(report.to_frame()["gain"]), [np.nan, np.nan, 2, 4], atol=1.5
    )
    assert report["variance_reduction"].details["best_gain"] == report.to_frame()["gain"][3]


@pytest.mark.parametrize("shape", [(4,), (12, 12)])
def test_where_hides_a_fault_and_a_nan_only_outside_it(tmp_path, shape):
    shift, where = np.zeros(shape), np.ones(shape, bool)
    shift.flat[:2], where.flat[:2] = [1, np.nan], False
    code, right = partial(normal, shape=shape, shift=shift), partial(normal, shape=shape)
    vrcheck.record(right, tmp_path / "s.json", runs=30, where=where)
    assert vrcheck.check_unchanged(code, tmp_path / "s.json")
    report = vrcheck.validate(code, truth=1, where=where, runs=20)
    assert report["unbiased"].verdict in PASSED, str(report)
    assert list(report.to_frame()["verdict"][:3] == "skipped") == [True, True, False]
    where.flat[0] = True
    assert vrcheck.validate(code, truth=1, where=where, runs=20).verdict == "fail"


def test_where_in_a_sweep_and_on_given_runs(seed):
    def code(rng, n, bias):
        return normal(rng, shift=np.array([0, 0, 0, bias]))

    sweep = partial(vrcheck.sweep, code, over={"bias": [0, 1, 2]}, n=1, truth=1)
    assert sweep(where=[False, True, True, False]).verdict != "fail"
    assert "component [3]" in str(sweep(where=[False, True, False, True]))
    rows = np.random.default_rng(seed).normal([0, 0, 9], 1, (30, 3))
    assert vrcheck.check_runs(rows, truth=0, runs=30, where=[True, True, False])
    assert not vrcheck.check_runs(rows, truth=0, runs=30, where=[True, False, True])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"where": [True] * 3}, r"shape \(3,\), and each run has shape \(4,\)"),
        ({"where": [0, 2]}, "True or False"),
        ({"where": [False] * 4}, "nothing to check"),
        ({"reference_n": 10}, "no use without a reference"),
    ],
)
def test_mistakes_are_refused(keywords, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.validate(normal, truth=1, **keywords)


def test_sparse_pixels_are_judged_in_blocks():
    frame = vrcheck.validate(lambda rng: rng.poisson(0.1, (16, 16)), truth=0.1, runs=30).to_frame()
    assert (frame["judged"] == "in blocks").mean() > 0.9


def test_the_table_has_the_labels_and_survives_json_and_csv():
    def labelled(rng):
        return pd.Series(rng.normal(1, 0.1, 2), pd.Index(["=cmd()", "<b>"], name="cell"))

    report = vrcheck.validate(labelled, truth=1, runs=10)
    assert list(report.to_frame()["cell"]) == ["=cmd()", "<b>"]
    again = vrcheck.Report.from_dict(report.to_dict())
    pd.testing.assert_frame_equal(again.to_frame(), report.to_frame())
    assert next(csv.DictReader(io.StringIO(report.to_csv())))["cell"] == "'=cmd()"


def test_one_number_has_a_row_for_each_finding():
    report = vrcheck.validate(lambda rng: rng.normal(), truth=0, runs=10)
    assert list(report.to_frame()["finding"]) == [finding.name for finding in report.findings]


def test_the_page_has_the_ratio_z_gain_and_what_was_not_judged():
    given = {"reference": analog, "baseline": analog, "n": 10**4, "runs": 30, "at_least": 0.01}
    report = vrcheck.validate(windows, **given)
    page, deepest = report._page(), report.to_frame().iloc[-1]
    assert (deepest["judged"], deepest["verdict"]) == ("no", "inconclusive")
    assert np.isnan([deepest["z"], deepest["gain"]]).all()
    assert {"ratio", "z", "gain"} <= {chart.name for chart in page.charts}
    assert "Not judged" in page.tables[0].notes[0]


def test_the_command_line(cli, tmp_path):
    stored, code = tmp_path / "analog.json", "benchmarks.meshes:"
    assert cli("record", f"{code}analog", "-n", "1e6", "--snapshot", stored).status == 0
    np.save(tmp_path / "mask.npy", np.arange(32) < 10)
    for reference in [stored], [f"{code}analog", "--reference-n", "1e6", "--runs", 30]:
        flags = "-n", 10**4, "--where", tmp_path / "mask.npy", "--csv", "--reference", *reference
        outcome = cli("validate", f"{code}windows", *flags)
        assert outcome.status == 0, outcome.err
        rows = list(csv.DictReader(io.StringIO(outcome.out)))
        assert [row["judged"] for row in rows] == ["alone"] * 10 + ["no"] * 22


def test_single_precision_runs_are_summed_in_double(seed):
    truth = np.float32(1000) + np.arange(2048, dtype=np.float32)

    def image(rng, shift=0):
        return (truth + shift + rng.normal(0, 1, truth.shape)).astype(np.float32)

    assert vrcheck.check_unbiased(image, truth=truth, runs=20)
    assert vrcheck.check_unbiased(partial(image, shift=0.5), truth=truth, runs=20).verdict == "fail"


@pytest.mark.parametrize(
    ("value", "error", "kind"), [(1.1, 0.01, "f"), (1.1, 1e-9, "d"), (1.1e-40, 1e-42, "d")]
)
def test_a_vast_mesh_is_narrowed_only_where_its_errors_dwarf_the_rounding(value, error, kind):
    runs = Runs.from_arrays(np.full((2, 2**16), value), np.full((2, 2**16), error))
    assert runs.narrowed().values.dtype.char == kind
    assert runs.narrowed().extended(runs).values[-1, 0] == value


def histogram(rng, n, over=0):
    return np.histogram(rng.poisson(3, n), np.arange(21))[0] / (n - over)


@pytest.mark.parametrize("runs", [None, 30])
def test_the_sum_of_a_histogram_need_not_vary(runs):
    given = {"truth": stats.poisson(3).pmf(np.arange(20)), "n": 1000, "runs": runs}
    assert vrcheck.validate(histogram, **given).verdict != "fail"


@pytest.mark.slow
def test_a_histogram_that_is_normalised_by_one_too_few_fails():
    truth = stats.poisson(3).pmf(np.arange(20))
    assert vrcheck.validate(partial(histogram, over=1), truth=truth, n=1000).verdict == "fail"


def counts(rng, expected, weights):
    count = rng.poisson(expected)
    return weights * count, weights * np.sqrt(count)


def test_an_empty_bin_does_not_fail_the_block_that_it_outweighs():
    expected, weights = np.array([1e3] * 6 + [1e-7, 1e3]), np.array([1.0] * 7 + [1e-12])
    mesh, truth = partial(counts, expected=expected, weights=weights), expected * weights
    report = vrcheck.validate(mesh, truth=truth, runs=30)
    assert report["unbiased"].verdict == "inconclusive"
    assert "should hold most of that sum" in report["unbiased"].message


def test_an_empty_bin_fails_beside_bins_of_its_own_size():
    mesh = partial(counts, expected=np.array([1e3] * 7 + [0.0]), weights=1.0)
    assert vrcheck.validate(mesh, truth=np.full(8, 1e3), runs=30).verdict == "fail"


def test_no_block_mixes_two_results_of_a_dict():
    analog_bins, deep_bins = np.array([1e3] * 4 + [1e-7]), np.full(5, 1e3)

    def tallies(rng):
        return {"near": counts(rng, analog_bins, 1.0), "deep": counts(rng, deep_bins, 1e-10)}

    truth = {"near": analog_bins, "deep": deep_bins * 1e-10}
    assert vrcheck.validate(tallies, truth=truth, runs=30)["unbiased"].verdict != "fail"


def test_where_chooses_intervals():
    def ends(rng):
        centre = rng.standard_normal(3) + np.array([np.nan, 0, 3])
        return centre - 1.96, centre + 1.96

    check = partial(vrcheck.check_interval, ends, truth=np.zeros(3), runs=200)
    assert check(where=[False, True, False]).verdict != "fail"
    assert check(where=[False, True, True])["coverage"].component == (2,)
    assert check(where=[False, True, True]).verdict == "fail"


def test_where_chooses_the_components_that_share_random_numbers():
    def first(rng):
        return rng.standard_normal(2)

    def second(rng):
        return rng.standard_normal(3)[[0, 2]] * 1.1

    check = partial(vrcheck.check_common_random_numbers, first, second, at_least=5)
    assert check(where=[True, False]).verdict == "pass"
    assert check(where=[False, True]).verdict == "fail"


@pytest.mark.slow
def test_what_lies_outside_where_does_not_reach_the_search_for_a_cause():
    """Each bin is the square of a mean, so the fault is plainest in their sum."""

    def report(outside):
        def squares(rng, n):
            return np.append(np.full(15, rng.normal(1, 1, n).mean() ** 2), outside)

        return vrcheck.check_unbiased(squares, truth=1, n=10, where=np.arange(16) < 15)

    assert report(0.0).verdict == "fail"
    assert report(np.nan).findings == report(1e9).findings == report(0.0).findings


def test_bounds_let_a_few_runs_fail_a_sparse_bin_that_is_far_too_high():
    expected = np.geomspace(100, 1e-3, 100)
    mesh = partial(counts, expected=expected + 3 * (np.arange(100) == 90), weights=1.0)
    report = vrcheck.check_unbiased(mesh, truth=expected, bounds=(0, 1e4), runs=25)
    assert report.verdict == "fail"
    assert report.to_frame()["verdict"][90] == "fail"


def test_a_loose_pass_names_the_side_that_needs_a_larger_n():
    noisy = iter(stats.gamma.ppf((np.arange(10) + 0.5) / 10, 5))
    report = vrcheck.check_agreement(lambda rng: rng.normal(5, 1e-3), lambda: next(noisy), runs=10)
    assert report["agreement"].verdict == "inconclusive"
    assert re.search(r"times as many draws in each of the", report["agreement"].message)


def test_a_large_snapshot_knows_the_bins_that_a_few_of_its_runs_carry():
    values = np.tile(stats.norm.ppf((np.arange(100) + 0.5) / 100)[:, None], 160)
    values[0, 0], values[:, 1] = 30, np.arange(100) < 5  # one far run, and five hits
    runs = Runs(values, None, (160,), *np.full((3, 100), np.nan))
    stored = Summarised(stored_summary(summaries_of(runs)), runs, 100, 1, runs.epsilon)
    assert [bool(stored.doubts(column)) for column in range(3)] == [True, True, False]


@pytest.mark.parametrize(("neighbours", "hidden"), [(1e-4, np.s_[::2, ::2]), (1e5, np.s_[1::2])])
def test_a_block_does_not_speak_for_pixels_that_its_others_dwarf(neighbours, hidden):
    rate = np.full((16, 16), 0.1)
    rate[::2, ::2] = neighbours
    frame = vrcheck.validate(lambda rng: rng.poisson(rate), truth=rate, runs=30).to_frame()
    assert (frame["judged"].to_numpy().reshape(16, 16)[hidden] == "no").mean() > 0.8
