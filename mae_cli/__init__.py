"""Hopfield and Brody's Many Are Equal model of sequence memory.

>>> import mae_cli as mae
>>> replay = mae.play(mae.learn(), speed=3, reverse=True)
>>> mae.score(replay).order_correlation < -0.9
True

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.5.0"
__all__ = [
    "Clock", "Control", "Dial", "Event", "GammaCell", "InputError", "Neuron", "Recall", "Rhythm",
    "Rule", "Run", "Score", "Stream", "Synapse", "cells", "clock_rates", "compare", "decode",
    "decode_signals", "diff", "extract", "from_brian2", "learn", "load", "matches", "play", "plot",
    "read_events", "recall", "register", "repeat", "report", "runs", "save", "score", "search",
    "sensitivity", "spikes", "states", "sweep", "to_brian2", "voltages", "wiring",
]  # fmt: skip

if TYPE_CHECKING:
    from mae_cli._util.messages import InputError
    from mae_cli._util.seeds import Stream
    from mae_cli.analysis.scores import Score
    from mae_cli.api.elsewhere import from_brian2, to_brian2
    from mae_cli.api.inside import (
        cells,
        clock_rates,
        matches,
        plot,
        report,
        spikes,
        states,
        voltages,
        wiring,
    )
    from mae_cli.api.records import diff, extract, repeat, runs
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
    from mae_cli.api.studies import compare, search, sensitivity, sweep
    from mae_cli.config.components import register
    from mae_cli.inputs.sequence import Event
    from mae_cli.model.cells.gamma_cells import GammaCell
    from mae_cli.model.cells.neurons import Neuron
    from mae_cli.model.cells.rhythms import Rhythm
    from mae_cli.model.cells.synapses import Synapse
    from mae_cli.model.clock.base import Clock, Dial
    from mae_cli.model.controls import Control
    from mae_cli.model.learning.rules import Rule
    from mae_cli.run.recalling import Recall
    from mae_cli.storage.run import Run

# The modules that have those names, from the quickest to import.
_HOMES = (
    "config.components", "model.cells.neurons", "model.cells.synapses", "model.cells.gamma_cells",
    "model.cells.rhythms", "model.controls", "model.clock.base", "model.learning.rules",
    "api.runs", "api.records", "api.inside", "api.studies", "api.elsewhere",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that a command or a plug-in waits for no other."""
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"{__name__}.{home}")
            found = vars(module).get(name)
            if isinstance(found, type) or getattr(found, "__module__", None) == module.__name__:
                return found
    raise AttributeError(f"module 'mae_cli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
