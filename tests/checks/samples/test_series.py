"""One run's series of batch means: its error bar, its length, its transient and its weights."""

import json
import re

import numpy as np
import pytest
from scipy import signal, stats

from tests.toys import normal_scores
from vrcheck import InputError, UsageError, check_samples
from vrcheck.evidence import _series as series


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


def chain(rng, count, rho):
    """A stationary AR(1) series of variance 1."""
    noise = rng.normal(size=count) * np.sqrt(1 - rho**2)
    noise[0] = rng.normal()
    return signal.lfilter([1], [1, -rho], noise)


def exact_error(count, rho):
    return np.sqrt((1 + rho) / (1 - rho) / count)


def at_most(trials, rate):
    return stats.binom(trials, rate).isf(1e-7)


def test_a_hundred_correlated_batch_means_never_pass(rng):
    reports = [check_samples(1 + 0.002 * chain(rng, 100, 0.82)) for _ in range(30)]
    assert not any(reports)
    errors = [report["serial_correlation"].details["stderr"] for report in reports]
    assert 0.5 < np.median(errors) / (0.002 * exact_error(100, 0.82)) < 2.5
    short = sum(report["series_length"].verdict == "inconclusive" for report in reports)
    assert 30 - short <= at_most(30, 0.02)


@pytest.mark.parametrize("count", [30, 50])
@pytest.mark.parametrize("draw", ["normal", "exponential"])
def test_short_independent_series_pass(rng, count, draw):
    misses = sum(not check_samples(getattr(rng, draw)(size=count)) for _ in range(40))
    assert misses <= at_most(40, 0.05)


@pytest.mark.parametrize("rho", [-0.5, 0, 0.5, 0.9])
def test_the_corrected_error_bar_against_theory(rng, rho):
    report = check_samples(7 + chain(rng, 200_000, rho))
    details = report["serial_correlation"].details
    assert details["stderr"] == pytest.approx(exact_error(200_000, rho), rel=0.15)
    assert details["autocorrelation_time"] == pytest.approx((1 + rho) / (1 - rho), rel=0.3)
    assert abs(details["mean"] - 7) < 6 * exact_error(200_000, rho)
    assert report["series_length"].verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0, 0.95])
def test_its_intervals_cover(rng, rho):
    chains = (chain(rng, 2000, rho) for _ in range(2000))
    errors = [(x.mean(), series.corrected_error(x, series.autocorrelation_time(x))) for x in chains]
    assert sum(abs(mean) > 1.96 * error for mean, error in errors) <= at_most(2000, 0.065)


@pytest.mark.parametrize("draw", ["normal", "exponential", "standard_cauchy"])
def test_a_running_mean_does_not_pass(rng, draw):
    means = np.cumsum(getattr(rng, draw)(size=(10, 100)), axis=1) / np.arange(1, 101)
    verdicts = [check_samples(each)["serial_correlation"].verdict for each in means]
    assert verdicts.count("pass") <= at_most(10, 0.001)


def test_a_smooth_series_is_not_hidden_by_its_large_start():
    found = check_samples(1 + np.cos(np.arange(100) / 5) / np.arange(1, 101))["serial_correlation"]
    assert found.verdict == "fail"
    assert "the ranks of neighbouring scores" in found.message


