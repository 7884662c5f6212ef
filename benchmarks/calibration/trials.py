"""One trial of each check, through its public function, with the truth placed by a cell."""

import contextlib
import functools
import itertools
import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

import vrcheck
from benchmarks.calibration import densities, distributions, many_means, methods, steering
from benchmarks.calibration.families import FAMILIES, Family, steady
from vrcheck.checks import _multilevel as _by_level
from vrcheck.claims._levels import Level

_BATCH = 64  # runs that are drawn at once


@dataclass(frozen=True)
class Trial:
    """``at`` places the truth, in the check's own unit. ``keywords`` go to the check."""

    law: str
    bars: bool
    at: float
    keywords: dict[str, Any]
    rng: np.random.Generator

    @property
    def family(self) -> Family:
        return FAMILIES[self.law]

    def estimator(
        self,
        family: Family | None = None,
        *,
        shift: Any = 0.0,
        scale: float = 1.0,
        bar: float = 1.0,
    ) -> Callable[[], Any]:
        """The family's runs, stretched about their mean and moved. It takes no seed."""
        law = family or self.family

        def runs() -> Iterator[Any]:
            while True:
                values, errors = law.draw(self.rng, min(self.keywords.get("runs", _BATCH), _BATCH))
                if scale != 1:
                    values = law.mean + scale * (values - law.mean)
                values, errors = values + shift, bar * scale * errors
                yield from zip(values, errors, strict=True) if self.bars else values

        made = runs()
        return lambda: next(made)

    @property
    def precise_sd(self) -> Any:
        return np.minimum(self.family.sd, np.abs(self.family.mean)) / 10

    def precise(self, shift: Any = 0.0, times: float = 1.0) -> Callable[[], Any]:
        """An importance sampler for the family's mean: normal, with a tenth of its SD or mean."""
        mean, sd = self.family.mean, times * self.precise_sd

        def draw(rng: np.random.Generator, m: int) -> tuple[Any, Any]:
            values = rng.normal(mean, sd, (m, *np.shape(mean)))
            return values, np.broadcast_to(sd, values.shape)

        return self.estimator(Family(draw, mean, sd), shift=shift)

    @contextlib.contextmanager
    def recorded(self) -> Iterator[Path]:
        """A snapshot of 100 of the family's runs."""
        with tempfile.TemporaryDirectory() as folder:
            vrcheck.record(self.estimator(), path := Path(folder, "snapshot.json"), n=1)
            yield path

    @property
    def rates(self) -> dict[str, Any]:
        """The keywords, for a check that takes no ``tolerance``."""
        return {key: value for key, value in self.keywords.items() if key != "tolerance"}

    @property
    def own_units(self) -> dict[str, Any]:
        """The keywords, with an ``atol`` that a shift of ``at`` SDs just reaches."""
        return self.rates | ({"atol": abs(self.at) * self.family.sd} if self.at else {})

    @property
    def seed(self) -> int:
        return int(self.rng.integers(2**62))


Outcome = vrcheck.Report | vrcheck.Finding


def bias(t: Trial) -> Outcome:
    truth = t.family.mean - t.at * t.family.sd
    return vrcheck.check_unbiased(t.estimator(), truth=truth, n=1, **t.keywords)


def bounded_bias(t: Trial) -> Outcome:
    truth = t.family.mean - t.at * t.family.sd
    return vrcheck.check_unbiased(t.estimator(), truth=truth, n=1, bounds=(0, 9), **t.keywords)


def raised(t: Trial, bar: float = 1.0) -> Outcome:
    """A bias of ``at`` SDs, on a constant so large that no pass is vacuous."""
    level = 1e6 * t.family.sd
    run = t.estimator(shift=level + t.at * t.family.sd, bar=bar)
    return vrcheck.check_unbiased(run, truth=level + t.family.mean, n=1, **t.keywords)


def loose_bars(t: Trial) -> Outcome:
    """The same, behind error bars that are 1,000 times too large."""
    return raised(t, bar=1000)


