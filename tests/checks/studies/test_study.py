import io
import json
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import vrcheck
from vrcheck import InputError, Report, UsageError, check_study
from vrcheck.base import _session


def normal(count):
    """Normal quantiles in a mixed order, so that no verdict here depends on a seed."""
    return ndtri((np.arange(count) * 997 % count + 0.5) / count)


def study(count=3000, column="method", **shifts):
    rows = (
        {column: name, "rep": range(count), "estimate": normal(count) + shift, "se": 1.0}
        for name, shift in shifts.items()
    )
    return pd.concat(map(pd.DataFrame, rows), ignore_index=True)


def verdicts(report):
    return [group.verdict for group in report.groups]


def test_each_group_has_its_verdict_whatever_the_order_of_rows(seed):
    frame = study(good=0, high=0.4, low=-0.4)
    report = check_study(frame, by="method", truth=0)
    assert (report.verdict, verdicts(report)) == ("fail", ["pass", "fail", "fail"])
    assert "the worst of 2 that fail" in report["unbiased"].message
    shuffled = check_study(frame.sample(frac=1, random_state=seed), by="method", truth=0)
    pd.testing.assert_frame_equal(shuffled.to_frame(), report.to_frame(), atol=1e-12)
    assert check_study(frame, truth=0, where={"method": "good"})


def test_a_study_is_one_check_whose_groups_share_its_rate():
    spent = []

    class Counting(_session.Session):
        def record(self, calls, false_fail):
            spent.append(false_fail)

    frame = study(500, a=0.2, b=0.2, c=0.2, d=0.2)
    with _session.using(Counting()):
        report = check_study(frame, by="method", truth=0, false_fail=0.004, runs=500)
    assert spent == [0.004]
    alone = vrcheck.check_runs(frame.estimate[:500], 1.0, truth=0, false_fail=0.001, runs=500)
    assert report.groups[0].findings == alone.findings


@pytest.mark.parametrize("keywords", [{"runs": 200}, {"runs": 200, "atol": 2.0}])
def test_small_groups_say_what_would_decide(keywords):
    frame = study(200, a=0, b=0)
    undecided = check_study(frame, by="method", truth=0)
    assert verdicts(undecided) == ["inconclusive"] * 2
    assert "needs about" in undecided.groups[0].why
    assert "runs=200" in str(undecided)
    assert check_study(frame, by="method", truth=0, **keywords)
    with pytest.raises(InputError, match=r"method=b has 199\. Was a job lost"):
        check_study(frame[:-1], by="method", truth=0, **keywords)


@pytest.mark.parametrize(
    "frame",
    [
        study(a=0.3, b=-0.3, column="config"),
        study(20, a=0, b=0),
        study(a=0, b=0, column="cell").assign(se=np.repeat([0.8, 1.2], 3000)),
        study(a=0.3, b=-0.3).drop(columns="method").assign(rho=np.repeat([0.1, 0.5], 3000)),
    ],
)
def test_rows_that_differ_are_not_pooled_unasked(frame):
    with pytest.raises(InputError, match=r"not all of one kind.*by=\['\w+'\].*pool=True"):
        check_study(frame, truth=0)
    assert len(check_study(frame, truth=0, pool=True).groups) == 1


def test_hosts_that_make_no_difference_and_flags_that_runs_put_out_are_pooled():
    frame = study(a=0, b=1e-6, column="host")
    assert check_study(frame.assign(far=frame.estimate.abs() > 2), truth=0)


def test_a_column_that_divides_the_groups_further_is_noticed():
    frame = study(a=0.3, b=-0.3, column="cell").assign(method=["x", "y"] * 3000)
    with pytest.raises(InputError, match=r"by=\['method', 'cell'\]"):
        check_study(frame, by="method", truth=0)


def test_the_truth_may_be_a_column_and_is_not_overlooked():
    frame = study(a=0, b=5).assign(true_value=np.repeat([0.0, 5.0], 3000))
    assert check_study(frame, by="method", truth="true_value")
    with pytest.raises(InputError, match="truth='true_value'"):
        check_study(frame, by="method", truth=0)
    drawn = study(a=0).assign(theta=np.arange(3000.0) / 7)
    assert check_study(drawn.assign(estimate=drawn.estimate + drawn.theta), truth="theta")
    assert check_study(drawn, truth="theta").verdict == "fail"


def test_failed_runs_fail_unless_they_are_dropped_and_counted():
    frame = study(a=0, b=0, c=0)
    frame.loc[[3, 9], "estimate"] = np.nan
    frame.loc[frame.method == "c", "se"] = np.nan
    report = check_study(frame, by="method", truth=0)
    assert verdicts(report) == ["fail", "pass", "fail"]
    assert "drop_failed=True" in report["finite"].message
    report = check_study(frame, by="method", truth=0, drop_failed=True)
    assert verdicts(report) == ["pass", "pass", "inconclusive"]
    assert (report.verdict, list(report.to_frame().failed)) == ("inconclusive", [2, 0, 3000])


