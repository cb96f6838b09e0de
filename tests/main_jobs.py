"""The main jobs, as a user would run them in this Python: python tests/main_jobs.py [JOB...]

It needs only mae and its extras, so that `environments.py` can run it in any of them.
"""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from helpers.paths import ROOT, readme_commands
from helpers.processes import MAE, start, wait_until, workers_of

PATIENCE_S = 1800  # compiling is slow under emulation
SWEEP = f"seeds: 3\ngrid: {{playback.speed: {list(range(1, 11))}}}"
TUNE = "label,onset,duration\n57,0.3,0.4\n60,0.9,0.4\n64,1.5,0.4\n"
ON_DASK = """
from distributed import LocalCluster
import mae_cli as mae

loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with LocalCluster(n_workers=1, processes=False, protocol="tcp://", **loopback) as cluster:
    table = mae.sweep({"seeds": 2}, "on-dask", scheduler=cluster.scheduler_address)
assert table["status"].tolist() == ["ok", "ok"]
"""
IN_BRIAN2 = """
import brian2
import mae_cli as mae

brian2.prefs.codegen.target = "numpy"
replay = mae.play(mae.learn([("a", 0, 0.3)], preset="paper", settings={"dt_ms": 0.5}))
network = mae.to_brian2(replay)
network.run(network.duration)
assert mae.score(mae.from_brian2(replay, network)).notes_present == 1
"""


def finish(process, code=0):
    printed, message = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == code and "Traceback" not in message, message
    return printed


def mae(*arguments):
    return json.loads(finish(start(*arguments, "--json")))


def notes():
    mae("learn")
    mae("play", "--speed", 3, "--reverse")
    assert mae("analyze")["order_correlation"] < -0.9
    assert "came back" in finish(start("analyze"))
    assert Path(mae("analyze", "plot")["out"]).stat().st_size > 0
    assert "--speed" in finish(start("play", "--help"))


def sound():
    Path("tune.csv").write_text(TUNE)
    mae("inspect", "tune.csv", "--out", "tune.wav")
    assert mae("inspect", "tune.wav")["labels"] == ["57", "60", "64"]
    assert mae("mimic", "tune.wav", "--out", "page.html")["f1"] == 1


def sweep():
    """It is stopped by Ctrl-C, and then loses a worker."""

    def done():
        return len(list(Path("swept").glob("runs/*/*.h5")))

    Path("s.yaml").write_text(SWEEP)
    words = ("sweep", "s.yaml", "--out", "swept", "--workers", 2)
    process = start(*words)
    wait_until(lambda: done() >= 3, PATIENCE_S)
    if os.name == "nt":  # where Ctrl-C cannot be sent to one process
        process.kill()
        process.communicate()
    else:
        os.killpg(process.pid, signal.SIGINT)
        finish(process, 130)
    before, process = done(), start(*words)
    wait_until(lambda: done() >= before + 3, PATIENCE_S)
    workers_of(process)[0].kill()
    assert "0 failed" in finish(process)
    assert done() == 30


def cluster():
    subprocess.run([sys.executable, "-c", ON_DASK], check=True, timeout=PATIENCE_S)


def nwb():
    mae("learn", "--out", "n.h5")
    mae("play", "n.h5", "--trials", 2, "--out", "p.h5")
    mae("analyze", "export", "p.h5", "--out", "p.nwb")
    assert mae("inspect", "p.nwb")["trials"] == 2


def excel():
    from openpyxl import Workbook

    book = Workbook()
    for line in TUNE.splitlines():
        book.active.append(line.split(","))
    book.save("tune.xlsx")
    assert mae("inspect", "tune.xlsx")["labels"] == ["57", "60", "64"]


