import numpy as np
import pytest
from scipy import stats

import vrcheck
from vrcheck.papers._format import Printed
from vrcheck.papers._row_rerun import Reruns

CRUDE = 'case = "exp"\nmethod = "crude"\nn = 100'
OWN = 'method = "own.py:f"\nn = 100'
NORMAL = "def f(rng, n):\n    return 5 + rng.normal() / 10, (1 + rng.normal() / 20) / 10\n"


def verdicts(path, **options):
    return [cell.verdict for cell in vrcheck.reproduce(path, **options).cells]


def test_correct_tables_are_flagged_at_no_more_than_the_stated_rate(table, seed):
    method, rng = vrcheck.cases.get("exp").methods["control-4"], np.random.default_rng(seed)
    trials, rate, flagged = 200, 0.05, 0
    for _ in range(trials):
        rows = [
            f"mean = {m:.7f}, error = {e:.7f}, sd = {e * 3:.6f}, fsd = {e / m:.2e}"
            for m, e in (method(rng, 9) for _ in range(2))
        ]
        path = table('case = "exp"\nmethod = "control-4"\nn = 9', *rows)
        flagged += vrcheck.reproduce(path, false_fail=rate).verdict == "fail"
    assert flagged <= stats.binom.isf(1e-7, trials, rate)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("mean = 1.75", "mean = 2.05"),
        ("sd = 0.50", "sd = 0.70"),
        ("variance = 0.25", "variance = 0.05"),
        ("error = 0.050", "error = 0.49"),
        ("fsd = 0.029", "fsd = 0.049"),
        ("relative_error = 0.03", "relative_error = 0.30"),
        ("relative_error = -0.03", "relative_error = -0.30"),
        ("exact_value = 0.125, value = 0.13", "exact_value = 0.125, value = 0.14"),
        ("true_value = 1.7183", "true_value = 1.7184"),
        (
            'quantity = "best_coefficient", value = 1.69',
            'quantity = "antithetic_rho", value = 0.97',
        ),
    ],
)
def test_each_kind_of_cell_can_pass_and_fail(table, right, wrong):
    assert verdicts(table(CRUDE, right, wrong)) == ["consistent", "inconsistent"]


@pytest.mark.parametrize(
    ("column", "right", "wrong"),
    [("gain", 30, 62), ("variance_ratio", 62, 31), ("error_ratio", 5.5, 7.9)],
)
def test_a_ratio_allows_for_the_cost_of_a_score(table, column, right, wrong):
    settings = 'case = "exp"\nmethod = "antithetic"\nbaseline = "crude"\nn_counts = "scores"'
    path = table(f"{settings}\nn = 500", f"{column} = {right}", f"{column} = {wrong}")
    assert verdicts(path) == ["consistent", "inconsistent"]


def test_an_own_function_states_its_cost(table):
    code = "def f(rng, n):\n    return 0, 1 / n**0.5\n"
    path = table(
        f'{OWN}\nbaseline = "own.py:f"\ncost = 4', "gain = 0.250", "gain = 1.00", code=code
    )
    assert verdicts(path) == ["consistent", "inconsistent"]


def test_n_may_count_scores_or_evaluations(table):
    rows = (f'n_counts = "{unit}", error = 0.00198' for unit in ("scores", "evaluations"))
    path = table('case = "exp"\nmethod = "antithetic"\nn = 1000', *rows)
    assert verdicts(path) == ["consistent", "inconsistent"]


def test_skewed_runs_are_not_judged_as_normal(table):
    # The first is 9.9 standard errors high, and happens. The second is 0.2 low, and cannot.
    settings = 'case = "mcgrath-irving"\nmethod = "crude"\nn = 100'
    assert verdicts(table(settings, "mean = 1.01", "mean = 0.001")) == [
        "consistent",
        "inconsistent",
    ]


def test_trailing_zeros_count(table):
    path = table('case = "exp"\nmethod = "control-4"\nn = 100', "mean = 1.7", "mean = 1.7000")
    result = vrcheck.reproduce(path)
    assert [(cell.printed, cell.verdict) for cell in result.cells] == [
        ("1.7", "consistent"),
        ("1.7000", "inconsistent"),
    ]


