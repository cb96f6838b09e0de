"""A run knows what made it: its record, the check of its code, and `mae runs`."""

import getpass
import json
import linecache
import os
import shutil
import socket
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from PIL import Image

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.cli.explore import _origin
from mae_cli.config import components, plugins
from mae_cli.config.protocol import ListedEvent
from mae_cli.explore.experiment import Explorer
from mae_cli.run import records
from mae_cli.storage.record import KeptFile, Step
from tests.helpers.paths import FIXTURES
from tests.helpers.processes import copy_of_package, edit, start
from tests.helpers.recordings import slow_neurons, write_spikes
from tests.helpers.systems import ON_WINDOWS, slashed, split

TUNE = "label,onset,duration\n60,0,0.3\n64,0.4,0.3\n67,0.8,0.3\n"
FEW = "--set s_cells.columns=2"
PLUGIN = """import mae_cli as mae
from strengths.values import STRENGTH

@mae.register("synapse", "mine")
class Mine(mae.Synapse):
    def start(self):
        return (0.0,)

    def spike(self, state, interval_ms):
        return state, STRENGTH
"""
MINE = "--plugin mine.py --set synapses.model=mine"
WAYS = {
    "a tempo": ["learn in/a.csv FEW -o n.h5", "play n.h5 --tempo in/tempo.csv --trials 2 -o r.h5"],
    "a part, under other theta": [
        "learn in/c.yaml -o n.h5",
        "play n.h5 --start 0.3 --duration 0.6 --set theta.jitter_ms=0 --seed 4 -o r.h5",
    ],
    "cues added one by one": [
        "learn in/a.csv FEW -o n.h5",
        "learn in/b.csv --into n.h5 --cue b --set playback.speed=2 -o n.h5",
        "learn in/a.csv --duration 0.7 --into n.h5 --cue 007 -o n.h5",
        "play n.h5 --cue b --control jitter -o r.h5",
    ],
    "made-up others": ["learn FEW --preset ensemble --cue x --set sequence.others=2 -o r.h5"],
    "a recorded clock": ["learn in/b.csv --clock in/spikes.csv FEW -o n.h5", "play n.h5 -o r.h5"],
    "signals": ["learn in/force.csv --signals FEW -o n.h5", "play n.h5 --reverse -o r.h5"],
    "auto": [
        "learn in/a.csv FEW --set synapses.weight=auto -o n.h5",
        "play n.h5 --set synapses.depression=0.2 -o r.h5",
    ],
    "a part of one's own": ["learn in/a.csv FEW -o n.h5", f"play n.h5 {MINE} -o r.h5"],
}


@pytest.fixture
def run(cli):
    """Run a command line, among the inputs that these tests use."""
    files = {
        "in/a.csv": TUNE,
        "in/b.csv": "label,onset,duration\n62,0,0.3\n60,0.4,0.3\n",
        "in/c.yaml": "sequence: {file: a.csv}\ns_cells: {columns: 2}\nseed: 3\n",
        "in/tempo.csv": "time,speed\n0,1\n0.5,2\n",
        "in/force.csv": "time,force\n0,1\n0.3,4\n0.6,2\n",
        "mine.py": PLUGIN,
        "strengths/values.py": "STRENGTH = 0.9\n",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)

    def run_line(line, code=0):
        finished = cli(*split(line.replace("FEW", FEW)), code=code)
        if "--json" in line:
            return finished
        return replace(finished, out=slashed(finished.out), err=slashed(finished.err))

    yield run_line
    forget_mine()


def forget_mine():
    for known in (components._registered, components._origins):
        known.pop(("synapse", "mine"), None)

    plugins._loaded.clear()


def move_away(name="r.h5"):
    """Leave only a run's file, in another folder."""
    content = Path(name).read_bytes()
    for path in Path().iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    Path("away").mkdir()
    os.chdir("away")
    Path("r.h5").write_bytes(content)
    forget_mine()


def ids_of(*names):
    return {mae.runs(name)["id"][0] for name in names}


@pytest.mark.parametrize("way", WAYS)
def test_a_run_repeats_without_its_inputs_and_so_do_its_extracted_commands(way, run):
    write_spikes("in/spikes.csv", slow_neurons(12))
    for line in WAYS[way]:
        run(line)
    move_away()
    extracted = json.loads(run("runs extract r.h5 --out x --json").out)
    assert extracted["needed"] == []
    plugin = "--plugin x/mine.py" if "own" in way else ""
    if plugin:
        assert "give --plugin" in run("runs repeat r.h5", code=2).err
    assert run(f"runs repeat r.h5 {plugin}").out == "The spikes are the same.\n"
    for command in extracted["commands"]:
        run(command.removeprefix("mae "))
    again, stored = mae.load(command.split()[-1]), mae.load("r.h5")
    assert np.array_equal(again.network.wiring.s_cell, stored.network.wiring.s_cell)
    if stored.playback:
        assert len(ids_of("r.h5", "x/playback.h5")) == 1


