"""The live page in a browser. What it draws is checked against the library's own spikes."""

import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import mae_cli as mae
from mae_cli.cli.explore import _origin
from mae_cli.explore import server
from tests.helpers.browsers import CHROMIUM, DESKTOP, EAR, INK, LABELS, PHONE, wait_for_sound

FIREFOX = shutil.which("firefox") or shutil.which("firefox-esr")
IN_FIREFOX = os.environ.get("MAE_BROWSER") == "firefox"
# Playwright would override these, which a stock Firefox cannot do.
AS_IT_IS = dict.fromkeys(("color_scheme", "reduced_motion", "forced_colors", "contrast"), "null")
DRAWN = "timesIn(replay.why[replay.focus].played, 'fired')"
SPOT = "([t, label]) => [editorView.x(t), editorView.y(replay.labels.indexOf(label) + 0.5)]"
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed"
)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if IN_FIREFOX:
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=FIREFOX)
        else:
            yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def tab(browser):
    """Open a page. It must fit its screen, raise no error, and ask nothing of any other address."""
    pages, problems = [], []

    def open_tab(site, screen=DESKTOP):
        page, ours = browser.new_page(viewport=screen, **AS_IT_IS), site.address.partition("?")[0]
        page.add_init_script(EAR)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda r: r.url.startswith((ours, "data:")) or problems.append(r.url))
        page.goto(site.address)
        pages.append((page, screen))
        return settled(page)

    yield open_tab
    for page, screen in pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
        page.close()
    assert problems == []


def settled(page):
    page.wait_for_selector("body:not(.stale):not(.empty)", timeout=120_000)
    return page


def assert_shows(page, run):
    """The count of all γ spikes, the notes, and the times of the spikes that are drawn."""
    spikes, node = mae.spikes(run), settled(page).evaluate("replay.why[replay.focus].node")
    assert page.evaluate("replay.spikes") == spikes["time"].size
    played = page.evaluate("replay.notes.flatMap(note => note.played?.onset ?? [])")
    assert sorted(played) == pytest.approx([note.onset for note in mae.decode(run)], abs=1e-5)
    first, last = page.evaluate("replay.why[replay.focus].played.window")
    drawn = (spikes["cell"] == node) & (spikes["time"] >= first) & (spikes["time"] <= last)
    assert page.evaluate(DRAWN) == pytest.approx(spikes["time"][drawn], abs=1e-5)


def test_each_slider_by_keyboard(serve, tab):
    page, learning, playing = tab(serve()), {}, {}
    assert_shows(page, mae.play(mae.learn()))
    for group, settings in (("learning", learning), ("replay", playing)):
        sliders = page.locator(f"#{group}-knobs input").all()
        assert len(sliders) == 4
        for slider in sliders:
            key = slider.get_attribute("id")
            before = page.evaluate("key => knobOf(key).value", key)
            slider.press("ArrowRight")
            settings[key] = float(settled(page).inner_text(f"[id='{key} value']").split()[0])
            assert settings[key] > before
            assert page.inner_text("#status").startswith("Learned") == (group == "learning")
            assert_shows(page, mae.play(mae.learn(settings=learning), settings=playing))
    page.click("#reset")
    assert_shows(page, mae.play(mae.learn()))
    assert page.inner_text("[id='theta.peak value']") == "1 × leak"


def test_the_switches_the_steps_and_the_pin_on_a_phone(serve, tab):
    page, learned = tab(serve(), PHONE), mae.learn()
    page.click("#pin")
    pinned = page.inner_text("#pinned-text")
    page.check("#reverse")
    assert_shows(page, mae.play(learned, reverse=True))
    for control in ("jitter", "shuffle", "no-theta"):
        page.check(f"[value={control}]")
        assert_shows(page, mae.play(learned, reverse=True, control=control))
    for number, options in enumerate(({}, {}, {}, {"reverse": True}, {"control": "jitter"})):
        page.locator("#steps button").nth(number).click()
        assert_shows(page, mae.play(learned, **options))
    assert page.is_checked("[value=jitter]") and not page.is_checked("#reverse")
    assert page.inner_text("#pinned-text") == pinned != page.inner_text("#headline")
    page.select_option("#window", "widest")
    assert page.evaluate(INK, "pinned") > 100
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    slider = page.locator("[id='playback.speed']")
    slider.scroll_into_view_if_needed()
    assert slider.bounding_box()["height"] >= 44
    assert page.evaluate("scrollY") > 500  # the slider came to the page, and not the other way


def test_a_typed_key_and_a_bad_one(serve, tab):
    page, run = tab(serve()), mae.play(mae.learn(), settings={"gamma_cells.tau_ms": 4})
    for text in ("gamma_cells.tau_ms=4", "theta.peak=<b>"):
        page.fill("#key", text)
        page.press("#key", "Enter")
        assert_shows(page, run)
    assert "theta.peak is '<b>'" in page.inner_text("#problem")
    page.click("#typed button")
    assert_shows(page, mae.play(mae.learn()))
    assert not page.is_visible("#problem")


