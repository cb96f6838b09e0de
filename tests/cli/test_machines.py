"""Other people's machines: confined by a scheduler, under a Windows code page, with a bad cache."""

import os
import resource

import psutil
import pytest

import mae_cli as mae
from mae_cli._util import machine
from mae_cli.model import budget
from tests.helpers.processes import start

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
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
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
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.delattr(psutil, "RLIMIT_AS")
    assert machine.memory_limit() == psutil.virtual_memory().total


def test_ulimit_is_followed(tmp_path):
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
