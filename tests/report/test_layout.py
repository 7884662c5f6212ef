"""What a reader whose CI has gone red sees first."""

import pickle
import re

import pytest

import vrcheck
from tests import toys
from tests.toys import E, normal, normal_scores
from vrcheck.report import Cause, Finding, Verdict, blame
from vrcheck.report._finding import Message, Step
from vrcheck.report._page import laid_out

ONE, TWO = Cause("one", "a first thing", "Do this. And that."), Cause("two", "a second", "Do so.")
SEEN = Finding(
    "unbiased", Verdict.FAIL, Message("the mean is 0.3.", "It stays at n=4.", Step("Raise n."))
)


def test_a_finding_is_a_headline_a_cause_the_evidence_and_a_step():
    assert laid_out(blame(SEEN, ONE)) == (
        "The mean is 0.3.",
        [
            ("Cause", "A first thing. [one]"),
            ("Evidence", "It stays at n=4."),
            ("Next", "Do this. And that."),
            ("", "Raise n."),
        ],
    )


def test_a_sentence_goes_where_its_kind_says_whatever_its_words():
    message = Message("it is off.", Step("Increase n."), "Raise n. was the old advice.")
    assert message == "it is off. Increase n. Raise n. was the old advice."
    assert laid_out(Finding("x", Verdict.FAIL, pickle.loads(pickle.dumps(message)))).lines == [
        ("Evidence", "Raise n. was the old advice."),
        ("Next", "Increase n."),
    ]


def test_a_stored_report_is_laid_out_as_it_was():
    report = vrcheck.Report(check="c", subject="s", findings=(blame(SEEN, ONE, TWO),))
    assert str(vrcheck.Report.from_dict(report.to_dict())) == str(report)


def test_rival_causes_are_numbered_with_their_steps():
    texts = [text for _, text in laid_out(blame(SEEN, ONE, TWO)).lines]
    assert {"1. A first thing. [one]", "2. A second. [two]", "2. Do so."} <= set(texts)


def test_a_name_keeps_its_case():
    assert laid_out(Finding("x", Verdict.FAIL, "shift=4 is off.")).headline == "shift=4 is off."


def test_a_fail_opens_in_the_users_units_and_folds_the_passes():
    report = vrcheck.validate(toys.scaled(0.56), truth=E, n=100)
    text = str(report)
    assert re.search(
        r"FAIL +unbiased +The mean is 0\.96\d* ± \S+ and the truth is 1\.72: 44%", text
    )
    assert text.count("PASS") == 1
    assert "times as large" not in text
    assert report.to_text(verbose=True).count("PASS") >= 2


def test_a_pass_says_what_it_is_worth():
    runs = iter(9 + 0.1 * normal_scores(20))  # so that none warns
    report = vrcheck.validate(lambda: (next(runs), 0.1), truth=9, baseline=normal(9), runs=20)
    assert str(report).count("PASS") == 1
    assert re.search(
        r"unbiased: The mean is within.*\n.*error_bar: .*\n.*The gain at equal n", str(report)
    )


@pytest.mark.parametrize(("flags", "passes"), [([], 1), (["-v"], 4), (["--verbose"], 4)])
def test_the_command_line_unfolds_the_passes(cli, flags, passes):
    given = "examples/exponential.py:crude", "--truth", E, "-n", 1000, "--runs", 20
    assert cli("validate", *given, *flags).out.count("PASS") == passes