def test_intervals_are_judged_from_their_columns():
    frame = study(right=0, narrow=0).drop(columns="se")
    reach = np.where(frame.method == "right", 1.96, 1.5)
    frame = frame.assign(ci_low=frame.estimate - reach, ci_high=frame.estimate + reach)
    for table in frame, frame.drop(columns="estimate"):
        report = check_study(table, by="method", truth=0)
        assert (verdicts(report), report.causes) == (["fail", "pass"], ("narrow-interval",))
    assert check_study(frame, truth=0, where={"method": "narrow"}, level=0.866)
    assert verdicts(check_study(frame, by="method", truth=0, runs=3000)) == ["fail", "pass"]
    with pytest.raises(InputError, match="may not be at 95%"):
        check_study(frame.assign(se=1.0), by="method", truth=0, where={"method": "narrow"})
    swapped = check_study(frame, by="method", truth=0, lower="ci_high", upper="ci_low")
    assert swapped.causes == ("reversed-ends",)
    lost = check_study(frame.assign(ci_low=np.nan, ci_high=np.nan), by="method", truth=0)
    assert (lost.verdict, lost.causes) == ("fail", ("not-finite",))


def test_a_gain_is_paired_where_rows_share_a_replicate(seed):
    frame = study(1000, crude=0, better=0)
    frame.loc[1000:, "estimate"] = normal(1000) / 2
    mixed = frame.sample(frac=1, random_state=seed)
    for table, error in (mixed, 0), (mixed.drop(columns="rep"), 8 / np.sqrt(999)):
        better = check_study(table, by="method", truth=0, baseline="crude").groups[0].measures
        assert (better["gain"], better["gain_mcse"]) == pytest.approx((4, error), abs=1e-6)


def test_json_csv_and_the_page_keep_labels_as_text():
    report = check_study(study(50, **{"=<b>x": 0, "inf": 3}), by="method", truth=0)
    again = Report.from_dict(json.loads(json.dumps(report.to_dict(), allow_nan=False)))
    assert (again.groups, str(again)) == (report.groups, str(report))
    assert report.to_csv().splitlines()[1].startswith("'=<b>x,50,0,")
    assert "<b>" not in report.to_html()
    assert {"bias", "spread", "coverage", "zip method=inf"} <= set(report.figures())


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"by": "methd"}, "Did you mean 'method'"),
        ({"by": "method", "baseline": "z"}, "not a label of any group"),
        ({"where": {"method": "z"}}, "No row has method='z'"),
        ({"by": "estimate", "estimate": "estimate"}, "holds results"),
        ({"by": "method", "truth": [0, 1]}, "one number, or the name of a column"),
        ({"lower": "se"}, "both lower= and upper="),
    ],
)
def test_bad_keywords_are_named(keywords, expected):
    with pytest.raises((InputError, UsageError), match=expected):
        check_study(study(20, a=0, b=0), **{"truth": 0} | keywords)


@pytest.mark.parametrize("form", ["csv", "csv2", "jsonl", "parquet"])
def test_a_file_gives_the_table_of_its_frame(cli, tmp_path, form):
    frame, path = study(1500, **{"DQ, one": 0, "NA 2.5": 1}), tmp_path / "study"
    frame.loc[[5, 2000], "estimate"] = np.nan
    if form == "parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    elif form == "jsonl":
        frame.to_json(path, orient="records", lines=True, double_precision=15)
    else:
        frame.to_csv(
            path, **({"sep": ";", "decimal": ",", "na_rep": "NA"} if form == "csv2" else {})
        )
    command = ["runs", path, "--truth", 0, "--by", "method"]
    assert cli(*command).status in (1, 2)
    status, out, _ = cli(*command, "--drop-failed", "--csv")
    expected = check_study(frame, by="method", truth=0, drop_failed=True).to_frame()
    assert status == 1
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)).iloc[:, :-2], expected.iloc[:, :-2])
    chosen = cli("runs", path, "--truth", 1, "--where", "rep>600", "--where", "method!=DQ, one")
    assert "Only the 899 rows" in chosen.out


def test_a_second_method_far_down_a_file_is_seen(cli, tmp_path):
    study(a=0.3, b=-0.3, column="x").to_csv(tmp_path / "study.csv", index=False)
    status, _, err = cli("runs", tmp_path / "study.csv", "--truth", 0)
    assert (status, "--by x," in err) == (2, True)


