"""Pages that use every feature of the renderer, with text that must stay text."""

import math

import numpy as np

from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._page import Chart, Page, Series, Table

MARKUP = '</style></title>"><script>document.title="ran"</script><b id="x">$\\frac{$ & {{ 7 * 7 }}'
INF = math.inf


def every_series(values, label="runs"):
    """One series of each kind, made of these values."""
    v = np.asarray(values, dtype=float)
    at = np.arange(len(v))
    return [
        Series("points", label, v, v, low=v / 2, high=v),
        Series("line", label, v, v, role="reference"),
        Series("band", label, v, low=v / 2, high=v),
        Series("histogram", label, v),
        Series("level", label, y=v, role="alert"),
        Series("span", label, low=v / 2, high=v, role="alert"),
        Series("bars", label, at, v, low=v / 2, high=v),
    ]


def page_saying(text):
    """A page with this text in every place that takes text."""
    finding = Finding(
        text,
        Verdict.FAIL,
        text,
        value=0.3,
        interval=(0.2, INF),
        accepted=(0, 0),
        rejected=(-0.1, 0.1),
        unit=text,
        causes=(text,),
        advice=text,
    )
    return Page(
        title=text,
        verdict=Verdict.FAIL,
        summary=text,
        findings=[finding],
        tables=[Table(text, [text, "n"], [[text, "1"]], [Verdict.FAIL], [text])],
        charts=[Chart(text, text, text, text, every_series([1, 2], text), categories=[text, "b"])],
        facts={text: text},
        versions={text: text},
    )
