"""Keys and masks: what the code returned or the user gave is judged, or else it is named."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import vrcheck
from vrcheck import Estimate

FEW = {"runs": 20}


def attention(query=0.0):
    def run(rng):
        q, k, v = rng.normal(10, 0.1, (3, 2))
        return {"attn": {"query": q + query, "key": k, "value": v}}

    return run


def greeks(delta=1.0, vega=1.0):
    def run(rng):
        found = rng.normal([10.45, 0.6, 37], 0.01) * [1, delta, vega]
        return dict(zip(["price", "delta", "vega"], found, strict=True))

    return run


@pytest.mark.parametrize("check", [vrcheck.check_agreement, vrcheck.validate])
@pytest.mark.parametrize(("query", "verdict"), [(0, "pass"), (10, "fail"), (math.nan, "fail")])
def test_every_leaf_is_judged_against_a_reference_with_the_same_keys(check, query, verdict):
    second = "reference" if check is vrcheck.validate else "second"
    report = check(attention(query), **{second: attention()}, **FEW)
    assert (report.verdict, "left_out" in report) == (verdict, False)
    assert verdict == "pass" or "attn.query" in str(report)


def test_a_truth_with_every_key_has_every_key_judged():
    truth = {"price": 10.45, "delta": 0.6, "vega": 37}
    assert vrcheck.validate(greeks(), truth=truth, **FEW)
    assert vrcheck.check_unbiased(greeks(delta=2), truth=truth, **FEW).verdict == "fail"


@pytest.mark.parametrize(
    ("code", "keywords", "names"),
    [
        (greeks(delta=100), {"truth": 10.45}, ["delta", "vega"]),
        (greeks(), {"reference": lambda rng: rng.normal(10.45, 0.01)}, ["delta", "vega"]),
        (attention(10), {"truth": {"attn": 10}}, ["attn.query", "attn.key"]),
    ],
)
def test_one_estimate_stays_one_and_a_warning_names_the_rest(code, keywords, names):
    report = vrcheck.validate(code, **keywords, **FEW)
    assert (report.verdict, report["left_out"].verdict) == ("pass", "warn")
    assert report["left_out"].details["names"] == names
    assert vrcheck.validate(code, **keywords, **FEW, strict=True).verdict == "inconclusive"


@dataclass
class Queue:
    mean: float
    wait_time: float
    n: int = 5


@pytest.mark.parametrize(
    ("extra", "names"),
    [
        ({"stderr": 0.1, "n": 100, "seed": 7, "time": 0.2, "ess": 9.5, "method": "crude"}, []),
        ({"n_paths": 100, "wall_time": 0.2, "converged": True}, []),
        ({"stderr": 0.1, "wait_time": 3.0, "delta": Queue(1.0, 2.0)}, ["wait_time", "delta"]),
        ({"count": np.ones(3), "deep": {"er": [1.0]}}, ["count", "deep"]),
    ],
)
def test_bookkeeping_gives_no_warning(extra, names):
    report = vrcheck.validate(lambda rng: {"value": rng.normal(10, 0.1), **extra}, truth=10, **FEW)
    assert report
    assert (report["left_out"].details["names"] if "left_out" in report else []) == names


def test_the_fields_of_a_record_are_named_too():
    report = vrcheck.validate(lambda rng: Queue(rng.normal(10, 0.1), 3.0), truth=10, **FEW)
    assert report["left_out"].details["names"] == ["wait_time"]


def test_a_snapshot_names_what_it_lacks_and_its_advice_works(tmp_path):
    path = tmp_path / "greeks.json"
    assert vrcheck.record(greeks(), path)["left_out"].verdict == "warn"
    assert vrcheck.check_unchanged(greeks(delta=100), path)["left_out"].verdict == "warn"
    report = vrcheck.check_unchanged(greeks(vega=math.nan), path)
    assert (report.verdict, "a NaN in ['vega']" in str(report)) == ("inconclusive", True)

    def spelled_out(code):
        return lambda rng: {key: Estimate(value) for key, value in code(rng).items()}

    vrcheck.record(spelled_out(greeks()), path)
    assert vrcheck.check_unchanged(spelled_out(greeks(delta=100)), path).verdict == "fail"


@pytest.mark.parametrize("keywords", [{"truth": 10.45}, {"reference": greeks()}])
def test_a_resume_reads_and_warns_as_the_first_time(keywords, tmp_path):
    saved = {"save_runs": tmp_path / "runs.jsonl", **keywords}
    first = vrcheck.validate(greeks(), **saved, runs=10)
    assert vrcheck.validate(greeks(), **saved, runs=10, resume=True) == first
    more = vrcheck.validate(greeks(), **saved, **FEW, resume=True)
    assert more == vrcheck.validate(greeks(), **keywords, **FEW)


def test_a_list_of_masked_arrays_is_as_one_masked_array(seed):
    def run(rng):
        return [np.ma.array(rng.normal(10, 0.1, 2), mask=[False, True]) for _ in range(2)]

    assert vrcheck.validate(run, truth=10, **FEW)["finite"].verdict == "fail"
    rows = [run(np.random.default_rng([seed, i])) for i in range(20)]
    assert vrcheck.check_runs(rows, truth=10, **FEW)["finite"].verdict == "fail"


@pytest.mark.parametrize("hidden", [99.0, math.nan])
def test_a_masked_truth_is_not_judged(hidden):
    def run(rng):
        return np.ma.array(rng.normal(10, 0.1, 3), mask=[False, False, True])

    truth = np.ma.array([10, 10, hidden], mask=[False, False, True])
    report = vrcheck.validate(run, truth=truth, **FEW)
    assert report
    assert report.to_frame()["verdict"][2] == "skipped"
    assert vrcheck.validate(run, truth=truth + 1, **FEW).verdict == "fail"
    assert vrcheck.validate(run, truth=truth + np.eye(3)[0], where=[False, True, True], **FEW)
    with pytest.raises(vrcheck.UsageError, match="masked in every chosen component"):
        vrcheck.validate(run, truth=truth, where=[False, False, True], **FEW)