def given(t: Trial) -> Outcome:
    """``check_runs`` on ``max_calls`` rows, which can wait for nothing."""
    keywords = dict(t.keywords)
    values = t.family.draw(t.rng, keywords.pop("max_calls"))[0]
    return vrcheck.check_runs(values, truth=t.family.mean - t.at * t.family.sd, **keywords)


def validate(t: Trial) -> Outcome:
    truth = t.family.mean - t.at * t.family.sd
    return vrcheck.validate(t.estimator(), truth=truth, n=1, **t.keywords)


def agreement(t: Trial) -> Outcome:
    """A precise estimator, against the family as its reference."""
    first = t.precise(t.at * math.sqrt(1.01) * t.family.sd)
    return vrcheck.check_agreement(first, t.estimator(), n=1, **t.keywords)


def twins(t: Trial) -> Outcome:
    """Two estimators of the family, the second with ``1 + at`` times the scores of the first."""
    family = t.family
    scaled = Family(lambda *a: tuple((1 + t.at) * x for x in family.draw(*a)), 0, 0)
    return vrcheck.check_agreement(t.estimator(), t.estimator(scaled), n=1, **t.keywords)


def error_bar(t: Trial) -> Outcome:
    return vrcheck.check_error_bars(t.estimator(bar=t.at), n=1, **t.keywords)["error_bar"]


def coverage(t: Trial) -> Outcome:
    """The family's own intervals."""
    return vrcheck.check_error_bars(t.estimator(), truth=t.family.mean, n=1, **t.keywords)


def share(t: Trial) -> Outcome:
    """Intervals that cover in a share ``at`` of runs. Only hits and misses count."""
    uniform = steady(lambda rng, m: rng.uniform(-1, 1, m), 0, t.at / 1.959963984540054)
    return vrcheck.check_error_bars(t.estimator(uniform), truth=0, n=1, **t.keywords)["coverage"]


def interval(t: Trial) -> Outcome:
    """The same, for 80% intervals that are given by their ends."""

    def ends(rng: np.random.Generator) -> tuple[float, float]:
        high = rng.random() - (1 - t.at) / 2
        return high - t.at, high

    return vrcheck.check_interval(ends, truth=0, level=0.8, seed=t.seed, **t.rates)["coverage"]


def gain(t: Trial) -> Outcome:
    """Against a baseline of the same family, with ``at`` times the variance. The claim is 1.2."""
    plain = t.estimator(scale=math.sqrt(t.at))
    return vrcheck.check_variance_reduction(t.estimator(), plain, n=1, **t.keywords)


def gain_over(t: Trial) -> Outcome:
    """A precise estimator, whose gain over the family is at least 100."""
    return vrcheck.check_variance_reduction(t.precise(), t.estimator(), n=1, **t.keywords)


def claimed_over(t: Trial) -> Outcome:
    """The same, with a claim of ``at`` times the true gain."""
    claim = t.at * (t.family.sd / t.precise_sd) ** 2
    pair = t.precise(), t.estimator()
    return vrcheck.check_variance_reduction(*pair, at_least=claim, n=1, **t.keywords)


def claimed_by(t: Trial) -> Outcome:
    """The family claims ``at`` times its gain of 4 over normal runs."""
    pair = t.estimator(), t.precise(times=2 * t.family.sd / t.precise_sd)
    return vrcheck.check_variance_reduction(*pair, at_least=4 * t.at, n=1, **t.keywords)


def gain_elsewhere(t: Trial) -> Outcome:
    """A precise estimator, with a mean that is ``at`` SDs off."""
    method = t.precise(t.at * t.family.sd)
    return vrcheck.check_variance_reduction(method, t.estimator(), n=1, **t.keywords)


def common_numbers(t: Trial) -> Outcome:
    """Two scenarios that share enough of their variance for a gain of ``at``."""
    own, shared = math.sqrt(1 / t.at), math.sqrt(1 - 1 / t.at)

    def scenario(index: int) -> Callable[[np.random.Generator], float]:
        def run(rng: np.random.Generator) -> float:
            draws = t.family.draw(rng, 3)[0]
            return float(shared * draws[0] + own * draws[index])

        return run

    pair = scenario(1), scenario(2)
    return vrcheck.check_common_random_numbers(*pair, n=1, seed=t.seed, **t.keywords)


