"""Results that are dicts or complex, and runs that state their cost."""

import json
from pathlib import Path

import numpy as np
import pytest

import vrcheck
from vrcheck import Estimate

TRUTH = {"flux": np.ones((2, 3)), "dose": {"front": 2.0, "wave": 1 + 3j}}
STORED = Path(__file__).parents[2] / "stored" / "snapshot-2-dict.json"


def tallies(rng, slip=0.0):
    flux = rng.normal(1, 0.01, (2, 3))
    flux[1, 2] += slip
    wave = complex(*rng.normal([1, 3], 0.01))
    dose = {"front": (rng.normal(2, 0.01), 0.01), "wave": (wave, 0.01 + 0.01j)}
    return {"flux": Estimate(flux, np.full((2, 3), 0.01), cost=2.0), "dose": dose}


def slipped(rng):
    return tallies(rng, 0.2)


def test_a_dict_passes_and_its_components_have_paths():
    report = vrcheck.validate(tallies, truth=TRUTH, runs=20)
    assert report, str(report)
    frame = report.to_frame().set_index("component")
    assert list(frame.index[-4:]) == [
        "flux[1, 2]",
        "dose.front",
        "dose.wave[real]",
        "dose.wave[imag]",
    ]
    assert list(frame["expected"][-3:]) == [2, 1, 3]


def test_a_fault_is_named_by_its_path_unless_where_leaves_it_out():
    assert "flux[1, 2]" in vrcheck.validate(slipped, truth=TRUTH, runs=20)["unbiased"].message
    assert vrcheck.validate(slipped, truth=TRUTH, runs=20, where={"flux": False, "dose": True})


def test_a_reference_may_have_its_keys_in_another_order():
    def backwards(rng):
        return dict(reversed(tallies(rng).items()))

    assert vrcheck.check_agreement(tallies, backwards, runs=20)
    assert vrcheck.check_agreement(slipped, backwards, runs=20).verdict == "fail"


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"truth": {"flux": 1.0}}, r"keys \['flux'\], and each run has \['flux', 'dose.front'"),
        (
            {"truth": {**TRUTH, "flux": np.ones(6)}},
            r"shape \(6,\), and each run has shape \(2, 3\)",
        ),
        ({"truth": 1.0}, "must be a dict"),
        ({"reference": lambda rng: rng.random(9)}, "no keys in place of the keys"),
        (
            {"reference": lambda rng: {"heat": rng.random()}},
            r"keys \['heat'\] in place of \['flux'",
        ),
    ],
)
def test_other_keys_or_shapes_are_refused(keywords, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.validate(tallies, runs=20, **keywords)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ({"a": (1.0, 0.1), "b": 2.0}, "no error bar for"),
        ({"a": 1.0, "b": "text"}, "under 'b'"),
        ({"result": 1.0, "sigma": 0.1}, "not clear which"),
        ((1j, 0.1), "real error bar"),
        (Estimate(1.0, cost=-1), "a cost of -1"),
    ],
)
def test_an_unclear_result_is_refused(result, words):
    with pytest.raises(vrcheck.EstimatorError, match=words):
        vrcheck.validate(lambda rng: result, truth=1, runs=5)


def test_a_complex_number_is_two_components():
    def wave(rng):
        return complex(*rng.normal([1, 2], 0.01))

    assert vrcheck.validate(wave, truth=1 + 2j, runs=20)
    assert vrcheck.validate(wave, truth=1, runs=20)["unbiased"].component == (1,)


def test_saved_runs_keep_the_keys_and_the_cost(cli, tmp_path):
    path = tmp_path / "runs.jsonl"
    report = vrcheck.validate(slipped, truth=TRUTH, runs=20, save_runs=path)
    assert vrcheck.validate(slipped, truth=TRUTH, runs=20, save_runs=path, resume=True) == report
    assert json.loads(path.read_text().splitlines()[1])["cost"] == 2
    outcome = cli("runs", path, "--csv")
    assert outcome.status == 1
    assert '"flux[1, 2]"' in outcome.out


def test_a_stored_snapshot_of_a_dict_opens():
    assert vrcheck.check_unchanged(tallies, STORED)
    assert "flux[1, 2]" in vrcheck.check_unchanged(slipped, STORED)["mean"].message
    assert vrcheck.check_unchanged(slipped, STORED, where={"flux": False, "dose": True})


def test_a_snapshot_may_have_its_keys_in_any_order(tmp_path):
    stored = json.loads(STORED.read_text())
    (tmp_path / "s.json").write_text(json.dumps(dict(reversed(stored.items())), indent=1))
    assert vrcheck.check_unchanged(tallies, tmp_path / "s.json")


def test_a_gain_and_a_sweep_count_the_stated_cost():
    def costing(rng, n=1, cost=1.0, sd=1.0):
        return Estimate(rng.normal(0, sd), sd, cost=cost)

    def gain(cost):
        method = lambda rng: costing(rng, cost=cost, sd=0.1)  # noqa: E731
        return vrcheck.check_variance_reduction(method, costing, n=1, runs=30).verdict

    assert (gain(1.0), gain(1e4)) == ("pass", "fail")
    frame = vrcheck.sweep(costing, over={"cost": [1, 100, 10_000]}, n=1, runs=30).to_frame()
    efficiencies = frame["efficiency"].dropna()
    assert efficiencies.iloc[-1] < 0.1 * efficiencies.iloc[0]
    with pytest.raises(vrcheck.UsageError, match="the baseline does not"):
        vrcheck.check_variance_reduction(costing, lambda rng: rng.normal(), n=1, runs=30)
