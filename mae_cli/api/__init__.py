"""The public library, which the package's root hands out."""

from mae_cli._util.errors import InputError
from mae_cli._util.seeds import Stream
from mae_cli.analysis.scoring.scores import Score
from mae_cli.api.elsewhere import from_brian2, to_brian2
from mae_cli.api.inside import cells, clock_rates, matches, spikes, states, voltages, wiring
from mae_cli.api.runs import (
    decode,
    decode_signals,
    learn,
    load,
    play,
    read_events,
    recall,
    save,
    score,
)
from mae_cli.api.showing import plot, report
from mae_cli.api.studies import compare, search, sensitivity, sweep
from mae_cli.config.components import register
from mae_cli.inputs.sequence import Event
from mae_cli.model.cells.gamma_cells import GammaCell
from mae_cli.model.cells.neurons import Neuron
from mae_cli.model.cells.rhythms import Rhythm
from mae_cli.model.cells.synapses import Synapse
from mae_cli.model.clock.base import Clock
from mae_cli.model.clock.trajectory import Dial
from mae_cli.model.controls import Control
from mae_cli.model.learning.rules import Rule
from mae_cli.run.recalling import Recall
from mae_cli.storage.run import Run

__all__ = [
    "Clock", "Control", "Dial", "Event", "GammaCell", "InputError", "Neuron", "Recall", "Rhythm",
    "Rule", "Run", "Score", "Stream", "Synapse", "cells", "clock_rates", "compare", "decode",
    "decode_signals", "from_brian2", "learn", "load", "matches", "play", "plot", "read_events",
    "recall", "register", "report", "save", "score", "search", "sensitivity", "spikes", "states",
    "sweep", "to_brian2", "voltages", "wiring",
]  # fmt: skip