def lab():
    import c3d
    import edfio
    import numpy as np

    edfio.Edf([edfio.EdfSignal(np.sin(np.arange(200) / 9), 100, label="EMG 1")]).write("s.edf")
    writer = c3d.Writer(point_rate=100)
    writer.add_frames([(np.full((1, 5), 1.0 + n), np.empty((0, 0))) for n in range(20)])
    writer.set_point_labels(["knee"])
    with open("s.c3d", "wb") as file:
        writer.write(file)
    Path("EMG notes.txt").touch()  # which the pattern must not be taken for
    assert "EMG 1" in finish(start("inspect", "s.edf", "--signals", "--channels", "EMG*"))
    assert "knee" in finish(start("inspect", "s.c3*" if os.name == "nt" else "s.c3d", "--signals"))


def study():
    """ELSEWHERE may name a folder on another drive."""
    Path("tune.csv").write_text(TUNE)
    base = "preset: paper\nsequence: {file: tune.csv}\nseeds: 1\nkeep: scores\n"
    Path("s.yaml").write_text(base + "ranges: {synapses.weight: {from: 0.04, to: 0.1}}")
    out = Path(os.environ.get("ELSEWHERE", ""), f"found-{os.getpid()}")
    found = mae("search", "s.yaml", "--maximize", "f1", "--budget", 4, "--out", out)
    assert mae("learn", found["out"])["events"] == 3
    mae("sweep", "s.yaml", "--set", "samples=4", "--out", "sample")
    assert (
        "synapses.weight"
        in mae("analyze", "sensitivity", "sample", "--score", "gamma_spikes")["keys"]
    )


def explore():
    process = start("explore", "--no-browser")
    try:
        address = process.stdout.readline().strip().replace("/?", "/picture?")
        with build_opener(ProxyHandler({})).open(address, b"{}", PATIENCE_S) as answer:
            assert json.load(answer)["spikes"] > 0
    finally:
        process.kill()
        process.communicate()


def brian2():
    subprocess.run([sys.executable, "-c", IN_BRIAN2], check=True, timeout=PATIENCE_S)


def examples():
    """The README's commands, as a user who has no clone would give them."""
    import mae_cli

    Path("tune.csv").write_text(TUNE)
    mae("inspect", "tune.csv", "--out", "humming.wav")
    for line in readme_commands():
        finish(start(*shlex.split(line)[1:]))
    assert mae_cli.load("rest.h5").config.cue == "greensleeves"
    if shutil.which("make"):
        program = shlex.join(MAE)
        command = ["make", "sweep-damage", "study-tunes", f"MAE={program}", "ARGS=--set seeds=1"]
        subprocess.run(command, check=True, capture_output=True, timeout=PATIENCE_S)


def spikes():
    """Leave runs in the folder SHARED, or else check this machine's against those there."""
    shared, script = Path(os.environ["SHARED"]), ROOT / "examples/facilitation.py"
    Path("tune.csv").write_text(TUNE)
    own = ("--plugin", script, "--set", "synapses.model=facilitating")
    mae("learn", "--out", "n.h5")
    mae("play", "n.h5", "--speed", 3, "--out", "paper.h5")
    mae("play", "n.h5", *own, "--out", "part.h5")
    shutil.copy(mae("mimic", "tune.csv")["run"], "ensemble.h5")
    for name in ("paper.h5", "part.h5", "ensemble.h5"):
        if not (shared / name).exists():
            shutil.copy(name, shared)
            continue
        theirs, ours = (_spikes_of(path) for path in (shared / name, name))
        assert theirs == ours and ours[0], f"{name} has other spikes"
        finish(start("runs", "repeat", shared / name, *(own[:2] if name == "part.h5" else ())))


def _spikes_of(path):
    import mae_cli

    tables = (mae_cli.spikes(mae_cli.load(path), cells) for cells in ("gamma", "s"))
    return [table[name].tolist() for table in tables for name in ("time", "cell")]


# There is one for each extra. `spikes` needs a folder, and so is run only when it is named.
JOBS = (notes, sound, sweep, cluster, nwb, excel, lab, study, explore, brian2, examples)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    named = {job.__name__: job for job in (*JOBS, spikes)}
    for job in [named[name] for name in sys.argv[1:]] or JOBS:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
            job()
        print(f"{job.__name__}: ok", flush=True)
