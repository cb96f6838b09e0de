"""How each program that the manual names is run by its test, at a small size."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.helpers.paths import ROOT, lay_out_example
from tests.helpers.processes import MAE, wait_until
from tests.helpers.recordings import slow_neurons, timing_neurons, write_spikes
from tests.helpers.systems import needs_dask

with socket.socket() as free:
    free.bind(("127.0.0.1", 0))
    PORT = str(free.getsockname()[1])
background = []


def stop_background():
    while background:
        process = background.pop()
        for child in psutil.Process(process.pid).children(recursive=True):
            child.kill()
        process.kill()
        process.communicate()


def serves_a_page(*command, **options):
    pipes = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | {"BROWSER": "true"}}
    background.append(subprocess.Popen(command, **pipes, **options))
    assert any("token=" in line for line in background[-1].stdout)
    stop_background()


def run_mae(cli, arguments):
    if arguments[0] == "explore":
        return serves_a_page(*MAE, *(word.replace("8050", PORT) for word in arguments))
    if arguments[0] in ("sweep", "search") and "configs/" in arguments[1]:
        config = Path(arguments[1])
        text = config.read_text("utf-8")
        small = re.sub(r"points: [0-9]+", "points: 2", text).replace("*.csv", "[ab]*.csv")
        config.write_text(small, "utf-8")
        arguments += ["--set", "seeds=1", "--set", "dt_ms=0.5", "--workers", "1"]
        arguments += ["--set", "samples=4"] if "samples:" in text else []
        arguments += ["--budget", "4"] if arguments[0] == "search" else []
    if "engine=plain" in arguments:
        arguments += ["--set", "dt_ms=0.5", "--set", "clock.kind=gaussian"]
    if arguments[:2] == ["learn", "tunes"]:
        arguments += ["--set", "s_cells.columns=4"]
    if arguments[0] == "reproduce":
        arguments += ["--seeds", "2"]
    if Path("site").exists():  # what that registers must not outlive this test
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(["site", *sys.path])}
        return subprocess.run([*MAE, *arguments], env=environment, check=True, capture_output=True)
    finished = cli(*arguments, code=None)
    missed_its_bound = "does not meet" in " ".join(finished.err.split())  # as a tiny search may
    assert finished.out and finished.code == missed_its_bound, finished


def make(arguments):
    """In this very environment, which is taken to be set up."""
    if not shutil.which("make"):
        return
    here = {"mimic": "--duration 2", "explore": "--no-browser", "test": "tests/test_names.py -n0"}
    venv, (target,) = Path(sys.prefix), arguments
    done = [f"--old-file={venv / name}" for name in ("empty", "user", "explore", "developer")]
    command = ["make", "-s", *done, target, f"VENV={venv}", f"OUT={Path.cwd()}/runs"]
    if target == "explore":
        return serves_a_page(*command, f"ARGS={here[target]}", cwd=ROOT)
    subprocess.run([*command, f"ARGS={here[target]}"], cwd=ROOT, check=True, capture_output=True)


def installer(arguments):
    """Tests reach no package index. `make environments` installs every extra for real."""
    wanted = arguments[arguments.index("install") + 1]
    if wanted == "./examples/mae-example":
        return lay_out_example(Path("site"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert set(wanted.removeprefix(".[").rstrip("]").split(",")) <= set(
        project["optional-dependencies"]
    )


def dask(arguments):
    if needs_dask.args[0]:
        pytest.skip(needs_dask.kwargs["reason"])
    command = [sys.executable, "-m", "dask", *arguments]
    background.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(PORT))) == 0

    wait_until(listens)


def ssh(arguments):
    """With -G it only reads its options, and connects to nothing."""
    if shutil.which("ssh"):
        assert b"localforward 9000" in subprocess.check_output(["ssh", "-G", *arguments])


def jupyter(arguments):
    """No server is started. Other tests run each of the notebooks."""
    assert list((ROOT / arguments[-1]).glob("*.ipynb"))


OTHER_PROGRAMS = {
    "make": make, "uv": installer, "pip": installer, "dask": dask, "ssh": ssh, "jupyter": jupyter,
}  # fmt: skip


def write_recordings():
    """A table with each trial's length, and a sorted session with its table of trials."""
    write_spikes("timed.csv.gz", timing_neurons())
    spikes = slow_neurons(20)
    go_s = 10.0 * np.arange(24) + 1
    rows = "".join(f"{go - 0.5},{go + 2.6},{go},left\n" for go in go_s)
    Path("trials.csv").write_text(f"start,stop,go,side\n{rows}")
    times_s = spikes["time"] + go_s[spikes["trial"]]
    order = np.argsort(times_s)
    Path("kilosort").mkdir()
    np.save("kilosort/spike_times.npy", np.rint(30_000 * times_s[order]).astype(np.uint64))
    np.save("kilosort/spike_clusters.npy", spikes["unit"][order])
    Path("kilosort/params.py").write_text("sample_rate = 30000.0")
    units = "".join(f"{unit}\t{100 + 30 * unit}\n" for unit in range(20))
    Path("kilosort/cluster_info.tsv").write_text(f"cluster_id\tdepth\n{units}")