@pytest.mark.parametrize("base", ["in/c.yaml", "n.h5"])
@pytest.mark.usefixtures("no_workers")
def test_a_sweeps_run_repeats_and_its_folder_keeps_the_record_once(base, run):
    run("learn in/c.yaml -o n.h5")
    Path("s.yaml").write_text(f"base: {base}\ngrid: {{play.theta.peak: [1, 2]}}\nseeds: 2")
    run(f"sweep s.yaml -o d --workers 1 {MINE}")
    (record,) = Path("d/record").iterdir()
    assert (record / "mine.py").read_text() == PLUGIN
    assert "mae sweep s.yaml -o d" in (record / "record.json").read_text()
    if base != "n.h5":
        forget_mine()
        run(f"sweep {record}/s.yaml -o e --workers 1 --plugin {record}/mine.py")
        assert Path("e/results.csv").read_text() == Path("d/results.csv").read_text()
    move_away(mae.runs("d", where={"theta.peak": 2})["file"][0])
    run("runs extract r.h5 -o x")
    run("runs repeat r.h5 --plugin x/mine.py")


def test_a_download_from_the_live_page_repeats(run):
    page = Explorer(_origin(Path("in/c.yaml"), {}))
    notes = (ListedEvent(label="a", onset=0, duration=0.4),)
    settings = {"s_cells.noise_mv": "0.2", "play.theta.peak": "1.5", "playback.speed": "2"}
    Path("r.h5").write_bytes(records.file_of(page.outcome(settings, notes, Workers()).run))
    move_away()
    run("runs repeat r.h5")
    assert "mae explore" in run("runs show r.h5").out


def test_an_input_too_large_to_keep_is_named_with_its_digest(run, monkeypatch):
    write_spikes("in/spikes.csv", slow_neurons(12))
    monkeypatch.setattr(records, "KEPT_BYTES", 10)
    digest = records.digest_of(Path("in/spikes.csv"))
    for line in WAYS["a recorded clock"]:
        run(line)
    Path("in/spikes.csv").write_text("other")
    assert "in/spikes.csv has changed" in run("runs repeat r.h5").out
    assert f"x/in/spikes.csv, whose SHA-256 is {digest}" in run("runs extract r.h5 -o x").out


def test_an_edit_of_a_module_is_named_by_all_that_would_simulate_again(run):
    run(f"learn in/a.csv FEW {MINE} -o n.h5")
    run("play n.h5 --plugin mine.py -o r.h5")
    Path("s.yaml").write_text("base: n.h5")
    sweep = "sweep s.yaml -o d --workers 1 --plugin mine.py"
    assert "1 new" in run(sweep).out
    Path("strengths/values.py").write_text("# A remark.\n\nSTRENGTH = 0.9\n")
    assert run("analyze plot r.h5 --voltage 0 --plugin mine.py").err == ""
    Path("strengths/values.py").write_text("STRENGTH = 0.1\n")
    named = "strengths/values.py is not as it was"
    repeated = run("runs repeat r.h5 --plugin mine.py", code=1).out
    assert named in repeated
    assert "γ spikes of trial 0" in repeated
    assert "wiring" not in repeated
    assert named in run("analyze plot r.h5 --voltage 0 --plugin mine.py", code=2).err
    assert named in run("analyze report r.h5 --plugin mine.py").err
    assert '"mv"' not in Path("r.html").read_text("utf-8")
    assert named in run("learn in/b.csv --into n.h5 --cue b --plugin mine.py").err
    assert named in run("play n.h5 --plugin mine.py -o weak.h5").err
    page = Explorer(_origin(Path("r.h5"), {}))
    assert named in page.outcome({}, None, Workers()).warnings[0]
    assert "1 new" in run(sweep).out
    table = mae.diff("r.h5", "weak.h5")
    assert set(table["what"]) == {"code", "score"}
    assert table["name"][table["what"] == "code"].tolist() == ["strengths/values.py"]
    commands = run("runs extract weak.h5 -o x").out
    assert "--plugin x/version-2/mine.py --out x/network.h5" in commands
    assert Path("x/strengths/values.py").read_text() == "STRENGTH = 0.1\n"


def test_a_plug_in_that_gives_the_run_nothing_is_kept_and_is_no_difference(run):
    run("learn in/a.csv FEW --plugin mine.py -o n.h5")
    forget_mine()
    assert run("play n.h5 -o r.h5").err == ""
    assert "plugin mine.py" in run("runs show r.h5").out


