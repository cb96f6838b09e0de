"""Running `mae` as a real process, and waiting on it."""

import subprocess
import sys
import time

MAE = [sys.executable, "-m", "mae_cli"]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*MAE, *map(str, arguments)], start_new_session=True, **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)
