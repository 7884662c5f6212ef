"""The problems. Each goes through the public interface, with a seed made from its name."""

import io
import json
import math
import tempfile
import zlib
from collections.abc import Callable
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import settings
from scipy import stats

import vrcheck as v
from benchmarks import faults, faults_held_out
from benchmarks.calibration.distributions import normal_fit, simulate
from benchmarks.corpus import subjects as s
from benchmarks.corpus.subjects import BEYOND_FOUR, MESH, mesh, other_draws, tail
from benchmarks.steering import PROBLEMS as STEERED
from tests import toys
from tests.checks.kernels import steps as kernels
from tests.checks.multilevel import samplers as levels
from tests.checks.points import sets
from tests.checks.resampling import steps as populations
from tests.toys import E, normal
from vrcheck.cli import main

PROBLEMS: dict[str, Callable[[], object]] = {}
#: Groups and problems whose figures show timings, or round-off that differs between processors.
UNSTEADY = (
    *("multilevel/", "points/", "techniques/", "importance/", "steering/"),
    *("correct/only round-off", "runs=30/only_round_off"),
)


def add(name, check, /, *arguments, **keywords):
    assert name not in PROBLEMS, name
    PROBLEMS[name] = partial(check, *arguments, seed=zlib.crc32(name.encode()), **keywords)


def on_data(check, draw, *, seed, **keywords):
    return check(draw(np.random.default_rng(seed)), **keywords)


def snapshot(old, new, *, seed, n=1000, **keywords):
    with tempfile.TemporaryDirectory() as folder:
        v.record(old, Path(folder, "snapshot.json"), n=n, seed=seed)
        return v.check_unchanged(new, Path(folder, "snapshot.json"), **keywords)


def defaults():
    for name, (estimator, truth) in toys.CORRECT.items():
        add(f"correct/{name}", v.validate, estimator, truth=truth, n=1000)
    for family in s.FAMILIES:
        for bias in 0, 0.3:
            run = s.shifted(family, bias)
            add(f"family/{family}, bias {bias}", v.validate, run, truth=0, n=1)
    for prefix, module in ("fault", faults), ("held-out fault", faults_held_out):
        for name, fault in module.FAULTS.items():
            add(f"{prefix}/{name}", v.validate, fault.estimator, truth=fault.truth, n=fault.n)
    for error in 0.7, 1, 1.4:
        add(f"error bars/{error} of the SD", v.check_error_bars, normal(error=error), n=1)
    add("error bars/conservative", v.check_error_bars, normal(error=9), n=1, conservative=True)
    for name, mean, keywords in (
        ("allow", 1000.5, {"allow": 0.5}),
        ("truth_error", 1000.2, {"truth_error": 0.2}),
        ("within atol", 1009, {"atol": 20}),
        ("beyond rtol", 975, {"rtol": 0.02}),
        ("max_calls", 1000, {"max_calls": 50}),
        ("bounds", 1000, {"bounds": (990, 1010)}),
        ("loose rates", 1000, {"false_fail": 0.01, "false_pass": 0.01, "tolerance": 0.3}),
    ):
        add(f"options/{name}", v.check_unbiased, normal(mean), truth=1000, n=1, **keywords)


def budgets():
    for runs in 1, 5, 30, 200, 5000:
        for name, estimator, truth in (
            ("crude", toys.crude, E),
            ("no error bar", toys.no_error_bar, E),
            ("lognormal scores", toys.lognormal_scores, math.exp(0.5)),
            ("counts", toys.rare_event_counts, 0.02),
            ("bias of 2 SDs", normal(2), 0),
            ("bias of 20 SDs", normal(20), 0),
            ("error bar a fifth", normal(error=0.2), 0),
        ):
            add(f"runs={runs}/{name}", v.validate, estimator, truth=truth, n=100, runs=runs)
    for runs in 30, 200:
        for family in s.FAMILIES:
            for bias in 0, 3:
                name = f"runs={runs}/{family}, bias {bias}"
                add(name, v.check_unbiased, s.shifted(family, bias), truth=0, n=1, runs=runs)
    for estimator in toys.fixed_seed, toys.only_round_off, toys.pairs_as_independent:
        add(f"runs=30/{estimator.__name__}", v.validate, estimator, truth=E, n=100, runs=30)
    for rtol in 0.001, 0.1:
        add(f"runs=10/rtol={rtol}", v.validate, toys.crude, truth=E, n=100, runs=10, rtol=rtol)


