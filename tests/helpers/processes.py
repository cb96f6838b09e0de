"""Running `mae` as a real process, and waiting on it."""

import os
import shutil
import signal
import subprocess
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

import mae_cli

MAE = [sys.executable, "-m", "mae_cli"]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*MAE, *map(str, arguments)], start_new_session=True, **pipes | options)


def workers_of(process):
    children = psutil.Process(process.pid).children(recursive=True)
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def half_sent(task):
    """Work for a pool. Its worker dies, or Ctrl-C comes, while its outcome is on the way."""

    def send_half(connection, data):
        os.write(connection.fileno(), data[: len(data) // 2])
        if task.key == "interrupted":
            os.kill(os.getppid(), signal.SIGINT)
            time.sleep(60)
        os._exit(1)

    Connection._send = send_half


def copy_of_package(folder, without=()):
    """Copy the package with its compiled kernels, and return the options that start the copy."""
    shutil.copytree(
        Path(mae_cli.__file__).parent,
        folder / "site/mae_cli",
        ignore=shutil.ignore_patterns(*without),
    )
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    return {"cwd": folder, "env": kept | {"PYTHONPATH": str(folder / "site")}}


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")
