"""What makes no sense is refused with its place and its cause."""

from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from tests.helpers.systems import split

pytestmark = pytest.mark.usefixtures("messages")
FILES = {
    "n.csv": "label,onset,duration\na,0,0.2\n",
    "t.csv": "target,produced\n",
    "notes.xyz": "a",
    "twice.yaml": "theta: {peak: 1}\ntheta.peak: 2",
    "key.yaml": "[a]: 1",
    "merge.yaml": "theta: {<<: 3}",
    "many.yaml": "".join(f"no_such_key_{n}: 1\n" for n in range(13)),
    "value.yaml": "grid: {theta.peak: [1, 1]}",
    "section.yaml": "grid: {theta: {peak: [1]}, theta.peak: [2]}",
    "controls.yaml": "controls: [jitter, jitter]",
    "base.yaml": "base: [1]",
    "fine.yaml": "seeds: 1",
    "syntax.py": "\n\nx = (",
}
COMMANDS = {
    "inspect p.h5 --out x.csv": "only --json can be given",
    "inspect notes.xyz": "the suffix is not that of a config",
    "analyze synchrony p.h5 --set seed=1": "for a recording only",
    "analyze timing t.csv --set notes.gap_ms=90": "--set is for a run",
    "analyze timing t.csv": "holds no events",
    "analyze compare p.h5 p.h5 --over seed": "are for a sweep's folder",
    "analyze compare p.h5 p.h5 --x seed --out c.csv": "none is being written",
    "analyze plot p.h5 --state gamma_cell.u:x": "should follow the colon",
    "explore p.h5 --set theta.peak=1": "a stored run opens as it is",
    "recall p.h5 n.csv --out a.png --figure a.png": "cannot be one file",
    "learn twice.yaml": "line 2: duplicate key 'theta.peak'",
    "learn key.yaml": "a key must be a plain word",
    "learn merge.yaml": "can only merge mappings",
    "learn many.yaml": "and 3 more",
    "learn --plugin syntax.py": "syntax.py, line 3",
    "learn --set sequence.pattern.repeats=11": "must not exceed notes",
    "learn --set learning.max_branches=2 --set learning.branches=false": "needs branches",
    "learn n.csv --signals --set sequence.others=2": "cannot share a network with signals",
    "learn . --set sequence.others=2": "not for a folder",
    "sweep value.yaml": "has a value twice",
    "sweep section.yaml": "duplicate key 'theta.peak'",
    "sweep controls.yaml": "a control is named twice",
    "sweep base.yaml": "base should be a config",
    "sweep fine.yaml --out n.csv": "a sweep needs a folder",
    "sweep fine.yaml --workers 2 --scheduler 127.0.0.1:1": "the cluster decides",
    "reproduce fig1 --configs nowhere": "no such folder",
}


@pytest.fixture(scope="module")
def stored(played, tmp_path_factory):
    path = tmp_path_factory.mktemp("refusals") / "p.h5"
    mae.save(played, path)
    return path.read_bytes()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command(command, cli, stored, no_workers):
    Path("p.h5").write_bytes(stored)
    for name, text in FILES.items():
        Path(name).write_text(text)
    assert COMMANDS[command] in " ".join(cli(*split(command), code=2).err.split())


BANDS = {"clock.recording": "s.csv", "clock.recorded.tempo_column": "length"}
CALLS = {
    "explain is empty": lambda run: mae.report(run, "r.html", explain=[]),
    "they are 0 to 199999": lambda run: mae.report(run, "r.html", explain=[200_000]),
    "should map variables to cells": lambda run: mae.plot(run, states=["gamma_cell.u"]),
    "query is None": lambda run: mae.recall(run, None),
    "the run has 0 to 0": lambda run: mae.decode(run, trial=1),
    "should be the name of a folder": lambda _: mae.runs(3),
    "budget is 0": lambda _: mae.search({}, "d", maximize="f1", budget=0),
    "workers is 0": lambda _: mae.sweep({}, "d", workers=0),
    "only numbers, text, lists and dicts": lambda _: mae.sweep({"seeds": object()}, "d"),
    "should be a class": lambda _: mae.register("clock", "mine")(len),
    "but of another family": lambda _: mae.register("clock", "mine")(type("A", (mae.Rule,), {})),
    "a function of a run and a trial": lambda _: mae.register("score", "mine")(lambda run: 1),
    "they must be pooled": lambda _: mae.learn(settings=BANDS | {"clock.recorded.pooled": False}),
}


@pytest.mark.parametrize("cause", CALLS)
def test_a_call(cause, played, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mae.InputError, match=cause):
        CALLS[cause](played)


@pytest.mark.parametrize(("limit", "cause"), [("CUES", "sequences"), ("LABELS", "labels")])
def test_a_network_takes_sequences_and_labels_up_to_its_limit(limit, cause, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    small = {"clock.kind": "gaussian", "s_cells.columns": 1}
    run = mae.learn([("a", 0, 0.2)], cue="a", settings=small)
    run = mae.learn([("b", 0, 0.2)], cue="b", into=run)
    with pytest.raises(mae.InputError, match=f"2 {cause}"):
        mae.learn([("c", 0, 0.2)], cue="c", into=run)


def test_a_column_of_events_may_be_one_value_for_all():
    columns = {"label": "a", "onset": np.array([0, 1]), "duration": 0.2}
    assert mae.read_events(columns) == (mae.Event("a", 0, 0.2), mae.Event("a", 1, 0.2))
