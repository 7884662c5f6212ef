"""Build the examples in Fortran, C and R, and validate them. A missing compiler is a failure."""

import json
import math
import shlex
import subprocess
from pathlib import Path

import pytest

import vrcheck

pytestmark = pytest.mark.languages

EXAMPLES = Path(__file__).parents[3] / "examples" / "programs"
EXPONENTIAL = math.e - 1
GAUSSIAN = math.pi / 4 * math.erf(1) ** 2
LOGNORMAL = math.exp(1 / 8)


def build(folder, compiler, source, *flags):
    program = folder / Path(source).stem
    subprocess.run([compiler, "-O2", EXAMPLES / source, "-o", program, *flags], check=True)
    return program


@pytest.fixture(scope="module")
def fortran(tmp_path_factory):
    return build(tmp_path_factory.mktemp("fortran"), "gfortran", "exponential.f90")


@pytest.fixture(scope="module")
def gsl(tmp_path_factory):
    flags = subprocess.check_output(["gsl-config", "--cflags", "--libs"], text=True).split()
    return build(tmp_path_factory.mktemp("c"), "cc", "gaussian.c", *flags)


@pytest.fixture
def validate(cli):
    def run(truth, *arguments):
        outcome = cli("validate", "--truth", truth, "-n", 1000, "--json", *arguments)
        assert outcome.status != 2, outcome.err
        return vrcheck.Report.from_dict(json.loads(outcome.out))

    return run


def test_fortran_antithetic_is_valid_and_beats_crude(validate, fortran):
    crude = shlex.join([str(fortran), "crude", "{seed}", "{n}"])
    report = validate(
        EXPONENTIAL, "--baseline", crude, "--", fortran, "antithetic", "{seed}", "{n}"
    )
    assert report, str(report)
    assert report["variance_reduction"].verdict == "pass"


def test_fortran_pairs_counted_as_independent_fail(validate, fortran):
    report = validate(EXPONENTIAL, "--max-calls", 1000, "--", fortran, "unpaired", "{seed}", "{n}")
    assert report["error_bar"].verdict == "fail"


@pytest.mark.parametrize("method", ["plain", "vegas"])
def test_gsl_is_valid(validate, gsl, method):
    report = validate(GAUSSIAN, "--", gsl, method, "{seed}", "{n}")
    assert report, str(report)


def test_gsl_without_its_seed_fails(validate, gsl):
    report = validate(GAUSSIAN, "--max-calls", 1000, "--", gsl, "unseeded", "{seed}", "{n}")
    assert report["seeding"].verdict == "fail"


def test_r_is_valid(validate):
    report = validate(LOGNORMAL, "--persistent", "--", "Rscript", EXAMPLES / "lognormal.R", "{n}")
    assert report, str(report)


def test_r_with_the_wrong_mirror_fails(validate):
    command = ["Rscript", EXAMPLES / "lognormal.R", "{n}", "wrong-mirror"]
    assert validate(LOGNORMAL, "--persistent", "--", *command)["unbiased"].verdict == "fail"


def test_a_snapshot_of_a_c_program(cli, tmp_path):
    def run(command, *flags):
        program = build(tmp_path, "cc", "walk.c", "-lm", *flags)
        return cli(*command, "--snapshot", tmp_path / "walk.json", "--", program, "{seed}", "{n}")

    assert run(["record", "-n", 1000]).status == 0
    assert "3 calls" in run(["unchanged"]).out
    assert run(["unchanged"], "-DNEW_GENERATOR").status == 0
    assert run(["unchanged"], "-DSTEPS=99").status == 1


@pytest.mark.parametrize(("weighted", "status"), [("T", 0), ("F", 1)])
def test_fortran_reads_a_deck_and_writes_a_file(cli, tmp_path, weighted, status):
    program, deck = build(tmp_path, "gfortran", "slab.f90"), tmp_path / "slab.inp"
    text = (EXAMPLES / "slab.inp").read_text().replace("weighted = T", f"weighted = {weighted}")
    deck.write_text(text)
    flags = "-n", 20_000, "--runs", 30, "--jobs", 2, "--input", deck, "--output", "tally.out"
    outcome = cli("validate", "--truth", math.exp(-3), *flags, "--", program, deck)
    assert outcome.status == status, outcome.out + outcome.err
    assert deck.read_text() == text
    assert not (tmp_path / "tally.out").exists()
