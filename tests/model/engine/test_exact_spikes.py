"""Sweeps resume by the version, so within one a change to the kernels may not move a spike."""

import numpy as np
import pytest

import mae_cli as mae
from tests.helpers.snapshots import brief

TUNE = [("a", 0, 0.3, 0.9), ("b", 0.2, 0.4, 0.3), ("a", 0.7, 0.2, 0.6)]
PAPER = {"preset": "paper-0.2"}
ENSEMBLE = {"preset": "ensemble-0.2", "s_cells.columns": 2}
TEMPO = {"playback.tempo": [(0, 1), (0.3, 0), (0.5, -1), (0.7, 2)]}
CASES = {
    "paper": PAPER,
    "a steered ring": PAPER | TEMPO,
    "a carried chain": ENSEMBLE | TEMPO,
    "added gamma": PAPER | {"playback.added_gamma_mv": 1, "s_cells.tau_spread": 0.2},
    "coupling": PAPER | {"mechanism": "coupling", "learning.designed": True},
    "two exposures": PAPER | {"learning.trials": 2, "learning.summed_reward": True},
    "no refractory period": ENSEMBLE | {"s_cells.refractory_ms": 0, "playback.reverse": True},
    "adex": ENSEMBLE | {"s_cells.neuron": "adex", "playback.added_gamma_mv": 0.5},
    "a crowded network": ENSEMBLE | {"sequence.others": 6, "sequence.pattern.notes": 3},
}


def exactly(table):
    """How many spikes there are, and some from the first to the last, as cell@tenths of a ms."""
    some = np.linspace(0, table["cell"].size - 1, 5).astype(int)
    shown = (f"{table['cell'][n]}@{1e4 * table['time'][n]:.0f}" for n in some)
    return f"{table['cell'].size}: {' '.join(shown)}"


@pytest.mark.parametrize("case", CASES)
def test_wiring_spikes_and_voltages(case, snapshot):
    learned = mae.learn(None if "crowded" in case else TUNE, seed=5, settings=CASES[case])
    played, wired = mae.play(learned), mae.wiring(learned)["s_cell"]
    assert mae.spikes(played)["time"].size > 5
    lines = [f"synapses {wired.size}: {wired[:: wired.size // 8].tolist()}"]
    for population, cells in (("s", wired[:3]), ("gamma", [0, 1])):
        lines.append(f"{population} heard {exactly(mae.spikes(learned, population))}")
        lines.append(f"{population} played {exactly(mae.spikes(played, population))}")
        lines.append(f"{population} mV {brief(mae.voltages(played, population, cells).values)}")
    snapshot([*lines, f"rates {brief(mae.clock_rates(played).values)}"])
