"""Other people's machines: confined by a scheduler, under a Windows code page, with a bad cache."""

import os
import shlex
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import psutil
import pytest

import mae_cli as mae
from mae_cli._util import machine, shell
from mae_cli.model import budget
from mae_cli.storage.ledger import address_of
from tests.helpers.paths import ROOT
from tests.helpers.processes import start
from tests.helpers.systems import needs_limits, not_on_windows

GB = 10**9


@pytest.fixture
def confined(tmp_path, monkeypatch):
    def lay(groups, mount, files):
        (tmp_path / "cgroup").write_text(groups)
        (tmp_path / "mountinfo").write_text(
            f"22 1 8:1 / / rw - ext4 /dev/a rw\n{mount.format(tmp_path / 'fs')}\n"
        )
        for name, text in files.items():
            (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "fs" / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return lay


def test_nested_groups_of_version_2(confined):
    files = {
        "slurm/memory.max": 3 * GB,
        "slurm/job/memory.max": GB,
        "slurm/job/step/memory.max": "max",
        "slurm/other/memory.max": 1,
        "slurm/job/cpu.max": "250000 100000",
        "slurm/job/step/cpu.max": "max 100000",
    }
    confined("0::/slurm/job/step\n", "30 22 0:26 / {} rw shared:4 - cgroup2 cgroup2 rw", files)
    assert (machine.memory_limit(), machine.available_cores()) == (GB, 3)
    with pytest.raises(mae.InputError, match=r"may use 1\.0 GB"):
        mae.learn(settings={"s_cells.count": 5_000_000})


def test_version_1_as_a_container_sees_it(confined):
    files = {
        "memory.limit_in_bytes": 2**63 - 4096,
        "job/memory.limit_in_bytes": GB,
        "cpu.cfs_quota_us": -1,
        "cpu.cfs_period_us": 100_000,
        "job/cpu.cfs_quota_us": 200_000,
        "job/cpu.cfs_period_us": 100_000,
    }
    mount = "30 22 0:26 /docker/abc {} rw - cgroup cgroup rw,cpu,memory"
    confined("5:pids:/x\n4:cpu,memory:/docker/abc/job\n", mount, files)
    assert (machine.memory_limit(), machine.available_cores()) == (GB, 2)


def test_the_guard_needs_neither_control_groups_nor_sysconf(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "PROC", tmp_path)
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    assert machine.memory_limit() == psutil.virtual_memory().total


@needs_limits
def test_ulimit_is_followed(tmp_path):
    import resource

    def confine():
        resource.setrlimit(resource.RLIMIT_AS, (3 * GB, 3 * GB))

    process = start("learn", "--set", "s_cells.count=5000000", cwd=tmp_path, preexec_fn=confine)
    assert "this process may use 2." in process.communicate()[1]


def test_the_notice_of_a_large_run_comes_once(cli, monkeypatch):
    monkeypatch.setattr(budget, "NOTICE_BYTES", 0)
    assert cli("mimic", "--duration", 2).err.count("GB of memory") == 1


def test_redirected_output_is_utf_8_under_a_windows_code_page(tmp_path):
    mae.save(mae.play(mae.learn([("γ", 0, 0.5)])), tmp_path / "r.h5")
    options = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "utf-8"}
    assert "\nγ," in start("analyze", "decode", tmp_path / "r.h5", **options).communicate()[0]
    assert "γ │█" in start("analyze", tmp_path / "r.h5", **options).communicate()[0]


@pytest.mark.parametrize("command", [(), ("play",), ("analyze", "plot")])
def test_help_shows_flags_as_flags(cli, command):
    assert "<bool>" not in cli(*command, "--help").out


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "is_windows", lambda: True)
    monkeypatch.delenv("MSYSTEM", raising=False)


def test_commands_are_quoted_for_the_users_shell(windows, monkeypatch):
    words = ["C:\\runs\\a.h5", "f1<=0.1", "my tunes\\", 'say "a"', "a,b"]
    assert shell.command_line(*words) == r'''C:\runs\a.h5 "f1<=0.1" "my tunes\\" "say ""a""" a,b'''
    monkeypatch.setenv("MSYSTEM", "MINGW64")
    assert shlex.split(shell.command_line(*words)) == words


def test_on_windows_only_paths_are_patterns(cli, windows, played):
    Path("s.csv").write_text("time,EMG 1,other\n0,1,1\n0.1,2,2\n")
    Path("EMG notes.txt").touch()
    assert "EMG 1" in cli("inspect", "s.c*", "--signals", "--channels", "EMG*").out
    for name in ("a.h5", "b.h5"):
        mae.save(played, name)
    assert "b.h5" in cli("analyze", "compare", "*.h5").out
    assert "*.h5" in cli("analyze", "summary", "*.h5", code=2).err  # it takes one, and picks none


def test_a_ledger_on_a_network_drive_has_no_host_in_its_address():
    assert address_of(PureWindowsPath(r"\\lab\share\l")).startswith("file:////lab/share/l?")
    assert address_of(PureWindowsPath(r"C:\a b\l")).startswith("file:///C:/a%20b/l?")


def test_a_table_that_is_open_in_excel(cli, no_workers, monkeypatch):
    def held(method, name):
        real = getattr(Path, method)

        def refusing(*paths, **options):
            if Path(paths[-1]).name == name:
                raise PermissionError(13, "The file is being used by another process")
            return real(*paths, **options)

        monkeypatch.setattr(Path, method, refusing)

    Path("s.yaml").write_text("seeds: 2")
    held("unlink", "results-so-far.csv")
    cli("sweep", "s.yaml", "--out", "d")
    Path("d/results-so-far.csv").write_text("stale")
    os.utime("d/results-so-far.csv", (0, 0))
    assert mae.compare("d", ["f1"])["n"].tolist() == [2]
    held("replace", "results.csv")
    assert "close it there" in cli("sweep", "s.yaml", "--out", "d", code=2).err


def test_with_numba_switched_off_the_plain_engine_is_offered(cli, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    Path("t.csv").write_text("label,onset,duration\na,0,0.2\n")
    small = ("t.csv", "--set", "s_cells.columns=1", "--set", "clock.kind=gaussian")
    assert "give --set engine=plain" in cli("learn", *small, code=2).err
    cli("learn", *small, "--set", "engine=plain")


def test_the_examples_are_written_out_and_replace_nothing(cli):
    Path("Makefile").write_text("mine")
    assert "1 others were there already" in cli("init", "--examples").out
    assert Path("Makefile").read_text() == "mine"
    assert (
        "/tunes/ode_to_joy.csv"
        in Path(mae.learn("configs/tune.yaml").config.sequence.file).as_posix()
    )
    assert "no other option" in cli("init", "--examples", "--all", code=2).err


def test_the_first_config_shows_notes_that_can_be_switched_on(cli):
    cli("init")
    text = Path("mae.yaml").read_text("utf-8")
    assert all(key in text for key in ("jitter_ms:", "speed:"))
    Path("mae.yaml").write_text(text.replace("#events:", "events:").replace("#- {", "- {"), "utf-8")
    assert [note.intensity for note in mae.learn("mae.yaml").target] == [0.9, 0.2, 0.5]


@not_on_windows("there is no make")
def test_make_names_the_pythons_that_will_do(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 15, 0)")
    command = ["make", "mimic", f"PYTHON={sys.executable}", f"VENV={tmp_path / 'v'}"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert "need Python 3.11 to 3.14, and this is 3.15" in done.stderr
    assert not (tmp_path / "v").exists()
