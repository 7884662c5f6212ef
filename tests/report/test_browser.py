"""Pages in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import vrcheck
from tests.report.samples import MARKUP, page_saying
from vrcheck.report._html import render_fragment

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)

# A page allows no script, so the measuring is done by a page around it.
HOST = """<!doctype html><meta charset="utf-8">
<h1>outside</h1><div id="fragment">FRAGMENT</div>
<iframe src="page.html" width="1100"></iframe><iframe src="page.html" width="400"></iframe>
<pre id="result"></pre>
<script>
function measure(root) {
  const top = selector => root.querySelector(selector).getBoundingClientRect().top;
  return {
    verdict: root.querySelector(".vr-verdict").textContent,
    title: root.querySelector("h1").textContent,
    order: [".vr-verdict", "table", "img", "footer"].map(top),
    images: [...root.querySelectorAll("img")].map(image => image.naturalWidth),
    overflow: root.scrollWidth - root.clientWidth,
  };
}
onload = () => {
  const pages = [frames[0], frames[1]].map(frame => frame.document.documentElement);
  const outside = () => getComputedStyle(document.querySelector("h1")).font;
  const found = {pages: pages.map(measure), fragment: measure(fragment), fonts: [outside()]};
  found.interval = fragment.querySelector("line.vr-interval").getBBox().width;
  fragment.remove();
  found.fonts.push(outside());
  found.title = document.title;
  result.textContent = JSON.stringify(found);
};
</script>"""


@pytest.mark.slow
def test_a_page_and_a_fragment_work_offline(tmp_path):
    vrcheck.reproduce("ragheb", tables=["Table 2", "Table 3"]).to_html(tmp_path / "page.html")
    host = tmp_path / "host.html"
    host.write_text(HOST.replace("FRAGMENT", render_fragment(page_saying(MARKUP))), "utf-8")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [CHROMIUM, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * as_root + [host.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()
    found = json.loads(html.unescape(re.search(r'<pre id="result">(.*?)</pre>', dom)[1]))

    for page in found["pages"]:
        assert (page["verdict"], page["title"]) == ("PASS", "reproduce: ragheb")
        assert page["order"] == sorted(page["order"])
        assert page["images"] == [960, 960]
        assert page["overflow"] == 0
    assert (found["fragment"]["title"], found["title"]) == (MARKUP, "")
    assert found["interval"] > 10
    assert found["fonts"][0] == found["fonts"][1]