def two_samples():
    for runs in None, 5, 40:
        for name, first in (
            ("antithetic", toys.antithetic),
            ("a factor of π", toys.scaled(math.pi)),
            ("2% high", toys.scaled(1.02)),
        ):
            add(f"agreement/{name}, {runs=}", v.check_agreement, first, toys.crude, n=50, runs=runs)
        for first in toys.antithetic, toys.partner_repeats, toys.correlation_as_coefficient:
            name = f"gain/{first.__name__}, {runs=}"
            add(name, v.check_variance_reduction, first, toys.crude, n=50, runs=runs)
        others = {"reference": toys.crude, "baseline": toys.crude}
        add(f"gain/validate, {runs=}", v.validate, toys.antithetic, n=50, runs=runs, **others)
    add("gain/dear", v.check_variance_reduction, toys.antithetic, toys.crude, n=50, cost=(60, 1))
    for skip in 0, 20:
        pair = toys.scenario(1), toys.scenario(1.1, skip)
        add(f"common numbers/{skip=}", v.check_common_random_numbers, *pair, n=20, at_least=20)


def rare_events():
    for shift in range(10):
        sizes = {"truth": BEYOND_FOUR, "n": 1000}
        add(f"rare/tail({shift}), runs=30", v.validate, tail(shift), runs=30, **sizes)
        if shift % 2 == 0:
            add(f"rare/tail({shift})", v.validate, tail(shift), max_calls=5000, **sizes)
    few = {"n": 1000, "runs": 30}
    for i in 1, 2, 3:  # these verdicts vary from seed to seed
        add(f"rare/against crude {i}", v.validate, tail(4), reference=tail(0), **few)
        add(f"rare/agreement with crude {i}", v.check_agreement, tail(4), tail(0), **few)
        add(f"rare/error bars of crude {i}", v.check_error_bars, tail(0), **few)
        for shift in 8, 9:
            add(f"rare/over-biased {shift}, {i}", v.validate, tail(shift), truth=BEYOND_FOUR, **few)
        for key, count in ("runs", 1000), ("runs", 5000), ("max_calls", 5000):
            name = f"rare/spikes, {key}={count}, {i}"
            add(name, v.validate, s.spikes, truth=1, n=1, **{key: count})
    add("rare/gain over crude", v.check_variance_reduction, tail(4), tail(0), **few)
    add("rare/two sound shifts", v.check_agreement, tail(4), tail(3), **few)
    add("rare/strata", v.validate, s.stratified_event, truth=0.0125, n=1000)
    add("rare/McGrath and Irving", v.validate, toys.mcgrath_irving, truth=0.019999, **few)
    add("rare/noise as large as the truth", v.validate, normal(0.5), truth=0.5, **few)
    few = {"n": 10_000, "runs": 30}
    add("rare/mesh against analog", v.validate, mesh(0.2), reference=mesh(1), **few)
    add("rare/mesh against its truth", v.validate, mesh(0.2), truth=MESH, **few)
    add("rare/analog mesh", v.validate, mesh(1), truth=MESH, **few)
    add("rare/mesh 30% low at depth", v.validate, mesh(0.2, 0.7), truth=MESH, **few)
    add("rare/gain of a mesh", v.check_variance_reduction, mesh(0.2), mesh(1), at_least=1, **few)


def sweeps():
    def shifted(rng, n, shift):
        return tail(shift)(rng, n)

    def wrong_weights(rng, n, shift):
        return tuple((1 + shift / 10) * x for x in tail(shift)(rng, n))

    for estimator in shifted, wrong_weights:
        add(f"sweep/{estimator.__name__}", v.sweep, estimator, over={"shift": range(10)}, n=1000)
    known = {"over": {"shift": range(10)}, "n": 1000, "truth": BEYOND_FOUR}
    add("sweep/wrong weights, with the truth", v.sweep, wrong_weights, **known)


