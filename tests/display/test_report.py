"""The report, in headless Chromium."""

import shlex
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import mae_cli as mae
from mae_cli.analysis.scoring.scores import NoteMatch
from mae_cli.display.formats import notes_file
from mae_cli.display.page_data import _chosen
from tests.helpers.browsers import (
    CHROMIUM,
    DESKTOP,
    EAR,
    INK,
    LABELS,
    PHONE,
    in_chromium,
    wait_for_sound,
)

WHY = ("rates", "currents", "spikes", "spikes-jittered", "voltage", "voltage-jittered")
PLACE = """([id, number]) => {
  const v = views[id], [x, y] = dotOf(v, replay.notes[number]);
  return { x, y };
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextmanager
def opened(browser, path, screen=DESKTOP):
    """The page must fit the screen, ask for nothing, and leave the console empty."""
    problems, requests, address = [], [], Path(path).resolve().as_uri()
    page = browser.new_page(viewport=screen)
    page.add_init_script(EAR)
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    page.close()


def click_note(page, number, plot="decoded"):
    page.click(f"#{plot}", position=page.evaluate(PLACE, [plot, number]))
    return page.inner_text("#why-text")


def listen(page, player):
    page.evaluate("window.ear = null; seek('replay', replay.span / 2)")
    page.click(f"#{player}")
    wait_for_sound(page)
    page.get_by_text(f"Play {player}").wait_for()  # it has reached the end
    assert abs(float(page.input_value("#position")) - 0.5) > 0.4


@in_chromium
@pytest.mark.parametrize(("direction", "screen"), [("--forward", DESKTOP), ("--reverse", PHONE)])
def test_the_page_draws_explains_and_plays_offline(cli, browser, direction, screen):
    rows = "".join(f"{label},{n / 2},0.45\n" for n, label in enumerate(LABELS))
    Path("<i>t.csv").write_text("label,onset,duration\n" + rows)
    cli("mimic", "<i>t.csv", direction, "--out", "r.html")
    with opened(browser, "r.html", screen) as page:
        assert page.inner_text("h1") == "<i>t.csv"
        assert page.evaluate("replay.labels") == sorted(LABELS)
        for panel in ("target", "decoded", "gamma", "trace"):
            assert page.evaluate(INK, panel) > 20, panel
        before = page.evaluate("byId('why-voltage').toDataURL()")
        text = click_note(page, 1)
        assert text.startswith(LABELS[1]) and "0 under jitter" in text and "0 in the" not in text
        assert page.evaluate("byId('why-voltage').toDataURL()") != before
        for panel in WHY:
            assert page.evaluate(INK, f"why-{panel}") > 100, panel
        assert page.locator("b, i, img").count() == 0
        listen(page, "replay")
        listen(page, "original")


@in_chromium
def test_a_long_piece_says_how_to_see_another_note(cli, browser):
    many = {"sequence.pattern": {"notes": 40, "durations_s": [0.2]}, "learning.designed": True}
    mae.save(mae.play(mae.learn(settings=many), control="shuffle"), "my p.h5")
    cli("analyze", "report", "my p.h5", "--out", "p.html")
    with opened(browser, "p.html") as page:
        assert page.inner_text("#headline").startswith("No note came back. Onset F1 = 0")
        before = page.evaluate("Object.keys(replay.why)")
        advice = click_note(page, 5)
        assert not page.is_visible("#why-panels")
    cli(*shlex.split(advice.split('"')[3])[1:], "--out", "p.html")
    with opened(browser, "p.html") as page:
        assert set(page.evaluate("Object.keys(replay.why)")) == {*before, "5"}
        assert "No γ cell of its label fired" in click_note(page, 5)
        assert page.inner_text("#why-question") == "Why it was missed"
    assert "has 0 to 39" in cli("analyze", "report", "my p.h5", "--explain", 40, code=2).err


@in_chromium
def test_the_original_is_the_tune_that_was_learned_and_zoom_follows_a_click(cli, browser, learned):
    mae.report(mae.play(learned, start=2, tempo=[(0, 1), (2, 2)]), "p.html")
    with opened(browser, "p.html", PHONE) as page:
        onsets = page.evaluate("replay.original.map(note => note.onset)")
        assert onsets == pytest.approx([note.onset for note in learned.target])
        last = page.evaluate("replay.notes.findLastIndex(note => note.heard)")
        assert f"In the original it is at {learned.target[-1].onset:.2f} s" in click_note(
            page, last
        )
        page.select_option("#window", "0.5")
        assert page.evaluate("visible(views.decoded, selected.span)")
        page.evaluate("scrollTo(0, document.body.scrollHeight)")
        box = page.locator("#replay").bounding_box()
        assert box["y"] >= 0 and box["height"] >= 44


@in_chromium
def test_a_missed_note_and_its_twin_each_have_a_dot(cli, browser, learned):
    run = mae.play(learned, settings={"scoring.tolerance_ms": 1})
    mae.report(run, "p.html")
    with opened(browser, "p.html") as page:
        for number, status in enumerate(mae.matches(run)["status"]):
            text = click_note(page, number)
            assert page.evaluate("selected.number") == number
            assert status == "hit" or "It was played, but began" in text


@in_chromium
def test_only_the_spikes_in_the_band_are_counted(cli, browser, learned):
    run = mae.play(learned, settings={"synapses.weight": 0.13})
    mae.report(run, "p.html")
    intact, jittered = (
        mae.spikes(mae.play(learned, control=control, settings={"synapses.weight": 0.13}))
        for control in (None, "jitter")
    )
    with opened(browser, "p.html") as page:
        number = page.evaluate("replay.notes.findIndex(note => note.heard?.onset > 0.5)")
        text, note = click_note(page, number), learned.target[1]
    during = [
        (one["label"] == note.label) & (one["time"] >= note.onset) & (one["time"] <= note.end)
        for one in (intact, jittered)
    ]
    assert 0 < during[1].sum() < np.sum(jittered["label"] == note.label)
    assert f"{during[0].sum()} in the replay, {during[1].sum()} under jitter" in text


@in_chromium
def test_a_recording_is_played_as_the_original(cli, browser):
    tune = (mae.Event("60", 0, 0.5), mae.Event("64", 0.6, 0.6))
    Path("t.wav").write_bytes(notes_file(tune, ("60", "64"), ".wav"))
    cli("mimic", "t.wav", "--out", "r.html")
    with opened(browser, "r.html") as page:
        listen(page, "original")
        assert page.evaluate("recording.duration") == pytest.approx(1.36, abs=0.1)


@in_chromium
def test_signals_are_drawn_and_explained(cli, browser):
    rows = "".join(f"{t:.2f},{np.sin(5 * t)},{t}\n" for t in np.arange(0, 1, 0.02))
    Path("s.csv").write_text("time,<b>wave,ramp\n" + rows)
    cli("mimic", "s.csv", "--signals", "--out", "r.html")
    with opened(browser, "r.html", PHONE) as page:
        assert page.evaluate(INK, "signals") > 100
        assert click_note(page, 1, "signals").startswith("ramp at 0.9")
        assert page.locator("b").count() == 0
        assert "note" not in page.locator("body").inner_text().lower()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_long_piece_explains_its_missed_notes_first():
    note = mae.Event("a", 0, 1)
    rows = [NoteMatch(note, note)] * 50 + [NoteMatch(None, note)] * 20 + [NoteMatch(note, None)] * 3
    assert [rows[n].status for n in _chosen(rows)] == ["missed"] * 3 + ["extra"] * 8 + ["hit"]
