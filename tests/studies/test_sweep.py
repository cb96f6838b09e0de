import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

import mae_cli as mae
from mae_cli._util import exclusive as claim
from mae_cli.studies.sweep import executors, tasks
from mae_cli.studies.sweep.executors import on_processes
from mae_cli.studies.sweep.pool import Pool
from tests.helpers.paths import FIXTURES, ROOT
from tests.helpers.processes import start, wait_until, workers_of
from tests.helpers.studies import load_plan, rows
from tests.helpers.systems import ON_WINDOWS, needs_signals, not_on_windows

SWEEP = """
base:
  preset: paper-0.1
  sequence: {pattern: {notes: 4}}
grid:
  s_cells.noise_mv: [0.1, 2e-1]
  playback.speed: [1, 3]
seeds: 30
"""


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


def test_rows_are_ordered_and_each_can_be_run_alone(alone):
    table = rows(alone[0].parent)
    assert [(r["s_cells.noise_mv"], r["playback.speed"]) for r in table[::30]] == [
        ("0.1", "1"),
        ("0.1", "3"),
        ("0.2", "1"),
        ("0.2", "3"),
    ]
    last, settings = (
        table[-1],
        {"preset": "paper-0.1", "sequence.pattern.notes": 4, "s_cells.noise_mv": 0.2},
    )
    score = mae.score(mae.play(mae.learn(seed=int(last["seed"]), settings=settings), speed=3))
    assert score == mae.score(mae.load(alone[0].parent / last["file"]))
    assert score.gamma_spikes == int(last["gamma_spikes"])


