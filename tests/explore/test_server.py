"""The server's guards, and the commands that it shows."""

import json
import runpy
import signal
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.cli.explore import _origin
from mae_cli.explore.experiment import Explorer
from mae_cli.explore.picture import Question, picture_of
from tests.helpers.paths import EXAMPLE_PARTS
from tests.helpers.processes import start
from tests.helpers.systems import needs_signals, split

TUNE = "label,onset,duration\na,0,0.3\nb,0.4,0.3\nc,0.8,0.3\n"
NOTES = [
    {"label": "no", "onset": 0.1, "duration": 0.4},
    {"label": "1e3", "onset": 1, "duration": 1},
]


def asked(address, question=None, path="/picture", token=None, **headers):
    """The status and the text of an answer. With no question, the page is asked for."""
    parts = urlsplit(address)
    query = parts.query if token is None else f"token={token}"
    connection = HTTPConnection(parts.netloc, timeout=120)
    if question is None:
        connection.request("GET", f"/?{query}", headers=headers)
    else:
        connection.request("POST", f"{path}?{query}", json.dumps(question), headers)
    response = connection.getresponse()
    return response.status, response.read().decode(errors="replace")


@pytest.mark.parametrize("question", [None, {}], ids=["page", "picture"])
def test_it_needs_its_token_its_host_and_its_origin(serve, question):
    site = serve()
    assert asked(site.address, question)[0] == 200
    assert asked(site.address, question, Origin=f"http://127.0.0.1:{site.port}")[0] == 200
    for wrong in (
        {"token": ""},
        {"token": "%C3%A9"},
        {"Host": f"elsewhere.example:{site.port}"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
    ):
        for path in ("/picture", "/check", "/run", "/notes"):
            assert asked(site.address, question, path, **wrong)[0] == 403, wrong


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"settings": {"sequence.file": "t.csv"}}, "sequence.file names a file"),
        ({"settings": {"sequence": "{file: t.csv}"}}, "sequence.file names a file"),
        ({"settings": {"play.playback.tempo": "t.csv"}}, "playback.tempo names a file"),
        ({"settings": {"clock.recording": "t.csv"}}, "clock.recording names a file"),
        ({"settings": {"clock.recorded.trials_table": "t.csv"}}, "names a file"),
        ({"settings": {"theta.peak": "-1"}}, "theta.peak is '-1'"),
        ({"settings": {"play.learning.synapses": "9"}}, "learn again to change it"),
        ({"settings": {"sequence.pattern.notes": "3"}, "notes": NOTES}, "does nothing here"),
        ({"notes": []}, "notes: "),
        ({"notes": [NOTES[0] | {"onset": -1}]}, "notes 0 onset: "),
        ({"out": "t.csv"}, "out: "),
    ],
)
def test_a_bad_question_gets_its_message(serve, cli, question, message):
    Path("t.csv").write_text(TUNE)
    status, text = asked(serve().address, question)
    assert (status, message in text) == (400, True), text


def test_a_users_parts_are_played_and_their_parameters_can_be_set(serve):
    for script in EXAMPLE_PARTS:
        runpy.run_path(str(script))
    parts = {"synapses.model": "facilitating", "gamma_cells.model": "slow_current"}
    explorer = Explorer(_origin(None, parts))

    def gamma_spikes(increment):
        question = Question(settings={"play.synapses.parameters.increment": increment})
        assert picture_of(explorer, question, Workers())
        return mae.score(explorer.outcome(question.settings, None, Workers()).run).gamma_spikes

    assert gamma_spikes("0.3") > 1.5 * gamma_spikes("0") > 0


def test_the_limit_on_memory_applies(serve, monkeypatch):
    monkeypatch.setattr("mae_cli.model.budget.memory_limit", lambda: 1e6)
    assert "GB of memory" in asked(serve().address, {})[1]


@pytest.fixture
def sources(cli):
    Path("my tune.csv").write_text(TUNE)
    Path("c.yaml").write_text("preset: paper\nsequence: {file: my tune.csv}\ntheta: {peak: 1.5}")
    Path("s.csv").write_text("time,up\n0,1\n0.3,2\n0.6,4\n")
    few = {"s_cells.columns": 2, "clock.length_s": 2}
    first = mae.learn("my tune.csv", cue="one", settings=few)
    mae.save(mae.learn([("x", 0, 0.5)], cue="two", into=first), "two.h5")
    mae.save(mae.play(first, speed=2, tempo=[(0, 1), (1, 2)], settings={"theta.peak": 3}), "p.h5")


FEW = {"s_cells.columns": 2}
CHANGES = {"theta.interval_ms": "110", "play.s_cells.noise_mv": "0.3", "playback.reverse": "true"}


