import dataclasses
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrcheck
from vrcheck.subjects._saved_runs import read_journal
from vrcheck.subjects._subject import Subject


def runs_of(*results):
    given = iter(results)
    return Subject(lambda: next(given), n=1, seed=0).runs(0, len(results))


def named(**fields):
    return namedtuple("Result", fields)(**fields)


def slotted(**fields):
    return dataclasses.make_dataclass("Result", fields, slots=True)(**fields)


@pytest.mark.parametrize("kind", [named, dict, SimpleNamespace, slotted])
@pytest.mark.parametrize(
    "name", ["sem", "err", "mcse", "stdErr", "SE", "uncertainty", "mean_err", "error_of_the_mean"]
)
def test_an_error_bar_is_read_under_any_usual_name(kind, name):
    runs = runs_of(kind(**{"mean": 2.0, name: 0.5}))
    assert (runs.values.item(), runs.errors.item()) == (2, 0.5)


@pytest.mark.parametrize("kind", [named, dict, SimpleNamespace])
@pytest.mark.parametrize("name", ["std", "variance", "rel_err", "half_width", "ci95", "dvalue"])
def test_a_field_that_may_be_the_error_is_never_ignored(kind, name):
    with pytest.raises(vrcheck.EstimatorError, match=f"'value' and '{name}'"):
        runs_of(kind(**{"value": 2.0, "n": 10, name: 0.5}))


@pytest.mark.parametrize(
    "result",
    [
        named(mean=2.0, wobble=0.5),
        named(answer=2.0, variance=0.5),
        {"value": 2.0, "err": 0.5, "sem": 0.1},
        SimpleNamespace(value=2.0, stderr=lambda: 0.5),
    ],
)
def test_a_doubtful_error_is_refused(result):
    with pytest.raises(vrcheck.EstimatorError, match="not clear what its standard error is"):
        runs_of(result)


@pytest.mark.parametrize(
    "result",
    [
        {"value": 2.0, "n": 10, "acceptance": 0.3, "stderr": None},
        {"price": 2.0, "delta": 0.5, "delta_se": 0.1},
        named(mean=2.0, seconds=3.0),
    ],
)
def test_other_fields_are_no_error_bar(result):
    runs = runs_of(result)
    assert (runs.values.item(), runs.errors) == (2, None)


@pytest.mark.parametrize("kind", [dict, SimpleNamespace, slotted])
def test_a_result_with_no_known_field_is_refused_with_its_names(kind):
    result = kind(samples=np.ones(500), logz=2.0, logzerr=0.5)
    with pytest.raises(vrcheck.EstimatorError, match="not clear which is the estimate") as caught:
        runs_of(result)
    assert all(f"'{name}'" in str(caught.value) for name in ("samples", "logz", "logzerr"))


@pytest.mark.parametrize("result", [None, "2.0", {}, [], (x for x in ())])
def test_a_result_with_no_fields_is_told_to_be_a_number(result):
    with pytest.raises(vrcheck.EstimatorError, match="Return a real number"):
        runs_of(result)


def test_intervals_are_sent_to_their_own_check(seed):
    bootstrap = stats.bootstrap((np.arange(9.0),), np.mean, n_resamples=99, rng=seed)
    others = named(lower=1, upper=2), {"lo": 1, "hi": 2}, pd.Series({"low": 1, "high": 2})
    for result in bootstrap, stats.binomtest(3, 9).proportion_ci(), *others:
        with pytest.raises(vrcheck.EstimatorError, match="check_interval"):
            runs_of(result)


@pytest.mark.parametrize(
    ("result", "values", "errors", "labels"),
    [
        (pd.Series({"price": 2, "delta": 3}), [2, 3], None, ("price", "delta")),
        (pd.Series({"mean": 2, "std": 3}), [2, 3], None, ("mean", "std")),
        (pd.Series({"mean": 2, "sem": 1}), [2], [1], None),
        (pd.Series({"a": 2, "a_se": 1, "b_se": 4, "b": 3}), [2, 3], [1, 4], ("a", "b")),
        ((pd.Series({"a": 2, "b": 3}), pd.Series({"b": 4, "a": 1})), [2, 3], [1, 4], ("a", "b")),
        (pd.DataFrame({"value": [2, 3], "se": [1, 4]}, ["a", "b"]), [2, 3], [1, 4], ("a", "b")),
        (pd.DataFrame({"a": [2, 1], "b": [3, 4]}, ["mean", "sem"]), [2, 3], [1, 4], ("a", "b")),
        (pd.DataFrame({"price": [2], "delta": [3]}), [2, 3], None, ("price", "delta")),
    ],
)
def test_labels_name_components(result, values, errors, labels):
    runs = runs_of(result)
    assert runs.values[0].tolist() == values
    assert (runs.errors if errors is None else runs.errors[0].tolist()) == errors
    assert (runs.labels and runs.labels[-1][1]) == labels


def test_runs_are_aligned_by_label_or_refused():
    first = pd.Series({"a": 1, "b": 2})
    assert runs_of(first, first[::-1]).values.tolist() == [[1, 2], [1, 2]]
    assert runs_of(pd.Series([1, 2]), pd.Series([2, 1], [1, 0])).values.tolist() == [[1, 2]] * 2
    with pytest.raises(vrcheck.EstimatorError, match=r"Run 1 .*\['a', 'c'\] in place of"):
        runs_of(first, pd.Series({"a": 1, "c": 2}))


@pytest.mark.libraries
def test_a_data_array_is_its_values_whatever_its_coordinates_are_called():
    import xarray as xr

    grid = xr.DataArray([[1, 2], [3, 4]], {"price": [90, 110]}, ("price", "time"))
    runs = runs_of(grid, grid.T, grid[::-1])
    assert runs.values.tolist() == [[1, 2, 3, 4]] * 3
    assert runs.labels == (("price", ("90", "110")), ("time", None))


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64])
def test_epsilon_is_that_of_the_results_own_type(kind):
    mixed = pd.DataFrame({"a": np.ones(2, kind), "b": np.ones(2)})
    for result in kind(1), (kind(1), 0.5), vrcheck.Estimate(np.ones(300, kind)), mixed:
        runs = runs_of(result, result)
        assert runs.extended(runs).first(1).epsilon == np.finfo(kind).eps


def test_labels_and_epsilon_are_saved(tmp_path):
    def estimator(rng):
        return pd.Series(rng.normal(size=2), ["nan", "b"], dtype="float32").rename_axis("greek")

    vrcheck.validate(estimator, truth=[0, 0], n=1, max_calls=20, save_runs=tmp_path / "runs")
    saved = read_journal((tmp_path / "runs").read_bytes(), "runs")
    assert (saved.labels, saved.epsilon) == ((("greek", ("nan", "b")),), 2.0**-23)