def drag(page, start, end):
    page.locator("#editor").scroll_into_view_if_needed()
    box = page.locator("#editor").bounding_box()
    for place, act in ((start, page.mouse.down), (end, page.mouse.up)):
        x, y = page.evaluate(SPOT, place)
        page.mouse.move(box["x"] + x, box["y"] + y, steps=3)
        act()
    return [mae.Event(**note) for note in settled(page).evaluate("replay.heard")]


def has(notes, label, onset, duration):
    wanted = pytest.approx((onset, duration), abs=0.02)
    return any(note.label == label and (note.onset, note.duration) == wanted for note in notes)


def test_notes_are_drawn_moved_and_deleted_and_then_learned(serve, tab):
    page = tab(serve())
    assert has(drag(page, [3, "61"], [3.4, "61"]), "61", 3, 0.4)
    assert has(drag(page, [3.1, "61"], [2.1, "63"]), "63", 2, 0.4)
    notes = drag(page, [2.39, "63"], [2.59, "63"])
    assert has(notes, "63", 2, 0.6) and len(notes) == 11
    assert_shows(page, mae.play(mae.learn(notes, preset="paper")))
    for key in ("ArrowUp", "Shift+ArrowRight"):
        page.press("#editor", key)
    assert settled(page).input_value("#note-label") == "64"
    assert float(page.input_value("#note-onset")) == pytest.approx(2.05, abs=0.02)
    page.press("#editor", "Delete")
    assert_shows(page, mae.play(mae.learn(mae.learn().target, preset="paper")))
    page.click("#add-note")
    settled(page).fill("#note-label", LABELS[1])
    page.press("#note-label", "Enter")
    assert settled(page).inner_text("#story").startswith(LABELS[1])
    assert LABELS[1] in page.text_content("#config")
    assert page.locator("img").count() == 0


@pytest.mark.skipif(IN_FIREFOX, reason="headless Firefox has no sound, and reports no download")
def test_it_sounds_and_downloads(serve, tab):
    page = tab(serve())
    for name in ("original", "replay"):
        page.evaluate("window.ear = null")
        page.click(f"#{name}")
        wait_for_sound(page)
    page.check("#reverse")
    with settled(page).expect_download() as download:
        page.click("#download")
    run = mae.load(download.value.path())
    assert run.reverse
    assert_shows(page, run)


def test_a_hundred_quick_changes_run_only_a_few(serve, tab, monkeypatch):
    page, questions, picture_of = tab(serve()), [], server.picture_of
    monkeypatch.setattr(server, "picture_of", lambda *a: questions.append(a) or picture_of(*a))
    is_marked = page.evaluate("""() => {
      const slider = byId("s_cells.noise_mv");
      for (let n = 100; n > 0; n--) {
        slider.value = n % 20 + 5;
        slider.dispatchEvent(new Event("input"));
      }
      return document.body.classList.contains("stale");
    }""")
    assert is_marked
    assert_shows(page, mae.play(mae.learn(settings={"s_cells.noise_mv": 0.25})))
    assert len(questions) == 2


def test_two_tabs_a_reload_during_a_run_and_a_stopped_server(serve, tab, monkeypatch):
    site, release, picture_of = serve(), threading.Event(), server.picture_of
    one, other = tab(site), tab(site)

    def held_up_once(*arguments):
        monkeypatch.setattr(server, "picture_of", picture_of)
        entered.set()
        release.wait(60)
        return picture_of(*arguments)

    entered = threading.Event()
    monkeypatch.setattr(server, "picture_of", held_up_once)
    one.check("#reverse")
    assert entered.wait(60)
    other.check("[value=jitter]")
    assert_shows(other, mae.play(mae.learn(), control="jitter"))
    one.reload()
    assert_shows(one, mae.play(mae.learn(), reverse=True))
    release.set()
    site.stop()
    one.check("[value=shuffle]")
    one.get_by_text("The server does not answer").wait_for()
    assert one.evaluate("document.body.classList.contains('stale')")
    assert one.evaluate(INK, "notes") > 100


def test_signals_and_hostile_names(serve, tab, cli):
    rows = "".join(f"{t:.2f},{np.sin(5 * t)},{t}\n" for t in np.arange(0, 1, 0.02))
    Path("<i>s.csv").write_text(f"time,{LABELS[0]},ramp\n{rows}")
    page = tab(serve(_origin(Path("<i>s.csv"), {"sequence.signals": True})), PHONE)
    assert page.inner_text("h1") == "<i>s.csv"
    assert page.evaluate(INK, "notes") > 100
    page.select_option("#chosen", "1")
    assert settled(page).inner_text("#story").startswith("ramp at 0.9")
    assert page.locator("b, i").count() == 0
    assert not page.is_visible("#editor")
