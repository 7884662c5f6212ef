import math
import re
import sys

import numpy as np
import pytest

import vrcheck


def at_run_five(then):
    """Correct, until its sixth run. A run that is made again counts once."""
    seen = set()

    def estimator(rng, n):
        seen.add(value := rng.standard_normal())
        return then() if len(seen) == 6 else (value, 1.0)

    return estimator


@pytest.mark.parametrize(
    ("then", "words"),
    [
        (lambda: 1 / 0, r"raised ZeroDivisionError at test_bad_input.py, line \d+"),
        (lambda: sys.exit(3), "raised SystemExit"),
        (lambda: "1.7", r"returned '1.7' \(str\)"),
        (lambda: None, "returned None"),
        (lambda: (1j, 0.1), "real error bar"),
        (lambda: (1.0, "small"), "an error bar of 'small'"),
        (lambda: (1.0, 0.1, 9), "a tuple of 3 items"),
        (lambda: (np.ones(2), np.ones(2)), r"shape \(2,\), and run 0 had shape \(\)"),
        (lambda: (np.ones(2), 1.0), "They must match"),
        (lambda: 1.0, "no error bar, and run 0 had one"),
    ],
)
def test_a_run_without_an_estimate_is_named_with_how_to_repeat_it(then, words, seed):
    with pytest.raises(vrcheck.EstimatorError, match=f"Run 5 of .*{words}") as caught:
        vrcheck.validate(at_run_five(then), truth=0, n=3)
    assert f"vrcheck.replay(estimator, n=3, run=5, seed={seed})" in str(caught.value)


@pytest.mark.parametrize("result", [(math.nan, 1.0), (math.inf, 1.0), (0.0, math.nan), (0.0, -1)])
@pytest.mark.parametrize(
    "check", [vrcheck.validate, vrcheck.check_unbiased, vrcheck.check_error_bars]
)
def test_an_unusable_run_fails_at_once(check, result):
    report = check(at_run_five(lambda: result), truth=0, n=3)
    assert (report.verdict, report.calls) == ("fail", 6 + (check is vrcheck.validate))
    assert "Run 5 of" in report["finite"].message
    assert report["finite"].causes


def test_the_hint_repeats_a_bad_run_of_the_baseline():
    def flaky(rng):
        return math.nan if rng.random() < 0.1 else rng.random()

    report = vrcheck.check_variance_reduction(lambda rng: rng.random(), flaky, n=1)
    hint = re.search(r"vrcheck\.replay\(.*\)", report["finite"].message)[0]
    assert math.isnan(eval(hint, {"vrcheck": vrcheck, "flaky": flaky}))


def never(rng, n):
    pytest.fail("a run was made")


@pytest.mark.parametrize(
    "wrong",
    [
        {"n": 0},
        {"n": 2.5},
        {"n": True},
        {"truth": math.nan},
        {"truth": "1.7"},
        {"truth_error": -1},
        {"allow": math.inf},
        {"bounds": (1, 2)},
        {"bounds": 5},
        {"dof": 0},
        {"conservative": "no"},
        {"seed": -1},
        {"false_fail": 0},
        {"false_pass": 1},
        {"tolerance": math.nan},
        {"max_calls": 0},
        {"max_calls": 10**10},
        {"max_seconds": -1},
        {"jobs": 0},
        {"tolerence": 0.2},
        {"reference": 1.7},
        {"baseline": "crude"},
        {"at_least": 0},
        {"cost": (1, 2, 3)},
        {"cost": "money"},
        {"save_runs": 3},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_before_any_run(wrong):
    ((name, value),) = wrong.items()
    with pytest.raises(vrcheck.UsageError, match=re.escape(f"{name}={value!r}")):
        vrcheck.validate(never, **{"truth": 0, "n": 1, "baseline": never, **wrong})


@pytest.mark.parametrize("sizes", [[100], [100, 100], 100, [0, 10]])
def test_wrong_sizes_are_refused(sizes):
    with pytest.raises(vrcheck.UsageError, match="sizes="):
        vrcheck.check_convergence(never, sizes=sizes)


@pytest.mark.parametrize(
    ("estimator", "keywords", "words"),
    [
        (lambda: (1.0, 2.0), {"truth": [1, 2]}, "A tuple is read as"),
        (lambda: [1.0, 0.1], {"truth": 1}, "as a tuple"),
        (lambda: [1, 2, 3], {"truth": [1, 2]}, r"has shape \(2,\)"),
        (lambda: 1, {"reference": lambda: [1, 2]}, "They must match"),
    ],
)
def test_shapes_that_do_not_fit_are_explained(estimator, keywords, words):
    with pytest.raises(vrcheck.UsageError, match=words):
        vrcheck.validate(estimator, n=1, **keywords)
