"""Scores that users register, and the Sobol indices that are taken of them."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.studies.sweep import tasks
from mae_cli.studies.sweep.tasks import Outcome
from tests.helpers.studies import rows

PLUGIN = """
import os
import mae_cli as mae

@mae.register("score", "twice_the_speed")
def twice_the_speed(run, trial):
    return 2 * run.config.playback.speed + trial

@mae.register("score", "process")
def process(run, trial):
    return os.getpid()

@mae.register("control", "mute")
class Mute(mae.Control):
    def spikes(self, cells, steps, stream):
        return cells[:0], steps[:0]
"""
SWEEP = """
sequence: {pattern: {notes: 2}}
playback: {trials: 2}
controls: [mute]
grid: {playback.speed: [1, 3]}
"""
ISHIGAMI_KEYS = ("scoring.tolerance_ms", "notes.gap_ms", "notes.smoothing_ms", "notes.overhang_ms")
ISHIGAMI = "keep: scores\nranges:\n" + "".join(
    f"  {key}: {{from: 100, to: 200}}\n" for key in ISHIGAMI_KEYS
)
# The closed forms of Ishigami and Homma (1990), for a = 7 and b = 0.1. The last key does nothing.
FIRST, TOTAL = (0.3139, 0.4424, 0, 0), (0.5576, 0.4424, 0.2437, 0)


def test_a_plugins_scores_and_components_run_in_the_workers(cli):
    Path("mine.py").write_text(PLUGIN)
    Path("s.yaml").write_text(SWEEP)
    cli("sweep", "s.yaml", "--plugin", "mine.py", "--out", "d", "--workers", 1)
    table = rows("d")
    assert [float(row["twice_the_speed"]) for row in table] == [2, 3, 6, 7]
    assert {row["mute_gamma_spikes"] for row in table} == {"0"}
    assert float(table[0]["process"]) != os.getpid()
    found = json.loads(cli("analyze", "compare", "d", "--score", "twice_the_speed", "--json").out)
    assert [point["scores"]["twice_the_speed"]["mean"] for point in found["points"]] == [2.5, 6.5]


def test_a_rerun_with_an_edited_plugin_reuses_nothing(quick):
    Path("mine.py").write_text(PLUGIN)
    assert [json.loads(quick(SWEEP, "--plugin", "mine.py").out)["ran"] for _ in "12"] == [2, 0]
    Path("mine.py").write_text(PLUGIN.replace("2 * run", "20 * run"))
    quick(SWEEP, "--plugin", "mine.py")
    assert float(rows("d")[0]["twice_the_speed"]) == 20


def test_a_broken_plugin_is_named_with_its_line(cli):
    Path("mine.py").write_text("x = 1\ny = x / 0\n")
    assert "mine.py, line 2: ZeroDivisionError" in " ".join(
        cli("learn", "--plugin", "mine.py", code=2).err.split()
    )


@pytest.mark.parametrize(
    ("gives", "status"), [(math.nan, "ok"), (None, "ok"), ("text", "failed"), ([1], "failed")]
)
def test_a_score_that_is_no_number_is_an_empty_cell(quick, gives, status):
    mae.register("score", "odd")(lambda run, trial: gives)
    quick("sequence: {pattern: {notes: 1}}", code=int(status == "failed"))
    assert [(row["odd"], row["status"]) for row in rows("d")] == [("", status)]


@pytest.mark.parametrize("name", ["f1", "jitter_f1", "seed", "status"])
def test_a_score_cannot_take_a_built_in_column(name):
    with pytest.raises(mae.InputError, match="is built in"):
        mae.register("score", name)(lambda run, trial: 0)


def ishigami(run, _trial):
    given = run.config.scoring.tolerance_ms, run.config.notes.gap_ms, run.config.notes.smoothing_ms
    x, y, z = (np.array(given) - 150) / 50 * np.pi
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def indices(cli, order):
    found = json.loads(cli("analyze", "sensitivity", "d", "--score", "ishigami", "--json").out)
    return [found["keys"][key][order]["mean"] for key in ISHIGAMI_KEYS], found


@pytest.fixture
def unsimulated(quick, monkeypatch):
    """Sweeps whose runs are only scored. A task has a config, which is all that the score reads."""
    mae.register("score", "ishigami")(ishigami)

    def sweep(samples, fails=lambda _: False, code=0):
        def perform(task):
            scores = [] if fails(task) else [{"ishigami": ishigami(task, 0)}]
            return Outcome(task.key, scores, "" if scores else "failed")

        monkeypatch.setattr(tasks, "perform", perform)
        quick(ISHIGAMI + f"samples: {samples}", code=code)

    return sweep


def test_the_ishigami_functions_indices_are_the_known_ones(unsimulated, cli):
    unsimulated(512)
    (first, _), (total, _) = indices(cli, "first"), indices(cli, "total")
    assert first == pytest.approx(FIRST, abs=0.05)
    assert total == pytest.approx(TOTAL, abs=0.05)
    assert first[3] == total[3] == 0
    assert mae.sensitivity("d", "ishigami")["total"].tolist() == total
    assert Path("d/sensitivity.png").exists()


def test_a_failed_run_is_no_zero_in_an_index(unsimulated, cli):
    """Were it a zero, the key on which the failures depend would get an index."""
    unsimulated(32, lambda task: task.config.notes.overhang_ms > 190, code=1)
    total, found = indices(cli, "total")
    assert total[3] == 0
    assert 0 < found["left_out"] == 32 - found["samples"]
