"""Where the table in a text begins, below any title, and the names of its columns."""

import itertools
import re

from vrcheck.base._arguments import show
from vrcheck.base._errors import InputError
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._numbers import is_missing
from vrcheck.subjects.files._rows import (
    COMMENT,
    SPACE,
    Layout,
    Line,
    TextRow,
    after_lines,
    find_delimiter,
    lines_of,
    rows_of,
    split,
    typical,
)
from vrcheck.subjects.files._table import PREVIEW, Hints, check_size

_PROSE = re.compile(r"(?:^|\s)(?:of|the|for|and|from|with|by|monte|=)(?:\s|$)", re.IGNORECASE)
UNIT = re.compile(r"[(\[][^\d.].*[)\]]|\[1\]|")
_LEGEND = re.compile(r'@\s*(?:s|legend string )(\d+)(?: legend)?\s+"(.*)"')
_NAME_IN_WORDS = re.compile(
    r"(?:(?:std\.?|standard|log) (?=err|dev|weight)|[tzp] (?=value))?\S+(?: [(\[]\S*[)\]])?",
    re.IGNORECASE,
)


def header_cells(layout: Layout, text: str, body: list[TextRow]) -> list[str]:
    """The names in ``text``, if there is one for each column, or if it is surely a header."""
    model, cells = layout.model, split(text, layout.delimiter)
    width = len(model.cells)
    if layout.delimiter == SPACE:
        if width == 1:
            return [] if re.search(r"(?<!\S)-?\d+[.,]\d", text) else [" ".join(cells)]
        if _PROSE.search(text):
            return []
        others = re.split(r"\s{2,}|(?<!\[)\s*[,;\t]\s*", text.strip()), _NAME_IN_WORDS.findall(text)
        cells = next((words for words in (*others[::-1], cells) if len(words) == width), cells)
        one_short = len(others[1]) == width - 1 and '"' not in text and _has_row_names(body)
        if one_short and 0 in model.numeric and not names.find(names.LABEL, cells[:1]):
            cells = others[1]
    named = sum(map(bool, cells))
    if len(cells) == width - 1 == named == model.filled - 1 and _has_row_names(body):
        return ["", *cells]
    unnamed = [i for i in model.numeric if i >= len(cells) or not cells[i]]
    fits = len(cells) == width or (layout.delimiter != SPACE and len(cells) >= model.filled)
    if fits and (not unnamed or (unnamed == [min(model.numeric)] and len(model.numeric) > 1)):
        return cells
    surely = names.find(names.ERROR[:1], cells) or (layout.delimiter != SPACE and rank(cells) > 1)
    return cells if surely and named > 1 else []


def _has_row_names(body: list[TextRow]) -> bool:
    """R writes a name before each row, no two alike, and nothing above them in the header."""
    firsts = [row for row in body if row.numeric][:20]
    if all(row.line.text.startswith('"') or 0 not in row.numeric for row in firsts):
        return True
    numbers = [int(row.cells[0]) for row in firsts if re.fullmatch(r"[0-9]{1,18}", row.cells[0])]
    return len(set(numbers)) == len(numbers) and 2 * len(numbers) > len(firsts)


def rank(cells: list[str]) -> int:
    """How much a row looks like the header: 2 with a sure name, 0 if it is only units."""
    kinds = (names.ESTIMATE[:1], names.ERROR[:1], names.SCORE[:1], names.LOWER, names.METHOD)
    if all(map(UNIT.fullmatch, cells)):
        return 0
    return 2 if any(names.find(kind, cells) for kind in kinds) else 1


def is_like(row: TextRow, layout: Layout) -> bool:
    ragged = layout.delimiter == SPACE and row.filled != layout.model.filled
    return row.numeric >= layout.model.numeric and not ragged


def names_from_comment(layout: Layout, comments: list[Line]) -> None:
    """Take names from a comment such as numpy.savetxt writes."""
    width = layout.model.filled
    legends = {found[1]: found[2] for line in comments if (found := _LEGEND.match(line.text))}
    if legends and len(legends) == width - 1:
        layout.names[:width], layout.headed = ["x", *legends.values()], True
        return
    comments = [line for line in comments if not (line.text.startswith("@") or line.is_ruler)]
    for line in reversed(comments):
        text = re.sub(r"(?i)^\s*(?:columns?|fields)\s*[:=]", "", COMMENT.sub("", line.text))
        for delimiter in (layout.delimiter, SPACE):
            trial = Layout(delimiter, layout.model)
            cells = header_cells(trial, text.strip(" "), layout.body)
            if len(cells) == width and (line == comments[-1] or rank(cells) == 2):
                layout.names[:width] = cells
                layout.headed, layout.loose = rank(cells) == 2, True
                if layout.headed:
                    return


