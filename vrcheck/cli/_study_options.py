"""The options of ``vrcheck runs`` that say what a table's columns and rows are."""

from typing import Annotated, Any

from typer import Option


def _column(name: str, about: str) -> Any:
    return Option(name, metavar="COLUMN", help=about)


Truth = Annotated[
    str | None,
    Option(
        "--truth",
        metavar="T",
        help="The exact answer, or its column; for an array, numbers with commas or a .npy file.",
    ),
]
Estimates = Annotated[
    list[str] | None,
    _column(
        "--estimate",
        "The column of estimates, by name or number; for an array, several with commas.",
    ),
]
Errors = Annotated[list[str] | None, _column("--stderr", "The column of standard errors.")]
NoErrors = Annotated[bool, Option("--no-stderr", help="Read no standard errors.")]
Lower = Annotated[str | None, _column("--lower", "The column of the intervals' lower ends.")]
Upper = Annotated[str | None, _column("--upper", "The column of their upper ends.")]
Level = Annotated[float | None, Option("--level", help="The level of those. Default: 0.95.")]
Count = Annotated[
    int | None,
    Option(
        "--runs",
        metavar="M",
        help="How many rows there must be, in each group. They are taken to be near normal.",
    ),
]
By = Annotated[
    list[str] | None, _column("--by", "Judge each group of rows: method, or method,scenario.")
]
Where = Annotated[
    list[str] | None,
    Option(
        "--where",
        metavar="CONDITION",
        help="Only some rows: method=a,b or method!=c or 'n>=100'. Repeatable.",
    ),
]
Pool = Annotated[
    bool, Option("--pool", help="Judge rows together even where a column seems to divide them.")
]
Baseline = Annotated[
    str | None, Option("--baseline", metavar="NAME", help="Add each method's gain over this one.")
]
Replicate = Annotated[
    str | None, _column("--replicate", "The column that pairs the rows which share their draws.")
]
DropFailed = Annotated[
    bool, Option("--drop-failed", help="Leave out the runs with a NaN or a gap, and count them.")
]
Csv = Annotated[bool, Option("--csv", help="Print the table of groups as CSV, and nothing else.")]
