"""The report, in headless Chromium."""

import json
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis.matching import NoteMatch, note_matches
from mae_cli.display.accounts import _twins, account_of
from mae_cli.display.formats import notes_file
from mae_cli.display.page import _chosen
from tests.helpers.browsers import (
    AS_IT_IS,
    DESKTOP,
    EAR,
    INK,
    LABELS,
    PHONE,
    launched,
    needs_a_browser,
    only_in_chromium,
    wait_for_sound,
)
from tests.helpers.staged import staged
from tests.helpers.systems import split

WHY = ("rates", "currents", "spikes", "spikes-jittered", "voltage", "voltage-jittered")
PLACE = """([id, number]) => {
  const v = views[id], [x, y] = dotOf(v, replay.notes[number]);
  return { x, y };
}"""


@pytest.fixture(scope="module")
def browser():
    with launched() as opened:
        yield opened


@contextmanager
def opened(browser, path, screen=DESKTOP):
    """The page must fit the screen, ask for nothing, and leave the console empty."""
    problems, requests, address = [], [], Path(path).resolve().as_uri()
    page = browser.new_page(viewport=screen, **AS_IT_IS)
    page.add_init_script(EAR)
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    assert problems == []
    assert [url for url in requests if not url.startswith("data:") and url != address] == []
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


@needs_a_browser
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


@needs_a_browser
def test_a_long_piece_says_how_to_see_another_note(cli, browser):
    many = {"sequence.pattern": {"notes": 40, "durations_s": [0.2]}, "learning.designed": True}
    mae.save(mae.play(mae.learn(settings=many), control="shuffle", trials=2), "my p.h5")
    cli("analyze", "report", "my p.h5", "--trial", 1, "--out", "p.html")
    with opened(browser, "p.html") as page:
        assert page.inner_text("#headline").startswith(
            "This is trial 1 alone, of trials 0 to 1. No note came back. Onset F1 = 0"
        )
        before = page.evaluate("Object.keys(replay.why)")
        page.select_option("#explained", "5")  # as the keyboard can, though it has no dot
        advice = page.inner_text("#why-text")
        assert advice == click_note(page, 5)
        assert not page.is_visible("#why-panels")
    cli(*split(advice.split('"')[3])[1:], "--out", "p.html")
    with opened(browser, "p.html") as page:
        assert set(page.evaluate("Object.keys(replay.why)")) == {*before, "5"}
        assert page.evaluate("replay.trial") == 1
        assert "No γ cell of its label fired" in click_note(page, 5)
        assert page.inner_text("#why-question") == "Why it was missed"
    assert "has 0 to 39" in cli("analyze", "report", "my p.h5", "--explain", 40, code=2).err


@needs_a_browser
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


@needs_a_browser
def test_a_missed_note_and_its_twin_each_have_a_dot(cli, browser, learned):
    run = mae.play(learned, settings={"scoring.tolerance_ms": 1})
    mae.report(run, "p.html")
    with opened(browser, "p.html") as page:
        for number, status in enumerate(mae.matches(run)["status"]):
            text = click_note(page, number)
            assert page.evaluate("selected.number") == number
            assert status == "hit" or "It was played, but began" in text


@needs_a_browser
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


@needs_a_browser
def test_a_recording_is_played_as_the_original(cli, browser):
    tune = (mae.Event("60", 0, 0.5), mae.Event("64", 0.6, 0.6))
    Path("t.wav").write_bytes(notes_file(tune, ("60", "64"), ".wav"))
    cli("mimic", "t.wav", "--out", "r.html")
    with opened(browser, "r.html") as page:
        listen(page, "original")
        assert page.evaluate("recording.duration") == pytest.approx(1.36, abs=0.1)


