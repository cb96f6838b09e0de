"""How soon the live page follows a slider: python -m benchmarks.speed.live_page [SOURCE OPTION...]

It times a real browser, from a slider's move until the new picture has been drawn.
"""

import shutil
import signal
import statistics
import subprocess
import sys

from playwright.sync_api import sync_playwright

from benchmarks.common import MAE, machine, row, table

MOVES = 5  # of each slider, to a value that it has not had
MOVE = """async (key) => {
  const slider = byId(key), began = performance.now();
  slider.stepUp();
  slider.dispatchEvent(new Event("input"));
  while (document.body.classList.contains("stale")) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""
SETTLED = "body:not(.stale):not(.empty)"


def main() -> None:
    command = [*MAE, "explore", "--no-browser", *sys.argv[1:]]
    print(machine())
    table("sliders that", "median (ms)", "slowest (ms)")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page()
                page.goto(server.stdout.readline())
                for group, name in (("replay", "only replay"), ("learning", "learn again")):
                    times_ms = []
                    page.wait_for_selector(SETTLED, timeout=300_000)
                    for slider in page.locator(f"#{group}-knobs input").all():
                        key = slider.get_attribute("id")
                        times_ms += [page.evaluate(MOVE, key) for _ in range(MOVES)]
                        page.click("#reset")
                        page.wait_for_selector(SETTLED)
                    row(name, round(statistics.median(times_ms)), round(max(times_ms)))
        finally:
            server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    main()
