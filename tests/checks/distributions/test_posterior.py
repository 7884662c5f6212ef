import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration.distributions import chain, coin, coin_fit, normal_fit, simulate
from vrcheck import EstimatorError, InputError, check_posterior
from vrcheck.checks.distributions._posterior import Table, _enough_draws
from vrcheck.evidence._ranks import Ranks, rank
from vrcheck.testing import assert_posterior

slow = pytest.mark.slow


def prior(rng, data):
    return rng.normal(size=200)


def named(rng):
    return {"mu": rng.normal(), "tau": rng.normal(size=2)}, None


def draws(rng, data):
    return {"mu": rng.normal(size=100), "tau": rng.normal(size=(100, 2))}


def test_the_exact_posterior_passes_and_says_what_it_showed():
    report = assert_posterior(simulate, normal_fit(), runs=150)
    assert "root mean square" in report["ranks"].details["showed"]
    assert report["follows_data"].verdict == "pass"
    assert report.calls == 150


@pytest.mark.usually
@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"scale": 0.4}, "too-narrow"), ({"scale": 3}, "too-wide"), ({"shift": 1.0}, "shifted")],
)
def test_a_wrong_posterior_fails_with_its_cause(fault, cause):
    report = check_posterior(simulate, normal_fit(**fault), runs=100)
    assert (report.verdict, report.causes) == ("fail", (cause,))


@slow
@pytest.mark.usually
def test_a_large_shift_is_not_called_a_wrong_width():
    report = check_posterior(simulate, normal_fit(shift=5), runs=100)
    assert report.causes == ("shifted",)
    assert "lean to one side" in report.figures()["ranks"].axes[0].get_title()


@slow
@pytest.mark.parametrize("model", [(coin, coin_fit), (simulate, chain(0.8, 2000))])
def test_ties_and_correlated_draws_pass(model):
    assert_posterior(*model)


@pytest.mark.parametrize("keywords", [{"runs": 20}, {"runs": 100, "tolerance": 0.05}])
def test_too_few_fits_are_no_pass(keywords):
    report = check_posterior(simulate, normal_fit(), **keywords)
    assert report.verdict == "inconclusive"
    assert "About runs=" in report["ranks"].message


@slow
@pytest.mark.usually
def test_a_fit_that_ignores_its_data_warns_and_fails_on_the_likelihood():
    assert check_posterior(simulate, prior)["follows_data"].verdict == "warn"
    report = check_posterior(simulate, prior, quantities=lambda t, y: {"fit": -((y - t) ** 2)})
    assert (report.verdict, report["ranks"].details["parameter"]) == ("fail", "fit")


def test_a_chain_that_barely_moves_is_named():
    def fit(rng, data):
        return draws(rng, data) | {"mu": np.cumsum(rng.normal(size=100))}

    report = check_posterior(named, fit, runs=20)
    assert report.verdict == report["draws"].verdict == "inconclusive"
    assert report["draws"].details["parameter"] == "mu"


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"tau": None}, "no draws of tau. It has mu"),
        ({"tau": np.zeros((2, 100))}, r"shape \(2, 100\) for tau.*\(draws, 2\)"),
        ({"tau": np.zeros((50, 2))}, "50 draws of tau, and 100 of mu"),
        ({"tau": np.tile([0, np.nan], (100, 1))}, r"nan for tau\[1\]"),
        ({"mu": 1.0}, r"shape \(\) for mu"),
        ({"mu": "text"}, "for mu, not real numbers"),
    ],
)
def test_bad_draws_name_the_parameter(changed, words):
    def fit(rng, data):
        return {k: v for k, v in (draws(rng, data) | changed).items() if v is not None}

    with pytest.raises(EstimatorError, match=words):
        check_posterior(named, fit)


@pytest.mark.parametrize(
    ("result", "words"), [(1.0, r"\(parameters, data\)"), (({"mu": np.nan}, 0), "nan for mu")]
)
def test_a_bad_simulation_is_refused(result, words):
    with pytest.raises(EstimatorError, match=words):
        check_posterior(lambda rng: result, draws)


def test_values_within_round_off_tie(seed):
    rng = np.random.default_rng(seed)
    ranks = [rank(0.1, np.full(50, np.float32(0.1), float), rng) for _ in range(200)]
    assert stats.kstest(ranks, "uniform").pvalue > 1e-6


def test_a_resume_gives_the_same_report_and_names_what_is_unjudged(tmp_path):
    def fit(rng, data):
        return draws(rng, data) | {"energy": np.zeros(100)}

    path = tmp_path / "fits.jsonl"
    check_posterior(named, fit, runs=5, save_runs=path)
    with pytest.raises(InputError, match="already exists"):
        check_posterior(named, fit, runs=5, save_runs=path)
    whole = check_posterior(named, fit, runs=10)
    assert whole["unjudged"].details["keys"] == ["energy"]
    for _ in range(2):
        resumed = check_posterior(named, fit, runs=10, save_runs=path, resume=True)
        assert resumed.to_dict() == whole.to_dict()


def test_the_saved_fits_of_other_code_are_refused(tmp_path):
    check_posterior(simulate, normal_fit(), runs=5, save_runs=tmp_path / "fits")
    with pytest.raises(InputError):
        check_posterior(simulate, normal_fit(0.5), runs=9, save_runs=tmp_path / "fits", resume=True)


@slow
def test_workers_give_the_same_report():
    alone, shared = (check_posterior(simulate, normal_fit(), runs=40, jobs=j) for j in (1, 2))
    assert alone.to_dict() == shared.to_dict()


def test_the_fits_that_are_left_of_many_slow_ones_do_not_fail():
    def fit(rng, data):
        return np.sort(x) if (x := normal_fit(0.25)(rng, data))[0] > x[1] else x

    report = check_posterior(simulate, fit, runs=150)
    assert (report["ranks"].verdict, report["draws"].verdict) == ("inconclusive", "inconclusive")
    assert "many fits were left out" in report["ranks"].message


def test_ranks_of_the_right_mean_and_spread_can_still_be_refuted():
    """They are those of a truth that always lies one SD from the centre."""
    ranks = Ranks(stats.norm.cdf(np.tile([-1, 1], 150)), np.full(300, 200))
    assert min(ranks.p_shift, *ranks.p_spread()) > 0.4
    assert ranks.p < 1e-6


@pytest.mark.parametrize(("short", "verdict"), [(1, "pass"), (5, "warn"), (20, "inconclusive")])
def test_one_short_fit_in_a_hundred_is_chance(short, verdict):
    effective = np.where(np.arange(100) < short, 2.0, 200.0)[:, None]
    assert _enough_draws(Table(*[effective] * 5), ["mu"]).verdict == verdict