@needs_a_browser
def test_signals_are_drawn_and_explained(cli, browser):
    rows = "".join(f"{t:.2f},{np.sin(5 * t)},{t}\n" for t in np.arange(0, 1, 0.02))
    Path("s.csv").write_text("time,<b>wave,ramp\n" + rows)
    cli("mimic", "s.csv", "--signals", "--out", "r.html")
    with opened(browser, "r.html", PHONE) as page:
        assert page.evaluate(INK, "signals") > 100
        assert click_note(page, 1, "signals").startswith("ramp at 0.9")
        assert page.locator("b").count() == 0
        shares = page.evaluate("replay.r2")
        assert f"The worst is {min(shares, key=shares.get)}," in page.inner_text("#headline")
        page.evaluate(
            "window.texts = []; CanvasRenderingContext2D.prototype.fillText = t => texts.push(t)"
        )
        assert f"ramp   R² {shares['ramp']:.2f}" in page.evaluate("paintAll(), texts")
        assert "note" not in page.locator("body").inner_text().lower()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize(
    ("hits", "extra", "missed", "places"),
    [
        (50, 20, 3, (5, 4, 3)),
        (50, 11, 11, (4, 4, 4)),
        (50, 0, 0, (12, 0, 0)),
        (19, 11, 11, (19, 11, 11)),
    ],
)
def test_hits_misses_and_extras_share_the_places(hits, extra, missed, places):
    note = mae.Event("a", 0, 1)
    rows = (
        [NoteMatch(note, note)] * hits
        + [NoteMatch(None, note)] * extra
        + [NoteMatch(note, None)] * missed
    )
    statuses = [rows[n].status for n in _chosen(rows)]
    assert tuple(map(statuses.count, ("hit", "extra", "missed"))) == places


def test_notes_that_merge_are_told_so_and_a_twin_has_one_twin():
    def accounts(heard, played):
        run = staged(heard, played)
        rows = note_matches(run.played(), run.target)
        return [account_of(run.played(), 0, rows, n, object()) for n in range(len(rows))]

    three = [mae.Event("a", 1 + n / 2, 0.45) for n in range(3)]
    assert all(
        "3 notes of this label merged" in text
        for text in accounts(three, [mae.Event("a", 0.7, 1.8)])
    )
    close = [mae.Event("a", 0.9, 0.05), mae.Event("a", 1.6, 0.05)]
    rows = [
        NoteMatch(close[0], None),
        NoteMatch(None, mae.Event("a", 1.2, 0.05)),
        NoteMatch(close[1], None),
    ]
    assert [pair[0] for pair in _twins(staged(close, close).played(), rows)] == [close[0]]


@needs_a_browser
def test_a_click_on_a_mark_opens_its_own_note(cli, browser):
    Path("t.csv").write_text(
        "label,onset,duration\n" + "".join(f"a,{n / 2},0.42\n" for n in range(5))
    )
    strict = ("--set", "scoring.tolerance_ms=1", "--set", "s_cells.columns=8")
    files = json.loads(cli("mimic", "t.csv", *strict, "--json").out)
    with opened(browser, files["report"]) as page:
        assert page.evaluate("replay.file") == Path(files["run"]).as_posix()
        marked = page.evaluate("replay.notes.filter(n => n.status !== 'hit').map(n => n.number)")
        assert len(marked) >= 6
        for number in marked:
            x, y = page.evaluate("n => markOf(views.decoded, replay.notes[n])", number)
            page.click("#decoded", position={"x": x, "y": y})
            assert page.evaluate("selected.number") == number


@needs_a_browser
@only_in_chromium("with no screen, only it makes sound")
def test_a_part_is_marked_and_play_begins_where_it_does(cli, browser, learned):
    run = mae.play(
        learned, start=2, tempo=[(0, 1), (0.4, 1), (0.5, -1)], duration=0.8, control="jitter"
    )
    mae.report(run, "p.html")
    with opened(browser, "p.html") as page:
        assert page.inner_text("#part").startswith("Only 2.0 to 2.4 s")
        assert not page.is_visible(
            "#why-spikes-jittered"
        ) and "no volley is left" in page.inner_text("#why")
        page.evaluate("""() => {
          const real = sound;
          window.starts = [];
          sound = (run, name, from) => (starts.push(from), real(run, name, from));
        }""")
        for name in ("replay", "original", "replay"):
            page.evaluate("window.ear = null")
            page.click(f"#{name}")
            page.get_by_text(f"Pause {name}").wait_for()
            if name == "original":
                wait_for_sound(page)
            page.get_by_text(f"Play {name}").wait_for()
        page.evaluate("replay.span = 600; now = 599; player.play('replay')")
        assert page.evaluate("starts") == pytest.approx([0, 2, 0, 599])
