"""``vrcheck cases``."""

from typing import Annotated

from typer import Argument, Option

from vrcheck.cli._output import Output


def cases(
    name: Annotated[str | None, Argument(metavar="CASE", help="A case to show in full.")] = None,
    dim: Annotated[int | None, Option("--dim", help="The dimension of a Genz case.")] = None,
    *,
    output: Output,
) -> None:
    """List the problems whose exact answers are known."""
    from vrcheck.cases import get, names
    from vrcheck.comparison._listing import Listing

    def work() -> Listing:
        if name is not None:
            return Listing([get(name, dim=dim)])
        return Listing([get(key, dim=dim if key.startswith("genz-") else None) for key in names()])

    output.report(work)
