"""Playback: the clock drives the wired S cells, and they drive the γ cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np

from mae_cli._util.arrays import Array, Floats, Ints, distinct
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers, lazy
from mae_cli.config import components
from mae_cli.config.base import FrozenValues
from mae_cli.config.document import with_values
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.budget import check_playback
from mae_cli.model.cells.gamma_layer import nodes_of, perform
from mae_cli.model.cells.membrane import rate_curve
from mae_cli.model.cells.rhythms import CommonInput, Feedback, Rhythm, gamma_noise, no_input
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock import passes
from mae_cli.model.clock.base import Dial, Trajectory
from mae_cli.model.controls import Control, controlled_spikes, controlled_synapses, controls_of
from mae_cli.model.engine.arguments import Nodes
from mae_cli.model.network import ColumnSpikes, Network, Playback, Trial, trial_of
from mae_cli.model.spikes import Spikes, Trains


def play(network: Network, workers: Workers) -> Playback:
    return play_with_controls(network, (), workers)[0]


def play_with_controls(
    network: Network, controls: Sequence[str], workers: Workers
) -> list[Playback]:
    """The playback, and then the same under each of some controls."""
    networks = [network]
    for control in controls:
        values = {"playback.control": control, "playback.parameters": FrozenValues()}
        networks.append(replace(network, config=with_values(network.config, values)))
    return play_together(networks, workers)


def play_together(networks: list[Network], workers: Workers) -> list[Playback]:
    """Networks that differ only in their control or their weight, and so can share S spikes."""
    check_play(networks[0])
    config, curve = networks[0].config, rate_curve(networks[0].config)
    trials = [_play_trial(networks, n, workers) for n in range(config.playback.trials)]
    return [
        Playback(replace(played, curve=curve), its_trials)
        for played, its_trials in zip(networks, zip(*trials, strict=True), strict=True)
    ]


def check_play(network: Network) -> None:
    """Refuse a playback that cannot run, or would not fit in memory."""
    config, dial = network.config, passes.dial_of(network)
    centres_s = _wired_centres_s(network, dial)
    busy = passes.busy_share(config, dial, centres_s, centres_s)
    check_playback(config, dial, network.extent_s, network.wiring.s_cell.size, busy)


def _play_trial(networks: list[Network], number: int, workers: Workers) -> list[Trial]:
    """One trial of networks that differ only in their control or their weight."""
    config, whole = networks[0].config, trial_trajectory(networks[0], number)
    segments = [wired_segments(network, whole) for network in networks]

    def play_column(index: int, within: Workers) -> list[list[ColumnSpikes]]:
        parts: list[list[ColumnSpikes]] = [[] for _ in networks]
        for in_step in zip_longest(*segments):
            first = None
            for network, segment, its_parts in zip(networks, in_step, parts, strict=True):
                if segment:
                    played = ColumnPlay(network, segment, number, index, within, twin=first)
                    its_parts.append(played.part())
                    first = first or played
        return parts

    share = workers.during(number, config.playback.trials)
    columns = share.each_column(play_column, config.s_cells.columns)
    by_network = zip(*columns, strict=True)
    return [trial_of(config, whole, list(chain(*own)), number) for own in by_network]


def wired_segments(network: Network, whole: Trajectory) -> list[Trajectory]:
    """The parts of a pass in which a wired cell could fire."""
    centres_s = _wired_centres_s(network, whole.dial)
    return passes.segments_around(network.config, whole, centres_s, centres_s)


def _wired_centres_s(network: Network, dial: Dial) -> Floats:
    """Those of enough columns to tell where the long silences are."""
    if dial.extent_s < passes.LONG_SILENCE_S:  # then no silence is long enough to skip
        return dial.centres_s
    wired = np.zeros(dial.units, bool)
    for index in range(network.config.s_cells.columns):
        cells = distinct(network.wiring.column(index)[2])
        wired[played_column(network.config, dial, index).units(cells)] = True
        centres_s = dial.centres_s[wired]
        if (
            centres_s.size
            and not passes.silences_s(network.config, dial, centres_s, centres_s, 0).size
        ):
            break
    return centres_s


def played_column(config: ModelConfig, dial: Dial, index: int = 0) -> Column:
    cue = config.cue
    if config.playback.control is not None:
        cue = components.CONTROL.make(config).recalled_cue(cue)
    return Column(config, dial, index, cue)


def trial_trajectory(network: Network, trial: int | None) -> Trajectory:
    """The clock's pass in one replay, at that trial's own speed, or else in learning."""
    config = network.config
    if trial is None:
        return passes.learning_passes(config, passes.dial_of(network), network.extent_s)[0]
    path = network.path(speed_factor(config, trial))
    return passes.trial_pass(config, passes.dial_of(network), path, _stream(config, trial))


def speed_factor(config: ModelConfig, trial: int) -> float:
    """A replay's own speed, as a multiple of the one that was asked for."""
    draw = _stream(config, trial).child("speed").generator().uniform(-1, 1)
    return 1 + config.playback.speed_spread * draw


