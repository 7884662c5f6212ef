"""What a reader sees first in a terminal, and what takes little room."""

from dataclasses import replace

import vrcheck
from vrcheck import Finding, Report, Verdict
from vrcheck.report._finding import NotAsked
from vrcheck.report._page import Page, Table
from vrcheck.report._terminal import plain_text


def lines_of(*findings):
    made = tuple(Finding(name, Verdict(verdict), words) for name, verdict, words in findings)
    return str(Report(check="validate", subject="price", findings=made, calls=9)).splitlines()


def test_the_verdict_comes_first_and_then_the_worst_findings():
    kinds = ["pass", "warn", "fail", "inconclusive", "fail"]
    lines = lines_of(*((name, kind, "seen.") for name, kind in zip("abcde", kinds, strict=True)))
    assert lines[0] == "Verdict: fail. validate: price"
    assert [line.split()[1] for line in lines[2:7]] == list("cedba")
    assert lines[-1] == "9 calls."


def test_all_that_nobody_asked_for_takes_one_line():
    report = vrcheck.validate(lambda rng: (rng.normal(), 1.0), n=1, runs=30)
    assert [line for line in str(report).splitlines() if "was given" in line] == [
        "Skipped unbiased, agreement, coverage and variance_reduction: "
        "no truth, reference or baseline was given."
    ]


def test_other_skips_keep_their_reasons():
    lines = lines_of(
        ("a", "skipped", NotAsked.without("truth")),
        ("b", "skipped", "too few \x1b runs."),
        ("c", "skipped", "it needs a tail."),
        ("d", "skipped", "too few \x1b runs."),
    )
    assert lines[2:5] == [
        "Skipped b and d: too few \\x1b runs.",
        "Skipped c: it needs a tail.",
        "Skipped a: no truth was given.",
    ]


def test_the_verdict_is_said_again_below_tables():
    page = Page("paper", Verdict.PASS, "6 cells.", tables=[Table("", ["n"], [["1"]])])
    first, *_, last = plain_text(page).splitlines()
    assert (first, last) == ("Verdict: pass. paper", "Verdict: pass. 6 cells.")
    assert "Verdict" not in plain_text(replace(page, verdict=None))
