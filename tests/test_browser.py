"""The explorer as `make app` serves it, driven in headless Chromium."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tools.build_site import MOVE_SLIDER, sliders_html

ROOT = Path(__file__).parent.parent
PATIENCE = 240_000  # Milliseconds; the kernel may have to compile first
expect.set_options(timeout=60_000)


@pytest.fixture
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        required = os.environ.get("MARSTATES_REQUIRE_BROWSER")
        (pytest.fail if required else pytest.skip)("The browser test needs chromium on PATH.")
    return path


@pytest.fixture
def address(chromium, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--no-browser", "--Voila.ip=127.0.0.1", f"--port={port}", "--Voila.port_retries=0"]
    log = tmp_path / "voila.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "voila", *options, ROOT / "tools/app.ipynb"],
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + 60
        while "is running at" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/"
    finally:
        server.terminate()
        try:
            server.wait(15)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


@pytest.fixture
def page(chromium, address):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.route(lambda url: not url.startswith((address, "blob:")), lambda route: route.abort())
        page.goto(address, timeout=PATIENCE)
        yield page
        browser.close()


def shows(page, words):
    expect(page.get_by_text(words).first).to_be_visible(timeout=PATIENCE)


def upload(page, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload").click()
    chooser.value.set_files(path)


def episodes(page):
    return page.locator(".ms-episodes [data-steps]")


def test_hover_zoom_and_a_notes_button(page):
    shows(page, "When each regime held")
    for words in (
        "Two regimes in us_gdp",
        "That count is",
        "How likely each regime was",
    ):
        expect(page.get_by_text(words).first).to_be_in_viewport()
    cut_off = (
        "labels => labels.filter(each => each.scrollWidth > each.clientWidth).map(each => each.textContent)"
    )
    assert page.locator(".widget-label").evaluate_all(cut_off) == []

    box = page.locator(".ms-history .nsewdrag").last.bounding_box()  # the panel of probabilities
    across, down = (lambda share: box["x"] + share * box["width"]), box["y"] + box["height"] / 2
    page.mouse.move(across(0.7), down, steps=3)
    expect(page.locator(".ms-history .hovertext")).to_contain_text(re.compile(r"199\dQ\d.*calm: "))

    page.mouse.down()
    page.mouse.move(across(0.8), down, steps=3)
    page.mouse.up()
    expect(episodes(page)).to_have_count(1)
    expect(page.locator(".ms-history .xtick text").first).to_contain_text("199")
    page.get_by_role("button", name="Show the whole series").click()
    expect(episodes(page)).to_have_count(3)
    episodes(page).last.click()
    expect(page.locator(".ms-history .xtick text").first).to_contain_text("200")

    page.locator(".noUi-handle").press("ArrowRight")
    expect(page.locator(".ms-diagram circle")).to_have_count(3)
    expect(page.get_by_text("The criteria disagree")).to_be_in_viewport()
    page.get_by_role("button", name="Show 2 regimes").click()
    shows(page, "Two regimes in us_gdp")
    expect(page.locator(".ms-diagram circle")).to_have_count(2)


def test_upload_slide_and_download(page, tmp_path):
    shows(page, "Two regimes in us_gdp")

    (tmp_path / "words.csv").write_text("no\nnumbers\nhere\n")
    upload(page, tmp_path / "words.csv")
    shows(page, "numbers")
    expect(page.get_by_text("Two regimes in us_gdp")).to_be_hidden(timeout=PATIENCE)

    truth = np.repeat([0, 2, 1, 0, 1, 2], 30)
    values = 8 * truth + np.random.default_rng(0).normal(size=len(truth))
    years = pd.RangeIndex(1801, 1801 + len(truth), name="year")
    pd.Series(values, years, name="<i>level</i>").to_csv(tmp_path / "levels.csv")
    upload(page, tmp_path / "levels.csv")
    shows(page, "Three regimes in <i>level</i>")
    expect(episodes(page)).to_have_count(6)

    page.locator(".noUi-handle").first.press("ArrowLeft")
    shows(page, "Two regimes in <i>level</i>")
    shows(page, "ms.analyze(ms.read_series('levels.csv'), n_states=2)")
    expect(page.locator(".ms-history .legendtext")).to_have_count(2)

    page.get_by_label("choose the count for me").check()
    shows(page, "ms.analyze(ms.read_series('levels.csv'))")
    with page.expect_download() as download:
        page.get_by_text("Download the states").click()
    assert pd.read_csv(download.value.path())["state"].tolist() == truth.tolist()
    page.get_by_role("button", name="Prepare a report").click()
    with page.expect_download() as download:
        page.get_by_text("Download the report").click(timeout=PATIENCE)
    assert "Three regimes in &lt;i&gt;level" in Path(download.value.path()).read_text(encoding="utf-8")

    other = np.random.default_rng(1).normal(size=len(truth)) - 8 * (truth == 1)
    pd.DataFrame({"flow": values, "depth": other}, years).to_csv(tmp_path / "two.csv")
    upload(page, tmp_path / "two.csv")
    page.get_by_role("checkbox", name="depth").check(timeout=PATIENCE)
    shows(page, "ms.read_frame('two.csv'")
    shows(page, "Three regimes in flow and depth")


def test_the_sites_sliders_move_without_a_kernel(chromium):
    frames = {"names": ["a", "b"], "values": [[0, 0.5], [7, 8]], "start": [0, 0]}
    frames["pictures"] = {"0,0": "AAAA", "1,0": "BBBB", "0,1": "CCCC"}
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_content(f"<script>{MOVE_SLIDER}</script>{sliders_html(frames)}")
        for slider, picture, values in ((0, "BBBB", ["0.5", "7"]), (1, "CCCC", ["0", "8"])):
            page.locator("input").nth(slider).press("ArrowRight")
            assert page.locator("img").get_attribute("src").endswith(picture)
            assert page.locator("output").all_text_contents() == values
