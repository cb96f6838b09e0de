"""Whatever a step may be written with, its compiled loop gives what Python gives."""

import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.loading import load_config
from mae_cli.model.cells.synapses import as_filter
from mae_cli.model.engine import plain
from mae_cli.model.engine.fast import cell_by_cell, gamma
from tests.helpers.staged import as_trains

TABLE = np.array([0.5, 2.0, 1.25, 3.0])
GAPS = np.random.default_rng(0).integers(1, 400, (40, 30))


def branches(x):
    if x < 5:
        return 1.0
    elif x < 12 and not x < 9:
        x = -x
    return x / 2 if x > 30 or x < -10 else x


def newton(x):
    root = 1.0
    while abs(root * root - x) > 1e-12 * x:
        root = (root + x / root) / 2
    return root


TRACED = {
    "branches": branches,
    "math": lambda x: math.exp(-x) + math.sqrt(x) * math.log(x) - math.sin(x) / math.pow(x, 0.3),
    "more math": lambda x: math.tanh(x - 9) + math.log1p(x) + math.expm1(-x) + math.floor(x),
    "numpy": lambda x: np.clip(x, 3, 20) * np.sign(x - 8) + np.where(x > 4, np.cos(x), abs(-x)),
    "builtins": lambda x: max(min(x, 25, x * x), 2) + float(x > 3) + sum(x**n for n in range(3)),
    "extremes": lambda x: np.exp(-40 * x) + 1 / (1 + np.exp(x * x / 3)) + 2**-x + x**-2,
    "flags": lambda x: ((x > 3) & (x <= 20) | (x == 0.1)) * x,
}
UNTRACED = {
    "a table": lambda x: TABLE[int(x) % 4],
    "a loop whose length varies": newton,
    "a rare function": lambda x: math.erf(x / 20) + math.atan2(x, 3),
}


def synapse_of(function):
    @mae.register("synapse", "made")
    class Made(mae.Synapse):
        gain: float = 1.0

        def start(self):
            return (0.25,)

        def spike(self, state, interval_ms):
            x = min(interval_ms, 39.0)
            return (state[0] / 2 + x,), self.gain * function(x) + state[0]

    return load_config(None, {"synapses.model": "made", "synapses.parameters.gain": 3})


@pytest.mark.parametrize("name", TRACED | UNTRACED)
def test_a_compiled_step_gives_what_python_gives(name):
    function, trains = (TRACED | UNTRACED)[name], as_trains(np.cumsum(GAPS, axis=1))
    by_numba, known = len(cell_by_cell._kept), []
    for gaps in GAPS:
        state = 0.25
        for x in [39.0, *np.minimum(gaps[1:] * 0.1, 39)]:
            known.append(3 * function(x) + state)
            state = state / 2 + x
    config = synapse_of(function)
    assert plain.efficacies(config, trains) == pytest.approx(known)
    assert gamma.efficacies(config, trains) == pytest.approx(known, rel=1e-6, abs=1e-6)
    assert (len(cell_by_cell._kept) > by_numba) == (name in UNTRACED)


def test_random_numbers_are_drawn_for_each_spike_with_a_warning(caplog):
    config = synapse_of(lambda x: 1000 * random.random())
    efficacy = gamma.efficacies(config, as_trains(np.cumsum(GAPS, axis=1)))
    assert efficacy.std() == pytest.approx(3000 / 12**0.5, rel=0.1)
    assert "Made.spike: it draws random numbers, so no seed repeats this run" in caplog.text


TIMES = np.arange(4000) / 10
PULSES = {
    "the paper's": ((1 - np.exp(-TIMES / 0.7)) * np.exp(-TIMES / 1.5), 2),
    "an alpha function": (TIMES * np.exp(-TIMES / 2), 2),
    "delayed": ((TIMES >= 3) * np.exp(-TIMES / 4), 1),
    "fast and slow": (np.exp(-TIMES / 2) + 0.1 * np.exp(-TIMES / 20) - np.exp(-TIMES / 0.5), 3),
    "a bell": (np.exp(-((TIMES - 5) ** 2)), 0),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_filter_makes_its_pulse(name):
    from scipy.signal import lfilter

    pulse, exponentials = PULSES[name]
    taps, echoes = as_filter(pulse.tobytes())
    made = lfilter(taps, np.append(1, -echoes), TIMES == 0)
    assert made == pytest.approx(pulse, abs=2e-7 * pulse.max())
    assert echoes.size == exponentials


SPIKES = """
import hashlib, mae_cli as mae
from mae_cli.model.engine.fast.loop import processor
run = mae.play(mae.learn(preset="paper", settings={"clock.kind": "gaussian"}))
times = mae.spikes(run, "s")["time"].tobytes() + mae.spikes(run)["time"].tobytes()
print(hashlib.sha256(times).hexdigest(), *processor())
"""


def test_a_processor_without_wide_vectors_gives_the_same_spikes(tmp_path):
    oldest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    oldest["NUMBA_CACHE_DIR"] = str(tmp_path)
    ours, theirs = (
        subprocess.check_output([sys.executable, "-c", SPIKES], env=os.environ | own).split()
        for own in ({}, oldest)
    )
    assert (theirs[0], theirs[1]) == (ours[0], b"128")