def names_from_labels(layout: Layout) -> None:
    """Take names from rows such as ``mean = 1.7 se = 0.1``."""
    model = layout.model
    labels = [""] * len(layout.names)
    for i in model.numeric - {0}:
        at = i - 2 if i > 1 and model.cells[i - 1] in ("=", ":") else i - 1
        alike = (row.cells[at] == model.cells[at] for row in layout.body if is_like(row, layout))
        if i < len(labels) and at not in model.numeric and all(alike):
            labels[i] = model.cells[at].rstrip(":=")
    if names.find(names.ERROR, labels):
        layout.names, layout.headed = labels, True


_PREVIEW_CHARACTERS = 1 << 18
_BROKEN_NUMBER = re.compile(r"[+\-−(<>~]?\.?\d+(?:[.,]\d|$)|\*")
_QUANTILE = re.compile(r"\d+[.,]\d+ ?%.*|0[.,]\d+\]")  # as R and statsmodels name an end
_SETTING = re.compile(r"\s*[^\W\d][\w ]*[=:]")


def find_layout(text: str, source: str, hints: Hints) -> Layout:
    """Work out the layout from the first lines of ``text``."""
    head = _head(text, source, hints.skip)
    delimiter = hints.delimiter
    if head and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', head[0].text, re.IGNORECASE)):
        delimiter, head = delimiter or declared[1], head[1:]
    lines = [line for line in head if not line.is_comment]
    delimiter = delimiter or _delimiter(lines, source, hints.decimal)
    rows = rows_of(lines, delimiter)
    model = typical(rows[1:] if hints.header else rows)
    if model is None:
        raise InputError(_no_numbers(source, lines))
    check_size(source, 1, len(model.cells))
    layout = Layout(delimiter, model, names=[""] * len(model.cells))
    if hints.header is None:
        start = _find_header(layout, rows, source)
    else:
        start = int(hints.header)
        if hints.header:
            _name(layout, header_cells(layout, rows[0].line.text, rows) or rows[0].cells)
    layout.body = rows[start:]
    above = [line for line in head if line.number < layout.body[0].line.number]
    layout.preamble = {line.text.strip() for line in above}
    if not layout.headed and hints.header is None:
        names_from_comment(layout, [line for line in above if line.is_comment])
    if not layout.headed:
        names_from_labels(layout)
    return layout


def _head(text: str, source: str, skip: int) -> list[Line]:
    """The first lines that are not blank. Comments above the data do not use up the count."""
    head, rows, size = [], 0, 0
    for line in lines_of(text, after_lines(text, skip), len(text), skip + 1, source):
        if line.text.strip():
            head.append(line)
            if not line.is_comment:
                rows, size = rows + 1, size + len(line.text)
        if rows >= PREVIEW or (size > _PREVIEW_CHARACTERS and rows > 5):
            break
    return head


def _delimiter(lines: list[Line], source: str, decimal: str | None) -> str:
    if decimal == "," and not any('"' in line.text for line in lines):
        lines = [line._replace(text=line.text.replace(",", ".")) for line in lines]
    return find_delimiter(lines, source)


def _no_numbers(source: str, lines: list[Line]) -> str:
    if not any(char.isdigit() for line in lines[1:] for char in line.text):
        return f"{source} has no rows of numbers."
    return (
        f"{source} has no rows of numbers. Line {lines[-1].number:,} is {show(lines[-1].text)}. "
        "If its cells are divided in an unusual way, give --delimiter."
    )


def _find_header(layout: Layout, rows: list[TextRow], source: str) -> int:
    """Name the columns if a row does so, and return the position of the first row of data."""
    model = layout.model
    first = next(i for i, row in enumerate(rows) if is_like(row, layout))
    if _numbers_its_columns(rows[first:], source):
        return first + 1
    if first and _numbers_its_columns(rows[first - 1 :], source):
        return first
    fitting = [
        (i, cells)
        for i, row in enumerate(rows[:first])
        if _is_words(row, model) and (cells := header_cells(layout, row.line.text, rows[first:]))
    ]
    if not fitting:
        return _below_titles(layout, rows[:first], source)
    at, cells = max(fitting, key=lambda item: (rank(item[1]), item[0]))
    _name(layout, cells)
    if not any(map(names.is_usual, cells)) and _reads_as_title(rows[at], rows[at + 1], layout):
        layout.headed = False
    repeats = len(set(filter(None, cells))) < sum(map(bool, cells))
    if at and repeats and len(cells) == len(rows[at - 1].cells) and not rows[at - 1].numeric:
        _name(layout, [f"{a} {b}".strip() for a, b in zip(rows[at - 1].cells, cells, strict=True)])
    for row in rows[at + 1 : min(first, at + 3)]:
        pairs = list(itertools.zip_longest(layout.names, row.cells, fillvalue=""))
        if not row.numeric and not any(map(all, pairs)) and len(pairs) == len(layout.names):
            layout.names, at = [a or b for a, b in pairs], at + 1  # pandas names its index so
            continue
        if not _is_units(row, model):
            break
        layout.notes.append(f"Line {row.line.number:,} was taken for units: {row.quoted}.")
        if len(row.cells) == len(layout.names) and not any(layout.units.values()):
            layout.units = {i: cell.strip("()[]-–— ") for i, cell in enumerate(row.cells)}
        at += 1
    return at + 1


