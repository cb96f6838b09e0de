"""A sweep reuses a stored run by its digest, so whatever a run depends on must change that."""

from pathlib import Path

import pytest
import yaml

from mae_cli.studies.sweep import plan
from tests.config.test_keys import EFFECTS, inputs  # noqa: F401
from tests.helpers.measures import BASE
from tests.helpers.recordings import slow_neurons, write_spikes
from tests.helpers.studies import load_plan

EVENTS = "label,onset,duration,intensity\na,0,0.5,0.5\nb,0.5,0.25,1\n"
SIGNALS = "time,up,down\n0,1,6\n0.25,2,5\n0.5,4,3\n"


def point(config, settings=None):
    Path("sweep.yaml").write_text(yaml.safe_dump({"base": config}))
    return load_plan(Path("sweep.yaml"), settings or {}).point(0)


@pytest.mark.parametrize("key", EFFECTS)
def test_every_key_changes_the_digest(key, inputs, monkeypatch):  # noqa: F811
    monkeypatch.chdir(inputs)
    monkeypatch.setattr(plan, "check_experiment", lambda *_: None)  # some show by being refused
    effect = EFFECTS[key]
    before = BASE | effect.beside
    assert point({}, before).digest != point({}, before | {key: effect.value}).digest


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (EVENTS, "b,", "c,"),
        (EVENTS, "b,0.5", "b,0.6"),
        (EVENTS, "0.25", "0.3"),
        (EVENTS, "0.5,0.5", "0.5,0.6"),
        (SIGNALS, "up", "over"),
        (SIGNALS, "0.25", "0.3"),
        (SIGNALS, ",2,", ",3,"),
    ],
)
def test_every_cell_of_a_table_changes_the_digest(text, old, new, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = []
    for name, content in (("a.csv", text), ("b.csv", text), ("a.csv", text.replace(old, new))):
        Path(name).write_text(content)
        points.append(point({"sequence": {"file": name, "signals": text == SIGNALS}}))
    first, moved, edited = points
    assert first.digest == moved.digest
    assert first.digest != edited.digest
    assert first.learning != edited.learning


def test_other_spikes_change_the_digest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = {"clock": {"recording": "s.csv"}, "sequence": {"pattern": {"notes": 3}}}
    digests = set()
    for seed in (0, 1):
        write_spikes("s.csv", slow_neurons(seed=seed))
        digests |= {point(config).learning, point(config).learning}
    assert len(digests) == 2


def test_playback_keys_leave_the_learning_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert point({}).learning == point({"playback": {"speed": 2}}).learning
