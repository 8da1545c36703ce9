"""Every page as Chromium lays it out. A frame holds each, so one start serves them all."""

import html
import json
import re
import subprocess

import pytest

from sasckt.report.page import render

PROBE = """
const measure = frame => {
  const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
  all("details").forEach(details => details.open = true);
  const centre = mark => (box => [box.x + box.width / 2, box.y + box.height / 2])(mark.getBBox());
  const isAstray = mark => {
    const box = mark.getBBox(), view = mark.ownerSVGElement.viewBox.baseVal;
    return /nan|inf/.test(mark.getAttribute("d")) || box.x < view.x || box.y < view.y
      || box.x + box.width > view.x + view.width || box.y + box.height > view.y + view.height;
  };
  return {
    text: page.body.innerText,
    foreign: all("script, img, link, iframe, b, [src], [onerror], [href]:not([href^='#'])").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    astray: all("path").filter(isAstray).map(mark => mark.outerHTML.slice(0, 200)),
    results: all(".convergence .wide :is(.initial, .backbone, .transfer)").map(centre),
    best: all(".convergence .wide .best").map(centre),
    transfers: all(".convergence .wide .transfer").map(mark => getComputedStyle(mark).fill),
    sources: all(".sources td:first-child").map(cell => cell.textContent.trim()),
    panels: all(".parameters figure").length,
    lettering: Math.min(...all("text").map(text => text.getBoundingClientRect().height || 99), 99),
  };
};
onload = () => {
  const frames = [...document.querySelectorAll("iframe")];
  const found = Object.fromEntries(frames.map(frame => [frame.title, measure(frame)]));
  document.body.textContent = JSON.stringify(found);
};
"""


@pytest.fixture(scope="module")
def seen(cases, chromium, tmp_path_factory):
    pages = {name: (1100, render(runs).decode()) for name, runs in cases.items()}
    pages |= {f"{name} on a phone": (360, pages[name][1]) for name in ("several", "front", "noisy")}
    frames = "".join(
        f'<iframe title="{name}" width="{width}" srcdoc="{html.escape(page)}"></iframe>'
        for name, (width, page) in pages.items()
    )
    file = tmp_path_factory.mktemp("browser") / "frames.html"
    file.write_text(f'<meta charset="utf-8"><script>{PROBE}</script><body>{frames}', "utf-8")
    command = [*chromium(file.parent / "profile"), "--dump-dom", file.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))


def test_each_page_is_self_contained_and_within_its_frame(seen):
    assert len(seen) == 25
    for name, page in seen.items():
        assert (page["foreign"], page["overflow"], page["astray"]) == (0, 0, []), name
        assert not re.search(r"\bnan\b", page["text"]), name


@pytest.mark.parametrize("name", ["usual", "maximize", "magnitudes", "negative", "penalty"])
def test_the_best_result_is_drawn_at_the_better_end(seen, name):
    heights = [y for _, y in seen[name]["results"]]
    [(_, best)] = seen[name]["best"]
    assert best == pytest.approx(min(heights) if name == "maximize" else max(heights), abs=0.01)
    assert len({round(y) for y in heights}) > len(heights) / 2


@pytest.mark.parametrize("name", ["several", "front", "noisy"])
def test_the_labels_of_charts_stay_legible_on_a_phone(seen, name):
    assert 9 <= seen[f"{name} on a phone"]["lettering"] < 20


def test_five_sources_and_five_hundred(seen):
    assert seen["usual"]["sources"] == [f"wing-{year}" for year in range(2020, 2025)]
    assert seen["usual"]["transfers"] == ["rgb(232, 113, 10)"] * 11  # Of 13: one failed, one open.
    assert len(seen["500 sources"]["sources"]) > 400
    assert seen["200 parameters"]["panels"] == 200


def test_hostile_names_stay_text(seen, hostile):
    assert seen["hostile"]["sources"][0] == hostile
    assert f"Diverged{hostile}" in seen["hostile"]["text"]


def test_runs_without_a_result_say_so(seen):
    assert "No evaluation has finished yet" in seen["empty"]["text"]
    assert "3 still open" in seen["just started"]["text"]
    assert "Every evaluation so far has failed" in seen["all failed"]["text"]
