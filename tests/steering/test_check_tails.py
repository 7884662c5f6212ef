"""check_tails, as a user meets it."""

import copy
import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import stats

import vrcheck
from benchmarks.steering import PROBLEMS, tail, two_events
from vrcheck.steering import _calls, _splitting, _steer
from vrcheck.testing import assert_tails

PASSED = "pass", "warn"


def uniform(rng, n):
    return rng.random(n).sum() / n


def far_event(rng, n):
    return np.count_nonzero(rng.standard_normal(n) > 5.5) / n


def test_bounded_scores_pass_in_few_calls_and_say_how_deep():
    report = assert_tails(uniform, n=1000)
    assert report["tails"].verdict == report["finite"].verdict == "pass"
    assert report["tails"].details["depth"] <= 1e-20
    assert report["tails"].details["steered_n"] == 1
    assert report.calls < 3000
    assert "1e-20" in str(report)


@pytest.mark.usually
def test_an_event_that_no_run_meets_fails_with_its_draw_and_plot():
    report = vrcheck.check_tails(far_event, n=1000)
    details, exact = report["tails"].details, stats.norm.sf(5.5)
    assert (report.verdict, report.causes) == ("fail", ("under-biased",))
    assert details["variance_ratio"] == math.inf
    assert exact / 5 < details["unseen_mean"] < 5 * exact
    assert 1 / exact < details["n_needed"] < 25 / exact
    assert details["draws"].startswith("the first call of rng.standard_normal, ")
    assert details["draws"].endswith("SDs above its mean")
    assert [chart.name for chart in report._charts] == ["tails"]
    assert vrcheck.Report.from_dict(report.to_dict())["tails"].details == details


@pytest.mark.slow
@pytest.mark.usually
def test_a_rare_exception_fails_with_its_chance():
    def table(rng, n):
        return np.array([1.0, 2.0])[np.searchsorted([0.5, 1 - 1e-7], rng.random(n))].sum() / n

    finding = vrcheck.check_tails(table, n=1000)["finite"]
    assert (finding.verdict, finding.causes) == ("fail", ("rare-exception",))
    assert 1e-4 / 5 < finding.details["chance"] < 5e-4
    assert "IndexError" in finding.message


