"""Output with several results is never read as its last one, unless the user says so."""

import numpy as np
import pytest

from vrcheck import EstimatorError, Program, UsageError
from vrcheck.subjects._intervals import IntervalProgram

BINS = "".join(f"Bin {i}\n  Flux {i}.5 +/- 0.{i}\n" for i in (1, 2, 3))


def printing(output, **settings):
    return Program(["printf", "%s", output], **settings)


@pytest.mark.parametrize(
    ("output", "pattern"),
    [
        (BINS, None),
        (BINS, r"Flux (\S+) \+/- (\S+)"),
        (BINS, r"Flux (?P<value>\S+)"),
        ("1.5 0.1\n2.5 0.2\n3.5 0.3\n", None),
        ("0 0\n0 0\n3.5 0.3\n", None),
        ("mean se\n1.5 0.1\n2.5 0.2\n0 0\n", None),
        ("mean = 1.5\nse = 0.1\nmean = 2.5\nse = 0.2\nmean = 3.5\nse = 0.3\n", None),
        ("a: mean = 1.5 se = 0.1\nb: mean = 2.5 se = 0.2\nc: mean = 3.5 se = 0.3\n", None),
        ("top 1.5 +/- 0.1\nmiddle 2.5 +/- 0.2\nbottom 3.5 +/- 0.3\n", None),
        ("result 1.5 +/- 0.1\nresult 2.5 +/- 0.2\nresult 3.5 +/- 0.3\n", None),
        ("".join(f'{{"bin": "{c}", "mean": {i}.5}}\n' for i, c in enumerate("abc")), None),
        ("".join(f'{{\n "mean": {i}.5,\n "se": 0.1\n}}\n' for i in range(3)), None),
    ],
)
def test_several_results_get_a_question_that_names_the_option(output, pattern):
    with pytest.raises(EstimatorError, match=r"(?s)printed 3 results.*--pattern.*`all`.*`last`"):
        printing(output, pattern=pattern)(1, 1)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (r"(?P<all>\S+) \+/- (\S+)", [[1.5, 2.5, 3.5], [0.1, 0.2, 0.3]]),
        (r"(Flux) (?P<all>\S+) \+/- (?P<stderr>\S+)", [[1.5, 2.5, 3.5], [0.1, 0.2, 0.3]]),
        (r"(?P<last>\S+) \+/- (\S+)", [3.5, 0.3]),
        (r"Bin 2\s+Flux (\S+) \+/- (\S+)", [2.5, 0.2]),
    ],
)
def test_a_pattern_says_which(pattern, expected):
    np.testing.assert_array_equal(tuple(printing(BINS, pattern=pattern)(1, 1)), expected)


@pytest.mark.parametrize(
    ("output", "pattern", "quoted"),
    [
        ("1000 7\n3.5 0.3\nElapsed time: 3.5 s\n", None, "'3.5 0.3'"),
        ("step 1: 1.9 +/- 0.9\nfinal: 3.5 +/- 0.3\n", None, "'final: 3.5 +/- 0.3'"),
        ("3.5 +/- 0.3\nOnce more:\n3.5 +/- 0.3\n", None, "'3.5 +/- 0.3'"),
        ("se = 0.3\nmean = 3.5\n", None, "'se = 0.3', 'mean = 3.5'"),
        (BINS, r"(?P<last>\S+) \+/- (\S+)", "'Flux 3.5 +/- 0.3'"),
    ],
)
def test_one_result_is_read_and_its_line_is_quoted(output, pattern, quoted):
    with printing(output, pattern=pattern) as program:
        assert program._note == ""
        assert tuple(program(7, 1)) == tuple(program(8, 1)) == (3.5, 0.3)
    assert program._note == f"The result for seed 7 was read from {quoted}."


def test_several_intervals_get_the_question_too():
    output = "from 1.5 to 2.5\nfrom 3.5 to 4.5\n"
    with pytest.raises(EstimatorError, match="printed 2 results"):
        IntervalProgram(printing(output))(1, 1)
    both = IntervalProgram(printing(output, pattern=r"from (?P<all>\S+) to (\S+)"))(1, 1)
    np.testing.assert_array_equal(both.value, [[1.5, 3.5], [2.5, 4.5]])


@pytest.mark.parametrize(
    "settings",
    [{"pattern": r"(?P<all>\S+) (?P<last>\S+)"}, {"pattern": r"(?P<all>\S+)", "persistent": True}],
)
def test_a_pattern_that_cannot_be_followed_is_refused(settings):
    with pytest.raises(UsageError, match=r"all (and|or) last"):
        printing(BINS, **settings)
