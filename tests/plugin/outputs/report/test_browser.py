"""The HTML report in headless Chromium, with the network switched off."""

import base64
import io
import itertools
import os
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from cmm_uncertainty import write
from report_examples import AWKWARD, bracket, index_of, program, renamed, result_of, value

FLAGS = (
    "--headless", "--window-size=1400,1000", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic",
    "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)  # fmt: skip


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in (*FLAGS, *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        driver.set_network_conditions(offline=True, latency=0, throughput=0)
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report. Whatever the test then does, the console must have no errors."""

    def opened(result):
        write(result, tmp_path / "report.html")
        browser.get((tmp_path / "report.html").as_uri())
        until(browser, lambda: browser.execute_script("return document.body.dataset.ready"))

    yield opened
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def until(browser, condition):
    return WebDriverWait(browser, 30, 0.05).until(lambda _: condition())


def one(browser, selector):
    return browser.find_element("css selector", selector)


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def click(browser, selector):
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", one(browser, selector))
    one(browser, selector).click()


def red_places(browser):
    """Where the canvas is the colour of a failure, as shares of its height and width."""
    data = browser.execute_script("return document.querySelector('canvas').toDataURL()").split(",")[1]
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB")).astype(int)
    red, green, blue = pixels.transpose(2, 0, 1)
    # Crimson has more blue than green; amber over a dark dot has less.
    return np.argwhere((red > green + 60) & (blue > green)) / pixels.shape[:2]


def test_a_row_selects_its_feature_and_a_feature_its_row(browser, show):
    show(bracket())
    part, red = bracket().parts[0], red_places(browser)
    assert len(red) > 500

    click(browser, f"#v0-{index_of(part.characteristics, 'DIA_BORE')}")
    assert texts(browser, "#labels .chosen text")[0] == "BORE"
    assert len(red_places(browser)) < len(red) / 10
    assert "Probe" in texts(browser, ".detail .budget")[0]
    assert "limit 30.021" in texts(browser, ".detail svg text")

    # Without its zone, what is red is the failed hole. Click on the middle of that, in the picture itself.
    ActionChains(browser).send_keys(Keys.ESCAPE).perform()
    for layer in ("zones", "labels"):
        one(browser, f"[data-layer={layer}]").click()
    canvas, (y, x) = one(browser, "canvas"), red_places(browser).mean(axis=0) - 0.5
    offset = round(x * canvas.size["width"]), round(y * canvas.size["height"])
    ActionChains(browser).move_to_element_with_offset(canvas, *offset).click().perform()
    assert texts(browser, "tr.selected b") == ["POS_HOLE_3"]
    assert texts(browser, "tr.related b") == ["DIA_HOLE_3", "POS_HOLE_3"]
    one(browser, "#labels .chosen rect").click()
    assert texts(browser, "tr.selected b") == ["DIA_HOLE_3"]


def test_labels_legend_and_magnification_follow_the_controls(browser, show):
    show(bracket())
    boxes = browser.execute_script("return [...document.querySelectorAll('#labels rect')].map(e => e.getBBox())")
    assert len(boxes) >= 12
    for a, b in itertools.combinations(boxes, 2):
        apart = [a[at] + a[by] <= b[at] or b[at] + b[by] <= a[at] for at, by in (("x", "width"), ("y", "height"))]
        assert any(apart)
    wide = np.ptp(red_places(browser)[:, 1])
    one(browser, "#magnification").send_keys(Keys.HOME)
    assert one(browser, "#scale").text.endswith("×1")
    assert np.ptp(red_places(browser)[:, 1]) < wide / 3
    Select(one(browser, "#colour")).select_by_value("ratio")
    assert "up to 10 %" in one(browser, ".legend:not([hidden])").text
    assert len(red_places(browser)) == 0


OVERLAPS = """
const boxes = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.offsetWidth);
const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
const blocks = boxes("header > *, #identity > div, #summary, #view, .rest > section > :not(.part), .part > *");
const found = [];
const view = document.querySelector("#view").getBoundingClientRect();
for (const [i, a] of blocks.entries()) {
  const box = a.getBoundingClientRect();
  for (const b of blocks.slice(i + 1)) if (meet(box, b.getBoundingClientRect())) found.push([a.outerHTML, b.outerHTML]);
  // The view stays in sight while the page scrolls, so nothing may reach into its column at any height.
  if (view.left > 100 && a.closest("#summary, .rest") && box.right > view.left) found.push([a.outerHTML, "view"]);
}
for (const e of boxes("td, th, dd, .rest > section")) if (e.scrollWidth > e.clientWidth + 1) found.push([e.outerHTML]);
if (document.documentElement.scrollWidth > document.documentElement.clientWidth) found.push(["page"]);
return found.map((each) => each.map((text) => text.slice(0, 60)));
"""


def test_nothing_covers_anything_at_any_width(browser, show):
    part = bracket().parts[0]
    longer = tuple(replace(c, name=f"{c.name}_OF_THE_SECOND_OPERATION", balloon="112.3") for c in part.characteristics)
    show(replace(bracket(), parts=(replace(part, characteristics=longer),)))
    click(browser, "#v0-0")
    try:
        for width in (768, 1024, 1280, 1400, 1500, 1920):
            size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            browser.execute_script("dispatchEvent(new Event('resize'))")
            assert (width, browser.execute_script(OVERLAPS)) == (width, [])
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_on_a_laptop_the_table_keeps_the_chart_that_its_key_explains(browser, show):
    size = {"width": 1366, "height": 768, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        show(bracket())
        assert one(browser, "#v0-0 .strip svg").is_displayed()
        assert browser.execute_script(OVERLAPS) == []
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_view_can_keep_to_what_needs_attention_and_a_probed_plane_shows_its_form(browser, show):
    show(bracket())
    click(browser, "#focus")
    assert sorted(texts(browser, "#labels text")) == ["BORE", "HOLE_3"]
    click(browser, f"#v0-{index_of(bracket().parts[0].characteristics, 'FLATNESS_A')}")
    assert texts(browser, "#labels text") == ["DATUM_A [A]"]
    assert texts(browser, ".form h4") == ["Form of DATUM_A"]
    assert len(texts(browser, ".form polygon")) == 2


def test_a_view_that_keeps_to_what_needs_attention_gives_each_name_whole(browser, show):
    show(renamed(bracket(), "BORE  (rear)"))
    click(browser, "#focus")
    assert texts(browser, "#labels text") == ["BORE  (rear)"] * 2


def test_the_table_sorts_by_number_and_filters(browser, show):
    rows = [("H10", 100.0, "pass"), ("H9", 20.0, "fail"), ("H1", -3.0, "pass")]
    show(result_of([value(name=name, reported=reported, decision=decision) for name, reported, decision in rows]))
    click(browser, ".values th:nth-child(5)")
    assert texts(browser, "tr.value b") == ["H1", "H9", "H10"]
    click(browser, ".values th:nth-child(5)")
    assert texts(browser, "tr.value b") == ["H10", "H9", "H1"]
    click(browser, "#only")
    assert texts(browser, "tr.value:not([hidden]) b") == ["H9"]


def test_the_chart_across_the_parts_leads_to_a_part(browser, show):
    single = bracket()
    parts = tuple(replace(single.parts[0], serial=serial) for serial in "PQR")
    show(replace(single, parts=parts, inspection=replace(single.inspection, parts=single.inspection.parts * 3)))
    click(browser, "tr.series svg")
    until(browser, lambda: texts(browser, "#labels .chosen"))
    assert one(browser, "tr.selected").get_attribute("id") == "v1-0"
    assert one(browser, "#scale").text.startswith("Part Q")
    assert [text.split()[1] for text in texts(browser, ".part:not(.away) h3")] == ["Q"]


def test_names_stay_text(browser, show):
    show(renamed(bracket(), AWKWARD))
    click(browser, ".urgent a")
    assert texts(browser, "h1") == texts(browser, "tr.selected b") == texts(browser, ".detail td td")[:1] == [AWKWARD]
    assert texts(browser, "#labels .chosen text")[0].startswith("=1+1<b></script>")
    assert texts(browser, "img") == []


def test_it_prints_with_its_picture_and_the_details_of_what_needs_attention(browser, show, tmp_path):
    show(bracket())
    (tmp_path / "a.pdf").write_bytes(base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {})["data"]))
    said = subprocess.check_output([program("pdftotext"), "-layout", tmp_path / "a.pdf", "-"], text=True)
    assert said.count("Distribution of the true value") == 2
    assert all(c.name in said for c in bracket().parts[0].characteristics)
    assert "Traceability" in said
    assert "Reset view" not in said
    assert all("Nominal" in sheet for sheet in said.split("\f") if "✓ pass" in sheet)
    subprocess.run(
        [program("pdftoppm"), "-r", "50", "-singlefile", "-png", tmp_path / "a.pdf", tmp_path / "a"], check=True
    )
    middle = np.asarray(Image.open(tmp_path / "a.png").convert("L"))[200:350, 130:300]
    assert (middle < 240).mean() > 0.5


def test_the_printed_picture_keeps_the_shape_in_which_its_labels_were_placed(browser, show):
    show(bracket())
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        sizes = "const c = document.querySelector('canvas'); return [c.clientWidth, c.clientHeight, c.width, c.height]"
        width, height, drawn_width, drawn_height = browser.execute_script(sizes)
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert width / height == pytest.approx(drawn_width / drawn_height, rel=0.01)


def test_without_webgl_the_tables_still_work(browser, show):
    source = "HTMLCanvasElement.prototype.getContext = () => null"
    added = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
    try:
        show(bracket())
    finally:
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)
    assert "needs WebGL" in one(browser, "#view").text
    click(browser, "#v0-0")
    assert "Budget" in one(browser, ".detail").text