def rewinds(rng, n):
    state, first = rng.bit_generator.state, rng.random()
    rng.bit_generator.state = state
    return first + rng.random()


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (lambda seed, n: 1.0, "it takes a seed"),
        (lambda n: 1.0, "it takes no generator"),
        (lambda rng, n: np.random.default_rng(rng.integers(2**32)).random(), "only for a seed"),
        (lambda rng, n: stats.qmc.Halton(1, rng=rng).random(n).mean(), "scipy.stats.qmc"),
        (lambda rng, n: rng.random() + np.random.default_rng().random(), "two results"),
        (lambda rng, n: copy.deepcopy(rng).random() + rng.random(), "copies its generator"),
        (rewinds, "sets its state"),
    ],
)
def test_code_that_cannot_be_steered_is_refused(estimator, words):
    with pytest.raises(vrcheck.UsageError, match=f"cannot be steered: .*{words}"):
        vrcheck.check_tails(estimator, n=8, runs=2)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"runs": 0}, "runs=0"), ({"tolerance": 0.2}, "tolerance=0.2"), ({"n": None}, "takes n")],
)
def test_a_wrong_argument_is_named(keywords, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.check_tails(uniform, **{"n": 10, **keywords})


def test_a_nan_in_a_plain_run_fails_at_once():
    report = vrcheck.check_tails(lambda rng: rng.random() * math.nan)
    assert (report["finite"].verdict, report.calls) == ("fail", 1)


@pytest.mark.parametrize("limit", [{"max_calls": 300}, {"max_calls": 5}, {"max_seconds": 1e-9}])
def test_a_spent_budget_is_inconclusive(limit):
    report = vrcheck.check_tails(uniform, n=100, **limit)
    assert report.verdict == "inconclusive"
    assert f"Raise {next(iter(limit))}" in report["tails"].message
    assert report.calls <= limit.get("max_calls", 1)


def test_code_that_only_gives_0_is_inconclusive():
    assert vrcheck.check_tails(lambda rng: 0 * rng.random()).verdict == "inconclusive"


def test_a_call_that_draws_too_much_is_dropped_and_counted():
    def greedy(rng):
        z = rng.standard_normal()
        return np.sign(z) + (rng.random(10**12)[0] if z > 7 else 0)

    finding = vrcheck.check_tails(greedy)["tails"]
    assert finding.verdict == "warn"
    assert "Steering dropped" in finding.message


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["loop", "array"])
def test_an_endless_loop_or_a_huge_array_costs_only_its_call(trouble, monkeypatch):
    monkeypatch.setattr(_calls, "_PATIENCE", 0.3)

    def troubled(rng):
        z = rng.standard_normal()
        while z > 11 and trouble == "loop":
            pass
        return np.sign(z) * np.ones(2**28 if z > 11 else 1)[0]

    finding = vrcheck.check_tails(troubled)["tails"]
    assert finding.verdict == "warn"
    assert "Steering dropped" in finding.message


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_benchmarks_problems(name):
    estimator, expected = PROBLEMS[name]
    if name in ("bell over Cauchy, 0.4", "rod, rate 0.05", "needless shift"):
        # Their proofs take longest, so they are only asked not to pass.
        assert not vrcheck.check_tails(estimator, n=1000, false_fail=0.1)
    else:
        verdict = vrcheck.check_tails(estimator, n=1000)["tails"].verdict
        assert verdict in (PASSED if expected == "either" else [expected])


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize(("chance", "cause"), [(1e-4, "under-biased"), (0.9999, "over-biased")])
def test_mcgrath_and_irving_against_check_importance(chance, cause):
    report = vrcheck.check_tails(partial(two_events, chance=chance), n=100)
    known = vrcheck.check_importance(
        lambda x: np.where(x == 1, 100, 0.01),
        stats.bernoulli(chance),
        target=stats.bernoulli(1e-4),
        n=100,
    )
    assert (report.verdict, report.causes[0]) == ("fail", cause)
    assert {*report.causes} == {"under-biased", "over-biased"}
    assert 0.1 < report["tails"].details["n_needed"] / known["biasing"].details["enough_n"] < 10


def test_mcgrath_and_irving_are_sound_at_even_chances():
    assert_tails(partial(two_events, chance=0.5), n=100)


@pytest.mark.slow
@pytest.mark.usually
def test_the_n_that_is_advised_passes():
    crude = partial(tail, shift=0, level=3.5)
    needed = vrcheck.check_tails(crude, n=20)["tails"].details["n_needed"]
    assert_tails(crude, n=needed)


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize(("dtype", "verdict"), [(np.float32, "fail"), (np.float64, "pass")])
def test_the_log_of_1_minus_u_fails_in_single_precision(dtype, verdict):
    def exponential(rng, n):
        return -np.log(1 - rng.random(n).astype(dtype)).mean()

    finding = vrcheck.check_tails(exponential, n=1000)["finite"]
    assert finding.verdict == verdict
    assert finding.details["chance"] == pytest.approx(1000 * 2**-25 * (verdict == "fail"), rel=2)


@pytest.mark.slow
@pytest.mark.usually
def test_a_nan_in_1_run_of_a_billion_warns():
    finding = vrcheck.check_tails(lambda rng: np.sqrt(6 + min(rng.normal(), 0)))["finite"]
    assert (finding.verdict, finding.causes) == ("warn", ("not-finite",))


@pytest.mark.slow
@pytest.mark.usually
def test_a_narrow_region_is_found():
    report = vrcheck.check_tails(lambda rng, n: np.mean(abs(rng.normal(size=n) - 5) < 0.1), n=100)
    assert report.verdict == "fail"


@pytest.mark.slow
@pytest.mark.usually
def test_a_light_tail_does_not_hide_a_jump():
    def both(rng, n):
        return np.mean(rng.normal(size=n) + 1e8 * (rng.normal(size=n) > 6.5))

    finding = vrcheck.check_tails(both, n=100)["tails"]
    assert finding.verdict == "fail"
    assert "the second call of rng.normal" in finding.message