def _reads_as_title(row: TextRow, below: TextRow, layout: Layout) -> bool:
    """A title may have as many words as the table has columns."""
    sentence = row.line.text.strip()
    apart = below.line.number > row.line.number + 1
    prose = layout.delimiter == SPACE and re.fullmatch(r"[A-Z][a-z]+(?: [a-z]+)+", sentence)
    return apart or bool(prose)


def _numbers_its_columns(rows: list[TextRow], source: str) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes for columns without names."""
    cells, below = rows[0].cells, [row for row in rows[1:] if row.numeric]
    numbers = cells[1:] if cells[0] == "" else cells
    if numbers != [str(i) for i in range(len(numbers))] or len(below) < 2:
        return False
    if cells[0] == "":
        return True
    if any(cell.lstrip("-").isdigit() for row in below for cell in row.cells):
        return False
    if len(cells) == 1:
        raise InputError(
            f"{source}, line {rows[0].line.number:,}: this 0 may be a number, or the header that "
            "pandas writes. Say which with --no-header or --header."
        )
    return True


def _is_words(row: TextRow, model: TextRow) -> bool:
    """Whether it is text where the data has numbers, and not numbers that went wrong."""
    cells = [row.cells[i] for i in model.numeric if i < len(row.cells) and row.cells[i]]
    if row.numeric & model.numeric:
        return False
    broken = list(filter(_BROKEN_NUMBER.match, cells))
    ends = names.find(names.LOWER, cells) and names.find(names.UPPER, cells)
    worded = any(cell[0].isalpha() and not is_missing(cell) for cell in cells)
    if broken and not ((ends or worded) and all(map(_QUANTILE.fullmatch, broken))):
        return False
    return not all(is_missing(cell) and not names.is_usual(cell) for cell in cells or row.cells)


def _name(layout: Layout, cells: list[str]) -> None:
    spare = len(layout.model.cells) - len(cells)
    padded = len(cells) >= layout.model.filled
    layout.names = cells + [""] * spare * padded
    # The names that R and pandas make up say no more than the order does.
    layout.headed = not all(re.fullmatch(r"[VX]?\d*|\[,\d+\]", cell) for cell in cells)
    layout.loose = layout.delimiter == SPACE


def _is_units(row: TextRow, model: TextRow) -> bool:
    if any(row.cells) and all(map(UNIT.fullmatch, row.cells)):
        return True
    dashes = set(row.cells) <= {*"-–—", ""}
    return model.filled > 1 and row.filled > 1 and (dashes or _is_words(row, model))


def _below_titles(layout: Layout, above: list[TextRow], source: str) -> int:
    """With no header, lines of another shape are a title; the rest are data that went wrong."""
    titles = 0
    for row in above:
        if _is_banner(row, above, layout.model):
            titles += 1
            continue
        start = next(cell for cell in row.cells if cell)
        prose = row.filled - len(row.numeric) > 1 and row.filled != layout.model.filled
        setting = _SETTING.match(row.line.text) and not _SETTING.match(layout.model.line.text)
        if not prose and (is_missing(start) or _BROKEN_NUMBER.match(start)):
            break
        alike = row.filled == layout.model.filled and row.numeric & layout.model.numeric
        if not setting and (alike or (layout.model.filled == 1 and row.numeric and not prose)):
            raise InputError(
                f"{source}, line {row.line.number:,}: {row.quoted} may be a header, a title or "
                f"a damaged row. Say which with --header, or --skip {row.line.number}."
            )
        titles += 1
    if titles:
        last = above[titles - 1]
        layout.notes.append(f"The title ends with line {last.line.number:,}: {last.quoted}.")
    return titles


def _is_banner(row: TextRow, above: list[TextRow], model: TextRow) -> bool:
    """Asterisks around a title are no number that overflowed its field."""
    text = row.line.text.strip()
    if not text.startswith("*") or text.strip("*"):
        return text.startswith("*") and row.filled - len(row.numeric) > 2 and text.endswith("*")
    worded = [r.line.number for r in above if re.search(r"[^\W\d]{4}", r.line.text)]
    frame = [r.line.number for r in above if r.cells == row.cells]
    return len(text) > len(model.line.text) + 8 or any(frame[0] < n < frame[-1] for n in worded)
