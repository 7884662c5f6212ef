"""Each claim, with the truth placed on an edge of its accepted or rejected region."""

import math
from collections.abc import Callable

import numpy as np
from scipy import signal

from benchmarks.simulation import Bench, Draw
from vrcheck.claims._agreement import Agreement
from vrcheck.claims._common_gain import CommonGain
from vrcheck.claims._convergence import Convergence
from vrcheck.claims._coverage import Coverage
from vrcheck.claims._error_bar import ErrorBar
from vrcheck.claims._seeding import Serial
from vrcheck.claims._targets import Target
from vrcheck.claims._unbiased import Unbiased
from vrcheck.claims._variance_reduction import VarianceReduction
from vrcheck.claims._within_blocks import BlockGain
from vrcheck.engine import Claim

Make = Callable[[Bench], Claim]
_ZERO = [Target(0.0)]


def unbiased(draw: Draw, bias: float, bounds: tuple[float, float] | None = None) -> Make:
    return lambda bench: Unbiased(
        bench.stream(draw, mean=bias), targets=[Target(0.0, bounds=bounds)]
    )


def agreement(draw: Draw, gap: float) -> Make:
    """Against a normal reference with a tenth of the SD, so that the skew stays."""
    return lambda bench: Agreement(
        bench.stream(draw, mean=gap * math.hypot(1, 0.1)),
        bench.stream(lambda rng, m: rng.standard_normal(m), sd=0.1),
        targets=[Target(None)],
    )


def error_bar(draw: Draw, ratio: float) -> Make:
    """A constant error bar is the hardest case: it gives no hint of the rare, large runs."""
    return lambda bench: ErrorBar(
        bench.stream(draw, error=ratio), targets=_ZERO, conservative=False
    )


def coverage(_: Draw, share: float) -> Make:
    """Only hits and misses count, so one distribution stands for all."""
    uniform: Draw = lambda rng, m: rng.uniform(-1, 1, m)  # noqa: E731
    return lambda bench: Coverage(
        bench.stream(uniform, error=share / 1.959963984540054), targets=_ZERO, dof=None
    )


def variance_reduction(draw: Draw, gain: float) -> Make:
    return lambda bench: VarianceReduction(
        bench.stream(draw), bench.stream(draw, sd=math.sqrt(gain)), at_least=1.2, cost=None
    )


def gain_within_blocks(draw: Draw, gain: float) -> Make:
    """As the checks of single methods measure it, here in blocks of only 10 points."""

    def sds(rng: np.random.Generator, m: int) -> np.ndarray:
        return draw(rng, 20 * m).reshape(m, 2, 10).std(axis=2, ddof=1) * [math.sqrt(gain), 1]

    return lambda bench: BlockGain(bench.stream(sds), {"at_least": 1.2, "cost": (1, 1)})


def common_numbers(draw: Draw, gain: float) -> Make:
    """Two scenarios that share a part of their variance, through generators with one seed."""
    shared = 1 - 1 / gain

    def make(bench: Bench) -> Claim:
        seed = int(bench.rng.integers(2**62))

        def scenario(common: np.random.Generator) -> Draw:
            return lambda rng, m: shared**0.5 * draw(common, m) + (1 - shared) ** 0.5 * draw(rng, m)

        streams = (bench.stream(scenario(np.random.default_rng(seed))) for _ in range(2))
        return CommonGain(*streams, at_least=1.2)

    return make


def convergence(draw: Draw, rate: float) -> Make:
    sizes = [100, 1000, 10_000]
    return lambda bench: Convergence(
        *(bench.stream(draw, sd=n**-rate) for n in sizes), sizes=sizes, targets=_ZERO, rate=0.5
    )


def seeding(draw: Draw, correlation: float) -> Make:
    """Independent runs of ``draw``; or a normal chain with that rank correlation."""
    rho = 2 * math.sin(math.pi * correlation / 6)

    def make(bench: Bench) -> Claim:
        state = np.array([rho * bench.rng.standard_normal()])

        def chain(rng: np.random.Generator, m: int) -> np.ndarray:
            nonlocal state
            shocks = math.sqrt(1 - rho**2) * rng.standard_normal(m)
            values, state = signal.lfilter([1], [1, -rho], shocks, zi=state)
            return values

        seed = int(bench.rng.integers(2**32))
        return Serial(bench.stream(chain if correlation else draw), targets=_ZERO, seed=seed)

    return make
