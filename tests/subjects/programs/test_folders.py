"""Programs that read and write files."""

import json
import os
import pickle
import tempfile

import pytest

import vrcheck
from vrcheck import Program

# A uniform number from the seed, by two rounds of a generator and its square.
MODEL = """BEGIN { getline < deck; x = $1
  for (i = 0; i < 4; i++) x = (x * 48271 + (x % 9973) ^ 2) % 2147483647
  printf "%.12f\\n", x / 2147483647 + $3 > "tally.out" }"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The folder in which runs get theirs."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "deck").write_text("{seed} {n}\n")
    return tmp_path / "scratch"


def test_each_run_has_its_own_filled_copy(tmp_path, scratch):
    for word in "deck", "model/deck", tmp_path / "model" / "deck":
        assert tuple(Program(["cat", word], inputs=["model/deck"])(7, 3)) == (7, 3)
    assert (tmp_path / "model" / "deck").read_text() == "{seed} {n}\n"
    assert not os.listdir(scratch)


@pytest.mark.parametrize(
    ("given", "copy"),
    [
        (b"\xe9 {seed} {other}\r\n", b"\xe9 7 {other}\r\n"),
        ("é {seed}".encode("utf-16"), "é 7".encode("utf-16")),
        (b"\0{seed}", b"\0{seed}"),
    ],
)
def test_only_the_placeholders_of_text_change(tmp_path, given, copy):
    (tmp_path / "data").write_bytes(given)
    assert Program("true", inputs=["data"], read=lambda f: (f / "data").read_bytes())(7, 3) == copy


def test_a_run_cannot_write_through_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "model" / "deck")
    assert Program(["sh", "-c", "echo 1 > link"], inputs=["link"], read=lambda f: 1)(7, 3) == 1
    assert (tmp_path / "model" / "deck").read_text() == "{seed} {n}\n"


def test_an_old_output_is_never_read_and_the_folder_is_kept(tmp_path, scratch):
    (tmp_path / "model" / "out").write_text("1 0.1\n")
    with pytest.raises(vrcheck.EstimatorError, match="did not write model/out") as error:
        Program("true", inputs=["model"], output="model/out")(7, 3)
    (kept,) = scratch.iterdir()
    assert str(kept) in str(error.value)
    assert (kept / "model" / "deck").read_text() == "7 3\n"


def test_a_reader_that_raises_is_named():
    with pytest.raises(vrcheck.EstimatorError, match=r"(?s)raised FileNotFoundError.*is kept"):
        Program("true", read=lambda folder: (folder / "none").read_text())(7, 3)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"inputs": ["none"]}, "no input file none"),
        ({"output": "../out"}, "own folder"),
        ({"inputs": ["model/deck"], "output": "deck"}, "also an input"),
        ({"output": "out", "read": print}, "no use beside it"),
        ({"output": "out", "persistent": True}, "starts once"),
    ],
)
def test_mistakes_are_refused_before_any_run(keywords, words):
    with pytest.raises((vrcheck.UsageError, vrcheck.InputError), match=words):
        Program("true", **keywords)


@pytest.mark.parametrize(("truth", "status"), [(0.5, 0), (5, 1)])
@pytest.mark.parametrize("how", [("--output", "tally.out"), ("--read", "reader.py:read")])
def test_the_command_line(cli, tmp_path, truth, status, how):
    (tmp_path / "reader.py").write_text("def read(f): return float((f / 'tally.out').read_text())")
    flags = "-n", 1, "--runs", 30, "--atol", 1, "--input", "model/deck", *how
    outcome = cli("validate", "--truth", truth, *flags, "--", "awk", "-v", "deck=deck", MODEL)
    assert outcome.status == status, outcome.out + outcome.err


def test_a_sweep_fills_its_names_in_the_inputs(cli, tmp_path):
    (tmp_path / "model" / "deck").write_text("{seed} {n} {shift}\n")
    flags = "-n", 1, "--runs", 5, "--input", "model/deck", "--output", "tally.out", "--json"
    outcome = cli("sweep", "--over", "shift=0,100", *flags, "--", "awk", "-v", "deck=deck", MODEL)
    assert [row["mean"] // 1 for row in json.loads(outcome.out)["rows"]] == [0, 100]


def test_saved_runs_of_an_edited_deck_are_refused(tmp_path):
    def run(**resume):
        command = ["awk", "-v", "deck=deck", MODEL]
        program = Program(command, inputs=["model/deck"], output="tally.out")
        return vrcheck.validate(program, truth=0.5, n=1, runs=5, save_runs="runs.jsonl", **resume)

    assert run().findings == run(resume=True).findings
    (tmp_path / "model" / "deck").write_text("{seed} {n} 0\n")
    with pytest.raises(vrcheck.InputError, match="deck has changed"):
        run(resume=True)


@pytest.mark.parametrize(
    ("name", "given", "copy"),
    [
        ("run.sh", "n=$(({n} / 3)); mc ${n} ${seed} {seed}", "n=$((3 / 3)); mc ${n} ${seed} 7"),
        ("run.py", "for n in range({n}): print(f'{n}')", "for n in range(3): print(f'{n}')"),
        ("run.py", "print(f'{n} of {seed}')", "print(f'3 of 7')"),
    ],
)
def test_a_scripts_own_variables_are_left_alone(tmp_path, name, given, copy):
    (tmp_path / name).write_text(given)
    assert Program("true", inputs=[name], read=lambda f: (f / name).read_text())(7, 3) == copy


def test_a_shell_commands_own_variable_is_left_alone():
    assert tuple(Program(["sh", "-c", "n=5; echo ${n} {n}"])(7, 3)) == (5, 3)


def editing_its_deck(tmp_path):
    """Each run prints the first word of its deck, and then changes the original."""
    (tmp_path / "model" / "deck").write_text("1 {seed} {shift}\n")
    return ["sh", "-c", f"cut -c1 model/deck; echo 2 > {tmp_path}/model/deck"]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_sweep_has_the_deck_as_it_was_and_the_next_check_as_it_is(tmp_path, scratch, jobs):
    program = Program(editing_its_deck(tmp_path), inputs=["model"])
    swept = vrcheck.sweep(program, over={"shift": [0, 1]}, n=1, runs=5, jobs=jobs)
    assert [row["mean"] for row in swept.to_dict()["rows"]] == [1, 1]
    assert vrcheck.check_unbiased(program, truth=2, n=1, runs=5).verdict != "fail"
    assert not list(scratch.glob("vrcheck*"))


def test_a_machine_without_the_copies_refuses_an_edited_deck(tmp_path):
    program = Program(editing_its_deck(tmp_path), inputs=["model"])
    with program._inputs.held():
        elsewhere = pickle.loads(pickle.dumps(program))
    assert elsewhere(7, 3).value == 1
    with pytest.raises(vrcheck.EstimatorError, match="not as it was when the check began"):
        elsewhere(7, 3)


@pytest.mark.parametrize("target", [".", "..", "../other"])
def test_a_folder_that_links_to_itself_is_refused(tmp_path, target):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "back").symlink_to("../model")
    for name in "one", "two":
        (tmp_path / "model" / name).symlink_to(target)
    with pytest.raises(vrcheck.InputError, match="a copy would never end"):
        Program("true", inputs=["model"])


def test_two_links_to_one_folder_are_no_loop(tmp_path):
    (tmp_path / "top").mkdir()
    for name in "one", "two":
        (tmp_path / "top" / name).symlink_to("../model")
    assert tuple(Program("cat top/two/deck", inputs=["top"])(7, 3)) == (7, 3)
