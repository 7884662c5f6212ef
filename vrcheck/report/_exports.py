"""A page's tables as Markdown, LaTeX or CSV. Users' text is never read as markup or a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from vrcheck.report._page import Page, Table
from vrcheck.report._terminal import in_ascii, printable

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# A spreadsheet that splits at semicolons or tabs starts a new cell after each.
_FORMULA = re.compile(r"""(^|[;\t\n])(?=[\s"]*[-=+@＝＋－＠])""")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&$~#@^{]|:(?=\S)|(?<=www)\.")
_BLOCK_START = re.compile(r"^(\d*)(?=[-+=]|(?<=\d)[.)](\s|$))")
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "√": r"$\surd$",
    "∞": r"$\infty$",
    "∫": r"$\int$",
    "⁻": "$^-$",
    "ˣ": "$^x$",
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"$\\{in_ascii(sign)}$" for sign in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"},
}
_WIDE_COLUMN = 24  # characters; LaTeX wraps a column with a longer entry


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Comma-separated rows under a header. None is an empty field."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([_field(item) for item in row] for row in [columns, *rows])
    return buffer.getvalue()


def _field(item: object) -> object:
    if not isinstance(item, str) or _NUMBER.fullmatch(item):
        return item
    return _FORMULA.sub(r"\1'", printable(item))


def markdown(page: Page) -> str:
    """The verdict, the tables and the settings, in GitHub's Markdown."""
    blocks = [f"# {_markdown(page.title)}", _paragraph(_verdict(page))]
    for table in page.tables:
        head, *body = (map(_markdown, row) for row in [table.columns, *table.rows])
        rule = ["---"] * len(table.columns)
        blocks += [f"## {_markdown(table.title)}"] if table.title else []
        blocks += ["\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])]
        blocks += map(_paragraph, table.notes)
    return "\n\n".join(filter(None, [*blocks, _paragraph(_record(page))])) + "\n"


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def _paragraph(text: str) -> str:
    return _BLOCK_START.sub(r"\1\\", _markdown(text))


def latex(page: Page) -> str:
    """The same, to ``\\input`` in a document that loads booktabs and longtable."""
    blocks = [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\section*{{{_latex(page.title)}}}",
        _latex(_verdict(page)),
    ]
    for table in page.tables:
        blocks += [rf"\subsection*{{{_latex(table.title)}}}"] if table.title else []
        blocks += [_longtable(table), *map(_latex, table.notes)]
    return "\n\n".join(filter(None, [*blocks, _latex(_record(page))])) + "\n"


def _longtable(table: Table) -> str:
    rows = [table.columns, *table.rows]
    wide = [max(map(len, column)) > _WIDE_COLUMN for column in zip(*rows, strict=True)]
    wrapped = rf"p{{{min(0.2, 0.4 / max(sum(wide), 1)):.2f}\linewidth}}"
    head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in rows)
    layout = "".join(wrapped if is_wide else "l" for is_wide in wide)
    start = [r"{\scriptsize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{{{layout}}}"]
    end = [r"\bottomrule", r"\end{longtable}}"]
    return "\n".join([*start, r"\toprule", head, r"\midrule", r"\endhead", *body, *end])


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in _one_line(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _verdict(page: Page) -> str:
    return page.summary if page.verdict is None else f"Verdict: {page.verdict}. {page.summary}"


def _record(page: Page) -> str:
    return "; ".join(f"{name}: {value}" for name, value in {**page.facts, **page.versions}.items())
