import csv
import json
import os
import random
import signal
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster
from processes import start, wait_until

import mae_cli as mae
from mae_cli.experiments.sweep import executors, tasks
from mae_cli.experiments.sweep.ledger import open_ledger
from mae_cli.experiments.sweep.plan import load_plan

SWEEP = """
base:
  sequence: {pattern: {notes: 4}}
grid:
  s_cells.noise_mv: [0.1, 2e-1]
  playback.speed: [1, 3]
seeds: 30
"""


def rows(folder):
    with open(Path(folder) / "results.csv", newline="") as file:
        return list(csv.DictReader(file))


def finished(folder):
    return len(list(Path(folder).glob("runs/*/*.h5")))


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The sweep's config, and the results of one worker left alone."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "s.yaml").write_text(SWEEP)
    process = start("sweep", folder / "s.yaml", "--out", folder, "--workers", 1)
    assert process.wait() == 0, process.communicate()
    return folder / "s.yaml", (folder / "results.csv").read_bytes()


@pytest.fixture
def quick(cli, monkeypatch):
    """Sweeps in this process, where a test can watch or break them."""
    monkeypatch.setattr(executors, "executor_for", lambda *_: executors.in_this_process)

    def sweep(text, *options, code=0):
        Path("s.yaml").write_text(text)
        return cli("sweep", "s.yaml", "--out", "d", "--json", *options, code=code)

    return sweep


def test_rows_are_ordered_and_each_can_be_run_alone(alone):
    table = rows(alone[0].parent)
    assert [(r["s_cells.noise_mv"], r["playback.speed"]) for r in table[::30]] == [
        ("0.1", "1"),
        ("0.1", "3"),
        ("0.2", "1"),
        ("0.2", "3"),
    ]
    last, settings = table[-1], {"sequence.pattern.notes": 4, "s_cells.noise_mv": 0.2}
    score = mae.score(mae.play(mae.learn(seed=int(last["seed"]), settings=settings), speed=3))
    assert score == mae.score(mae.load(alone[0].parent / last["file"]))
    assert score.gamma_spikes == int(last["gamma_spikes"])


def test_two_workers_agree_even_if_one_is_killed(alone, tmp_path):
    process = start("sweep", alone[0], "--out", tmp_path, "--workers", 2)
    wait_until(lambda: finished(tmp_path) >= 10)
    workers = [
        p for p in psutil.Process(process.pid).children() if "spawn_main" in " ".join(p.cmdline())
    ]
    assert [worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers] == ["1", "1"]
    workers[0].kill()
    assert process.wait() == 0, process.communicate()
    assert (tmp_path / "results.csv").read_bytes() == alone[1]


@pytest.mark.parametrize("kill", [False, True])
def test_dask_agrees(alone, tmp_path, kill):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster:
        process = start(
            "sweep", alone[0], "--out", tmp_path, "--scheduler", cluster.scheduler_address
        )
        if kill:
            wait_until(lambda: finished(tmp_path) >= 10)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            assert finished(tmp_path) < 120
        assert process.wait(200) == 0, process.communicate()
    assert (tmp_path / "results.csv").read_bytes() == alone[1]


def test_twenty_kills_change_nothing(alone, tmp_path):
    rng = random.Random(0)
    for attempt in range(20):
        before, process = (
            finished(tmp_path),
            start("sweep", alone[0], "--out", tmp_path, "--workers", 2),
        )
        # Half of the kills fall during start-up, and the rest among the first writes.
        latest = time.monotonic() + (60 if attempt % 2 else rng.uniform(0, 1.5))
        while finished(tmp_path) == before and time.monotonic() < latest:
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.05))
        process.kill()
        process.communicate(timeout=60)  # returns only once the orphaned workers have gone too
        assert process.returncode == -signal.SIGKILL
    assert all(mae.load(path).playback for path in tmp_path.glob("runs/*/*.h5"))
    tally = json.loads(start("sweep", alone[0], "--out", tmp_path, "--json").communicate()[0])
    assert 0 < tally["reused"] < 120
    assert (tmp_path / "results.csv").read_bytes() == alone[1]
    assert not list(tmp_path.rglob("*.partial"))


def test_ctrl_c_stops_quietly(alone, tmp_path):
    process = start("sweep", alone[0], "--out", tmp_path, "--workers", 2)
    wait_until(lambda: finished(tmp_path) >= 20)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not (tmp_path / "results.csv").exists()


