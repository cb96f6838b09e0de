"""Sweeps on a real Dask scheduler, on loopback."""

import logging
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

import mae_cli as mae
from mae_cli.studies.sweep import executors
from tests.helpers.paths import EXAMPLE_PARTS, ROOT
from tests.helpers.processes import start, wait_until
from tests.helpers.systems import needs_dask

pytestmark = needs_dask
SWEEP = """
preset: paper-0.1
sequence: {pattern: {notes: 3}}
grid: {playback.speed: [1, 3]}
seeds: 20
"""


def local(workers):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options["silence_logs"] = logging.CRITICAL + 1  # of the workers that these tests kill
    return LocalCluster(n_workers=workers, **options)


def finished(folder):
    return len(list(Path(folder).glob("runs/*/*.h5")))


@contextmanager
def worker_of(address, first=""):
    """A worker with no nanny to restart it, which runs `first` as it starts."""
    code = f"{first}\nfrom distributed.cli.dask_worker import main\nmain()"
    options = ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
    options += ["--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(
        [sys.executable, "-c", code, address, *options], stderr=subprocess.DEVNULL
    )
    try:
        with Client(address) as client:
            client.wait_for_workers(1, timeout=60)
            name = next(iter(client.nthreads()))
        yield process, name
    finally:
        process.kill()
        process.wait()


def test_dask_agrees_with_one_process_even_if_a_worker_is_killed(tmp_path):
    (tmp_path / "s.yaml").write_text(SWEEP)
    plugin = ROOT / "configs/searches/scores.py"
    with local(2) as there:
        options = ("--out", tmp_path, "--plugin", plugin, "--scheduler", there.scheduler_address)
        process = start("sweep", tmp_path / "s.yaml", *options)
        wait_until(lambda: finished(tmp_path) >= 4)
        psutil.Process(there.workers[0].pid).kill()
        assert finished(tmp_path) < 40
        assert process.wait(200) == 0, process.communicate()
    mae.sweep(tmp_path / "s.yaml", tmp_path / "here", workers=1, plugins=[plugin])
    assert ",inside," in (tmp_path / "results.csv").read_text()
    assert (tmp_path / "results.csv").read_bytes() == (tmp_path / "here/results.csv").read_bytes()


def test_workers_are_sent_a_users_synapse_and_gamma_cell(tmp_path):
    parts = {"synapses": {"model": "facilitating"}, "gamma_cells": {"model": "slow_current"}}
    parts |= {"seeds": 2}
    with local(1) as there:
        mae.sweep(parts, tmp_path / "a", plugins=EXAMPLE_PARTS, scheduler=there.scheduler_address)
    mae.sweep(parts, tmp_path / "b", plugins=EXAMPLE_PARTS, workers=1)
    assert (tmp_path / "a/results.csv").read_text().count(",ok,") == 2
    assert (tmp_path / "a/results.csv").read_bytes() == (tmp_path / "b/results.csv").read_bytes()


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("import sys; sys.modules['mae_cli'] = None", "cannot import it"),
        ("import mae_cli; mae_cli.__version__ = '0.0.1'", "has 0.0.1"),
        ("import distributed; distributed.__version__ = '2023.1.0'", "has 2023.1.0"),
    ],
    ids=["no-mae", "old-mae", "old-dask"],
)
def test_a_wrong_worker_is_named(cli, first, message):
    Path("s.yaml").write_text(SWEEP)
    with local(0) as there, worker_of(there.scheduler_address, first) as (process, name):
        error = cli("sweep", "s.yaml", "--scheduler", there.scheduler_address, code=2).err
        assert f"the worker {name} {message}" in error
        assert process.poll() is None


def test_a_sweep_ends_when_no_worker_is_left(cli, monkeypatch):
    monkeypatch.setattr(executors, "NO_WORKERS_S", 1)
    Path("s.yaml").write_text(SWEEP)
    dies = "import os, mae_cli.studies.sweep.tasks as t; t.learn_run = lambda *_: os._exit(1)"
    with local(0) as there, worker_of(there.scheduler_address, dies):
        error = cli("sweep", "s.yaml", "--scheduler", there.scheduler_address, code=2).err
    assert "no workers are left" in error
    with local(1) as there:  # some are started, as it advises
        assert "0 failed" in cli("sweep", "s.yaml", "--scheduler", there.scheduler_address).out


def test_a_client_that_closes_is_reported_whatever_dask_raises(monkeypatch):
    """Dask 2025.1 raises a bare Exception, and has no ClosedClientError."""

    def closing(_distributed, client, *_):
        client.close()
        raise Exception("Tried sending message after closing")

    monkeypatch.delattr("distributed.client.ClosedClientError", raising=False)
    monkeypatch.setattr(executors, "_outcomes", closing)
    with local(0) as there, pytest.raises(mae.InputError, match="the scheduler went away"):
        list(executors.on_dask(there.scheduler_address, lambda: None))