R_STUDY = """
set.seed(1)
one <- function(n, r) {
  x <- rexp(n)
  data.frame(rep = r, n = n, method = c("mean", "median"), theta = 1,
             est = c(mean(x), median(x) / log(2)), se = c(1, 1.44) * sd(x) / sqrt(n))
}
d <- do.call(rbind, Map(one, rep(c(20, 100), each = 200), 1:200))
d$conf.low <- d$est - 2 * d$se
d$conf.high <- d$est + 2 * d$se
write.csv(d, "study.csv")
measures <- function(g) with(g, {
  m <- nrow(g); s <- sd(est); bar <- sqrt(mean(se^2)); mse <- mean((est - 1)^2)
  p <- mean(conf.low <= 1 & 1 <= conf.high)
  base <- d$est[d$method == "mean" & d$n == n[1]]
  gain <- if (method[1] == "mean") NA else var(base) / s^2
  data.frame(runs = m, bias = mean(est) - 1, bias_mcse = s / sqrt(m),
    sd = s, sd_mcse = s / sqrt(2 * (m - 1)),
    rms_error = bar, rms_error_mcse = sqrt(var(se^2) / (4 * m * bar^2)),
    rmse = sqrt(mse), rmse_mcse = sqrt(var((est - 1)^2) / m) / (2 * sqrt(mse)),
    coverage = p, coverage_mcse = sqrt(p * (1 - p) / m),
    gain = gain, gain_mcse = 2 * gain * sqrt(abs(1 - cor(base, est)^2) / (m - 1)))
})
write.csv(do.call(rbind, lapply(split(d, d[c("n", "method")]), measures)), "table.csv")
"""


@pytest.mark.languages
def test_the_table_against_rs_own_calculation(cli, tmp_path):
    (tmp_path / "study.R").write_text(R_STUDY)
    subprocess.run(["Rscript", "study.R"], cwd=tmp_path, check=True)
    options = ["--truth", "theta", "--by", "method,n", "--baseline", "mean", "--csv"]
    table = pd.read_csv(io.StringIO(cli("runs", tmp_path / "study.csv", *options).out))
    expected = pd.read_csv(tmp_path / "table.csv", index_col=0)
    np.testing.assert_allclose(table[expected.columns], expected, rtol=1e-9)


def test_a_narrow_terminal_gets_the_table_in_parts(cli, tmp_path, monkeypatch):
    study(50, antithetic=0, crude=0).to_csv(tmp_path / "study.csv")
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "60"}.items():
        monkeypatch.setenv(name, value)
    out = cli("runs", tmp_path / "study.csv", "--truth", 0, "--by", "method").out
    rules = [line.count("─") for line in out.splitlines() if "─" in line]
    assert len(rules) > 1
    assert max(rules) <= 60


@pytest.mark.parametrize("misplaced", ["a", "b"])
def test_misplaced_intervals_fail_wherever_their_rows_stand(misplaced):
    frame = study(a=0, b=0)
    centre = frame.estimate + 5 * (frame.method == misplaced)
    frame = frame.assign(lower=centre - 1.96, upper=centre + 1.96)
    expected = ["fail" if name == misplaced else "pass" for name in "ab"]
    assert verdicts(check_study(frame, by="method", truth=0)) == expected


@pytest.mark.parametrize("ends", [("2.5 %", "97.5 %"), ("[0.025", "0.975]"), ("Q2.5", "Q97.5")])
@pytest.mark.parametrize(("reach", "status"), [(1.96, 0), (1, 1)])
def test_ends_that_are_named_by_their_quantiles(cli, tmp_path, ends, reach, status):
    frame = study(a=0)
    frame[ends[0]], frame[ends[1]] = frame.estimate - reach, frame.estimate + reach
    for columns in frame.columns, ["method", *ends]:
        frame[columns].to_csv(tmp_path / "study.csv", index=False)
        assert cli("runs", tmp_path / "study.csv", "--truth", 0, "--by", "method").status == status


@pytest.mark.parametrize("where", ["rho=0.3", "rho<=0.3"])
def test_round_off_in_a_label_does_not_hide_its_rows(cli, tmp_path, where):
    frame = study(100, a=0, b=0)
    frame.assign(rho=np.where(frame.method == "a", 3 * 0.1, 0.4)).to_csv(tmp_path / "study.csv")
    assert "Only the 100 rows" in cli("runs", tmp_path / "study.csv", "--where", where).out


def test_merged_labels_in_a_workbook_belong_to_all_their_rows(cli, tmp_path):
    frame = pd.concat([study(20, a=0, b=0).assign(n=n) for n in (10, 50)])
    frame.set_index(["n", "method", "rep"]).to_excel(tmp_path / "study.xlsx")
    out = cli("runs", tmp_path / "study.xlsx", "--truth", 0, "--by", "n,method", "--csv").out
    groups = pd.read_csv(io.StringIO(out))[["n", "method", "runs"]].to_numpy().tolist()
    assert groups == [[n, method, 20] for n in (10, 50) for method in "ab"]