def test_a_rerun_does_only_what_is_missing_or_changed(quick, monkeypatch):
    def ran(*arguments):
        return json.loads(quick(*arguments).out)["ran"]

    learnings, learn_run = [], tasks.learn_run
    monkeypatch.setattr(tasks, "learn_run", lambda *a: learnings.append(a) or learn_run(*a))
    Path("t.csv").write_text("label,onset,duration\na,0,0.5")
    base = "preset: paper\nsequence: {file: t.csv}\nseeds: 2\n"
    assert (ran(base + "grid: {playback.speed: [1, 2]}"), len(learnings)) == (4, 2)
    wider = base + "grid: {playback.speed: [3, 2, 1]}"
    assert (ran(wider), ran(wider)) == (2, 0)
    Path("d", rows("d")[0]["file"]).unlink()
    assert (ran(wider, "--scores-only"), ran(wider)) == (0, 1)
    Path("t.csv").write_text("label,onset,duration\na,0,0.4")
    assert (ran(wider, "--scores-only"), finished("d")) == (6, 6)


def test_a_failed_point_is_reported_and_tried_again(quick, monkeypatch, cli):
    text, play_as = "grid: {playback.speed: [1, 2, 3]}", tasks.play_as
    monkeypatch.setattr(
        tasks, "play_as", lambda r, c, w: 1 / (c.playback.speed - 2) and play_as(r, c, w)
    )
    assert "playback.speed=2" in quick(text, code=1).err
    assert [row["status"] for row in rows("d")] == ["ok", "failed", "ok"]
    assert len(json.loads(cli("analyze", "compare", "d", "--json").out)["points"]) == 2
    monkeypatch.setattr(tasks, "play_as", play_as)
    assert json.loads(quick(text).out)["ran"] == 1


def fatal_if_noisy(task):
    if any(config.s_cells.noise_mv == 1 for config in task.configs.values()):
        os._exit(1)
    return tasks.perform(task)


def test_a_point_that_kills_its_worker_fails_alone(quick, monkeypatch):
    monkeypatch.setattr(
        executors,
        "executor_for",
        lambda *_: partial(executors.on_processes, 1, work=fatal_if_noisy),
    )
    assert "worker process died" in quick("grid: {s_cells.noise_mv: [1, 0.1, 0.2]}", code=1).err
    assert [row["status"] for row in rows("d")] == ["failed", "ok", "ok"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n  playback.speed: [1, 0]", "s.yaml, line 2: playback.speed is '0'"),
        ("grid:\n  playback.sped: [1]", "Did you mean 'playback.speed'"),
        ("grid: {sequence.pattern.notes: [5, 50]}", "at the point sequence.pattern.notes=50"),
        ("grid: {playback.speed: 3}", "list"),
        ("grid: {playback.speed: []}", "no values"),
        ("grids: {}", "Did you mean 'grid'"),
        ("base:\n  theta: {peek: 1}", "line 2: unknown key 'theta.peek'"),
        ("grid: {" + ", ".join(f"k{n}: [1, 2]" for n in range(30)) + "}", "the limits are"),
    ],
)
def test_every_point_is_checked_before_any_runs(quick, text, message):
    assert message in quick(text, code=2).err
    assert not Path("d").exists()


def test_one_sweep_at_a_time(quick):
    Path("d").mkdir()
    with open_ledger(Path("d")):
        assert "another sweep" in quick("seeds: 1", code=2).err


def test_compare_gives_means_and_a_figure(cli, alone):
    table = rows(alone[0].parent)
    result = json.loads(cli("analyze", "compare", alone[0].parent, "--json", "--out", "c.svg").out)
    last = result["points"][-1]
    assert (last["values"], last["n"]) == (["0.2", "3"], 30)
    assert last["scores"]["f1"]["mean"] == pytest.approx(
        sum(float(r["f1"]) for r in table[-30:]) / 30
    )
    assert "95% confidence" in Path("c.svg").read_text("utf-8")
    files = [alone[0].parent / row["file"] for row in table[:2]]
    assert len(json.loads(cli("analyze", "compare", *files, "--json").out)["points"]) == 2


def test_the_makefiles_sweeps_are_valid():
    configs = list((Path(__file__).parents[1] / "configs/sweeps").glob("*.yaml"))
    assert {path.stem for path in configs} == {"speed", "jitter", "intensity", "noise", "capacity"}
    assert all(len(load_plan(path, {}).points) > 5 for path in configs)
