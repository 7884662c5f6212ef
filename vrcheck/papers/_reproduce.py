"""``reproduce``: from the name of a table file to a verdict on each of its cells."""

import functools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base import _session
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._paths import reference_cases
from vrcheck.base._strict_json import encode
from vrcheck.papers import _views as layout
from vrcheck.papers._format import Paper, Printed, PrintedRow, PrintedTable, read
from vrcheck.papers._judge import MAX_RATE, Ruling, judge, random_columns
from vrcheck.papers._row_rerun import RowRerun, located
from vrcheck.papers._views import Cell, CellVerdict, JudgedTable, charts
from vrcheck.report import Page, Verdict
from vrcheck.report import _terminal as exports
from vrcheck.report._result import Result, versions, written
from vrcheck.subjects.functions._loader import load_function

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

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> str:
        """The tables as Markdown. They are also written to ``path``, if given."""
        return written(exports.markdown(self._page()), path)

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """The tables, for a document that loads booktabs and longtable."""
        return written(exports.latex(self._page()), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """One line for each cell, with a column for each of its attributes."""
        names = [attribute.name for attribute in fields(Cell)]
        rows = ([getattr(cell, name) for name in names] for cell in self.cells)
        return written(exports.csv_text(names, rows), path)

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


def reproduce(
    source: str | os.PathLike[str] | None = None,
    *,
    tables: str | Iterable[str] | None = None,
    seed: int | None = None,
    false_fail: float | None = None,
    max_calls: int | None = None,
) -> Reproduction:
    """Rerun a paper's tables, and judge whether its methods could have printed each cell.

    A table file that names ``file.py:function`` runs that code.

    Args:
        source: The name of a built-in paper, or a table file. Default: all the built-in papers.
        tables: The names of the tables to judge, such as ``"Table 3"``. Default: all.
        seed: The seed of the rerun that is shown beside each cell. No verdict depends on it.
        false_fail: The chance that a correctly printed table has any cell flagged. Default: 0.01.
        max_calls: The most runs of one row. Default: 50,000.
    """
    false_fail = 0.01 if false_fail is None else false_fail
    seed = arguments.integer("seed", _session.current().seed if seed is None else seed, minimum=0)
    false_fail = arguments.positive("false_fail", false_fail, below=MAX_RATE)
    max_calls = arguments.integer("max_calls", 50_000 if max_calls is None else max_calls)
    papers = _select([read(path) for path in _paths(source)], tables)
    plans = [plan for paper in papers for plan in _plans(paper)]  # refuse any mistake before a run
    return Reproduction(
        source="the built-in papers" if source is None else os.fspath(source),
        seed=seed,
        false_fail=false_fail,
        max_calls=max_calls,
        _tables=tuple(_judge_table(plan, seed, false_fail, max_calls) for plan in plans),
    )


@dataclass(frozen=True)
class _Plan:
    """A table's rows by position, and the same rows under their suspected mistakes."""

    paper: Paper
    table: PrintedTable
    rows: dict[int, RowRerun]
    suspects: dict[int, RowRerun]


def _paths(source: object) -> list[Path]:
    built_in = {path.stem: path for path in sorted((reference_cases() / "tables").glob("*.toml"))}
    if source is None:
        return list(built_in.values())
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"source={arguments.show(source)} must be a name or a path.")
    if isinstance(source, str) and source in built_in:
        return [built_in[source]]
    if not os.path.exists(source):
        raise InputError(
            f"There is no file {os.fspath(source)}, and no built-in paper has that name. They "
            f"are: {', '.join(built_in)}.{arguments.suggestion(source, built_in)}"
        )
    return [Path(source)]


def _select(papers: list[Paper], tables: str | Iterable[str] | None) -> list[Paper]:
    if tables is None:
        return papers
    known = dict.fromkeys(table.name for paper in papers for table in paper.tables)
    many = isinstance(tables, Iterable) and not isinstance(tables, str)
    asked: list[object] = [*tables] if many else []
    wanted = [arguments.choice("table", name, known) for name in asked or [tables]]
    return [replace(p, tables=tuple(t for t in p.tables if t.name in wanted)) for p in papers]


def _plans(paper: Paper) -> list[_Plan]:
    """The user's functions lie beside the table file, and each is imported once."""
    load = functools.cache(functools.partial(load_function, folder=paper.folder))
    plans = [_Plan(paper, table, {}, {}) for table in paper.tables]
    for plan in plans:
        for position, row in enumerate(plan.table.rows, start=1):
            with located(row.where):
                plan.rows[position] = RowRerun(row, load)
                if row.suspect and "mean" in row.printed:
                    plan.suspects[position] = RowRerun(_suspected(row), load)
    return plans


def _suspected(row: PrintedRow) -> PrintedRow:
    """The row's mean, as the result of the suspected mistake."""
    only_mean = replace(row, printed={"mean": row.printed["mean"]}, columns=("mean",), errata={})
    return replace(
        only_mean, method=row.suspect, unstated="", exact_mean=math.nan, exact_sd=math.nan
    )


def _judge_table(plan: _Plan, seed: int, false_fail: float, max_calls: int) -> JudgedTable:
    def judged(rows: dict[int, RowRerun]) -> tuple[tuple[Cell, ...], int]:
        """The cells, and how many of them ran out of runs."""
        # Bonferroni's share, and not a step-down, so that no cell's verdict depends on another's.
        rate = false_fail / max(sum(len(random_columns(e.row)) for e in rows.values()), 1)
        cells, waiting = [], 0
        for position, experiment in rows.items():
            with located(experiment.row.where):
                rerun = experiment.rerun(seed=seed, index=position)
                found = judge(experiment, rate=rate, max_calls=max_calls)
            waiting += sum(ruling.out_of_budget for ruling in found.values())
            cells += [
                _cell(plan, position, experiment, column, ruling, rerun.get(column, math.nan))
                for column, ruling in found.items()
            ]
        return tuple(cells), waiting

    cells, waiting = judged(plan.rows)
    suspected, _ = judged(plan.suspects)
    return JudgedTable(
        paper=plan.paper, table=plan.table, cells=cells, suspected=suspected, out_of_budget=waiting
    )


def _cell(
    plan: _Plan, position: int, experiment: RowRerun, column: str, ruling: Ruling, rerun: float
) -> Cell:
    row = experiment.row
    printed, exact = row.printed.get(column), experiment.exact(column)
    n = None if row.at_least else row.n
    z = _z(printed, exact, experiment.exact("error")) if column == "mean" and n else math.nan
    return Cell(
        paper=plan.paper.name,
        table=plan.table.name,
        row=position,
        label=row.label,
        n=n,
        column=column,
        printed=printed.text if printed else None,
        rerun=_known(rerun),
        exact=_known(exact),
        z=_known(z),
        verdict=ruling.verdict,
        evidence=ruling.evidence,
        erratum=row.errata.get(column) if ruling.verdict == CellVerdict.INCONSISTENT else None,
    )


def _z(printed: Printed | None, exact: float, error: float) -> float:
    """NaN where it would measure the rounding and not the run."""
    if printed is None or not 0 < error < math.inf:
        return math.nan
    if printed.allows((exact, exact)) and 10.0**printed.place > error:
        return math.nan
    return (printed.value - exact) / error


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
