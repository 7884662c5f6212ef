"""The shape of a table in a text."""

from dataclasses import dataclass, field

from vrcheck.subjects.files._rows import Row


@dataclass
class Layout:
    """The shape of a table in a text.

    Attributes:
        delimiter: What divides the cells.
        model: A typical row.
        body: The first rows of data.
        preamble: The lines above them, which may come again where files were joined.
        names: One for each column; empty where it has none.
        units: By column, from a row of units below the header.
        headed, loose, notes: As in a Table.
    """

    delimiter: str
    model: Row
    body: list[Row] = field(default_factory=list)
    preamble: set[str] = field(default_factory=set)
    names: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    headed: bool = False
    loose: bool = False
    notes: list[str] = field(default_factory=list)
