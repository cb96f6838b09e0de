"""Kills, full disks and hostile installs."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli._util.files import write_new
from tests.helpers.processes import start
from tests.helpers.systems import needs_limits, needs_signals, slashed

STRUCK_WHILE_SAVING = """
import os, sys
from mae_cli.cli.main import main
os.fsync = lambda _: os.kill(os.getpid(), int(sys.argv[1]))
main(sys.argv[2:])
"""


@pytest.fixture
def earlier(played, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mae.save(played, "runs/r.h5")
    return Path("runs/r.h5").read_bytes()


@needs_signals
@pytest.mark.parametrize(("name", "code"), [("SIGKILL", -9), ("SIGINT", 130), ("SIGTERM", 143)])
@pytest.mark.parametrize("out", [(), ("--out", "runs/r.h5")])
def test_a_signal_while_saving_harms_nothing(earlier, name, code, out):
    number = getattr(signal, name)
    command = [sys.executable, "-c", STRUCK_WHILE_SAVING, str(int(number)), "learn", *out]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "Traceback" in result.stderr) == (code, False)
    assert [path.read_bytes() for path in Path("runs").glob("*.h5")] == [earlier]
    assert len(list(Path("runs").iterdir())) == 1 + (number == signal.SIGKILL)


@needs_limits
@pytest.mark.parametrize(
    "words", ["learn", "learn --out runs/r.h5", "sweep s.yaml --scores-only --out d"]
)
def test_a_full_disk_harms_nothing(earlier, words):
    """A limit on file size fails a write midway, as a full disk does."""
    import resource

    Path("s.yaml").write_text("seeds: 1")
    process = start(
        *words.split(), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    )
    message = process.communicate()[1]
    assert process.returncode == 2
    assert "cannot be written" in message or "free some space" in message
    assert [path.read_bytes() for path in Path("runs").iterdir()] == [earlier]


def test_default_names_never_collide(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        names = list(pool.map(lambda n: write_new(tmp_path / "r.h5", str(n)), range(40)))
    assert [name.read_text() for name in names] == list(map(str, range(40)))


def test_a_damaged_newest_run_is_passed_over(cli, earlier):
    Path("runs/newer.h5").write_bytes(earlier[:999])
    assert "passing over runs/newer.h5" in slashed(cli("analyze").err)