@dataclass(frozen=True, eq=False)
class ColumnPlay:
    """One column in one segment of one replay. A stage is simulated when first asked for."""

    network: Network
    trajectory: Trajectory
    trial: int
    index: int
    workers: Workers
    only: Ints | None = None  # the S cells that are wanted, if not all; sorted
    twin: "ColumnPlay | None" = None  # the same under another control, whose S spikes may serve

    @property
    def config(self) -> ModelConfig:
        return self.network.config

    @lazy
    def column(self) -> Column:
        return played_column(self.config, self.trajectory.dial, self.index)

    @property
    def stream(self) -> Stream:
        return self.trajectory.segment_stream(_stream(self.config, self.trial).child(self.index))

    @property
    def noise(self) -> Stream:
        return self.stream.child("s_noise")

    @lazy
    def controls(self) -> list[Control]:
        # Every trial has the same lesion.
        return controls_of(self.config, _stream(self.config, 0).child(self.index, "lesion"))

    @lazy
    def rhythm(self) -> Rhythm | None:
        if all(control.keeps_rhythm() for control in self.controls):
            return components.RHYTHM.make(self.config)
        return None

    @lazy
    def common(self) -> CommonInput:
        if self.twin and self._shares_spikes():
            return self.twin.common
        steps, added_mv = self.trajectory.steps, self.config.playback.added_gamma_mv
        if self.rhythm is None:
            return no_input(steps)
        common = self.rhythm.common_input(steps, self.stream)
        if added_mv:
            noise = gamma_noise(self.config, steps, self.stream.child("added"))
            common.current[:] += added_mv * noise
        return common

    @lazy
    def synapses(self) -> tuple[Ints, Array]:
        """Where each of the column's γ nodes' synapses start, and their S cells."""
        _, starts, cells = self.network.wiring.column(self.index)
        return controlled_synapses(self.controls, starts, cells, self.column.size, self.stream)

    @property
    def feedback(self) -> Feedback | None:
        wired = self.synapses[1].size > 0
        return self.rhythm.feedback() if self.rhythm and wired else None

    @lazy
    def fired(self) -> Trains:
        """The S spikes, before any control moves them."""
        if self.twin and self._shares_spikes():
            return self.twin.fired
        column, (starts, cells) = self.column, self.synapses
        inputs = (self.trajectory, self.common, self.noise)
        if self.feedback:
            return column.fire_coupled(starts, cells, self.feedback, *inputs)
        if self.only is not None:
            return column.fire(self.only, *inputs, self.workers)
        wired = distinct(cells)
        wanted = distinct(np.append(wired, column.recorded(wired)))
        return column.fire(wanted, *inputs, self.workers)

    def _shares_spikes(self) -> bool:
        return bool(self.twin and self.twin._only_moves_spikes() and self._only_moves_spikes())

    def _only_moves_spikes(self) -> bool:
        if self.config.playback.control is None:
            return True
        kind, others = type(self.controls[0]), ("synapses", "recalled_cue", "keeps_rhythm")
        return all(getattr(kind, name) is getattr(Control, name) for name in others)

    @lazy
    def s(self) -> Trains:
        """The S spikes as they reach the synapses."""
        s = self.fired
        for control in self.controls:
            s = self.controlled(control, s)
        return s

    def controlled(self, control: Control, s: Trains) -> Trains:
        return controlled_spikes(control, s, self.trajectory.steps, self.stream)

    @lazy
    def nodes(self) -> Nodes:
        learned = np.diff(self.network.wiring.column(self.index)[1])
        return nodes_of(self.config, *self.synapses, learned)

    def part(self) -> ColumnSpikes:
        """Simulate this column's γ spikes. Its nodes are numbered over all columns."""
        dt, first_node = self.config.dt_ms, self.network.wiring.column(self.index)[0]
        trains = perform(self.config, self.nodes, self.s, self.trajectory.steps, self.workers)
        kept = self.trajectory.within_cuts(trains.steps)
        gamma = Spikes(trains.steps[kept].astype(float) * dt, trains.owners()[kept] + first_node)
        if self.index > 0:
            return ColumnSpikes(self.trajectory, gamma)
        s = self.s.only(self.column.recorded(self.s.ids))
        return ColumnSpikes(self.trajectory, gamma, s.spikes(dt), self.common.theta_ms)


def _stream(config: ModelConfig, trial: int) -> Stream:
    seed = config.seed if config.playback.seed is None else config.playback.seed
    return Stream(seed).child("playback", trial)
