import csv
import io
import re

import pytest
from markdown_it import MarkdownIt  # Rich depends on it

from tests.report.samples import MARKUP, page_saying
from vrcheck.report._terminal import csv_text, latex, markdown

TEXTS = [
    MARKUP,
    "a | b \\| c \\",
    "*bold* _it_ `code` ~~gone~~ &amp; ![x](y.png) #",
    "- item",
    "1. item",
    "> quote",
    "---",
    "\\input{secret} 100% $x^2_i$ ^^5c",
    "[2pt]",
]


@pytest.mark.parametrize("text", TEXTS)
def test_markdown_shows_text_as_written(text):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    plain, marked = (parser.parse(markdown(page_saying(words))) for words in ("WORDS", text))
    assert [token.type for token in marked] == [token.type for token in plain]
    for expected, token in zip(plain, marked, strict=True):
        if token.children:
            assert [child.type for child in token.children] == ["text"]
            assert token.children[0].content == expected.children[0].content.replace("WORDS", text)


@pytest.mark.parametrize("text", TEXTS)
def test_latex_gains_no_command_and_no_special_character(text):
    def active(source):
        source = re.sub(r"\\text[a-z]+\{\}|(?<!\\)\\[&%$#_{}]|\{[][*]?\}", "", source)
        source = re.sub(r"begin\{longtable\}.*", "", source)
        return re.findall(r"\\[a-z]*|[][&%$#_{}^~]", source)

    assert active(latex(page_saying(text))) == active(latex(page_saying("words")))


def test_latex_spells_out_the_symbols_of_formulas():
    assert latex(page_saying("σ² ± √λ₁ − Φ ≥")).isascii()


def test_a_new_line_does_not_break_a_row():
    for export in (markdown, latex):
        assert export(page_saying("a\n\nb")) == export(page_saying("a b"))


@pytest.mark.parametrize(
    ("value", "field"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "'-2+3"),
        (" +x", "' +x"),
        ("a;=1", "a;'=1"),
        ("\r=1", "\\x0d=1"),
        ("-3.38e-2", "-3.38e-2"),
        ('a, "b"\nc', 'a, "b"\nc'),
        (-1.5, "-1.5"),
        (None, ""),
    ],
)
def test_csv_keeps_numbers_and_holds_no_formula(value, field):
    assert list(csv.reader(io.StringIO(csv_text(["=a", "b"], [[value, 1]])))) == [
        ["'=a", "b"],
        [field, "1"],
    ]
