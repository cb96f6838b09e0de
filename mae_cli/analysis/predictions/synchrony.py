"""The paper's two predictions about pairs of cells."""

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.analysis.predictions.coincidences import (
    COINCIDENT_MS,
    WINDOW_S,
    Curve,
    Marked,
    coincidence_curve,
    windows_of,
)
from mae_cli.analysis.predictions.simulated import Simulated
from mae_cli.inputs.spikes.recording import Recording

RATE_EDGES_HZ = (0, 5, 10, 20, 40, np.inf)
INTERVAL_EDGES_MS = (0, 2, 4, 8, 16, np.inf)
# A run has many more pairs, and so can fill narrower bins.
CURRENT_EDGES = (0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
FINE_INTERVAL_EDGES_MS = (0, 0.5, 1, 2, 4, 8, 16)
LONGEST_DOUBLET_S = 0.16  # the paper's longest theta cycle


def pair_synchrony(recording: Recording, seed: int = 0) -> Curve:
    """Whether cells coincide more when their inputs are alike. A rate stands in for the input."""
    time_s, source = _dithered(recording.time_s, seed), recording.unit_source[recording.unit]
    if isinstance(recording, Simulated):
        spikes = Marked(recording.trial, time_s, source, recording.currents())
        return coincidence_curve(spikes, CURRENT_EDGES)
    window = windows_of(recording.trial, time_s)
    _, inverse, counts = np.unique(
        window * recording.units + recording.unit, return_inverse=True, return_counts=True
    )
    spikes = Marked(recording.trial, time_s, source, counts[inverse] / WINDOW_S)
    return coincidence_curve(spikes, RATE_EDGES_HZ)


def doublet_synchrony(recording: Recording, seed: int = 0) -> Curve:
    """Whether doublets begin together more when their intervals are alike."""
    simulated = isinstance(recording, Simulated)
    if recording.theta is None:
        lack = (
            "`theta` column. At a unit's first spike in each cycle, give the cycle's number plus "
            "the phase"
        )
        raise InputError(
            f"{recording.name}: doublets are counted within theta cycles, and it has no "
            + ("theta pulses" if simulated else lack)
        )
    order = np.lexsort((recording.time_s, recording.unit, recording.trial))
    unit, trial = recording.unit[order], recording.trial[order]
    time_s, cycle = recording.time_s[order], np.floor(recording.theta[order])
    same_train = (np.diff(unit) == 0) & (np.diff(trial) == 0)
    # Later spikes of a cycle have no theta value or, if every spike has one, the same cycle.
    continues = same_train & (np.isnan(cycle[1:]) | (cycle[1:] == cycle[:-1]))
    opens = np.isfinite(cycle) & ~np.append(False, continues)
    first = np.flatnonzero(opens[:-1] & continues & (np.diff(time_s) <= LONGEST_DOUBLET_S))
    interval_ms = 1000 * (time_s[first + 1] - time_s[first])
    begins_s = _dithered(time_s, seed)[first]
    spikes = Marked(trial[first], begins_s, recording.unit_source[unit[first]], interval_ms)
    return coincidence_curve(spikes, FINE_INTERVAL_EDGES_MS if simulated else INTERVAL_EDGES_MS)


def _dithered(time_s: Floats, seed: int) -> Floats:
    """Spread rounded times over their step. On a grid, more lags would count than off it."""
    steps = np.diff(np.unique(time_s.round(7)))
    step_s = float(steps.min()) if steps.size else 0.0
    if step_s > COINCIDENT_MS / 1000:
        step_s = 0.0  # too few spikes to show a grid
    return time_s + np.random.default_rng(seed).uniform(0, step_s, time_s.size)
