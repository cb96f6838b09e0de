"""The public library, as a notebook would use it."""

import doctest
import inspect
import json
import re
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mae_cli as mae

ROWS = [("C4", 0.0, 0.4, 0.5), ("62", 0.5, 0.25, 1.0)]
FIELDS = ("label", "onset", "duration", "intensity")
SMALL = {"preset": "paper-0.1", "sequence.pattern.notes": 3}
SCRIPT = """
import mae_cli as mae

run = mae.learn([("a", 0, 0.5), ("b", 0.5, 0.5), ("c", 4, 0.5)])
replay = mae.play(run, speed=2)
mae.spikes(replay, "gamma")
mae.wiring(run)
mae.matches(replay)
mae.clock_rates(replay)
mae.voltages(replay, "gamma", cells=[0, 1])
mae.plot(replay, start=2, duration=3)
mae.report(replay, "replay.html")
print(*mae.sweep("sweep.yaml", out="results")["status"])

@mae.register("clock", "ramps")
class Ramps: ...
"""


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "sweep.yaml").write_text("grid: {theta.peak: [1, 2]}")
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed == "ok ok\n"


@pytest.mark.usefixtures("no_workers", "no_compiler")
@pytest.mark.parametrize("name", mae.__all__)
def test_every_public_name_is_documented_with_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(mae, name)
    text = inspect.getdoc(thing)
    if inspect.isfunction(thing):
        assert [p for p in inspect.signature(thing).parameters if f"    {p}: " not in text] == []
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    result = doctest.DocTestRunner().run(test)
    assert (result.failed, result.attempted > 1) == (0, True)


def test_the_root_hands_out_the_whole_library():
    declared = re.findall(
        r"^    from (\S+) import (\([^)]*|.*)", inspect.getsource(mae), re.MULTILINE
    )
    homes = {name: home for home, names in declared for name in re.findall(r"\w+", names)}
    assert {name: getattr(mae, name).__module__ for name in mae.__all__} == homes


@pytest.mark.parametrize(
    "source",
    [
        ROWS,
        iter(ROWS),
        [mae.Event(*row) for row in ROWS],
        [dict(zip(FIELDS, row, strict=True)) for row in ROWS],
        [namedtuple("Row", FIELDS)(*row) for row in ROWS],
        dict(zip(FIELDS, map(np.array, zip(*ROWS, strict=True)), strict=True)),
        pd.DataFrame(ROWS, columns=FIELDS, index=[7, 3]).assign(comment="x"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_events_come_in_any_container(source):
    assert mae.read_events(source) == tuple(mae.Event(*row) for row in ROWS)


def test_an_array_of_numbers_holds_pitches():
    assert mae.read_events(np.array([[60, 0, 0.5]])) == (mae.Event("60", 0, 0.5),)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: mae.learn([("a", 0, 1), ("b", 1, -1)]), "^events, row 1: duration is -1"),
        (lambda run: mae.learn([(np.nan, 0, 1)]), "row 0: the label is missing"),
        (lambda run: mae.learn(pd.DataFrame({"pitch": [1]})), "needs label.*has pitch"),
        (lambda run: mae.learn({"label": "a", "onset": [0, 1], "duration": [1]}), "differ in"),
        (lambda run: mae.learn(3), "not int"),
        (lambda run: mae.learn([]), "holds no events"),
        (lambda run: mae.learn(settings=["a=1"]), "settings should map"),
        (lambda run: mae.learn(settings={"theta.peek": 1}), "^settings: unknown key"),
        (lambda run: mae.learn(threads="2"), "threads is '2'"),
        (lambda run: mae.play(run, speed=0), r"^settings: playback\.speed"),
        (lambda run: mae.play("r.h5"), "open it with mae.load"),
        (lambda run: mae.score(mae.learn(settings=SMALL)), "not been played"),
        (lambda run: mae.spikes(run, "p"), "'gamma' or 's'"),
        (lambda run: mae.voltages(run, "gamma", [10]), "0 to 9"),
        (lambda run: mae.voltages(run, "s", [-1]), "no number -1"),
        (lambda run: mae.voltages(run, "s", column=1), "column: there is no number 1"),
        (lambda run: mae.clock_rates(run, start=99), "the playback lies from"),
        (lambda run: mae.clock_rates(run, start=-99, duration=1), "the playback lies from"),
        (lambda run: mae.plot(run, duration=0), "above 0"),
        (lambda run: mae.plot(run, start="2"), "number of seconds"),
        (lambda run: mae.matches(run, trial=1), "no trial 1"),
        (lambda run: mae.save(run, None), "name of a file"),
    ],
)
def test_bad_input_is_an_input_error(played, call, message):
    with pytest.raises(mae.InputError, match=message) as caught:
        call(played)
    assert "command line" not in str(caught.value)


def test_a_played_run_tells_how_it_was_played(learned, tmp_path):
    mae.save(
        mae.play(learned, speed=2, reverse=True, control="jitter", trials=2), tmp_path / "r.h5"
    )
    run = mae.load(tmp_path / "r.h5")
    assert (run.speed, run.reverse, run.control, run.trials) == (2, True, "jitter", 2)
    assert run.config.playback.speed == 2
    for shown in (repr(run), run._repr_html_()):
        assert "2x in reverse, jitter control, 2 trials" in shown
    assert (learned.speed, learned.trials, mae.play(run).speed) == (None, 0, 1)


