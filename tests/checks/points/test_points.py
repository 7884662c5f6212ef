import numpy as np
import pytest

from tests.checks.points import sets
from vrcheck import EstimatorError, UsageError, check_points
from vrcheck.checks._points import balance
from vrcheck.claims._point_sets import empty_cells
from vrcheck.testing import assert_points

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("points", "n", "dim"),
    [
        (sets.hypercube, 32, 3),
        (sets.as_lists, 10, 1),
        (sets.diagonal_lattice, 16, 2),
        pytest.param(sets.single_precision, 4096, 2, marks=slow),
        pytest.param(sets.lattice, 64, 3, marks=slow),
        pytest.param(sets.kronecker, 64, 4, marks=slow),
        pytest.param(sets.mirrored, 64, 2, marks=slow),
        pytest.param(sets.sobol, 256, 12, marks=slow),
    ],
)
def test_sound_sets_pass(points, n, dim):
    report = assert_points(points, n=n, dim=dim, tolerance=0.2)
    assert report["variance_reduction"].value > 1.2


@pytest.mark.usually
@pytest.mark.parametrize(
    ("points", "dim", "finding", "cause"),
    [
        (sets.centres, 2, "uniform", "cell-centres"),
        (sets.centres, 1, "randomised", "cell-centres"),
        (sets.one_permutation, 2, "uniform", "dependent-axes"),
        (sets.one_offset, 2, "uniform", "dependent-axes"),
        (sets.fixed_pairing, 2, "unbiased", "dependent-axes"),
        (sets.over_n_plus_one, 2, "unbiased", "uneven-axis"),
        (sets.unscrambled, 2, "randomised", "not-randomised"),
        (sets.own_seed, 2, "randomised", "not-randomised"),
        (sets.few_seeds, 2, "randomised", "repeated-streams"),
        (sets.unseeded, 2, "randomised", "unseeded"),
        (sets.first_dropped, 3, "balance", "dropped-point"),
    ],
)
def test_each_fault_of_a_point_set_fails_with_its_cause(points, dim, finding, cause):
    report = check_points(points, n=32, dim=dim, max_calls=400)
    assert (report[finding].verdict, report.causes[0]) == ("fail", cause)


@pytest.mark.slow
def test_cells_drawn_with_replacement_are_uniform_and_gain_nothing():
    report = check_points(sets.with_replacement, n=32, dim=1)
    assert (report["variance_reduction"].verdict, report.causes) == ("fail", ("unstratified",))


def test_one_dependent_pair_among_many_axes_is_named_and_drawn():
    report = check_points(sets.one_axis_repeated, n=32, dim=30, max_calls=400)
    assert report["uniform"].details["axes"] == [3, 29]
    assert next(iter(report.figures())) == "axes_3_29"


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (lambda rng, n, dim: rng.random((dim, n)), r"shape \(2, 8\), and must have shape \(8, 2\)"),
        (lambda rng, n, dim: rng.random((n, dim)) + 1, "outside the unit cube"),
        (lambda rng, n, dim: np.full((n, dim), np.nan), "hold nan"),
        (lambda rng, n, dim: None, "None, not real numbers"),
        (lambda rng, n: None, "raised TypeError"),
    ],
)
def test_what_is_no_point_set_is_an_error(points, words):
    with pytest.raises(EstimatorError, match=words):
        check_points(points, n=8, dim=2)


def test_a_wrong_argument_is_echoed():
    with pytest.raises(UsageError, match="dim=0"):
        check_points(sets.hypercube, n=8, dim=0)


def test_points_that_rounding_moves_to_the_next_cell_leave_none_empty():
    edges = (np.arange(1, 11)[:, None] / 10 - 1e-9).astype(np.float32).astype(float)
    assert not empty_cells(edges).any()
    assert empty_cells(edges + 1e-3 * (edges < 0.15)).all()


def test_points_that_shun_both_outer_eighths_are_not_uniform():
    def inward(rng, n, dim):
        x = sets.hypercube(rng, n, dim)
        return x + (x < 1 / 8) / 8 - (x >= 7 / 8) / 8

    assert check_points(inward, n=32, dim=1, false_pass=1e-6)["uniform"].verdict == "fail"


@pytest.mark.parametrize(("n", "verdict"), [(4, "skipped"), (16, "fail")])
def test_one_empty_cell_in_every_set_may_be_chance_among_a_few_points(n, verdict):
    points = (np.maximum(np.arange(n), 1) + 0.5) / n
    assert balance(np.tile(points[:, None], (16, 1, 1))).verdict == verdict