@pytest.mark.slow
@pytest.mark.usually
def test_a_warning_names_the_rare_draw_and_not_the_common_one():
    def coin_and_jump(rng, n):
        return np.mean(rng.integers(2, size=n) + 1200 * (rng.random(n) < 1e-6))

    finding = vrcheck.check_tails(coin_and_jump, n=100)["tails"]
    assert finding.verdict == "warn"
    assert finding.details["draws"].startswith("the first call of rng.random, in the bottom")


@pytest.mark.slow
def test_code_that_clips_its_run_is_not_judged_by_its_scores():
    """One score alone is not clipped, and no run on ordinary draws shows the difference."""

    def clipped(rng, n):
        scores = rng.random(n) + 1e9 * (rng.standard_normal(n) > 6)
        return np.minimum(scores, 1 if n > 8 else math.inf).mean()

    report = vrcheck.check_tails(clipped, n=10)
    assert report.verdict == "pass"
    assert report["tails"].details["steered_n"] == 10


@pytest.mark.slow
@pytest.mark.usually
def test_code_that_reseeds_from_a_small_number_is_inconclusive():
    def reseeds(rng, n):
        return np.random.default_rng(rng.integers(10**6)).random(n).mean()

    assert vrcheck.check_tails(reseeds, n=10).verdict == "inconclusive"


@pytest.mark.slow
@pytest.mark.usually
def test_a_dict_names_its_harmful_key_unless_that_is_left_out():
    def both(rng, n):
        return {"body": uniform(rng, n), "far": far_event(rng, n)}

    finding = vrcheck.check_tails(both, n=100)["tails"]
    assert (finding.verdict, finding.component) == ("fail", (1,))
    assert "far" in finding.message
    assert_tails(both, n=100, where={"body": True, "far": False})


@pytest.mark.slow
def test_components_that_are_not_steered_are_counted(monkeypatch):
    monkeypatch.setattr(_steer, "_MOST_COMPONENTS", 1)
    finding = vrcheck.check_tails(lambda rng, n: rng.integers(2, size=(n, 3)).mean(0), n=50)[
        "tails"
    ]
    assert finding.verdict == "warn"
    assert "Only 1 of 3 components" in finding.message


@pytest.mark.slow
def test_workers_give_the_same_report():
    one, two = (vrcheck.check_tails(far_event, n=100, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_depth(monkeypatch):
    def peak(depth):
        monkeypatch.setattr(_splitting, "DEPTH", depth)
        tracemalloc.start()
        try:
            vrcheck.check_tails(lambda rng: rng.standard_normal(3000)[0])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1e-12) < 1.5 * peak(1e-3)


def jump(rng, n, branching):
    """A coin of ±1, and a rare jump that multiplies its variance by 7."""
    scores = [2 * rng.integers(2) - 1 + 2450 * (rng.standard_normal() > 4.753) for _ in range(n)]
    while branching and rng.random() < 0.5:
        pass
    return np.mean(scores)


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize(("branching", "verdict"), [(False, "warn"), (True, "inconclusive")])
def test_a_moderate_ratio_is_no_pass_where_the_search_may_find_too_little(branching, verdict):
    found = vrcheck.check_tails(partial(jump, branching=branching), n=1)["tails"]
    assert found.verdict == verdict
    assert ("differ in how many draws" in found.message) == branching


@pytest.mark.slow
@pytest.mark.usually
@pytest.mark.parametrize(("branching", "verdict"), [(False, "inconclusive"), (True, "fail")])
def test_a_search_that_mixes_slowly_is_made_again(branching, verdict, monkeypatch):
    def estimator(rng):
        score = 2 * rng.integers(2) - 1 + 1e6 * (rng.standard_normal() > 4)
        while branching and rng.random() < 0.5:
            pass
        return score

    proofs = iter([lambda *_: (False, 10), _steer.exceeds])  # the first search proves nothing
    monkeypatch.setattr(_steer, "exceeds", lambda *given: next(proofs)(*given))
    assert vrcheck.check_tails(estimator)["tails"].verdict == verdict
