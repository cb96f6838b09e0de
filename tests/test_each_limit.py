"""Input that just reaches a limit is taken, and input just past it is refused."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.config.circuit import Recorded
from mae_cli.config.protocol import Source
from mae_cli.display import formats, sound
from mae_cli.inputs.sources import read_target
from mae_cli.inputs.spikes.reading import read_spikes
from mae_cli.inputs.tables import text
from tests.helpers.staged import staged
from tests.helpers.studies import load_plan

pytestmark = pytest.mark.usefixtures("messages")
NOTES = "label,onset,duration\na,0,1\nb,1,1\nc,2,1.0\n" + "\n" * 200
FILES = {
    "n.csv": NOTES.encode(),
    "n.csv.gz": gzip.compress(NOTES.encode()),
    "v.csv": b"time,a,b\n0,1,2\n0.1,2,3\n0.2,3,5\n",
    "s.csv": b"unit,time\n1,0.5\n1,2.5\n2,2.7\n",
    "t.csv": b"start,stop\n0,1.5\n2,3.5\n",
    "c.yaml": b"theta: {peak: 2}\n",
    "e.yaml": b"sequence:\n  events:\n" + b"  - {label: a, onset: 0, duration: 1}\n" * 2,
    "w.yaml": b"seeds: 2\ngrid: {theta.peak: [1, 2, 3]}\n",
}
TUNE = (mae.Event("a", 1, 2),)


def notes(name="n.csv", **options):
    return lambda: read_target(Source(file=name, **options), 0)


def spikes():
    Path("s.csv").write_bytes(Path("s.csv").read_bytes() + b"\n")  # so that it is read anew
    return read_spikes(Path("s.csv"), Recorded(trials_table="t.csv"))


def config(name="c.yaml"):
    return lambda: mae.learn(name)


CASES = {
    "events": (limits, "EVENTS", 3, notes()),
    "listed events": (limits, "EVENTS", 2, config("e.yaml")),
    "labels": (limits, "LABELS", 3, notes()),
    "length": (limits, "SIMULATED_SECONDS", 3, notes()),
    "bytes": (limits, "SEQUENCE_BYTES", len(NOTES), notes()),
    "unpacked bytes": (limits, "SEQUENCE_BYTES", len(NOTES), notes("n.csv.gz")),
    "a line": (text, "LONGEST_LINE", 21, notes()),
    "signals": (limits, "LABELS", 2, notes("v.csv", signals=True)),
    "samples": (limits, "SIGNAL_SAMPLES", 6, notes("v.csv", signals=True)),
    "a signal's size": (limits, "SIGNAL_VALUE", 6, notes("v.csv", signals=True)),
    "spikes": (limits, "SPIKES", 3, spikes),
    "a trial": (limits, "TRIAL_SECONDS", 1.5, spikes),
    "a config": (limits, "CONFIG_BYTES", 17, config()),
    "points": (limits, "GRID_POINTS", 3, lambda: load_plan(Path("w.yaml"), {})),
    "runs": (limits, "SWEEP_RUNS", 6, lambda: load_plan(Path("w.yaml"), {})),
    "a sound": (limits, "SIMULATED_SECONDS", 3, lambda: sound.synthesise(TUNE, {"a": 60}, 800)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_limit(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, content in FILES.items():
        Path(file).write_bytes(content)
    module, limit, least, job = CASES[name]
    monkeypatch.setattr(module, limit, least)
    job()
    monkeypatch.setattr(module, limit, least - 1)
    with pytest.raises(mae.InputError):
        job()


@pytest.mark.parametrize(("longest_s", "suffixes"), [(3.1, "csv mid wav"), (2.9, "csv mid")])
def test_a_long_replay_gets_no_sound_unasked(longest_s, suffixes, monkeypatch):
    monkeypatch.setattr(formats, "LONGEST_UNASKED_WAV_S", longest_s)
    files = dict(formats.replay_files(staged(TUNE, TUNE)))
    assert list(files) == suffixes.split()
    assert "wav" not in files or np.frombuffer(files["wav"], "<u4", 1, 24) == 44_100
