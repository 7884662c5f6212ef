import json
import math

import numpy as np
import pytest
from scipy import stats

from vrcheck import EstimatorError, UsageError, cases, compare

SMALL = {"n": 2048, "runs": 20}
QMC = "randomised-qmc"
BRIDGE = {
    "crude": 0.15758,
    "antithetic": 0.01823,
    "control": 0.04138,
    "fitted-control": 0.03756,
    "stratified": 0.01495,
    "neyman": 0.01381,
    "conditioning": 0.07087,
}


@pytest.mark.slow
def test_the_bridge_agrees_with_its_seven_variances(cli):
    status, out, err = cli("compare", "bridge", "--json")
    found = json.loads(out)
    assert (status, err, found["format_version"], found["best"]) == (0, "", 1, QMC)
    by_name = {method["name"]: method for method in found["methods"][:-2]}
    # The least certain variance has a standard error of 0.3%, so 2% is over 6 of them.
    assert {name: m["variance"] for name, m in by_name.items()} == pytest.approx(BRIDGE, rel=0.02)
    assert {name: m["exact_variance"] for name, m in by_name.items()} == pytest.approx(BRIDGE, 4e-4)


def test_the_ratios_against_their_definitions():
    found = compare("exp", methods=["t2"], **SMALL)
    crude, t2 = found.methods
    assert t2.variance_ratio == pytest.approx(crude.variance / t2.variance)
    assert t2.labour_ratio == 1 / 4
    assert t2.efficiency_ratio == pytest.approx(t2.variance_ratio / 4)
    assert t2.efficiency_ratio == pytest.approx(t2.efficiency / crude.efficiency)
    assert t2.sd_efficiency_ratio == pytest.approx(math.sqrt(t2.variance_ratio) / 4)
    assert t2.fsd == t2.stderr / t2.estimate
    assert (crude.variance_ratio_interval, found["t2"], "t3" in found) == ((1, 1), t2, False)


def test_the_interval_on_a_variance_ratio_covers_at_its_level():
    case = cases.get("exp")
    exact = case.variance / case.methods["antithetic"].variance
    found = [compare(case, methods=["antithetic"], n=200, runs=8, seed=seed) for seed in range(500)]
    intervals = [comparison["antithetic"].variance_ratio_interval for comparison in found]
    covered = sum(low <= exact <= high for low, high in intervals)
    assert 440 <= covered <= 499  # outside once in 10⁹, at a rate of 95%


def test_a_seed_repeats_whichever_methods_run():
    whole = compare("reciprocal", seed=3, **SMALL)
    assert whole.to_dict() == compare("reciprocal", seed=3, **SMALL).to_dict()
    assert whole["t2"] == compare("reciprocal", seed=3, methods="t2", **SMALL)["t2"]
    assert whole["t2"] != compare("reciprocal", seed=4, **SMALL)["t2"]


def test_what_the_user_knows_adds_methods():
    found = compare(
        lambda u: np.exp(u[:, 0]) * 2 * u[:, 1],
        dim=2,
        bounds=(0, 6),
        control=lambda u: u[:, 0] + 3 * u[:, 1],
        control_mean=2,
        proposal=stats.uniform(-0.1, 1.2),
        conditional=lambda u: np.exp(u[:, 0]),
        truth=math.e - 1,
        **SMALL,
    )
    added = {"hit-or-miss", "huber-control", "weighted-uniform", "importance", "conditioning"}
    assert added < {method.name for method in found}
    assert not any(method.bias for method in found)
    assert found["hit-or-miss"].efficiency_ratio < 1 < found["fitted-control"].efficiency_ratio


@pytest.mark.parametrize("truth", [None, math.e - 1])
def test_a_control_with_a_wrong_mean_is_never_advised(truth):
    found = compare(np.exp, control=np.exp, control_mean=1.8, truth=truth, **SMALL)
    assert found["control"].bias == pytest.approx(1.8 - (math.e - 1), abs=0.02)
    assert found["control"].efficiency < found["crude"].efficiency
    assert found.best.name in ("latin-hypercube", QMC)
    assert math.isnan(found["control"].efficiency_ratio)
    assert "control is off" in str(found)


def test_a_wrong_truth_gives_no_advice():
    found = compare(np.exp, truth=2, **SMALL)
    assert found.best is None
    assert "no method agrees with the truth" in str(found)


def test_mirroring_a_symmetric_integrand_is_advised_against():
    found = compare(lambda u: np.abs(u - 0.5), methods=["antithetic"], **SMALL)
    assert found.best.name == "crude"
    assert "Use crude sampling" in str(found)


def test_an_infinite_variance_is_named():
    found = compare("gaussian-cauchy", methods=["importance-0.4"], **SMALL)
    assert "importance-0.4 has infinite variance" in str(found)
    assert found.best.name == "crude"


@pytest.mark.slow
def test_point_sets_say_at_which_n_their_gain_holds_and_that_of_qmc_grows():
    small, large = (compare("bridge", n=n, methods=[QMC, "latin-hypercube"]) for n in (200, 20_000))
    assert (small[QMC].points_per_set, large["latin-hypercube"].points_per_set) == (16, 2500)
    assert large[QMC].efficiency_ratio > 5 * small[QMC].efficiency_ratio
    assert "at n = 20,000 it is" in str(large)


@pytest.mark.parametrize("power", [0.7, 0.9])
def test_two_infinite_variances_have_no_ratio(power):
    found = compare(lambda u: u**-power, methods=["antithetic", "stratified"], n=10_000, runs=20)
    assert [math.isnan(method.variance_ratio) for method in found] == [False, True, True]
    assert (found.best, "times as efficient" in str(found)) == (None, False)


