"""The views that every result offers: text, JSON, a page, figures and a notebook display."""

import platform
from abc import ABC, abstractmethod
from os import PathLike
from typing import TYPE_CHECKING, Any

from vrcheck.base._paths import write_text
from vrcheck.base._version import __version__
from vrcheck.report._page import Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def versions() -> dict[str, str]:
    """The versions that a result's numbers depend on."""
    import numpy
    import scipy

    return {
        "vrcheck": __version__,
        "python": platform.python_version(),
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
    }


def written(text: str, path: str | PathLike[str] | None) -> str:
    """The text, which is also written to ``path``, if that is given."""
    if path is not None:
        write_text(path, text)
    return text


class Result(ABC):
    """The base of reports, comparisons and reproductions."""

    @abstractmethod
    def _page(self) -> Page:
        """What to show."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, with its ``format`` and ``format_version``."""

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """One self-contained page that works offline. It is also written to ``path``, if given."""
        from vrcheck.report._html import render_page

        return written(render_page(self._page()), path)

    def figures(self) -> "dict[str, Figure]":
        """Each plot of the page as a Matplotlib figure, by name."""
        from vrcheck.report._figures import draw

        return {chart.name: draw(chart) for chart in self._page().charts}

    def _repr_html_(self) -> str:
        from vrcheck.report._html import render_fragment

        return render_fragment(self._page())

    def to_text(self, *, verbose: bool = False) -> str:
        """What ``print`` shows. With ``verbose``, each pass has its own line, as with ``-v``."""
        from vrcheck.report._terminal import plain_text

        return plain_text(self._page(), verbose=verbose)

    def __str__(self) -> str:
        return self.to_text()
