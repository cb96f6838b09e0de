"""On a first run, a second process compiles the last kernels while this one compiles the first."""

import atexit
import multiprocessing
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from mae_cli._util.machine import available_cores

LAST_KERNELS = {"_sort_by_time", "_choose", "_depress", "_integrate_gamma"}
PATIENCE_S = 60
# It calls each of those kernels on made-up spikes, which leaves them in the cache.
PROGRAM = """
import gc; gc.disable()
import os
import numpy as np
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.engine import arguments, fast
from mae_cli.model.spikes import Trains
from mae_cli._util.workers import Workers

one, span = np.zeros(1, np.int64), np.arange(2, dtype=np.int64)
s, window = Trains.from_spikes(one, one, one), np.ones(1, np.float32)
nodes = arguments.Nodes(span, one, np.zeros(1, bool), np.ones(1))
fast.perform(ModelConfig(), nodes, s, 2, Workers(), arguments.NO_PROBE)
fast.choose_cells(arguments.Pairing(window, span, span[None], span[None, None], s.steps, 1), [s])
os._exit(0)
"""
_started: list[subprocess.Popen[bytes]] = []


def on_missing(kernel: str) -> None:
    """Start the second process or, if the missing kernel is one of its own, wait for it."""
    if kernel in LAST_KERNELS:
        for process in _started:
            with suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE_S)
    elif not _started and _has_a_core_to_spare():
        places = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", PROGRAM]
            process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=places)
            _started.append(process)
            atexit.register(process.kill)


def _has_a_core_to_spare() -> bool:
    """Whether to start a second process: not in a sweep's worker, nor inside another program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and available_cores() > 1 and multiprocessing.parent_process() is None
