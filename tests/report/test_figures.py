import subprocess
import sys

import numpy as np
import pytest

from tests.report.samples import INF, MARKUP, every_series
from vrcheck.report._figures import draw
from vrcheck.report._page import Chart, Series, ZMap

# An old Matplotlib gets warnings from a new pyparsing that are both of the last two kinds.
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::UserWarning", "ignore::DeprecationWarning"
)

AWKWARD = {
    "empty": [],
    "not finite": [np.nan, INF, -INF],
    "mixed": [1.0, np.nan, -3.0, INF, 0.0],
    "zeros": [0.0] * 3,
    "one ulp apart": [1.0, 1.0 + 2**-52],
    "huge": [1e200, 3e200],
    "tiny and constant": [1e-200] * 3,
    "all floats": [5e-324, 1.0, 1.7e308, -1.7e308],
}


def drawn(*series, **options):
    figure = draw(Chart("name", "title", "x", "y", series, **options))
    figure.draw_without_rendering()
    return figure.axes[0]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", AWKWARD.values(), ids=AWKWARD)
def test_awkward_values_are_drawn_on_finite_axes(values, log):
    axes = drawn(*every_series(values, label=""), xlog=log, ylog=log)
    for low, high in (axes.get_xlim(), axes.get_ylim()):
        assert -INF < low < high < INF


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_values_keep_their_shape_and_the_label_gives_the_unit(scale):
    axes = drawn(Series("points", x=[0, 1], y=[2 * scale, 3 * scale]))
    assert axes.lines[0].get_ydata() == pytest.approx([2, 3])
    assert axes.get_ylabel() == f"y (in units of {scale:.0e})".replace("+", "")


def test_points_that_cannot_be_drawn_are_counted():
    axes = drawn(Series("points", x=[1, 2, 3, 4], y=[1, np.nan, -1, 2]), ylog=True)
    assert [text.get_text() for text in axes.texts] == ["2 values cannot be shown on these axes"]


def test_a_histogram_is_a_density(seed):
    axes = drawn(Series("histogram", x=np.random.default_rng(seed).normal(size=500)))
    heights, edges, _ = axes.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_an_infinite_end_reaches_the_edge():
    axes = drawn(Series("line", x=[0, 4], y=[0, 1]), Series("span", low=[3], high=[INF]))
    shaded = axes.patches[0]
    assert (shaded.get_x(), shaded.get_x() + shaded.get_width()) == (3, axes.get_xlim()[1])


@pytest.mark.parametrize("text", ["$\\notacommand{$", "_private", "cost in $ or $"])
def test_labels_are_shown_as_written(text):
    figure = draw(Chart("c", text, text, text, every_series([1], text)[:1], categories=[text]))
    figure.draw_without_rendering()
    axes = figure.axes[0]
    labels = [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.get_xticklabels()]
    for label in [*labels, *figure.legends[0].get_texts()]:
        assert (label.get_text(), label.get_parse_math()) == (text, False)


def test_long_labels_leave_room_for_the_plot():
    text = MARKUP * 20
    figure = draw(Chart("c", text, text, text, every_series([1], text)[:2], categories=[text] * 9))
    figure.draw_without_rendering()
    assert figure.axes[0].get_position().height > 0.15


@pytest.mark.slow
def test_a_page_does_not_load_pyplot():
    code = (
        "import sys; from vrcheck.report import _html, _page as p;"
        "_html.render_page(p.Page('t', None, '', charts=[p.Chart('a', 'b', 'c', 'd', [])]));"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_map_shows_its_grid_and_marks_a_region():
    zmap = ZMap([[1, np.nan], [-np.inf, 3]], extent=(0, 2, 2, 0), outline=(0, 1, 2, 1))
    axes = draw(Chart("map", "z", "column", "row", [], zmap=zmap)).axes[0]
    assert axes.images[0].get_array().shape == (2, 2)
    assert len(axes.patches) == 1
