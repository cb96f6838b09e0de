"""Learning to recognise a melody: it is rehearsed at each speed, and STDP chooses the S cells."""

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Ints, Ints32
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.melody import SAMPLES, Melody
from mae_cli.model.engine.arguments import Pairing
from mae_cli.model.learning.exposure import SensoryInput, listen
from mae_cli.model.learning.rules import choose_cells
from mae_cli.model.recognition import layer
from mae_cli.model.recognition.layer import SPEEDS, Recognition

REHEARSAL_MS = 1200.0  # in a shorter one, noise lets more cells win that are a semitone off


def rehearse(config: ModelConfig, cue: str, melody: Melody, workers: Workers) -> Recognition:
    stream = Stream(config.seed).of_cue(cue).child("rehearsal")
    held = np.array([melody.held(speed) for speed in SPEEDS])

    def chosen(column: int) -> NDArray[np.int16]:
        return _chosen(config, held[:, column], stream.child(column))

    s_cells = np.array([workers.map(chosen, layer.COLUMNS)])
    return Recognition((cue,), np.array([melody.first_s]), s_cells)


def _chosen(config: ModelConfig, levels: Ints, stream: Stream) -> NDArray[np.int16]:
    """Each rehearsal is one epoch. A learning γ cell fires through it, under a steady current."""
    hold = config.steps(REHEARSAL_MS)
    common = components.RHYTHM.make(config).common_input(SPEEDS.size * hold, stream)
    s = layer.fire(config, levels, common, stream.child("s_noise"), Workers())
    steady = np.full((SPEEDS.size, 1), layer.EQUAL_CURRENT, np.float32)
    heard = SensoryInput(steady, hold, [np.empty(0, np.int64)])
    gamma = listen(config, heard, common, stream.child("gamma_noise"), Workers())
    sizes, chosen = choose_cells(config, _pairing(config, gamma.steps), [s])
    s_cells = np.full((SPEEDS.size, SAMPLES), layer.NO_SYNAPSE, np.int16)
    s_cells[np.arange(SAMPLES) < sizes[:, None]] = chosen
    return s_cells


def _pairing(config: ModelConfig, gamma_steps: Ints32) -> Pairing:
    """Only γ spikes whose whole window lies in one settled rehearsal earn rewards."""
    rule, hold = components.RULE.make(config), config.steps(REHEARSAL_MS)
    within = [config.steps(layer.SETTLING_MS), hold - config.steps(rule.reach_ms())]
    spans = np.searchsorted(gamma_steps, hold * np.arange(SPEEDS.size)[:, None] + within)
    every_cell = np.tile([0, layer.CELLS], (SPEEDS.size, 1))
    groups = np.arange(SPEEDS.size + 1)
    return Pairing(rule.table(), groups, every_cell, spans[None], gamma_steps, SAMPLES)
