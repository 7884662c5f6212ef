"""A page as HTML that needs no network, no script and no other file."""

import base64
import functools
import io
import re
import warnings
from typing import Any

import jinja2

from vrcheck.report._gauge import gauge
from vrcheck.report._layout import laid_out
from vrcheck.report._page import Chart, Page, Table
from vrcheck.report._terminal import printable

_DPI, _SMALL_DPI = 160, 110
_FIGURE = re.compile(r"[-+−≥≤<>±×]?\s?\.?\d[^ ]*( (±|to) [^ ]+| \(.*\))?|[-–—]?")


def render_page(page: Page) -> str:
    """A whole document."""
    return _environment().get_template("page.html").render(page=page)


def render_fragment(page: Page) -> str:
    """One element for a notebook's output. Its styles apply only inside it."""
    return _environment().get_template("result.html").render(page=page)


def render_suite(**parts: Any) -> str:
    """A whole document of many reports. A thousand of them cannot afford their indents."""
    html = _environment().get_template("suite.html").render(**parts, image=_small_image)
    return re.sub(r">\n\s*<", "><", html)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vrcheck.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if _is_text(value) else value,
    )
    environment.globals.update(gauge=gauge, image=_image, numeric_columns=_numeric_columns)
    environment.globals["laid_out"] = laid_out
    return environment


def _is_text(value: object) -> bool:
    """What a macro returns is HTML already."""
    return isinstance(value, str) and not hasattr(value, "__html__")


def _image(chart: Chart) -> str:
    """A data address. A bitmap stays small for any number of points, and shares no ids."""
    return _address(_drawn(chart, dpi=_DPI, format="png", metadata={"Software": None}))


def _small_image(chart: Chart) -> str:
    """The same in a quarter of the bytes."""
    from PIL import Image

    buffer, whole = io.BytesIO(), Image.open(_drawn(chart, dpi=_SMALL_DPI, format="tiff"))
    whole.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return _address(buffer)


def _drawn(chart: Chart, **options: Any) -> io.BytesIO:
    from vrcheck.report._figures import draw

    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(chart).savefig(buffer, **options)
    return buffer


def _address(png: io.BytesIO) -> str:
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _numeric_columns(table: Table) -> list[bool]:
    return [
        all(_FIGURE.fullmatch(row[index]) for row in table.rows)
        for index in range(len(table.columns))
    ]