def arrays():
    shape = (16, 16, 3)
    pixel = s.patch(shape, 1, 3, 7, 1)
    for name, run in {
        "noise": s.noise(shape),
        "noise with error bars": s.noise(shape, error=1.0),
        "one wrong pixel": s.noise(shape, 50 * pixel),
        "a thin bias": s.noise(shape, s.patch(shape, 0.5, slice(8), slice(8))),
        "one wrong error bar": s.noise(shape, error=1 - 0.99 * pixel),
        "lognormal pixels": lambda rng: np.exp(1.5 * rng.standard_normal(shape) - 1.125) - 1,
        "rare pixels": lambda rng: 100.0 * (rng.random(shape) < 0.01) - 1,
    }.items():
        add(f"array/{name}", v.validate, run, truth=np.zeros(shape), n=1, runs=30)
    for size in 0, 50:
        pair = s.noise(shape, size * pixel), s.noise(shape)
        add(f"array/agreement, a pixel off by {size}", v.check_agreement, *pair, n=1, runs=30)
    for bias in 0, 0.5:
        run = s.noise((4,), s.patch(4, bias, 2), 1.0)
        add(f"array/vector, bias {bias}", v.validate, run, truth=np.zeros(4), n=1)


def snapshots():
    def image(factor):
        return lambda rng, n: 1 + factor * (rng.exponential(size=(12, 12, 3)) - 1)

    for name, new in {
        "the same": toys.crude,
        "other draws": other_draws(toys.crude),
        "less variance": other_draws(toys.antithetic),
        "a shift of 4 SDs": other_draws(toys.scaled(1, 0.06)),
        "a small factor on the same draws": toys.scaled(1.0005),
        "twice the variance": other_draws(toys.partner_repeats),
        "an error bar that fell": other_draws(toys.variance_as_error),
        "the seed ignored": toys.fixed_seed,
        "NaN": lambda rng, n: (math.nan, 1.0),
    }.items():
        add(f"snapshot/{name}", snapshot, toys.crude, new)
    add("snapshot/within rtol", snapshot, toys.crude, toys.scaled(1.004), rtol=0.01)
    add("snapshot/two runs", snapshot, toys.crude, other_draws(toys.crude), runs=2)
    add("snapshot/no error bar", snapshot, toys.no_error_bar, other_draws(toys.no_error_bar))
    add("snapshot/rare event, other draws", snapshot, tail(0), other_draws(tail(0)))
    add("snapshot/rare event, now biased", snapshot, tail(0), tail(4))
    for factor in 1, 1.3:
        add(f"snapshot/image, spread × {factor}", snapshot, image(1), other_draws(image(factor)))
    for rate in 0.2, 1:
        add(f"snapshot/mesh at {rate=}", snapshot, mesh(rate), other_draws(mesh(rate)))
    add("snapshot/mesh 30% low at depth", snapshot, mesh(0.2), other_draws(mesh(0.2, 0.7)))


def given_numbers():
    for count, bias, error in (3000, 0, 1), (3000, 0.3, None), (3000, 0, 0.6), (50, 0, 1):
        draw = partial(np.random.Generator.normal, loc=bias, size=count)
        name = f"given runs/{count}, {bias=}, {error=}"
        add(name, on_data, v.check_runs, draw, stderrs=error, truth=0)
        add(f"{name}, as a budget", on_data, v.check_runs, draw, stderrs=error, truth=0, runs=count)
    for name, second in {"sound": (0, 1.0), "biased": (0.4, 1.0), "narrow": (0, 0.6)}.items():
        draw = partial(s.study, count=3000, first=(0, 1.0), second=second)
        add(f"study/{name}", on_data, v.check_study, draw, by="method", truth=0)
    for name, draw in {
        "exponential": lambda rng: rng.exponential(size=10_000),
        "infinite variance": lambda rng: rng.pareto(1.2, 10_000),
        "three hits": lambda rng: rng.permutation(np.arange(10_000) < 3) * 1.0,
        "a long chain": partial(s.chain, count=10_000, memory=0.9),
        "100 batch means": partial(s.chain, count=100, memory=0.82),
    }.items():
        add(f"samples/{name}", on_data, v.check_samples, draw)


