import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from tests.report.samples import INF, MARKUP, page_saying
from vrcheck.report._finding import Finding, Verdict
from vrcheck.report._html import gauge, render_fragment, render_page


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text.strip())


def without_plots(text):
    return replace(page_saying(text), charts=())


def test_users_text_adds_no_element_and_is_shown_as_written():
    plain, marked = (Parsed(render_page(page_saying(text))) for text in ("words", MARKUP))
    assert marked.tags == plain.tags
    assert [name for name, _ in marked.attributes] == [name for name, _ in plain.attributes]
    assert marked.texts.count(MARKUP) == plain.texts.count("words") > 10
    addresses = [value for name, value in marked.attributes if name in ("src", "href")]
    assert [address[:22] for address in addresses] == ["data:image/png;base64,"]


@pytest.mark.filterwarnings("error:Glyph")
def test_any_script_and_any_control_character_can_be_shown():
    html = render_page(page_saying("価格\x00\x1b\udc80"))
    assert "価格\\x00\\x1b" in html


def test_the_verdict_comes_first_and_the_record_last():
    body = render_page(without_plots("words")).partition("<main>")[2].partition("</style>")[2]
    texts = [text for text in Parsed(body).texts if text]
    assert texts[0] == "FAIL"
    assert texts.index("Findings") < texts.index("Settings") < texts.index("Versions")


def test_a_fragment_styles_only_itself():
    fragment = render_fragment(without_plots("words"))
    assert not {"html", "head", "body", "meta", "script"} & set(Parsed(fragment).tags)
    styles = fragment.partition("<style>")[2].partition("</style>")[0]
    rules = [rule.strip() for rule in re.findall(r"([^{}]+)\{", styles)]
    selectors = [one.strip() for rule in rules if rule[0] != "@" for one in rule.split(",")]
    assert selectors
    assert all(selector.startswith(".vrcheck") for selector in selectors)


def drawn(**figures):
    return gauge(Finding("claim", Verdict.PASS, "", **figures))


def test_a_gauge_is_to_scale():
    found = drawn(value=0.05, interval=(0, 0.1), accepted=(0, 0), rejected=(-0.1, 0.1))
    (_, _, left), (_, right, _), accepted = found.regions
    assert accepted == ("accepted", 50, 50)
    assert found.interval == (50, right)
    assert found.value == pytest.approx((50 + right) / 2)
    assert left == pytest.approx(100 - right)
    assert found.limits.replace("\xa0", " ") == "accepted 0; rejected ≤ −0.1 or ≥ 0.1"


def test_a_value_far_outside_is_an_arrow_and_the_regions_stay_readable():
    found = drawn(value=1e6, interval=(9e5, 2e6), accepted=(0.97, 1.03), rejected=(0.85, 1.18))
    assert (found.value, found.interval, found.arrows) == (None, None, [100])
    assert len(found.ticks) == 4
    assert found.caption == ["1,000,000 (900,000 to 2,000,000)"]


def test_limits_without_room_for_a_label_are_given_in_words():
    found = drawn(interval=(0.1, 2.5), accepted=(0.97, 1.03), rejected=(0.85, 1.18), unit="ratio")
    assert found.caption == ["ratio", found.limits]


def test_a_value_near_a_single_limit_is_drawn_near_it():
    found = drawn(value=0.68, accepted=(-INF, 0.7))
    assert 0 < found.regions[0][2] - found.value < 10


def test_an_open_side_is_not_rejected():
    found = drawn(value=2, interval=(1.5, INF), accepted=(1.2, INF), rejected=(1, INF))
    assert [kind for kind, *_ in found.regions] == ["rejected", "accepted"]
    assert (found.regions[1][2], found.interval[1], found.arrows) == (100, 100, [100])


def test_close_figures_get_the_digits_that_tell_them_apart():
    assert drawn(interval=(1.71828, 1.71831)).measured == "1.71828 to 1.71831"


@pytest.mark.parametrize("figures", [{}, {"value": 1.0}, {"value": math.nan, "accepted": (0, 1)}])
def test_there_is_no_gauge_without_a_comparison(figures):
    assert drawn(**figures) is None


def test_every_position_is_on_the_scale():
    ends = [-INF, -1.7e308, -1e200, 0.0, 5e-324, 1e-200, 1.0, 1.7e308, INF]
    pairs = [(low, high) for low in ends for high in ends if low <= high]
    for interval in [*pairs, (math.nan, 1.0)]:
        for region in pairs:
            found = drawn(value=interval[1], interval=interval, accepted=region, rejected=region)
            if found is not None:
                places = [place for _, *sides in found.regions for place in sides]
                places += [*(found.interval or ()), found.value or 0, *dict(found.ticks)]
                assert all(0 <= place <= 100 for place in places), (interval, region)