def convergence(t: Trial) -> Outcome:
    run, mean = t.estimator(), t.family.mean
    return vrcheck.check_convergence(
        lambda n: (run() - mean) * n**-t.at, sizes=[10, 1000, 100_000], truth=0, **t.keywords
    )


def convergence_of_spread(t: Trial) -> Outcome:
    """With no truth, of runs that do not depend on n."""
    run = t.estimator()
    return vrcheck.check_convergence(lambda n: run(), sizes=[10, 1000], **t.keywords)


def convergence_of_means(t: Trial) -> Outcome:
    """Of n of the family's runs, which have a variance. Their shape changes with n."""

    def run(n: int) -> float:
        return float(t.family.draw(t.rng, n)[0].mean())

    return vrcheck.check_convergence(run, sizes=[10, 100, 1000], truth=t.family.mean, **t.keywords)


def seeding(t: Trial) -> Outcome:
    """Independent runs of the family; or a normal chain with the rank correlation ``at``."""
    run = t.estimator()
    if t.at:
        rho = 2 * math.sin(math.pi * t.at / 6)
        shocks = math.sqrt(1 - rho**2) * t.rng.standard_normal(20_000)
        chain = iter(signal.lfilter([1], [1, -rho], shocks)[100:].tolist())
        run = lambda: next(chain)  # noqa: E731
    # So wide an allowance ends the check as soon as `seeding` is decided.
    return vrcheck.validate(run, truth=0, allow=1e6, n=1, **t.keywords)["seeding"]


def copies(t: Trial) -> Outcome:
    """``at`` equally likely values are the independent rows that look most like copies."""
    rows = t.rng.integers(t.at, size=3000)
    return vrcheck.check_runs(rows, truth=(t.at - 1) / 2, **t.keywords)["seeding"]


def groups(t: Trial) -> Outcome:
    """Ten groups of 400, each with no bias and an error bar at the edge of what is accepted."""
    frame = {"method": np.arange(4000) % 10, "estimate": t.rng.normal(size=4000), "se": 0.97}
    return vrcheck.check_study(frame, by="method", truth=0, **t.keywords)


def snapshot(t: Trial) -> Outcome:
    """100 recorded runs, and new ones on another stream. A pass must rule out a real shift."""
    with t.recorded() as path:
        return vrcheck.check_unchanged(t.estimator(shift=t.at * t.family.sd), path, **t.own_units)


def _on_shared_draws(t: Trial, terms: int, share: float) -> Outcome:
    """Sums of the family's runs. In that share of runs, the last term is now drawn elsewhere."""

    def code(redrawn: float) -> Callable[[np.random.Generator], float]:
        def run(rng: np.random.Generator) -> float:
            values = t.family.draw(rng, terms + 1)[0]
            return float(values[2:].sum() + values[int(rng.random() < redrawn)])

        return run

    with tempfile.TemporaryDirectory() as folder:
        vrcheck.record(code(0), path := Path(folder, "snapshot.json"), seed=t.seed)
        return vrcheck.check_unchanged(code(share), path, **t.rates)


def redrawn_term(t: Trial) -> Outcome:
    return _on_shared_draws(t, 5, 1.0)


def redrawn_runs(t: Trial) -> Outcome:
    return _on_shared_draws(t, 1, 0.15)


def stored_reference(t: Trial) -> Outcome:
    """A precise estimator, against a snapshot of the family."""
    with t.recorded() as path:
        report = vrcheck.validate(t.precise(t.at * t.family.sd), reference=path, **t.own_units)
    return report["agreement"]


def _sweep(t: Trial, settings: list[Callable[[], Any]]) -> Outcome:
    over = {"k": range(len(settings))}
    return vrcheck.sweep(lambda k: settings[k](), over=over, n=1, **t.own_units)


