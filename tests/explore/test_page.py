"""The live page in a browser. What it draws is checked against the library's own spikes."""

import sys
import threading
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.cli.explore import _origin
from mae_cli.display.formats import notes_file
from mae_cli.display.sound import wav_bytes
from mae_cli.explore import server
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
from tests.helpers.voices import sing

HUM = tuple(mae.Event(str(pitch), 0.2 + n / 2, 0.4) for n, pitch in enumerate((57, 64, 60)))
SMALL = {"s_cells.columns": 2}
DRAWN = "timesIn(replay.why[replay.focus].played, 'fired')"
SPOT = "([t, label]) => [editorView.x(t), editorView.y(replay.labels.indexOf(label) + 0.5)]"
pytestmark = needs_a_browser


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Its microphone hears HUM once."""
    hum = tmp_path_factory.mktemp("microphone") / "hum.wav"
    hum.write_bytes(wav_bytes(sing(HUM, np.random.default_rng(0), cents=0), 16_000))
    fake = ("--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={hum}%noloop")
    with launched(*fake) as opened:
        yield opened


@pytest.fixture
def tab(browser):
    """Open a page. It must fit its screen, raise no error, and ask nothing of any other address."""
    pages, problems = [], []

    def open_tab(site, screen=DESKTOP, **options):
        page = browser.new_page(viewport=screen, **AS_IT_IS, **options)
        ours = site.address.partition("?")[0]
        page.add_init_script(EAR)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda r: r.url.startswith((ours, "data:")) or problems.append(r.url))
        page.goto(site.address)
        pages.append((page, screen))
        page.wait_for_selector("#equal-text:not(:empty)")
        return settled(page)

    yield open_tab
    for page, screen in pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
        page.close()
    assert problems == []


def settled(page):
    page.wait_for_selector("body:not(.stale):not(.empty)", timeout=60_000)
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


def test_the_switches_and_the_pin_on_a_phone(serve, tab):
    page, learned = tab(serve(), PHONE), mae.learn()
    page.click("#drawer")
    page.click("#pin")
    pinned = page.inner_text("#pinned-text")
    page.check("#reverse")
    assert_shows(page, mae.play(learned, reverse=True))
    for control in ("jitter", "shuffle", "no-theta"):
        page.check(f"[value={control}]")
        assert_shows(page, mae.play(learned, reverse=True, control=control))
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
    assert page.inner_text("#title") == "<i>s.csv"
    assert "The worst is" in page.inner_text("#headline")
    assert page.evaluate(INK, "notes") > 100
    page.select_option("#chosen", "1")
    assert settled(page).inner_text("#story").startswith("ramp at 0.9")
    assert page.locator("b, i").count() == 0
    assert not page.is_visible("#editor")


def in_view(page, selector, bottom):
    box = page.locator(selector).bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= bottom


def coincidence(page):
    """The share of the drawn S spikes within the band that have ten others within 2 ms."""
    times, span = page.evaluate(
        "[timesIn(replay.why[replay.focus].played, 'times'), replay.notes[replay.focus].span]"
    )
    times = np.array([time for time in times if span["onset"] <= time <= span["end"]])
    return np.mean((abs(times - times[:, None]) < 0.002).sum(axis=1) > 10)


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_first_screen_shows_the_idea(serve, tab, screen):
    page, spikes = tab(serve(), screen), mae.spikes(mae.play(mae.learn()))
    assert page.inner_text("h1") == "Many Are Equal" and "Brody (2009)" in page.inner_text("#idea")
    assert in_view(page, "#idea", screen["height"] - 55)
    node = page.evaluate("idea.why[idea.focus].node")
    equal, unequal = page.evaluate("Object.values(glimpses())")
    for side, fires in ((equal, True), (unequal, False)):
        fired = (spikes["cell"] == node) & (spikes["time"] >= side["from"])
        assert side["fired"] == np.sum(fired & (spikes["time"] <= side["to"]))
        assert (side["fired"] > 0) == fires
    assert unequal["spikes"] == pytest.approx(equal["spikes"], rel=0.2)


def equal_inputs(page, learned, seen):
    run, note = mae.play(learned), learned.target[2]
    assert_shows(page, run)
    wiring, cells = mae.wiring(run), mae.cells(run)
    own = wiring["s_cell"][wiring["label"] == note.label]
    times, rates = mae.clock_rates(run)
    for time in (note.onset + note.duration / 2 + later for later in (0, 1)):
        currents = (
            cells["peak_current"][own] * rates[np.searchsorted(times, time), cells["unit"][own]]
        )
        assert f" {currents.std():.2f} " in seen


def a_volley(page, learned, seen):
    assert_shows(page, mae.play(learned, control="no-theta"))
    assert coincidence(page) < 0.05
    assert f"{mae.score(mae.play(learned)).gamma_spikes} spikes with it, and 0 without" in seen


def one_trial(page, learned, seen):
    notes = [mae.Event(**note) for note in page.evaluate("replay.heard")]
    assert (notes[0].label, notes[-1].label) == (learned.target[-1].label, learned.target[0].label)
    run = mae.play(mae.learn(notes, preset="paper"))
    assert_shows(page, run)
    assert mae.score(run).recall >= 0.9 and f"played {10 * mae.score(run).recall:.0f} of" in seen


def backwards(page, learned, seen):
    run = mae.play(learned, reverse=True, speed=2)
    assert_shows(page, run)
    assert mae.score(run).order_correlation < -0.99 and mae.score(run).notes_present == 1
    assert "from its end" in seen


def jitter(page, learned, seen):
    run = mae.play(learned, control="jitter")
    assert_shows(page, run)
    assert mae.score(run).f1 < 0.3 and coincidence(page) < 0.05
    assert f"fire {mae.score(run).gamma_spikes} in place of" in seen


@pytest.mark.parametrize(
    ("screen", "order"), [(DESKTOP, (0, 1, 2, 3, 4)), (PHONE, (4, 1, 3, 0, 2))]
)
def test_each_step_sets_up_its_circuit_and_its_claim_is_true(serve, tab, screen, order):
    page, learned = tab(serve(_origin(None, {"theta.peak": 0})), screen), mae.learn()
    own = page.inner_text("#headline")
    for number in order:
        page.locator("#steps button").nth(number).click()
        assert_shows(page, mae.play(learned))
        assert coincidence(page) > 0.3 and page.inner_text("#step-seen") == ""
        picture = f"#{page.evaluate('STEPS[wanted.step].panel')} canvas"
        assert page.locator(picture).bounding_box()["y"] < screen["height"] - 200
        page.click("#step-action")
        seen = settled(page).inner_text("#step-seen")
        (equal_inputs, a_volley, one_trial, backwards, jitter)[number](page, learned, seen)
    page.evaluate("wantSettings({'damage.s_cells': '0.9'})")
    assert settled(page).inner_text("#step-seen") == ""  # it would no longer be true
    page.click("#leave")
    assert settled(page).inner_text("#headline") == own


def labels_on(page):
    return [note["label"] for note in settled(page).evaluate("replay.heard")]


@only_in_chromium("only it has a fake microphone")
def test_a_hum_is_sung_back(serve, tab):
    page = tab(serve(), permissions=["microphone"])
    page.click("#hum")
    page.get_by_text("Listening").wait_for()
    page.wait_for_timeout(2200)
    page.click("#hum")
    page.get_by_text("your hum.webm: 3 note").wait_for(timeout=120_000)
    assert labels_on(page) == [note.label for note in HUM]
    wait_for_sound(page)
    page.click("#backwards")
    played = settled(page).evaluate("replay.notes.map(n => n.played && replay.labels[n.row])")
    assert played == [note.label for note in reversed(HUM)]


@only_in_chromium("only it has a fake microphone")
def test_a_refused_microphone_gets_a_message(serve, tab):
    page = tab(serve(), permissions=[])
    page.click("#hum")
    page.get_by_text("You can still drop a recording").wait_for()


DROP = """([name, bytes, size]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([size ? new Uint8Array(size) : new Uint8Array(bytes)], name));
  const event = Object.assign(new Event("drop", { bubbles: true }), { dataTransfer });
  document.body.dispatchEvent(event);
}"""


def test_a_dropped_file_is_learned_and_a_bad_one_gets_its_message(serve, tab, cli, monkeypatch):
    page, labels = tab(serve()), tuple(sorted(note.label for note in HUM))

    def dropped(name, content=b"", size=0):
        page.evaluate(DROP, [name, list(content), size])
        page.wait_for_selector(f"#heard:has-text('{name[-5:]}'):not(:has-text('Reading'))")
        return page.inner_text("#heard")

    assert "3 note(s)" in dropped("t.mid", notes_file(HUM, labels, ".mid"))
    assert labels_on(page) == [note.label for note in HUM]
    assert "All 3 notes came back" in page.inner_text("#headline")
    page.click("#faster")
    assert settled(page).evaluate("replay.speed") == 2
    assert "1 note(s)" in dropped("../u.csv", b"label,onset,duration\nx,5,1\ny,50,1\n")
    silence = wav_bytes(np.zeros(8000, np.float32), 8000)
    assert "no note can be heard" in dropped("s.wav", silence)
    assert "larger than 16 MB" in dropped("b.wav", size=16_000_001)
    monkeypatch.setitem(sys.modules, "av", None)
    page.evaluate(DROP, ["a.wav", list(silence), 0])
    page.wait_for_selector("#heard:has-text('[audio]')")
    assert labels_on(page) == ["x"] and list(Path().iterdir()) == []


def test_reset_and_clear_can_be_undone_and_the_roll_keeps_its_size(serve, tab):
    page = tab(serve())
    frame = page.evaluate("[editorView.to, replay.labels]")
    page.click("#clear")
    assert "empty" in page.inner_text("#status")
    assert has(drag(page, [1, "64"], [1.4, "64"]), "64", 1, 0.4) and labels_on(page) == ["64"]
    assert page.evaluate("[editorView.to, replay.labels]") == frame
    page.click("#reset")
    assert len(labels_on(page)) == 10
    page.reload()
    settled(page).click("#undo")
    assert labels_on(page) == ["64"]


def test_a_reload_keeps_the_pin_and_the_step(serve, tab):
    page = tab(serve())
    page.click("#pin")
    pinned = page.inner_text("#pinned-text")
    assert in_view(page, "#notes", 800) and in_view(page, "#pinned", 800)
    page.locator("#steps button").nth(3).click()
    page.click("#step-action")
    settled(page).reload()
    page.wait_for_selector("#pinned")
    page.wait_for_selector("#step-seen:not(:empty)")
    assert page.inner_text("#pinned-text") == pinned
    assert page.evaluate("views.pinned.to > pinned.span && pinned.span > 1.8 * replay.span")


@pytest.mark.parametrize("reloads", [False, True])
def test_a_bad_value_loses_no_note_and_no_other_setting(serve, tab, reloads):
    page = tab(serve())
    page.evaluate(
        """(reloads) => {
      if (reloads) window.fetch = () => new Promise(() => {});
      wantSettings({ "playback.speed": "2" });
      deleteChosen();
      wantSettings({ "theta.peak": "-1" });
    }""",
        reloads,
    )
    if reloads:
        page.reload()
    assert len(labels_on(page)) == 9 and page.evaluate("replay.speed") == 2
    assert "theta.peak is '-1'" in page.inner_text("#problem")


def test_each_tune_of_a_network_is_shown_saved_and_learned_again(serve, tab, cli):
    first = mae.learn(HUM, cue="one", settings=SMALL)
    both = mae.learn(HUM[:2], cue="007", into=mae.learn(HUM[:1], cue="two", into=first))
    mae.save(mae.play(both, cue="two"), "p.h5")
    site = serve(_origin(Path("p.h5"), {}))
    page = tab(site)
    assert page.inner_text("#title") == "two"
    page.select_option("#cue", label="007")
    assert_shows(page, mae.play(both, cue="007"))
    page.select_option("#cue", label="one")
    page.locator("[id='s_cells.noise_mv']").press("ArrowRight")
    noise = {"s_cells.noise_mv": settled(page).evaluate("knobOf('s_cells.noise_mv').value")}
    assert_shows(page, mae.play(mae.learn(both, settings=noise), cue="one"))
    saved = page.evaluate(
        "async () => [...new Uint8Array(await (await post('run', shown)).arrayBuffer())]"
    )
    Path("saved.h5").write_bytes(bytes(saved))
    assert len(mae.load("saved.h5").cues) == 3
    assert "of 'one'" in cli("play", "saved.h5").out
    page.click("#delete-note")
    assert len(labels_on(page)) == 2 and "learned alone" in page.inner_text("#warnings")


def test_a_long_tune_has_an_overview_and_plays_from_the_view(serve, tab, cli):
    Path("t.csv").write_text(
        "label,onset,duration\n" + "".join(f"{60 + n % 5},{n},0.5\n" for n in range(40))
    )
    page = tab(serve(_origin(Path("t.csv"), SMALL)))
    page.click("#overview", position={"x": page.evaluate("views.overview.x(30.2)"), "y": 20})
    start, end, heads = settled(page).evaluate("[views.notes.from, views.notes.to, heads]")
    assert 20 < start < 30 < end and heads == pytest.approx({"original": start, "replay": start})
    for text in ("sequence.start_s=10", "sequence.duration_s=3"):
        page.fill("#key", text)
        page.press("#key", "Enter")
    assert len(labels_on(page)) == 3 and not page.is_visible("#overview")
    page.click("#delete-note")
    assert len(labels_on(page)) == 2 and not page.is_visible("#problem")


def test_trials_noise_and_warnings(serve, tab):
    page = tab(serve(_origin(None, {"playback.trials": 3})))
    page.select_option("#trial", "2")
    third = mae.score(mae.play(mae.learn(), trials=3), trial=2)
    assert settled(page).evaluate("replay.spikes") == third.gamma_spikes
    assert page.inner_text("#headline").startswith("This is trial 2 alone")
    page.locator("[id='synapses.weight']").press("Home")
    page.wait_for_selector("#warnings:has-text('too weak')", timeout=60_000)
    page.evaluate("wantSettings({'s_cells.bias_mv': '0'})")
    assert "no synapse was made" in settled(page).inner_text("#warnings")
    page.evaluate("notes => want({settings: {preset: 'ensemble'}, notes})", list(map(asdict, HUM)))
    assert "Onset F1 = 1 " in settled(page).inner_text("#headline")
    assert "ensemble" in page.inner_text("#description")
    page.locator("[id='s_cells.noise_mv']").press("End")
    assert "Onset F1 = 0 " in settled(page).inner_text("#headline")


@only_in_chromium("only it takes touches from a test")
def test_a_finger_drags_a_note_to_another_row(serve, tab):
    page = tab(serve(), PHONE, has_touch=True, is_mobile=True)
    page.locator("#editor").scroll_into_view_if_needed()
    box, finger = page.locator("#editor").bounding_box(), page.context.new_cdp_session(page)
    for kind, label in (("Start", "67"), ("Move", "68"), ("Move", "70"), ("End", None)):
        x, y = page.evaluate(SPOT, [1.9, label]) if label else (0, 0)
        points = [{"x": box["x"] + x, "y": box["y"] + y}] if label else []
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_selector("#config-part")
    assert labels_on(page)[4] == "70"
