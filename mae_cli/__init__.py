"""Hopfield and Brody's Many Are Equal model of sequence memory.

>>> import mae_cli as mae
>>> replay = mae.play(mae.learn(), speed=3, reverse=True)
>>> mae.score(replay).order_correlation < -0.9
True

The names in `__all__` are the public API. Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"
# ruff: noqa: F405 - the names below load on first use
__all__ = [
    "Clock", "Control", "Dial", "Event", "GammaCell", "InputError", "Neuron", "Recall", "Rhythm",
    "Rule", "Run", "Score", "Stream", "Synapse", "cells", "clock_rates", "compare", "decode",
    "decode_signals", "from_brian2", "learn", "load", "matches", "play", "plot", "read_events",
    "recall", "register", "report", "save", "score", "search", "sensitivity", "spikes", "states",
    "sweep", "to_brian2", "voltages", "wiring",
]  # fmt: skip

if TYPE_CHECKING:
    from mae_cli.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that `mae --help` does not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module 'mae_cli' has no attribute '{name}'")
    from mae_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