def test_a_method_that_tames_an_infinite_variance_is_advised_with_no_ratio():
    found = compare(lambda u: u**-0.7, proposal=stats.beta(0.35, 1), methods="importance", n=5000)
    assert (found.best.name, found.best.no_ratio) == ("importance", "crude")


@pytest.mark.parametrize("f", [lambda u: np.exp(-1e4 * u * u), lambda u: u < 0.001, np.log])
def test_a_finite_variance_keeps_its_ratio(f):
    assert compare(f, methods=["stratified"], n=20_000, runs=20)["stratified"].variance_ratio > 0.5


@pytest.mark.parametrize("n", [2000, 50_000])
def test_a_proposal_that_misses_the_mean_has_no_gain(n):
    """P(Z > 3.72) from N(10, 1). Only at the larger n has crude sampling the hits to show a gap."""
    far = stats.norm(0.6, 0.01)  # u = 0.5 + z / 100

    def tail(u):
        return 100 * stats.norm.pdf(z := 100 * (u - 0.5)) * (z > 3.72)

    found = compare(tail, proposal=far, methods=["importance"], n=n, runs=20)
    assert math.isnan(found["importance"].efficiency_ratio)
    assert found.best is None or found.best.name == "crude"


def test_a_variance_that_rests_on_one_point_is_marked():
    spikes = iter([1e6])
    found = compare(lambda u: u + next(spikes, 0) * (u == u[0]), **SMALL)
    assert "rests on few points, and so does its interval, for: crude." in str(found)


def test_methods_that_missed_the_point_which_crude_sampling_met_get_no_ratio():
    spikes = iter([1e3])
    found = compare(lambda u: u + next(spikes, 0) * (u == u[0]), **SMALL)
    assert (found.best.name, found["antithetic"].no_ratio) == ("crude", "missed")
    assert "may have missed the few points" in str(found)


def test_no_variance_is_an_infinite_gain_in_strict_json():
    found = compare("sign-change", **SMALL)
    assert found.best.name == "antithetic"
    assert (
        json.loads(json.dumps(found.to_dict(), allow_nan=False))["methods"][2]["efficiency"]
        == "inf"
    )
    assert "efficiency" in found.figures()


def test_an_integrand_that_never_varies_gives_no_advice():
    found = compare(lambda u: u > 1 - 1e-15, **SMALL)
    assert found.best is None
    assert "never varied" in str(found)


@pytest.mark.parametrize("change", [lambda y: 1e-200 * y, lambda y: 1e200 * y, lambda y: 1e9 + y])
def test_the_ratios_do_not_depend_on_scale_or_offset(change):
    plain, changed = compare(np.exp, **SMALL), compare(lambda u: change(np.exp(u)), **SMALL)
    assert [m.variance_ratio for m in changed] == pytest.approx(
        [m.variance_ratio for m in plain], 1e-3
    )
    assert not any(method.bias for method in changed)


def test_a_method_that_does_not_fit_is_skipped_with_its_reason():
    assert "too few for 1,024 strata" in compare("bridge", n=1000, runs=5).skipped["neyman"]
    assert "Skipped t2" in str(compare("genz-gaussian", dim=30, n=1000, runs=5))


def test_labour_may_be_time(monkeypatch):
    ticks = iter(np.cumsum([0, 1, 0, 5] * 20))
    monkeypatch.setattr("vrcheck.comparison._compare.perf_counter", lambda: next(ticks))
    found = compare("die", methods=["antithetic"], cost="time", **SMALL)
    assert found["antithetic"].labour_ratio == pytest.approx(1 / 10)
    assert "in seconds" in str(found)


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        ("brige", {}, "Did you mean 'bridge'"),
        (3, {}, "problem=3 must be callable"),
        ("bridge", {"dim": 2}, "dim=2 does not fit"),
        (cases.get("exp"), {"dim": 2}, "dim=2 does not fit"),
        ("exp", {"n": 10}, "n=10"),
        ("exp", {"methods": ["antitetic"]}, "Did you mean 'antithetic'"),
        (np.exp, {"control": np.sin}, "go together"),
        (np.exp, {"bounds": (0, 1)}, "must hold all of f"),
        (np.exp, {"truth": math.nan}, "truth=nan"),
    ],
)
def test_refusals(problem, options, words):
    with pytest.raises(UsageError, match=words):
        compare(problem, **SMALL | options)


def test_a_nan_is_an_error():
    with pytest.raises(EstimatorError, match="f is nan"):
        compare(lambda u: np.where(u < 0.5, np.nan, u), **SMALL)


def test_the_command_takes_the_users_functions(cli, tmp_path):
    code = tmp_path / "integral_to_compare.py"
    code.write_text(
        "from scipy import stats\n"
        "def f(u): print('noise'); return u[:, 0] * u[:, 1]\n"
        "def g(u): return u[:, 0] + u[:, 1]\n"
        "def q(): return stats.beta(1.5, 1)\n"
    )
    options = ["--dim", 2, "-n", "1e3", "--runs", 5, "--control", f"{code}:g", "--control-mean", 1]
    page = tmp_path / "page.html"
    status, out, _ = cli(
        "compare", f"{code}:f", *options, "--proposal", f"{code}:q", "--html", page
    )
    assert status == 0
    assert "importance" in out
    assert "noise" not in out
    assert "fitted-control" in page.read_text(encoding="utf-8")
    for wrong, words in ([f"{code}:f"], "check dim"), ([code], "names no function"):
        status, out, err = cli("compare", *wrong)
        assert (status, out, words in err) == (2, "", True)