def test_digits_may_be_cut_off_unless_the_paper_rounds(table):
    path = table('case = "exp"', "true_value = 1.71", "true_value = 1.71, rounded = true")
    assert verdicts(path) == ["consistent", "inconsistent"]


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("3.4", [3.35, 3.499], [3.349, 3.5]),
        ("−3.4", [-3.35, -3.499], [-3.349, -3.5]),
        ("0.0", [-0.09, 0.09], [0.1]),
        ("1.8e-4", [1.76e-4], [1.74e-4]),
        ("1.8 × 10⁻⁴", [1.76e-4], [1.74e-4]),
        ("0.18D-03", [1.76e-4], [1.74e-4]),
        ("2.5e200", [2.55e200], [2.4e200]),
        ("∞", [np.inf], [1e308]),
    ],
)
def test_what_the_digits_allow(text, inside, outside):
    number = Printed.parse(text)
    assert all(number.allows((x, x)) for x in inside)
    assert not any(number.allows((x, x)) for x in outside)


def test_a_row_is_checked_against_itself_even_without_its_method(table):
    path = table(
        'unstated = "no method given"\nn = 400\nexact_mean = -2',
        "mean = -2.1, sd = 1.00, error = 0.050, variance = 1.0, fsd = 0.024, relative_error = 0.05",
        "mean = -2.10, sd = 1.000, error = 0.060, variance = 2.0, fsd = 0.03, relative_error = 0.5",
    )
    found = [(c.column, c.verdict) for c in vrcheck.reproduce(path).cells]
    assert [column for column, verdict in found if verdict == "not determinable"] == [
        *("mean", "sd") * 2
    ]
    assert [verdict for _, verdict in found[:6]].count("consistent") == 4
    assert [verdict for _, verdict in found[6:]].count("inconsistent") == 4


def test_a_suspected_mistake_can_fit_or_not(table):
    settings = 'case = "exp"\nmethod = "control-1"\nsuspect = "misdrawn-control-1"\nn = 1000'
    result = vrcheck.reproduce(table(settings, "mean = 1.7600", "mean = 1.7100"))
    assert [cell.verdict for cell in result.suspected] == ["consistent", "inconsistent"]
    assert "fits 1 of 2" in str(result)


def test_an_own_function_needs_no_exact_value(table):
    path = table(OWN, "mean = 5.10, sd = 1.02", "mean = 6.00, sd = 2.00", code=NORMAL)
    assert verdicts(path) == ["consistent"] * 2 + ["inconsistent"] * 2


def test_what_cannot_be_judged_is_not_a_pass(table):
    code = "def f(rng, n):\n    return rng.normal()\n"
    rows = "sd = 1.0", "relative_error = 0.1", 'n = "exact", mean = 0', "true_value = 1"
    result = vrcheck.reproduce(table(OWN, *rows, code=code))
    assert {cell.verdict for cell in result.cells} == {"not determinable"}
    assert result.cells[0].evidence == "the method returns no error bar"
    assert result.verdict == "inconclusive"
    assert not result


def test_a_small_budget_leaves_a_cell_open_and_says_what_would_decide(table):
    path = table(OWN, "mean = 5.0", "mean = 9.0", code=NORMAL)
    result = vrcheck.reproduce(path, max_calls=100)
    assert result.verdict == "inconclusive"
    needed = int(result.cells[1].evidence.split()[-1].replace(",", ""))
    assert verdicts(path, max_calls=needed) == ["consistent", "inconsistent"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return np.nan, 1.0", "gave nan"),
        ("return 1.0, -1.0", "not negative"),
        ("return 1 / 0", "ZeroDivisionError"),
        ("return np.ones(3)", "returned 3 values"),
    ],
)
def test_a_broken_function_is_an_error_that_names_the_row(table, body, message):
    with pytest.raises(vrcheck.EstimatorError, match=f"(?s)table 'T', row 1: .*{message}"):
        vrcheck.reproduce(table(OWN, "mean = 1.0", code=f"def f(rng, n):\n    {body}\n"))


@pytest.mark.parametrize("name", ["hit-or-miss", "t2", "importance-2", "misdrawn-control-1"])
def test_blocks_of_scores_have_the_distribution_of_the_estimator(name, seed):
    method, rng = vrcheck.cases.get("exp").methods[name], np.random.default_rng(seed)
    calls = np.array([tuple(method(rng, 12)) for _ in range(500)])
    blocks = Reruns(method, 12, seed=int(rng.integers(2**32))).first(5000)
    for called, drawn in zip(calls.T, blocks, strict=True):
        assert stats.ks_2samp(called.round(9), drawn.round(9)).pvalue > 1e-9


@pytest.mark.parametrize("name", ["crude", "antithetic", "weighted-uniform-2"])
def test_runs_drawn_in_blocks_are_those_of_the_reference_estimator(name, seed):
    method, rng = vrcheck.cases.get("exp").method(name), np.random.default_rng(seed)
    one_by_one = np.transpose([tuple(method(rng, 50)) for _ in range(5)])
    np.testing.assert_allclose(Reruns(method, 50, seed=seed).first(5), one_by_one, rtol=1e-9)
