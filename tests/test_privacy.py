"""mae sends nothing, and the manual's commands listen on loopback only."""

import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
from distributed import Client

from tests.helpers.paths import ROOT
from tests.helpers.systems import needs_dask

# Stand-ins, so that a fault here starts no real telemetry.
ONNXRUNTIME = """
import os
print("loaded with", os.environ.get("ORT_DISABLE_TELEMETRY"))
def disable_telemetry_events():
    print("events off")
"""
SWIFT_F0 = """
import onnxruntime
def SwiftF0(threads):
    print("session")
"""


def test_telemetry_is_off_before_onnxruntime_loads(tmp_path):
    (tmp_path / "onnxruntime.py").write_text(ONNXRUNTIME)
    (tmp_path / "swift_f0.py").write_text(SWIFT_F0)
    script = "import mae_cli.api.runs, mae_cli.inputs.sound.pitch as pitch; pitch._network()"
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"ORT_DISABLE_TELEMETRY": "0"},
        text=True,
    )
    assert printed.splitlines() == ["loaded with 1", "events off", "session"]


def free_port():
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        return str(own.getsockname()[1])


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def stop(process):
    for member in reversed(family(process)):
        member.kill()
    process.wait()


@needs_dask
def test_the_manuals_dask_commands_listen_on_loopback_only():
    manual, port = (ROOT / "docs/studies.md").read_text("utf-8"), free_port()
    commands = re.findall(r"^(dask .*)$", manual.replace("8786", port), re.MULTILINE)
    assert len(commands) == 2
    for command in commands:  # checked first, so that a fault in the manual opens no port
        assert "--host 127.0.0.1 " in command
        assert "--dashboard-address 127.0.0.1:" in command
    with ExitStack() as started:
        processes = []
        for command in commands:
            words = [sys.executable, "-m", *shlex.split(command)]
            processes.append(subprocess.Popen(words, stderr=subprocess.DEVNULL))
            started.callback(stop, processes[-1])
        with Client(f"tcp://127.0.0.1:{port}", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        listening = [
            connection.laddr.ip
            for process in processes
            for member in family(process)
            for connection in member.net_connections()
            if connection.status == psutil.CONN_LISTEN
        ]
    assert len(listening) >= 6  # the scheduler and each worker have a port for tasks, and for HTTP
    assert set(listening) == {"127.0.0.1"}