def sweep(t: Trial) -> Outcome:
    """Two precise settings, between two of the family."""
    return _sweep(t, [t.estimator(), t.precise(), t.precise(), t.estimator()])


def sweep_of_twins(t: Trial) -> Outcome:
    """Settings of the family: four that are alike, or two that are ``at`` SDs apart."""
    shifts = [0, t.at * t.family.sd] if t.at else [0] * 4
    return _sweep(t, [t.estimator(shift=shift) for shift in shifts])


def search(t: Trial) -> Outcome:
    """Five points, at each of which the family is validated."""
    options, run = t.rates, t.estimator()
    check = functools.partial(vrcheck.validate, run, truth=t.family.mean, runs=options.pop("runs"))
    return vrcheck.search(lambda k: check(), over={"k": [*range(5)]}, seed=t.seed, **options)


def own_claim(t: Trial) -> Outcome:
    """A mean within ½ SD is accepted, and one that is 1 SD off is rejected."""
    mean, sd = t.family.mean, t.family.sd
    claim = vrcheck.Claim(
        "mean",
        lambda run: (run.value - mean) / sd + t.at,
        accepted=(-0.5, 0.5),
        rejected=(-1, 1),
    )
    return vrcheck.check_claims(t.estimator(), claim, **t.rates)


def sampler(t: Trial) -> Outcome:
    return vrcheck.check_sampler(densities.SAMPLERS[t.law](t.at), seed=t.seed, **t.rates)


def proposals(t: Trial) -> Outcome:
    return densities.proposals(t.at, seed=t.seed, **t.keywords)


def table(t: Trial) -> Any:
    return densities.table(t.rng)


def method(t: Trial) -> Outcome:
    """The checks of one method, with a piece whose bias is ``at`` SDs of the estimate."""
    piece, _, how = t.law.partition(", ")
    bias, own = t.at / math.sqrt(methods.N), how == "own draws"
    return methods.PIECES[piece](bias, own, n=methods.N, seed=t.seed, **t.keywords)


def means(t: Trial) -> Outcome:
    return many_means.SUBJECTS[t.law](t.at, seed=t.seed, **t.keywords)


def distribution(t: Trial) -> Outcome:
    return distributions.SUBJECTS[t.law](t.at, seed=t.seed, **t.keywords)


def kurtosis(t: Trial) -> Outcome:
    """The finest of three levels has corrections with a kurtosis of 100, the most accepted."""
    hits = (t.rng.random(20_000) < 0.01) * t.rng.choice([-1.0, 1.0], 20_000)
    normal, finest = (Level.of(x, 0 * x) for x in (t.rng.standard_normal(20_000), hits))
    return _by_level.kurtosis([normal, normal, finest], 1000, t.keywords["false_fail"])


CHECKS: dict[str, Callable[[Trial], Outcome]] = {
    check.__name__.replace("_", " "): check
    for check in itertools.chain(
        (bias, bounded_bias, loose_bars, given, validate, agreement, twins, error_bar, coverage),
        (share, interval, gain, gain_over, gain_elsewhere, common_numbers, convergence, seeding),
        (copies, groups, snapshot, stored_reference, sweep, sweep_of_twins, search, own_claim),
        (convergence_of_spread, convergence_of_means, sampler, proposals, table, method, means),
        (distribution, raised, steering.tails),
        (kurtosis, claimed_over, claimed_by, redrawn_term, redrawn_runs),
    )
}


@functools.cache
def rejected(check: str, bars: bool, keywords: tuple[tuple[str, Any], ...]) -> tuple[float, float]:
    """The region that cannot pass. Under ``runs`` it follows from the budget, and not the runs."""
    at = {"error bar": 1.0, "share": 0.95, "interval": 0.8}.get(check, 0.0)
    pilot = Trial("normal", bars, at, dict(keywords), np.random.default_rng(0))
    found = CHECKS[check](pilot)
    finding = found.findings[0] if isinstance(found, vrcheck.Report) else found
    assert finding.rejected is not None, finding
    return finding.rejected