@pytest.mark.parametrize("count", [10_000, 200_000])
def test_antithetic_pairs_in_order_get_the_error_bar_of_their_pairs(rng, count):
    u = rng.random(count // 2)
    pairs = np.exp(np.column_stack([u, 1 - u]))
    found = check_samples(pairs.ravel())["serial_correlation"]
    assert found.details["stderr"] == pytest.approx(stats.sem(pairs.mean(axis=1)), rel=0.3)


def test_pairs_that_cancel_leave_only_round_off(rng):
    z = rng.normal(size=500)
    found = check_samples(np.column_stack([z, -z]).ravel())["serial_correlation"]
    assert found.details["stderr"] < 1e-15


def test_the_figures_of_a_transient_give_its_z(rng):
    scores = chain(rng, 5000, 0.5) + 100 * np.exp(-np.arange(5000) / 300)
    found = check_samples(scores)["mean_trend"]
    numbers = re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", found.message.replace(",", ""))
    length, before, after, change, error, z = map(float, numbers[:6])
    parts = [part.mean() for part in np.split(scores, [int(length)])]
    assert [before, after] == pytest.approx(parts, rel=1e-5)
    assert change == pytest.approx(before - after, rel=0.01)
    assert z == pytest.approx(-change / error, rel=0.07)
    assert z == pytest.approx(series.odd_start(scores / 200).z, abs=0.06)
    assert length == series.odd_start(scores / 200).length


def test_a_faint_slow_mode_shows_in_blocks(rng):
    scores = rng.normal(size=100_000) + 0.12 * chain(rng, 100_000, 0.995)
    found = check_samples(scores)["serial_correlation"]
    assert (found.verdict, found.causes) == ("fail", ("correlated-scores",))
    assert found.details["ratio"] > 1.4


@pytest.mark.parametrize("chains", [3, 16, 50])
def test_interleaved_chains_get_the_error_bar_of_their_steps(rng, chains):
    steps = np.column_stack([chain(rng, 10_000, 0.8) for _ in range(chains)])
    found = check_samples(steps.ravel())["serial_correlation"]
    assert 0.7 < found.details["stderr"] / exact_error(steps.size, 0.8) < 1.6
    assert (found.verdict, found.details["chains"]) == ("fail", chains)
    assert f"reshape(-1, {chains})" in found.message
    assert "chains" not in check_samples(steps[:, 0])["serial_correlation"].details


def test_an_early_excursion_is_no_transient_if_a_later_one_is_as_large():
    scores = np.zeros(100_000)
    for start, length in (5, 25), (30_000, 40), (60_000, 10), (71_000, 3), (90_000, 12):
        scores[start : start + length] = 1
    assert "burn_in" not in check_samples(scores)["mean_trend"].details


def test_the_blocking_ratios_against_theory(rng):
    sizes, ratios, _ = series.Blocking.of(chain(rng, 100_000, 0.5), 1000)
    exact = 3 - 4 * (1 - 0.5**sizes) / sizes
    np.testing.assert_allclose(ratios**2, exact, rtol=0.2)


def test_a_stationary_chain_is_seldom_blamed_on_a_drift(rng):
    verdicts = [check_samples(chain(rng, 2000, 0.9))["mean_trend"].verdict for _ in range(20)]
    assert verdicts.count("fail") <= at_most(20, 0.002)


@pytest.mark.parametrize(
    ("excess", "least"),
    [
        (lambda t: 20.0 * (t < 100), 100),
        (lambda t: 300 * np.exp(-t / 10), 35),
        (lambda t: 1e4 * 0.3**t, 6),
    ],
    ids=["step", "decay", "a few batches"],
)
def test_a_transient_is_named_with_how_much_to_drop(rng, excess, least):
    runs = rng.normal(size=(5, 400)) + excess(np.arange(400))
    trends = [(scores, check_samples(scores)["mean_trend"]) for scores in runs]
    advised = [(scores, found) for scores, found in trends if "burn_in" in found.details]
    assert 5 - len(advised) <= at_most(5, 0.001)  # by chance, the rest may seem to drift too
    scores, found = advised[0]
    assert (found.verdict, found.causes) == ("fail", ("drifting-mean",))
    drop = found.details["burn_in"]
    assert drop >= least
    assert f"--burn-in {drop}" in found.message
    after = check_samples(scores, burn_in=drop)
    assert after["mean_trend"].verdict != "fail"
    assert after["serial_correlation"].details["stderr"] == pytest.approx(found.details["stderr"])
    assert check_samples(scores, burn_in=1)["mean_trend"].details.get("burn_in", least) >= least


def test_a_series_that_never_settles_is_given_no_burn_in(rng):
    found = check_samples(rng.normal(size=2000) + np.arange(2000) / 100)["mean_trend"]
    assert (found.verdict, "burn_in" in found.details) == ("fail", False)
    assert "drifting-mean" in found.causes


def test_a_large_first_score_is_no_transient(rng):
    runs = (np.append(30, rng.exponential(size=2000)) for _ in range(20))
    assert sum(abs(series.odd_start(x / 30).z) > 5 for x in runs) <= at_most(20, 0.02)


def test_rare_hits_that_all_come_early_are_no_transient():
    scores = np.zeros(10_000)
    scores[[90, 700, 1300, 1450, 2200, 2900, 3100, 3900, 4400]] = 1
    assert check_samples(scores)["mean_trend"].verdict != "fail"


def test_a_burn_in_is_left_out_whatever_it_holds(rng):
    scores = rng.normal(size=100)
    report = check_samples(np.append(np.full(100, np.nan), scores), burn_in=100)
    assert report["serial_correlation"] == check_samples(scores)["serial_correlation"]
    assert "first 100 of 200" in report.notes[0]


def test_counts_give_the_mean_and_error_of_the_chain_with_its_repeats(rng):
    states = chain(rng, 100_000, 0.5)
    counts = rng.geometric(np.where(states > 0, 0.25, 0.5))
    weighted, repeated = (
        report["serial_correlation"].details
        for report in (check_samples(states, weights=counts), check_samples(states.repeat(counts)))
    )
    assert weighted["mean"] == pytest.approx(repeated["mean"])
    assert weighted["stderr"] == pytest.approx(repeated["stderr"], rel=0.15)


def test_a_weight_that_carries_the_mean_fails(rng):
    report = check_samples(5 + rng.random(1000), weights=np.append(np.ones(999), 1e9))
    assert report["effective_sample_size"].verdict == "fail"


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"burn_in": 40}, UsageError, "burn_in=40 leaves none"),
        ({"burn_in": -1}, UsageError, "burn_in=-1"),
        ({"burn_in": 0.5}, UsageError, "burn_in=0.5"),
        ({"weights": [1, 2]}, InputError, "2 weights for 40 scores"),
        ({"weights": np.zeros(40)}, InputError, "all 0"),
        ({"weights": np.arange(40) - 1}, InputError, "index 0 is -1"),
        ({"weights": np.full(40, np.nan), "burn_in": 3}, InputError, "index 3 is nan"),
        ({"weights": "weight"}, InputError, "weights='weight'"),
    ],
)
def test_bad_weights_and_burn_ins_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        check_samples(np.arange(40), **options)


