import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrcheck.subjects.functions._row import Unreadable
from vrcheck.subjects.programs._printed_result import read_estimate


@pytest.mark.parametrize(
    "output",
    [
        "1.718 0.015",
        "  0.17180E+01  0.15000E-01\r\n",
        "1.718D+00 1.5d-2\n",
        "[1] 1.718 0.015\n",
        '[1] "1.718 0.015"\n',
        "1.718,0.015\n",
        "1.718;\t.015\n",
        "(np.float64(1.718), np.float64(0.015))\n",
        "1.718 (0.015)\n",
        "1.718 +/- 0.015\n",
        "1.718+-0.015\n",
        "1.718±0.015\n",
        "e - 1 is near\nI = 1.718 +/- 0.015 (n = 1000)\n",
        "step 1: 1.9 +/- 0.3\nfinal: 1.718 +/- 0.015\n",
        "mc 2.1\n1000 7\n1.9 0.3\n1.718 0.015\n\ndone\n*********\n",
        "1.718 0.015\nElapsed time: 0.31 s\n",
        "1.718 0.015\nfinished in 0.31 seconds\n",
        "10%\r100%\r\x1b[32m1.718 0.015\x1b[0m\n",
        "Result: 1.718 0.015\n",
        "seed=7 n=1000 estimate=1.718 stderr=0.015\n",
        "Std. Error = 0.015\nMean = 1.718\n",
        "price 1.718 se 0.015 delta 0.6\n",
        "   se  mean \n0.015 1.718 \n",
        "  estimate stderr\n1    1.718  0.015\n",
        "seed,value,std_error\n7,1.718,0.015\n",
        "[1.718, 0.015]\n",
        '{"n": 1000, "stdErr": 0.015, "estimate": 1.718}',
        'version 3\n{\n  "mean": [1.718],\n  "se": [0.015]\n}\nbye\n',
        '{"result": {"value": "1.718", "error": 0.015}}\n{"elapsed": 0.3}\n',
        '{"value": .1718D+01, "stderr": .15D-01}',
    ],
)
def test_usual_outputs_are_read(output):
    assert tuple(read_estimate(output, None)) == (1.718, 0.015)


@pytest.mark.parametrize(
    "output",
    ["-2.5", "[1] -2.5\n", "estimate: -2.5\n", '{"value": -2.5, "stderr": null}', "v 2\n−2.5\n"],
)
def test_an_error_bar_is_optional(output):
    assert tuple(read_estimate(output, None)) == (-2.5, None)


@pytest.mark.parametrize(
    "output",
    [
        "1000 1.718 0.015",
        "1.718\n0.015\n",
        "$estimate\n[1] 1.718\n\n$stderr\n[1] 0.015\n",
        "1.718 0.015\n42\n",
        "estimate = 1.718\n42\n",
        "1,718",
        "1,718 0,015",
        "1,718 +/- 0,015",
        "1,718.5",
        "estimate = 1,718",
        "1.718 +/- 0.9%",
        "1.718 +/- 0.03 (95% interval)",
        "call 10.4 +/- 0.1\nput 5.5 +/- 0.1\n",
        "1000 7\npi is 3.14\n",
        "1.718 0.015\nchi2 0.9\n",
        "mean variance\n1.718 0.24\n",
        "result = 1.718\nsigma = 0.015\nexact = 1.7183\nerror = 0.0003\n",
        '{"mean": 1.718, "value": 1.7}',
        '{"mean": 1.718, "sd": 0.49}',
        '{"a": 1.718, "b": 0.015}',
        '{"value": true}',
        '{"value": [1, 2], "stderr": 0.1}',
        '{"value": [[1, 2], [3]]}',
        "[1.718, 0.015, 1000]",
        "******* 0.015",
        "*******",
    ],
)
def test_ambiguous_output_is_never_guessed_at(output):
    with pytest.raises(Unreadable):
        read_estimate(output, None)


@pytest.mark.parametrize("output", ["", "\n", "done\n", "seed = 7\n"])
def test_output_without_an_estimate_gives_none(output):
    assert read_estimate(output, None) is None


@pytest.mark.parametrize(
    "output", ["-nan 1", "NaN 1", "[1] NA 1", "-1.#IND 1", '{"value": null}', '{"value": nan}']
)
def test_a_printed_nan_is_returned(output):
    assert math.isnan(read_estimate(output, None).value)


def test_infinities_negative_errors_and_three_digit_exponents_are_returned():
    assert tuple(read_estimate("-Infinity -1", None)) == (-math.inf, -1)
    assert tuple(read_estimate("0.1234-100 0.5+101", None)) == (0.1234e-100, 0.5e101)
    assert tuple(read_estimate("0,0", None)) == (0, 0)


@given(st.floats(allow_nan=False), st.floats(allow_nan=False))
def test_every_float_survives_printing(value, error):
    for form in ("{!r} {!r}", "{:.17E}, {:.17E}", "x = {:.17g} +/- {:.17g}"):
        assert tuple(read_estimate(form.format(value, error), None)) == (value, error)


@pytest.mark.parametrize(
    ("output", "pattern"),
    [
        ('{"value": [1, 2], "stderr": [0.1, 0.2]}', None),
        ("[[1, 2], [0.1, 0.2]]", None),
        ("values 1 2 errors 0.1, 0.2", re.compile("values (.*) errors (.*)")),
    ],
)
def test_arrays_are_read(output, pattern):
    np.testing.assert_array_equal(tuple(read_estimate(output, pattern)), [[1, 2], [0.1, 0.2]])


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (r"I=(\S+) s=(\S+)", (1.7, 0.1)),
        (r"I=(\S+)", (1.7, None)),
        (r"(?<=I=)\S+", (1.7, None)),
        (r"I=(?P<stderr>\S+) (s)=(?P<value>\S+)", (0.1, 1.7)),
    ],
)
def test_the_last_match_of_a_pattern_is_read(pattern, expected):
    output = "I=2 s=1\nI=1.7D0 s=0.1\n3 4\n"
    assert tuple(read_estimate(output, re.compile(pattern))) == expected