CELL = """import math
import mae_cli as mae
SCALE = 0.9
def strength():
    return math.sqrt(SCALE)
@mae.register("synapse", "mine")
class Mine(mae.Synapse):
    def start(self):
        return (0.0,)
    def spike(self, state, interval_ms):
        return state, strength()
raise_if_run_again = None
"""


def test_a_class_from_a_notebook_is_kept_with_the_globals_that_it_reads(run, monkeypatch):
    monkeypatch.setitem(linecache.cache, "<cell>", (1, None, CELL.splitlines(True), "<cell>"))
    exec(compile(CELL, "<cell>", "exec"), scope := {"__name__": "__main__"})
    replay = mae.play(mae.learn("in/c.yaml"), settings={"synapses.model": "mine"})
    mae.save(replay, "r.h5")
    study = {"base": "in/c.yaml", "synapses": {"model": "mine"}}
    before = mae.sweep(study, "d")["gamma_spikes"]
    scope["SCALE"] = 0.1
    assert mae.sweep(study, "d")["gamma_spikes"] < before / 2
    with pytest.raises(mae.InputError, match=r"synapse_mine\.py is not as it was"):
        mae.voltages(replay)
    move_away()
    run("runs extract r.h5 -o x")
    assert "raise_if_run_again" not in Path("x/synapse_mine.py").read_text()
    assert run("runs repeat r.h5 --plugin x/synapse_mine.py").out == "The spikes are the same.\n"


def test_an_edited_model_is_kept_and_noticed(played, run, tmp_path):
    options = copy_of_package(tmp_path)
    edit(tmp_path / "site/mae_cli/model/equations.py", "return peak *", "return 0.2 * peak *")
    start("mimic", "in/c.yaml", "-o", "m", **options).communicate()
    move_away(mae.runs("m", where={"kind": "playback"})["file"][0])
    assert "mae_cli/model/equations.py is not" in run("runs repeat r.h5", code=1).out
    assert (
        "a copy of mae with edited/mae_cli/model/equations.py" in run("runs extract r.h5 -o x").out
    )
    assert "0.2 * peak" in Path("x/edited/mae_cli/model/equations.py").read_text("utf-8")


def test_a_run_with_no_record_is_checked_by_its_spikes(run):
    run(f"learn in/a.csv FEW {MINE} -o n.h5")
    mae.save(replace(mae.play(mae.load("n.h5")), record=()), "r.h5")
    run("analyze plot r.h5 --voltage 0")
    Path("strengths/values.py").write_text("STRENGTH = 0.3\n")
    assert "other spikes" in run("analyze plot r.h5 --voltage 0 --plugin mine.py", code=2).err


def test_nothing_in_a_file_says_where_or_by_whom_it_was_made(run, tmp_path, monkeypatch):
    monkeypatch.setattr(getpass, "getuser", lambda: "ada")
    home = shutil.copytree("in", tmp_path / "ada")
    write_spikes(home / "spikes.csv", slow_neurons(12))
    Path("work").mkdir()
    os.chdir("work")
    words = f"--clock={home}/spikes.csv --plugin {tmp_path}/mine.py"
    run(f"learn {home}/b.csv FEW {words} -o {tmp_path}/work/n.h5")
    run(f"learn ../ada/b.csv --cue b --into n.h5 {words} -o n.h5")
    run(f"play n.h5 --set playback.tempo={home}/tempo.csv -o r.h5")
    mae.save(mae.learn(home / "c.yaml", settings={"sequence.file": home / "b.csv"}), "python.h5")
    Path("s.yaml").write_text(f"base: {home}/c.yaml\ngrid: {{sequence.file: ['{home}/a.csv']}}")
    run(f"sweep {tmp_path}/work/s.yaml -o d --workers 1")
    run(f"analyze report {tmp_path}/work/r.h5")
    run("analyze export r.h5")
    for path in [*Path().glob("[rp]*"), *Path("d").glob("r*/*/*")]:
        content = path.read_bytes() if path.is_file() else b""
        private = [tmp_path.name, "ada/", *[socket.gethostname()] * (len(socket.gethostname()) > 7)]
        assert not [word for word in private if word.encode() in content], path
    shown = run("runs show python.h5").out
    assert "mae.learn('c.yaml', settings={'sequence.file': 'b.csv'})" in shown


