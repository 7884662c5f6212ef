import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from vrcheck import UsageError, strategies

quick = settings(max_examples=30, deadline=None)
ANY_KIND = (
    strategies.integrands()
    | strategies.monotone_integrands()
    | strategies.symmetric_integrands()
    | strategies.controlled_integrands()
)


def product_rule(box):
    """Points and weights of Gauss's rule, on pieces that end at the kinks."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    axes, volumes = [], []
    for low, high in box:
        ends = np.unique(np.clip([0, 0.25, 0.5, 0.75, 1], low, high))
        half = np.diff(ends)[:, None] / 2
        axes.append(ends[:-1, None] + half * (nodes + 1))
        volumes.append(half * weights / (high - low))
    points = np.reshape(np.meshgrid(*axes, indexing="ij"), (len(box), -1)).T
    return points, np.prod(np.meshgrid(*volumes, indexing="ij"), axis=0).ravel()


def points(dim):
    return np.random.default_rng(0).random((200, dim))


@quick
@given(ANY_KIND)
def test_moments_against_a_product_rule(problem):
    u, w = product_rule([(0, 1)] * problem.dim)
    y, mirrored = problem.f(u) - problem.mean, problem.f(1 - u) - problem.mean
    assert w @ y == pytest.approx(0, abs=1e-9)
    assert w @ y**2 == pytest.approx(problem.variance, rel=1e-8)
    assert w @ y**4 / problem.variance**2 == pytest.approx(problem.kurtosis, rel=1e-6)
    assert w @ (y * mirrored) / problem.variance == pytest.approx(problem.antithetic_rho, abs=1e-8)
    assert problem.bounds[0] <= problem.f(u).min() < problem.f(u).max() <= problem.bounds[1]


@quick
@given(ANY_KIND | strategies.integrands(dim=12))
def test_the_source_is_the_integrand(problem):
    u = points(problem.dim)
    rebuilt = eval(problem.source, {"np": np})
    assert rebuilt(u[:, 0] if problem.dim == 1 else u) == pytest.approx(problem.f(u))


@quick
@given(strategies.monotone_integrands(max_dim=5))
def test_monotone_integrands_keep_one_direction_along_each_axis(problem):
    u = points(problem.dim)
    for along in np.eye(problem.dim, dtype=bool):
        change = problem.f(np.where(along, np.sqrt(u), u)) - problem.f(u)
        assert change.min() > -1e-12 or change.max() < 1e-12
    assert problem.antithetic_rho <= -0.3


@quick
@given(strategies.symmetric_integrands(max_dim=5))
def test_symmetric_integrands_equal_their_mirror_image(problem):
    assert problem.f(1 - points(problem.dim)) == pytest.approx(problem.f(points(problem.dim)))


@quick
@given(strategies.controlled_integrands(controls=2))
def test_controls_against_weighted_least_squares(problem):
    u, w = product_rule([(0, 1)] * problem.dim)
    x = np.transpose([control(u) for control in problem.control]) - problem.control_mean
    root = np.sqrt(w)
    alpha, left, *_ = np.linalg.lstsq(
        root[:, None] * x, root * (problem.f(u) - problem.mean), rcond=None
    )
    assert problem.coefficients == pytest.approx(alpha, abs=1e-6)
    assert 1 - problem.r_squared == pytest.approx(left[0] / problem.variance, rel=1e-6)
    assert problem.residual(alpha).variance == pytest.approx(left[0], rel=1e-6)


@quick
@given(strategies.integrands(dim=2), strategies.partitions(dim=2, max_cells=6))
def test_a_partition_tiles_the_cube_and_knows_each_cell(problem, partition):
    assert 2 <= len(partition.boxes) <= 6
    assert partition.weights.sum() == pytest.approx(1)
    cells = zip(partition.boxes, partition.strata, *partition.moments(problem), strict=True)
    for box, stratum, mean, variance in cells:
        (u, w), (low, high) = product_rule(box), np.transpose(box)
        assert (mean, variance) == pytest.approx(
            (w @ problem.f(u), w @ (problem.f(u) - mean) ** 2), abs=1e-8
        )
        drawn = stratum.sample(np.random.default_rng(0), 20)
        assert np.all((low <= drawn) & (drawn <= high))


@quick
@given(strategies.integrands(dim=3), st.floats(0, 1), st.floats(0, 1))
def test_a_conditional_expectation_integrates_out_the_last_axis(problem, x, y):
    z, w = product_rule([(0, 1)])
    along = problem.f(np.column_stack([np.full((len(z), 2), [x, y]), z]))
    assert problem.given(2).f([[x, y]])[0] == pytest.approx(w @ along, abs=1e-9)


def simplest(strategy, condition):
    return find(strategy, condition, settings=settings(database=None, max_examples=2000))


@pytest.mark.slow
def test_problems_shrink_to_simple_formulas():
    assert repr(simplest(strategies.integrands(), bool)) == "x on [0, 1]"
    assert simplest(strategies.symmetric_integrands(), bool).formula == "(x - 0.5)**2"
    assert repr(simplest(strategies.partitions(), bool)) == "[0, 0.5, 1]"


@pytest.mark.slow
def test_a_fault_that_needs_an_interaction_shrinks_to_a_product():
    def fooled_by_one_draw_for_both_axes(problem):
        u, w = product_rule([(0, 1)])
        return abs(w @ problem.f(np.hstack([u, u])) - problem.mean) > 1e-6

    assert simplest(strategies.integrands(dim=2), fooled_by_one_draw_for_both_axes).formula == "x*y"


def test_a_failure_prints_the_formula():
    @settings(phases=[Phase.generate, Phase.shrink])
    @given(strategies.integrands())
    def claim(problem):
        assert problem.mean == 0

    with pytest.raises(AssertionError) as failure:
        claim()
    assert "problem=x on [0, 1]" in "".join(failure.value.__notes__)


@pytest.mark.parametrize(
    "call",
    [
        lambda: strategies.integrands(dim=0),
        lambda: strategies.monotone_integrands(max_dim=0),
        lambda: strategies.controlled_integrands(controls=0),
        lambda: strategies.partitions(max_cells=1),
    ],
)
def test_refusals(call):
    with pytest.raises(UsageError, match="must be a whole number"):
        call()
