"""The names of the columns: in a line of words, in a comment, or in the rows themselves."""

import re

from vrcheck.subjects.files import _names as names
from vrcheck.subjects.files._layout import Layout
from vrcheck.subjects.files._rows import COMMENT, SPACE, Line, Row, split

_PROSE = re.compile(r"(?:^|\s)(?:of|the|for|and|from|with|by|monte|=)(?:\s|$)", re.IGNORECASE)
UNIT = re.compile(r"[(\[][^\d.].*[)\]]|\[1\]|")
_LEGEND = re.compile(r'@\s*(?:s|legend string )(\d+)(?: legend)?\s+"(.*)"')
_NAME_IN_WORDS = re.compile(
    r"(?:(?:std\.?|standard|log) (?=err|dev|weight)|[tzp] (?=value))?\S+(?: [(\[]\S*[)\]])?",
    re.IGNORECASE,
)


def header_cells(layout: Layout, text: str, body: list[Row]) -> list[str]:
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


def _has_row_names(body: list[Row]) -> bool:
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


def is_like(row: Row, layout: Layout) -> bool:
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