def test_tables_agree_with_each_other(ensemble):
    replay = mae.play(ensemble, speed=2, trials=2)
    spikes, wiring = pd.DataFrame(mae.spikes(replay)), pd.DataFrame(mae.wiring(replay))
    counts = [mae.score(replay, trial=n).gamma_spikes for n in (0, 1)]
    assert spikes.groupby("trial").size().tolist() == counts
    cells = wiring.groupby("gamma_cell").first()
    for name in ("label", "column"):
        assert cells.loc[spikes.cell, name].tolist() == spikes[name].tolist()
    assert spikes[spikes.label == "72"].time.median() == pytest.approx(4.52 / 2, abs=0.05)
    s = mae.spikes(replay, "s")
    assert set(s["cell"]) <= set(wiring[wiring.column == 0].s_cell)
    heard = pd.DataFrame(mae.spikes(ensemble))
    assert heard[heard.label == "48"].time.between(4, 5.52).all()


@pytest.mark.parametrize(("speed", "reverse"), [(1, False), (2, True)])
def test_clock_rates_peak_in_order(speed, reverse):
    replay = mae.play(mae.learn(settings=SMALL), speed=speed, reverse=reverse)
    times, rates = mae.clock_rates(replay, [30, 62])
    # Units 32° apart are one field width apart, and unit 0 lies 0.7 widths before the start.
    planned = 0.92 * (np.array([30, 62]) / 32 - 0.7)
    expected = (1.39 - planned if reverse else planned) / speed
    assert times[rates.argmax(axis=0)] == pytest.approx(expected, abs=0.03)
    assert rates.max(axis=0) == pytest.approx([1, 1], abs=0.02)
    assert mae.clock_rates(replay, duration=0.1).times == pytest.approx(np.arange(50) * 0.002)


@pytest.mark.parametrize("population", ["gamma", "s"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"s_cells.columns": 2, "playback": {"speed": 2, "speed_spread": 0.1, "reverse": True}},
        {"mechanism": "coupling", "learning.designed": True},
    ],
)
def test_voltages_belong_to_the_stored_spikes(population, settings):
    replay = mae.play(mae.learn(settings=SMALL | settings), trials=2)
    spikes = pd.DataFrame(mae.spikes(replay, population)).query("trial == 1")
    cells = spikes.cell.unique()[[2, 0, -1]]
    times, mv = mae.voltages(replay, population, cells, trial=1)
    threshold = 10 if population == "gamma" else 20
    for cell, own in zip(cells, mv.T, strict=True):
        resets = times[1:][(own[1:] == 0) & (own[:-1] > threshold / 2)]
        assert resets == pytest.approx(spikes[spikes.cell == cell].time.to_numpy())
    assert mv.max() < threshold


def test_every_columns_gamma_cells_have_their_own_voltages():
    replay = mae.play(mae.learn(settings=SMALL | {"s_cells.columns": 3}, designed=True))
    spikes, (times, mv) = mae.spikes(replay), mae.voltages(replay, cells=range(9))
    for cell, own in enumerate(mv.T):
        resets = times[1:][(own[1:] == 0) & (own[:-1] > 5)]
        assert resets.size and resets == pytest.approx(spikes["time"][spikes["cell"] == cell])


def test_a_plot_shows_its_window_and_voltages(cli, played):
    figure = mae.plot(played, start=1, duration=0.5, voltages=[2])
    panel = next(axes for axes in figure.axes if "potentials" in axes.get_title("left"))
    assert panel.get_xlim() == (1, 1.5)
    assert np.array_equal(
        panel.lines[0].get_ydata(),
        mae.voltages(played, cells=2, start=1, duration=0.5).values[:, 0],
    )
    assert figure._repr_png_().startswith(b"\x89PNG")
    mae.save(played, "r.h5")
    cli("analyze", "plot", "r.h5", "--start", 1, "--duration", 1, "--voltage", 2, "-o", "p.svg")
    assert "cell 2: 64" in Path("p.svg").read_text("utf-8")


def test_analyze_notes_lists_the_matches(cli, learned):
    mae.save(mae.play(learned, control="shuffle"), "r.h5")
    listed = json.loads(cli("analyze", "notes", "r.h5", "--json").out)
    assert (listed["missed"], listed["notes"][0]["played_onset"]) == (10, None)
    assert "0 hit, 10 missed" in cli("analyze", "notes", "r.h5").out
    cli("analyze", "notes", "r.h5", "--out", "n.csv")
    assert pd.read_csv("n.csv").onset.tolist() == [event.onset for event in learned.target]


@pytest.mark.usefixtures("no_workers")
def test_a_sweeps_table_is_its_results_file(tmp_path):
    grid = {"playback.reverse": [False, True], "playback.speed": np.array([0.5, 2])}
    table = mae.sweep({"grid": grid}, tmp_path, workers=1, settings=SMALL)
    stored = pd.read_csv(tmp_path / "results.csv").drop(columns=["error", "warnings"])
    pd.testing.assert_frame_equal(pd.DataFrame(table).drop(columns=["error", "warnings"]), stored)
