"""``check_resampling``: does splitting, roulette or resampling keep each expected weight?"""

from collections.abc import Callable
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vrcheck.base import _arguments as arguments
from vrcheck.base._arguments import name_of, show
from vrcheck.base._errors import EstimatorError
from vrcheck.base._integrand import real_numbers
from vrcheck.base._types import Array
from vrcheck.checks._runner import Runner, pilot_rng
from vrcheck.claims._known_means import Offspring, offspring
from vrcheck.engine import Keywords, Options
from vrcheck.estimators._resampling import particle_weights
from vrcheck.estimators._user_calls import called, finite_array
from vrcheck.evidence._moments import SINGLE_ROUND_OFF
from vrcheck.report import Cause, Chart, Report, Series, Verdict, blame

UNWEIGHTED_SURVIVORS = Cause(
    "unweighted-survivors",
    "survivors of roulette that keep their old weight",
    "Divide a survivor's weight by its chance of surviving.",
)
UNSHARED_SPLIT = Cause(
    "unshared-split",
    "a split that gives each copy the whole weight",
    "Divide the weight by the expected number of copies.",
)
WEIGHTS_KEPT = Cause(
    "weights-kept",
    "weights that are kept after resampling, and so count twice",
    "Give all offspring the same weight.",
)
FIXED_COMB = Cause(
    "fixed-comb",
    "a step that leaves nothing to chance, as with a comb that starts at 0 or counts that are "
    "rounded",
    "Start the comb at a uniform point within its first gap.",
)
WRONG_RESIDUALS = Cause(
    "wrong-residuals",
    "the whole copies are right, and the rest are drawn with the wrong chances",
    "Draw them in proportion to Nw − ⌊Nw⌋, not w − ⌊Nw⌋.",
)
BIASED_OFFSPRING = Cause(
    "biased-offspring",
    "chances or new weights that do not match the old weights",
    "Make a particle's expected count of offspring, times their weight, equal its own weight.",
)


def _cause(claim: Offspring) -> Cause:
    i, own, weights, copies = claim.worst(), claim.own, claim.weights(), claim.copies()
    kept = np.isclose(weights, copies * own, rtol=SINGLE_ROUND_OFF, atol=0).all(axis=0)
    family = claim.members(claim.labels[i][0])
    own, sizes = own[family], copies[:, family].sum(axis=1, keepdims=True)
    steady = np.ptp(sizes) == 0 and sizes[0, 0] > 0
    each = len(own) / np.maximum(sizes, 1)
    if steady and np.allclose(weights[:, family], copies[:, family] * each, rtol=SINGLE_ROUND_OFF):
        if not np.ptp(copies, axis=0).any():
            return FIXED_COMB
        # A comb may keep the whole copies too, but its counts vary by one at most, however skewed.
        whole = np.all(copies[:, family] >= np.floor(own / each[0] + SINGLE_ROUND_OFF))
        drawn = np.ptp(copies[:, family], axis=0).max() > 1
        return WRONG_RESIDUALS if whole and drawn else BIASED_OFFSPRING
    if not kept[i] or not copies[:, i].any():
        return BIASED_OFFSPRING
    if steady and kept.all() and copies[:, family].min() == 0 and copies[:, family].max() > 1:
        return WEIGHTS_KEPT
    return UNSHARED_SPLIT if copies[:, i].mean() > 1 else UNWEIGHTED_SURVIVORS


Resampler = Callable[[np.random.Generator, Array], Any]

_NORMALISED: dict[str, list[float]] = {
    "equal weights": [1, 1, 1, 1, 1, 1, 1, 1],
    "a small weight first": [2, 23, 9, 17, 6, 28, 4, 11],
    "a small weight last": [19, 7, 31, 5, 14, 8, 13, 3],
    "some weights of 0": [0, 33, 0, 0, 21, 6, 40, 0],
    "one dominant weight": [2, 1, 3, 86, 2, 4, 1, 1],
    "the heavy weights side by side": [0.3, 0.1, 0.4, 0.2, 25, 24, 26, 24],
    "some tiny weights": [1e-10, 30, 0.3, 1e-5, 45, 0.02, 24, 1e-3],
}
# _HEAVY: test_each_fault_of_a_step_fails_with_its_cause
_HEAVY = np.array([0.4, 2.6, 0.07, 1.3, 11.0, 0.8, 5.5, 1.0])


class Children(NamedTuple):
    parents: NDArray[np.intp]
    weights: Array


def children(step: Resampler, rng: np.random.Generator, weights: Array) -> Children:
    """The step gets a copy of the weights, which it may overwrite."""
    name = f"{name_of(step)}(rng, weights)"
    result = called(name, step, rng, weights.copy())
    paired = isinstance(result, tuple | list) and len(result) == 2 and np.ndim(result[0]) > 0
    given = result[0] if paired else result
    found = real_numbers(given)
    if found is None or found.ndim != 1 or np.asarray(given).dtype == bool:
        raise EstimatorError(
            f"{name} returned {show(result)}. It must return the index of each offspring's parent, "
            "or (indices, new weights)."
        )
    valid = (found >= 0) & (found < len(weights)) & (found == np.floor(found))
    if not valid.all():
        raise EstimatorError(
            f"{name} returned the index {found[valid.argmin()]:g} for weights="
            f"{show(weights.tolist())}. It must be a whole number from 0 to {len(weights) - 1}."
        )
    if not paired:
        new = np.full(len(found), weights.sum() / max(len(found), 1))
    elif (new := finite_array(result[1], found.shape, f"The weights of {name}")).min(initial=0) < 0:
        raise EstimatorError(f"{name} returned the negative weight {new.min():g}.")
    return Children(found.astype(np.intp), new.copy())


def default_populations(step: Resampler, options: Options) -> dict[str, Array]:
    """A particle filter may rely on weights that add up to 1. A weight window needs larger ones."""
    found = {name: np.array(w) / sum(w) for name, w in _NORMALISED.items()}
    rng = pilot_rng(options)
    tried = [(w, children(step, rng, w)) for w in found.values() for _ in range(8)]
    changed = [new.weights for w, new in tried if not np.array_equal(new.weights, w)]
    levels_all = all(len(set(new)) <= 1 for new in changed)
    one_size = len({len(new) for new in changed}) == 1
    if (changed and (levels_all or one_size)) or not _takes_any_scale(step, options):
        return found
    return found | {"weights around 1": _HEAVY}


def _takes_any_scale(step: Resampler, options: Options) -> bool:
    """Whether the step neither refuses weights that do not add up to 1, nor rescales them."""
    try:
        plain, scaled = (
            children(step, pilot_rng(options), w).weights for w in (_HEAVY, _HEAVY / _HEAVY.sum())
        )
    except EstimatorError:
        return False
    return plain.shape != scaled.shape or not np.allclose(plain, scaled)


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
        found = blame(found, _cause(claim)) if found.verdict == Verdict.FAIL else found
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
