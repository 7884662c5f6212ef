"""The claims ``unbiased`` and ``agreement``: a mean is the truth, or is a second estimator's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vrcheck.base._types import Array
from vrcheck.claims._components import Blocks
from vrcheck.claims._tallies import Summarised
from vrcheck.claims._truth import Target, Targets, sample_of
from vrcheck.engine import Claim, Source, abreast
from vrcheck.evidence._assumptions import saw_little
from vrcheck.evidence._moments import noise, standardise
from vrcheck.evidence._plan import RARE, Plan
from vrcheck.evidence._quantities import Doubt, Mean, Withholds
from vrcheck.evidence._shape import Sample
from vrcheck.subjects._runs import Runs
from vrcheck.words import _means as words

#: The regions of every claim on a mean. Its test puts the rejected one a tolerance away.
NO_BIAS, ANY_BIAS = (0.0, 0.0), (-math.inf, math.inf)


def unbiased(
    source: Source,
    targets: Sequence[Target],
    *,
    dof: float | None = None,
    few: bool = False,
    is_answer: bool = True,
) -> Claim:
    blocks = Blocks([source], Targets.of(targets), few=few)

    def quantity(column: int, plan: Plan) -> Mean:
        runs, single = source.runs, column < blocks.size
        target = targets[column] if single else _summed(Targets.of(targets), blocks, column)
        if not (single or plan.few):  # bets within a sum's bounds could not show a thin fault
            target = replace(target, bounds=None)
        size = target.magnitude(blocks.sums(runs, column), source.n)
        sample = _sample(blocks, 0, runs, column, size, dof)
        doubts = blocks.doubts(column)
        if not (sample.values.any() or runs.values.any()):
            doubts.append(words.ALWAYS_ZERO)
        return mean_of(
            (sample,), target, size, runs.epsilon, doubts=tuple(doubts), is_answer=is_answer
        )

    return Claim(
        "unbiased",
        [source],
        quantity,
        NO_BIAS,
        ANY_BIAS,
        words=words.bias,
        unit="bias, in SDs of one run",
        columns=blocks,
        kind="bias",
        main=True,
    )


def agreement(
    first: Source,
    second: Source,
    targets: Targets,
    *,
    dof: float | None = None,
    few: bool = False,
    names: tuple[str, str] = ("the estimator", "the reference"),
) -> Claim:
    """Run i of one is paired with run i of the other, on independent streams."""
    sources = first, second
    blocks = Blocks(sources, targets, few=few)

    def quantity(column: int, plan: Plan) -> Mean:
        both = abreast(sources)
        values = [blocks.sums(runs, column) for runs in both]
        stored = second if isinstance(second, Summarised) else None
        if column < blocks.size:
            more = targets.rtol * abs(standardise(values[1])[1]) / 2
            target = targets[column]
            target = replace(target, slack=target.slack + more, gap=target.gap + more)
        else:  # the second's means stand in for the truth, in rtol and in round-off
            target = replace(
                _summed(replace(targets, value=blocks.levels()), blocks, column), value=None
            )
        size = max(target.magnitude(each, first.n) for each in values)
        own, other = (_sample(blocks, k, both[k], column, size, dof) for k in (0, 1))
        doubts = blocks.doubts(column)
        if stored is not None:
            other = replace(stored.sample(column, len(own)), noise=other.noise)
            target = replace(target, slack=target.slack + stored.blur(column))
            doubts += stored.doubts(column)
        samples = replace(own, name=names[0]), replace(other, name=names[1])
        if not values[1].any():
            doubts.append(
                Doubt("empty-reference", Withholds.FAIL, *saw_little(samples[1], samples))
            )
        return mean_of(samples, target, size, max(r.epsilon for r in both), doubts=tuple(doubts))

    return Claim(
        "agreement",
        sources,
        quantity,
        NO_BIAS,
        ANY_BIAS,
        words=words.difference,
        unit="difference, in SDs of the difference of two runs",
        columns=blocks,
        kind="bias",
        main=True,
    )


def mean_of(
    samples: tuple[Sample, ...], target: Target, size: float, epsilon: float, **more: Any
) -> Mean:
    first, truth = samples[0], target.value or 0.0
    on_truth = target.value is not None and first.constant
    on_truth = (
        on_truth and abs(first.mean - truth - target.offset) <= target.slack + 16 * first.noise
    )
    return Mean(
        samples=samples,
        truth=truth,
        offset=target.offset,
        allowed=target.slack,
        gap=target.gap,
        bounds=target.bounds,
        size=size,
        epsilon=epsilon,
        anchored=on_truth or bool(target.gap),
        **{"rare": RARE if target.bounds is None else None, **more},
    )


def plain_mean(values: Array, target: Target, size: float, epsilon: float, **more: Any) -> Mean:
    """Of scores that a check has computed itself."""
    sample = Sample(values, noise=noise(size, epsilon))
    return mean_of((sample,), target, size, epsilon, is_answer=False, **more)


def _summed(targets: Targets, blocks: Blocks, column: int) -> Target:
    target = targets.summed(blocks.regions.shape, blocks.regions.box(column))
    return replace(target, slack=target.slack + blocks.unseen(column))


def _sample(
    blocks: Blocks, source: int, runs: Runs, column: int, size: float, dof: float | None
) -> Sample:
    """A block has no error bar, since nothing says how its components are correlated."""
    if column < blocks.size:
        sample = sample_of(runs, column, size, dof)
    else:
        sample = Sample(blocks.sums(runs, column), noise=noise(size, runs.epsilon))
    if blocks.size == 1:
        return sample
    scale, span = blocks.regions.scale_of(column), slice(column, column + 1)
    shared = blocks.tallies[source].pooled_skewness(scale, span)
    return replace(sample, pooled_skewness=float(shared[0]))
