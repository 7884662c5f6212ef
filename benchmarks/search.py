"""How often a search finds a planted fault, how often it fails sound code, and what it costs.

python -m benchmarks.search [real] [sound] [planted] [gaps] [--trials N]

``planted`` also runs ``@given`` round the same check, for the calls that a search of sound code
takes. ``gaps`` uses a check that is never wrong, so it measures the choice of points alone.
"""

import argparse
import time
from functools import partial

import hypothesis
import numpy as np
from hypothesis import strategies as st
from scipy import stats

import vrcheck
from vrcheck.engine import Options
from vrcheck.report import Finding, Verdict

SHARE = 0.02
BOX = {"x": (0.0, 1.0), "y": (0.0, 1.0), "z": (0.0, 1.0)}
PLACES = ("corner", "face", "patch on a face", "inside")
DECADES = (0.1, 1000.0)


def planted_box(place, rng, share=SHARE):
    """The low and high corners of a box that fills ``share`` of the unit cube."""
    sides = np.full(3, share ** (1 / 3))
    if place in ("face", "slab inside"):
        sides = rng.permutation([share, 1, 1])
    low = rng.random(3) * (1 - sides)
    touching = {"corner": [0, 1, 2], "face": [sides.argmin()], "patch on a face": [rng.integers(3)]}
    for axis in touching.get(place, []):
        low[axis] = rng.integers(2) * (1 - sides[axis])
    return low, np.where(np.isclose(low + sides, 1), 1, low + sides)


def holds(box, *point):
    return box is not None and bool(np.all((box[0] <= point) & (point <= box[1])))


def normal(rng, bias):
    return rng.normal(bias)


def biased_in(box, x, y, z, **options):
    """One SD of bias inside the box."""
    estimator = partial(normal, bias=float(holds(box, x, y, z)))
    return vrcheck.check_unbiased(estimator, truth=0, n=1, **options)


def given_finds(box, calls, seed):
    """Whether @given meets the fault within so many calls. Its 100 checks keep 1e-6 together."""
    verdicts, spent = [], 0

    @hypothesis.seed(seed)
    @hypothesis.settings(max_examples=300, deadline=None, phases=[hypothesis.Phase.generate])
    @hypothesis.given(*(st.floats(*ends) for ends in BOX.values()))
    def test(x, y, z):
        nonlocal spent
        if spent < calls and "fail" not in verdicts:
            report = biased_in(box, x, y, z, seed=1000 * seed + len(verdicts), false_fail=1e-8)
            verdicts.append(report.verdict)
            spent += report.calls

    test()
    return "fail" in verdicts


def planted(trials):
    calls = vrcheck.search(partial(biased_in, None), over=BOX).calls
    print(f"Faults in {SHARE:.0%} of a cube. A search of sound code takes {calls:,} calls.")
    for place in PLACES:
        ours = theirs = 0
        for seed in range(trials):
            box = planted_box(place, np.random.default_rng([1, seed]))
            report = vrcheck.search(partial(biased_in, box), over=BOX, seed=seed, max_calls=calls)
            failing = report["search"].details["failing"]
            ours += bool(failing) and holds(box, *failing.values())
            theirs += given_finds(box, calls, seed)
        print(f"  {place:16} search {ours}/{trials}   @given {theirs}/{trials}", flush=True)


def stated(fails):
    """A check that fails if ``fails(options)``."""
    options = Options.resolve({})
    finding = Finding("claim", Verdict.FAIL if fails(options) else Verdict.PASS, "")
    return options.report("stated", "", [finding], calls=1, settings={})


def gaps(trials):
    trials *= 10
    bound = vrcheck.search(lambda **_: stated(lambda _: False), over=BOX)["search"]
    for share in SHARE, bound.details["could_miss"]:
        print(f"Faults in {share:.1%} of a cube, with a check that is never wrong.")
        for place in (*PLACES, "slab inside"):
            found = 0
            for seed in range(trials):
                box = planted_box(place, np.random.default_rng([2, seed]), share)

                def check(x, y, z, box=box):
                    return stated(lambda _: holds(box, x, y, z))

                found += vrcheck.search(check, over=BOX, seed=seed).verdict == "fail"
            print(f"  {place:16} found {found}/{trials}", flush=True)


def exponential(rng, n, rate):
    x = rng.exponential(1 / rate, n)
    return x.mean(), x.std(ddof=1) / n**0.5


def sound(trials):
    """The first two checks are wrong exactly as often as they may be, which no real one is."""

    def exact(rate):
        return stated(lambda o: np.random.default_rng(o.seed).random() < o.false_fail)

    def fixed_data(rate, seed):
        p = np.random.default_rng([seed, int(1e6 * rate)]).random()
        return stated(lambda o: p < o.false_fail)

    def validate(rate):
        return vrcheck.validate(partial(exponential, rate=rate), truth=1 / rate, n=200, runs=30)

    print("Sound code at false_fail=0.01, with 20 points.")
    for check, count in (exact, 50 * trials), (fixed_data, 50 * trials), (validate, 3 * trials):
        verdicts = []
        for seed in range(count):
            own = partial(check, seed=seed) if check is fixed_data else check
            options = {"examples": 20, "false_fail": 0.01, "seed": seed}
            verdicts.append(vrcheck.search(own, over={"rate": DECADES}, **options).verdict)
        counts = ", ".join(f"{verdicts.count(v)} {v}" for v in ("fail", "inconclusive", "pass"))
        print(f"  {check.__name__:16} {counts}", flush=True)


def real(trials):
    def sampler(name):
        return lambda **shapes: vrcheck.check_sampler(getattr(stats, name)(**shapes))

    def validate(rate):
        return vrcheck.validate(partial(exponential, rate=rate), truth=1 / rate, n=200)

    for name, check, over in [
        ("gennorm", sampler("gennorm"), {"beta": DECADES}),
        ("betaprime", sampler("betaprime"), {"a": (1e-3, 1e3), "b": (1e-3, 1e3)}),
        ("gamma", sampler("gamma"), {"a": DECADES}),
        ("beta", sampler("beta"), {"a": DECADES, "b": DECADES}),
        ("binom", sampler("binom"), {"n": (1, 1000), "p": (0.01, 0.99)}),
        ("exponential mean", validate, {"rate": DECADES}),
    ]:
        began = time.process_time()
        report = vrcheck.search(check, over=over)
        print(f"{name}: {time.process_time() - began:.1f} s of CPU\n{report}\n", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (real, sound, planted, gaps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--trials", type=int, default=40)
    asked = parser.parse_args()
    hypothesis.settings.register_profile("forgetful", database=None)
    hypothesis.settings.load_profile("forgetful")
    for name in asked.parts:
        parts[name](asked.trials)