def intervals_and_rates():
    for share, below in (0.95, 0.5), (0.8, 0.5), (0.85, 1), (0.999, 0.5):
        add(
            f"interval/{share=}, {below=}", v.check_interval, s.covering(share, below), truth=0, n=1
        )
    for name, estimator, keywords in (
        ("crude", toys.crude, {"truth": E}),
        ("strata", toys.hypercube_as_independent, {"rate": 1.5}),
        ("too slow", toys.crude, {"truth": E, "rate": 1}),
        ("a floor of bias", toys.scaled(1, 0.03), {"truth": E}),
        ("infinite variance", lambda rng, n: np.mean(rng.random(n) ** (-2 / 3)), {"truth": 3}),
    ):
        sizes = {"sizes": [10, 100, 1000], "max_calls": 10_000}
        add(f"convergence/{name}", v.check_convergence, estimator, **sizes, **keywords)

    def one_permutation(f, dim, rng, n):
        return f((rng.permutation(n)[:, None] + rng.random((n, dim))) / n).mean()

    for integrator in v.estimators.crude, one_permutation:
        quick = {"n": 100, "dims": [1, 2], "examples": 3, "tolerance": 0.4}
        add(f"integrator/{integrator.__name__}", v.check_integrator, integrator, **quick)


def methods():
    def product(x):
        return x[:, 0] * x[:, 1]

    add("antithetic/monotone", v.check_antithetic, np.exp, n=100)
    add("antithetic/symmetric", v.check_antithetic, lambda u: np.abs(u - 0.5), n=100)
    add("antithetic/wrong mirror", v.check_antithetic, np.exp, reflect=np.negative, n=100)
    for name, keywords in {
        "sound": {"control_mean": 0.5},
        "wrong mean": {"control_mean": 0.503},
        "poor coefficient": {"control_mean": 0.5, "coefficient": 10},
    }.items():
        add(f"control/{name}", v.check_control_variate, np.exp, np.positive, n=100, **keywords)
    add("strata/sound", v.check_stratification, np.exp, 4, n=100)
    add("strata/wrong weights", v.check_stratification, np.exp, [0, 0.4, 1], weights=[0.5, 0.5])
    for name, conditional in {"sound": lambda x: x / 2, "too low": lambda x: x / 2.1}.items():
        sizes = {"dim": 2, "given": [0], "n": 100}
        add(f"conditioning/{name}", v.check_conditioning, product, conditional, **sizes)
    for points in sets.hypercube, sets.centres, sets.one_permutation, sets.unscrambled:
        add(f"points/{points.__name__}", v.check_points, points, n=32, dim=2, tolerance=0.2)
    for coarsen in levels.summed, levels.afresh, levels.averaged:
        sample = levels.euler(coarsen)
        add(f"multilevel/{coarsen.__name__}", v.check_multilevel, sample, levels=4, n=10_000)
    for step in populations.comb, populations.comb_from_zero, populations.split_keeps_the_weight:
        add(f"resampling/{step.__name__}", v.check_resampling, step, tolerance=0.6)
    for step in kernels.scaling, kernels.no_hastings, kernels.ignores_the_boundary:
        add(f"kernel/{step.__name__}", v.check_kernel, step, stats.gamma(3), tolerance=0.2)


def densities():
    def damped(x):
        return np.exp(-(x**2) / 2) / (1 + x**2)

    for variance in 0.4, 0.6, 1:
        proposal = stats.norm(0, variance**0.5)
        add(f"importance/{variance=}", v.check_importance, damped, proposal, n=1000)
    for shift in 0, 4, 9:
        event = {"target": stats.norm(), "n": 1000}
        add(f"importance/{shift=}", v.check_importance, lambda x: x > 4, stats.norm(shift), **event)
    for scale in 1, 1.2:
        draw = partial(lambda rng, m, scale: rng.normal(0, scale, m), scale=scale)
        add(f"sampler/{scale=}", v.check_sampler, v.Proposal(draw, stats.norm.pdf))
    for start in 0.5, 0.6:
        halves = [stats.uniform(0, 0.5), stats.uniform(start, 1 - start)]
        quick = {"domain": (0, 1), "n": 1000, "tolerance": 0.3}
        add(f"techniques/{start=}", v.check_multiple_importance, np.exp, halves, **quick)


