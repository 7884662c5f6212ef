"""The rules of thumb. They have no error rate, so sound runs are counted over many trials."""

import json

import numpy as np
import pytest
from scipy import signal, stats

from vrcheck import InputError, Report, UsageError, check_samples
from vrcheck.evidence._series import Tally
from vrcheck.evidence._shape import tail_index

N = 10_000


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


def damped_scores(rng):
    """Their variance is finite, and their Pareto k is mostly above 0.7."""
    x = rng.normal(0, 0.6**0.5, N)
    return np.exp(x**2 / 3) / (1 + x**2)


SOUND = {
    "mean of 0": lambda rng: rng.normal(size=N),
    "offset": lambda rng: 1e9 + rng.normal(size=N),
    "tiny and bounded": lambda rng: 1e-200 * rng.random(N),
    "huge": lambda rng: 1e200 * rng.exponential(size=N),
    "lognormal": lambda rng: rng.lognormal(size=N),
    "tied": lambda rng: rng.poisson(3, N),
    "rare hits": lambda rng: rng.random(N) < 0.01,
    "mostly 0": lambda rng: (rng.random(N) < 0.03) * rng.exponential(size=N),
    "large k": damped_scores,
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_runs_pass(name, rng):
    misses = sum(not check_samples(SOUND[name](rng)) for _ in range(20))
    assert misses <= stats.binom(20, 0.01).isf(1e-8)


def pareto(rng, k):
    """The exact quantiles of a tail of shape k, shuffled."""
    return rng.permutation(((np.arange(N) + 0.5) / N) ** -k)


@pytest.mark.parametrize(
    ("k", "verdict"), [(0.25, "pass"), (0.65, "inconclusive"), (0.9, "fail"), (1.5, "fail")]
)
def test_pareto_k_against_theory(rng, k, verdict):
    report = check_samples(pareto(rng, k))
    assert report["pareto_k"].verdict == verdict
    assert report["pareto_k"].value == pytest.approx(k, abs=0.05)
    assert report["pareto_slope"].verdict == ("pass" if k < 0.5 else "warn")


def test_pareto_k_takes_the_heavier_tail_and_is_nan_without_one(rng):
    x = pareto(rng, 0.8)
    assert tail_index(-1e-200 * x).k == pytest.approx(tail_index(x).k)
    for values in np.ones(N), rng.random(N) < 0.5, x[:20], np.append(x, np.nan):
        assert np.isnan(tail_index(values).k)


def test_degenerate_weights_fail(rng):
    weights = rng.random(N)
    weights[17] = 1e5
    report = check_samples(weights)
    assert report["effective_sample_size"].verdict == report["largest_share"].verdict == "fail"
    assert report["effective_sample_size"].value == pytest.approx(
        sum(weights) ** 2 / sum(weights**2)
    )
    assert report["largest_share"].details["index"] == 17


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: 1.0 * (np.arange(N) % 4000 == 7),
        lambda rng: rng.normal(1, 1, N) - 500 * (np.arange(N) == 7000),
        lambda rng: pareto(rng, 0.9),
    ],
    ids=["three hits", "one loss", "a heavy tail"],
)
def test_no_offset_or_sign_lets_a_few_scores_pass(rng, draw):
    scores = draw(rng)
    verdicts = {check_samples(x).verdict for x in (scores, 1 - scores, scores + 1e6)}
    assert verdicts in ({"inconclusive"}, {"fail"})


def test_a_late_jump_trips_the_tally_checks(rng):
    scores = rng.random(N)
    scores[-100] = 2000
    warned = {f.name for f in check_samples(scores).findings if f.verdict == "warn"}
    for name in "relative_error", "variance_of_variance":
        assert {name, f"{name}_falls", f"{name}_rate"} <= warned
    assert "figure_of_merit" in warned


def test_a_growing_spread_is_a_trend_in_the_figure_of_merit():
    scores = 10 + np.resize([1, -1], N) * np.linspace(1, 3, N)
    assert check_samples(scores)["figure_of_merit_trend"].verdict == "warn"


def test_a_markov_chain_fails(rng):
    found = check_samples(signal.lfilter([1], [1, -0.5], rng.normal(size=N)))["serial_correlation"]
    assert (found.verdict, found.causes) == ("fail", ("correlated-scores",))
    assert found.value == pytest.approx(0.5, abs=0.07)


