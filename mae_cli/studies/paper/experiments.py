"""The paper's experiments under one seed, and the recordings that its figures and claims need."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats, Floats32
from mae_cli._util.messages import InputError
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.analysis.traces import gamma_states
from mae_cli.config.document import NO_SETTINGS, Document, Settings, value_at, with_settings
from mae_cli.config.experiment import Config
from mae_cli.config.loading import document_for, resolve
from mae_cli.config.origins import changed
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.sources import read_target
from mae_cli.model.cells.decoder import Trace, neural_trace
from mae_cli.model.cells.membrane import integrate, make_cells
from mae_cli.model.cells.rhythms import CommonInput, no_input, pulse_input
from mae_cli.model.engine.arguments import Probe
from mae_cli.model.learning.exposure import sensory_current
from mae_cli.model.network import Network
from mae_cli.model.play import ColumnPlay, trial_trajectory
from mae_cli.model.spikes import Trains
from mae_cli.run.learning import learn_run
from mae_cli.run.playing import as_if_learned, with_playback
from mae_cli.storage.run import Run

CONFIGS = Path(__file__).parent / "configs"
PULSE_S, PULSE_MS, PULSE_LEAKS, NERNST_MV = 1.0, 5.0, 30.0, -2.0  # Fig. 2a
STEADY_S, CELLS_A_GROUP = 1.45, 5
UNREACHABLE_MV = 1000
SHOWN_BEFORE_S, SHOWN_AFTER_S = 0.4, 0.5
TimedVoltages = tuple[Floats, Floats32]
NO_DEPRESSION = {"synapses.depression": 0}
NO_ADAPTATION: dict[str, float] = {"gamma_cells.adaptation_per_mv": 0}


@dataclass(frozen=True)
class Experiments:
    """An edited config stands in for the bundled one of its name. Runs are remembered."""

    edited: Mapping[str, Document] = field(default_factory=dict)  # see `edited_in`
    settings: Settings = field(default_factory=dict)
    factors: Mapping[str, float] = field(default_factory=dict)  # on keys, whatever their values
    tuned: Mapping[str, int] = field(default_factory=dict)  # the choice of each side of a contest
    _runs: dict[Config, Run] = field(default_factory=dict, init=False)
    _replays: dict[tuple[Config, Config], Run] = field(default_factory=dict, init=False)
    _voltages: dict[Config, TimedVoltages] = field(default_factory=dict, init=False)

    def _loaded(self, name: str, settings: Settings) -> Config:
        document = self.edited.get(name) or _bundled(name)
        return resolve(with_settings(document, settings))

    def config(self, name: str, settings: Settings = NO_SETTINGS) -> Config:
        """An experiment's config. `settings` are its own, so they win over those of all."""
        settings = {**self.settings, **settings}
        config = self._loaded(name, settings)
        if not self.factors:
            return config
        scaled = {}
        for key, factor in self.factors.items():
            if isinstance(value := value_at(config, key), float):
                scaled[key] = value * factor
        return self._loaded(name, settings | scaled)

    def experiment_value(self, name: str, key: str) -> float:
        """A key's value before any factor, for settings that `config` will then scale."""
        return float(value_at(self._loaded(name, self.settings), key))

    def learn(self, name: str, settings: Settings = NO_SETTINGS) -> Run:
        config = self.config(name, settings)
        if config not in self._runs:
            self._runs[config] = learn_run(config, Workers(), self.target(config))
        return self._runs[config]

    def target(self, config: Config) -> Reading:
        return read_target(config.sequence, config.seed)

    def play(
        self, name: str, playing: Settings = NO_SETTINGS, learning: Settings = NO_SETTINGS
    ) -> Run:
        learned = self.learn(name, learning)
        return self.replay(learned, changed(learned.config, playing))

    def play_under(self, learned: Run, name: str, playing: Settings = NO_SETTINGS) -> Run:
        """A run's wiring, played with another experiment's settings."""
        return self.replay(learned, self.config(name, playing))

    def replay(self, learned: Run, config: Config) -> Run:
        if (learned.config, config) not in self._replays:
            run = as_if_learned(learned, config)
            self._replays[learned.config, config] = with_playback(run, config, Workers())
        return self._replays[learned.config, config]

    def for_seed(self, seed: int) -> "Experiments":
        """The same experiments with other cells, other noise and another order of notes."""
        drawn = {"seed": seed, "sequence.pattern.shuffle": True}
        return replace(self, settings={**self.settings, **drawn})

    def voltages(self, name: str, playing: Settings = NO_SETTINGS) -> TimedVoltages:
        """Playback times, and the γ voltages (steps by cells) with their spikes suppressed."""
        silenced = {**playing, "gamma_cells.threshold_mv": UNREACHABLE_MV}
        config = changed(self.learn(name).config, silenced)
        if config not in self._voltages:
            network = replace(self.learn(name).network, config=config.without_sequence())
            self._voltages[config] = _first_column_voltages(network)
        return self._voltages[config]