@pytest.mark.parametrize(
    ("source", "options", "question"),
    [
        (None, {"seed": 4}, {"settings": CHANGES}),
        (None, {}, {"settings": {"synapses.weight": "auto"}, "notes": NOTES}),
        ("my tune.csv", FEW | {"sequence.start_s": 0.3}, {"settings": CHANGES}),
        ("my tune.csv", FEW, {"notes": NOTES}),
        ("c.yaml", {}, {"settings": {"playback.tempo": "[[0, 1], [1, 2]]"}, "notes": NOTES}),
        ("s.csv", FEW | {"sequence.signals": True}, {"settings": {"playback.speed": "2"}}),
        ("two.h5", {}, {"settings": {"cue": "one"}}),
        ("two.h5", {}, {"settings": {"cue": "one"} | CHANGES}),
        ("p.h5", {}, {"settings": CHANGES}),
    ],
)
def test_the_commands_shown_give_the_same_spikes(cli, sources, source, options, question):
    explorer = Explorer(_origin(source and Path(source), options))
    question = Question(**question)
    picture = picture_of(explorer, question, Workers())
    shown = mae.spikes(explorer.outcome(question.settings, question.notes, Workers()).run)
    Path("explore.yaml").write_text(picture["config"], "utf-8")
    *learning, playing = (split(line)[1:] for line in picture["commands"].splitlines())
    for words in (*learning, [*playing, "--out", "again.h5"]):
        cli(*words)
    again = mae.spikes(mae.load("again.h5"))
    assert again["time"].size == picture["spikes"] > 0
    assert all(np.array_equal(shown[name], again[name]) for name in again)


def test_a_stored_playback_opens_as_it_was_played(sources):
    Path("my tune.csv").unlink()
    origin = _origin(Path("p.h5"), {})
    outcome = Explorer(origin).outcome(origin.first_settings(), None, Workers())
    assert not outcome.learned_again
    assert np.array_equal(mae.spikes(outcome.run)["time"], mae.spikes(mae.load("p.h5"))["time"])


def test_a_taken_port_and_a_missing_file_are_refused(serve, cli):
    assert "choose another port" in cli("explore", "--port", serve().port, code=2).err
    assert "no such file" in cli("explore", "none.mid", code=2).err


@needs_signals
def test_it_listens_on_loopback_and_ctrl_c_stops_a_long_run(tmp_path):
    process = start("explore", "--no-browser", cwd=tmp_path)
    try:
        address = process.stdout.readline().strip()
        [listening] = psutil.Process(process.pid).net_connections()
        assert address.startswith(f"http://127.0.0.1:{listening.laddr.port}/?token=")
        assert listening.laddr.ip == "127.0.0.1"
        parts = urlsplit(address)
        slow = HTTPConnection(parts.netloc)
        slow.request("POST", f"/picture?{parts.query}", '{"settings": {"engine": "plain"}}')
        assert asked(address, {})[0] == 200  # the slow run holds up no other
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == ""
        assert process.returncode == 0
        assert list(tmp_path.iterdir()) == []
    finally:
        process.kill()


def test_a_tunnel_may_have_another_port(serve):
    site, there = serve(), {"Host": "localhost:9999"}
    assert asked(site.address, {}, **there, Origin="http://localhost:9999")[0] == 200
    status, text = asked(site.address, {}, **there, Origin="http://localhost:8888")
    assert (status, "another site" in text) == (403, True)
    status, text = asked(site.address, Host="localhost.example:9999")
    assert (status, "--public-address" in text) == (403, True)


def test_a_proxy_is_answered_only_at_the_address_that_was_named(serve, cli):
    site = serve(public="https://hub.example/user/me/proxy/8050")
    assert site.address == f"https://hub.example/user/me/proxy/8050/?mae-token={site.token}"
    here = f"http://127.0.0.1:{site.port}/?mae-token={site.token}"
    for host in ("hub.example", f"localhost:{site.port}"):  # proxies differ in which they pass on
        assert asked(here, {}, Host=host, Origin="https://hub.example")[0] == 200
    for wrong in ({"Host": "other.example"}, {"Origin": "http://hub.example"}, {"token": ""}):
        assert asked(here, {}, **{"Host": "hub.example"} | wrong)[0] == 403
    assert "https://" in cli("explore", "--public-address", "hub.example", code=2).err


def test_a_sent_files_name_opens_nothing(serve, cli):
    Path("t.csv").write_text(TUNE)
    status, text = asked(
        f"{serve().address}&name={Path('t.csv').resolve().as_posix()}", "", "/notes"
    )
    assert (status, text.startswith("t.csv")) == (400, True), text
