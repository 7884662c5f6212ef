from functools import partial

import numpy as np
import pytest

from tests.checks.resampling import steps
from vrcheck import EstimatorError, UsageError, check_resampling, estimators
from vrcheck.testing import assert_resampling


@pytest.mark.parametrize(
    "step", [steps.comb, steps.by_choice_as_a_list, steps.when_uneven, steps.roulette, steps.window]
)
def test_sound_steps_pass(step):
    assert "ruled out" in assert_resampling(step, tolerance=0.6)["offspring"].message


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["systematic", "stratified", "residual", "multinomial"])
def test_the_reference_schemes_pass(scheme):
    assert_resampling(partial(estimators.resample, scheme=scheme))


@pytest.mark.usually
@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (steps.survivors_not_reweighted, "unweighted-survivors"),
        pytest.param(
            steps.only_tiny_survivors_not_reweighted, "unweighted-survivors", marks=pytest.mark.slow
        ),
        (steps.split_keeps_the_weight, "unshared-split"),
        (steps.comb_from_zero, "fixed-comb"),
        (steps.wrong_residuals, "wrong-residuals"),
        (steps.weights_kept, "weights-kept"),
        (steps.last_never_drawn, "biased-offspring"),
        (steps.comb_too_narrow, "biased-offspring"),
        pytest.param(steps.wheel, "biased-offspring", marks=pytest.mark.slow),
        pytest.param(steps.survivors_overweighted, "biased-offspring", marks=pytest.mark.slow),
    ],
)
def test_each_fault_of_a_step_fails_with_its_cause(step, cause):
    report = check_resampling(step)
    assert (report.verdict, report.causes) == ("fail", (cause,))


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_the_finding_names_the_particle_among_your_weights(scale):
    def second_doubled(rng, w):
        return [0, 1, 1, 2], w[[0, 1, 1, 2]]

    report = check_resampling(second_doubled, weights=[3 * scale, 0.05 * scale, scale])
    assert report["offspring"].details["particle"] == 1
    assert list(report.figures()) == ["offspring"]


def test_a_step_that_never_acts_does_not_pass():
    report = check_resampling(lambda rng, w: (np.arange(len(w)), w), tolerance=0.6)
    assert (report.verdict, "Pass weights=" in str(report)) == ("inconclusive", True)


def test_weights_too_light_to_survive_give_no_verdict():
    report = check_resampling(steps.window, weights=[1e-12] * 4, max_calls=1000)
    assert (report.verdict, "ever survived" in str(report)) == ("inconclusive", True)


def test_a_rare_and_heavy_survivor_is_waited_for():
    def harsh(rng, w):
        alive = rng.random(len(w)) < [1, 0.002]
        return np.flatnonzero(alive), (w * [1, 500])[alive]

    assert check_resampling(harsh, weights=[1, 1], max_calls=3000).verdict != "fail"


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ([0, 8], "the index 8"),
        ([0, -1], "the index -1"),
        ([0.5], "the index 0.5"),
        ([True, False], "must return the index"),
        (None, "must return the index"),
        (([0, 1], [0.5]), "must have shape"),
        (([0, 1], [0.5, np.nan]), "hold nan"),
        (([0, 1], [1.5, -0.5]), "negative weight -0.5"),
    ],
)
def test_what_is_no_population_is_an_error(result, words):
    with pytest.raises(EstimatorError, match=words):
        check_resampling(lambda rng, w: result)


@pytest.mark.parametrize("weights", [[], [0, 0], [1, -1], [1, np.nan]])
def test_wrong_weights_are_echoed(weights):
    with pytest.raises(UsageError, match="weights="):
        check_resampling(steps.comb, weights=weights)
