"""A result prints to an output of any encoding."""

import contextlib
import io

import pytest

import vrcheck
from vrcheck.report._terminal import encodable


def swept(label):
    return vrcheck.sweep(lambda rng, way: (rng.normal(9), 1.0), over={"way": [label, "b"]})


def test_an_ordinary_report_fits_a_file_in_windows_encoding():
    assert b"-----" in str(swept("a")).encode("cp1252")


@pytest.mark.parametrize(
    ("encoding", "label"), [("cp1252", "sigma²"), ("ascii", "sigma^2"), ("utf-8", "σ²")]
)
def test_print_spells_what_the_output_cannot_hold(encoding, label):
    report, pipe = swept("σ²"), io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with contextlib.redirect_stdout(pipe):
        print(report)
    assert f"\n{label} " in pipe.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("text", "encoding", "spelled"),
    [
        ("1 ± 2 ≤ √n", "ascii", "1 +/- 2 <= sqrt n"),
        ("10⁻¹² x₁", "cp1252", "10^-12 x_1"),
        ("λ", "ascii", "lambda"),
        ("10¹⁴", "cp1252", "10^14"),
        ("Σ 日", "cp1252", "Sigma \\u65e5"),
    ],
)
def test_a_figure_keeps_its_meaning(text, encoding, spelled):
    assert encodable(text, encoding) == spelled
