import math

import numpy as np
import pytest

import vrcheck
from vrcheck.base import _session
from vrcheck.engine._decide import decide, overall
from vrcheck.evidence import _assumptions, _plan
from vrcheck.evidence._assumptions import Look, Stage
from vrcheck.evidence._plan import Evidence, Plan
from vrcheck.evidence._quantities import Average, Doubt, Withholds
from vrcheck.report import Verdict

PLAN = Plan(false_fail=1e-6, false_pass=1e-3, tolerance=0.1)
WAIT, ENOUGH = PLAN.fewest_to_fail(), PLAN.fail_threshold


def decided(runs, for_pass, for_fail, stage=Stage.RUNNING, *, strict=False, **quantity):
    evidence = Evidence(_plan.Test.BETTING, for_pass, for_fail, (-1, 1))
    scores = Average(scores=np.array([-1.0, 1.0]), **quantity)
    return decide(Look(scores, evidence, (0, 0), PLAN, runs, stage), strict=strict)


def test_a_fail_waits_for_rare_runs_unless_none_could_undo_it():
    assert decided(WAIT - 1, 0, 100 * ENOUGH).suspect
    assert decided(WAIT - 1, 0, 100 * ENOUGH, Stage.STOPPED).suspect
    assert decided(WAIT - 1, 0, ENOUGH, Stage.SPENT).verdict == "fail"
    assert decided(WAIT, 0, 2 * ENOUGH).verdict == "fail"
    assert decided(10, 0, ENOUGH, rare=None).verdict == "fail"


def test_where_both_verdicts_are_right_a_strict_claim_fails():
    assert decided(WAIT, 99, 99).verdict == "pass"
    assert decided(WAIT, 99, 99, strict=True).verdict == "fail"


@pytest.mark.parametrize(
    ("withholds", "if_supported", "if_refuted"),
    [
        (Withholds.FAIL, "pass", "inconclusive"),
        (Withholds.PASS, "inconclusive", "fail"),
        (Withholds.SILENCE, "warn", "fail"),
    ],
)
def test_a_doubt_withholds_one_verdict_and_makes_none(withholds, if_supported, if_refuted):
    doubts = (Doubt("some", withholds, "a reason"),)
    assert decided(WAIT, 99, 0, Stage.SPENT, doubts=doubts).verdict == if_supported
    assert decided(WAIT, 0, 99, Stage.SPENT, doubts=doubts).verdict == if_refuted
    assert decided(WAIT, 0, 0, Stage.SPENT, doubts=doubts).verdict == "inconclusive"


def test_nan_evidence_decides_nothing():
    assert decided(5000, math.nan, math.nan, Stage.SPENT).verdict == "inconclusive"


def test_the_worst_column_speaks_for_all():
    assert overall([Verdict.PASS, Verdict.FAIL, Verdict.INCONCLUSIVE]) == "fail"
    assert overall([Verdict.SKIPPED, Verdict.PASS]) == "pass"
    assert overall([Verdict.PASS], partly_judged=True) == "warn"


@pytest.fixture
def every_pass_warns(monkeypatch):
    sign = _assumptions.Sign("it is so by chance")
    row = _assumptions.Assumption("chance", Withholds.SILENCE, lambda look: sign, "")
    monkeypatch.setattr(_assumptions, "ASSUMPTIONS", (*_assumptions.ASSUMPTIONS, row))


@pytest.mark.usefixtures("every_pass_warns")
def test_an_integrand_that_warns_has_passed():
    options = {"n": 50, "dims": [1], "examples": 1, "tolerance": 0.5}
    assert vrcheck.check_integrator(vrcheck.estimators.crude, **options)


@pytest.mark.usefixtures("every_pass_warns")
def test_a_snapshot_that_warns_does_not_pass_once_it_is_cut_short(tmp_path, monkeypatch):
    vrcheck.record(lambda rng: rng.normal(9), tmp_path / "s.json")
    calls = iter(range(30))

    def interrupted(rng):
        if next(calls) == 20:
            raise KeyboardInterrupt
        return rng.spawn(1)[0].normal(9)

    monkeypatch.setattr(_session.current(), "reports_interrupts", True)
    assert vrcheck.check_unchanged(interrupted, tmp_path / "s.json").verdict == "inconclusive"
