"""Every cell, as data. CI runs ``QUICK``; the rest cost seconds a trial, or are of other code."""

from benchmarks.calibration import densities, distributions, many_means, methods, steering
from benchmarks.calibration.harness import TOLERANCE, Cell

_BOTH = False, True
_SIDES = "low", "high"
_NEAR_NORMAL = "normal", "8 batches", "skewed", "30 hits"
_SKEWED = "exponential", "lognormal", "die"
_RARE = "0.1 hits", "1 hits", "10 hits", "mostly zero"
_STARVED = "0 hits", "0.1 hits", "1 hits", "10 hits"
_ARRAYS = "vector", "image", "skewed image", "signed skewed image"
_MESHES = "short mesh", "mesh", "long mesh"

DEFAULT = [
    *(Cell("bias", law, "fail") for law in ("normal", *_SKEWED, *_RARE, "spikes", "0.001 hits")),
    *(
        Cell("bias", law, "pass", side * TOLERANCE)
        for law in ("normal", *_SKEWED, "0.1 hits", "mostly zero", "spikes")
        for side in (-1, 1)
    ),
    Cell("bias", "Cauchy", "pass", calls=3000, defaults=True),
    Cell("share", "die", "silent", 0.88, bars=True),
    Cell("given", "0.25 hits", "pass", 0.5, calls=2),
    Cell("bias", "residue", "fail"),
    Cell("bias", "0.01 hits", "fail", calls=100),
    Cell("bounded bias", "0 hits", "fail", calls=1000),
    *(Cell("given", law, "fail", calls=30) for law in ("normal", "exponential", *_RARE)),
    *(Cell("given", law, "pass", -TOLERANCE, calls=200) for law in ("normal", "exponential")),
    *(Cell("validate", law, "fail", bars=True) for law in ("normal", "30 hits")),
    *(Cell("agreement", law, "fail") for law in ("normal", "exponential", "0.1 hits", "1 hits")),
    Cell("agreement", "0 hits", "fail", calls=8000),
    *(
        Cell("agreement", law, "pass", side * TOLERANCE)
        for law in ("normal", "exponential", "0.1 hits")
        for side in (-1, 1)
    ),
    *(
        Cell("error bar", law, wrong, at, bars=True, calls=3000)
        for law in ("normal", "exponential", "0.1 hits")
        for wrong, at in (("fail", 0.97), ("fail", 1.03), ("pass", 0.85), ("pass", 1.18))
    ),
    *(
        Cell("share", "die", *edge, bars=True, calls=1000)
        for edge in (("fail", 0.9), ("pass", 0.85))
    ),
    *(
        Cell("interval", "die", *edge, calls=600)
        for edge in (("fail", 0.76), ("fail", 0.84), ("pass", 0.68), ("pass", 0.9))
    ),
    *(
        Cell("gain", law, *edge, calls=3000)
        for law in ("normal", "exponential", "0.1 hits")
        for edge in (("fail", 1.2), ("pass", 1.0))
    ),
    Cell("gain over", "0 hits", "fail", calls=8000),
    Cell("gain elsewhere", "normal", "pass", 2.0),
    *(
        Cell("convergence", law, *edge, calls=3000)
        for law in ("normal", "exponential")
        for edge in (("fail", 0.45), ("pass", 0.4))
    ),
    *(Cell("seeding", law, "fail") for law in ("normal", "die", "0.1 hits")),
    Cell("seeding", "normal", "pass", 0.3),
    *(Cell("copies", "die", "fail", values) for values in (100, 1500)),
]

