"""Compiled kernels on disk. `played` has put them there, so a copy of the package starts warm."""

import subprocess
import sys

import numba
import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.loading import load_config
from mae_cli.model.cells.membrane import rate_curve
from mae_cli.model.cells.rhythms import no_input
from mae_cli.studies.paper.experiments import steady_cells
from tests.helpers.processes import copy_of_package, edit, start
from tests.helpers.systems import not_on_windows

pytestmark = pytest.mark.usefixtures("played")
FAST = "site/mae_cli/model/engine/fast"
# It needs only the ring's kernel, which is quick to compile.
BUMP = """
import logging; logging.basicConfig(level="INFO")
from mae_cli.config.experiment import Config
from mae_cli.model.clock.ring_attractor import attractor_of, resting_bump
print(resting_bump(attractor_of(Config())).peak)
"""
NEURON = """
import sys; import mae_cli as mae
from mae_cli.model.engine.fast.jit import KernelCache
written, write = [], KernelCache.write
KernelCache.write = lambda *given: written.append(write(*given))
SLOWER = float(sys.argv[1])
@mae.register("neuron", "mine")
class Mine(mae.Neuron):
    def start(self):
        return (0.0,)
    def step(self, state, drive_mv, inhibition, dt_ms):
        v = state[0] + dt_ms / (15 * SLOWER) * (drive_mv - state[0] - inhibition * state[0])
        return (0.0 if v >= 20 else v,), v >= 20
run = mae.learn([("a", 0, 0.5)], preset="paper", settings={"s_cells.neuron": "mine"})
print(run.learning.gamma.ids.size, bool(written))
"""


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options)


def test_an_edit_of_a_file_that_a_kernel_only_uses_takes_effect(tmp_path):
    options = copy_of_package(tmp_path)
    before = python(BUMP, **options)
    edit(
        tmp_path / FAST / "jit.py",
        "    helper = _njit",
        "    function = lambda rates, pattern: 0.25\n    helper = _njit",
    )
    after = python(BUMP, **options)
    assert ("compiling" in before.stderr, "compiling" in after.stderr) == (False, True)
    assert float(before.stdout) != float(after.stdout)


@pytest.mark.parametrize("kept", [0, 5000])
def test_a_damaged_kernel_is_compiled_again(kept, tmp_path):
    options = copy_of_package(tmp_path)
    for path in (tmp_path / FAST).glob("__pycache__/_integrate_ring-*"):
        data = path.read_bytes()
        path.write_bytes(data[:kept] + bytes(8) + data[kept + 8 :] if kept else b"")
    assert ["compiling" in python(BUMP, **options).stderr for _ in range(2)] == [True, False]


@not_on_windows("no variable moves the user's cache folder there")
def test_no_writable_install_or_home(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    options = copy_of_package(tmp_path, without=["__pycache__"])
    (tmp_path / FAST / "__pycache__").touch()
    (tmp_path / "home").touch()
    options["env"]["HOME"] = str(tmp_path / "home")
    assert "No writable cache: set NUMBA_CACHE_DIR" in python(BUMP, **options).stderr
    options["env"]["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    assert ["compiling" in python(BUMP, **options).stderr for _ in range(2)] == [True, False]


def test_workers_compile_a_missing_kernel_together(tmp_path):
    options = copy_of_package(tmp_path, without=["_find_efficacies-*", "loop-*"])
    (tmp_path / "s.yaml").write_text("seeds: 8")
    assert "8 new, 0 failed" in start("sweep", "s.yaml", "--workers", 4, **options).communicate()[0]
    assert len(list((tmp_path / FAST).glob("__pycache__/_find_efficacies-*"))) == 1
    printed, message = start("learn", **options).communicate()
    assert ("Wrote" in printed, "compiling" in message) == (True, False)


def test_a_users_neuron_is_cached_under_the_values_of_its_globals(tmp_path):
    options = copy_of_package(tmp_path)
    first, again, slower = (python(NEURON, tau, **options).stdout.split() for tau in "112")
    assert [first[1], again[1], slower[1]] == ["True", "False", "True"]
    assert int(first[0]) == int(again[0]) > 1.5 * int(slower[0])


TAU_MS, EXTRA_MV = 15.0, np.zeros(1)


@numba.njit
def pull(drive_mv, v):
    return drive_mv + EXTRA_MV[0] - v


@mae.register("neuron", "global")
class ReadsGlobals(mae.Neuron):
    def start(self):
        return (0.0,)

    def step(self, state, drive_mv, inhibition, dt_ms):
        v = state[0] + dt_ms / TAU_MS * pull(drive_mv, state[0])
        return (0.0 if v >= 20 else v,), v >= 20


def test_a_neuron_follows_a_global_that_it_or_its_compiled_helper_reads(monkeypatch):
    config = load_config(None, {"s_cells": {"neuron": "global", "noise_mv": 0}})
    pull(np.float32(1), np.float32(0))
    for tau_ms, extra_mv in ((15.0, 0), (30.0, 0), (30.0, 10)):
        monkeypatch.setitem(globals(), "TAU_MS", tau_ms)
        monkeypatch.setitem(globals(), "EXTRA_MV", np.full(1, float(extra_mv)))
        known_ms = 2 + tau_ms * np.log((29.2 + extra_mv) / (9.2 + extra_mv))
        intervals = np.diff(steady_cells(config, [1.0], no_input(2000))[0].steps)
        assert intervals * 0.1 == pytest.approx(known_ms, abs=0.15)
        assert rate_curve(config).current_at(known_ms) == pytest.approx(1, rel=0.03)