def test_the_group_with_copied_rows_fails():
    frame = pd.concat([study(a=0), study(1000, b=0), study(1000, b=0)])
    report = check_study(frame, by="method", truth=0)
    assert (verdicts(report), report.causes) == (["pass", "fail"], ("repeated-streams",))


@pytest.mark.parametrize(
    ("ends", "reach", "shift", "status"),
    [
        (("lower", "upper"), 0.2, 0, 1),
        (("lower", "upper"), 1.96, 5, 1),
        (("[0.025", "0.975]"), 1.0, 0, 1),
        (("lower", "upper"), 1.0, 0, 0),  # one error each way is a usual interval
    ],
)
def test_no_pass_leaves_out_intervals_that_are_plainly_wrong(
    cli, tmp_path, ends, reach, shift, status
):
    z = normal(3000)
    columns = {
        "Coef.": z,
        "se": 1.0,
        "t": z,
        ends[0]: z + shift - reach,
        ends[1]: z + shift + reach,
    }
    pd.DataFrame(columns).to_csv(path := tmp_path / "fits.csv")
    outcome = cli("runs", str(path), "--truth=0", "--json")
    report = Report.from_dict(json.loads(outcome.out))
    assert (outcome.status, report["coverage"].verdict) == (status, ["pass", "fail"][status])
    assert any("give --level" in note for note in report.notes) == (not status)


def test_columns_that_the_runs_put_out_do_not_divide_them():
    frame = study(4000, a=0)
    failed = frame.rep % 30 == 0
    frame["status"] = np.where(failed, "failed", "ok")
    frame["sig"] = np.where(frame.estimate > 1, "yes", "no")
    frame.loc[failed, "estimate"] = np.nan
    assert check_study(frame, truth=0, drop_failed=True)


@pytest.mark.parametrize("flags", [("yes", "no"), (True, False), (1, 0)])
def test_a_flag_that_was_set_in_blocks_divides_the_rows_however_uneven(flags):
    parts = [study(3000, a=0.2).assign(warm=flags[0]), study(600, a=-1).assign(warm=flags[1])]
    with pytest.raises(InputError, match="not all of one kind: column 'warm'"):
        check_study(pd.concat(parts), truth=0)


def test_groups_that_numpy_wrote_have_short_labels(cli, tmp_path):
    rows = np.column_stack([np.repeat([5, 0.1], 100), normal(200)])
    np.savetxt(path := tmp_path / "runs.txt", rows, header="h estimate")
    report = Report.from_dict(
        json.loads(cli("runs", str(path), "--truth=0", "--by=h", "--json").out)
    )
    assert [group.name for group in report.groups] == ["h=0.1", "h=5"]


@pytest.mark.parametrize("by", [[], ["--by=method"]])
@pytest.mark.parametrize(
    ("seeds", "results", "verdict"),
    [
        (np.arange(3300) % 3000, np.arange(3300) % 3000, "fail"),  # a job was merged twice
        (np.arange(3010) % 3000, np.arange(3010) % 3000, "skipped"),  # too few to matter
        (np.arange(3000) // 100, np.arange(3000), "skipped"),  # a seed for each job
    ],
)
def test_rows_that_repeat_a_seed_and_its_result(cli, tmp_path, by, seeds, results, verdict):
    estimates = np.random.default_rng(0).permutation(normal(3000).round(1))[results]
    frame = pd.DataFrame({"method": "a", "seed": seeds, "estimate": estimates})
    frame.to_csv(path := tmp_path / "runs.csv")
    outcome = cli("runs", str(path), "--truth=0", "--json", *by)
    assert Report.from_dict(json.loads(outcome.out))["seeding"].verdict == verdict


def test_a_range_is_no_interval_unless_the_user_says_so():
    frame = study(a=0).drop(columns="se").eval("low = estimate - 9").eval("high = estimate + 9")
    assert check_study(frame, by="method", truth=0)
    assert check_study(frame, by="method", truth=0, level=0.95).causes == ("wide-interval",)
    named = frame.rename(columns={"low": "ci_low", "high": "ci_high"})
    assert check_study(named, by="method", truth=0).causes == ("wide-interval",)


@pytest.mark.parametrize("level", [0.89, 89])
def test_a_column_of_other_levels_is_asked_about(level):
    frame = study(6000, a=0).drop(columns="se").assign(level=level)
    frame = frame.eval("lower = estimate - 1.598").eval("upper = estimate + 1.598")
    with pytest.raises(InputError, match="column 'level' states a level other than 95%"):
        check_study(frame, truth=0)
    assert check_study(frame, truth=0, level=0.89)
