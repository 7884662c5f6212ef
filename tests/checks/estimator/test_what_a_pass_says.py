"""The words of a report claim no more than its runs showed, and name what they left out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrcheck
from benchmarks.corpus import outcomes
from tests.toys import normal_scores
from vrcheck.subjects import _names as _fields

SCORES = normal_scores(30)


@pytest.mark.parametrize("runs", [29, 30, None])
def test_state_that_comes_round_every_second_call_fails_seeding(runs):
    spare = []

    def box_muller(rng):
        if not spare:
            spare.extend(rng.normal(size=2))
        return spare.pop()

    report = vrcheck.validate(box_muller, truth=0, runs=runs, max_calls=60)
    assert report["seeding"].causes == ("unseeded",)


def test_the_interval_of_a_sum_allows_for_the_bin_that_no_run_reached():
    chances = stats.poisson.pmf(np.arange(16), 3)

    def histogram(rng, n):
        return rng.multinomial(n, chances / chances.sum()) / n

    showed = vrcheck.check_unbiased(histogram, truth=chances, n=2000, runs=30).to_text()
    assert "The sum of all is within -" in " ".join(showed.split())


def test_an_interval_that_leaves_out_the_truth_says_on_which_side_it_lies():
    report = vrcheck.check_runs(100.8 + SCORES, truth=100, runs=30)
    assert report["unbiased"].details["showed"] == "The mean is 0.13% to 1.5% above the truth."


def test_a_masked_truth_is_counted_and_a_masked_run_is_a_suspect():
    truth = np.ma.array([1.0, 2, 3], mask=[0, 1, 0])
    runs = truth.data + np.column_stack([SCORES] * 3) / 100
    assert (
        "leaves out 1 more"
        in vrcheck.check_runs(runs, truth=truth, runs=30)["unbiased"].details["showed"]
    )
    report = vrcheck.check_unbiased(lambda rng: truth + rng.normal(), truth=truth.data, runs=30)
    assert "masked entry" in report["finite"].advice


def test_a_study_quotes_the_groups_that_reach_furthest_on_each_side():
    shifts = {"low": -0.1, "middle": 0, "high": 0.1}
    rows = [(name, 10 + shift + score) for name, shift in shifts.items() for score in SCORES]
    frame = pd.DataFrame(rows, columns=["method", "estimate"])
    showed = vrcheck.check_study(frame, by="method", truth=10, runs=30)["unbiased"].details[
        "showed"
    ]
    assert "method=low, the lowest of 3" in showed
    assert "method=high, the highest" in showed


def test_a_search_says_that_it_did_not_test_the_mean_and_what_its_budget_assumes():
    def check(sd):
        return vrcheck.validate(lambda rng: (rng.normal(0, sd), sd), runs=20)

    text = " ".join(str(vrcheck.search(check, over={"sd": [1.0, 2.0]})).split())
    assert "No point tested whether the mean is right." in text
    assert "This assumes that runs are near normal" in text


def test_every_judged_finding_of_the_corpus_has_a_basis():
    reports = [each.data for each in outcomes.read().values() if each.data]
    findings = [finding for report in reports for finding in report.get("findings", ())]
    assert len(findings) > 1000
    assert [f["name"] for f in findings if f["verdict"] != "skipped" and "basis" not in f] == []


def test_the_names_of_a_dict_are_matched_in_linear_time(monkeypatch):
    words, calls = _fields._words, []
    monkeypatch.setattr(_fields, "_words", lambda name: calls.append(name) or words(name))

    def cost(keys):
        calls.clear()
        names = [f"size{keys}_{k}_noise" for k in range(keys)]
        vrcheck.validate(
            lambda rng: dict(zip(names, rng.random(keys), strict=True)),
            truth=dict.fromkeys(names, 0.5),
            runs=2,
        )
        return len(calls)

    assert 0 < cost(200) < 5 * cost(50)


@pytest.mark.slow
def test_the_line_that_gave_a_programs_result_is_named_with_any_jobs():
    program = vrcheck.Program(["awk", "BEGIN { srand({seed}); print 10 + rand() }"])
    one, two = (vrcheck.validate(program, truth=10.5, runs=6, jobs=jobs) for jobs in (1, 2))
    assert one.notes == two.notes
    assert "was read from" in one.notes[-1]


def test_a_resume_names_the_line_too(tmp_path):
    program = vrcheck.Program(["awk", "BEGIN { srand({seed}); print 10 + rand() }"])
    keywords = {"truth": 10.5, "runs": 6, "save_runs": tmp_path / "runs.jsonl", "resume": True}
    for _ in range(2):
        assert "was read from" in vrcheck.validate(program, **keywords).notes[-1]
