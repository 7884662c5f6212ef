"""Code that takes seeds only up to a limit, as Pythia and LAMMPS do."""

import re
import shlex

import numpy as np
import pytest

import vrcheck
from vrcheck.claims._seeding import evidence_of_limit

LIMIT = 900_000_000


def limited(limit, bars=True):
    def estimator(seed, n):
        value = np.random.default_rng(seed if seed <= limit else 19780503).normal(5, 0.1)
        return (value, 0.1) if bars else value

    return estimator


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "bars"), [(LIMIT, True), (LIMIT, False), (2**15 - 1, True)])
def test_seeding_fails_and_names_the_limit_and_its_advice_works(limit, bars):
    found = vrcheck.validate(limited(limit, bars), truth=5, n=1000)["seeding"]
    assert (found.verdict, found.causes) == ("fail", ("seed-limit",))
    assert f"max_seed={limit}," in found.advice
    assert vrcheck.validate(limited(limit, bars), truth=5, n=1000, max_seed=limit)


@pytest.mark.usually
@pytest.mark.parametrize("bars", [True, False])
def test_thirty_runs_show_it(bars):
    found = vrcheck.validate(limited(LIMIT, bars), truth=5, n=1000, runs=30)["seeding"]
    assert found.verdict in (("fail",) if bars else ("fail", "inconclusive"))
    assert "900,000,000" in found.message
    assert found.details["seed_limit"] <= LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(("hits", "runs"), [(0.001, 30), (0.5, 30), (50, 30), (0.5, None)])
def test_counts_tie_without_failing(runs, hits):
    def count(seed, n):
        k = np.random.default_rng(seed).poisson(hits)
        return k / n, k**0.5 / n

    budget = {"runs": runs} if runs else {"max_calls": 3000}
    assert vrcheck.validate(count, truth=hits / 1000, n=1000, **budget)["seeding"].verdict != "fail"


@pytest.mark.parametrize("runs", [29, 49, 200])
def test_the_false_fail_rate_against_theory(runs):
    """Runs are one value by some chance, or else continuous, and just the top ones tie."""
    top, chances = np.arange(2, runs), np.linspace(0.01, 0.99, 99)[:, None]
    fails = np.array([evidence_of_limit(np.arange(runs) < k) for k in top]) > -np.log(1e-7)
    assert fails.any()
    assert (chances**top * (1 - chances) ** (runs - top) @ fails).max() < 1e-7


def test_a_limit_that_leaves_too_few_seeds_ends_the_check():
    report = vrcheck.check_unbiased(limited(256), truth=5, n=1, max_seed=256)
    assert (report.verdict, report.calls, report.settings["max_seed"]) == ("inconclusive", 64, 256)
    assert "distinct seeds (max_seed) ran out" in str(report.notes)
    with pytest.raises(vrcheck.UsageError, match="max_seed=9 must be a whole number of at least"):
        vrcheck.check_unbiased(limited(9), truth=5, n=1, max_seed=9)


def picky(seed, n, shift=0):
    if seed > 5000:
        raise ValueError("invalid seed")
    return np.random.default_rng(seed).normal(), 1.0


PICKY = f"{__file__}:picky"


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "validate --truth 0 --runs 5",
        "validate --replay 3",
        "sweep --over shift=0,1 --runs 5",
        "sweep --over shift=0,1 --replay 1:3",
        "search --over shift=0,1 --truth 0 --runs 5",
        "search --over shift=0,1 --truth 0 --runs 5 -j2",
    ],
)
def test_each_command_keeps_to_it(cli, command):
    def complains(*more):
        return "invalid seed" in " ".join("".join(cli(*command.split(), PICKY, *more)[1:]).split())

    assert complains("-n1")
    assert not complains("-n1", "--max-seed=5000")


def test_snapshots_keep_to_it(cli, tmp_path):
    flags = PICKY, "--snapshot", tmp_path / "runs.json"
    assert "give --max-seed N" in cli("record", *flags, "-n1").err
    assert cli("record", *flags, "-n1", "--max-seed=5000").status == 0
    assert "repeats the recorded runs" in cli("unchanged", *flags, "--max-seed=5000").out


def test_a_resume_needs_the_same_limit(tmp_path):
    def run(limit):
        saving = {"save_runs": tmp_path / "runs.jsonl", "resume": True}
        return vrcheck.validate(picky, truth=0, n=1, runs=5, max_seed=limit, **saving).to_dict()

    assert run(5000) == run(5000)
    with pytest.raises(vrcheck.InputError, match="max_seed=5000 then, None now"):
        run(None)


def test_the_replay_that_a_message_gives_has_the_limit():
    def crash(seed):
        raise RuntimeError(f"at {seed}.")

    with pytest.raises(vrcheck.EstimatorError) as caught:
        vrcheck.validate(crash, truth=0, max_seed=5000)
    said, call = re.search(r"(at \d+\.) .*with: (.*)", str(caught.value)).groups()
    with pytest.raises(RuntimeError, match=said):
        eval(call, {"vrcheck": vrcheck, "crash": crash})


@pytest.mark.parametrize("command", [("record", "-n7"), ("unchanged",)])
def test_a_snapshots_crash_gives_a_command_that_repeats_it(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my run.sh").write_text("echo I = {seed}")
    code = "--max-seed=5000", "--input=my run.sh", r"--pattern=I = (\d+)", "--", "sh", "my run.sh"
    assert cli("record", "--snapshot=s.json", "-n7", "--runs=10", "--seed=3", *code).status == 0
    (tmp_path / "my run.sh").write_text("echo broke at {seed} {n}; exit 1")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    said = cli(*command, "--snapshot=s.json", *code).err
    again = cli(*shlex.split(said.partition("alone with: vrcheck ")[2]))
    assert re.search(r"broke at \d+ 7", said)[0] in again.err
