"""What the tests of both pages need of a browser."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 667}
LABELS = ("<b>x</b>", "</script><img src=x onerror=alert(1)>", "=1+1")
INK = """id => {
  const canvas = document.getElementById(id), { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(140, 0, width - 140, height - 40);
  let coloured = 0;
  for (let i = 0; i < data.length; i += 4) coloured += Math.abs(data[i] - data[i + 2]) > 60;
  return coloured;
}"""
# Whatever reaches the loudspeaker also reaches this ear.
EAR = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode)
    connect.call(this, window.ear = new AnalyserNode(this.context));
  return connect.call(this, target);
};
window.loudness = () => {
  const samples = new Float32Array(2048);
  window.ear?.getFloatTimeDomainData(samples);
  return Math.max(...samples);
};
"""
BROWSER = os.environ.get("MAE_BROWSER", "chromium")  # `make browsers` tries the others
FIREFOX = shutil.which("firefox") or shutil.which("firefox-esr")
# Playwright would override these, which a stock Firefox cannot do.
AS_IT_IS = dict.fromkeys(("color_scheme", "reduced_motion", "forced_colors", "contrast"), "null")
needs_a_browser = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed"
)


def only_in_chromium(reason):
    return pytest.mark.skipif(BROWSER != "chromium", reason=reason)


@contextmanager
def launched(*chromium_options):
    """The system's own Chromium or Firefox, or Playwright's WebKit."""
    with sync_playwright() as playwright:
        if BROWSER == "chromium":
            yield playwright.chromium.launch(executable_path=CHROMIUM, args=chromium_options)
        elif BROWSER == "firefox":
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=FIREFOX)
        else:
            yield playwright.webkit.launch()


def wait_for_sound(page):
    if BROWSER != "chromium":
        pytest.skip("with no screen, only Chromium makes sound")
    for _ in range(200):
        if page.evaluate("loudness()") > 0.02:
            return
        page.wait_for_timeout(25)
    pytest.fail("it is silent")