def test_antithetic_pairs_only_warn(rng):
    u = rng.random(N // 2)
    assert check_samples(np.exp([u, 1 - u]).T.ravel())["serial_correlation"].verdict == "warn"


def test_strata_in_order_make_the_error_bar_too_large(rng):
    """Within a stratum eˣ has the variance e²ˣ/12N², which averages to (e² − 1)/24N²."""
    scores = np.exp((np.arange(N) + rng.random(N)) / N)
    report = check_samples(scores)
    found = report["serial_correlation"]
    exact = scores.std() * N / np.sqrt((np.e**2 - 1) / 24)
    assert "times too large" in found.message
    assert found.details["trend_ratio"] == pytest.approx(exact, rel=0.08)
    assert found.causes == report["mean_trend"].causes == ("correlated-scores",)


def test_a_few_wide_strata_make_it_too_large_as_well(rng):
    scores = np.sin(3 * (np.arange(N) * 5 // N + rng.random(N)) / 5)
    assert "too large" in check_samples(scores)["serial_correlation"].message


def test_a_slow_chain_and_sorted_scores_are_no_strata(rng):
    chain = signal.lfilter([1], [1, -0.999], rng.normal(size=N))
    assert "too small" in check_samples(chain)["serial_correlation"].message
    assert "sorted" in check_samples(np.sort(rng.normal(size=N)))["serial_correlation"].message


def test_a_drift_fails(rng):
    found = check_samples(rng.normal(size=N) + np.linspace(0, 0.5, N))["mean_trend"]
    assert (found.verdict, found.causes) == ("fail", ("drifting-mean",))


def test_the_tally_against_its_definitions(rng):
    x = rng.beta(0.5, 3, 1000)
    tally = Tally.of(x, np.array([300.0, 1000.0]))
    for i, part in enumerate([x[:300], x]):
        d = part - part.mean()
        assert tally.mean[i] == pytest.approx(part.mean())
        assert tally.variance[i] == pytest.approx(part.var(ddof=1))
        assert tally.vov[i] == pytest.approx(sum(d**4) / sum(d**2) ** 2 - 1 / len(part))


@pytest.mark.parametrize("scores", [np.zeros(N), np.full(N, 0.01), np.resize([0.3, 0.1 + 0.2], N)])
def test_constant_scores_are_no_proof(scores):
    report = check_samples(scores)
    assert report.verdict == "inconclusive"
    assert report["spread"].details["chance"] == pytest.approx(3 / N, rel=0.01)


@pytest.mark.parametrize("scores", [[1.0], np.arange(29), np.arange(N) % 4000 == 7])
def test_too_few_scores_or_hits_are_inconclusive(scores):
    assert check_samples(scores).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("bad", "log"), [(np.nan, False), (-np.inf, False), (np.nan, True), (np.inf, True)]
)
def test_a_score_that_is_no_number_fails(rng, bad, log):
    report = check_samples(np.insert(rng.random(N), 5, bad), log=log)
    assert (report.verdict, report["finite"].details["index"]) == ("fail", 5)


def test_log_weights_beyond_the_range_of_floats(rng):
    weights = np.append(rng.exponential(size=N), 0)
    with np.errstate(divide="ignore"):
        plain, logged = check_samples(weights), check_samples(np.log(weights) - 1e5, log=True)
    assert logged["pareto_k"].value == pytest.approx(plain["pareto_k"].value, abs=1e-6)
    assert logged["spread"].details["log_mean"] + 1e5 == pytest.approx(
        np.log(weights.mean()), abs=1e-8
    )


@pytest.mark.parametrize("scores", [[], "1 2", 3.0, ["a"], np.ones((3, 2)), [1j], [[1], [1, 2]]])
def test_what_is_not_a_run_is_refused(scores):
    with pytest.raises(InputError, match="scores"):
        check_samples(scores)


def test_log_must_be_a_flag():
    with pytest.raises(UsageError, match="log=10"):
        check_samples([1, 2], log=10)


def test_the_report_says_what_it_is_and_leaves_the_scores_alone(rng):
    scores = rng.random(N)
    before, report = scores.copy(), check_samples(scores)
    assert np.array_equal(scores, before)
    assert "rules of thumb" in report.notes[0]
    assert Report.from_dict(json.loads(json.dumps(report.to_dict(), allow_nan=False))) == report
    assert list(report.figures()) == ["mean", "variance", "blocking"]


def test_a_correlation_that_changes_no_error_bar_only_warns(rng):
    noise = rng.normal(size=10**6)
    assert check_samples(5 + noise[1:] + 0.012 * noise[:-1])["serial_correlation"].verdict == "warn"


def test_strata_in_order_get_no_corrected_error_bar(rng):
    report = check_samples(np.exp((np.arange(2000) // 4 + rng.random(2000)) / 500))
    assert "stderr" not in report["serial_correlation"].details
    assert report["series_length"].verdict == "skipped"


def test_no_tail_is_fitted_to_a_short_run(rng):
    assert check_samples(rng.exponential(size=60))["pareto_k"].verdict == "skipped"


def test_the_ups_and_downs_of_a_tiny_variance_of_the_variance_do_not_warn(rng):
    report = check_samples(rng.random(10_000) < 0.5)
    for rule in "falls", "rate":
        assert report[f"variance_of_variance_{rule}"].verdict == "pass"
