"""A page as text: for a terminal, or its tables as Markdown, LaTeX or CSV.

Users' text is never read as markup, as control codes or as a formula.
"""

import csv
import io
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from vrcheck.report._finding import Verdict
from vrcheck.report._page import Page, Table, briefly, laid_out, left_open, showed

_SIGNS = {"−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "→": "->"}
_SIGNS |= {"≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt ", "∞": "inf", "∫": "integral of "}
_PIECE = re.compile(r"(?P<power>[⁻⁰¹²³⁴-⁹]+)|(?P<index>[₀-₉]+)|[^\x00-\x7f]")


def encodable(text: str, encoding: str) -> str:
    """``text``, with whatever the encoding lacks spelled in ASCII."""

    def spelled(piece: re.Match[str]) -> str:
        if all(character.encode(encoding, "ignore") for character in piece[0]):
            return piece[0]
        mark = "^" if piece["power"] else "_" if piece["index"] else ""
        return mark + "".join(map(in_ascii, unicodedata.normalize("NFKC", piece[0])))

    return _PIECE.sub(spelled, text)


def in_ascii(character: str) -> str:
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")  # as Unicode spells it
        return name.title() if greek[1] == "CAPITAL" else name.lower()
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()


_WIDTH = 100
_LONGEST_WORD = 30
_STYLES = {
    Verdict.PASS: "green",
    Verdict.FAIL: "bold red",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.WARN: "yellow",
    Verdict.SKIPPED: "dim",
    None: "",
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """``text`` with its control characters spelled out."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def _text(text: str, verdict: Verdict | None = None) -> Text:
    return Text(printable(text), style=_STYLES[verdict])


def _findings(page: Page, *, verbose: bool) -> Iterator[Grid | Text]:
    """The worst first. Unless ``verbose``, the passes share one line."""
    judged = page.judged()
    passes = [] if verbose else [f for f in judged if f.verdict == Verdict.PASS]
    folds = not verbose and page.verdict == Verdict.FAIL
    undecided = [f for f in judged if folds and f.verdict == Verdict.INCONCLUSIVE and left_open(f)]
    shown = [finding for finding in judged if finding not in (*passes, *undecided)]
    labels = max(len(finding.verdict) for finding in (*shown, *passes))
    names = max([len("Evidence"), *(cell_len(finding.name) for finding in shown)])

    def grid(*widths: int) -> Grid:
        made = Grid.grid(padding=(0, 2))
        for width in widths:
            made.add_column(no_wrap=True, min_width=width)
        made.add_column(overflow="fold")
        return made

    rows = grid(labels, names)
    for finding in shown:
        headline, lines = laid_out(finding) if verbose else briefly(finding)
        if finding.verdict == Verdict.PASS:
            said = [headline, *(text for _, text in lines), finding.details.get("showed", "")]
            headline, lines = " ".join(dict.fromkeys(said)).strip(), []
        label = _text(finding.verdict.upper(), finding.verdict)
        rows.add_row(label, Text(printable(finding.name), style="bold"), _text(headline))
        for heading, text in lines:
            rows.add_row("", _text(heading, Verdict.SKIPPED), _text(text))
    if shown:
        yield rows
    if passes:
        rows = grid(labels)
        rows.add_row(_text("PASS", Verdict.PASS), _text(", ".join(f.name for f in passes)))
        for finding in passes if page.verdict != Verdict.FAIL else ():
            if worth := showed(finding, alone=len(passes) == 1):
                rows.add_row("", _text(f"{finding.name}: {worth}" if len(passes) > 1 else worth))
        yield rows
    if undecided:
        yield _text(
            f"Undecided when the fail ended the check: {', '.join(f.name for f in undecided)}.",
            Verdict.SKIPPED,
        )


def _widths(table: Table, room: int) -> list[int]:
    """Wrap the widest columns first, and never break a number or an ordinary word."""
    columns = [
        list(map(printable, cells)) for cells in zip(table.columns, *table.rows, strict=True)
    ]
    words = [" ".join(cells).split() for cells in columns]
    least = [min(max(map(cell_len, column), default=1), _LONGEST_WORD) for column in words]
    widths = [max(*map(cell_len, cells), 1) for cells in columns]
    while sum(widths) > room and widths != least:
        widths[max(range(len(widths)), key=lambda i: (widths[i] > least[i], widths[i]))] -= 1
    return widths


def _parts(table: Table, room: int) -> Iterator[Table]:
    """A wide table that cannot fit, as several with a line for each row."""

    def cut(columns: list[int]) -> Table:
        rows = [[row[i] for i in columns] for row in table.rows]
        return replace(table, columns=[table.columns[i] for i in columns], rows=rows)

    def width(part: Table, room: int) -> int:
        return sum(_widths(part, room)) + 2 * (len(part.columns) - 1)

    if not table.wide or width(table, 0) <= room:
        yield table
        return
    keys, part = list(range(table.keys)), list[int]()
    for column in range(table.keys, len(table.columns)):
        if part and width(cut([*keys, *part, column]), 2 * room) > room:
            yield cut(keys + part)
            part = []
        part.append(column)
    yield cut(keys + part)


def _table(table: Table, room: int) -> Grid:
    gaps = 2 * (len(table.columns) - 1)
    widths = _widths(table, room - gaps)
    # Releases of Rich count a table's own padding differently, so each cell has its own.
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    pads = [1] * (len(widths) - 1) + [0]

    def padded(cells: Iterable[Text]) -> list[Padding]:
        return [Padding(cell, (0, pad, 0, 0)) for cell, pad in zip(cells, pads, strict=True)]

    for head, width, pad in zip(padded(map(_text, table.columns)), widths, pads, strict=True):
        grid.add_column(head, overflow="fold", width=width + pad)
    for row, verdict in zip(table.rows, table.verdicts or [None] * len(table.rows), strict=True):
        shade = None if verdict == Verdict.PASS else verdict
        grid.add_row(*padded(_text(cell, shade) for cell in row))
    return grid


def _render(page: Page, console: Console, *, verbose: bool) -> None:
    page = replace(page, tables=[table for table in page.tables if table.in_terminal])
    verdict = _text(f"Verdict: {page.verdict}. " if page.verdict else "", page.verdict)
    console.print(Text.assemble(verdict, (printable(page.title), "bold")), soft_wrap=True)
    if page.judged():
        console.print()
        for rows in _findings(page, verbose=verbose):
            console.print(rows)
    if skips := page.skips(verbose=verbose):
        console.print()
        console.print(_text("\n".join(skips), Verdict.SKIPPED), soft_wrap=True)
    for table in page.tables:
        console.print()
        if table.title:
            console.print(Text(printable(table.title), style="bold"))
        for index, part in enumerate(_parts(table, console.width)):
            if index:
                console.print()
            console.print(_table(part, console.width), crop=False)
        for note in table.notes:
            console.print(_text(note))
    if page.tables or not skips:
        console.print()
    # Tables can push the first line off the screen.
    closing = Text.assemble(verdict if page.tables else "", _text(page.summary))
    console.print(closing, soft_wrap=True)


def plain_text(page: Page, *, verbose: bool = False) -> str:
    """The page without colour, at a fixed width, as a log or an assertion wants it."""
    buffer = io.StringIO()
    width = 160 if any(table.in_terminal for table in page.tables) else _WIDTH
    console = Console(file=buffer, width=width, color_system=None, force_jupyter=False)
    _render(page, console, verbose=verbose)
    text = "\n".join(line.rstrip() for line in buffer.getvalue().rstrip().splitlines())
    text = text.replace("─", "-").replace("−", "-")  # a file in Windows' encoding holds neither
    return encodable(text, getattr(sys.stdout, "encoding", None) or "utf-8")


def print_page(page: Page, *, verbose: bool = False) -> None:
    """Write the page to standard output, in colour on a terminal."""
    console = Console()
    if console.is_terminal:
        _render(page, console, verbose=verbose)
    else:
        print(plain_text(page, verbose=verbose))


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
