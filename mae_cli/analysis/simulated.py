"""A run's S spikes as a recording, so that the same code tests the model and the animal."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Floats, Ints, groups_of
from mae_cli._util.messages import InputError
from mae_cli.analysis.traces import InputCurrents
from mae_cli.inputs.spikes.recording import NO_CHANNEL, Recording
from mae_cli.model.network import Network, Playback, Trial
from mae_cli.model.play import speed_factor

MOST_SPIKES = 200_000  # of a larger run, some cells are drawn at random


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulated(Recording):
    """A run's S spikes as a recording, together with each cell's input and true speed."""

    playback: Playback
    cell: Ints  # one entry a unit: its S cell

    def currents(self) -> Floats:
        """The input of each spike's cell, at that spike."""
        currents = np.empty(self.unit.size)
        for number, trial in enumerate(self.playback.trials):
            in_trial, inputs = self.trial == number, InputCurrents.of(self.playback.network, trial)
            times_ms = trial.lead_in_ms + 1000 * self.time_s[in_trial]
            currents[in_trial] = inputs.currents(self.cell[self.unit[in_trial]], times_ms)
        return currents

    @property
    def clock_speeds(self) -> list[float]:
        """Under a tempo, a quicker trial ends sooner, so its own mean speed would mislead."""
        playback = self.playback
        if playback.path.is_steady:
            return [abs(trial.clock_speed) for trial in playback.trials]
        factors = (speed_factor(playback.network.config, n) for n in range(len(playback.trials)))
        return [abs(playback.path.velocity) * factor for factor in factors]


def as_recording(playback: Playback, name: str = "the run") -> Simulated:
    trials, config = playback.trials, playback.network.config
    if not all(trial.s.ids.size for trial in trials):
        raise InputError(f"{name}: it has no S spikes; {_why_silent(playback.network)}")
    ids = np.concatenate([trial.s.ids for trial in trials])
    cells = np.unique(ids)
    if ids.size > MOST_SPIKES:
        count = max(2, cells.size * MOST_SPIKES // ids.size)
        cells = np.sort(np.random.default_rng(0).permutation(cells)[:count])
    kept = np.isin(ids, cells)
    theta = None
    if any(trial.theta_ms.size for trial in trials):
        theta = np.concatenate([_cycles(trial, config.theta.tau_ms) for trial in trials])[kept]
    return Simulated(
        name,
        unit=np.searchsorted(cells, ids[kept]),
        trial=groups_of([trial.s.ids.size for trial in trials])[kept],
        time_s=np.concatenate([trial.seconds(trial.s.times_ms) for trial in trials])[kept],
        theta=theta,
        unit_session=np.zeros_like(cells),
        unit_channel=np.full_like(cells, NO_CHANNEL),
        trial_session=np.zeros(len(trials), np.int64),
        first_s=0.0,
        last_s=playback.path.duration_s,
        playback=playback,
        cell=cells,
    )


def _why_silent(network: Network) -> str:
    config = network.config
    if max(config.damage.s_cells, config.damage.release) == 1:
        return "its damage stops every one, so play with less"
    if config.record.s_cells == "none":
        return "play with --set record.s_cells=all"
    if config.record.s_cells == "wired" and (config.damage.harms or not network.wiring.s_cell.size):
        return "no cell that fires has a synapse, so play with --set record.s_cells=all"
    return "none of the recorded cells fired"


def _cycles(trial: Trial, peak_ms: float) -> Floats:
    """Each spike's theta cycle, which begins once its pulse has peaked and silenced the cells."""
    cycles = np.searchsorted(trial.theta_ms + peak_ms, trial.s.times_ms)
    return np.where(cycles > 0, cycles, np.nan)
