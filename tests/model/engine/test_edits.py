"""An edit of an equation never does nothing silently."""

import inspect

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.model import equations
from mae_cli.model.cells.decoder import playback_trace
from mae_cli.model.engine import edits
from tests.helpers.processes import copy_of_package, edit, start

NOTES = [("a", 0, 0.2, 0.6), ("a", 0.8, 0.2, 0.6)]
SMALL = {
    "preset": "ensemble", "s_cells.columns": 1, "clock.kind": "gaussian", "decoder.cells": 10,
    "gamma_cells.adaptation_per_mv": 0.5, "learning.split_at_onsets": False,
}  # fmt: skip
NEEDS = {
    "ring": {"clock.kind": "ring"},
    "ring_weights": {"clock.kind": "ring"},
    "coupling": {"mechanism": "coupling", "learning.designed": True},
}
FUNCTIONS = [name for name, value in vars(equations).items() if inspect.isfunction(value)]


def test_the_released_digests_are_those_of_every_equation():
    assert edits.digests() == edits.RELEASED
    assert {*FUNCTIONS, edits.LIF_STEP} == set(edits.RELEASED)


def outcome(settings):
    run = mae.play(mae.learn(NOTES, settings=SMALL | settings))
    return mae.spikes(run)["time"].tolist(), playback_trace(
        run.playback, 0, Workers()
    ).rates_hz.sum()


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if not name.startswith("ring")])
def test_each_equation_is_what_plain_runs_and_fast_either_follows_or_warns(
    name, monkeypatch, caplog
):
    released = getattr(equations, name)

    def changed(*arguments):
        value = released(*arguments)
        if name == "most_rewarded":
            return value[1:]
        if isinstance(value, tuple):
            return value[0] * 0.99 if name != "calcium" else value[0] * 0, value[1]
        return value - 0.3 if name == "reward" else value * 0.9

    edits._warn_once.cache_clear()
    before = outcome(NEEDS.get(name, {}))
    monkeypatch.setattr(equations, name, changed)
    assert outcome(NEEDS.get(name, {}) | {"engine": "plain"}) != before
    assert "fast engine" not in caplog.text
    follows = outcome(NEEDS.get(name, {})) != before
    assert follows == (name in edits.SHARED) == (f"your edit of {name}." not in caplog.text)


def test_an_edit_in_a_copy_of_the_package_with_a_warm_cache(played, tmp_path):
    options, path = copy_of_package(tmp_path), tmp_path / "site/mae_cli/model/equations.py"
    (tmp_path / "t.csv").write_text("label,onset,duration,intensity\na,0,0.3,1\n")

    def learn(*words):
        process = start(
            "learn", "t.csv", "--set", "s_cells.columns=1", "-o", "n.h5", *words, **options
        )
        message = process.communicate()[1]
        return np.diff(mae.load(tmp_path / "n.h5").learning.gamma.times_ms).min(), message

    edit(
        path,
        "    u = u + dt / tau * (drive - u",
        "    # Only a comment.\n    u = u + dt / tau * (drive - u",
    )
    shortest_ms, message = learn()
    assert message == ""
    edit(path, "dt / tau * (drive - u", "dt / (2 * tau) * (drive - u")
    same_ms, message = learn()
    assert same_ms == shortest_ms
    assert "does not follow your edit of s_cell" in " ".join(message.split())
    assert "--set engine=plain" in " ".join(message.split())
    longer_ms, message = learn("--set", "engine=plain")
    assert "fast engine" not in message
    assert longer_ms - 2 == pytest.approx(2 * (shortest_ms - 2), abs=1.3)  # 2 ms are refractory


def test_cells_that_an_edit_makes_fire_sooner_are_not_skipped(monkeypatch):
    released = equations.s_cell
    monkeypatch.setattr(equations, "s_cell", lambda u, drive, *rest: released(u, drive + 4, *rest))
    settings = SMALL | {"engine": "plain", "record.s_cells": "all"}
    skipped, whole = (
        mae.learn(NOTES[:1], settings=settings | {"s_cells.skip_silent": skip}).learning.s.ids.size
        for skip in (True, False)
    )
    assert skipped == pytest.approx(whole, rel=0.005)


def test_a_sweep_does_not_take_up_runs_from_before_an_edit(tmp_path, monkeypatch, cli):
    (tmp_path / "s.yaml").write_text("seeds: 1")
    assert "1 new" in cli("sweep", "s.yaml", "-o", "d", "--workers", 1).out
    assert "0 new" in cli("sweep", "s.yaml", "-o", "d", "--workers", 1).out
    monkeypatch.setattr(equations, "reward", lambda delta_t, *_: np.exp(-abs(delta_t)))
    assert "1 new" in cli("sweep", "s.yaml", "-o", "d", "--workers", 1).out