def test_extracting_writes_only_inside_its_folder_and_replaces_nothing(run, learned, tmp_path):
    names = ["../up.py", f"{tmp_path}/root.py", "C:\\a\\..\\drive.py", "-x.py", "nul", "l/in.py"]
    files = tuple(KeptFile(name, "plugin", "", True, b"raise SystemExit(9)") for name in names)
    mae.save(replace(learned, record=(Step("learn", "rm -r ~", (None,), None, files),)), "r.h5")
    if not ON_WINDOWS:  # where making a link takes a privilege
        Path("x").mkdir()
        Path("x/l").symlink_to(tmp_path / "in")
        assert "a link leads out" in run("runs extract r.h5 -o x", code=2).err
    before = set(tmp_path.rglob("*"))
    assert "rm -r" not in run("runs extract r.h5 -o y").out
    assert {path.relative_to(tmp_path).parts[0] for path in set(tmp_path.rglob("*")) - before} == {
        "y"
    }
    assert len(list(Path("y").rglob("*.py"))) == 5
    Path("y/up.py").write_text("mine")
    assert "nothing is replaced" in run("runs extract r.h5 -o y", code=2).err
    assert Path("y/up.py").read_text() == "mine"
    run("runs repeat r.h5")


def test_runs_are_listed_newest_first_with_what_differs(run, learned):
    for speed in (1, 2, 3):
        mae.save(mae.play(learned, speed=speed, trials=2), f"runs/deep/{speed}.h5")
    Path("runs/cut.h5").write_bytes(Path("runs/deep/1.h5").read_bytes()[:5000])
    h5py.File("runs/foreign.h5", "w").close()
    listed = run("runs --json")
    rows = json.loads(listed.out)
    assert list(rows[0]) == ["file", "id", "created", "kind", "playback.speed", "f1"]
    assert [row["playback.speed"] for row in rows] == [3, 2, 1]
    f1 = [mae.score(mae.load("runs/deep/3.h5"), trial=n).f1 for n in (0, 1)]
    assert rows[0]["f1"] == pytest.approx(np.mean(f1))
    assert [slashed(line.split()[3]) for line in listed.err.splitlines()] == [
        "runs/cut.h5:",
        "runs/foreign.h5:",
    ]
    for where in ("playback.speed=2.0", f"id={rows[1]['id']}"):
        lines = run(f"runs --where {where} --where playback.reverse=false").out.splitlines()
        assert (lines[1].split()[0], lines[2]) == (slashed(rows[1]["file"]), "1 run(s).")
    assert "no run here has that key" in run("runs --where speed=2", code=2).err


@pytest.mark.parametrize("number", range(1, 5))
def test_older_formats_list_and_repeat_and_say_that_they_have_no_record(number, run):
    shutil.copy(FIXTURES / f"format-{number}.h5", "r.h5")
    assert json.loads(run("runs . --json").out)[0]["kind"] == "playback"
    assert "has no record" in run("runs repeat r.h5").out
    assert "mae learn x/" in run("runs extract r.h5 -o x").out


def test_the_printed_config_and_the_run_itself_can_be_learned_again(run):
    run("learn in/c.yaml")
    (network,) = Path("runs").glob("*-c-a.h5")
    run(f"play {network} --speed 2 --set theta.peak=2 -o r.h5")
    move_away()
    Path("again.yaml").write_text(run("config r.h5").out, "utf-8")
    run("learn again.yaml -o a.h5")
    run("learn r.h5 -o b.h5")
    run("play a.h5 --set theta.peak=2 -o c.h5")
    assert len(ids_of("a.h5", "b.h5")) == len(ids_of("c.h5", "r.h5")) == 1
    run("learn r.h5 --set learning.synapses=7 -o d.h5")
    assert np.diff(mae.load("d.h5").network.wiring.node_start).max() == 7
    assert "cannot change" in run("learn r.h5 --duration 1", code=2).err
    assert mae.diff("c.h5", "r.h5")["name"].tolist() == ["sequence.file", "in/a.csv"]


@pytest.mark.usefixtures("no_workers")
def test_figures_and_reports_name_their_run(run, played):
    mae.save(played, "r.h5")
    title = f"run {ids_of('r.h5').pop()} (r.h5)"
    for line in ("plot r.h5", "doublets r.h5 -o d.png", "compare r.h5 -o c.svg", "report r.h5"):
        run(f"analyze {line}")
    mae.plot(mae.load("r.h5")).savefig("own.png")
    assert all(
        title in Image.open(name).text["Description"] for name in ("r.png", "d.png", "own.png")
    )
    assert all(title in Path(name).read_text("utf-8") for name in ("c.svg", "r.html"))
    mae.sweep({"grid": {"playback.speed": [1, 2]}}, "d", workers=1)
    run("analyze compare d")
    assert next(Path("d/record").iterdir()).name in Image.open("d/compare.png").text["Description"]
