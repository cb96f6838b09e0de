"""The weights between which a circuit's γ cells answer to synchrony, and not to rate.

The circuit learns a few made-up notes, which are the same for every sequence and every seed. Their
S spikes then drive the γ cells at one weight after another: as they were fired, and jittered.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.protocol import DamageSettings, PlaybackSettings, Record
from mae_cli.inputs.sequence import Event, Events, in_order
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model import source
from mae_cli.model.cells.gamma_layer import perform
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.base import Dial
from mae_cli.model.controls import Jitter
from mae_cli.model.learn import learn
from mae_cli.model.play import ColumnPlay, trial_trajectory
from mae_cli.model.spikes import Trains

FEWEST_COLUMNS, MOST_COLUMNS = 2, 8
VOICES, LENGTH_S = 4, 2.0
DURATIONS_S, INTENSITIES = (0.25, 0.5, 0.25), (0.15, 0.9, 0.4, 0.65)
WEIGHTS, HALVINGS = (1e-3, 10.0), 9  # the range that is searched, to within 1%
PLAYED = 0.9  # volleys must play this share of the notes that were learned
# Some notes get more than the mean, so rate begins to play them at this share of min_spikes.
BY_RATE = 0.35
FEWEST_SPIKES = 0.1  # for each column, if notes.min_spikes is less
TOWARDS_RATE = 0.7  # where `auto` lies in the range: stronger synapses time the notes better
INSIDE, NEAR_S = 0.75, 0.065  # this share of the γ spikes should lie this near to their notes
DIGITS = 3


@dataclass(frozen=True)
class WeightRange:
    lowest: float  # at which volleys play the notes
    highest: float  # at which rate alone does not
    sharp: float  # up to which the γ spikes keep to their notes

    @property
    def best(self) -> float:
        between = self.lowest ** (1 - TOWARDS_RATE) * self.highest**TOWARDS_RATE
        return float(f"{max(min(between, self.sharp), self.lowest):.{DIGITS}g}")


def auto_weight(learned: Config, played: Config, dial: Dial) -> float:
    return weight_range(learned.without_sequence(), played.without_sequence(), dial).best


def weight_range(learned: ModelConfig, played: ModelConfig, dial: Dial) -> WeightRange:
    """For a network that learned under one config, and plays under another.

    It depends on the circuit alone, and not on the wiring, the playback's speed or any damage.
    """
    length_s = LENGTH_S if dial.local else min(dial.extent_s, LENGTH_S)
    learned, played = (_small_circuit(config, dial) for config in (learned, played))
    return _measured(learned, played, length_s, dial.recorded, (code_of(learned), code_of(played)))


def code_of(config: ModelConfig) -> tuple[Any, ...]:
    """It changes with the code that a config runs, so that no cached result outlives an edit."""
    kinds = tuple(type(slot.make(config)) for slot, _ in components.filled(config))
    digests = tuple(slot.make(config).fingerprint() for slot in components.PARTS)
    return kinds, digests, tuple(source.edits().values())


def _small_circuit(config: ModelConfig, dial: Dial) -> ModelConfig:
    """The same cells and synapses, in a few columns, and with a clock for the made-up notes."""
    size, s = Column(config, dial).size, config.s_cells
    values: dict[str, Any] = {
        "seed": 0,
        "cue": None,
        "learning.max_branches": None,
        "s_cells.columns": min(max(s.columns, FEWEST_COLUMNS), MOST_COLUMNS),
        "clock.max_rings": None,
        "clock.length_s": None,
        "clock.drift": 0.0,
        "synapses.weight": 1.0,
        "playback": PlaybackSettings(),
        "damage": DamageSettings(),
        "record": Record(s_cells="none"),
    }
    if not dial.local:  # all of its cells are active at once
        values["s_cells.count"] = size
    elif s.count:
        values |= {"s_cells.count": None, "s_cells.per_second": size / dial.span_s}
    return with_values(config, values)


@lru_cache(maxsize=64)
def _measured(
    learned: ModelConfig,
    config: ModelConfig,
    length_s: float,
    recorded: RecordedRates | None,
    _code: Hashable,
) -> WeightRange:
    # Coupled S cells feel every γ cell that they share, so there notes must come one at a time.
    notes = made_up_notes(length_s, 1 if components.RHYTHM.make(config).feedback() else VOICES)
    network = replace(learn(learned, notes, Workers(), recorded)[0], config=config)
    whole, count = trial_trajectory(network, 0), config.s_cells.columns
    columns = [ColumnPlay(network, whole, 0, n, Workers()) for n in range(count)]
    jittered = [column.controlled(Jitter(config=config), column.s) for column in columns]
    in_step = cache(partial(_gamma_spikes, columns, [column.s for column in columns]))
    needed = count * max(config.notes.min_spikes, FEWEST_SPIKES)
    wiring = network.wiring
    wired = np.unique(wiring.node_label[wiring.node]).size  # no weight plays the other notes
    spans_s = {note.label: (note.onset - NEAR_S, note.end + NEAR_S) for note in notes}
    first_s, last_s = np.array([spans_s[label] for label in network.labels]).T

    def volleys_play(weight: float) -> bool:
        spikes = np.bincount(in_step(weight)[0], minlength=len(notes))
        return bool(np.sum(spikes >= needed) >= PLAYED * wired)

    def rate_plays(weight: float) -> bool:
        return _gamma_spikes(columns, jittered, weight)[0].size >= BY_RATE * needed * len(notes)

    def spills(weight: float) -> bool:
        labels, times_s = in_step(weight)
        inside = (times_s >= first_s[labels]) & (times_s <= last_s[labels])
        return bool(inside.sum() < INSIDE * labels.size)

    return WeightRange(_least(volleys_play), _least(rate_plays), _least(spills))


def made_up_notes(length_s: float, voices: int) -> Events:
    """The notes that calibration learns. Each has a γ cell of its own."""
    notes: list[Event] = []
    for voice in range(voices):
        onset, number = 0.0, voice
        while onset < length_s:
            duration = min(DURATIONS_S[number % len(DURATIONS_S)], length_s - onset)
            intensity = INTENSITIES[number % len(INTENSITIES)]
            notes.append(Event(f"{voice}.{number}", onset, duration, intensity))
            onset, number = onset + duration, number + 1
    return in_order(notes)


def _gamma_spikes(
    columns: list[ColumnPlay], inputs: list[Trains], weight: float
) -> tuple[Ints, Floats]:
    """The label and the time in seconds of each, over all columns."""
    labels, times_s = [], []
    for column, s in zip(columns, inputs, strict=True):
        config, wiring, trajectory = column.config, column.network.wiring, column.trajectory
        nodes = replace(column.nodes, scale=weight * column.nodes.scale)
        gamma = perform(config, nodes, s, trajectory.steps, Workers())
        labels.append(wiring.node_label[wiring.node_column == column.index][gamma.owners()])
        times_s.append(trajectory.seconds(gamma.steps))
    return np.concatenate(labels), np.concatenate(times_s)


def _least(enough: Callable[[float], bool]) -> float:
    low, high = WEIGHTS
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if enough(middle) else (middle, high)
    return math.sqrt(low * high)