BUDGETS = [
    *(Cell("validate", "normal", "warn", runs=m, bars=True) for m in (1, 2, 3, 5, 30)),
    *(Cell("validate", law, "fail", runs=m, bars=True) for law in _NEAR_NORMAL for m in (1, 5, 30)),
    *(
        Cell("validate", law, "inconclusive", runs=m, bars=True)
        for law in _NEAR_NORMAL
        for m in (5, 30)
    ),
    *(
        Cell("bias", law, "fail", runs=m, bars=bars)
        for law in ("normal", *_SKEWED, *_RARE, "jumps")
        for m in (5, 30, 200)
        for bars in _BOTH
    ),
    *(Cell("bias", f"tail({b})", "fail", runs=30, bars=bars) for b in (7, 8, 9) for bars in _BOTH),
    *(Cell("bias", f"tail({b})", "fail", runs=m, bars=True) for b in (8, 9) for m in (1, 2, 5)),
    Cell("bias", "wide lognormal", "fail", runs=30),
    Cell("bias", "0 hits", "fail", runs=30, bars=True),
    *(Cell("bias", "spikes", "fail", runs=m) for m in (1000, 5000)),
    *(Cell("bias", law, "fail", runs=5000) for law in ("normal", "lognormal", "0.01 hits")),
    *(Cell("bias", law, "inconclusive", runs=5000) for law in ("normal", "spikes")),
    *(Cell("bias", "normal", "pass", "high", runs=m, bars=True) for m in (1, 5, 400, 5000)),
    *(
        Cell("bias", law, "pass", side, runs=m, bars=bars)
        for law in ("normal", "skewed", "30 hits", "die")
        for side, m, bars in (("low", 30, True), ("high", 30, False), ("low", 200, False))
    ),
    Cell("bias", "0.1 hits", "pass", 0.3, runs=30, bars=True),
    Cell("bias", "tail(8)", "pass", runs=30, bars=True),
    Cell("raised", "tail(8)", "pass", runs=100),
    *(Cell("bias", "exponential", wrong, runs=10) for wrong in ("silent", "pass")),
    Cell("bias", "exponential", "silent", runs=2, bars=True),
    Cell("loose bars", "normal", "pass", 2.0, runs=5, bars=True),
    *(Cell("validate", f"tail({b})", "pass", runs=30, bars=True) for b in (8, 9)),
    *(Cell("validate", f"tail({b})", "silent", runs=30, bars=True) for b in (1, 7)),
    *(
        Cell("error bar", law, "fail", 1.0, runs=m, bars=True)
        for law in ("normal", "8 batches", "exponential", "lognormal", "1 hits", "0.1 hits")
        for m in (10, 100)
    ),
    Cell("error bar", "1 hits", "fail", 1.0, runs=3, bars=True, rate=0.01),
    Cell("error bar", "wide lognormal", "fail", 1.0, runs=30, bars=True),
    Cell("error bar", "wider lognormal", "fail", 1.0, runs=100, bars=True),
    *(Cell("error bar", "normal", "pass", s, runs=m, bars=True) for s in _SIDES for m in (10, 100)),
    *(Cell("error bar", law, "pass", 5.0, runs=30, bars=True) for law in ("0 hits", "0.01 hits")),
    *(Cell("share", "die", "fail", 0.9, runs=m, bars=True) for m in (10, 100)),
    Cell("convergence", "10 hits", "fail", 0.45, runs=2),
    Cell("convergence of spread", "0 hits", "pass", runs=30),
    Cell("share", "die", "pass", "low", runs=100, bars=True),
    *(Cell("interval", "die", *edge, runs=200) for edge in (("fail", 0.76), ("pass", "low"))),
    *(
        Cell(check, "normal", *edge, runs=30)
        for check, edges in (("convergence", (0.45, 0.4)), ("common numbers", (1.2, 1.0)))
        for edge in zip(("fail", "pass"), edges, strict=True)
    ),
]

TWO_SAMPLES = [
    *(
        Cell(check, law, "fail", runs=m, bars=bars)
        for check in ("agreement", "gain over")
        for law in ("normal", *_STARVED)
        for m, bars in ((5, True), (30, True), (30, False), (200, False))
    ),
    *(Cell("agreement", f"tail({b})", "fail", runs=30, bars=True) for b in (8, 9)),
    Cell("agreement", "tail(9)", "fail", runs=2, bars=True),
    Cell("agreement", "0 misses", "fail", runs=30, bars=True),
    Cell("gain over", "1 hits", "fail", runs=3, bars=True, rate=0.01),
    Cell("gain over", "tail(9)", "fail", runs=30),
    *(Cell("agreement", "normal", "pass", "high", runs=30, bars=bars) for bars in _BOTH),
    *(Cell("twins", law, "pass", 9.0, runs=30, bars=True) for law in ("0 hits", "0.01 hits")),
    *(
        Cell("gain", law, *edge, runs=30, bars=bars)
        for law in ("normal", "skewed", "10 hits")
        for edge in (("fail", 1.2), ("pass", 1.0))
        for bars in _BOTH
    ),
    *(
        Cell(check, law, "pass", 1.2, runs=m, bars=bars, rate=0.01)
        for check, law, m, bars in (
            ("claimed over", "8 batches", 2, True),
            ("claimed over", "1 hits", 5, True),
            ("claimed by", "skewed", 3, True),
            ("claimed by", "exponential", 30, False),
        )
    ),
    Cell("gain", "10 hits", "pass", 1.0, runs=2, bars=True, rate=0.01),
]

ARRAYS = [
    *(Cell("bias", law, "fail", runs=30) for law in (*_ARRAYS, *_MESHES)),
    *(Cell("validate", law, "fail", runs=30, bars=True) for law in ("vector", *_MESHES)),
    *(Cell("agreement", law, "fail", runs=30, bars=bars) for law in _MESHES for bars in _BOTH),
    *(Cell("agreement", law, "inconclusive", runs=30, bars=True) for law in _MESHES),
    *(Cell("bias", law, "inconclusive", runs=10) for law in ("skewed vector", "skewed image")),
    *(Cell("bias", law, "fail", runs=10) for law in ("skewed vector", "skewed image")),
    Cell("gain over", "mesh", "fail", runs=30, bars=True),
    Cell("bias", "vector", "fail"),
    *(Cell("bias", law, "fail", calls=8000) for law in ("mesh", "histogram")),
    *(Cell(check, "histogram", "inconclusive", runs=30) for check in ("bias", "agreement")),
    Cell("bias", "uneven mesh", "fail", runs=30, bars=True),
    *(Cell("bias", "vector", "pass", "high", runs=30, bars=bars) for bars in _BOTH),
]

