"""A page as HTML that needs no network, no script and no other file."""

import base64
import functools
import io
import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import jinja2

from vrcheck.base._types import Interval
from vrcheck.report._finding import Finding
from vrcheck.report._page import Chart, Page, Table, laid_out
from vrcheck.report._phrasing import digits_apart
from vrcheck.report._terminal import printable

# The scale grows by at most this many widths of the regions to take in the interval.
_REACH = 5.0
_MARGIN = 0.14
_LABEL_GAP = 11.0


@dataclass(frozen=True)
class Gauge:
    """Positions from 0 to 100, and the same figures in words.

    Attributes:
        regions: ``("accepted" or "rejected", left, right)``.
        ticks: The edges of the regions that have room for a label.
        interval: The part of the interval that is on the scale.
        value: Where the value lies, if it is on the scale.
        arrows: The ends of the scale, 0 or 100, that the value or the interval goes beyond.
        caption: Whatever of ``measured`` and ``limits`` the drawing does not show.
    """

    regions: list[tuple[str, float, float]]
    ticks: list[tuple[float, str]]
    interval: Interval | None
    value: float | None
    arrows: list[int]
    measured: str
    limits: str
    caption: list[str]


def gauge(finding: Finding) -> Gauge | None:
    """The gauge of a finding, or None where it has nothing to compare or to show."""
    value = None if finding.value is None or math.isnan(finding.value) else float(finding.value)
    interval, accepted, rejected = map(
        _pair, (finding.interval, finding.accepted, finding.rejected)
    )
    marks = [*(interval or ()), *([] if value is None else [value])]
    edges = _finite([*(rejected or ()), *(accepted or ())])
    if not marks or not (edges or interval):
        return None
    low, high = _scale(edges, _finite(marks))

    def at(x: float) -> float:
        return min(max(100 * ((x / 2 - low / 2) / (high / 2 - low / 2)), 0.0), 100.0)

    regions = [("accepted", at(accepted[0]), at(accepted[1]))] if accepted else []
    if rejected:
        sides = [("rejected", 0.0, at(rejected[0])), ("rejected", at(rejected[1]), 100.0)]
        regions = [side for side in sides if side[1] < side[2]] + regions
    digits = digits_apart(min(edges + marks), [max(edges + marks)], 2) + 1
    ticks: list[tuple[float, str]] = []
    # One edge alone gives no sense of scale, so the marks are then labelled too.
    for edge in edges if len(set(edges)) > 1 else [*edges, *_finite(marks)]:
        if all(abs(at(edge) - other) >= _LABEL_GAP for other, _ in ticks):
            ticks.append((at(edge), _figure(edge, digits)))
    visible = interval is not None and interval[0] < high and interval[1] > low
    arrows = [end for end, out in ((0, min(marks) < low), (100, max(marks) > high)) if out]
    measured = _measured(value, interval, finding.unit, digits)
    limits = _limits(accepted, rejected, digits)
    unlabelled = {_figure(edge, digits) for edge in edges} - {label for _, label in ticks}
    caption = [measured if arrows else finding.unit, limits if unlabelled else ""]
    return Gauge(
        regions,
        ticks,
        (at(interval[0]), at(interval[1])) if interval and visible else None,
        at(value) if value is not None and low <= value <= high else None,
        arrows,
        measured,
        limits,
        [line for line in caption if line],
    )


def _pair(ends: Interval | None) -> Interval | None:
    if ends is None or any(end is None or math.isnan(end) for end in ends):
        return None
    return float(ends[0]), float(ends[1])


def _finite(values: Iterable[float]) -> list[float]:
    return [value for value in values if math.isfinite(value)]


def _scale(edges: list[float], marks: list[float]) -> Interval:
    """The ends of the scale: all of the edges, and the marks that lie near enough to them."""
    points = [*edges, *marks] or [0.0]
    if len(set(edges)) == 1 and len(marks) == 1:
        points.append(edges[0] / 2)  # or a value near the edge would look far from it
    low, high = min(points), max(points)
    if edges and (width := max(edges) - min(edges)) > 0:
        reach = min(edges) - _REACH * width, max(edges) + _REACH * width
        near = [mark for mark in marks if reach[0] <= mark <= reach[1]]
        low, high = min(edges + near), max(edges + near)
    margin = 2 * _MARGIN * (high / 2 - low / 2)
    if margin < 1e-300 or margin < 1e-15 * abs(high):
        margin = max(abs(high) / 2, 1e-300) if high else 1.0
    return max(low - margin, -1.79e308), min(high + margin, 1.79e308)


def _figure(value: float, digits: int) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    whole = 10 ** (digits - 1) <= abs(value) < 1e7
    text = f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}"
    return "−" + text[1:] if text.startswith("-") else text


def _measured(value: float | None, interval: Interval | None, unit: str, digits: int) -> str:
    ends = " to ".join(_figure(end, digits) for end in interval or ())
    figures = ends if value is None else _figure(value, digits) + (ends and f" ({ends})")
    return f"{unit}: {figures}" if unit else figures


def _limits(accepted: Interval | None, rejected: Interval | None, digits: int) -> str:
    def sides(ends: Interval, signs: str) -> list[str]:
        pairs = zip(signs, ends, strict=True)
        return [f"{sign}\xa0{_figure(end, digits)}" for sign, end in pairs if math.isfinite(end)]

    parts = []
    if accepted and (words := sides(accepted, "≥≤")):
        shown = dict.fromkeys(_figure(end, digits) for end in accepted)
        parts.append(f"accepted {' to '.join(shown) if len(words) == 2 else words[0]}")
    if rejected and (words := sides(rejected, "≤≥")):
        parts.append(f"rejected {' or '.join(words)}")
    return "; ".join(parts)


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
