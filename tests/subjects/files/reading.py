"""The same twelve runs for every form of file, and a way to read them back."""

from vrcheck.subjects.files._column_choice import read_scores
from vrcheck.subjects.files._open import read_table
from vrcheck.subjects.files._study_rows import read_runs
from vrcheck.subjects.files._table import Hints

VALUES = [1.7231, -0.5, 1.71, 1718.25, 1.69, 1.7, 1.7402, 0.033, 1.718, 2.5, 1.66, 1.7055]
ERRORS = [0.015, 0.0152, 0.0149, 0.02, 0.0151, 0.01, 0.0153, 0.0148, 0.25, 0.011, 0.012, 0.0154]


def rows(form):
    """A line for each run. In ``form``, i is its number, v its value and e its error."""
    runs = enumerate(zip(VALUES, ERRORS, strict=True), start=1)
    return "".join(
        form.format(i=i, v=v, e=e, seed=48271**i % 2147483647) + "\n" for i, (v, e) in runs
    )


def table(content, **hints):
    return read_table(
        content.encode() if isinstance(content, str) else content, "f", Hints(**hints)
    )


def runs(content, *columns, **hints):
    return read_runs(table(content, **hints), *columns)


def scores(content, **hints):
    return read_scores(table(content, **hints))


def assert_runs(found):
    assert found.estimates.tolist() == VALUES
    assert found.stderrs.tolist() == ERRORS