SNAPSHOTS = [
    *(
        Cell("snapshot", law, "fail", runs=30, bars=bars)
        for law in ("normal", "lognormal", "die", "0.1 hits", "mostly zero", "spikes")
        for bars in _BOTH
    ),
    *(Cell("snapshot", law, "fail", runs=30, bars=True) for law in ("vector", "short mesh")),
    *(Cell("snapshot", law, "pass", 1.0, runs=30) for law in ("normal", "exponential")),
    *(
        Cell(check, law, "fail", runs=30)
        for check in ("redrawn term", "redrawn runs")
        for law in ("normal", "1 hits", "10 hits", "heavy lognormal")
    ),
    *(
        Cell("stored reference", law, "fail", runs=30, bars=bars)
        for law in ("normal", "lognormal", *_STARVED, "jumps", "mesh")
        for bars in _BOTH
    ),
    *(
        Cell("stored reference", law, "pass", side, runs=30, bars=True)
        for law in ("normal", "10 hits")
        for side in (-0.7, 0.7)
    ),
]

SETTINGS = [
    *(
        Cell(check, law, "fail", runs=30, bars=bars)
        for check in ("sweep", "sweep of twins")
        for law in ("normal", "lognormal", *_RARE, "jumps", "tail(7)", "tail(9)", "mesh")
        for bars in _BOTH
    ),
    *(Cell("sweep of twins", "normal", "pass", 1.5, runs=30, bars=bars) for bars in _BOTH),
    *(Cell("search", law, "fail", runs=30, bars=True) for law in ("normal", "30 hits")),
]

OWN_CLAIMS = [
    Cell("own claim", law, wrong, side * edge, runs=runs)
    for law in ("normal", "exponential", "0.1 hits")
    for wrong, edge in (("fail", 0.5), ("pass", 1.0))
    for side in (-1, 1)
    for runs in (None, 100)
]

DISTRIBUTIONS = [
    *(Cell("distribution", model, "fail", runs=40) for model in distributions.POSTERIORS),
    *(
        Cell("distribution", subject, *edge)
        for subject in distributions.SAMPLERS
        for edge in (("fail", 0.0), ("pass", 1.0))
    ),
]

QUICK = [*DEFAULT, *BUDGETS, *TWO_SAMPLES, *ARRAYS, *SNAPSHOTS, *SETTINGS, *OWN_CLAIMS]
QUICK += DISTRIBUTIONS

LONG = [
    *(Cell("tails", law, wrong) for law, wrong in steering.WRONG.items()),
    Cell("error bar", "heavy lognormal", "fail", 1.03, bars=True, calls=6000, rate=0.01),
    *(Cell("common numbers", "normal", *edge, calls=6000) for edge in (("fail", 1.2), ("pass", 1))),
    *(Cell("groups", "normal", "fail", runs=runs) for runs in (None, 400)),
    *(Cell("snapshot", law, "fail", runs=30) for law in ("skewed image", "long mesh")),
    *(Cell("stored reference", law, "fail", runs=30) for law in ("skewed image", "vast mesh")),
    *(
        Cell("means", subject, *edge)
        for subject in many_means.SUBJECTS
        for edge in (("fail", 0.0), ("pass", 1.0))
    ),
    Cell("convergence of means", "lognormal(2)", "fail"),
    Cell("kurtosis", "normal", "fail"),
    # In two dimensions a pass is about weighted regions, where an error counts about half.
    *(
        Cell("sampler", law, *edge)
        for law in densities.SAMPLERS
        for edge in (("fail", 0.0), ("pass", 0.04 if "axes" in law else 0.01))
    ),
    *(Cell("proposals", "uniform", *edge) for edge in (("fail", 0.0), ("pass", TOLERANCE))),
    Cell("table", "six cells", "fail", rate=0.01),
    *(
        Cell("method", f"{piece}, {how}", *edge)
        for piece in methods.PIECES
        for how in ("on the cube", "own draws")
        for edge in (("fail", 0.0), ("pass", TOLERANCE))
    ),
]

#: These break an assumption in a way that the runs do not show. They measure the limits.
BEYOND = [
    *(Cell("bias", "Pareto means", "fail", runs=30, bars=bars) for bars in _BOTH),
    *(Cell("bias", "idle shift", "fail", runs=m, bars=True) for m in (1, 5)),
    Cell("convergence of means", "wide lognormal", "fail", runs=30),
    Cell("convergence of means", "wide lognormal", "fail", defaults=True),
    Cell("claimed by", "narrow proposal", "pass", 1.0, runs=30, bars=True),
    Cell("bias", "10 hits", "pass", "low", runs=2, bars=True),
    Cell("claimed by", "lognormal", "pass", 1.2, runs=30),
    Cell("claimed by", "heavy lognormal", "pass", 1.2, runs=200),
    Cell("claimed by", "lognormal means", "pass", 1.2, runs=30, bars=True),
]

CELLS = {cell.name: cell for cell in (*QUICK, *LONG, *BEYOND)}
