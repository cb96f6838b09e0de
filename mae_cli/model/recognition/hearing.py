"""Hearing a query: its S spikes drive every tune's γ cells, and the busiest names the tune."""

from dataclasses import dataclass, replace

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints, starts_of
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers, lazy
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.melody import PITCH, RHYTHM
from mae_cli.model.cells.gamma_layer import nodes_of, perform, probed_nodes
from mae_cli.model.cells.rhythms import CommonInput, no_input
from mae_cli.model.controls import Control, controlled_spikes, controlled_synapses, controls_of
from mae_cli.model.engine.arguments import Nodes
from mae_cli.model.recognition import layer
from mae_cli.model.recognition.layer import SPEEDS, Recognition
from mae_cli.model.spikes import Trains

LISTENING_MS = 2000.0
# Synapses are weaker on the branches for rhythm, which many tunes share, and at unusual speeds.
COLUMN_WEIGHTS = (1.0, 0.8)
SPEED_WEIGHTS = np.exp(-0.5 * np.log(SPEEDS) ** 2)
# A tune stands out if its branch for pitch fires this many spikes a second more than the
# monotone's, and its response is this many times that of the next tune.
LEAST_RESPONSE, LEAST_RATIO = 14.0, 1.3
# A tune that keeps near one pitch fires the monotone's cell too. It stands out if its rhythm beats
# an even one by LEAST_RESPONSE, it leads by this ratio, and its pitch is no further behind.
CLEAR_RATIO, MOST_BEHIND_HZ = 2.0, 10.0
NEARLY_BEST, NEIGHBOURS = 0.8, 2  # the γ cells that have a say in the speed


@dataclass(frozen=True, eq=False)
class Hearing:
    """One column hearing a query, under fresh theta and noise.

    A tune's branches are numbered together, by speed. The last node of all is the monotone's.
    """

    config: ModelConfig
    recognition: Recognition
    column: int
    levels: Ints  # the query's samples
    workers: Workers

    @property
    def stream(self) -> Stream:
        return Stream(self.config.seed).child("recall", self.column)

    @property
    def steps(self) -> int:
        return self.config.steps(layer.SETTLING_MS + LISTENING_MS)

    @lazy
    def controls(self) -> list[Control]:
        return controls_of(self.config, self.stream.child("lesion"))

    @lazy
    def common(self) -> CommonInput:
        if all(control.keeps_rhythm() for control in self.controls):
            return components.RHYTHM.make(self.config).common_input(self.steps, self.stream)
        return no_input(self.steps)

    @lazy
    def s(self) -> Trains:
        """The S spikes as they reach the synapses."""
        noise = self.stream.child("s_noise")
        s = layer.fire(self.config, self.levels[None], self.common, noise, self.workers)
        for control in self.controls:
            s = controlled_spikes(control, s, self.steps, self.stream)
        return s

    @lazy
    def nodes(self) -> Nodes:
        """The rows after the query's end are silent, and scaling makes up for them in part."""
        stored = np.vstack([*self.recognition.s_cells[:, self.column], layer.MONOTONE])
        exists = stored != layer.NO_SYNAPSE
        learned = exists.sum(axis=1)
        synapses = starts_of(learned), stored[exists]
        starts, cells = controlled_synapses(self.controls, *synapses, layer.CELLS, self.stream)
        active = cells < self.levels.size * layer.ROW
        starts = starts_of(active)[starts]
        nodes = nodes_of(self.config, starts, cells[active].astype(np.int32), learned)
        by_speed = np.append(np.tile(SPEED_WEIGHTS, len(self.recognition.cues)), 1)
        scale = nodes.scale * by_speed * COLUMN_WEIGHTS[self.column]
        return replace(nodes, scale=scale, is_busy=True)

    @lazy
    def gamma(self) -> Trains:
        return perform(self.config, self.nodes, self.s, self.steps, self.workers)

    @lazy
    def _rates_hz(self) -> Floats:
        """Each node's rate once the S cells have settled."""
        settled = self.gamma.owners()[self.gamma.steps >= self.config.steps(layer.SETTLING_MS)]
        counts = np.bincount(settled, minlength=self.gamma.ids.size)
        return counts * 1000 / LISTENING_MS

    @property
    def rates_hz(self) -> Floats:
        """The rates of the tunes' branches, as tunes by speeds."""
        return self._rates_hz[:-1].reshape(-1, SPEEDS.size)

    @property
    def monotone_hz(self) -> float:
        return float(self._rates_hz[-1])

    def inputs(self, node: int) -> tuple[Ints, Floats]:
        """A node's active S cells, and the current that the query gives each."""
        cells = np.sort(self.nodes.only(np.array([node])).cells).astype(np.int64)
        return cells, layer.peak_currents(cells) * layer.rates(self.levels[cells // layer.ROW])

    def voltage(self, node: int) -> Floats32:
        alone = self.nodes.only(np.array([node]))
        return probed_nodes(self.config, alone, self.s, self.steps)[1][:, 0]


@dataclass(frozen=True, eq=False)
class Responses:
    columns: tuple[Hearing, ...]

    @lazy
    def rates_hz(self) -> Floats:
        """The γ cells' rates, as tunes by speeds. A cell has the spikes of both its branches."""
        return np.sum([column.rates_hz for column in self.columns], axis=0)

    @lazy
    def by_tune(self) -> Floats:
        return self.rates_hz.max(axis=1)

    @lazy
    def ranking(self) -> Ints:
        """The tunes, best first. All of a tune's γ cells together settle a tie."""
        return np.lexsort((-self.rates_hz.sum(axis=1), -self.by_tune))

    def margin_hz(self, column: int) -> float:
        """By how much the leader's busiest branch in a column outfires the monotone's."""
        heard = self.columns[column]
        return float(heard.rates_hz[self.ranking[0]].max()) - heard.monotone_hz

    @property
    def is_monotonous(self) -> bool:
        return self.columns[PITCH].monotone_hz >= LEAST_RESPONSE

    def leads_by(self, ratio: float) -> bool:
        best, *others = self.by_tune[self.ranking]
        return bool(best >= ratio * max(others, default=0))

    def is_strong(self) -> bool:
        if self.margin_hz(PITCH) >= LEAST_RESPONSE:
            return True
        pitch_fits = self.is_monotonous and self.margin_hz(PITCH) >= -MOST_BEHIND_HZ
        rhythm_fits = self.margin_hz(RHYTHM) >= LEAST_RESPONSE
        return pitch_fits and rhythm_fits and self.leads_by(CLEAR_RATIO)

    def busiest(self, tune: int) -> int:
        """The place among a tune's γ cells of the one that fired most, or of the middle one."""
        rates_hz = self.rates_hz[tune]
        equals = np.flatnonzero(rates_hz == rates_hz.max())
        return int(equals[equals.size // 2])

    def speed(self, tune: int) -> float:
        rates_hz, best = self.rates_hz[tune], self.busiest(tune)
        is_near = abs(np.arange(SPEEDS.size) - best) <= NEIGHBOURS
        votes = np.maximum(rates_hz - NEARLY_BEST * rates_hz[best], 0) * is_near
        return float(np.exp(np.average(np.log(SPEEDS), weights=votes)))