@cache
def _bundled(name: str) -> Document:
    return document_for(CONFIGS / f"{name}.yaml", {})


def edited_in(folder: Path | None) -> dict[str, Document]:
    """The changed copies of the experiments' configs that a folder holds."""
    if folder is None:
        return {}
    if not folder.is_dir():
        raise InputError(f"--configs {folder}: no such folder")
    copies = (folder / path.name for path in CONFIGS.glob("*.yaml"))
    return {path.stem: document_for(path, {}) for path in copies if path.exists()}


def unadapted(config: Config) -> Settings:
    """The settings for Fig. 8a: no adaptation, and synapses as strong as those of Fig. 8b."""
    weight = float(config.synapses.weight) * config.gamma_cells.adapting_weight
    return NO_ADAPTATION | {"synapses.weight": weight}


def _first_column_voltages(network: Network) -> TimedVoltages:
    trajectory = trial_trajectory(network, 0)
    played = ColumnPlay(network, trajectory, 0, 0, Workers())
    probe = gamma_states(played, np.flatnonzero(network.wiring.node_column == 0))
    return (np.arange(trajectory.steps) - trajectory.lead_in) * network.config.dt_ms / 1000, probe


def heard_trace(run: Run) -> Trace:
    """The neural decoder's output for the spikes that the senses drove, in the first column."""
    one_column = run.config.s_cells.model_copy(update={"columns": 1})
    config, record = run.config.model_copy(update={"s_cells": one_column}), run.learning
    return neural_trace(config, record, record.gamma.ids, len(run.network.labels), Workers())


def shown_s(run: Run) -> tuple[float, float]:
    """The times that a figure of the whole sequence spans."""
    return -SHOWN_BEFORE_S, run.network.extent_s + SHOWN_AFTER_S


def steady_cells(
    config: Config, currents: ArrayLike, rhythm: CommonInput
) -> tuple[Trains, Floats32]:
    """Spikes and voltages (steps by cells) of unconnected S cells, each under a steady current."""
    ids, rates = np.arange(np.size(currents)), np.ones((rhythm.leak.size, 1), np.float32)
    cells = make_cells(config, ids, 0 * ids, currents, Stream(config.seed).child("steady"))
    probe = np.zeros((rhythm.leak.size, ids.size), np.float32)
    return integrate(config, cells, rhythm.inputs(rates, 1), Workers(), None, Probe(probe)), probe


def group_currents(config: Config) -> Floats:
    """Fig. 2's groups: five cells at each of the pattern's intensities."""
    levels = [sensory_current(config, level) for level in config.sequence.pattern.intensities]
    return np.repeat(levels, CELLS_A_GROUP)


def strong_pulse(config: Config) -> CommonInput:
    rhythm = no_input(config.steps(1000 * STEADY_S))
    during = slice(config.steps(1000 * PULSE_S), config.steps(1000 * PULSE_S + PULSE_MS))
    rhythm.leak[during] += PULSE_LEAKS
    rhythm.current[during] += PULSE_LEAKS * NERNST_MV
    return rhythm


def modest_pulses(config: Config) -> CommonInput:
    steps = config.steps(1000 * STEADY_S)
    pulses = 1000 * PULSE_S + config.theta.interval_ms * np.arange(3)
    return pulse_input(config, steps, pulses)