def test_two_workers_agree_even_if_one_is_killed(alone, tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    process = start("sweep", alone[0], "--out", tmp_path, "--workers", 2)
    wait_until(lambda: finished(tmp_path) >= 10)
    workers = workers_of(process)
    assert [worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers] == ["1", "1"]
    workers[0].kill()
    assert process.wait() == 0, process.communicate()
    assert (tmp_path / "results.csv").read_bytes() == alone[1]


def test_ten_kills_change_nothing(alone, tmp_path):
    rng = random.Random(0)
    for attempt in range(10):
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
        assert process.returncode == (1 if ON_WINDOWS else -signal.SIGKILL)
    assert all(mae.load(path).playback for path in tmp_path.glob("runs/*/*.h5"))
    tally = json.loads(start("sweep", alone[0], "--out", tmp_path, "--json").communicate()[0])
    assert 0 < tally["reused"] < 120
    assert (tmp_path / "results.csv").read_bytes() == alone[1]
    assert not list(tmp_path.rglob("*.partial"))


@needs_signals
def test_ctrl_c_stops_quietly(alone, tmp_path):
    process = start("sweep", alone[0], "--out", tmp_path, "--workers", 2)
    wait_until(lambda: finished(tmp_path) >= 20)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not (tmp_path / "results.csv").exists()


@pytest.mark.parametrize("blow", [pytest.param("ctrl-c", marks=needs_signals), "killed worker"])
def test_a_sweep_whose_tasks_outgrow_a_pipe_ends_after_a_blow(tmp_path, blow):
    """Playbacks carry their learned network. Python 3.11.2's own pool hung on that."""
    (tmp_path / "s.yaml").write_text(f"seeds: 3\ngrid: {{playback.speed: {list(range(1, 11))}}}")
    process = start("sweep", tmp_path / "s.yaml", "--out", tmp_path, "--workers", 2)
    wait_until(lambda: finished(tmp_path) >= 4)
    if blow == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        workers_of(process)[0].kill()
    assert "Traceback" not in process.communicate(timeout=100)[1]
    assert process.returncode == (130 if blow == "ctrl-c" else 0)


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
    text, with_controls = "grid: {playback.speed: [1, 2, 3]}", tasks.with_controls
    monkeypatch.setattr(
        tasks,
        "with_controls",
        lambda r, c, *rest: 1 / (c.playback.speed - 2) and with_controls(r, c, *rest),
    )
    assert "playback.speed=2" in quick(text, code=1).err
    assert [row["status"] for row in rows("d")] == ["ok", "failed", "ok"]
    assert len(json.loads(cli("analyze", "compare", "d", "--json").out)["points"]) == 2
    monkeypatch.setattr(tasks, "with_controls", with_controls)
    assert json.loads(quick(text).out)["ran"] == 1


def fatal_if_noisy(task):
    if task.config.s_cells.noise_mv == 1:
        os._exit(1)
    return tasks.perform(task)


def test_a_point_that_kills_its_worker_fails_alone(quick, monkeypatch):
    one_worker = partial(on_processes, 1, work=fatal_if_noisy)
    monkeypatch.setattr(executors, "executor_for", lambda *_: one_worker)
    assert "worker process died" in quick("grid: {s_cells.noise_mv: [1, 0.1, 0.2]}", code=1).err
    assert [row["status"] for row in rows("d")] == ["failed", "ok", "ok"]


HALF_SENT = """
import signal, sys, types
from tests.helpers.processes import half_sent
from mae_cli.studies.sweep.executors import on_processes
signal.signal(signal.SIGINT, lambda *_: sys.exit("stopped"))
tasks = iter([types.SimpleNamespace(key=sys.argv[1])])
sys.exit(list(on_processes(1, lambda: next(tasks, None), half_sent))[0].error)
"""


@not_on_windows("its pipes carry whole messages")
@pytest.mark.parametrize(("key", "said"), [("dies", "process died"), ("interrupted", "stopped")])
def test_an_outcome_that_is_half_sent_does_not_hang_the_sweep(key, said):
    script, here = [sys.executable, "-c", HALF_SENT, key], ROOT
    assert (
        said in subprocess.run(script, cwd=here, capture_output=True, text=True, timeout=60).stderr
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n  playback.speed: [1, 0]", "s.yaml, line 2: playback.speed is '0'"),
        ("grid:\n  playback.sped: [1]", "Did you mean 'playback.speed'"),
        ("grid: {sequence.pattern.notes: [5, 500]}", "at the point sequence.pattern.notes=500"),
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
    with claim.claimed(Path("d")):
        assert "another sweep" in quick("seeds: 1", code=2).err
        assert "another sweep" in start("sweep", "s.yaml", "--out", "d").communicate()[1]
    elsewhere = Path("d/.running+node7+123+4.0")
    elsewhere.touch()
    assert "process 123 on node7" in quick("seeds: 1", code=2).err
    os.utime(elsewhere, (0, time.time() - 2 * claim.SILENT_S))
    quick("seeds: 1")
    assert not list(Path("d").glob(".running*"))


@pytest.mark.parametrize("process_table", ["", "+another"])
def test_a_container_with_this_host_name_is_judged_by_its_heartbeat(quick, process_table):
    Path("d").mkdir()
    unseen = Path(f"d/.running+{claim._host()}+4000000+4.0{process_table}")
    unseen.touch()
    assert "another sweep" in quick("seeds: 1", code=2).err
    assert unseen.exists()
    os.utime(unseen, (0, time.time() - 2 * claim.SILENT_S))
    quick("seeds: 1")


def test_a_sweep_stops_if_another_has_taken_its_folder(quick, monkeypatch):
    def dispossessed(task, perform=tasks.perform):
        next(Path("d").glob(".running*")).unlink()
        return perform(task)

    monkeypatch.setattr(tasks, "perform", dispossessed)
    assert "taken over" in quick("seeds: 1", code=2).err


NO_LOCKS = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
static int refuse(const char *name, int file, int command, void *argument) {
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) return errno = CAUSE, -1;
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, name))(file, command, argument);
}
int own_fcntl(int f, int c, void *a) __asm__("fcntl");
int own_fcntl64(int f, int c, void *a) __asm__("fcntl64");
int own_fcntl(int f, int c, void *a) { return refuse("fcntl", f, c, a); }
int own_fcntl64(int f, int c, void *a) { return refuse("fcntl64", f, c, a); }
int flock(int file, int operation) { return errno = CAUSE, -1; }
"""


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("cause", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks(tmp_path, monkeypatch, cause):
    monkeypatch.chdir(tmp_path)
    build = ["cc", "-xc", "-", "-shared", "-fPIC", f"-DCAUSE={cause}", "-o", "no.so", "-ldl"]
    subprocess.run(build, input=NO_LOCKS, text=True, check=True)
    env = os.environ | {"LD_PRELOAD": str(tmp_path / "no.so")}
    locking = [sys.executable, "-c", "import sqlite3; sqlite3.connect('x', 0).execute('vacuum')"]
    assert subprocess.run(locking, env=env, capture_output=True).returncode == 1
    Path("s.yaml").write_text("preset: paper-0.1")
    assert "1 new" in start("sweep", "s.yaml", "--workers", 1, env=env).communicate()[0]


def test_playbacks_of_one_learning_are_spread_and_saved_one_by_one(quick, monkeypatch, cli):
    seen = []

    def watching(take):
        first = take()
        seen.append(take())
        yield tasks.perform(first)
        others = list(iter(take, None))
        seen.extend(task.learned is not None for task in others)
        yield tasks.perform(others[1])
        raise KeyboardInterrupt

    monkeypatch.setattr(executors, "executor_for", lambda *_: watching)
    quick("grid: {synapses.weight: [0.06, 0.07, 0.08, 0.09]}", code=130)
    assert (seen, finished("d")) == ([None, True, True, True], 2)
    with open("d/results-so-far.csv", "a") as growing:
        growing.write("3,0.09,1")
    result = json.loads(cli("analyze", "compare", "d", "--json").out)
    assert [point["values"] for point in result["points"]] == [["0.06"], ["0.08"]]
    assert "2 of 4 runs are done" in cli("analyze", "compare", "d").out


def test_a_sweep_begun_by_0_1_is_compared_and_resumed(cli, quick):
    """The fixture was made by that release, which was stopped after its first seed."""
    shutil.copytree(FIXTURES / "sweep-0.1", "d")
    result = json.loads(cli("analyze", "compare", "d", "--json").out)
    assert (result["keys"], result["runs_done"]) == (["playback.speed"], 2)
    shutil.copytree("d", "e")
    text = Path("d/sweep.yaml").read_text()
    tally = json.loads(quick(text, "--set", "preset=paper-0.1").out)
    assert (tally["reused"], tally["ran"]) == (2, 2)
    cli("sweep", "s.yaml", "--out", "fresh", "--set", "preset=paper-0.1")
    for name in ("f1", "gamma_spikes", "file"):
        assert [row[name] for row in rows("d")] == [row[name] for row in rows("fresh")]
    assert "add its version to the name" in cli("sweep", "s.yaml", "--out", "e").err
    assert len(rows("e")) == 4


def test_windows_gets_a_pool_that_it_allows(monkeypatch):
    sizes = []
    monkeypatch.setattr(executors, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(executors, "Pool", lambda size, work: sizes.append(size) or Pool(0, work))
    assert list(executors.on_processes(96, lambda: None)) == []
    assert sizes == [61]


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
    configs = list((ROOT / "configs/sweeps").glob("*.yaml"))
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert len(configs) > 5
    assert [path.stem for path in configs if f"make sweep-{path.stem}" not in manual] == []
    assert all(load_plan(path, {}).design.size > 5 for path in configs)


def test_what_a_kill_left_half_written_is_cleared_and_a_users_file_is_not(quick):
    names = (".design.json", ".results.csv", "runs/a/.0.h5", "record/b/in/.tune.csv")
    left = [Path(f"d/{name}.0123abcd.partial") for name in names]
    for path in (*left, Path("d/.mine.partial")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    quick("sequence: {pattern: {notes: 2}}")
    assert list(Path("d").rglob("*.partial")) == [Path("d/.mine.partial")]
