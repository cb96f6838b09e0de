"""The report, in headless Chromium."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
LABELS = ("<b>x</b>", "</script><img src=x onerror=alert(1)>", "=1+1")
INK = """id => {
  const canvas = document.getElementById(id), { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(140, 0, width - 140, height - 40);
  let coloured = 0;
  for (let i = 0; i < data.length; i += 4) coloured += Math.abs(data[i] - data[i + 2]) > 60;
  return coloured;
}"""


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")
@pytest.mark.parametrize("direction", ["--forward", "--reverse"])
def test_the_page_draws_and_plays_offline(cli, direction):
    rows = "".join(f"{label},{n},0.8\n" for n, label in enumerate(LABELS))
    Path("<i>t.csv").write_text("label,onset,duration\n" + rows)
    cli("mimic", "<i>t.csv", direction, "--out", "r.html")
    problems, requests, address = [], [], Path("r.html").resolve().as_uri()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.inner_text("h1") == "<i>t.csv"
        assert page.locator("b, i, img").count() == 0
        assert page.evaluate("data.labels") == sorted(LABELS)
        for panel in ("target", "decoded", "s", "gamma", "trace"):
            assert page.evaluate(INK, panel) > 200, panel
        page.click("#target")
        clicked = float(page.input_value("#position"))
        assert 0.3 < clicked < 0.7
        for player in ("replay", "original"):
            page.click("#target")
            page.evaluate(f"players.{player}.play()")
            page.evaluate(f"new Promise(done => players.{player}.onended = done)")
            assert page.evaluate(f"players.{player}.webkitAudioDecodedByteCount") > 10_000
            assert abs(float(page.input_value("#position")) - clicked) > 0.25
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
