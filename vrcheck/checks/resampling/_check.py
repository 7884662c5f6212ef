"""Does a step of splitting, roulette or resampling keep each particle's expected weight?"""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrcheck.base import _arguments as arguments
from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner
from vrcheck.checks.resampling._populations import Resampler, children, default_populations
from vrcheck.claims._offspring import Offspring
from vrcheck.diagnosis._resampling import diagnose_offspring
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._resampling import particle_weights
from vrcheck.report import Chart, Report, Series
from vrcheck.words._populations import offspring


def check_resampling(
    step: Resampler, *, weights: ArrayLike | None = None, **options: Unpack[Keywords]
) -> Report:
    """Check that the expected total weight of each particle's offspring is its own weight.

    That one theorem serves splitting, Russian roulette, weight windows, combing and a particle
    filter's resampling. The test takes it that offspring never weigh more than three times the
    most that it saw, except for survivors that come once in 1,000 calls or more.

    Args:
        step: ``step(rng, weights)`` returns the index of each offspring's parent, or
            ``(indices, new weights)``. Without new weights, the offspring share the total equally.
        weights: The population to try. By default, several of 8 particles whose weights add up to
            1: equal, tiny, zero and dominant ones, a small one first and last, and the heavy ones
            side by side. A step that acts as a weight window also gets weights from 0.07 to 11.
        **options: The shared keywords.

    Returns:
        A report with the finding ``offspring``.
    """
    resolved = Options.resolve(options)
    arguments.function("step", step)
    if weights is None:
        populations = default_populations(step, resolved)
    else:
        populations = {"your weights": particle_weights(weights)}
    units = [w.mean() for w in populations.values()]

    def run(rng: np.random.Generator, _: int) -> Array:
        totals, copies = [], []
        for w, unit in zip(populations.values(), units, strict=True):
            parents, new = children(step, rng, w)
            totals.append(np.bincount(parents, new / unit, len(w)))
            copies.append(np.bincount(parents, minlength=len(w)))
        return np.concatenate([*totals, *copies])

    with Runner("check_resampling", resolved) as runner:
        stream = runner.composed(step, run, 1)
        claim = Offspring(stream, populations)
        (found,) = runner.judge(claim.claim("offspring", offspring))
        found = diagnose_offspring(found, claim)
        settings = {"weights": None if weights is None else populations["your weights"]}
        return runner.report([found], settings, [_chart(claim)])


def _chart(claim: Offspring) -> Chart:
    name = claim.labels[claim.worst()][0]
    own, members, scores = claim.populations[name], claim.members(name), claim.means().scores
    mean, half = scores.mean[members] * own.mean(), 2 * scores.error[members] * own.mean()
    particles = np.arange(len(own))
    series = [
        Series("bars", "offspring ± 2 errors", particles, mean, mean - half, mean + half),
        Series("points", "own weight", particles, own, role="reference"),
    ]
    return Chart("offspring", f"The weight of the offspring: {name}", "particle", "weight", series)
