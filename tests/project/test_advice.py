"""Where the corpus is inconclusive and gives a figure, following that figure decides."""

import re

import pytest

from benchmarks.corpus import outcomes
from benchmarks.corpus.problems import PROBLEMS

FIGURE = re.compile(r"(?<!\w)(n|runs|reference_n)=(\d[\d,]*\d|\d)")
MOST_DRAWS = 3e9  # in one check: following more would take minutes


def advice():
    """The largest figure that a report gives for each keyword, since all its findings must end."""
    for name, outcome in outcomes.read().items():
        found = {}
        for finding in outcome.data["findings"] if outcome.verdict == "inconclusive" else ():
            for sentence in re.findall(r"About .*? would", finding["message"]):
                for keyword, figure in FIGURE.findall(sentence):
                    found[keyword] = max(found.get(keyword, 0), int(figure.replace(",", "")))
        yield from ((name, keyword, value) for keyword, value in found.items())


@pytest.mark.slow
def test_nine_in_ten_figures_decide_when_followed():
    verdicts = {}
    for name, keyword, value in advice():
        problem = PROBLEMS[name]
        keywords = {**problem.keywords, keyword: value}
        if keyword == "runs":
            keywords.pop("max_calls", None)
        assert keywords.get("n", 1) * keywords.get("runs", 3000) < MOST_DRAWS, (name, keywords)
        verdicts[f"{name}, {keyword}={value}"] = problem.func(*problem.args, **keywords).verdict
    undecided = [name for name, verdict in verdicts.items() if verdict == "inconclusive"]
    assert len(verdicts) >= 20
    assert len(undecided) <= len(verdicts) / 10, undecided