@pytest.fixture
def counted_chain(rng, tmp_path):
    rows = np.column_stack([rng.geometric(0.3, 200), rng.normal(size=(200, 3))])
    np.savetxt(tmp_path / "chain.txt", rows, header="weight logp a b", comments="#")
    return tmp_path / "chain.txt", rows


def test_counts_under_weight_are_not_taken_for_the_scores(cli, counted_chain):
    path, _ = counted_chain
    asked = cli("samples", path)
    assert asked.status == 2
    assert all(word in asked.err for word in ("repeats", "--column", "--weights"))
    notes = json.loads(cli("samples", path, "--column", "a", "--json").out)["notes"]
    assert "The weights in column 'weight' were not used. --weights applies them." in notes


def test_the_command_applies_weights_and_a_burn_in(cli, counted_chain):
    path, rows = counted_chain
    words = "--column", "a", "--weights", "weight", "--burn-in", 100, "--json"
    findings = {f["name"]: f for f in json.loads(cli("samples", path, *words).out)["findings"]}
    mean = np.average(rows[100:, 2], weights=rows[100:, 0])
    assert findings["serial_correlation"]["details"]["mean"] == pytest.approx(mean)


def test_a_column_of_log_weights_is_applied_as_weights(cli, rng, tmp_path):
    logs, x = rng.normal(size=(2, 200))
    np.savetxt(tmp_path / "f", np.column_stack([logs - 5000, x]), header="log_weight x")
    report = json.loads(cli("samples", tmp_path / "f", "--weights", "log_weight", "--json").out)
    mean = np.average(x, weights=np.exp(logs))
    assert report["findings"][1]["details"]["mean"] == pytest.approx(mean)


def test_a_chain_that_alternates_is_not_two_chains(rng):
    assert series.interleaved(chain(rng, 10_000, -0.9)) is None


@pytest.mark.parametrize("count", [16, 24, 30])
def test_the_last_few_values_of_a_drift_have_not_settled(count):
    noise = normal_scores(count)
    assert series.burn_in(2 * np.arange(count) + noise) is None
