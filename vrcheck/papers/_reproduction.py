"""The result of reproducing tables."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from os import PathLike
from typing import Any

from vrcheck.base._paths import write_text
from vrcheck.base._strict_json import encode
from vrcheck.papers import _tables as layout
from vrcheck.papers._charts import charts
from vrcheck.papers._judged import Cell, CellVerdict, JudgedTable
from vrcheck.report import Page, Verdict
from vrcheck.report import _exports as exports
from vrcheck.report._result import Result, versions

FORMAT = "vrcheck-reproduction"
FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Reproduction(Result):
    """Published tables, judged cell by cell. It is true only when it passes.

    Attributes:
        source: What was reproduced.
        seed: The seed of the reruns.
        false_fail: The chance that a correctly printed table has any cell flagged.
        max_calls: The most runs of one row.
        versions: Of vrcheck, Python, NumPy and SciPy.
    """

    source: str
    seed: int
    false_fail: float
    max_calls: int
    versions: Mapping[str, str] = field(default_factory=versions)
    _tables: tuple[JudgedTable, ...]

    @property
    def cells(self) -> tuple[Cell, ...]:
        """Every cell, in the order of the tables."""
        return tuple(cell for table in self._tables for cell in table.cells)

    @property
    def suspected(self) -> tuple[Cell, ...]:
        """The means of rows that name a suspected mistake, judged as results of that mistake."""
        return tuple(cell for table in self._tables for cell in table.suspected)

    @property
    def verdict(self) -> Verdict:
        """Fail if an inconsistent cell is not a known erratum.

        Inconclusive if the runs of a cell ran out, or if no cell at all could be judged.
        """
        if any(cell.unexplained for cell in self.cells):
            return Verdict.FAIL
        decided = {CellVerdict.CONSISTENT, CellVerdict.INCONSISTENT} & {
            c.verdict for c in self.cells
        }
        if not decided or any(table.out_of_budget for table in self._tables):
            return Verdict.INCONCLUSIVE
        return Verdict.PASS

    def __bool__(self) -> bool:
        return self.verdict == Verdict.PASS

    def __repr__(self) -> str:
        return f"<Reproduction {self.verdict}: {layout.tally(self.cells)}>"

    def to_dict(self) -> dict[str, Any]:
        data = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "source": self.source,
            "seed": self.seed,
            "settings": {"false_fail": self.false_fail, "max_calls": self.max_calls},
            "notes": layout.remarks(self._tables),
            "tables": [
                {"paper": judged.paper.name, "source": judged.paper.source}
                | {key: getattr(judged.table, key) for key in ("name", "title", "notes")}
                for judged in self._tables
            ],
            "cells": [asdict(cell) for cell in self.cells],
            "suspected": [asdict(cell) for cell in self.suspected],
            "versions": self.versions,
        }
        return dict(encode(data))

    def to_markdown(self, path: str | PathLike[str] | None = None) -> str:
        """The tables as Markdown. They are also written to ``path``, if given."""
        return _deliver(exports.markdown(self._page()), path)

    def to_latex(self, path: str | PathLike[str] | None = None) -> str:
        """The tables, for a document that loads booktabs and longtable."""
        return _deliver(exports.latex(self._page()), path)

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """One line for each cell, with a column for each of its attributes."""
        names = [attribute.name for attribute in fields(Cell)]
        rows = ([getattr(cell, name) for name in names] for cell in self.cells)
        return _deliver(exports.csv_text(names, rows), path)

    def _page(self) -> Page:
        settings = {"seed": self.seed, "false_fail": self.false_fail, "max_calls": self.max_calls}
        return Page(
            title=f"reproduce: {self.source}",
            verdict=self.verdict,
            summary=layout.summary(self._tables, self.verdict, self.false_fail),
            tables=layout.tables(self._tables),
            charts=charts(self._tables),
            facts={key: str(value) for key, value in settings.items()},
            versions=self.versions,
        )


def _deliver(text: str, path: str | PathLike[str] | None) -> str:
    if path is not None:
        write_text(path, text)
    return text