def steering():
    for name in "tail, shift 4", "both tails":
        add(f"steering/{name}", v.check_tails, STEERED[name].estimator, n=1000)
    both = {"truth": 2 * BEYOND_FOUR, "n": 1000, "runs": 30, "steer": True}
    add("steering/validate", v.validate, STEERED["both tails"].estimator, **both)


def distributions():
    for scale in 1, 1.1:
        laws = stats.norm(0, scale), stats.norm()
        add(f"same distribution/{scale=}", v.check_same_distribution, *laws)
    for ratio in 1, 0.5:
        add(f"posterior/{ratio=}", v.check_posterior, simulate, normal_fit(ratio), runs=150)


def searches():
    def search(check, **keywords):
        # Hypothesis's database would bring the last run's fail to the front.
        before = settings.get_current_profile_name()
        settings.register_profile("corpus", database=None)
        settings.load_profile("corpus")
        try:
            return v.search(check, **keywords)
        finally:
            settings.load_profile(before)

    def biased_beyond(edge, **keywords):
        def check(a):
            return v.validate(normal(100 + 5 * (a > edge), error=1), n=1, **keywords)

        return check

    def without_error_bar(a):
        return v.validate(toys.no_error_bar, truth=E, n=10, runs=3)

    for name, check in {
        "sound": biased_beyond(2, truth=100, runs=30),
        "a fault in a corner": biased_beyond(0.9, truth=100, runs=30),
        "no truth": biased_beyond(0, runs=30),
        "three runs": without_error_bar,
    }.items():
        add(f"search/{name}", search, check, over={"a": (0.0, 1.0)}, examples=20)
    add("search/every point", search, biased_beyond(9, truth=100, runs=30), over={"a": [1, 2, 3]})


def comparisons():
    for case in "exp", "bridge", "gaussian-tail":
        add(f"compare/{case}", v.compare, case, n=2000, runs=20)
    add("compare/an integrand", v.compare, np.sqrt, n=2000, runs=20)
    add("compare/a wrong truth", v.compare, np.sqrt, n=2000, runs=20, truth=0.7)


def papers():
    for paper in "antithetic-in-r", "chapter-5", "fathi-vajargah", "importance-notes", "ragheb":
        add(f"papers/{paper}", v.reproduce, paper)


def files():
    def command(name, write, *words, seed):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            write(np.random.default_rng(seed), name)
            out, err = io.StringIO(), io.StringIO()
            with redirect_stdout(out), redirect_stderr(err), suppress(SystemExit):
                main([words[0], name, *words[1:], "--json"])
        if not out.getvalue():
            raise v.InputError(err.getvalue().strip())
        return v.Report.from_dict(json.loads(out.getvalue()))

    def table(rows, bias=0.0, **form):
        def write(rng, name):
            frame = pd.DataFrame({"estimate": rng.normal(100 + bias, 1, rows), "stderr": 1.0})
            if name.endswith(".jsonl"):
                frame.to_json(name, orient="records", lines=True)
            else:
                frame.to_csv(name, index=False, **form)

        return write

    def groups(rng, name):
        s.study(rng, count=3000, first=(0, 1.0), second=(0.4, 1.0)).to_csv(name, index=False)

    def scores(rng, name):
        np.save(name, rng.exponential(size=10_000))

    def prose(rng, name):
        Path(name).write_text("No table here.\n")

    known = "runs", "--truth", "100"
    for name, arguments in {
        "a table": ("runs.csv", table(3000), *known),
        "a biased table": ("runs.csv", table(3000, 0.5), *known),
        "decimal commas": ("runs.csv", table(3000, sep=";", decimal=","), *known),
        "JSON lines, as a budget": ("runs.jsonl", table(30), *known, "--runs", "30"),
        "a lost job": ("runs.csv", table(29), *known, "--runs", "30"),
        "groups": ("study.csv", groups, "runs", "--truth", "0", "--by", "method"),
        "scores": ("scores.npy", scores, "samples"),
        "prose": ("notes.txt", prose, *known),
    }.items():
        add(f"files/{name}", command, *arguments)


defaults()
budgets()
two_samples()
rare_events()
sweeps()
arrays()
snapshots()
given_numbers()
intervals_and_rates()
methods()
densities()
steering()
distributions()
searches()
comparisons()
papers()
files()
