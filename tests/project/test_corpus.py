from dataclasses import replace

from benchmarks.corpus import outcomes
from benchmarks.corpus.__main__ import main
from benchmarks.corpus.problems import PROBLEMS


def test_every_problem_is_in_the_record():
    assert list(outcomes.read()) == list(PROBLEMS)


def test_the_command_lists_each_kind_of_change(monkeypatch, capsys):
    name = "correct/crude"
    now = outcomes.outcome_of(PROBLEMS[name])

    def against(**changes):
        monkeypatch.setattr(outcomes, "read", lambda: {name: replace(now, **changes)})
        return main([name]), capsys.readouterr().out

    assert against()[0] == 0
    for changes, words in (
        ({"verdict": "fail"}, "verdict: fail → pass (1)"),
        ({"findings": now.findings | {"unbiased": "warn"}}, "finding unbiased: warn → pass"),
        ({"causes": ["rare-runs"]}, "first cause"),
        ({"text": now.text.replace("PASS", "FINE")}, "text (1)"),
        ({"data": now.data | {"seed": 1}}, "/seed: 1 → "),
        ({"calls": 2 * now.calls}, "geometric mean 0.50"),
    ):
        status, out = against(**changes)
        assert (status, words in out) == (1, True), out
