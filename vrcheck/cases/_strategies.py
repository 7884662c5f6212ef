"""Hypothesis strategies for problems. ``import vrcheck.cases`` does not load this module."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from vrcheck.base import _arguments as arguments
from vrcheck.cases._factors import ALL, EVEN, FALLING, ODD, RISING, Factor
from vrcheck.cases._partition import Partition
from vrcheck.cases._problem import ControlledProblem, Problem, Term, covariances, scaled

_SIZES = (1.0, 2.0, 3.0, 0.5, 5.0)
_SIGNED = (1.0, 2.0, -1.0, 3.0, 0.5, -2.0, 5.0, -0.5)
_OFFSETS = (0.0, 1.0, -1.0, 10.0)
_MOST_TERMS = _MOST_FACTORS = 3
_MOST_KURTOSIS = 8  # so that a few thousand runs of a few dozen points decide a claim
_MOST_RHO = -0.3  # an antithetic gain of 1.43, well clear of the 1.2 that checks claim
_SLOTS = 20  # the edges of strata are multiples of 1/20

_Factors = tuple[tuple[int, Factor], ...]


def integrands(*, dim: int | None = None, max_dim: int = 3) -> st.SearchStrategy[Problem]:
    """Sums of products of powers, exponentials, waves, kinks and steps. None is constant.

    Args:
        dim: The dimension. By default it is drawn, from 1 to ``max_dim``.
    """
    return _in_each(dim, max_dim, _general)


def monotone_integrands(*, dim: int | None = None, max_dim: int = 3) -> st.SearchStrategy[Problem]:
    """Integrands that only rise or only fall along each axis, with ``antithetic_rho`` ≤ −0.3."""
    return _in_each(dim, max_dim, _monotone)


def symmetric_integrands(*, dim: int | None = None, max_dim: int = 3) -> st.SearchStrategy[Problem]:
    """Integrands with f(1 − u) = f(u), for which antithetic pairs waste half the work."""
    return _in_each(dim, max_dim, _symmetric)


def controlled_integrands(
    *, controls: int = 1, dim: int | None = None, max_dim: int = 3
) -> st.SearchStrategy[ControlledProblem]:
    """Integrands with so many controls, which remove from 30% to 99% of the variance."""
    count = arguments.integer("controls", controls)
    return _dimensions(dim, max_dim).flatmap(lambda d: _controlled(d, count))


def partitions(*, dim: int = 1, max_cells: int = 8) -> st.SearchStrategy[Partition]:
    """Grids of 2 to ``max_cells`` unequal boxes over the unit cube."""
    most = arguments.integer("max_cells", max_cells, minimum=2)
    return _partition(arguments.integer("dim", dim), most)


def _dimensions(dim: int | None, max_dim: int) -> st.SearchStrategy[int]:
    if dim is None:
        return st.integers(1, arguments.integer("max_dim", max_dim))
    return st.just(arguments.integer("dim", dim))


def _in_each(
    dim: int | None, max_dim: int, kind: Callable[[int], st.SearchStrategy[Problem]]
) -> st.SearchStrategy[Problem]:
    return _dimensions(dim, max_dim).flatmap(lambda d: kind(d).filter(_is_tame))


def _is_tame(problem: Problem) -> bool:
    return problem.variance > 1e-4 and problem.kurtosis <= _MOST_KURTOSIS


@st.composite
def _product(draw: st.DrawFn, choices: Sequence[Sequence[Factor]]) -> _Factors:
    """Factors along a few axes. Each is drawn from those not yet taken, so none is rejected."""
    free, factors = list(range(len(choices))), []
    for _ in range(draw(st.integers(1, min(len(choices), _MOST_FACTORS)))):
        axis = free.pop(draw(st.integers(0, len(free) - 1)))
        factors.append((axis, draw(st.sampled_from(choices[axis]))))
    return tuple(sorted(factors, key=lambda pair: pair[0]))


def _terms(
    products: st.SearchStrategy[_Factors], coefficients: Sequence[float], most: int = _MOST_TERMS
) -> st.SearchStrategy[list[Term]]:
    term = st.builds(Term, st.sampled_from(coefficients), products)
    return st.lists(term, min_size=1, max_size=most)


@st.composite
def _problem(draw: st.DrawFn, dim: int, terms: st.SearchStrategy[list[Term]]) -> Problem:
    return Problem(dim, _collected([*draw(terms), Term(draw(st.sampled_from(_OFFSETS)))]))


def _collected(terms: Sequence[Term]) -> list[Term]:
    """Like terms added up, with the constant last."""
    sums: dict[_Factors, float] = {}
    for c, factors in sorted(terms, key=lambda term: not term.factors):
        sums[factors] = sums.get(factors, 0.0) + c
    return [Term(c, factors) for factors, c in sums.items() if c]


def _general(dim: int) -> st.SearchStrategy[Problem]:
    return _problem(dim, _terms(_product([ALL] * dim), _SIGNED))


@st.composite
def _monotone(draw: st.DrawFn, dim: int) -> Problem:
    """No factor is negative, so products and sums keep the direction of each axis."""
    directions = [draw(st.sampled_from([RISING, FALLING])) for _ in range(dim)]
    sign = draw(st.sampled_from([1, -1]))
    problems = _problem(dim, _terms(_product(directions), [sign * size for size in _SIZES]))
    return draw(problems.filter(lambda problem: problem.antithetic_rho <= _MOST_RHO))


def _symmetric(dim: int) -> st.SearchStrategy[Problem]:
    def is_even(factors: _Factors) -> bool:
        return sum(factor in ODD for _, factor in factors) % 2 == 0

    products = _product([EVEN] * dim)
    if dim > 1:
        products |= _product([EVEN + ODD] * dim).filter(is_even)
    return _problem(dim, _terms(products, _SIGNED))


@st.composite
def _controlled(draw: st.DrawFn, dim: int, count: int) -> ControlledProblem:
    """f is a sum of the controls and of one more product, each scaled to a like spread."""
    parts: list[Problem] = []

    def is_new(part: Problem) -> bool:
        if not _is_tame(part):
            return False
        matrix = covariances([*parts, part])
        sds = np.sqrt(matrix.diagonal())
        return bool(np.linalg.eigvalsh(matrix / np.outer(sds, sds))[0] > 0.01)

    for _ in range(count + 1):
        choices = [factor for factor in ALL if all(_uses(p) != [factor] for p in parts)] or ALL
        single = _product([choices] * dim).map(lambda factors: Problem(dim, [Term(1.0, factors)]))
        parts.append(draw(single.filter(is_new)))
    terms = [Term(draw(st.sampled_from(_OFFSETS)))]
    for part in parts:
        evened = 2.0 ** round(math.log2(parts[0].variance / part.variance) / 2)
        sizes = (1.0, 0.5, -0.5) if part is parts[-1] else (1.0, 2.0, -1.0)
        terms += scaled(part, evened * draw(st.sampled_from(sizes)))
    assume(_is_tame(Problem(dim, terms)))
    problem = ControlledProblem(dim, _collected(terms), parts[:-1])
    assume(0.3 <= problem.r_squared <= 0.99)
    return problem


def _uses(problem: Problem) -> list[Factor]:
    return [factor for term in problem._terms for _, factor in term.factors]


@st.composite
def _partition(draw: st.DrawFn, dim: int, most: int) -> Partition:
    slots = sorted(range(1, _SLOTS), key=lambda slot: (-math.gcd(slot, _SLOTS), slot))  # ½ first
    axes = list(range(dim))
    edges: list[list[float]] = [[0.0, 1.0] for _ in axes]
    axes.insert(0, axes.pop(draw(st.integers(0, dim - 1))))
    for axis in axes:
        room = min(most - 1, len(slots))
        least = int(axis == axes[0])
        cuts = draw(st.lists(st.sampled_from(slots), min_size=least, max_size=room, unique=True))
        edges[axis][1:1] = sorted(cut / _SLOTS for cut in cuts)
        most //= len(cuts) + 1
    return Partition(edges)
